// Points in time as text, for tables that people and other programs read.
#pragma once

#include "epoch_unit.hpp"

#include <hanabox/codec/value.hpp>
#include <hanabox/core/iso_date.hpp>

#include <chrono>
#include <optional>
#include <string>

namespace hanabox::tool {

__extension__ using Nanoseconds = __int128;

/// It stands before the number of a time that ISO 8601 cannot say.
inline constexpr std::string_view ticks_prefix = "ticks:";

/// Such as `2021-01-31T17:30:00.250Z`. Nothing outside the years 0 to 9999.
inline std::optional<std::string> iso_time(Nanoseconds since_1970) {
    constexpr std::int64_t billion = 1'000'000'000;
    const auto fraction = static_cast<std::int64_t>(((since_1970 % billion) + billion) % billion);
    const Nanoseconds seconds = (since_1970 - fraction) / billion;
    if (seconds < -62'167'219'200 || seconds >= 253'402'300'800) {
        return std::nullopt;
    }
    std::string digits = std::to_string(billion + fraction).substr(1);
    while (digits.ends_with("000")) {
        digits.resize(digits.size() - 3);
    }
    std::string text =
        detail::to_iso_date(std::chrono::sys_seconds(std::chrono::seconds(static_cast<std::int64_t>(seconds))));
    return text.insert(text.size() - 1, digits.empty() ? "" : "." + digits);
}

/// For a type that `is_moment`. With an `offset`, it is what clocks in that zone show.
inline std::string time_text(detail::ValueType type, detail::Cell cell, std::chrono::minutes offset = {}) {
    const detail::Value ticks = detail::value_in(type, cell);
    const detail::Tick tick = detail::Tick::of(type);
    const Nanoseconds count = ticks.negative ? Nanoseconds{static_cast<std::int64_t>(ticks.bits)} : ticks.bits;
    const Nanoseconds scaled = count * tick.seconds * 1'000'000'000;
    const std::optional<std::string> iso =
        scaled % tick.parts == 0 ? iso_time((scaled / tick.parts) + std::chrono::nanoseconds(offset).count())
                                 : std::nullopt;
    return iso ? *iso : detail::concat({ticks_prefix, to_string(ticks)});
}

/// The time that a number stands for. Nothing if it is no number, is finer than a nanosecond, or is out of range.
inline std::optional<std::string> iso_time_of_number(std::string_view number, EpochUnit unit) {
    const std::optional<detail::DecimalDigits> digits = detail::DecimalDigits::parse(number);
    const int zeros = digits ? digits->exponent + static_cast<int>(unit) : 0;
    const auto power = detail::DecimalDigits::power_of_ten;
    constexpr int most_digits = 22; // Of the nanoseconds until the year 9999, and one more.
    if (!digits || digits->coefficient % power(-zeros) != 0 || digits->coefficient >= power(most_digits - zeros)) {
        return std::nullopt;
    }
    const auto amount = static_cast<Nanoseconds>(digits->coefficient * power(zeros) / power(-zeros));
    return iso_time(digits->negative ? -amount : amount);
}

/// Throws `InputError` where that is not possible, or no unit is given.
inline std::string require_time_of_number(std::string_view number, std::optional<EpochUnit> unit) {
    if (!unit) {
        detail::fail<InputError>(
            {"the number ", number, " stands for a time, and could be seconds, milliseconds or ",
             "a spreadsheet's count of days. Say what it counts since 1970 with --epoch, or write it as a date"});
    }
    std::optional<std::string> iso = iso_time_of_number(number, *unit);
    if (!iso) {
        detail::fail<InputError>({detail::in_quotes(number), " is no time in the years 0 to 9999. Check --epoch"});
    }
    return *std::move(iso);
}

} // namespace hanabox::tool
