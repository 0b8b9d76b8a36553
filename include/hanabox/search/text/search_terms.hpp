// Which parts of a condition count for relevance.
#pragma once

#include <hanabox/engine/api/condition_node.hpp>

#include <algorithm>

namespace hanabox::detail {

inline bool is_text_search(const ConditionNode& node) {
    return node.is_search && node.op == ConditionNode::Op::look_up;
}

/// A query keeps the search of its `fuse` among its terms, where parameters and observers find it.
inline bool is_fused_search(const ConditionNode& term) {
    return term.is_search && term.op == ConditionNode::Op::any;
}

/// Such a term. It holds for any object.
inline ConditionNode fused_search(ConditionNode search) {
    return wrap(wrap({.op = ConditionNode::Op::any, .is_search = true}, {}), std::move(search));
}

/// Whether it consists of searches of the entity's own fields, which `&&` and `||` may join.
inline bool is_only_searches(const ConditionNode& node) {
    const bool is_chain = node.op == ConditionNode::Op::all || node.op == ConditionNode::Op::any;
    return is_text_search(node) ||
           (is_chain && !node.children.empty() && std::ranges::all_of(node.children, is_only_searches));
}

/// Whether it has a search that is reached through `&&`, `||` and links alone.
inline bool has_scored_search(const ConditionNode& node) {
    using Op = ConditionNode::Op;
    const bool leads_on = node.op == Op::all || node.op == Op::any || node.op == Op::link || node.op == Op::follow;
    return is_text_search(node) || (leads_on && std::ranges::any_of(node.children, has_scored_search));
}

} // namespace hanabox::detail
