#pragma once

#include "../tabular/row_builder.hpp"
#include "sqlite_options.hpp"

#include <hanabox/codec/value_cell.hpp>

namespace hanabox::tool {

/// Gives SQLite's values the types of properties. Failures throw `InputError` with the cause alone.
class SqlValueReader {
public:
    explicit SqlValueReader(const SqliteOptions& options) : epoch_(options.epoch), scalars_(options.utc_offset) {}

    /// The bytes of a cell, for a value that is not null and a type that is a single value. A decimal gets at least
    /// `scale` digits after its point.
    std::string read(detail::ValueType type, const detail::Value& value, int scale) {
        if (is_dynamic(type.kind)) {
            return encode_any(value);
        }
        if (value.has_bytes() && (type.kind == Kind::string || type.kind == Kind::bytes)) {
            return std::string(value.bytes);
        }
        if (value.sort == Sort::bytes) {
            return fixed_bytes(type, value);
        }
        if (value.sort == Sort::text && !detail::is_utf8(value.bytes)) {
            refuse(type, value);
        }
        const std::string bytes = value.is_number() ? from_number(type, value) : scalars_.read(type, value.bytes);
        return type.kind == Kind::decimal ? with_scale(bytes, scale) : bytes;
    }

private:
    using Kind = detail::Kind;
    using Sort = detail::Value::Sort;

    [[noreturn]] static void refuse(detail::ValueType type, const detail::Value& value) {
        detail::fail<InputError>({"a ", to_string(type.as_optional(false)), " cannot hold ", to_string(value)});
    }

    static std::string fixed_bytes(detail::ValueType type, const detail::Value& value) {
        if ((type.kind != Kind::fixed_bytes && type.kind != Kind::uuid) || value.bytes.size() != type.fixed_size()) {
            refuse(type, value);
        }
        return std::string(value.bytes);
    }

    std::string from_number(detail::ValueType type, const detail::Value& value) {
        if (is_moment(type) || type.meaning == detail::Meaning::calendar_day) {
            return scalars_.read(type, require_time_of_number(to_string(value), epoch_));
        }
        if (type.kind == (value.sort == Sort::real ? Kind::float64 : Kind::int64)) {
            return cell_of(type, value).bytes;
        }
        if (type.kind == Kind::string) {
            return to_string(value);
        }
        if (type.kind == Kind::bytes || type.kind == Kind::fixed_bytes) {
            refuse(type, value);
        }
        std::string bytes = scalars_.read(type, to_string(value));
        if (value.sort == Sort::integer && is_real(type.kind) &&
            detail::value_in(type, {.bytes = bytes}).number() != value.number()) {
            refuse(type, value);
        }
        return bytes;
    }

    /// SQLite keeps 1.90 as 1.9.
    static std::string with_scale(const std::string& bytes, int scale) {
        using detail::DecimalDigits;
        DecimalDigits digits = DecimalDigits::of_bytes(bytes);
        const int zeros = digits.exponent + std::clamp(scale, 0, DecimalDigits::max_digits);
        if (zeros <= 0 || zeros >= DecimalDigits::max_digits ||
            digits.coefficient >= DecimalDigits::power_of_ten(DecimalDigits::max_digits - zeros)) {
            return bytes;
        }
        digits.coefficient *= DecimalDigits::power_of_ten(zeros);
        digits.exponent -= zeros;
        return std::string(detail::bytes_of(digits.bytes()));
    }

    std::optional<EpochUnit> epoch_;
    ScalarParser scalars_;
};

} // namespace hanabox::tool
