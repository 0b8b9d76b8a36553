#pragma once

#include <hanabox/core/int128.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>

namespace hanabox::detail {

/// A sum of doubles without intermediate rounding. The result does not depend on the order of the terms, which is
/// what lets an index, which changes that order, never change a sum.
class RealSum {
public:
    [[gnu::noinline]] void add(double term) {
        if (!std::isfinite(term)) {
            not_finite_ += term;
            return;
        }
        const auto bits = std::bit_cast<std::uint64_t>(term);
        const std::uint64_t exponent = (bits >> 52U) & 0x7ffU;
        const std::uint64_t mantissa = (bits & ((1ULL << 52U) - 1)) | (exponent == 0 ? 0 : 1ULL << 52U);
        add_magnitude(mantissa, term < 0 ? -1 : 1, exponent == 0 ? 0 : exponent - 1);
    }

    /// Adds `units` times the last place of a double with that biased exponent, which is from 1 to 2,047.
    void add_scaled(std::int64_t units, std::uint64_t exponent) {
        const auto bits = static_cast<std::uint64_t>(units);
        add_magnitude(units < 0 ? 0 - bits : bits, units < 0 ? -1 : 1, exponent - 1);
    }

    /// The double that is nearest to the exact quotient, so it is the same on every machine.
    [[nodiscard, gnu::noinline]] double divided_by(std::uint64_t divisor) const {
        if (not_finite_ != 0) {
            return not_finite_;
        }
        Limbs limbs = limbs_;
        carry(limbs);
        const bool negative = limbs.back() < 0;
        if (negative) {
            for (std::int64_t& limb : limbs) {
                limb = -limb;
            }
            carry(limbs);
        }
        const double magnitude = divide(limbs, divisor);
        return negative ? -magnitude : magnitude;
    }

private:
    /// A fixed-point number over the whole range of `double`. Each limb holds 32 bits and room for carries.
    using Limbs = std::array<std::int64_t, 68>;
    static constexpr std::uint64_t limb_bits = 32;
    static constexpr std::uint64_t limb_mask = 0xffffffff;
    static constexpr int lowest_power = -1074;
    static constexpr std::uint64_t terms_between_carries = 1U << 30U;

    void add_magnitude(std::uint64_t magnitude, std::int64_t sign, std::uint64_t position) {
        const std::uint64_t shift = position % limb_bits;
        const std::uint64_t upper = magnitude >> (limb_bits - shift);
        std::int64_t* limb = &limbs_[static_cast<std::size_t>(position / limb_bits)];
        limb[0] += sign * static_cast<std::int64_t>((magnitude << shift) & limb_mask);
        limb[1] += sign * static_cast<std::int64_t>(upper & limb_mask);
        limb[2] += sign * static_cast<std::int64_t>(upper >> limb_bits);
        if (++terms_ % terms_between_carries == 0) {
            carry(limbs_);
        }
    }

    /// A long division, until it has more bits than a double or has gone one limb below the least double.
    static double divide(const Limbs& limbs, std::uint64_t divisor) {
        Uint128 quotient = 0;
        Uint128 rest = 0;
        std::size_t next = limbs.size();
        for (; next > 0 && limbs[next - 1] == 0; --next) {
        }
        int power = (static_cast<int>(next * limb_bits)) + lowest_power;
        for (; power >= lowest_power && (quotient >> 64U) == 0; power -= int{limb_bits}) {
            rest = (rest << limb_bits) | static_cast<std::uint64_t>(next > 0 ? limbs[--next] : 0);
            quotient = (quotient << limb_bits) | (rest / divisor);
            rest = rest % divisor;
        }
        const bool is_inexact = rest != 0 || std::any_of(limbs.data(), &limbs[next], [](auto it) { return it != 0; });
        const auto high = static_cast<std::uint64_t>(quotient >> 64U);
        const auto width = static_cast<int>(high != 0 ? 64 + std::bit_width(high)
                                                      : std::bit_width(static_cast<std::uint64_t>(quotient)));
        const auto dropped = static_cast<unsigned>(std::max(width - 53, lowest_power - power));
        // Ties go to the even neighbour.
        const unsigned tie_goes_up = is_inexact ? 1 : static_cast<unsigned>(quotient >> dropped) & 1U;
        const Uint128 rounded = (quotient + (Uint128{1} << (dropped - 1)) - 1 + tie_goes_up) >> dropped;
        return std::ldexp(static_cast<double>(static_cast<std::uint64_t>(rounded)), power + static_cast<int>(dropped));
    }

    static void carry(Limbs& limbs) {
        for (std::size_t i = 0; i + 1 < limbs.size(); ++i) {
            limbs[i + 1] += limbs[i] >> limb_bits;
            limbs[i] &= static_cast<std::int64_t>(limb_mask);
        }
    }

    Limbs limbs_{};
    double not_finite_ = 0;
    std::uint64_t terms_ = 0;
};

/// The same sum in the room of two doubles, for as long as those hold it exactly, as they do for most data.
class SmallRealSum {
public:
    SmallRealSum() = default;
    explicit SmallRealSum(const std::array<double, 3>& terms) {
        for (const double term : terms) {
            add(term);
        }
    }

    void add(double term) {
        const double high = high_ + term;
        const double rest = rounding_error(high_, term, high);
        const double low = low_ + rest;
        if (rounding_error(low_, rest, low) == 0) [[likely]] { // It is NaN if anything is not finite.
            high_ = high;
            low_ = low;
        } else {
            spill(term);
        }
    }

    /// A part of the sum, which can be added to.
    [[gnu::noinline]] RealSum& spilled() {
        if (!spilled_) {
            spilled_ = std::make_unique<RealSum>();
        }
        return *spilled_;
    }

    /// See `RealSum`.
    [[nodiscard, gnu::noinline]] double divided_by(std::uint64_t divisor) const {
        const double sum = high_ + low_;
        if (!spilled_ && (divisor == 1 || (rounding_error(high_, low_, sum) == 0 && divisor <= 1ULL << 53U))) {
            return sum / static_cast<double>(divisor);
        }
        RealSum all = spilled_ ? *spilled_ : RealSum();
        for (const double part : {high_, low_}) {
            all.add(part);
        }
        return all.divided_by(divisor);
    }

private:
    /// Knuth's two-sum: what `sum` lacks of `a + b`.
    static double rounding_error(double a, double b, double sum) {
        const double taken = sum - a;
        return (a - (sum - taken)) + (b - taken);
    }

    [[gnu::noinline]] void spill(double term) { spilled().add(term); }

    double high_ = 0;
    double low_ = 0;
    std::unique_ptr<RealSum> spilled_;
};

} // namespace hanabox::detail
