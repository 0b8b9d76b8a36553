#pragma once
// A condition or an expression without its types: what the planner reads, and the matcher and the evaluator run.

#include <hanabox/codec/record.hpp>
#include <hanabox/codec/value.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/lookup.hpp>

#include <algorithm>
#include <memory>
#include <span>

namespace hanabox::detail {

/// `fold_case`, for headers that do without its table. condition_definitions.hpp has the body.
std::string_view fold_operand(std::string_view text, std::string& out);

inline constexpr std::size_t max_condition_depth = 256;

class Evaluator;
class Matcher;
struct TransactionContext;
using MakeEvaluator = std::unique_ptr<Evaluator> (*)(const TransactionContext&, Matcher&);

/// A test in the user's own code.
class ObjectFilter {
public:
    /// The record is in the layout that the code declares.
    [[nodiscard]] virtual bool accepts(Id id, const Record& record) const = 0;

protected:
    ~ObjectFilter() = default;
};

struct PatternSyntax {
    bool is_glob = false;
    bool ignore_case = false;
    char escape = 0;
};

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
        follow,       ///< The same for a to-one, whose missing target counts as an object of nulls.
        sorts_before, ///< Like `less` and `greater`, by the order of results, which NaN and mixed types have a place
                      ///< in.
        sorts_after,
        filter,
        after,    ///< The object is later in the query's order than the one whose ID and record are the `values`.
        computed, ///< The second child holds for the value of the first, with that of a third as its operand.

        // Expressions. Each gives a cell of `type`, or null.
        field, ///< The `column`. A `look_up` may have it as its child, and then a second that stands in for the object.
        constant, ///< The bytes of its one value are the cell.
        when,     ///< True if the child, a condition, holds, and else null.
        through,  ///< The child, for the target of the to-one at position `column`.
        related,  ///< The child, an aggregate, over the objects of the relation at position `column`.
        convert,  ///< The child's value in another type of number, or in other ticks.
        value_or,
        add,
        subtract,
        multiply,
        divide,
        remainder,
        year,
        month,
        day,
        length, ///< Of a string in code points, of bytes, or of a list.

        // Aggregates of the child's values. Outside `related`, they are those of a group.
        count, ///< Without a child, it counts objects.
        count_distinct,
        sum,
        min,
        max,
        average,
    };

    /// Turns the value of an `hb::Param` into the node's operands. If it throws, the node is as it was.
    using Bind = void (*)(ConditionNode& node, const void* value);

    Op op = Op::all;
    std::size_t column = 0;
    ValueType type{};
    bool ignore_case = false;
    bool is_search = false; ///< Made by a text search. A `look_up` then has an `IndexedLookup`.
    PatternSyntax syntax{}; ///< For a node that `like` or `glob` has made.
    /// Sorted, and folded if case is ignored.
    Vector<OwnedValue> values{};
    /// For `has_embedded`: the types of one element's columns.
    Vector<ValueType> element_types{};
    std::shared_ptr<const void> parameter{};
    Bind bind = nullptr;
    std::shared_ptr<const Lookup> lookup{};
    std::shared_ptr<const ObjectFilter> filter{};
    Vector<ConditionNode> children{};
    /// Set if there is an expression anywhere below. So a program that has none does not compile their code.
    MakeEvaluator make_evaluator = nullptr;
    std::size_t depth = 1;

    [[nodiscard]] bool is_always_true() const { return op == Op::all && children.empty(); }
    [[nodiscard]] bool follows_relation() const {
        return op == Op::link || op == Op::follow || op == Op::through || op == Op::related;
    }

    /// The operand in the form that `values` holds it in.
    [[nodiscard]] OwnedValue folded(OwnedValue operand) const {
        if (!ignore_case) {
            return operand;
        }
        std::string text;
        return Value::of_bytes(fold_operand(operand.view().bytes, text), operand.view().sort);
    }

    [[gnu::noinline]] void adopt(ConditionNode child) {
        depth = std::max(depth, child.depth + 1);
        if (depth > max_condition_depth) {
            fail<UsageError>({"A condition or an expression may be nested ", max_condition_depth,
                              " levels deep. Chains of && or of || count as one level"});
        }
        make_evaluator = child.make_evaluator != nullptr ? child.make_evaluator : make_evaluator;
        children.push_back(std::move(child));
    }

    /// Adds the nodes that get their operands from the parameter.
    void find_uses(const void* identity, Vector<ConditionNode*>& uses) {
        if (parameter.get() == identity) {
            uses.push_back(this);
        }
        for (ConditionNode& child : children) {
            child.find_uses(identity, uses);
        }
    }

    /// Makes a condition on an embedded value's fields one on the columns that they have in its owner.
    void shift_columns(std::size_t by) {
        if (op == Op::computed) {
            children[0].shift_columns(by);
            children.back().shift_columns(children.size() == 3 ? by : 0);
        } else if (op == Op::all || op == Op::any || op == Op::negate || op > Op::constant) {
            for (ConditionNode& child : children) {
                child.shift_columns(by);
            }
        } else if (op != Op::constant) {
            column += by;
        }
    }
};

/// The whole condition of a `Condition` or a query. A move leaves a `filter` without a function, which throws when it
/// is tested. What is left of the node could match every object, in a stray `remove` too.
struct RootCondition : ConditionNode {
    RootCondition(ConditionNode node = {}) : ConditionNode(std::move(node)) {}
    RootCondition(const RootCondition&) = default;
    // NOLINTNEXTLINE(bugprone-use-after-move): it marks what is left.
    RootCondition(RootCondition&& other) noexcept : ConditionNode(std::move(other)) { other.op = Op::filter; }

    RootCondition& operator=(RootCondition other) noexcept {
        ConditionNode::operator=(std::move(other));
        return *this;
    }
};

/// Conditions and expressions nest in each other, so they are one kind of tree.
using ExpressionNode = ConditionNode;

/// Gives every use of the parameter in a query's description a new value, and says whether there is one. If any use
/// refuses the value, none has changed.
template <class Spec>
bool rebind(Spec& spec, const void* identity, const void* value) {
    Vector<ConditionNode*> uses;
    spec.find_uses(identity, uses);
    for (std::size_t i = 1; i < uses.size(); ++i) {
        ConditionNode trial = *uses[i];
        trial.bind(trial, value);
    }
    for (ConditionNode* use : uses) {
        use->bind(*use, value);
    }
    return !uses.empty();
}

/// The conditions that must all hold.
inline std::span<const ConditionNode> terms_of(const ConditionNode& condition) {
    return condition.op == ConditionNode::Op::all ? std::span(condition.children) : std::span(&condition, 1);
}

[[gnu::noinline]] inline ConditionNode wrap(ConditionNode outer, ConditionNode child) {
    outer.adopt(std::move(child));
    return outer;
}

/// `op` is `all` or `any`. Chains stay flat.
[[gnu::noinline]] inline ConditionNode combine(ConditionNode::Op op, ConditionNode left, ConditionNode right) {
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
