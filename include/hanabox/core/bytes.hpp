#pragma once

#include <hanabox/core/compiler.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>

namespace hanabox::detail {

static_assert(std::endian::native == std::endian::little, "hanabox: only little-endian machines are supported");

inline constexpr std::string_view damage_opening = "The store is damaged: ";
inline constexpr std::string_view damage_advice = ". Restore it from a backup, or run `hanabox salvage`";

[[noreturn, gnu::noinline]] inline void fail_damaged(std::string_view what) {
    fail<StorageError>({damage_opening, what, damage_advice});
}

/// Reads a number from memory that may not be aligned, as LMDB's is not.
template <class Number>
Number load(const char* bytes) {
    Number number;
    std::memcpy(&number, bytes, sizeof number);
    return number;
}

/// `memcpy`, without a call for the sizes of numbers.
[[gnu::always_inline]] inline void copy_value(char* to, const char* from, std::size_t size) {
    switch (size) {
    case 1: *to = *from; break;
    case 2: std::memcpy(to, from, 2); break;
    case 4: std::memcpy(to, from, 4); break;
    case 8: std::memcpy(to, from, 8); break;
    default: std::memcpy(to, from, size);
    }
}

template <class Plain>
    requires std::is_trivially_copyable_v<Plain>
std::string_view bytes_of(const Plain& value) {
    return {reinterpret_cast<const char*>(&value), sizeof value};
}

/// A number in big-endian form, in which bytewise order is numeric order.
class BigEndian {
public:
    explicit BigEndian(std::uint64_t number) : swapped_(swap_bytes(number)) {}

    [[nodiscard]] std::string_view bytes() const { return bytes_of(swapped_); }

    static std::uint64_t read(std::string_view bytes) {
        if (bytes.size() != sizeof(std::uint64_t)) {
            fail_damaged("a key has the wrong length");
        }
        return swap_bytes(load<std::uint64_t>(bytes.data()));
    }

private:
    std::uint64_t swapped_;
};

inline void append_sized(std::string& out, std::string_view bytes) {
    out.append(bytes_of(static_cast<std::uint32_t>(bytes.size()))).append(bytes);
}

/// Takes stored bytes apart from the front. Reading past their end throws `StorageError`.
class ByteReader {
public:
    ByteReader() = default;
    explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

    [[nodiscard]] bool done() const { return rest_.empty(); }
    [[nodiscard]] std::size_t size() const { return rest_.size(); }

    std::string_view take(std::size_t size) {
        if (size > rest_.size()) {
            fail_damaged("a value is cut short");
        }
        const std::string_view taken(rest_.data(), size);
        rest_.remove_prefix(size);
        return taken;
    }

    template <class Number>
    Number take_number() {
        return load<Number>(take(sizeof(Number)).data());
    }

    /// The counterpart of `append_sized`.
    std::string_view take_sized() { return take(take_number<std::uint32_t>()); }

private:
    std::string_view rest_;
};

} // namespace hanabox::detail
