#pragma once
// Equality with a whole list, tuple, map, variant or embedded value.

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

/// Compares lists by their elements, and those as single values compare.
inline bool are_equal(ValueType type, Cell a, Cell b) {
    if (!type.is_list() || a.null || b.null) {
        return a.null || b.null ? a.null == b.null : std::is_eq(compare(value_in(type, a), value_in(type, b)));
    }
    type = type.element();
    ByteReader left(a.bytes);
    ByteReader right(b.bytes);
    while (!left.done() && !right.done()) {
        if (!are_equal(type, take_element(left, type), take_element(right, type))) {
            return false;
        }
    }
    return left.done() && right.done();
}

/// Shows one cell, which is null unless the object's `V` equals a value or, `in_list`, its list of them has that value.
template <class V, bool in_list>
class EqualityLookup final : public Lookup {
public:
    explicit EqualityLookup(const V& value) : wanted_(cells_of(value)) {}

    [[nodiscard]] Cell cell(CellReader object, std::size_t /*column*/) const override {
        Cells cells;
        if constexpr (in_list) {
            std::array<ByteReader, width_of<V>> lists;
            for (std::size_t i = 0; i < lists.size(); ++i) {
                lists[i] = ByteReader(object(i).bytes);
            }
            while (!lists[0].done()) {
                for (std::size_t i = 0; i < lists.size(); ++i) {
                    cells[i] = take_element(lists[i], Codec<V>::types[i]);
                }
                if (is_wanted(cells)) {
                    return presence_cell;
                }
            }
            return null_cell;
        } else {
            for (std::size_t i = 0; i < cells.size(); ++i) {
                cells[i] = object(i);
            }
            return is_wanted(cells) ? presence_cell : null_cell;
        }
    }

private:
    using Cells = std::array<Cell, width_of<V>>;

    [[nodiscard]] bool is_wanted(Cells cells) const {
        Vector<OwnedCell> sorted;
        // A set that was stored before a schema change is in the order of its old type.
        if constexpr (std::ranges::any_of(Codec<V>::types, &ValueType::set_levels)) {
            CellSource source{.next = cells.data()};
            sorted = cells_of(Codec<V>::read(source));
            std::ranges::transform(sorted, cells.begin(), &OwnedCell::view);
        }
        for (std::size_t i = 0; i < cells.size(); ++i) {
            if (!are_equal(Codec<V>::types[i], cells[i], wanted_[i].view())) {
                return false;
            }
        }
        return true;
    }

    Vector<OwnedCell> wanted_;
};

inline ConditionNode shows_a_cell(std::size_t column, std::shared_ptr<const Lookup> lookup) {
    return wrap({.op = ConditionNode::Op::look_up, .column = column, .lookup = std::move(lookup)},
                negated({.op = ConditionNode::Op::is_null, .type = {.kind = Kind::embedded, .optional_levels = 1}}));
}

/// The `V` at `column` equals `value`. Without a list, that is a condition on each column, which an index can serve.
template <class V>
ConditionNode equals_whole(std::size_t column, const V& value) {
    if constexpr (std::ranges::any_of(Codec<V>::types, &ValueType::is_list)) {
        return shows_a_cell(column, std::make_shared<EqualityLookup<V, false>>(value));
    } else {
        ConditionNode all;
        for (const ValueType* type = Codec<V>::types.data(); OwnedValue & part : column_values<V>(value)) {
            all.adopt({.op = ConditionNode::Op::in, .column = column++, .type = *type++, .values = {std::move(part)}});
        }
        return all;
    }
}

/// The embedded value at `column`, in a list of them, meets `inner`.
inline ConditionNode has_embedded(std::size_t column, std::span<const ValueType> types, ConditionNode inner) {
    ConditionNode outer{.op = ConditionNode::Op::has_embedded, .column = column, .type = types[0]};
    for (const ValueType type : types) {
        outer.element_types.push_back(type.element());
    }
    return wrap(std::move(outer), std::move(inner));
}

} // namespace hanabox::detail
