#pragma once
// Equality with a whole list, tuple, map, variant or embedded value: that of each of its columns.

#include <hanabox/query/operand.hpp>

namespace hanabox::detail {

template <class V>
concept Compound = width_of<V> > 1 || type_of<V>.is_list() || type_of<V>.kind == Kind::embedded;

template <class X, class V>
concept WholeValueOf = Compound<V> && !is_operand<V, X> && std::convertible_to<const X&, V>;

/// One for each column. A list counts as its bytes.
template <class V, class X>
Vector<OwnedValue> column_values(const X& x) {
    Vector<OwnedValue> values;
    if constexpr (WholeValueOf<X, V>) {
        for (const OwnedCell& cell : cells_of<V>(x)) {
            values.push_back(value_in(Codec<V>::types[values.size()], cell.view()));
        }
    } else {
        values = with_operands<V>({}, x).values;
    }
    return values;
}

/// The columns of those types from `column` on have the values, but for the first `skipped`.
inline ConditionNode has_values(std::size_t column, std::span<const ValueType> types, const Vector<OwnedValue>& values,
                                std::size_t skipped = 0) {
    ConditionNode all;
    for (std::size_t i = skipped; i < types.size(); ++i) {
        const ValueType as_bytes{.kind = Kind::bytes, .optional_levels = 1};
        all.adopt({.op = ConditionNode::Op::in,
                   .column = column + i - skipped,
                   .type = types[i].is_list() ? as_bytes : types[i],
                   .values = {values[i]}});
    }
    return all;
}

/// The embedded value at `column`, in a list of them, meets `inner`.
inline ConditionNode has_embedded(std::size_t column, std::span<const ValueType> types, ConditionNode inner) {
    ConditionNode outer{.op = ConditionNode::Op::has_embedded, .column = column, .type = types[0]};
    for (const ValueType type : types) {
        outer.element_types.push_back(type.element());
    }
    return wrap(std::move(outer), std::move(inner));
}

/// The list `V` at `column` has an element that equals `x`.
template <class V, class Element, class X>
ConditionNode has_whole_element(std::size_t column, const X& x) {
    if constexpr (width_of<V> == 1) {
        return {.op = ConditionNode::Op::has_element,
                .column = column,
                .type = type_of<V>,
                .values = column_values<Element>(x)};
    } else {
        static_assert(type_of<V>.depth == 1,
                      "hanabox: contains cannot look for a list of values that have several fields");
        return has_embedded(column, Codec<V>::types,
                            has_values(0, Codec<Element>::types, column_values<Element>(x), 1));
    }
}

} // namespace hanabox::detail
