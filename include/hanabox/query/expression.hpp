// The operands of expressions, which are properties and constants, and which of their types go together.
#pragma once

#include <hanabox/engine/api/query_calls.hpp>
#include <hanabox/query/aggregate.hpp>
#include <hanabox/query/condition.hpp>
#include <hanabox/query/place.hpp>

namespace hanabox {

template <class T, class V, class Place = detail::ColumnAt>
class Property;

namespace detail {

template <class X>
concept Expression = requires { typename X::hanabox_owner; };

template <class X>
concept Constant = !Expression<X>;

/// What an operand is about, and the type of its value.
template <class X>
struct Term {
    using Owner = void;
    using Type = std::conditional_t<Text<X>, std::string, X>;
};

template <class X>
struct Term<Param<X>> : Term<X> {};

template <Expression X>
struct Term<X> {
    using Owner = typename X::hanabox_owner;
    using Type = typename X::hanabox_field;
};

template <class X>
using OwnerOf = typename Term<X>::Owner;
template <class X>
using TypeOf = typename Term<X>::Type;
template <class X>
using PlainOf = WithoutOptional<TypeOf<X>>;

/// `V`, or an optional of it if it has to be null and cannot.
template <class V, bool can_be_null = true>
using MaybeNull = std::conditional_t<can_be_null && !Nullable<V>, std::optional<V>, V>;

/// One column of a constant `V`.
template <class V, class X>
void give_constant(ExpressionNode& node, const X& x) {
    const OwnedCell cell = cells_of<V>(x)[node.column];
    node.values = {cell.null ? Value{} : Value::of_bytes(cell.bytes, Value::Sort::bytes)};
}

template <class V, std::same_as<std::string_view> X>
void give_constant(ExpressionNode& node, const X& text) {
    give_constant<V>(node, std::string(text));
}

template <class V, class X>
void give_constant(ExpressionNode& node, const Param<X>& param) {
    node.parameter = InternalAccess::content(param);
    node.bind = [](ConditionNode& bound, const void* value) { give_constant<V>(bound, *static_cast<const X*>(value)); };
    node.bind(node, node.parameter.get());
}

/// One of the columns of the operand's value. A constant is made a `V` first.
template <class X, class V = TypeOf<X>>
ExpressionNode expression_of(const X& x, std::size_t column = 0) {
    require_query_calls<X>();
    ExpressionNode node{.op = ConditionNode::Op::constant, .column = column, .type = Codec<V>::types[column]};
    if constexpr (Expression<X>) {
        node = ComputedAt::of(place_of(x)).expression(node.type, column);
    } else {
        give_constant<V>(node, x);
    }
    node.make_evaluator = make_evaluator;
    return node;
}

/// Adds all of them.
template <Expression X>
void add_columns(Vector<ExpressionNode>& columns, const X& x) {
    for (std::size_t column = 0; column < width_of<TypeOf<X>>; ++column) {
        columns.push_back(expression_of(x, column));
    }
}

template <class Owner, class V>
Property<Owner, V, ComputedAt> computed(ExpressionNode node) {
    node.type = type_of<V>;
    return Property<Owner, V, ComputedAt>({.value = {std::move(node)}});
}

/// The operand's value as a `V`.
template <class V, class X>
ExpressionNode expression_as(const X& x) {
    if constexpr (std::same_as<V, PlainOf<X>>) {
        return expression_of(x);
    } else {
        return wrap({.op = ConditionNode::Op::convert, .type = type_of<V>}, expression_of(x));
    }
}

template <class Aggregate>
ExpressionNode aggregate_of(Vector<ExpressionNode> operand) {
    ExpressionNode node{.op = Aggregate::op, .type = type_of<ResultOf<Aggregate>>, .make_evaluator = make_evaluator};
    return operand.empty() ? node : wrap(std::move(node), std::move(operand[0]));
}

template <class Aggregate, class X>
auto of_groups(const X& x) {
    static_assert(!is_group<OwnerOf<X>>, "hanabox: an aggregate cannot be inside another");
    return computed<Groups<EntityOf<OwnerOf<X>>>, ResultOf<Aggregate>>(aggregate_of<Aggregate>({expression_of(x)}));
}

/// The number of all of a group's objects, of those that meet a condition, or of those that have a value.
template <class Any = void>
auto count_of() {
    require_query_calls<Any>();
    return computed<Groups<Any>, std::uint64_t>(aggregate_of<Count>({}));
}

template <class T>
auto count_of(Condition<T> condition) {
    return of_groups<Count>(
        computed<T, std::optional<bool>>(wrap({.op = ConditionNode::Op::when}, node_of(std::move(condition)))));
}

auto count_of(const Expression auto& value) {
    return of_groups<Count>(value);
}

template <class V>
concept Number = (Integer<V> || std::floating_point<V>) && Codec<V>::supported;

template <class V>
concept Exact = Integer<V> || std::same_as<V, Decimal>;

template <class V>
concept Timed = (Moment<V> || Span<V>) && !Converted<V>;

/// Whether `A` is a to-one or a typed ID, and `B` can be the ID of the same entity.
template <class A, class B>
inline constexpr bool is_id_for = false;
template <class T, class B>
inline constexpr bool is_id_for<EntityId<T>, B> = Integer<B>;
template <class T, class B>
inline constexpr bool is_id_for<ToOne<T>, B> = Integer<B> || std::same_as<B, EntityId<T>>;

/// A type that has the values of both, or `void`.
template <class A, class B>
constexpr auto common_tag() {
    if constexpr (!Codec<B>::supported || !Ordered<A>) {
        return std::type_identity<void>{};
    } else if constexpr (std::same_as<A, B> || is_id_for<A, B>) {
        return std::type_identity<A>{};
    } else if constexpr (is_id_for<B, A>) {
        return std::type_identity<B>{};
    } else if constexpr (Number<A> && Number<B>) {
        return std::conditional<Integer<A> && Integer<B>, std::int64_t, double>{};
    } else if constexpr (Exact<A> && Exact<B>) {
        return std::type_identity<Decimal>{};
    } else if constexpr (Timed<A> && Timed<B> && Moment<A> == Moment<B>) {
        return std::common_type<A, B>{};
    } else {
        return std::type_identity<void>{};
    }
}

template <class A, class B>
using Common = typename decltype(common_tag<A, B>())::type;

/// `test` holds for the value of `a`, with that of `b` as its operand. `V` is what it compares of `a`.
template <class V, Expression A, Expression B>
auto compared(ConditionNode test, const A& a, [[maybe_unused]] const B& b) {
    using Both = Common<V, PlainOf<B>>;
    constexpr bool is_any =
        Ordered<V> && Ordered<PlainOf<B>> && (is_dynamic(type_of<V>.kind) || is_dynamic(type_of<PlainOf<B>>.kind));
    constexpr bool are_together = go_together<OwnerOf<A>, OwnerOf<B>>;
    static_assert(are_together, "hanabox: these fields belong to different entities; reach one through to_one[field]");
    static_assert(!are_together || is_any || !std::is_void_v<Both>,
                  "hanabox: these two have types that cannot be compared");
    ConditionNode node{.op = ConditionNode::Op::computed};
    if constexpr (are_together) {
        constexpr bool converts = std::same_as<V, PlainOf<A>> && (Timed<Both> || std::same_as<Both, Decimal>);
        node.adopt(expression_as<std::conditional_t<converts, Both, PlainOf<A>>>(a));
        test.column = 0;
        test.type = node.children[0].type;
        node.adopt(std::move(test));
        node.adopt(expression_as<std::conditional_t<converts, Both, PlainOf<B>>>(b));
    }
    return Condition<CommonOwner<OwnerOf<A>, OwnerOf<B>>>(std::move(node));
}

/// Gives the node a pattern, or a parameter that is one. See `set_pattern`.
template <bool hint, class X>
ConditionNode with_pattern(ConditionNode node, const X& pattern, PatternSyntax syntax) {
    require_query_calls<X>();
    node.syntax = syntax;
    if constexpr (Text<X>) {
        set_pattern(node, pattern, hint);
    } else {
        node.parameter = InternalAccess::content(pattern);
        node.bind = [](ConditionNode& bound, const void* value) {
            set_pattern(bound, *static_cast<decltype(InternalAccess::content(pattern).get())>(value), hint);
        };
        node.bind(node, node.parameter.get());
    }
    return node;
}

} // namespace detail

} // namespace hanabox
