#pragma once

#include <hanabox/engine/execution/aggregator.hpp>
#include <hanabox/engine/execution/fetcher.hpp>
#include <hanabox/engine/execution/planner.hpp>
#include <hanabox/engine/execution/scan.hpp>
#include <hanabox/engine/execution/sorter.hpp>
#include <hanabox/engine/scan/top_filter.hpp>

#include <ranges>

namespace hanabox::detail {

/// One run of a query in one transaction.
class QueryExecutor {
public:
    QueryExecutor(const TransactionContext& context, const QuerySpec& query)
        : context_(context), query_(query), entity_(context.entity(query.entity)), objects_(context, entity_),
          matcher_(context), scanner_(context, matcher_) {
        context.transaction().flush(); // A flush later on could move a record that is being read.
    }

    /// `sink` gets records in the entity's layout, with valid choices. It must not write.
    void select(ResultMode mode, RecordSink sink) {
        std::uint64_t seen = 0;
        const auto deliver = [&](Id id, const Record& record) {
            ++seen;
            return seen <= query_.offset || (sink(id, record) && seen < wanted());
        };
        if (query_.limit == 0 || look_up(deliver)) {
            return;
        }
        const Plan plan = make_plan(query_.is_window() && mode == ResultMode::unordered ? ResultMode::streamed : mode);
        if (plan.needs_sorting || plan.orders_met > 0) {
            select_sorted(plan, deliver);
        } else {
            for_each_match(plan, deliver);
        }
    }

    std::vector<Id> ids() {
        std::vector<Id> all;
        select(ResultMode::materialized, [&all](Id id, const Record& /*record*/) {
            all.push_back(id);
            return true;
        });
        return all;
    }

    std::uint64_t count() {
        const std::uint64_t matches =
            query_.condition.is_always_true() ? objects_.count() : count_matches(plan_for_columns({}));
        return std::min(matches - std::min(matches, query_.offset), query_.limit);
    }

    void aggregate(Aggregator& groups) {
        const auto add = [&groups](Id id, const Record& record) {
            groups.add(id, record);
            return true;
        };
        const std::optional<std::vector<std::size_t>> columns = groups.batch_columns();
        if (query_.is_window() || !columns) {
            select(ResultMode::unordered, add);
        } else if (const Plan plan = plan_for_columns(*columns); plan.is_scan()) {
            scan(plan).for_each_batch(*columns, [&groups](Batch& batch) {
                groups.add(batch);
                return true;
            });
        } else {
            for_each_match(plan, add);
        }
    }

    [[gnu::cold]] std::string explain() {
        const Plan plan = make_plan(ResultMode::materialized);
        std::string text = plan.path.describe();
        text += plan.is_scan() && !plan.path.lookup.is_exact && Scan::is_narrowed_by_copy(entity_, query_.condition)
                    ? " by its columnar copy"
                    : "";
        text += plan.path.lookup.is_exact || query_.condition.is_always_true() ? "" : ", then filter";
        if (plan.orders_met > 0) {
            text += plan.orders_met < plan.orders.size() ? ", in its order with ties sorted" : ", in its order";
        }
        if (query_.limit != no_limit) {
            return concat({text, plan.needs_sorting ? ", then keep the top " : ", stopping after ", wanted()});
        }
        return text + (plan.needs_sorting ? ", then sort" : "");
    }

private:
    Plan make_plan(ResultMode mode) { return Planner(context_, query_, mode, scanner_).run(); }

    /// For work that needs only these columns of the matches, in any order.
    Plan plan_for_columns(std::span<const std::size_t> columns) {
        return Planner(context_, query_, ResultMode::unordered, scanner_)
            .run(Scan::is_served_by_copy(entity_, query_.condition, columns));
    }

    Scan scan(const Plan& plan) { return {context_, plan.path, query_.condition, matcher_}; }

    [[nodiscard]] std::uint64_t wanted() const {
        return query_.limit > no_limit - query_.offset ? no_limit : query_.offset + query_.limit;
    }

    /// Hands the object to `sink` if it matches, and says whether to go on.
    template <class Sink>
    bool offer(bool is_known_to_match, Id id, const Record& record, const Sink& sink) {
        const auto offer_valid = [&](const Record& valid) {
            return !(is_known_to_match || matcher_.matches(query_.condition, entity_, id, valid)) || sink(id, valid);
        };
        return entity_.choices.empty() ? offer_valid(record)
                                       : offer_valid(with_valid_choices(entity_, record, buffer_));
    }

    /// `walk` takes a function for each entry, and `sink` gets each with its record.
    template <class Walk, class Sink>
    bool fetch(const Walk& walk, const Sink& sink) {
        Fetcher fetcher(objects_, wanted(), sink);
        return walk([&fetcher](const IndexEntry& entry) { return fetcher.add(entry); }) && fetcher.finish();
    }

