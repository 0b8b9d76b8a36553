#pragma once

#include <chrono>
#include <cstdint>
#include <vector>

namespace hanabox {

/// A point in time, in milliseconds since 1970 UTC.
using Date = std::chrono::sys_time<std::chrono::milliseconds>;

/// The system's time, as a `Date` holds it.
[[nodiscard]] inline Date now() {
    return std::chrono::floor<Date::duration>(std::chrono::system_clock::now());
}

/// A point in time, in nanoseconds since 1970 UTC.
using DateNano = std::chrono::sys_time<std::chrono::nanoseconds>;

/// Binary data of any length.
using Bytes = std::vector<std::uint8_t>;

namespace detail {

/// A number that has the order of the days, and room for those that the calendar lacks.
constexpr std::int32_t pack_calendar_day(std::chrono::year_month_day day) {
    return (int{day.year()} * 65'536) + static_cast<int>((unsigned{day.month()} * 256) + unsigned{day.day()});
}

constexpr std::chrono::year_month_day unpack_calendar_day(std::int32_t packed) {
    const auto bits = static_cast<std::uint32_t>(packed);
    return {std::chrono::year(packed >> 16), std::chrono::month((bits >> 8U) & 255U), std::chrono::day(bits & 255U)};
}

} // namespace detail
} // namespace hanabox
