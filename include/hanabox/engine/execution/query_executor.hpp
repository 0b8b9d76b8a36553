#pragma once

#include <hanabox/engine/api/reports.hpp>
#include <hanabox/engine/execution/aggregator.hpp>
#include <hanabox/engine/execution/plan_runner.hpp>

namespace hanabox::detail {

/// One run of a query in one transaction. Its sinks get records in the entity's layout, with valid choices, and must
/// not write.
class QueryExecutor {
public:
    [[gnu::noinline]] QueryExecutor(const TransactionContext& context, const QuerySpec& query)
        : context_(context), entity_(context.entity(query.entity)), rewriter_(context, query), query_(rewritten()),
          matcher_(context), planner_(context, query_, matcher_) {}

    QueryExecutor(const QueryExecutor&) = delete;
    QueryExecutor& operator=(const QueryExecutor&) = delete;
    [[gnu::noinline]] ~QueryExecutor() = default;

    [[gnu::noinline]] void select(ResultMode mode, RecordSink sink) {
        if (query_.ranking) [[unlikely]] {
            query_.ranking->select(context_, query_, sink);
        } else if (query_.limit != 0 && !look_up(sink)) {
            make_plan(query_.is_window() && mode == ResultMode::unordered ? ResultMode::streamed : mode);
            PlanRunner(context_, query_, plan_, matcher_, no_limit).select(sink);
        }
    }

    /// Like `select`, but only if an index gives the order and soon enough. If not, `sink` may have had some results.
    bool select_by_index(RecordSink sink) {
        constexpr std::uint64_t least_reads = 4096;
        make_plan(ResultMode::streamed);
        // Past this, a scan is the better bet.
        const std::uint64_t reads = std::max(least_reads, ObjectTable(context_, entity_).count() / 32);
        return !(plan_.needs_sorting && plan_.is_scan()) && finishes(plan_, reads, sink);
    }

    /// After `select`: whether it had to sort what it read.
    [[nodiscard]] bool has_sorted() const { return plan_.needs_sorting || plan_.tied_columns > 0; }

    [[gnu::noinline]] std::vector<Id> ids() {
        std::vector<Id> all;
        select(ResultMode::materialized, [&all](Id id, const Record& /*record*/) {
            all.push_back(id);
            return true;
        });
        return all;
    }

    std::uint64_t count() {
        if (query_.ranking && !query_.ranking->only_orders) [[unlikely]] {
            return ids().size();
        }
        std::uint64_t matches = 0;
        if (query_.condition.is_always_true()) {
            matches = ObjectTable(context_, entity_).count();
        } else if (query_.limit != 0) {
            make_plan(ResultMode::unordered, Scan::is_served_by_copy(entity_, query_.condition, {}));
            matches = PlanRunner(context_, query_, plan_, matcher_, no_limit).count();
        }
        return std::min(matches - std::min(matches, query_.offset), query_.limit);
    }

    /// The results in any order, if so many reads show that they are fewer than the query's limit.
    std::optional<std::vector<Id>> ids_below_limit(std::uint64_t reads) {
        make_plan(ResultMode::unordered);
        const bool counts_by_keys = plan_.path->lookup.is_exact && !plan_.is_scan();
        if (counts_by_keys && PlanRunner(context_, query_, plan_, matcher_, no_limit).count() >= query_.limit) {
            return std::nullopt;
        }
        std::vector<Id> found;
        const bool is_done = finishes(plan_, reads, [&found](Id id, const Record& /*record*/) {
            found.push_back(id);
            return true;
        });
        return is_done && found.size() < query_.limit ? std::optional(std::move(found)) : std::nullopt;
    }

    /// Hands over the results in any order: in batches if it scans, and else one by one. With `columns`, a batch may
    /// be asked only for those.
    void select_in_batches(const std::vector<std::size_t>* columns, BatchSink batches, RecordSink objects) {
        if (query_.is_window()) {
            select(ResultMode::unordered, objects);
            return;
        }
        make_plan(ResultMode::unordered,
                  columns != nullptr && Scan::is_served_by_copy(entity_, query_.condition, *columns));
        PlanRunner runner(context_, query_, plan_, matcher_, no_limit);
        if (!plan_.is_scan()) {
            runner.select(objects);
        } else if (Scan scan = runner.scan(); columns != nullptr) {
            scan.for_each_batch(*columns, batches);
        } else {
            scan.for_each_batch_of_objects(false, batches);
        }
    }

    void aggregate(const AggregateSpec& spec, Aggregator& groups) {
        const auto add = [&groups](Id id, const Record& record) {
            groups.add(id, record);
            return true;
        };
        const bool is_extreme =
            spec.function == AggregateSpec::Function::min || spec.function == AggregateSpec::Function::max;
        if (is_extreme && spec.key == nullptr && !spec.column->lookup &&
            select_extreme(spec.column->position, spec.function == AggregateSpec::Function::max, add)) {
            return;
        }
        const auto add_batch = [&groups](Batch& batch) {
            groups.add(batch);
            return true;
        };
        if (const std::optional<std::vector<std::size_t>> columns = groups.batch_columns()) {
            select_in_batches(&*columns, add_batch, add);
        } else {
            select(ResultMode::unordered, add);
        }
    }

