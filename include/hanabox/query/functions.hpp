// Functions of expressions, and aggregates of groups.
#pragma once

#include <hanabox/query/no_adl.hpp>
#include <hanabox/query/property.hpp>

namespace hanabox {

namespace detail {

template <class Result, class X>
auto function_of(ConditionNode::Op op, const X& x) {
    return computed<OwnerOf<X>, MaybeNull<Result, is_optional<TypeOf<X>>>>(wrap({.op = op}, expression_of(x)));
}

template <class X>
auto part_of_date(ConditionNode::Op op, const X& x) {
    constexpr ValueType type = type_of<TypeOf<X>>;
    static_assert(!type.is_list() &&
                      (is_moment(type) || type.meaning == Meaning::time || type.meaning == Meaning::calendar_day),
                  "hanabox: hb::year, hb::month and hb::day need a date");
    return function_of<int>(op, x);
}

} // namespace detail

namespace detail::no_adl {

// clang-format off
/// The year of a date, in UTC.
template <detail::Expression X> [[nodiscard]] auto year(const X& date) { return detail::part_of_date(detail::ConditionNode::Op::year, date); }
/// The month of a date in UTC, from 1.
template <detail::Expression X> [[nodiscard]] auto month(const X& date) { return detail::part_of_date(detail::ConditionNode::Op::month, date); }
/// The day of the month of a date in UTC, from 1.
template <detail::Expression X> [[nodiscard]] auto day(const X& date) { return detail::part_of_date(detail::ConditionNode::Op::day, date); }
// clang-format on

/// The length of a string in code points, where each byte that is no part of one counts too, or of `hb::Bytes`.
template <detail::Expression X>
[[nodiscard]] auto length(const X& text) {
    constexpr detail::ValueType type = detail::type_of<detail::TypeOf<X>>;
    static_assert(!type.is_list() && (type.kind == detail::Kind::string || type.kind == detail::Kind::bytes),
                  "hanabox: hb::length needs a string or bytes; a list has size()");
    return detail::function_of<std::uint64_t>(detail::ConditionNode::Op::length, text);
}

/// The number of a group's objects. Like the other aggregates, it stands in `select`, and in the `having` and
/// `order_by` after that. They all skip nulls, and have the types that `PropertyQuery` gives.
template <class Any = void>
[[nodiscard]] auto count() {
    return detail::count_of<Any>();
}

/// The number of a group's objects that meet the condition.
template <class T>
[[nodiscard]] auto count(Condition<T> condition) {
    return detail::count_of(std::move(condition));
}

// clang-format off
/// The number of a group's values that are not null.
template <detail::Expression X> [[nodiscard]] auto count(const X& of) { return detail::of_groups<detail::Count>(of); }
/// The number of a group's different values.
template <detail::Expression X> [[nodiscard]] auto count_distinct(const X& of) { return detail::of_groups<detail::CountDistinct<detail::TypeOf<X>>>(of); }
/// The sum of a group's values.
template <detail::Expression X> [[nodiscard]] auto sum(const X& of) { return detail::of_groups<detail::Sum<detail::TypeOf<X>>>(of); }
/// The least of a group's values, or null.
template <detail::Expression X> [[nodiscard]] auto min(const X& of) { return detail::of_groups<detail::Min<detail::TypeOf<X>>>(of); }
/// The greatest of a group's values, or null.
template <detail::Expression X> [[nodiscard]] auto max(const X& of) { return detail::of_groups<detail::Max<detail::TypeOf<X>>>(of); }
/// The mean of a group's values, or null.
template <detail::Expression X> [[nodiscard]] auto average(const X& of) { return detail::of_groups<detail::Average<detail::TypeOf<X>>>(of); }
// clang-format on

} // namespace detail::no_adl

} // namespace hanabox
