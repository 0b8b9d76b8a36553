#pragma once
// A condition without its types: what the planner reads and the matcher runs.

#include <hanabox/codec/value.hpp>
#include <hanabox/core/unicode/case_folding.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/lookup.hpp>

#include <algorithm>
#include <memory>
#include <span>

namespace hanabox::detail {

inline constexpr std::size_t max_condition_depth = 256;

struct ConditionNode {
    enum class Op : std::uint8_t {
        all, ///< True with no children.
        any, ///< False with no children.
        negate,
        is_null,
        in, ///< Equal to one of `values`.
        less,
        less_equal,
        greater,
        greater_equal,
        starts_with,
        ends_with,
        contains,
        has_element,  ///< The list has an element equal to the value.
        has_embedded, ///< The list has an embedded value that matches the child, whose columns count from its fields.
        look_up,      ///< The child holds for what `lookup` shows. The columns of both count from `column`.
        link,         ///< A related object matches the child. `column` is the position of the relation.
    };

    /// Turns the value of an `hb::Param` into the node's operands.
    using Bind = void (*)(ConditionNode& node, const void* value);

    Op op = Op::all;
    std::size_t column = 0;
    ValueType type{};
    bool ignore_case = false;
    /// Sorted, and folded if case is ignored.
    Vector<OwnedValue> values{};
    /// For `has_embedded`: the types of one element's columns.
    Vector<ValueType> element_types{};
    std::shared_ptr<const void> parameter{};
    Bind bind = nullptr;
    std::shared_ptr<const Lookup> lookup{};
    Vector<ConditionNode> children{};
    std::size_t depth = 1;

    [[nodiscard]] bool is_always_true() const { return op == Op::all && children.empty(); }

    /// The operand in the form that `values` holds it in.
    [[nodiscard]] OwnedValue folded(OwnedValue operand) const {
        if (!ignore_case) {
            return operand;
        }
        std::string text;
        return Value::of_bytes(fold_case(operand.view().bytes, text), operand.view().sort);
    }

    void adopt(ConditionNode child) {
        depth = std::max(depth, child.depth + 1);
        if (depth > max_condition_depth) {
            fail<UsageError>({"A condition may be nested ", max_condition_depth,
                              " levels deep. Chains of && or of || count as one level"});
        }
        children.push_back(std::move(child));
    }

    /// Gives every use of the parameter a new value, and says whether there is one.
    bool rebind(const void* identity, const void* value) {
        bool found = parameter.get() == identity;
        if (found) {
            bind(*this, value);
        }
        for (ConditionNode& child : children) {
            found = child.rebind(identity, value) || found;
        }
        return found;
    }

    /// Makes a condition on an embedded value's fields one on the columns that they have in its owner.
    void shift_columns(std::size_t by) {
        if (op != Op::all && op != Op::any && op != Op::negate) {
            column += by;
            return;
        }
        for (ConditionNode& child : children) {
            child.shift_columns(by);
        }
    }
};

/// The conditions that must all hold.
inline std::span<const ConditionNode> terms_of(const ConditionNode& condition) {
    return condition.op == ConditionNode::Op::all ? std::span(condition.children) : std::span(&condition, 1);
}

inline ConditionNode wrap(ConditionNode outer, ConditionNode child) {
    outer.adopt(std::move(child));
    return outer;
}

/// `op` is `all` or `any`. Chains stay flat.
inline ConditionNode combine(ConditionNode::Op op, ConditionNode left, ConditionNode right) {
    ConditionNode joined = left.op == op ? std::move(left) : wrap({.op = op}, std::move(left));
    if (right.op != op) {
        return wrap(std::move(joined), std::move(right));
    }
    for (ConditionNode& child : right.children) {
        joined.adopt(std::move(child));
    }
    return joined;
}

inline ConditionNode negated(ConditionNode node) {
    return node.op == ConditionNode::Op::negate ? std::move(node.children[0])
                                                : wrap({.op = ConditionNode::Op::negate}, std::move(node));
}

} // namespace hanabox::detail
