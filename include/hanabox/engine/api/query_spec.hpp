#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/condition_node.hpp>

#include <limits>

namespace hanabox::detail {

struct Order {
    std::size_t column = 0;
    bool descending = false;
    bool ignore_case = false;
    bool nulls_last = false;
    bool nulls_as_zero = false;
    std::shared_ptr<const Lookup> lookup{};
    Vector<ExpressionNode> computed{}; ///< Empty, or the one expression that stands in for the column.

    [[nodiscard]] bool is_by_column() const { return !lookup && computed.empty(); }
};

inline constexpr std::uint64_t no_limit = std::numeric_limits<std::uint64_t>::max();

struct QuerySpec;

/// Picks the best of the objects that meet a query's condition. The search headers derive from it.
class Ranking {
public:
    /// The query's results, in their order and within its window.
    virtual void select(const TransactionContext& context, const QuerySpec& query, RecordSink sink) const = 0;
    [[nodiscard]] virtual std::string explain(const TransactionContext& context, const QuerySpec& query) const = 0;

    bool only_orders = false; ///< All those objects are results.

protected:
    ~Ranking() = default;
};

[[noreturn]] inline void fail_after_ranking() {
    fail<UsageError>({"after does not go with nearest or order_by_relevance. Use offset"});
}

/// A query without its types.
struct QuerySpec {
    std::size_t entity = 0;
    RootCondition condition{};
    Vector<Order> orders{};
    std::uint64_t offset = 0;
    std::uint64_t limit = no_limit;
    std::shared_ptr<const Ranking> ranking{};

    /// The offset and the limit together.
    [[nodiscard]] std::uint64_t wanted() const { return limit > no_limit - offset ? no_limit : offset + limit; }

    /// Keeps only the results after the object with that ID and that record, in the declared layout. It replaces an
    /// earlier such object.
    void start_after(Id id, std::string_view record, MakeEvaluator evaluator) {
        using Op = ConditionNode::Op;
        if (ranking) {
            fail_after_ranking();
        }
        condition = combine(Op::all, std::move(condition), {});
        condition.children.erase_if([](const ConditionNode& term) { return term.op == Op::after; });
        condition.adopt({.op = Op::after,
                         .values = {Value::of_unsigned(id), Value::of_bytes(record, Value::Sort::bytes)},
                         .make_evaluator = evaluator});
    }

    void find_uses(const void* identity, Vector<ConditionNode*>& uses) {
        condition.find_uses(identity, uses);
        for (Order& order : orders) {
            for (ExpressionNode& node : order.computed) {
                node.find_uses(identity, uses);
            }
        }
    }

    /// Whether being a result depends on the other objects too.
    [[nodiscard]] bool is_window() const { return offset != 0 || limit != no_limit || ranking; }
};

/// How a caller takes the results. An offset or a limit always counts in the query's order.
enum class ResultMode : std::uint8_t {
    materialized, ///< In order, to keep them all.
    streamed,     ///< In order, keeping none, so the query should hold little too.
    unordered,    ///< The same in any order.
};

} // namespace hanabox::detail
