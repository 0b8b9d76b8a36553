#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/values/decimal_digits.hpp>

#include <algorithm>
#include <cstdint>
#include <string>

namespace hanabox::detail {

/// Adds decimals without any rounding, so only the result has to fit, whatever the order of the terms.
class DecimalSum {
public:
    /// The coefficient may have more digits than a decimal.
    [[gnu::noinline]] void add(const DecimalDigits& term) {
        constexpr std::size_t most_digits = 39;
        lower_exponent_to(term.exponent);
        auto place = static_cast<std::size_t>(term.exponent - exponent_);
        places_.resize(std::max(places_.size(), place + most_digits));
        const int sign = term.negative ? -1 : 1;
        Uint128 rest = term.coefficient;
        for (; rest > UINT64_MAX; rest /= 10) {
            places_[place++] += sign * static_cast<std::int64_t>(rest % 10);
        }
        for (auto low = static_cast<std::uint64_t>(rest); low != 0; low /= 10) {
            places_[place++] += sign * static_cast<std::int64_t>(low % 10);
        }
    }

    /// It has the lowest exponent of the terms, if it can. Throws `UsageError` if it is no decimal.
    [[nodiscard]] DecimalDigits total() const {
        const std::optional<std::string> positive = digits(1);
        const auto sum = DecimalDigits::of_digits(!positive, positive ? *positive : digits(-1).value_or(""), exponent_);
        if (!sum) {
            fail<UsageError>({"The exact result does not fit an hb::Decimal, which has ", decimal_limits});
        }
        return *sum;
    }

private:
    void lower_exponent_to(int exponent) {
        if (!places_.empty() && exponent < exponent_) {
            Vector<std::int64_t> wider(static_cast<std::size_t>(exponent_ - exponent));
            wider.append(places_);
            places_ = std::move(wider);
        }
        exponent_ = places_.empty() ? exponent : std::min(exponent, exponent_);
    }

    /// Of the sum times `sign`. Nothing if that is negative.
    [[nodiscard]] std::optional<std::string> digits(int sign) const {
        std::string text;
        std::int64_t carry = 0;
        for (std::size_t place = 0; place < places_.size() || carry > 0; ++place) {
            carry += place < places_.size() ? sign * places_[place] : 0;
            const std::int64_t digit = ((carry % 10) + 10) % 10;
            text += static_cast<char>('0' + digit);
            carry = (carry - digit) / 10;
        }
        std::ranges::reverse(text);
        return carry < 0 ? std::nullopt : std::optional(text);
    }

    Vector<std::int64_t> places_; ///< The sum of the digits in each, from `exponent_` up.
    int exponent_ = 0;
};

} // namespace hanabox::detail
