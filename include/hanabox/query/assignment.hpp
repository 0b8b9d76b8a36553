#pragma once

#include <hanabox/query/no_adl.hpp>
#include <hanabox/query/property.hpp>

namespace hanabox {

/// A new value for a field of `T`, for `Query::update`. `hb::set` makes it.
template <class T>
class Assignment {
public:
    /// @private
    explicit Assignment(detail::Vector<detail::AssignmentSpec> columns) : content_(std::move(columns)) {}

private:
    friend struct detail::InternalAccess;

    detail::Vector<detail::AssignmentSpec> content_;
};

namespace detail {

/// Whether the engine turns a `From` into a `To`, where it fits. Only a real is rounded.
template <class From, class To>
concept Converts =
    (Exact<To> && Integer<From>) || (std::floating_point<To> && (Number<From> || Exact<From>)) || is_id_for<To, From> ||
    is_id_for<From, To> || (Timed<From> && Timed<To> && std::convertible_to<From, To>);

} // namespace detail

namespace detail::no_adl {

/// A new value for a field, for `Query::update`. `value` is a constant, an `hb::Param`, or an expression on the object
/// as it was. Throws `UsageError` for the ID, and for a field inside an optional, a list or a variant.
template <detail::Expression Field, class X = detail::ReadAs<detail::TypeOf<Field>>>
[[nodiscard]] Assignment<detail::OwnerOf<Field>> set(const Field& field, [[maybe_unused]] const X& value) {
    using T = OwnerOf<Field>;
    using V = ReadAs<TypeOf<Field>>;
    constexpr bool is_field = std::same_as<decltype(place_of(field)), const ColumnAt&>;
    constexpr bool is_same = std::same_as<PlainOf<X>, PlainOf<Field>>;
    constexpr bool converts = !is_same && Converts<PlainOf<X>, PlainOf<Field>>;
    constexpr bool is_made = Constant<X> && !converts && (is_same || !Number<PlainOf<Field>> || Null<X>) &&
                             std::convertible_to<TypeOf<X>, V>;
    constexpr bool fits = is_made || (Codec<TypeOf<X>>::supported && (is_same || converts));
    static_assert(is_field, "hanabox: hb::set needs a field of the entity itself, not an expression or an element");
    static_assert(fits, "hanabox: hb::set cannot give this field a value of that type");
    static_assert(go_together<T, OwnerOf<X>> && !is_group<OwnerOf<X>>,
                  "hanabox: hb::set needs a value of the field's own entity");
    Vector<AssignmentSpec> columns;
    if constexpr (is_field && fits) {
        require_settable<T>(place_of(field).column);
        for (std::size_t i = 0; i < width_of<V>; ++i) {
            ExpressionNode node = expression_of<X, std::conditional_t<is_made, V, TypeOf<X>>>(value, i);
            if constexpr (!is_made) { // The engine takes a bare constant as it is.
                const ValueType type = node.type;
                node = wrap({.op = ConditionNode::Op::convert, .type = type}, std::move(node));
            }
            columns.push_back({.column = place_of(field).column + i, .value = std::move(node)});
        }
    }
    return Assignment<T>(std::move(columns));
}

} // namespace detail::no_adl

} // namespace hanabox
