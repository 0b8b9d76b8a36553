#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/condition_node.hpp>

#include <algorithm>
#include <string_view>
#include <type_traits>

namespace hanabox::detail {

inline bool is_among(const Vector<OwnedValue>& sorted, const Value& value) {
    const auto* found =
        sorted.size() == 1 ? sorted.begin() : std::ranges::partition_point(sorted, [&](const OwnedValue& one) {
            return sorts_before(one.view(), value);
        });
    return found != sorted.end() && std::is_eq(compare(found->view(), value));
}

/// Whether a single value meets a node that has no children. Its case must be folded if the node ignores that.
inline bool meets(const ConditionNode& node, const Value& value) {
    if (node.op == ConditionNode::Op::is_null) {
        return value.is_null();
    }
    if (node.op == ConditionNode::Op::in || node.op == ConditionNode::Op::has_element) {
        return is_among(node.values, value);
    }
    const Value operand = node.values[0].view();
    if (value.is_null() || operand.is_null()) {
        return false;
    }
    switch (node.op) {
    case ConditionNode::Op::less: return std::is_lt(compare(value, operand));
    case ConditionNode::Op::less_equal: return std::is_lteq(compare(value, operand));
    case ConditionNode::Op::greater: return std::is_gt(compare(value, operand));
    case ConditionNode::Op::greater_equal: return std::is_gteq(compare(value, operand));
    case ConditionNode::Op::sorts_before: return sorts_before(value, operand);
    case ConditionNode::Op::sorts_after: return sorts_before(operand, value);
    case ConditionNode::Op::starts_with: return value.bytes.starts_with(operand.bytes);
    case ConditionNode::Op::ends_with: return value.bytes.ends_with(operand.bytes);
    default: return value.bytes.find(operand.bytes) != std::string_view::npos;
    }
}

} // namespace hanabox::detail