    /// Equality on a column with an index of its own is the commonest query, and leaves nothing to plan: its entries
    /// are in the order of their IDs. False for any other query.
    bool look_up(RecordSink sink) {
        const ConditionNode& term = query_.condition;
        if (term.op != ConditionNode::Op::in || term.values.size() != 1 || !query_.orders.empty()) {
            return false;
        }
        const auto index = std::ranges::find_if(entity_.indexes, [&term](const Index& it) {
            return it.is_ordered_type() && it.columns.size() == 1 && it.columns[0] == term.column;
        });
        const auto key = index == entity_.indexes.end()
                             ? std::nullopt
                             : ColumnKeys(entity_, term.column, index->kind).only_point(term);
        if (!key || key->size() >= max_value_part || (index->skips_null && (*key)[0] == key_tag::null)) {
            return false;
        }
        fetch([&](const auto& add) { return scanner_.walk_prefix(*index, *key, add); },
              [&](const IndexEntry& entry, const Record& record) {
                  return offer(index->kind == IndexKind::value, entry.id, record, sink);
              });
        return true;
    }

    bool for_each_match(const Plan& plan, RecordSink sink) {
        const auto take = [&](const IndexEntry& entry, const Record& record) {
            return offer(plan.path.lookup.is_exact, entry.id, record, sink);
        };
        const auto in_id_order = [&plan](const auto& items, const auto& each) {
            return plan.ids_descending ? std::ranges::all_of(items | std::views::reverse, each)
                                       : std::ranges::all_of(items, each);
        };
        if (plan.ids) {
            return fetch(
                [&](const auto& add) {
                    return in_id_order(*plan.ids, [&add](Id id) { return add({.value_part = {}, .id = id}); });
                },
                take);
        }
        if (plan.path.form == AccessPath::Form::index) {
            return fetch([&](const auto& add) { return scanner_.walk_index(plan.path, false, add); }, take);
        }
        return scan(plan).for_each_match(plan.ids_descending, sink);
    }

    /// Like `for_each_match`, but it may leave out objects that come after the wanted ones in the query's order.
    bool for_each_contender(const Plan& plan, RecordSink sink) {
        const ValueType type = entity_.columns[plan.orders[0].column].type;
        const std::optional<NumberOrder> numbers = NumberOrder::of(type);
        if (!plan.is_scan() || !numbers || wanted() == no_limit) {
            return for_each_match(plan, sink);
        }
        TopFilter top(plan.orders[0], type, *numbers, wanted(), plan.orders.size() == 1 && !plan.ids_descending);
        return scan(plan).for_each_batch_of_objects(false, [&](Batch& batch) {
            top.apply(batch);
            return std::ranges::all_of(batch.selected_rows(),
                                       [&](std::size_t row) { return sink(batch.id(row), batch.record(row)); });
        });
    }

    /// Sorts everything or, where an index gives the order, only the runs of entries that it cannot tell apart.
    void select_sorted(const Plan& plan, RecordSink deliver) {
        Sorter sorter(entity_, plan.orders, plan.ids_descending, wanted());
        const auto keep = [&sorter](Id id, const Record& record) {
            sorter.add(id, record);
            return true;
        };
        ObjectTable sorted_objects(context_, entity_); // The record of the next run may be in the buffer of `objects_`.
        const auto drain = [&] {
            return sorter.drain([&](Id id) { return offer(true, id, sorted_objects.get(id), deliver); });
        };
        const bool has_ties_to_sort = plan.orders_met < plan.orders.size() || plan.ids_descending;
        std::string run;
        const auto take = [&](const IndexEntry& entry, const Record& record) {
            if (!run.empty() && entry.value_part != run && !drain()) {
                return false;
            }
            const bool sorts = has_ties_to_sort || entry.value_part.size() == max_value_part;
            run = sorts ? entry.value_part : "";
            return offer(plan.path.lookup.is_exact, entry.id, record, sorts ? RecordSink(keep) : deliver);
        };
        if (plan.needs_sorting
                ? for_each_contender(plan, keep)
                : fetch([&](const auto& add) { return scanner_.walk_index(plan.path, plan.orders[0].descending, add); },
                        take)) {
            drain();
        }
    }

    std::uint64_t count_matches(const Plan& plan) {
        std::uint64_t matches = 0;
        const auto tally = [&](const auto&... /*match*/) { return ++matches < wanted(); };
        if (plan.path.lookup.is_exact && plan.ids) {
            return plan.ids->size();
        }
        if (plan.path.lookup.is_exact && plan.path.form == AccessPath::Form::index) {
            std::ignore = scanner_.walk_index(plan.path, false, tally);
        } else if (plan.is_scan() && wanted() == no_limit) {
            scan(plan).for_each_batch({}, [&matches](Batch& batch) {
                matches += count_marked(batch.selection());
                return true;
            });
        } else {
            for_each_match(plan, tally);
        }
        return matches;
    }

    TransactionContext context_;
    const QuerySpec& query_;
    const EntitySchema& entity_;
    ObjectTable objects_;
    Matcher matcher_;
    IndexScanner scanner_;
    OwnedRecord buffer_;
};

} // namespace hanabox::detail
