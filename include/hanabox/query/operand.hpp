#pragma once
// Which C++ values a field of type `V` can be compared with, and the `Value` that each stands for.

#include <hanabox/core/int128.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/entity/declaration_checks.hpp>
#include <hanabox/query/param.hpp>

#include <algorithm>
#include <cmath>
#include <ranges>

namespace hanabox::detail {

template <class V>
inline constexpr ValueType type_of = Codec<V>::types[0];

template <class V>
concept Nullable = type_of<V>.is_optional() ||
                   (!type_of<V>.is_list() && (is_dynamic(type_of<V>.kind) || type_of<V>.kind == Kind::link));

template <class X>
concept Null = std::same_as<X, std::nullopt_t> || std::same_as<X, std::nullptr_t>;

template <class X>
concept Text = std::convertible_to<const X&, std::string_view> && !Null<X>;

template <class X>
concept ByteRange = std::ranges::contiguous_range<const X> && std::same_as<std::ranges::range_value_t<X>, std::uint8_t>;

template <class X>
concept Moment = std::same_as<X, std::chrono::sys_time<typename X::duration>>;

template <class X>
concept Span = std::same_as<X, std::chrono::duration<typename X::rep, typename X::period>>;

/// Whether an operand is made into a `V`, and stands for what that is stored as.
template <class V>
concept TakesOwnValues =
    Converted<V> || std::is_enum_v<V> || std::same_as<V, Uuid> || Path<V> || std::same_as<V, std::u8string> ||
    is_dynamic(type_of<V>.kind) || type_of<V>.kind == Kind::decimal || type_of<V>.meaning == Meaning::calendar_day;

template <Integer Number>
Value value_of_integer(Number number) {
    if constexpr (is_signed_integer(kind_of_integer<Number>())) {
        return Value::of_signed(static_cast<std::make_signed_t<Number>>(number));
    } else {
        return Value::of_unsigned(number);
    }
}

/// A real, as what it is among the integers.
template <std::floating_point Real>
Value among_integers(Real real) {
    if (!(real >= -0x1p63F)) {
        return Value::of_real(static_cast<double>(real));
    }
    const Real whole = std::floor(real);
    Value value = whole < 0 ? Value::of_signed(static_cast<std::int64_t>(whole))
                            : Value::of_unsigned(whole < 0x1p64F ? static_cast<std::uint64_t>(whole) : UINT64_MAX);
    value.between_ticks = whole != real || whole >= 0x1p64F;
    return value;
}

/// The same for a fraction. One below all integers stays a real here too.
inline Value among_integers(Int128 numerator, std::int64_t denominator) {
    const Int128 whole = (numerator - (numerator < 0 ? denominator - 1 : 0)) / denominator;
    if (whole < INT64_MIN) {
        return Value::of_real(static_cast<double>(whole));
    }
    const auto bits = whole > UINT64_MAX ? UINT64_MAX : static_cast<std::uint64_t>(whole);
    return {.sort = Value::Sort::integer,
            .negative = (whole < 0),
            .between_ticks = whole > UINT64_MAX || whole * denominator != numerator,
            .bits = bits};
}

/// A time that the field's ticks cannot tell exactly still compares exactly. `Field` is a duration.
template <class Field, Span X>
Value value_of_span(X span, Value::Sort sort) {
    if constexpr (std::floating_point<typename Field::rep>) {
        return Value::of_real(std::chrono::duration<double, typename Field::period>(span).count());
    } else {
        Value value;
        if constexpr (std::floating_point<typename X::rep>) {
            value = among_integers(std::chrono::duration<typename X::rep, typename Field::period>(span).count());
        } else {
            using Ratio = std::ratio_divide<typename X::period, typename Field::period>;
            value = among_integers(Int128{span.count()} * Ratio::num, Ratio::den);
        }
        if (value.sort == Value::Sort::real || (value.negative && std::same_as<typename Field::rep, std::uint64_t>)) {
            fail<UsageError>({"A condition has a date or a duration that is earlier than any that its field can hold"});
        }
        value.sort = sort;
        return value;
    }
}

/// What `operand` gives for a value of the wrong type.
struct NoOperand {};

template <class V>
struct OperandsOf {
    template <class X>
    static auto make(const X& x) {
        if constexpr (!Converted<V> && type_of<V> == ValueType{.kind = Kind::string} && Text<X>) {
            return Value::of_bytes(x, Value::Sort::text);
        } else if constexpr (TakesOwnValues<V>) {
            return as_stored(x);
        } else if constexpr (std::same_as<V, bool> && std::same_as<X, bool>) {
            return Value::of_unsigned(x ? 1 : 0, Value::Sort::boolean);
        } else if constexpr (Integer<V> && Integer<X>) {
            return value_of_integer(x);
        } else if constexpr (Integer<V> && std::floating_point<X>) {
            return among_integers(static_cast<double>(x));
        } else if constexpr (Integer<V> && can_be_id<V> && can_be_id<X>) {
            return Value::of_unsigned(x.value);
        } else if constexpr (std::floating_point<V> && (Integer<X> || std::floating_point<X>)) {
            return Value::of_real(static_cast<double>(x));
        } else if constexpr (Moment<V> && Moment<X>) {
            return value_of_span<typename V::duration>(
                x.time_since_epoch(), type_of<V>.has_ticks() ? Value::Sort::integer : Value::Sort::date);
        } else if constexpr (Span<V> && Span<X>) {
            return value_of_span<V>(x, Value::Sort::integer);
        } else if constexpr (ByteRange<V> && ByteRange<X>) {
            return Value::of_bytes({reinterpret_cast<const char*>(std::ranges::data(x)), std::ranges::size(x)},
                                   Value::Sort::bytes);
        } else {
            return NoOperand{};
        }
    }

private:
    template <class X>
    static auto as_stored(const X& x) {
        if constexpr (std::convertible_to<const X&, V> && width_of<V> == 1 && !type_of<V>.is_list()) {
            return OwnedValue(value_of(type_of<V>.kind, cells_of<V>(x)[0].view()));
        } else {
            return NoOperand{};
        }
    }
};

template <class V>
    requires(!Converted<V> && type_of<V>.is_optional())
struct OperandsOf<V> : OperandsOf<typename Codec<V>::Inner> {};

template <class T>
struct OperandsOf<EntityId<T>> {
    template <class X>
    static auto make(const X& x) {
        if constexpr (Integer<X> || std::same_as<X, EntityId<T>>) {
            return OperandsOf<Id>::make(x);
        } else {
            return NoOperand{};
        }
    }
};

/// ID 0 is no target, as null is.
template <class T>
struct OperandsOf<ToOne<T>> {
    template <class X>
    static auto make(const X& x) {
        if constexpr (Integer<X> || std::same_as<X, EntityId<T>>) {
            return x == X{} ? Value{} : OperandsOf<Id>::make(x);
        } else {
            return NoOperand{};
        }
    }
};

template <class V, class X>
inline constexpr bool is_operand =
    Null<X> ? Nullable<V> : !std::same_as<decltype(OperandsOf<V>::make(std::declval<const X&>())), NoOperand>;
template <class V, class X>
inline constexpr bool is_operand<V, std::optional<X>> = is_operand<V, X>;
template <class V, class X>
inline constexpr bool is_operand<V, Param<X>> = is_operand<V, X>;

template <class V, class X>
inline constexpr bool is_operand_list = false;
template <class V, std::ranges::input_range X>
inline constexpr bool is_operand_list<V, X> = is_operand<V, std::ranges::range_value_t<X>>;
template <class V, class X>
inline constexpr bool is_operand_list<V, Param<X>> = is_operand_list<V, X>;

template <class V, class X>
OwnedValue operand(const X& x) {
    if constexpr (Null<X>) {
        return {};
    } else if constexpr (is_optional<X>) {
        return x ? operand<V>(*x) : OwnedValue();
    } else if constexpr (std::is_pointer_v<X>) {
        return x != nullptr ? OwnedValue(OperandsOf<V>::make(x)) : OwnedValue();
    } else {
        return OperandsOf<V>::make(x);
    }
}

/// A template, so that a file without `in` does not compile the sort.
template <class Values>
void sort_operands(Values& values) {
    std::ranges::sort(values,
                      [](const OwnedValue& a, const OwnedValue& b) { return sorts_before(a.view(), b.view()); });
}

enum class Arity : std::uint8_t { one, many };

template <class V, Arity arity, class X>
void give_operands(ConditionNode& node, const X& x) {
    Vector<OwnedValue> values; // If an operand is refused, the node keeps its own.
    if constexpr (arity == Arity::one) {
        values.push_back(node.folded(operand<V>(x)));
    } else {
        for (const std::ranges::range_value_t<X>& each : x) {
            values.push_back(node.folded(operand<V>(each)));
        }
        sort_operands(values);
    }
    node.values = std::move(values);
}

template <class V, Arity arity, class X>
void give_operands(ConditionNode& node, const Param<X>& param) {
    node.parameter = InternalAccess::content(param);
    node.bind = [](ConditionNode& bound, const void* value) {
        give_operands<V, arity>(bound, *static_cast<const X*>(value));
    };
    node.bind(node, node.parameter.get());
}

/// The node with `x` as its operands. Every comparison passes here, so a wrong type always gives this one message.
template <class V, Arity arity = Arity::one, class X>
ConditionNode with_operands(ConditionNode node, [[maybe_unused]] const X& x) {
    constexpr bool fits = arity == Arity::one ? is_operand<V, X> : is_operand_list<V, X>;
    static_assert(fits, "hanabox: this field cannot be compared with a value of that type");
    if constexpr (fits) {
        give_operands<V, arity>(node, x);
    }
    return node;
}

} // namespace hanabox::detail
