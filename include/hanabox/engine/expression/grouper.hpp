#pragma once

#include <hanabox/engine/api/query_calls.hpp>
#include <hanabox/engine/execution/sorter.hpp>
#include <hanabox/engine/expression/batch_evaluator.hpp>

#include <string>
#include <vector>

namespace hanabox::detail {

inline bool has_group_aggregate(const ExpressionNode& node) {
    return is_aggregate(node) || (!node.follows_relation() && std::ranges::any_of(node.children, has_group_aggregate));
}

/// Hands over the largest parts of the rows' expressions that are aggregates of a group, or have none.
inline void for_each_input(const SelectSpec& select, FunctionRef<void(const ExpressionNode&)> visit) {
    const auto visit_parts = [visit](const auto& self, const ExpressionNode& node) -> void {
        if (is_aggregate(node) || !has_group_aggregate(node)) {
            visit(node);
            return;
        }
        for (const ExpressionNode& child : node.children) {
            if (node.op != ConditionNode::Op::computed || &child != &node.children[1]) {
                self(self, child);
            }
        }
    };
    for (const ExpressionNode& column : select.columns) {
        visit_parts(visit_parts, column);
    }
    if (!select.groups.condition.is_always_true()) {
        visit_parts(visit_parts, select.groups.condition);
    }
    for (const Order& order : select.groups.orders) {
        visit_parts(visit_parts, order.computed[0]);
    }
}

/// Sorts objects into groups, and keeps the aggregates of each. Any other value of a group is that of its object with
/// the lowest ID, which is read when it is needed.
class Grouper {
public:
    Grouper(const TransactionContext& context, const SelectSpec& select, Matcher& matcher, BatchEvaluator& evaluator)
        : context_(context), entity_(context.entity(select.query.entity)), select_(select), matcher_(matcher),
          evaluator_(evaluator) {
        for_each_input(select, [this](const ExpressionNode& node) { note_input(node); });
        if (select.keys.empty()) {
            first_ids_.push_back(0);
            std::ranges::for_each(aggregates_, [](AggregateColumn& column) { column.grow_to(1); });
        }
    }

    [[nodiscard]] std::span<const AggregateColumn> aggregates() const { return aggregates_; }

    void add(Rows& rows) {
        const Scratch::Scope scope(evaluator_.scratch());
        const Picks picks = rows.all();
        std::vector<std::uint32_t> groups(picks.size());
        if (!select_.keys.empty()) {
            find_groups(rows, picks, groups);
        }
        for (AggregateColumn& column : aggregates_) {
            column.grow_to(first_ids_.size());
            if (!column.node().children.empty()) {
                column.add(evaluator_.evaluate(column.node().children[0], {.rows = &rows}, picks), groups, rows, picks);
                continue;
            }
            for (const std::uint32_t group : groups) {
                column.add_objects(group, 1);
            }
        }
    }

    /// The numbers of the groups that are results, in order. Ties go by the keys.
    std::vector<Id> choose() {
        const QuerySpec& rules = select_.groups;
        std::vector<Id> numbers(first_ids_.size());
        std::iota(numbers.begin(), numbers.end(), 0);
        Sorter sorter(entity_, {.orders = rules.orders}, matcher_, rules.wanted());
        for_each_batch(numbers, [&](const BatchEvaluator::Source& source, Picks picks) {
            if (!rules.condition.is_always_true()) {
                evaluator_.keep(rules.condition, source, picks);
            }
            evaluator_.for_each_row(rules.orders, source, picks, [&](std::uint32_t row, CellReader cells) {
                const Id number = source.groups->numbers[row];
                sorter.add_key(sorter.key_maker().make(
                    cells, select_.keys.empty() ? "" : keys_.key(static_cast<std::size_t>(number)), number));
            });
            return true;
        });
        numbers.clear();
        std::uint64_t seen = 0;
        sorter.drain([&](Id number) {
            if (++seen > rules.offset) {
                numbers.push_back(number);
            }
            return true;
        });
        return numbers;
    }

    /// Hands over some of those groups at a time, until `visit` returns false.
    void for_each_batch(std::span<const Id> numbers, FunctionRef<bool(const BatchEvaluator::Source&, Picks)> visit) {
        for_each_slice(context_, numbers, [&](std::span<const Id> some) {
            const GroupRows groups{.aggregates = aggregates_, .numbers = some};
            std::vector<Id> ids(groups.numbers.size());
            std::ranges::transform(groups.numbers, ids.begin(),
                                   [this](Id number) { return first_ids_[static_cast<std::size_t>(number)]; });
            Rows rows(context_, entity_, ids);
            return visit({.rows = &rows, .groups = &groups}, rows.all());
        });
    }

private:
    static bool reads_an_object(const ExpressionNode& node) {
        using Op = ConditionNode::Op;
        const bool is_operator = node.op <= Op::negate || node.op == Op::constant || node.op >= Op::convert;
        return !is_operator || std::ranges::any_of(node.children, reads_an_object);
    }

    void note_input(const ExpressionNode& node) {
        const auto is_it = [&node](const AggregateColumn& column) { return is_same_expression(column.node(), node); };
        if (is_aggregate(node) && std::ranges::none_of(aggregates_, is_it)) {
            aggregates_.emplace_back(node);
        } else if (!is_aggregate(node) && select_.keys.empty() && reads_an_object(node)) {
            fail<UsageError>({"This query on ", entity_.name,
                              " has a value of single objects beside aggregates of them all. ",
                              "Put that value in group_by, or in an aggregate"});
        }
    }

    void find_groups(Rows& rows, const Picks& picks, std::vector<std::uint32_t>& groups) {
        Vector<Cells> keys;
        for (const ExpressionNode& key : select_.keys) {
            keys.push_back(evaluator_.evaluate(key, {.rows = &rows}, picks));
        }
        keys_.find(groups, [&](std::size_t i, std::string& bytes) {
            for (std::size_t k = 0; k < keys.size(); ++k) {
                const Kind kind = select_.keys[k].type.kind;
                append_key(bytes, kind, value_of(kind, keys[k][i]));
            }
        });
        first_ids_.resize(keys_.size(), UINT64_MAX);
        for (std::size_t i = 0; i < picks.size(); ++i) {
            first_ids_[groups[i]] = std::min(first_ids_[groups[i]], rows.id(picks[i]));
        }
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    const SelectSpec& select_;
    Matcher& matcher_;
    BatchEvaluator& evaluator_;
    Vector<AggregateColumn> aggregates_;
    KeyNumbers keys_;
    std::vector<Id> first_ids_;
};

} // namespace hanabox::detail