    /// Hands over the first result with the least or the greatest value in the column, if an index finds that soon.
    [[gnu::cold]] bool select_extreme(std::size_t column, bool wants_greatest, RecordSink sink) {
        const auto has_column = [column](const Index& index) {
            return index.is_ordered_type() && std::ranges::count(index.columns, column) > 0;
        };
        if (query_.is_window() ||
            (column != entity_.id_column() && std::ranges::none_of(entity_.indexes, has_column))) {
            return false;
        }
        ConditionNode has_value; // An ID always has one, and testing that would send a scan to the columnar copy.
        if (column != entity_.id_column()) {
            has_value =
                negated({.op = ConditionNode::Op::is_null, .column = column, .type = entity_.columns[column].type});
        }
        QuerySpec first{.entity = query_.entity,
                        .condition = combine(ConditionNode::Op::all, query_.condition, std::move(has_value)),
                        .limit = 1};
        first.orders.push_back({.column = column, .descending = wants_greatest});
        return QueryExecutor(context_, first).select_by_index(sink);
    }

    [[gnu::cold]] std::string explain() {
        if (query_.ranking) {
            return query_.ranking->explain(context_, query_);
        }
        make_plan(ResultMode::materialized);
        const AccessPath& path = *plan_.path;
        const bool uses_copy =
            plan_.is_scan() && !path.lookup.is_exact && Scan::is_narrowed_by_copy(entity_, query_.condition);
        const bool is_in_order = !plan_.order.orders.empty() && !plan_.needs_sorting;
        const bool sorts = plan_.needs_sorting || plan_.is_piecewise;
        const std::string text = concat(
            {path.describe(), uses_copy ? " by its columnar copy" : "", path.lookup.is_exact ? "" : ", then filter",
             is_in_order ? ", in its order" : "", plan_.tied_columns > 0 ? " with ties sorted" : "",
             plan_.is_piecewise ? ", the first few of each range" : ""});
        if (query_.limit != no_limit) {
            return concat({text, sorts ? ", then keep the top " : ", stopping after ", query_.wanted()});
        }
        return concat({text, sorts ? ", then sort" : ""});
    }

private:
    const QuerySpec& rewritten() {
        context_.prepare_query(rewriter_.query().condition);
        rewriter_.simplify();
        if (rewriter_.query().limit != no_limit && !rewriter_.query().ranking) {
            rewriter_.name_few_targets();
        }
        return rewriter_.query();
    }

    [[gnu::noinline]] void make_plan(ResultMode mode, bool scans_copy = false) {
        plan_ = planner_.run(mode, scans_copy, [this](const Plan& plan, std::uint64_t reads) {
            return finishes(plan, reads, [](Id /*id*/, const Record& /*record*/) { return true; });
        });
    }

    [[gnu::noinline]] bool finishes(const Plan& plan, std::uint64_t reads, RecordSink sink) {
        const WorkCounters& work = context_.transaction().counters();
        const std::uint64_t deadline = work.reads() + reads;
        PlanRunner(context_, query_, plan, matcher_, deadline).select(sink);
        return work.reads() <= deadline;
    }

    /// Equality on a column with an index of its own is the commonest query, and leaves nothing to plan: its entries
    /// are in the order of their IDs. False for any other query.
    bool look_up(RecordSink sink) {
        const ConditionNode& term = query_.condition;
        if (term.op != ConditionNode::Op::in || term.values.size() != 1 || !query_.orders.empty()) {
            return false;
        }
        const auto* index = std::ranges::find_if(entity_.indexes, [&term](const Index& it) {
            return it.is_ordered_type() && it.columns.size() == 1 && it.columns[0] == term.column;
        });
        if (index == entity_.indexes.end()) {
            return false;
        }
        ColumnKeys keys(entity_, term.column, index->kind);
        const std::optional<std::string> key = keys.only_point(term);
        if (!key || key->size() >= max_value_part || (index->skips_null && (*key)[0] == key_tag::null)) {
            return false;
        }
        AccessPath path{.form = AccessPath::Form::index,
                        .entity = &entity_,
                        .lookup = {.is_exact = keys.is_exact()},
                        .index = index};
        path.lookup.ranges.push_back(any_tail(*key));
        const Plan plan{.path = &path};
        PlanRunner(context_, query_, plan, matcher_, no_limit).select(sink);
        return true;
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    Rewriter rewriter_;
    const QuerySpec& query_;
    Matcher matcher_;
    Planner planner_;
    Plan plan_;
};

/// `run` runs the query in some way, and returns the number of its results.
[[gnu::cold]] inline QueryProfile measure_query(const TransactionContext& context, const QuerySpec& query,
                                                FunctionRef<std::uint64_t()> run) {
    const WorkCounters& now = context.transaction().counters();
    const WorkCounters before = now;
    const std::uint64_t results = run();
    return {.results = results,
            .objects_read = now.objects_read - before.objects_read,
            .keys_read = now.keys_read - before.keys_read,
            .plan = QueryExecutor(context, query).explain()};
}

} // namespace hanabox::detail
