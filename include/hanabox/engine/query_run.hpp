#pragma once

#include <hanabox/engine/planner.hpp>
#include <hanabox/engine/sorter.hpp>

namespace hanabox::detail {

/// One run of a query in one transaction.
class QueryRun {
public:
    QueryRun(const Context& context, const QuerySpec& query)
        : context_(context), query_(query), entity_(context.entity(query.entity)), objects_(context, entity_),
          matcher_(context), walker_(context, matcher_) {
        context.transaction().flush(); // A flush later on could move a record that is being read.
    }

    /// `sink` gets records in the entity's layout, with valid choices. It must not write.
    void select(Sequence sequence, RecordSink sink) {
        if (query_.limit == 0) {
            return;
        }
        const Plan plan = make_plan(query_.offset == 0 && query_.limit == no_limit ? sequence : Sequence::ordered);
        std::uint64_t seen = 0;
        const auto emit = [&](Id id, std::string_view record) {
            ++seen;
            return seen <= query_.offset || (sink(id, record) && seen < wanted());
        };
        if (plan.needs_sorting || plan.orders_met > 0) {
            select_sorted(plan, emit);
        } else {
            for_each_match(plan, emit);
        }
    }

    std::vector<Id> ids() {
        std::vector<Id> all;
        select(Sequence::ordered, [&all](Id id, std::string_view /*record*/) {
            all.push_back(id);
            return true;
        });
        return all;
    }

    std::uint64_t count() {
        const std::uint64_t matches =
            query_.condition.is_always_true() ? objects_.count() : count_matches(make_plan(Sequence::any));
        return std::min(matches - std::min(matches, query_.offset), query_.limit);
    }

    std::string explain() {
        const Plan plan = make_plan(Sequence::ordered);
        std::string text = plan.path.describe();
        text += plan.path.is_exact || query_.condition.is_always_true() ? "" : ", then filter";
        if (plan.orders_met > 0) {
            text += plan.orders_met < plan.orders.size() ? ", in its order with ties sorted" : ", in its order";
        }
        if (query_.limit != no_limit) {
            return concat({text, plan.needs_sorting ? ", then keep the top " : ", stopping after ", wanted()});
        }
        return text + (plan.needs_sorting ? ", then sort" : "");
    }

private:
    Plan make_plan(Sequence sequence) { return Planner(context_, query_, sequence, walker_).run(); }

    [[nodiscard]] std::uint64_t wanted() const {
        return query_.limit > no_limit - query_.offset ? no_limit : query_.offset + query_.limit;
    }

    /// Hands the object to `sink` if it matches, and says whether to go on.
    template <class Sink>
    bool offer(const Plan& plan, Id id, std::string_view stored, const Sink& sink) {
        const std::string_view record = with_valid_choices(entity_, stored, buffer_);
        return !(plan.path.is_exact || matcher_.matches(query_.condition, entity_, id, record)) || sink(id, record);
    }

    template <class Sink>
    bool for_each_match(const Plan& plan, const Sink& sink) {
        const auto fetch = [&](Id id) { return offer(plan, id, objects_.get(id), sink); };
        const auto in_id_order = [&plan](const auto& items, const auto& take) {
            return plan.ids_descending ? std::all_of(items.rbegin(), items.rend(), take)
                                       : std::all_of(items.begin(), items.end(), take);
        };
        if (plan.ids) {
            return in_id_order(*plan.ids, fetch);
        }
        if (plan.path.form == Path::Form::index) {
            return walker_.walk_index(plan.path, false, [&](const IndexEntry& entry) { return fetch(entry.id); });
        }
        return in_id_order(plan.path.ranges, [&](const KeyRange& range) {
            return objects_.walk(ids_in(range), plan.ids_descending,
                                 [&](Id id, std::string_view record) { return offer(plan, id, record, sink); });
        });
    }

    /// Sorts everything or, where an index gives the order, only the runs of entries that it cannot tell apart.
    void select_sorted(const Plan& plan, RecordSink emit) {
        Sorter sorter(entity_, plan.orders, plan.ids_descending, wanted());
        const auto keep = [&sorter](Id id, std::string_view record) {
            sorter.add(id, record);
            return true;
        };
        const auto drain = [&] {
            return sorter.drain(
                [&](Id id) { return emit(id, with_valid_choices(entity_, objects_.get(id), buffer_)); });
        };
        const bool has_ties_to_sort = plan.orders_met < plan.orders.size() || plan.ids_descending;
        std::string run;
        const auto take = [&](const IndexEntry& entry) {
            if (!run.empty() && entry.value_part != run && !drain()) {
                return false;
            }
            const bool sorts = has_ties_to_sort || entry.value_part.size() == max_value_part;
            run = sorts ? entry.value_part : "";
            return offer(plan, entry.id, objects_.get(entry.id), sorts ? RecordSink(keep) : emit);
        };
        if (plan.needs_sorting ? for_each_match(plan, RecordSink(keep))
                               : walker_.walk_index(plan.path, plan.orders[0].descending, take)) {
            drain();
        }
    }

    std::uint64_t count_matches(const Plan& plan) {
        std::uint64_t matches = 0;
        const auto tally = [&](const auto&... /*match*/) { return ++matches < wanted(); };
        if (plan.path.is_exact && plan.ids) {
            return plan.ids->size();
        }
        if (plan.path.is_exact && plan.path.form == Path::Form::index) {
            std::ignore = walker_.walk_index(plan.path, false, tally);
        } else {
            for_each_match(plan, tally);
        }
        return matches;
    }

    Context context_;
    const QuerySpec& query_;
    const EntitySchema& entity_;
    ObjectTable objects_;
    Matcher matcher_;
    PathWalker walker_;
    std::string buffer_;
};

} // namespace hanabox::detail
