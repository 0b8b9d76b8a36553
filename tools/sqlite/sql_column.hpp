#pragma once

#include "../tabular/cell_text.hpp"

namespace hanabox::tool {

/// How the values of one property, which is no ID and no to-one, stand in an SQLite column.
class SqlColumn {
public:
    SqlColumn(FlatColumn flat, std::chrono::minutes utc_offset) : flat_(std::move(flat)), utc_offset_(utc_offset) {}

    [[nodiscard]] const FlatColumn& flat() const { return flat_; }

    /// SQLite would round some of its values as numbers. So it must `survey` them all before anything else is asked.
    [[nodiscard]] bool needs_survey() const {
        return !flat_.is_json() && (flat_.type.kind == Kind::decimal || flat_.type.kind == Kind::uint64) &&
               !is_moment(flat_.type);
    }

    void survey(detail::Cell cell) {
        const Value value = detail::value_in(flat_.type, cell);
        if (value.sort == Sort::decimal) {
            const int scale = -detail::DecimalDigits::of_bytes(cell.bytes).exponent;
            least_scale_ = std::min(least_scale_, scale);
        }
        needs_text_ = needs_text_ || (!value.is_null() && !exact_number(value));
    }

    [[nodiscard]] std::string declared_type() const {
        const detail::ValueType type = flat_.type;
        if (flat_.is_json()) {
            return "TEXT";
        }
        if (is_moment(type) || type.meaning == detail::Meaning::calendar_day) {
            return is_moment(type) ? "DATETIME" : "DATE";
        }
        if (needs_text_) {
            return "DECIMAL TEXT"; // The second word keeps SQLite from converting it.
        }
        switch (type.kind) {
        case Kind::any: return "";
        case Kind::boolean: return "BOOLEAN";
        case Kind::float32:
        case Kind::float64: return "REAL";
        case Kind::string:
        case Kind::uuid: return "TEXT";
        case Kind::bytes:
        case Kind::fixed_bytes: return "BLOB";
        case Kind::decimal:
            return least_scale_ > 0 && least_scale_ <= 34 ? detail::concat({"DECIMAL(34,", least_scale_, ")"})
                                                          : "DECIMAL";
        default: return "INTEGER";
        }
    }

    /// For a column that is not JSON. The result has a sort that SQLite has, and lasts until the next call.
    detail::Value sql_value(detail::Cell cell) {
        const detail::ValueType type = flat_.type;
        const Value value = detail::value_in(type, cell);
        const bool is_foreign = value.sort == Sort::boolean || value.sort == Sort::date || value.is_nan() ||
                                (value.is_null() && !cell.null && type.is_optional());
        has_changed_sorts_ = has_changed_sorts_ || (type.kind == Kind::any && is_foreign);
        if (value.is_null()) {
            return value;
        }
        if (is_moment(type) || value.sort == Sort::date) {
            return time(is_moment(type) ? type : detail::ValueType{.kind = Kind::date}, value);
        }
        if (value.is_nan()) { // SQLite would make it null.
            return text(scalar_text({.kind = Kind::float64}, {.bytes = detail::bytes_of(value.bits)}));
        }
        if (needs_text_ || type.kind == Kind::uuid || type.meaning == detail::Meaning::calendar_day) {
            return text(scalar_text(type, cell));
        }
        if (value.sort == Sort::boolean) {
            return Value::of_unsigned(value.bits);
        }
        const std::optional<Value> exact = value.sort == Sort::decimal ? exact_number(value) : value;
        return exact ? *exact : text(to_string(value));
    }

    /// Whether an `hb::Any` has had a value that SQLite has no type for, and that would come back as another.
    [[nodiscard]] bool has_changed_sorts() const { return has_changed_sorts_; }

private:
    using Kind = detail::Kind;
    using Sort = detail::Value::Sort;
    using Value = detail::Value;

    Value text(std::string content) { return Value::of_bytes(room_ = std::move(content), Sort::text); }

    /// As SQLite's own functions write it, without the T and the zone.
    Value time(detail::ValueType type, const Value& ticks) {
        std::string iso = time_text(type, {.bytes = detail::bytes_of(ticks.bits)}, utc_offset_);
        if (!iso.starts_with(ticks_prefix)) {
            iso[iso.find('T')] = ' ';
            iso.pop_back();
        }
        return text(std::move(iso));
    }

    /// An integer, or a real whose shortest spelling is the decimal. Nothing if there is neither.
    static std::optional<Value> exact_number(const Value& value) {
        if (value.sort != Sort::decimal) {
            return value.negative || value.bits <= INT64_MAX ? std::optional(value) : std::nullopt;
        }
        const std::string digits = to_string(value);
        const std::size_t point = std::min(digits.find('.'), digits.size());
        const std::optional whole = detail::parse_number<std::int64_t>(digits.substr(0, point));
        if (whole && digits.find_first_not_of(".0", point) == std::string::npos) {
            return Value::of_signed(*whole);
        }
        const std::optional real = detail::parse_number<double>(digits);
        const std::optional back = real ? detail::DecimalDigits::parse(detail::to_string(*real)) : std::nullopt;
        const bool is_same = back && detail::bytes_of(back->bytes()).starts_with(value.bytes);
        return real && is_same ? std::optional(Value::of_real(*real)) : std::nullopt;
    }

    FlatColumn flat_;
    std::chrono::minutes utc_offset_;
    bool needs_text_ = false;
    bool has_changed_sorts_ = false;
    int least_scale_ = INT32_MAX;
    std::string room_;
};

} // namespace hanabox::tool
