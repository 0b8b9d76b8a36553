#pragma once

#include <cstdint>
#include <type_traits>
#include <utility>

/// The nearest double, and what that lacks. These compare as the numbers do, which a `long double` of 53 bits would
/// not.
using ExactNumber = std::pair<double, double>;

template <class Number>
ExactNumber exact_number(Number number) {
    if constexpr (std::is_integral_v<Number> && sizeof(Number) == sizeof(std::uint64_t)) {
        const auto low = static_cast<double>(number & Number{UINT32_MAX});
        const auto high = static_cast<double>(number & ~Number{UINT32_MAX});
        const double nearest = high + low;
        return {nearest, low - (nearest - high)};
    } else {
        return {static_cast<double>(number), 0};
    }
}
