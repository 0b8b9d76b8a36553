#pragma once

#include <hanabox/engine/execution/query_executor.hpp>
#include <hanabox/engine/expression/grouper.hpp>

#include <optional>
#include <vector>

namespace hanabox::detail {

/// One run of a `select` in one transaction.
class Selector {
public:
    Selector(const TransactionContext& context, const SelectSpec& select, RowSink sink)
        : context_(context), entity_(context.entity(select.query.entity)), select_(select), sink_(sink),
          matcher_(context), evaluator_(context, matcher_) {}

    void run() {
        context_.transaction().flush();
        if (!select_.is_grouped) {
            list_objects();
        } else if (select_.groups.limit != 0 && !list_extremes() && !list_first_groups()) {
            list_groups();
        }
    }

private:
    using Op = ConditionNode::Op;

    /// Gathers IDs, and hands over their rows some at a time.
    class RowBuffer {
    public:
        RowBuffer(const Selector& owner, FunctionRef<bool(Rows&)> sink) : owner_(owner), sink_(sink) {}

        bool operator()(Id id, const Record& /*record*/) const {
            ids_.push_back(id);
            return ids_.size() < rows_at_once || finish();
        }

        bool finish() const { // NOLINT(modernize-use-nodiscard)
            Rows rows(owner_.context_, owner_.entity_, ids_);
            const bool goes_on = ids_.empty() || sink_(rows);
            ids_.clear();
            return goes_on;
        }

    private:
        const Selector& owner_;
        FunctionRef<bool(Rows&)> sink_;
        mutable std::vector<Id> ids_; ///< Sinks are called as const.
    };

    /// Lets the groups take each `Rows`.
    static auto adding_to(Grouper& groups) {
        return [&groups](Rows& rows) {
            groups.add(rows);
            return true;
        };
    }

    bool hand_over(const BatchEvaluator::Source& source, const Picks& picks) {
        bool goes_on = true;
        Cells row(select_.columns.size());
        evaluator_.for_each_row(select_.columns, source, picks, [&](std::uint32_t /*row*/, CellReader cells) {
            for (std::size_t i = 0; i < row.size(); ++i) {
                row[i] = cells(i);
            }
            context_.transaction().require_snapshot(); // The sink may have taken long over the one before.
            goes_on = goes_on && sink_(row.data());
        });
        return goes_on;
    }

    void hand_over(Grouper& groups, std::span<const Id> chosen) {
        groups.for_each_batch(chosen, [this](const BatchEvaluator::Source& source, const Picks& picks) {
            return hand_over(source, picks);
        });
    }

    void list_objects() {
        const auto take = [this](Rows& rows) { return hand_over({.rows = &rows}, rows.all()); };
        const RowBuffer buffer(*this, take);
        QueryExecutor(context_, select_.query).select(ResultMode::streamed, buffer);
        buffer.finish();
    }

    void list_groups() {
        Grouper groups(context_, select_, matcher_, evaluator_);
        std::vector<std::size_t> columns;
        const bool has_columns =
            std::ranges::all_of(select_.keys, [&](const ExpressionNode& key) { return add_columns(key, columns); }) &&
            std::ranges::all_of(groups.aggregates(),
                                [&](const AggregateColumn& each) { return add_columns(each.node(), columns); });
        const auto add = adding_to(groups);
        const auto add_batch = [&](Batch& batch) {
            Rows rows(context_, entity_, batch);
            return add(rows);
        };
        const RowBuffer buffer(*this, add);
        QueryExecutor(context_, select_.query).select_in_batches(has_columns ? &columns : nullptr, add_batch, buffer);
        buffer.finish();
        hand_over(groups, groups.choose());
    }

    /// Adds the columns that the expression reads. False if it needs whole records.
    bool add_columns(const ExpressionNode& node, std::vector<std::size_t>& columns) const {
        if (node.op == Op::field || node.op == Op::through) {
            columns.push_back(node.op == Op::field ? node.column : entity_.declared_relations[node.column].column);
            return is_gatherable(entity_.columns[columns.back()].type);
        }
        return node.op == Op::related ||
               (node.op > Op::field && std::ranges::all_of(node.children, [&](const ExpressionNode& child) {
                    return add_columns(child, columns);
                }));
    }

    /// Where all aggregates are extremes that indexes find, the objects that have those are enough.
    bool list_extremes() {
        if (!select_.keys.empty()) {
            return false;
        }
        Grouper groups(context_, select_, matcher_, evaluator_);
        const auto add = adding_to(groups);
        const RowBuffer buffer(*this, add);
        const bool are_found = std::ranges::all_of(groups.aggregates(), [&](const AggregateColumn& each) {
            const ExpressionNode& node = each.node();
            return (node.op == Op::min || node.op == Op::max) && node.children[0].op == Op::field &&
                   QueryExecutor(context_, select_.query)
                       .select_extreme(node.children[0].column, node.op == Op::max, buffer);
        });
        if (are_found) {
            buffer.finish();
            hand_over(groups, groups.choose());
        }
        return are_found;
    }

    /// The start of the groups' order, as far as it is one by keys that are fields.
    [[nodiscard]] Vector<Order> orders_on_keys() const {
        Vector<Order> all = select_.groups.orders;
        for (const ExpressionNode& key : select_.keys) {
            all.push_back({.computed = {key}});
        }
        Vector<Order> leading;
        for (Order& order : all) {
            const ExpressionNode& value = order.computed[0];
            const auto is_it = [&value](const ExpressionNode& key) { return is_same_expression(key, value); };
            if (value.op != Op::field || std::ranges::none_of(select_.keys, is_it)) {
                break;
            }
            order.column = value.column;
            order.computed.clear();
            if (std::ranges::count(leading, order.column, &Order::column) == 0) {
                leading.push_back(std::move(order));
            }
        }
        return leading;
    }

    /// With a limit, and an index that gives the groups one after another, it reads only the first.
    bool list_first_groups() {
        QuerySpec query = select_.query;
        query.orders = orders_on_keys();
        if (select_.groups.limit == no_limit || query.is_window() || query.orders.empty()) {
            return false;
        }
        const ResultOrder order = ResultOrder::of(entity_, query);
        const std::size_t ignored = order.orders.size() == query.orders.size() ? sizeof(Id) : 0;
        SortKeyMaker keys(entity_, order, matcher_);
        for (query.limit = std::min<std::uint64_t>(select_.groups.wanted(), UINT32_MAX) + 16;; query.limit *= 4) {
            std::vector<Id> ids;
            std::size_t last_start = 0;
            std::string last;
            const bool is_read = QueryExecutor(context_, query).select_by_index([&](Id id, const Record& record) {
                std::string& key = keys.make(id, record);
                key.resize(key.size() - ignored);
                last_start = std::exchange(last, key) != key ? ids.size() : last_start;
                ids.push_back(id);
                return true;
            });
            if (!is_read) {
                return false;
            }
            const bool has_all = ids.size() < query.limit;
            ids.resize(has_all ? ids.size() : last_start); // The last group may go on.
            Grouper groups(context_, select_, matcher_, evaluator_);
            for_each_slice(context_, ids, [&](std::span<const Id> some) {
                Rows rows(context_, entity_, some);
                return adding_to(groups)(rows);
            });
            if (const std::vector<Id> chosen = groups.choose(); has_all || chosen.size() == select_.groups.limit) {
                hand_over(groups, chosen);
                return true;
            }
        }
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    const SelectSpec& select_;
    RowSink sink_;
    Matcher matcher_;
    BatchEvaluator evaluator_;
};

} // namespace hanabox::detail
