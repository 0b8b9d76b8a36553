#pragma once

#include <hanabox/codec/value_type.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>

namespace hanabox::detail {

/// Maps the bits of a bool, a number, a date, a to-one or an ID to an unsigned key of the same size that sorts as the
/// value does. The two zeros of a real are neighbours, and NaNs lie beyond the infinities.
struct NumberOrder {
    std::size_t size = 0;
    std::uint64_t sign_bit = 0;
    std::uint64_t flip_if_negative = 0;

    /// Nothing for other types.
    static std::optional<NumberOrder> of(ValueType type) {
        const bool is_number = type.kind <= Kind::date_nano || type.kind == Kind::id || type.kind == Kind::link ||
                               type.kind == Kind::embedded;
        if (type.is_list() || !is_number) {
            return std::nullopt;
        }
        const std::size_t size = type.kind == Kind::id ? sizeof(std::uint64_t) : type.fixed_size();
        const bool is_real = type.kind == Kind::float32 || type.kind == Kind::float64;
        const bool is_date = type.kind == Kind::date || type.kind == Kind::date_nano;
        const std::uint64_t sign_bit =
            is_real || is_date || is_signed_integer(type.kind) ? 1ULL << ((8 * size) - 1) : 0;
        return NumberOrder{.size = size, .sign_bit = sign_bit, .flip_if_negative = is_real ? sign_bit - 1 : 0};
    }

    [[nodiscard]] bool is_real() const { return flip_if_negative != 0; }
    [[nodiscard]] std::uint64_t highest_key() const { return UINT64_MAX >> (64 - (8 * size)); }
    /// The bits of a real's positive infinity.
    [[nodiscard]] std::uint64_t infinity() const { return size == sizeof(float) ? 0xffULL << 23U : 0x7ffULL << 52U; }

    [[nodiscard]] std::uint64_t key_of(std::uint64_t bits) const {
        return bits ^ sign_bit ^ ((bits & sign_bit) != 0 ? flip_if_negative : 0);
    }
    [[nodiscard]] std::uint64_t bits_of(std::uint64_t key) const {
        return key ^ sign_bit ^ ((key & sign_bit) == 0 ? flip_if_negative : 0);
    }

    /// Like `key_of`, in the order of results: the zeros are equal, and so are the NaNs, which come last.
    [[nodiscard]] std::uint64_t rank_of(std::uint64_t bits) const {
        if (is_real() && (bits & flip_if_negative) > infinity()) {
            return highest_key();
        }
        return key_of(is_real() && bits == sign_bit ? 0 : bits);
    }
};

/// Keys of a `NumberOrder`. Both ends are included.
struct KeyInterval {
    std::uint64_t low = 0;
    std::uint64_t high = 0;
};

} // namespace hanabox::detail
