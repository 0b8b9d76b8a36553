// Defaults in the model file: a plain JSON value where one says it exactly, and else {"hex": the stored bytes}.
#pragma once

#include <hanabox/codec/conversion.hpp>
#include <hanabox/codec/value.hpp>
#include <hanabox/codec/value_cell.hpp>
#include <hanabox/core/unicode/utf8.hpp>
#include <hanabox/json/json.hpp>

#include <cmath>
#include <optional>

namespace hanabox::detail {

[[gnu::cold]] inline std::optional<OwnedCell> whole_number_from_json(ValueType type, const Json& json) {
    const auto negative = json.as_number<std::int64_t>();
    const auto positive = json.as_number<std::uint64_t>();
    if (!negative && !positive) {
        return std::nullopt;
    }
    const Value wanted = positive ? Value::of_unsigned(*positive) : Value::of_signed(negative.value_or(0));
    OwnedCell cell = cell_of(type, wanted);
    return value_in(type, cell.view()).number() == wanted.number() ? std::optional(cell) : std::nullopt;
}

/// Nothing if the JSON is no value of the type.
[[gnu::cold]] inline std::optional<OwnedCell> default_from_json(ValueType type, const Json& json) {
    if (json.is_null()) {
        return OwnedCell::blank(type);
    }
    if (json.type == Json::Type::object) {
        const auto bytes = json["hex"].type == Json::Type::string ? from_hex(json["hex"].text) : std::nullopt;
        return bytes && is_well_formed(type, {.bytes = *bytes}) ? std::optional(OwnedCell{.bytes = *bytes})
                                                                : std::nullopt;
    }
    if (type.is_list()) {
        return std::nullopt;
    }
    if (type.kind == Kind::string) {
        return json.type == Json::Type::string ? std::optional(OwnedCell{.bytes = json.text}) : std::nullopt;
    }
    if (type.kind == Kind::decimal) {
        const auto digits = DecimalDigits::parse(json.text);
        return digits ? std::optional(OwnedCell{.bytes = std::string(bytes_of(digits->bytes()))}) : std::nullopt;
    }
    if (type.kind == Kind::boolean || type.kind == Kind::embedded) {
        const Value truth = Value::of_unsigned(json.text == "true" ? 1 : 0);
        return json.type == Json::Type::boolean ? std::optional(cell_of(type, truth)) : std::nullopt;
    }
    if (type.kind == Kind::float32 || type.kind == Kind::float64) {
        const auto real = json.as_number<double>();
        return real ? std::optional(cell_of(type, Value::of_real(*real))) : std::nullopt;
    }
    return type.kind <= Kind::date_nano ? whole_number_from_json(type, json) : std::nullopt;
}

/// Null for a default that goes without saying.
[[gnu::cold]] inline Json default_to_json(ValueType type, const OwnedCell& cell) {
    if (cell == OwnedCell::blank(type)) {
        return {};
    }
    if (!type.is_list() && !is_dynamic(type.kind)) {
        const Value value = value_in(type, cell.view());
        if (value.sort == Value::Sort::boolean) {
            return Json::of_bool(value.bits != 0);
        }
        if (value.sort == Value::Sort::text && is_utf8(value.bytes)) {
            return Json::of_string(value.bytes);
        }
        if (value.sort == Value::Sort::decimal) {
            return Json::of_string(to_string(value));
        }
        if (value.sort == Value::Sort::real && std::isfinite(value.real())) {
            return Json::of_real(value.real());
        }
        if (value.sort == Value::Sort::integer || value.sort == Value::Sort::date) {
            return Json::of_number(to_string(value));
        }
    }
    Json json;
    json.set("hex", Json::of_string(to_hex(cell.bytes)));
    return json;
}

} // namespace hanabox::detail
