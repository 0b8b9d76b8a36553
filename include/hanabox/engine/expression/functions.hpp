// What the operators and functions of expressions make of single values.
#pragma once

#include <hanabox/codec/conversion.hpp>
#include <hanabox/core/int128.hpp>
#include <hanabox/core/types.hpp>
#include <hanabox/core/unicode/pattern.hpp>
#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/engine/expression/rows.hpp>
#include <hanabox/values/decimal.hpp>

#include <bit>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace hanabox::detail {

/// Of an integer or a date.
inline Int128 integer_in(const Value& value) {
    return value.negative ? Int128{static_cast<std::int64_t>(value.bits)} : Int128{value.bits};
}

/// Of an integer or a decimal.
inline Decimal decimal_in(const Value& value) {
    if (value.sort != Value::Sort::decimal) {
        return Decimal(DecimalDigits::of_integer(value.bits, value.negative));
    }
    DecimalBytes bytes{};
    value.bytes.copy(bytes.data(), decimal_value_size);
    std::memcpy(&bytes[decimal_value_size], &value.bits, bytes.size() - decimal_value_size);
    return std::bit_cast<Decimal>(bytes);
}

/// Of any number.
inline double real_in(const Value& value) {
    if (value.sort == Value::Sort::real) {
        return value.real();
    }
    if (value.sort == Value::Sort::decimal) [[unlikely]] {
        return decimal_in(value).to_double();
    }
    return value.negative ? static_cast<double>(static_cast<std::int64_t>(value.bits))
                          : static_cast<double>(value.bits);
}

/// Makes up to a given number of cells of one type. Those that the type cannot hold throw `UsageError`.
class CellWriter {
public:
    /// `subject` is for that error.
    CellWriter(ValueType type, std::size_t count, Scratch& scratch, std::string_view subject = "an expression")
        : type_(type), size_(type.fixed_size()), scratch_(scratch), next_(scratch.allocate(count * size_)),
          subject_(subject) {}

    [[nodiscard]] ValueType type() const { return type_; }

    Cell bytes(std::string_view value) {
        if (type_.is_variable()) {
            return scratch_.copy_of({.bytes = value});
        }
        copy_value(next_, value.data(), size_);
        return {.bytes = {std::exchange(next_, next_ + size_), size_}};
    }

    Cell integer(Int128 number) {
        const bool is_unsigned = is_unsigned_integer(type_.kind) || type_.kind == Kind::link;
        const Int128 above = number >> ((8 * size_) - (is_unsigned ? 0 : 1));
        if (above != 0 && (is_unsigned || above != -1)) [[unlikely]] {
            fail_overflow(static_cast<double>(number));
        }
        return bytes(bytes_of(number));
    }

    /// An infinity overflows unless one went into it.
    Cell real(double number, bool may_be_infinite) {
        const bool is_single = type_.kind == Kind::float32;
        if (!may_be_infinite && std::abs(number) > (is_single ? std::numeric_limits<float>::max()
                                                              : std::numeric_limits<double>::max())) [[unlikely]] {
            fail_overflow(number);
        }
        return is_single ? bytes(bytes_of(static_cast<float>(number))) : bytes(bytes_of(number));
    }

    [[noreturn, gnu::cold]] void fail_overflow(double number) const {
        fail<UsageError>(
            {"A value of ", subject_, " overflows: ", to_string(number), " does not fit in ", to_string(type_.leaf())});
    }

private:
    ValueType type_;
    std::size_t size_;
    Scratch& scratch_;
    char* next_;
    std::string_view subject_;
};

/// The same number, or the same time in other ticks.
inline Cell converted(ValueType from, Cell cell, CellWriter& out) {
    const ValueType to = out.type();
    if (cell.null || from.is_list() || from.leaf() == to.leaf()) {
        return cell;
    }
    const Value value = value_in(from, cell);
    if (value.is_null()) {
        return null_cell;
    }
    if (to.kind == Kind::decimal) {
        return out.bytes(bytes_of(decimal_in(value)));
    }
    if (!is_real(to.kind)) {
        return out.integer(integer_in(value) * tick_factor(from, to));
    }
    const Tick coarse = Tick::of(with_ticks(from));
    const Tick fine = Tick::of(to);
    const double factor = to.has_ticks() ? static_cast<double>(coarse.seconds * fine.parts) /
                                               static_cast<double>(fine.seconds * coarse.parts)
                                         : 1;
    return out.real(real_in(value) * factor, !std::isfinite(real_in(value)));
}

