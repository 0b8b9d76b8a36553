#pragma once
// One value that is no list, as JSON that reads back exactly. docs/import-export.md lists the forms.

#include <hanabox/codec/value.hpp>
#include <hanabox/core/base64.hpp>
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

inline void append_json_text(std::string& out, std::string_view text) {
    if (is_utf8(text)) {
        append_json_string(out, text);
    } else {
        append_json_base64(out.append(R"({"base64":)"), text);
        out += '}';
    }
}

/// What JSON has no type for stands in an object whose one key names the type.
inline void append_json_any(std::string& out, const Value& value, bool is_in_optional) {
    switch (value.sort) {
    case Value::Sort::null: out += is_in_optional ? R"({"any":null})" : "null"; break;
    case Value::Sort::text: append_json_text(out, value.bytes); break;
    case Value::Sort::date: out += concat({R"({"date":)", to_string(value), "}"}); break;
    case Value::Sort::bytes:
        append_json_base64(out.append(R"({"bytes":)"), value.bytes);
        out += '}';
        break;
    case Value::Sort::real:
        append_json_real<double>(out.append(std::isfinite(value.real()) ? "" : R"({"double":)"), bytes_of(value.bits));
        out += std::isfinite(value.real()) ? "" : "}";
        break;
    default: out += to_string(value);
    }
}

/// `cell` is not null.
inline void append_json_scalar(std::string& out, ValueType type, Cell cell) {
    switch (type.kind) {
    case Kind::float32: append_json_real<float>(out, cell.bytes); break;
    case Kind::float64: append_json_real<double>(out, cell.bytes); break;
    case Kind::string: append_json_text(out, cell.bytes); break;
    case Kind::bytes:
    case Kind::fixed_bytes: append_json_base64(out, cell.bytes); break;
    case Kind::uuid: append_json_string(out, load<Uuid>(cell.bytes.data()).to_string()); break;
    case Kind::any: append_json_any(out, decode_any(cell.bytes), type.is_optional()); break;
    default: out += to_string(value_of(type.kind, cell));
    }
}

} // namespace hanabox::detail
