#pragma once

#include "../tabular/time_text.hpp"
#include "declared_type.hpp"

namespace hanabox::tool {

/// What the values of one column have in common, and the type that holds them all.
class ColumnSurvey {
public:
    ColumnSurvey() = default;
    ColumnSurvey(DeclaredType declared, std::optional<EpochUnit> epoch) : declared_(declared), epoch_(epoch) {}

    void add(const detail::Value& value) {
        sorts_ |= bit(value.sort);
        if (value.sort == Sort::integer) {
            least_ = std::min(least_, static_cast<std::int64_t>(value.bits));
        }
        if (value.is_null() || misfit_) {
            return;
        }
        if (!is_as_declared(value)) {
            misfit_ = to_string(value);
        }
    }

    [[nodiscard]] const DeclaredType& declared() const { return declared_; }
    [[nodiscard]] bool has_null() const { return (sorts_ & bit(Sort::null)) != 0; }
    [[nodiscard]] bool can_be_ids() const { return (sorts_ & ~bit(Sort::integer)) == 0 && least_ > 0; }

    /// The first value that is not the date, decimal or truth value that the column is declared to be.
    [[nodiscard]] const std::optional<std::string>& misfit() const { return misfit_; }

    /// The span of the times that numbers have stood for, in words. Empty if there were none.
    [[nodiscard]] std::string counted_times() const {
        return last_counted_.empty() || misfit_ ? "" : "from " + first_counted_ + " to " + last_counted_;
    }

    /// It is never optional.
    [[nodiscard]] detail::ValueType type() const {
        switch (misfit_ ? Intent::plain : declared_.intent) {
        case Intent::boolean: return {.kind = Kind::boolean};
        case Intent::decimal: return {.kind = Kind::decimal};
        case Intent::day:
        case Intent::time: return date_type();
        default: return {.kind = plain_kind()};
        }
    }

private:
    using Intent = DeclaredType::Intent;
    using Kind = detail::Kind;
    using Sort = detail::Value::Sort;

    static unsigned bit(Sort sort) { return 1U << static_cast<unsigned>(sort); }

    [[nodiscard]] detail::ValueType date_type() const {
        if (declared_.intent == Intent::day && are_days_) {
            return {.kind = Kind::int32, .meaning = detail::Meaning::calendar_day};
        }
        return {.kind = are_milliseconds_ ? Kind::date : Kind::date_nano};
    }

    [[nodiscard]] Kind plain_kind() const {
        const unsigned sorts = sorts_ & ~bit(Sort::null);
        if (sorts == 0) {
            constexpr std::array by_affinity{Kind::int64, Kind::string, Kind::bytes, Kind::float64, Kind::any};
            return declared_.intent == Intent::unstated ? Kind::any
                                                        : by_affinity.at(static_cast<std::size_t>(declared_.affinity));
        }
        for (const auto& [sort, kind] : {std::pair(Sort::integer, Kind::int64), std::pair(Sort::real, Kind::float64),
                                         std::pair(Sort::text, Kind::string), std::pair(Sort::bytes, Kind::bytes)}) {
            if (sorts == bit(sort)) {
                return kind;
            }
        }
        return Kind::any;
    }

    bool is_as_declared(const detail::Value& value) {
        switch (declared_.intent) {
        case Intent::boolean: return value.sort == Sort::integer && value.bits <= 1;
        case Intent::decimal:
            return value.sort == Sort::integer || (value.sort == Sort::real && std::isfinite(value.real())) ||
                   (value.sort == Sort::text && detail::DecimalDigits::parse(value.bytes));
        case Intent::day:
        case Intent::time: break;
        default: return true;
        }
        if (value.is_number() && epoch_) {
            const std::optional<std::string> iso = iso_time_of_number(to_string(value), *epoch_);
            if (iso) {
                first_counted_ = first_counted_.empty() ? *iso : std::min(first_counted_, *iso);
                last_counted_ = std::max(last_counted_, *iso);
            }
            return iso && add_date(*iso);
        }
        return value.sort == Sort::text && add_date(value.bytes);
    }

    /// Whether one type still holds all the dates.
    bool add_date(std::string_view text) {
        const auto fits = [text](std::int64_t ticks_per_second) {
            try {
                detail::IsoDateReader(text).date(ticks_per_second, std::chrono::minutes(0));
                return true;
            } catch (const InputError&) {
                return false;
            }
        };
        are_days_ = are_days_ && text.size() == std::string_view("2021-01-31").size();
        are_milliseconds_ = are_milliseconds_ && fits(1'000);
        are_nanoseconds_ = are_nanoseconds_ && fits(1'000'000'000);
        return are_milliseconds_ || are_nanoseconds_;
    }

    DeclaredType declared_;
    std::optional<EpochUnit> epoch_;
    unsigned sorts_ = 0; ///< A bit for each that was met.
    std::int64_t least_ = INT64_MAX;
    std::optional<std::string> misfit_;
    std::string first_counted_;
    std::string last_counted_;
    bool are_days_ = true;
    bool are_milliseconds_ = true;
    bool are_nanoseconds_ = true;
};

} // namespace hanabox::tool
