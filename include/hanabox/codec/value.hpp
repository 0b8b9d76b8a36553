#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/codec/value_type.hpp>
#include <hanabox/core/bytes.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/values/decimal_digits.hpp>

#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

namespace hanabox::detail {

/// A single value apart from its width, borrowed: what conditions, keys and aggregates work on.
struct Value {
    /// In the order in which values of different sorts are sorted, and of `hb::Flex`'s alternatives. Stored.
    enum class Sort : std::uint8_t { null, boolean, integer, real, text, bytes, date, list, map, decimal };

    Sort sort = Sort::null;
    bool negative = false;
    /// An operand with a fraction, or a finer clock than its property's: it lies between `bits` and the next.
    bool between_ticks = false;
    std::uint64_t bits = 0;
    std::string_view bytes{};

    static Value of_signed(std::int64_t number, Sort sort = Sort::integer) {
        return {.sort = sort, .negative = number < 0, .bits = static_cast<std::uint64_t>(number)};
    }
    static Value of_unsigned(std::uint64_t number, Sort sort = Sort::integer) { return {.sort = sort, .bits = number}; }
    static Value of_real(double number) { return {.sort = Sort::real, .bits = std::bit_cast<std::uint64_t>(number)}; }
    static Value of_bytes(std::string_view bytes, Sort sort) { return {.sort = sort, .bytes = bytes}; }

    /// Its `bytes` are those that decide its value, and its `bits` are its exponent.
    static Value of_decimal(std::string_view stored) {
        return {.sort = Sort::decimal,
                .negative = static_cast<signed char>(stored[0]) < 0,
                .bits = load<std::uint16_t>(&stored[decimal_value_size]),
                .bytes = {stored.data(), decimal_value_size}};
    }

    [[nodiscard]] std::string stored_decimal() const { return concat({bytes, bytes_of(bits).substr(0, 2)}); }

    [[nodiscard]] bool is_null() const { return sort == Sort::null; }
    [[nodiscard]] bool is_number() const { return sort == Sort::integer || sort == Sort::real; }
    [[nodiscard]] bool has_bytes() const { return sort >= Sort::text && sort != Sort::date; }
    [[nodiscard]] bool is_nan() const { return sort == Sort::real && std::isnan(real()); }
    [[nodiscard]] double real() const { return std::bit_cast<double>(bits); }

