#pragma once

#include <hanabox/codec/value.hpp>

namespace hanabox::detail {

/// The reverse of `value_of`, for a value that the type can hold.
inline OwnedCell cell_of(ValueType type, const Value& value) {
    if (value.is_null()) {
        return OwnedCell::blank(type);
    }
    if (is_dynamic(type.kind)) {
        return {.bytes = encode_any(value)};
    }
    if (type.kind == Kind::decimal) {
        return {.bytes = value.sort == Value::Sort::decimal
                             ? value.stored_decimal()
                             : std::string(bytes_of(DecimalDigits::of_integer(value.bits, value.negative).bytes()))};
    }
    if (type.kind == Kind::float32) {
        return {.bytes = std::string(bytes_of(static_cast<float>(value.real())))};
    }
    return {.bytes = std::string(value.has_bytes() ? value.bytes : bytes_of(value.bits).substr(0, type.fixed_size()))};
}

} // namespace hanabox::detail
