#pragma once

#include <hanabox/engine/execution/fetcher.hpp>
#include <hanabox/engine/execution/planner.hpp>
#include <hanabox/engine/execution/scan.hpp>
#include <hanabox/engine/execution/sorter.hpp>
#include <hanabox/engine/scan/top_filter.hpp>

namespace hanabox::detail {

/// Follows one plan, once. Its sinks get records in the entity's layout, with valid choices, and must not write.
class PlanRunner {
public:
    /// It gives up once the thread's reads have passed the `deadline`.
    [[gnu::noinline]] PlanRunner(const TransactionContext& context, const QuerySpec& query, const Plan& plan,
                                 Matcher& matcher, std::uint64_t deadline)
        : context_(context), query_(query), plan_(plan), path_(*plan.path), entity_(context.entity(query.entity)),
          objects_(context, entity_), matcher_(matcher), deadline_(deadline) {
        const bool has_met_terms = path_.lookup.meets_terms || path_.form == AccessPath::Form::union_of;
        matcher.assume(has_met_terms ? &path_.lookup.terms : nullptr);
    }

    PlanRunner(const PlanRunner&) = delete;
    PlanRunner& operator=(const PlanRunner&) = delete;
    [[gnu::noinline]] ~PlanRunner() { matcher_.assume(nullptr); }

    /// The results within the query's window, in the plan's order.
    void select(RecordSink sink) {
        to_skip_ = query_.offset;
        std::uint64_t left = query_.limit;
        const auto deliver = [&](Id id, const Record& record) { return skips() || (sink(id, record) && --left > 0); };
        if (plan_.needs_sorting || plan_.is_piecewise) {
            select_sorted(deliver);
        } else if (plan_.ids == nullptr && path_.form != AccessPath::Form::objects) {
            walk_in_order(plan_.has_nulls_last ? path_.lookup.prefixes[0] : "", true, deliver);
        } else {
            for_each_match(true, deliver);
        }
    }

    /// Of the matches, up to the end of the query's window.
    std::uint64_t count() {
        std::uint64_t matches = 0;
        const auto tally = [&](const auto&... /*match*/) { return ++matches < query_.wanted(); };
        if (path_.lookup.is_exact && plan_.ids != nullptr) {
            return plan_.ids->size();
        }
        if (path_.lookup.is_exact && !plan_.is_scan()) {
            std::ignore = path_.walk(context_.transaction()).run(any_tail(), false, false, tally);
        } else if (plan_.is_scan() && query_.limit == no_limit) {
            scan().for_each_batch({}, [&matches](Batch& batch) {
                matches += count_marked(batch.selection());
                return true;
            });
        } else {
            for_each_match(false, tally);
        }
        return matches;
    }

    /// For a plan that is one.
    Scan scan() { return {context_, path_, query_.condition, matcher_, deadline_}; }

private:
    bool skips() { return std::exchange(to_skip_, to_skip_ == 0 ? 0 : to_skip_ - 1) > 0; }

    /// Hands the object to `sink` if it matches, and says whether to go on.
    [[gnu::noinline]] bool offer(bool is_known_to_match, Id id, const Record& record, RecordSink sink) {
        const Record valid = with_valid_choices(entity_, record, buffer_);
        return !(is_known_to_match || matcher_.matches(query_.condition, entity_, id, valid)) || sink(id, valid);
    }

    /// `walk` takes a function for each entry, and `sink` gets each with its record. If `may_skip`, the entries are the
    /// results in their order, as far as none is cut, and those within the offset are not looked up.
    bool fetch(FunctionRef<bool(EntrySink)> walk, bool may_skip, Fetcher::Sink sink) {
        const WorkCounters& work = context_.transaction().counters();
        Fetcher fetcher(objects_, query_.limit, sink);
        const auto add = [&](const IndexEntry& entry) {
            may_skip = may_skip && entry.value_part.size() < max_value_part && skips();
            return (may_skip || fetcher.add(entry)) && work.reads() <= deadline_;
        };
        return walk(add) && fetcher.finish();
    }

    /// By ID, unless the path is an index. If `is_final`, `sink` gets the results, and else they are yet to be sorted.
    bool for_each_match(bool is_final, RecordSink sink) {
        const bool descending = plan_.order.ids_descending;
        const bool may_skip = is_final && path_.lookup.is_exact && to_skip_ > 0;
        if (plan_.is_scan()) {
            Scan objects = scan();
            if (may_skip) {
                objects.skip(std::exchange(to_skip_, 0), descending);
            }
            const bool computes_all =
                query_.condition.make_evaluator != nullptr && !descending && (!is_final || query_.limit == no_limit);
            return computes_all ? for_each_row(objects, nullptr, sink) : objects.for_each_match(descending, sink);
        }
        const auto walk = [&](EntrySink add) {
            if (plan_.ids == nullptr) {
                return path_.walk(context_.transaction()).run(any_tail(), false, false, add);
            }
            const std::vector<Id>& ids = *plan_.ids;
            std::size_t done = 0;
            ReadWindow window = context_.transaction().window();
            while (done < ids.size() && add({.value_part = {}, .id = ids[descending ? ids.size() - 1 - done : done]})) {
                ++done;
                window.advance();
            }
            return done == ids.size();
        };
        return fetch(walk, may_skip, [&](const IndexEntry& entry, const Record& record) {
            return offer(path_.lookup.is_exact, entry.id, record, sink);
        });
    }