    /// A number as the greatest double that is not above it, and what that leaves of an integer, which is below 2^11.
    /// These pairs put integers and reals on one line.
    [[nodiscard, gnu::noinline]] std::pair<double, std::uint64_t> number() const {
        if (sort == Sort::real) {
            return {real(), 0};
        }
        constexpr int precision = 53;
        const int excess = static_cast<int>(std::bit_width(negative ? ~bits : bits)) - precision;
        const std::uint64_t rest = excess > 0 ? bits & ((1ULL << static_cast<unsigned>(excess)) - 1) : 0;
        return {negative ? static_cast<double>(static_cast<std::int64_t>(bits - rest))
                         : static_cast<double>(bits - rest),
                rest};
    }
};

/// As C++ compares: NaN is unordered, and so are values of different sorts, but for integers and reals.
/// Null equals null.
inline std::partial_ordering compare(const Value& a, const Value& b) {
    if (a.sort != b.sort) {
        return a.is_number() && b.is_number() ? a.number() <=> b.number() : std::partial_ordering::unordered;
    }
    if (a.sort == Value::Sort::real) {
        return a.real() <=> b.real();
    }
    if (a.negative != b.negative) {
        return a.negative ? std::partial_ordering::less : std::partial_ordering::greater;
    }
    if (a.has_bytes()) {
        return a.bytes <=> b.bytes;
    }
    return std::tie(a.bits, a.between_ticks) <=> std::tie(b.bits, b.between_ticks);
}

/// The total order of results: null first, NaN after all other numbers.
inline bool sorts_before(const Value& a, const Value& b) {
    const std::partial_ordering order = compare(a, b);
    if (order != std::partial_ordering::unordered) {
        return std::is_lt(order);
    }
    return a.is_number() && b.is_number() ? !a.is_nan() : a.sort < b.sort;
}

/// An `hb::Any` or `hb::Flex` is nothing for null, or else its sort and then its bytes or its 64 bits.
inline std::string encode_any(const Value& value) {
    if (value.is_null()) {
        return {};
    }
    return std::string(bytes_of(value.sort)).append(value.has_bytes() ? value.bytes : bytes_of(value.bits));
}

[[gnu::noinline]] inline Value decode_any(std::string_view bytes) {
    if (bytes.empty()) {
        return {};
    }
    const auto sort = static_cast<Value::Sort>(bytes[0]);
    bytes.remove_prefix(1);
    if (Value{.sort = sort}.has_bytes() && sort <= Value::Sort::map) {
        return Value::of_bytes(bytes, sort);
    }
    if (sort == Value::Sort::null || sort > Value::Sort::date || bytes.size() != sizeof(std::int64_t)) {
        fail_damaged("an hb::Any holds no known type");
    }
    return sort == Value::Sort::real ? Value::of_real(load<double>(bytes.data()))
                                     : Value::of_signed(load<std::int64_t>(bytes.data()), sort);
}

/// The value in a cell that is not a list.
[[gnu::always_inline]] inline Value value_of(Kind kind, Cell cell) {
    if (cell.null) {
        return {};
    }
    const char* data = cell.bytes.data();
    switch (kind) {
    case Kind::boolean:
    case Kind::embedded: return Value::of_unsigned(*data != 0 ? 1 : 0, Value::Sort::boolean);
    case Kind::int8: return Value::of_signed(load<std::int8_t>(data));
    case Kind::int16: return Value::of_signed(load<std::int16_t>(data));
    case Kind::int32: return Value::of_signed(load<std::int32_t>(data));
    case Kind::int64: return Value::of_signed(load<std::int64_t>(data));
    case Kind::uint8: return Value::of_unsigned(load<std::uint8_t>(data));
    case Kind::uint16: return Value::of_unsigned(load<std::uint16_t>(data));
    case Kind::uint32: return Value::of_unsigned(load<std::uint32_t>(data));
    case Kind::uint64: return Value::of_unsigned(load<std::uint64_t>(data));
    case Kind::float32: return Value::of_real(load<float>(data));
    case Kind::float64: return Value::of_real(load<double>(data));
    case Kind::date:
    case Kind::date_nano: return Value::of_signed(load<std::int64_t>(data), Value::Sort::date);
    case Kind::string: return Value::of_bytes(cell.bytes, Value::Sort::text);
    case Kind::bytes:
    case Kind::fixed_bytes:
    case Kind::uuid: return Value::of_bytes(cell.bytes, Value::Sort::bytes);
    case Kind::any:
    case Kind::flex: return decode_any(cell.bytes);
    case Kind::decimal: return Value::of_decimal(cell.bytes);
    case Kind::link: return load<std::uint64_t>(data) == 0 ? Value{} : Value::of_unsigned(load<std::uint64_t>(data));
    case Kind::id: break;
    }
    return {};
}

/// Like `value_of`, for any type and outside hot loops. A list counts as its bytes.
[[gnu::noinline]] inline Value value_in(ValueType type, Cell cell) {
    return value_of(type.is_list() ? Kind::bytes : type.kind, cell);
}

/// The shortest text that reads back as the same double.
inline std::string to_string(double number) {
    std::array<char, 32> text{};
    return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr};
}

/// For messages. Long values are shortened.
[[gnu::cold]] inline std::string to_string(const Value& value) {
    constexpr std::size_t max_bytes = 32;
    switch (value.sort) {
    case Value::Sort::null: return "null";
    case Value::Sort::boolean: return value.bits != 0 ? "true" : "false";
    case Value::Sort::real: return to_string(value.real());
    case Value::Sort::text: return in_quotes(value.bytes);
    case Value::Sort::bytes:
        return concat({"0x", to_hex(value.bytes.substr(0, max_bytes)), value.bytes.size() > max_bytes ? "..." : ""});
    case Value::Sort::list: return "a list";
    case Value::Sort::map: return "a map";
    case Value::Sort::decimal: return DecimalDigits::of_bytes(value.stored_decimal()).to_string();
    case Value::Sort::integer:
    case Value::Sort::date: break;
    }
    return value.negative ? concat({static_cast<std::int64_t>(value.bits)}) : concat({value.bits});
}

/// A `Value` that owns its bytes.
class OwnedValue {
public:
    OwnedValue() = default;
    OwnedValue(const Value& value) : value_(value), bytes_(value.bytes) { value_.bytes = {}; }

    [[nodiscard]] Value view() const {
        Value value = value_;
        value.bytes = bytes_;
        return value;
    }

private:
    Value value_;
    std::string bytes_;
};

} // namespace hanabox::detail
