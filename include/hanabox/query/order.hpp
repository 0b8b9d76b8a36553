#pragma once

#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/query/property.hpp>

namespace hanabox::detail {

inline void apply_flag(Order& order, Direction direction) {
    order.descending = direction == descending;
}

inline void apply_flag(Order& order, Case letters) {
    order.ignore_case = letters == ignore_case;
}

inline void apply_flag(Order& order, Nulls nulls) {
    order.nulls_last = nulls == nulls_last;
    order.nulls_as_zero = nulls == nulls_as_zero;
}

template <class Flag>
concept OrderFlag = requires(Order& order, Flag flag) { apply_flag(order, flag); };

/// Checks that a query on `T` can use what is about `Owner`.
template <class T, class Owner, bool has_groups = false>
constexpr void require_own() {
    static_assert(go_together<T, Owner>, "hanabox: this field belongs to another entity than the query");
    static_assert(
        has_groups || !is_group<Owner>,
        "hanabox: an aggregate such as hb::count() belongs in select, or in the having and order_by after that");
}

/// An order of groups is always computed.
template <class T, bool has_groups, class Owner, class V, class Place>
Order order_of(const Property<Owner, V, Place>& field, auto... flags) {
    require_own<T, Owner, has_groups>();
    static_assert(Ordered<V>, "hanabox: order_by needs a field with a single value, not a list");
    Order order;
    if constexpr (has_groups || is_computed<Place>) {
        order.computed.push_back(expression_of(field));
    } else {
        order.column = place_of(field).column;
        order.lookup = place_of(field).lookup();
    }
    (apply_flag(order, flags), ...);
    return order;
}

} // namespace hanabox::detail