/// `op` is from `add` to `multiply`.
template <class Number>
Number calculated(ConditionNode::Op op, const Number& a, const Number& b) {
    if (op == ConditionNode::Op::multiply) {
        return a * b;
    }
    return op == ConditionNode::Op::add ? a + b : a - b;
}

inline Cell calculate_integers(ConditionNode::Op op, Int128 a, Int128 b, CellWriter& out) {
    if (op >= ConditionNode::Op::divide) {
        return b == 0 ? null_cell : out.integer(op == ConditionNode::Op::divide ? a / b : a % b);
    }
    const auto is_wide = [](Int128 number) { return (number >> 63U) > 0; };
    if (op == ConditionNode::Op::multiply && is_wide(a) && is_wide(b)) [[unlikely]] { // Not even 128 bits may hold it.
        out.fail_overflow(static_cast<double>(a) * static_cast<double>(b));
    }
    return out.integer(calculated(op, a, b));
}

/// `op` is from `add` to `remainder`. The writer's type says in which numbers.
inline Cell calculate(ConditionNode::Op op, const Value& a, const Value& b, CellWriter& out) {
    const Kind kind = out.type().kind;
    if (a.is_null() || b.is_null()) {
        return null_cell;
    }
    if (is_real(kind)) {
        const double x = real_in(a);
        const double y = real_in(b);
        if (op == ConditionNode::Op::divide && y == 0) {
            return null_cell;
        }
        return out.real(op == ConditionNode::Op::divide ? x / y : calculated(op, x, y),
                        !std::isfinite(x) || !std::isfinite(y));
    }
    if (kind == Kind::decimal) {
        return out.bytes(bytes_of(calculated(op, decimal_in(a), decimal_in(b))));
    }
    return kind == Kind::string ? out.bytes(concat({a.bytes, b.bytes}))
                                : calculate_integers(op, integer_in(a), integer_in(b), out);
}

/// In UTC. Throws `UsageError` beyond the years that `std::chrono::year` has.
inline std::chrono::year_month_day calendar_day_of(ValueType type, const Value& value) {
    using namespace std::chrono;
    if (type.meaning == Meaning::calendar_day) {
        return unpack_calendar_day(static_cast<std::int32_t>(value.bits));
    }
    const Tick tick = Tick::of(type);
    const std::int64_t parts_in_a_day = tick.parts * 86'400;
    const double roughly = real_in(value) * static_cast<double>(tick.seconds) / static_cast<double>(parts_in_a_day);
    if (!(roughly >= sys_days(year::min() / 1 / 1).time_since_epoch().count() &&
          roughly < sys_days(year::max() / 12 / 31).time_since_epoch().count())) {
        fail<UsageError>({"A value of an expression overflows: the time ", to_string(value),
                          " lies outside the years -32767 to 32767"});
    }
    if (value.sort == Value::Sort::real) {
        return sys_days(days(static_cast<days::rep>(std::floor(roughly))));
    }
    const Int128 parts = integer_in(value) * tick.seconds;
    return sys_days(days(static_cast<days::rep>((parts - (parts < 0 ? parts_in_a_day - 1 : 0)) / parts_in_a_day)));
}

inline std::size_t length_of(ValueType type, std::string_view bytes) {
    std::size_t length = 0;
    if (type.is_list()) {
        const ValueType element = type.element();
        for (ByteReader elements(bytes); !elements.done(); ++length) {
            take_element(elements, element);
        }
        return length;
    }
    for (; type.kind == Kind::string && !bytes.empty(); ++length) {
        PatternParts::take_character(bytes, false);
    }
    return length + bytes.size();
}

/// For a node with one child, from `convert` to `length`.
inline Cell apply_function(const ExpressionNode& node, Cell cell, CellWriter& out) {
    const ValueType from = node.children[0].type;
    if (cell.null || node.op == ConditionNode::Op::convert) {
        return converted(from, cell, out);
    }
    if (node.op == ConditionNode::Op::length) {
        return out.integer(length_of(from, cell.bytes));
    }
    const std::chrono::year_month_day date = calendar_day_of(from, value_of(from.kind, cell));
    if (node.op == ConditionNode::Op::year) {
        return out.integer(int{date.year()});
    }
    return out.integer(node.op == ConditionNode::Op::month ? unsigned{date.month()} : unsigned{date.day()});
}

} // namespace hanabox::detail
