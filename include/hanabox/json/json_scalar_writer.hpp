#pragma once
// One value that is no list, as JSON that reads back exactly. docs/import-export.md lists the forms.

#include <hanabox/codec/flex_check.hpp>
#include <hanabox/codec/flex_parts.hpp>
#include <hanabox/codec/value.hpp>
#include <hanabox/core/base64.hpp>
#include <hanabox/core/iso_date.hpp>
#include <hanabox/core/types.hpp>
#include <hanabox/core/unicode/utf8.hpp>
#include <hanabox/core/uuid.hpp>
#include <hanabox/json/json.hpp>

namespace hanabox::detail {

template <class Real>
using BitsOf = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;

/// A number if it is finite, and else a string.
template <class Real>
void append_json_real(std::string& out, std::string_view bytes) {
    const auto real = load<Real>(bytes.data());
    if (std::isfinite(real)) {
        std::array<char, 32> buffer{};
        const std::string_view digits(buffer.data(), std::to_chars(buffer.data(), &buffer.back(), real).ptr);
        out.append(digits).append(digits.find_first_of(".e") == std::string_view::npos ? ".0" : "");
    } else if (std::isinf(real)) {
        out += real > 0 ? R"("Infinity")" : R"("-Infinity")";
    } else if (bytes == bytes_of(std::copysign(std::numeric_limits<Real>::quiet_NaN(), real))) {
        out += std::signbit(real) ? R"("-NaN")" : R"("NaN")";
    } else {
        const BigEndian bits(load<BitsOf<Real>>(bytes.data()));
        out += concat({"\"NaN:", to_hex(bits.bytes().substr(8 - sizeof(Real))), "\""});
    }
}

inline void append_json_base64(std::string& out, std::string_view bytes) {
    out += '"';
    append_base64(out, bytes);
    out += '"';
}

/// Opens an object whose one key names a type that JSON lacks. That of an `hb::Flex` starts with `mark`.
inline std::string& append_json_tag(std::string& out, std::string_view mark, std::string_view tag) {
    return out += concat({"{\"", mark, tag, "\":"});
}

inline void append_json_text(std::string& out, std::string_view text, std::string_view mark = "") {
    if (is_utf8(text)) {
        append_json_string(out, text);
    } else {
        append_json_base64(append_json_tag(out, mark, "base64"), text);
        out += '}';
    }
}

inline void append_json_flex_parts(std::string& out, const Value& value);

inline void append_json_any(std::string& out, const Value& value, bool is_in_optional, std::string_view mark = "") {
    if (value.sort >= Value::Sort::list) {
        append_json_flex_parts(out, value);
    } else if (value.sort == Value::Sort::text) {
        append_json_text(out, value.bytes, mark);
    } else if (value.sort == Value::Sort::real && std::isfinite(value.real())) {
        append_json_real<double>(out, bytes_of(value.bits));
    } else if (value.sort == Value::Sort::real) {
        append_json_real<double>(append_json_tag(out, mark, "double"), bytes_of(value.bits));
        out += '}';
    } else if (value.sort == Value::Sort::bytes) {
        append_json_base64(append_json_tag(out, mark, "bytes"), value.bytes);
        out += '}';
    } else if (value.sort == Value::Sort::date || (value.is_null() && is_in_optional)) {
        append_json_tag(out, mark, value.is_null() ? "any" : "date") += to_string(value) + "}";
    } else {
        out += to_string(value);
    }
}

inline void append_json_flex_parts(std::string& out, const Value& value) {
    const bool is_map = value.sort == Value::Sort::map;
    bool is_object = is_map;
    for (FlexParts parts(value); is_object && parts.next();) {
        is_object = is_utf8(parts.key) && !is_flex_tag(parts.key);
    }
    const bool is_tagged = is_map && !is_object;
    (is_tagged ? append_json_tag(out, "$", "map") : out) += is_object ? '{' : '[';
    FlexParts parts(value);
    for (std::string_view separator; parts.next(); separator = ",") {
        out += separator;
        if (is_map) {
            append_json_text(out, parts.key);
            out += is_object ? ':' : ',';
        }
        append_json_any(out, decode_any(parts.bytes), false, "$");
    }
    out.append(is_object ? "" : "]").append(is_map ? "}" : "");
}

/// One that ISO 8601 cannot say is an array of its year, month and day.
inline void append_json_day(std::string& out, std::chrono::year_month_day day) {
    if (day.ok() && int{day.year()} >= 0 && int{day.year()} <= 9999) {
        append_json_string(out, to_iso_date(std::chrono::sys_seconds(std::chrono::sys_days(day))).substr(0, 10));
    } else {
        out += concat({"[", int{day.year()}, ",", unsigned{day.month()}, ",", unsigned{day.day()}, "]"});
    }
}

/// `cell` is not null.
inline void append_json_scalar(std::string& out, ValueType type, Cell cell) {
    if (type.meaning == Meaning::calendar_day) {
        append_json_day(out, unpack_calendar_day(load<std::int32_t>(cell.bytes.data())));
        return;
    }
    switch (type.kind) {
    case Kind::float32: append_json_real<float>(out, cell.bytes); break;
    case Kind::float64: append_json_real<double>(out, cell.bytes); break;
    case Kind::string: append_json_text(out, cell.bytes); break;
    case Kind::bytes:
    case Kind::fixed_bytes: append_json_base64(out, cell.bytes); break;
    case Kind::uuid: append_json_string(out, load<Uuid>(cell.bytes.data()).to_string()); break;
    case Kind::any: append_json_any(out, decode_any(cell.bytes), type.is_optional()); break;
    case Kind::flex: append_json_any(out, decode_any(cell.bytes), type.is_optional(), "$"); break;
    default: out += to_string(value_of(type.kind, cell));
    }
}

} // namespace hanabox::detail
