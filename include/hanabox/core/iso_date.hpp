#pragma once
// Dates in ISO 8601's extended form. Failures throw `InputError` with the cause alone.

#include <hanabox/core/errors.hpp>
#include <hanabox/core/int128.hpp>
#include <hanabox/core/text.hpp>

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

namespace hanabox::detail {

/// Reads the text from the front. A step that does not find what it needs marks the whole as malformed.
class IsoDateReader {
public:
    explicit IsoDateReader(std::string_view text) : text_(text), rest_(text) {}

    /// Ticks since 1970 UTC. A day without a time is its midnight, in `assumed_offset` or else in UTC.
    std::int64_t date(std::int64_t ticks_per_second, std::optional<std::chrono::minutes> assumed_offset) {
        std::chrono::seconds seconds = day().time_since_epoch();
        const bool has_time = skip("Tt ");
        seconds += has_time ? time_of_day() : std::chrono::seconds(0);
        const std::int64_t ticks = has_time && skip(".,") ? fraction(ticks_per_second) : 0;
        const std::optional<std::chrono::minutes> zone = has_time && !rest_.empty() ? offset() : assumed_offset;
        if (!is_well_formed_ || !rest_.empty()) {
            refuse("is no ISO 8601 date. Write it like 2024-03-01 or 2024-03-01T17:30:00Z, or as a number");
        }
        if (has_time && !zone) {
            refuse("has no time zone. Add Z or an offset to it, or give one for the file with --utc-offset");
        }
        seconds -= zone.value_or(std::chrono::minutes(0));
        const Int128 result = (Int128{seconds.count()} * ticks_per_second) + ticks;
        if (result < INT64_MIN || result > INT64_MAX) {
            refuse(ticks_per_second == 1'000'000'000
                       ? "is outside the years 1677 to 2262, which a date in nanoseconds can hold"
                       : "is outside the years that this property can hold");
        }
        return static_cast<std::int64_t>(result);
    }

    std::chrono::year_month_day whole_day() {
        const std::chrono::sys_days read = day();
        if (!is_well_formed_ || !rest_.empty()) {
            refuse("is no day. Write it like 2024-03-01");
        }
        return read;
    }

    [[noreturn]] void refuse_finer(std::int64_t ticks_per_second) const {
        const std::string_view other = ticks_per_second == 1'000'000'000 ? "nanoseconds" : "ticks";
        refuse(concat({"is finer than the ", ticks_per_second == 1000 ? "milliseconds" : other,
                       " that this property holds. Round it"}));
    }

    std::chrono::minutes whole_offset() {
        const std::chrono::minutes minutes = offset();
        if (!is_well_formed_ || !rest_.empty()) {
            refuse("is no offset from UTC. Write it like Z, +01:00 or -05:30");
        }
        return minutes;
    }

private:
    [[noreturn]] void refuse(std::string_view cause) const { fail<InputError>({in_quotes(text_), " ", cause}); }
    void expect(bool holds) { is_well_formed_ = is_well_formed_ && holds; }
    [[nodiscard]] bool is_at_digit() const { return !rest_.empty() && rest_[0] >= '0' && rest_[0] <= '9'; }

    bool skip(std::string_view one_of) {
        const bool found = !rest_.empty() && one_of.find(rest_[0]) != std::string_view::npos;
        rest_.remove_prefix(found ? 1 : 0);
        return found;
    }

    int number(int digits, int most) {
        int value = 0;
        for (; digits > 0 && is_at_digit(); --digits, rest_.remove_prefix(1)) {
            value = (value * 10) + (rest_[0] - '0');
        }
        expect(digits == 0 && value <= most);
        return value;
    }

    std::chrono::sys_days day() {
        const std::chrono::year year(number(4, 9999));
        expect(skip("-"));
        const int month = number(2, 12);
        expect(skip("-"));
        const std::chrono::year_month_day date = year / month / number(2, 31);
        if (is_well_formed_ && !date.ok()) {
            refuse("is no day of the calendar");
        }
        return is_well_formed_ ? std::chrono::sys_days(date) : std::chrono::sys_days();
    }

    std::chrono::seconds time_of_day() {
        const std::chrono::hours hours(number(2, 23));
        expect(skip(":"));
        const std::chrono::minutes minutes(number(2, 59));
        if (!skip(":")) {
            expect(!skip(".,"));
            return hours + minutes;
        }
        return hours + minutes + std::chrono::seconds(number(2, 59));
    }

    std::int64_t fraction(std::int64_t ticks_per_second) {
        expect(is_at_digit());
        constexpr std::int64_t billion = 1'000'000'000;
        std::int64_t nanoseconds = 0;
        for (std::int64_t weight = billion / 10; is_at_digit(); weight /= 10) {
            const int digit = number(1, 9);
            if (weight == 0 && digit != 0) {
                refuse_finer(ticks_per_second);
            }
            nanoseconds += digit * weight;
        }
        if (nanoseconds * ticks_per_second % billion != 0) {
            refuse_finer(ticks_per_second);
        }
        return nanoseconds * ticks_per_second / billion;
    }

    std::chrono::minutes offset() {
        skip(" ");
        if (skip("Zz") || same_name(rest_, "UTC")) {
            rest_.remove_prefix(same_name(rest_, "UTC") ? rest_.size() : 0);
            return {};
        }
        const bool is_west = rest_.starts_with('-');
        expect(skip("+-"));
        std::chrono::minutes minutes = std::chrono::hours(number(2, 23));
        minutes += std::chrono::minutes(skip(":") || is_at_digit() ? number(2, 59) : 0);
        return is_west ? -minutes : minutes;
    }

    std::string_view text_;
    std::string_view rest_;
    bool is_well_formed_ = true;
};

/// In UTC, without a fraction where that is zero. A time outside the years 0 to 9999 is given as its ticks.
template <class Duration>
std::string to_iso_date(std::chrono::sys_time<Duration> time) {
    using namespace std::chrono;
    constexpr std::int64_t ticks_per_second = Duration::period::den;
    const std::int64_t ticks = time.time_since_epoch().count();
    const std::int64_t fraction = ((ticks % ticks_per_second) + ticks_per_second) % ticks_per_second;
    const sys_seconds whole(seconds((ticks / ticks_per_second) - (ticks < 0 && fraction != 0 ? 1 : 0)));
    if (whole < sys_days(std::chrono::year(0) / 1 / 1) || whole >= sys_days(std::chrono::year(10'000) / 1 / 1)) {
        return concat({ticks});
    }
    const year_month_day day(floor<days>(whole));
    const hh_mm_ss clock(whole - sys_days(day));
    const auto digits = [](std::int64_t number, std::int64_t limit) {
        return std::to_string(number + limit).substr(1);
    };
    return concat({digits(static_cast<int>(day.year()), 10'000), "-", digits(static_cast<unsigned>(day.month()), 100),
                   "-", digits(static_cast<unsigned>(day.day()), 100), "T", digits(clock.hours().count(), 100), ":",
                   digits(clock.minutes().count(), 100), ":", digits(clock.seconds().count(), 100),
                   fraction == 0 ? "" : "." + digits(fraction, ticks_per_second), "Z"});
}

} // namespace hanabox::detail