    /// Tests whole batches. With a `top`, it leaves out the rows that this rules out.
    bool for_each_row(Scan& objects, TopFilter* top, RecordSink sink) const {
        return objects.for_each_batch_of_objects(false, [&](Batch& batch) {
            if (top != nullptr) {
                top->apply(batch);
            }
            ReadWindow window = context_.transaction().window();
            return std::ranges::all_of(batch.selected_rows(), [&](std::size_t row) {
                window.advance();
                return sink(batch.id(row), batch.record(row));
            });
        });
    }

    /// It may leave out objects that come after the wanted ones in the query's order.
    bool for_each_contender(RecordSink sink) {
        const Order& first = plan_.order.orders[0];
        const ValueType type = entity_.columns[first.column].type;
        const std::optional<NumberOrder> numbers = NumberOrder::of(type);
        if (!plan_.is_scan() || !numbers || !first.is_by_column() || first.nulls_as_zero ||
            query_.wanted() == no_limit) {
            return for_each_match(false, sink);
        }
        TopFilter top(first, type, *numbers, query_.wanted(),
                      plan_.order.orders.size() == 1 && !plan_.order.ids_descending);
        Scan objects = scan();
        return for_each_row(objects, &top, sink);
    }

    void select_sorted(RecordSink deliver) {
        Sorter sorter(entity_, plan_.order, matcher_, query_.wanted());
        std::uint64_t left = no_limit;
        const auto keep = [&](Id id, const Record& record) {
            sorter.add(id, record);
            return --left > 0;
        };
        if (plan_.is_piecewise) {
            for (const std::string& prefix : path_.lookup.prefixes) {
                left = query_.wanted();
                if (!walk_in_order(prefix, false, keep) && left > 0) {
                    return;
                }
            }
        } else if (!for_each_contender(keep)) {
            return;
        }
        drain(sorter, true, deliver);
    }

    bool drain(Sorter& sorter, bool is_final, RecordSink deliver) {
        ObjectTable sorted_objects(context_, entity_); // The record of the next run may be in the buffer of `objects_`.
        ReadWindow window = context_.transaction().window();
        return sorter.drain([&](Id id) {
            window.advance();
            return (is_final && skips()) || offer(true, id, sorted_objects.get(id), deliver);
        });
    }

    /// The matches among the entries with that prefix. It sorts only the runs of them that the index cannot tell apart.
    bool walk_in_order(std::string_view prefix, bool is_final, RecordSink deliver) {
        const bool has_ties = plan_.tied_columns > 0;
        const auto walk = [&](EntrySink add) {
            IndexWalk entries = path_.walk(context_.transaction());
            const bool ids_descending = has_ties ? plan_.descending : plan_.order.ids_descending;
            KeyRange bounds = any_tail(prefix);
            if (plan_.has_nulls_last) {
                const KeyRange values{.low = bounds.low + keys_of_values().low, .high = bounds.high};
                if (!entries.run(values, false, ids_descending, add)) {
                    return false;
                }
                bounds.high = values.low;
            }
            return entries.run(bounds, plan_.descending, ids_descending, add);
        };
        Sorter sorter(entity_, plan_.order, matcher_, query_.wanted());
        const auto keep = [&sorter](Id id, const Record& record) {
            sorter.add(id, record);
            return true;
        };
        std::string run;
        std::string tied;
        const auto take = [&](const IndexEntry& entry, const Record& record) {
            const std::string_view own = has_ties ? tied_values(record, tied) : entry.value_part;
            if (!run.empty() && own != run && !drain(sorter, is_final, deliver)) {
                return false;
            }
            const bool sorts = has_ties || (own.size() == max_value_part && !plan_.order.orders.empty());
            run = sorts ? own : "";
            return offer(path_.lookup.is_exact, entry.id, record, sorts ? RecordSink(keep) : deliver);
        };
        return fetch(walk, is_final && path_.lookup.is_exact && !has_ties, take) &&
               (run.empty() || drain(sorter, is_final, deliver));
    }

    /// The start of the object's entry that the index orders it by.
    std::string_view tied_values(const Record& record, std::string& room) const {
        const RecordView view = entity_.view(record);
        room.clear();
        for (const std::size_t column : std::span(path_.index->columns).first(plan_.tied_columns)) {
            append_index_value(room, path_.index->kind, entity_.columns[column], entity_.value(view, column));
        }
        return std::string_view(room).substr(0, max_value_part);
    }

    TransactionContext context_;
    const QuerySpec& query_;
    const Plan& plan_;
    const AccessPath& path_;
    const EntitySchema& entity_;
    ObjectTable objects_;
    Matcher& matcher_;
    std::uint64_t deadline_;
    std::uint64_t to_skip_ = 0;
    OwnedRecord buffer_;
};

} // namespace hanabox::detail
