// Arithmetic on expressions, and comparisons of one with another. Null in gives null out.
#pragma once

#include <hanabox/query/property.hpp>

namespace hanabox {

namespace detail {

/// The type of `a op b`, or `void`.
template <ConditionNode::Op op, class A, class B>
constexpr auto result_tag() {
    using Op = ConditionNode::Op;
    if constexpr (Integer<A> && Integer<B>) {
        return std::type_identity<std::int64_t>{};
    } else if constexpr (op != Op::remainder && ((Number<A> && Number<B>) || (Exact<A> && Exact<B>))) {
        return std::conditional<Exact<A> && Exact<B> && op != Op::divide, Decimal, double>{};
    } else if constexpr (op == Op::add && std::same_as<A, std::string> && std::same_as<B, A>) {
        return std::type_identity<A>{};
    } else if constexpr (op == Op::add && Timed<A> && Timed<B> && (Span<A> || Span<B>)) {
        return std::type_identity<decltype(A() + B())>{};
    } else if constexpr (op == Op::subtract && Timed<A> && Timed<B> && (Moment<A> || Span<B>)) {
        return std::type_identity<decltype(A() - B())>{};
    } else if constexpr (op == Op::multiply && ((Span<A> && Number<B>) || (Number<A> && Span<B>))) {
        return std::type_identity<decltype(A() * B())>{};
    } else if constexpr (op == Op::divide && Span<A> && (Number<B> || Span<B>)) {
        return std::type_identity<decltype(A() / B())>{};
    } else {
        return std::type_identity<void>{};
    }
}

/// `A` in ticks that it has in common with `B`, if both have ticks.
template <class A, class B>
constexpr auto common_ticks_tag() {
    if constexpr (!Timed<A> || !Timed<B>) {
        return std::type_identity<A>{};
    } else {
        using Ticks = std::common_type_t<decltype(A() - A()), decltype(B() - B())>;
        return std::conditional<Moment<A>, std::chrono::sys_time<Ticks>, Ticks>{};
    }
}

template <ConditionNode::Op op, class A, class B>
auto arithmetic([[maybe_unused]] const A& a, [[maybe_unused]] const B& b) {
    using Result = typename decltype(result_tag<op, PlainOf<A>, PlainOf<B>>())::type;
    using Owner = CommonOwner<OwnerOf<A>, OwnerOf<B>>;
    constexpr bool are_together = go_together<OwnerOf<A>, OwnerOf<B>>;
    static_assert(are_together, "hanabox: these fields belong to different entities; reach one through to_one[field]");
    static_assert(!are_together || !std::is_void_v<Result>,
                  "hanabox: arithmetic needs numbers, dates or durations that go together; an hb::Decimal goes with "
                  "integers and decimals, and + also joins strings");
    if constexpr (std::is_void_v<Result>) {
        return Property<Owner, double, ComputedAt>({});
    } else {
        using Left = typename decltype(common_ticks_tag<PlainOf<A>, PlainOf<B>>())::type;
        using Right = typename decltype(common_ticks_tag<PlainOf<B>, PlainOf<A>>())::type;
        constexpr bool can_be_null =
            op >= ConditionNode::Op::divide || is_optional<TypeOf<A>> || is_optional<TypeOf<B>>;
        return computed<Owner, MaybeNull<Result, can_be_null>>(
            wrap(wrap({.op = op}, expression_as<Left>(a)), expression_as<Right>(b)));
    }
}

template <class A, class B>
concept WithExpression = Expression<A> || Expression<B>;

template <class A, class B>
auto compared(ConditionNode::Op op, const A& a, const B& b) {
    return compared<PlainOf<A>>({.op = op}, a, b);
}

} // namespace detail

// clang-format off
/// Adds numbers, dates and durations, or joins strings. In all arithmetic, integers give a `std::int64_t`, and with a
/// real a `double`. Null gives null, and a result that does not fit throws `UsageError` when the query runs.
template <class A, detail::WithExpression<A> B> [[nodiscard]] auto operator+(const A& a, const B& b) { return detail::arithmetic<detail::ConditionNode::Op::add>(a, b); }
/// Subtracts, under the rules of `+`.
template <class A, detail::WithExpression<A> B> [[nodiscard]] auto operator-(const A& a, const B& b) { return detail::arithmetic<detail::ConditionNode::Op::subtract>(a, b); }
/// Multiplies, under the rules of `+`.
template <class A, detail::WithExpression<A> B> [[nodiscard]] auto operator*(const A& a, const B& b) { return detail::arithmetic<detail::ConditionNode::Op::multiply>(a, b); }
/// Divides. Integers drop the fraction, and dividing by zero gives null.
template <class A, detail::WithExpression<A> B> [[nodiscard]] auto operator/(const A& a, const B& b) { return detail::arithmetic<detail::ConditionNode::Op::divide>(a, b); }
/// The remainder of dividing integers, or null for a division by zero.
template <class A, detail::WithExpression<A> B> [[nodiscard]] auto operator%(const A& a, const B& b) { return detail::arithmetic<detail::ConditionNode::Op::remainder>(a, b); }
/// Changes the sign.
template <detail::Expression A> [[nodiscard]] auto operator-(const A& a) { return a * -1; }

/// True where two expressions are equal, or both null.
template <detail::Expression A, detail::Expression B> [[nodiscard]] auto operator==(const A& a, const B& b) { return detail::compared(detail::ConditionNode::Op::in, a, b); }
/// The opposite of `==`.
template <detail::Expression A, detail::Expression B> [[nodiscard]] auto operator!=(const A& a, const B& b) { return !(a == b); }
/// True where `a` is below `b`, and neither is null.
template <detail::Expression A, detail::Expression B> [[nodiscard]] auto operator<(const A& a, const B& b) { return detail::compared(detail::ConditionNode::Op::less, a, b); }
/// True where `a` is at most `b`, and neither is null.
template <detail::Expression A, detail::Expression B> [[nodiscard]] auto operator<=(const A& a, const B& b) { return detail::compared(detail::ConditionNode::Op::less_equal, a, b); }
/// True where `a` is above `b`, and neither is null.
template <detail::Expression A, detail::Expression B> [[nodiscard]] auto operator>(const A& a, const B& b) { return b < a; }
/// True where `a` is at least `b`, and neither is null.
template <detail::Expression A, detail::Expression B> [[nodiscard]] auto operator>=(const A& a, const B& b) { return b <= a; }
// clang-format on

} // namespace hanabox
