#pragma once

#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/query/owner.hpp>

#include <concepts>
#include <utility>

namespace hanabox {

/// A test on objects of `T`. It is a value that owns its operands, and belongs to no store.
template <class T>
class Condition {
public:
    /// Matches every object: the start of a condition built with `&=`.
    Condition() = default;
    /// @private
    explicit Condition(detail::ConditionNode node) : node_(std::move(node)) {}

    /// Matches no object: the start of a condition built with `|=`.
    [[nodiscard]] static Condition none() { return Condition({.op = detail::ConditionNode::Op::any}); }

    /// Requires `other` too, which must be on the same entity. Nesting past 256 levels throws `UsageError`, and leaves
    /// this condition as if moved from.
    template <class Other>
    Condition& operator&=(Condition<Other> other) {
        return join(detail::ConditionNode::Op::all, std::move(other));
    }

    /// Accepts what `other` matches too. It throws as `&=` does.
    template <class Other>
    Condition& operator|=(Condition<Other> other) {
        return join(detail::ConditionNode::Op::any, std::move(other));
    }

    /// Matches what both match.
    template <class Other>
    [[nodiscard]] friend Condition<detail::CommonOwner<T, Other>> operator&&(Condition left, Condition<Other> right) {
        return std::move(Condition<detail::CommonOwner<T, Other>>(std::move(left.node_)) &= std::move(right));
    }

    /// Matches what either matches.
    template <class Other>
    [[nodiscard]] friend Condition<detail::CommonOwner<T, Other>> operator||(Condition left, Condition<Other> right) {
        return std::move(Condition<detail::CommonOwner<T, Other>>(std::move(left.node_)) |= std::move(right));
    }

    /// Matches what `condition` does not.
    [[nodiscard]] friend Condition operator!(Condition condition) {
        return Condition(detail::negated(std::move(condition.node_)));
    }

    /// @private
    friend detail::ConditionNode node_of(Condition condition) { return std::move(condition.node_); }

private:
    template <class Other>
    Condition& join(detail::ConditionNode::Op op, Condition<Other> other) {
        static_assert(detail::go_together<T, Other> && std::same_as<T, detail::CommonOwner<T, Other>>,
                      "hanabox: these conditions are on different entities; reach another "
                      "entity through relation.link(condition)");
        node_ = detail::combine(op, detail::RootCondition(std::move(node_)), node_of(std::move(other)));
        return *this;
    }

    detail::RootCondition node_;
};

} // namespace hanabox
