#pragma once

#include <array>
#include <cstdint>
#include <optional>

namespace hanabox::detail {

/// A sum of 64-bit integers of either signedness, held in 128 bits so that no partial sum overflows.
class IntegerSum {
public:
    void add(std::uint64_t bits, bool negative) {
        low_ += bits;
        high_ += (low_ < bits ? 1 : 0) - (negative ? 1 : 0);
    }

    /// Adds `low + high * 2^32`.
    void add_halves(std::int64_t low, std::int64_t high) {
        add(static_cast<std::uint64_t>(low), low < 0);
        add(static_cast<std::uint64_t>(high) << 32U, false);
        high_ += high >> 32U;
    }

    [[nodiscard]] std::optional<std::int64_t> as_signed() const {
        const auto value = static_cast<std::int64_t>(low_);
        return high_ == (value < 0 ? -1 : 0) ? std::optional(value) : std::nullopt;
    }

    [[nodiscard]] std::optional<std::uint64_t> as_unsigned() const {
        return high_ == 0 ? std::optional(low_) : std::nullopt;
    }

    /// Doubles whose exact sum it is.
    [[nodiscard]] std::array<double, 3> parts() const {
        constexpr std::uint64_t mask = (1ULL << 48U) - 1;
        const std::uint64_t middle = ((low_ >> 48U) | (static_cast<std::uint64_t>(high_) << 16U)) & mask;
        return {static_cast<double>(high_ >> 32U) * 0x1p96, static_cast<double>(middle) * 0x1p48,
                static_cast<double>(low_ & mask)};
    }

private:
    std::uint64_t low_ = 0;
    std::int64_t high_ = 0;
};

} // namespace hanabox::detail
