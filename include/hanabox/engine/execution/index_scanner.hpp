#pragma once

#include <hanabox/engine/execution/access_path.hpp>
#include <hanabox/engine/execution/matcher.hpp>
#include <hanabox/engine/index/index_types.hpp>

namespace hanabox::detail {

/// Follows paths through the store.
class IndexScanner {
public:
    using EntrySink = FunctionRef<bool(const IndexEntry&)>;

    IndexScanner(const TransactionContext& context, Matcher& matcher) : context_(context), matcher_(matcher) {}

    /// The entries of an index path, by value. Those with the same value always come by rising ID.
    [[nodiscard]] bool walk_index(const AccessPath& path, bool descending, EntrySink sink) const {
        Cursor cursor = context_.transaction().cursor(path.index->table);
        if (descending) {
            return std::ranges::all_of(std::reverse_iterator(path.lookup.ranges.end()),
                                       std::reverse_iterator(path.lookup.ranges.begin()),
                                       [&](const KeyRange& range) { return walk_down(cursor, range, sink); });
        }
        return walk_ranges_up(cursor, path.lookup.ranges, sink);
    }

    [[nodiscard]] bool walk_prefix(const Index& index, const std::string& prefix, EntrySink sink) const {
        Cursor cursor = context_.transaction().cursor(index.table);
        return walk_up(cursor, {.low = prefix, .high = prefix + past_key}, sink);
    }

    /// The sorted IDs that the cheapest of the paths reaches, unless each needs more than `max_steps`. The paths race
    /// with rising budgets, so the choice needs no statistics and costs a small multiple of the winner's own work.
    std::optional<std::vector<Id>> race(AccessPath& best_of, std::uint64_t max_steps) {
        for (std::uint64_t budget = best_of.has_rivals() ? 64 : max_steps;; budget = std::min(budget * 8, max_steps)) {
            std::vector<Id> ids;
            if (std::uint64_t left = budget; collect(best_of, left, ids)) {
                sort_ids(ids);
                return ids;
            }
            if (budget >= max_steps) {
                return std::nullopt;
            }
        }
    }

private:
    /// A short run of equal values is turned round in memory, and a long one is walked again from its start.
    static bool walk_down(Cursor& cursor, const KeyRange& range, EntrySink sink) {
        std::array<IndexEntry, 16> run;
        for (bool more = cursor.seek_before(range.high); more && cursor.key() >= range.low;) {
            std::size_t first = run.size();
            do {
                run.at(--first) = IndexEntry::parse(cursor.key());
                more = cursor.previous();
            } while (more && first > 0 && IndexEntry::parse(cursor.key()).value_part == run.back().value_part);
            if (first > 0) {
                if (!std::ranges::all_of(std::span(run).subspan(first), sink)) {
                    return false;
                }
                continue;
            }
            const std::string value(run.back().value_part);
            if (!walk_up(cursor, {.low = value, .high = value + past_key}, sink)) {
                return false;
            }
            more = cursor.seek_before(value);
        }
        return true;
    }

    /// Adds what the path reaches to `ids`, a step for each entry that it reads. False if `steps` run out.
    bool collect(AccessPath& path, std::uint64_t& steps, std::vector<Id>& ids) {
        const auto take = [&](Id id) {
            ids.push_back(id);
            return std::exchange(steps, steps == 0 ? 0 : steps - 1) > 0;
        };
        switch (path.form) {
        case AccessPath::Form::index:
        case AccessPath::Form::candidates:
            return type_of_index(*path.index).candidates({context_, *path.entity, *path.index}, path.lookup, take);
        case AccessPath::Form::union_of:
            return std::ranges::all_of(path.parts, [&](AccessPath& part) { return collect(part, steps, ids); });
        case AccessPath::Form::best_of: return collect_best(path, steps, ids);
        case AccessPath::Form::link: return collect_linked(path, steps, take);
        case AccessPath::Form::objects: break;
        }
        ObjectTable objects(context_, *path.entity);
        return std::ranges::all_of(path.lookup.ranges, [&](const KeyRange& range) {
            return objects.walk(ids_in(range), [&](Id id, const Record& /*record*/) { return take(id); });
        });
    }

    bool collect_best(AccessPath& path, std::uint64_t& steps, std::vector<Id>& ids) {
        if (path.parts.size() == 1) {
            return collect(path.parts[0], steps, ids);
        }
        std::optional<std::uint64_t> least_cost;
        std::vector<Id> best;
        for (std::size_t i = 0; i < path.parts.size(); ++i) {
            const std::uint64_t budget = least_cost.value_or(steps);
            std::uint64_t left = budget;
            std::vector<Id> reached;
            if (collect(path.parts[i], left, reached) && (!least_cost || left > 0 || path.parts[i].lookup.is_exact)) {
                least_cost = budget - left;
                best = std::move(reached);
                path.chosen = i;
            }
        }
        ids.insert(ids.end(), best.begin(), best.end());
        steps -= least_cost.value_or(0);
        return least_cost.has_value();
    }

    bool collect_linked(AccessPath& path, std::uint64_t& steps, FunctionRef<bool(Id)> take) {
        std::vector<Id> targets;
        if (!collect(path.parts[0], steps, targets)) {
            return false;
        }
        sort_ids(targets);
        const RelationEnd back = path.relation->reversed();
        ObjectTable objects(context_, *path.entity);
        OwnedRecord buffer;
        return std::ranges::all_of(targets, [&](Id id) {
            return !(path.parts[0].resolved().lookup.is_exact ||
                     matcher_.matches(*path.filter, *path.entity, id,
                                      with_valid_choices(*path.entity, objects.get(id), buffer))) ||
                   walk_related(context_, back, id, take);
        });
    }

    TransactionContext context_;
    Matcher& matcher_;
};

} // namespace hanabox::detail
