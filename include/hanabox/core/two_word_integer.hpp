#pragma once

#include <bit>
#include <compare>
#include <concepts>
#include <cstdint>

namespace hanabox::detail {

/// A 128-bit integer for compilers that have none. It has the bytes of theirs, and wraps around.
template <bool is_signed>
class TwoWordInteger {
    using Self = TwoWordInteger;

public:
    constexpr TwoWordInteger() = default;

    template <std::integral Integer>
    constexpr TwoWordInteger(Integer number) : low_(static_cast<std::uint64_t>(number)) {
        if constexpr (std::signed_integral<Integer>) {
            high_ = number < 0 ? UINT64_MAX : 0;
        }
    }

    template <std::integral Integer>
    constexpr explicit operator Integer() const {
        return static_cast<Integer>(low_);
    }

    /// It may be rounded twice.
    constexpr explicit operator double() const {
        const Self size = magnitude();
        const double number = (static_cast<double>(size.high_) * 0x1p64) + static_cast<double>(size.low_);
        return is_negative() ? -number : number;
    }

    friend constexpr bool operator==(Self a, Self b) = default;

    friend constexpr std::strong_ordering operator<=>(Self a, Self b) {
        constexpr std::uint64_t sign = is_signed ? 1ULL << 63U : 0;
        return a.high_ != b.high_ ? (a.high_ ^ sign) <=> (b.high_ ^ sign) : a.low_ <=> b.low_;
    }

    friend constexpr Self operator&(Self a, Self b) { return {a.high_ & b.high_, a.low_ & b.low_}; }
    friend constexpr Self operator|(Self a, Self b) { return {a.high_ | b.high_, a.low_ | b.low_}; }

    /// Shifts are by 0 to 127 bits.
    friend constexpr Self operator<<(Self a, std::uint64_t bits) {
        if (bits >= 64) {
            return {a.low_ << (bits - 64), 0};
        }
        return {(a.high_ << bits) | (a.low_ >> 1U >> (63 - bits)), a.low_ << bits};
    }

    friend constexpr Self operator>>(Self a, std::uint64_t bits) {
        const std::uint64_t fill = a.is_negative() ? UINT64_MAX : 0;
        const std::uint64_t rest = bits % 64;
        const std::uint64_t high = (a.high_ >> rest) | (fill << 1U << (63 - rest));
        return bits >= 64 ? Self(fill, high) : Self(high, (a.low_ >> rest) | (a.high_ << 1U << (63 - rest)));
    }

    friend constexpr Self operator+(Self a, Self b) {
        return {a.high_ + b.high_ + (a.low_ + b.low_ < a.low_ ? 1 : 0), a.low_ + b.low_};
    }

    friend constexpr Self operator-(Self a, Self b) {
        return {a.high_ - b.high_ - (a.low_ < b.low_ ? 1 : 0), a.low_ - b.low_};
    }

    friend constexpr Self operator*(Self a, Self b) {
        const std::uint64_t a_low = a.low_ & UINT32_MAX;
        const std::uint64_t b_low = b.low_ & UINT32_MAX;
        const std::uint64_t a_high = a.low_ >> 32U;
        const std::uint64_t b_high = b.low_ >> 32U;
        return Self((a_high * b_high) + (a.high_ * b.low_) + (a.low_ * b.high_), a_low * b_low) +
               ((Self(a_high * b_low) + Self(a_low * b_high)) << 32U);
    }

    /// Toward zero.
    friend constexpr Self operator/(Self a, Self b) {
        const Self quotient = divide(a.magnitude(), b.magnitude());
        return a.is_negative() != b.is_negative() ? 0 - quotient : quotient;
    }

    friend constexpr Self operator%(Self a, Self b) { return a - (a / b * b); }
    constexpr Self& operator/=(Self other) { return *this = *this / other; }

private:
    constexpr TwoWordInteger(std::uint64_t high, std::uint64_t low) : low_(low), high_(high) {}

    [[nodiscard]] constexpr bool is_negative() const { return is_signed && high_ >> 63U != 0; }
    [[nodiscard]] constexpr Self magnitude() const { return is_negative() ? 0 - *this : *this; }
    [[nodiscard]] constexpr int leading_zeros() const {
        return high_ != 0 ? std::countl_zero(high_) : 64 + std::countl_zero(low_);
    }

    /// It takes both as unsigned.
    static constexpr Self divide(Self dividend, Self divisor) {
        if (dividend.high_ == 0 && divisor.high_ == 0) {
            return dividend.low_ / divisor.low_;
        }
        Self quotient;
        for (int place = divisor.leading_zeros() - dividend.leading_zeros(); place >= 0; --place) {
            const Self part = divisor << static_cast<std::uint64_t>(place);
            const bool fits = dividend.high_ != part.high_ ? dividend.high_ > part.high_ : dividend.low_ >= part.low_;
            dividend = fits ? dividend - part : dividend;
            quotient = (quotient << 1U) | (fits ? 1 : 0);
        }
        return quotient;
    }

    std::uint64_t low_ = 0;
    std::uint64_t high_ = 0;
};

} // namespace hanabox::detail
