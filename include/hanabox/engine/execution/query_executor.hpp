#pragma once

#include <hanabox/engine/execution/bounds_filter.hpp>
#include <hanabox/engine/execution/fetcher.hpp>
#include <hanabox/engine/execution/planner.hpp>
#include <hanabox/engine/execution/sorter.hpp>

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
        const auto deliver = [&](Id id, std::string_view record) {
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
        select(ResultMode::materialized, [&all](Id id, std::string_view /*record*/) {
            all.push_back(id);
            return true;
        });
        return all;
    }

    std::uint64_t count() {
        const std::uint64_t matches =
            query_.condition.is_always_true() ? objects_.count() : count_matches(make_plan(ResultMode::unordered));
        return std::min(matches - std::min(matches, query_.offset), query_.limit);
    }

    std::string explain() {
        const Plan plan = make_plan(ResultMode::materialized);
        std::string text = plan.path.describe();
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

    [[nodiscard]] std::uint64_t wanted() const {
        return query_.limit > no_limit - query_.offset ? no_limit : query_.offset + query_.limit;
    }

    /// Hands the object to `sink` if it matches, and says whether to go on.
    template <class Sink>
    bool offer(bool is_known_to_match, Id id, std::string_view record, const Sink& sink) {
        return offer_valid(is_known_to_match, id, with_valid_choices(entity_, record, buffer_), sink);
    }

    template <class Sink>
    bool offer_valid(bool is_known_to_match, Id id, std::string_view record, const Sink& sink) {
        return !(is_known_to_match || matcher_.matches(query_.condition, entity_, id, record)) || sink(id, record);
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
              [&](const IndexEntry& entry, std::string_view record) {
                  return offer(index->kind == IndexKind::value, entry.id, record, sink);
              });
        return true;
    }

    template <class Sink>
    bool for_each_match(const Plan& plan, const Sink& sink) {
        const auto take = [&](const IndexEntry& entry, std::string_view record) {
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
        const BoundsFilter bounds(entity_, query_.condition);
        return in_id_order(plan.path.lookup.ranges, [&](const KeyRange& range) {
            return objects_.walk(ids_in(range), plan.ids_descending, [&](Id id, std::string_view stored) {
                const std::string_view record = with_valid_choices(entity_, stored, buffer_);
                return !bounds.may_match(record) ||
                       offer_valid(plan.path.lookup.is_exact || bounds.is_complete(), id, record, sink);
            });
        });
    }

    /// Sorts everything or, where an index gives the order, only the runs of entries that it cannot tell apart.
    void select_sorted(const Plan& plan, RecordSink deliver) {
        Sorter sorter(entity_, plan.orders, plan.ids_descending, wanted());
        const auto keep = [&sorter](Id id, std::string_view record) {
            sorter.add(id, record);
            return true;
        };
        ObjectTable sorted_objects(context_, entity_); // The record of the next run may be in the buffer of `objects_`.
        const auto drain = [&] {
            return sorter.drain([&](Id id) { return offer(true, id, sorted_objects.get(id), deliver); });
        };
        const bool has_ties_to_sort = plan.orders_met < plan.orders.size() || plan.ids_descending;
        std::string run;
        const auto take = [&](const IndexEntry& entry, std::string_view record) {
            if (!run.empty() && entry.value_part != run && !drain()) {
                return false;
            }
            const bool sorts = has_ties_to_sort || entry.value_part.size() == max_value_part;
            run = sorts ? entry.value_part : "";
            return offer(plan.path.lookup.is_exact, entry.id, record, sorts ? RecordSink(keep) : deliver);
        };
        if (plan.needs_sorting
                ? for_each_match(plan, RecordSink(keep))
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
    std::string buffer_;
};

} // namespace hanabox::detail
