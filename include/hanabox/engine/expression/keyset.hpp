#pragma once

#include <hanabox/engine/execution/sort_key.hpp>

#include <utility>

namespace hanabox::detail {

/// Says in plain conditions, which indexes serve, where objects lie in one order relative to a given value.
class KeysetTerm {
public:
    KeysetTerm(SortKeyMaker& keys, const Order& order, Cell cell)
        : order_(order), type_(keys.type_of(order).leaf()), value_(keys.ordered_value(order, cell)),
          zero_(keys.ordered_value(order, null_cell)),
          can_be_null_(!order.is_by_column() || keys.type_of(order).is_optional() || is_dynamic(type_.kind) ||
                       type_.kind == Kind::link) {}

    /// The object's value comes after the given one.
    [[nodiscard]] ConditionNode is_later() const {
        const Value value = value_.view();
        const Value zero = zero_.view();
        const bool are_nulls_last = order_.nulls_last || order_.descending;
        if (value.is_null()) {
            return placed(are_nulls_last ? ConditionNode{.op = Op::any} : negated(test(Op::is_null)));
        }
        const bool is_zero_later = order_.descending ? sorts_before(zero, value) : sorts_before(value, zero);
        // Plain comparisons are tested a column at a time, but do not know NaN and mixed types.
        const bool is_plain = !is_real(type_.kind) && !is_dynamic(type_.kind);
        const Op before = is_plain ? Op::less : Op::sorts_before;
        const Op after = is_plain ? Op::greater : Op::sorts_after;
        return placed(
            or_null(test(order_.descending ? before : after, value), zero.is_null() ? are_nulls_last : is_zero_later));
    }

    /// It ties with the given one.
    [[nodiscard]] ConditionNode is_level() const {
        const Value value = value_.view();
        if (value.is_nan()) {
            return placed(combine(Op::all,
                                  test(Op::sorts_after, Value::of_real(std::numeric_limits<double>::infinity())),
                                  test(Op::sorts_before, Value::of_bytes("", Value::Sort::text))));
        }
        return placed(value.is_null() ? test(Op::is_null)
                                      : or_null(test(Op::in, value), std::is_eq(compare(zero_.view(), value))));
    }

private:
    using Op = ConditionNode::Op;

    [[nodiscard]] ConditionNode test(Op op, const Value& operand = {}) const {
        ConditionNode node{.op = op,
                           .column = order_.computed.empty() ? order_.column : 0,
                           .type = type_.as_optional(can_be_null_),
                           .ignore_case = order_.ignore_case && (type_.kind == Kind::string || is_dynamic(type_.kind))};
        if (op != Op::is_null) {
            node.values.push_back(operand);
        }
        return node;
    }

    [[nodiscard]] ConditionNode or_null(ConditionNode node, bool holds_for_null) const {
        return can_be_null_ && holds_for_null ? combine(Op::any, std::move(node), test(Op::is_null)) : node;
    }

    [[nodiscard]] ConditionNode placed(ConditionNode node) const {
        if (!order_.computed.empty()) {
            return wrap(wrap({.op = Op::computed}, order_.computed[0]), std::move(node));
        }
        return order_.lookup ? wrap({.op = Op::look_up, .lookup = order_.lookup}, std::move(node)) : node;
    }

    const Order& order_;
    ValueType type_;
    OwnedValue value_;
    OwnedValue zero_; ///< What null is ordered as.
    bool can_be_null_;
};

/// Holds for the objects after the one with that ID, which has a cell for each of the orders.
inline ConditionNode keyset_condition(const EntitySchema& entity, ResultOrder order, Matcher& matcher, Id id,
                                      CellReader cells) {
    using Op = ConditionNode::Op;
    SortKeyMaker keys(entity, order, matcher);
    ConditionNode later{.op = order.ids_descending ? Op::less : Op::greater,
                        .column = entity.id_column(),
                        .type = {.kind = Kind::id},
                        .values = {Value::of_unsigned(id)}};
    for (std::size_t i = order.orders.size(); i-- > 0;) {
        const KeysetTerm term(keys, order.orders[i], cells(i));
        later = combine(Op::any, term.is_later(), combine(Op::all, term.is_level(), std::move(later)));
    }
    return later;
}

} // namespace hanabox::detail
