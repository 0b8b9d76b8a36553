#pragma once

#include <hanabox/core/text.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstdlib>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// What `std::from_chars` makes of a real, for the standard libraries in which it takes only integers. `strtod` gets
/// the digits without their point, since that depends on the locale.
template <std::floating_point Real>
std::optional<Real> parse_real_with_strtod(std::string_view text) {
    const auto take = [&text](std::string_view letters, std::size_t most) {
        const std::string_view taken = text.substr(0, std::min(text.find_first_not_of(letters), most));
        text.remove_prefix(taken.size());
        return taken;
    };
    constexpr std::string_view digits = "0123456789";
    const Real sign = take("-", 1).empty() ? 1 : -1;
    if (same_name(text, "inf") || same_name(text, "infinity") || same_name(text, "nan")) {
        using Limits = std::numeric_limits<Real>;
        return std::copysign(same_name(text, "nan") ? Limits::quiet_NaN() : Limits::infinity(), sign);
    }
    const std::string_view whole = take(digits, text.size());
    const std::string_view fraction = take(".", 1).empty() ? "" : take(digits, text.size());
    const bool has_power = !take("eE", 1).empty();
    const bool is_small = has_power && take("+-", 1) == "-";
    const std::string_view power = take(digits, text.size());
    if (!text.empty() || (whole.empty() && fraction.empty()) || (has_power && power.empty())) {
        return std::nullopt;
    }
    std::int64_t exponent = 0;
    for (const char digit : power) {
        exponent = std::min<std::int64_t>((10 * exponent) + (digit - '0'), 1LL << 30U);
    }
    const std::string plain =
        concat({whole, fraction, "e", (is_small ? -exponent : exponent) - static_cast<std::int64_t>(fraction.size())});
    const auto number = static_cast<Real>(std::same_as<Real, float> ? double{std::strtof(plain.c_str(), nullptr)}
                                                                    : std::strtod(plain.c_str(), nullptr));
    const bool is_zero = plain[plain.find_first_not_of('0')] == 'e';
    return std::isinf(number) || (number == 0 && !is_zero) ? std::nullopt : std::optional(sign * number);
}

/// Nothing unless all of the text is a number that the type can hold.
template <class Number>
[[gnu::cold]] std::optional<Number> parse_number(std::string_view text) {
    Number number{};
    const char* end = text.data() + text.size();
    if constexpr (requires { std::from_chars(end, end, number); }) {
        const auto result = std::from_chars(text.data(), end, number);
        return result.ec == std::errc{} && result.ptr == end ? std::optional(number) : std::nullopt;
    } else {
        return parse_real_with_strtod<Number>(text);
    }
}

} // namespace hanabox::detail
