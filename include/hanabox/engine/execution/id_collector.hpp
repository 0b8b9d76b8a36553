#pragma once

#include <hanabox/engine/execution/scan.hpp>
#include <hanabox/engine/index/index_types.hpp>

namespace hanabox::detail {

/// Collects the IDs that a path reaches, unless that takes more than some steps: one for each entry that it reads.
class IdCollector {
public:
    IdCollector(const TransactionContext& context, Matcher& matcher) : context_(context), matcher_(matcher) {}

    /// Adds to `ids`, in any order and perhaps twice, and takes from `steps`. False if those run out. Among rival paths
    /// it notes the cheapest.
    bool collect(AccessPath& path, std::uint64_t& steps, std::vector<Id>& ids) {
        const auto take = [&](Id id) { return add(id, steps, ids); };
        switch (path.form) {
        case AccessPath::Form::index:
        case AccessPath::Form::pairs:
            return path.walk(context_.transaction()).run(any_tail(), false, false, [&take](const IndexEntry& entry) {
                return take(entry.id);
            });
        case AccessPath::Form::candidates:
            return type_of_index(*path.index)
                .candidates({context_, *path.entity, *path.index}, path.lookup, steps, take);
        case AccessPath::Form::union_of:
            return all_steps(path.parts.size(), [&](std::size_t i) {
                return collect_matches(path.parts[i], *path.parts[i].filter, *path.entity, steps, ids);
            });
        case AccessPath::Form::best_of: return collect_best(path, steps, ids);
        case AccessPath::Form::link: return collect_linked(path, steps, take);
        case AccessPath::Form::objects: break;
        }
        ObjectTable objects(context_, *path.entity);
        return all_steps(path.lookup.ranges.size(), [&](std::size_t i) {
            return objects.walk(ids_in(path.lookup.ranges[i]),
                                [&](Id id, const Record& /*record*/) { return take(id); });
        });
    }

    /// The same, for just the objects that meet the condition which the path was made for.
    [[gnu::cold]] bool collect_matches(AccessPath& path, const ConditionNode& condition, const EntitySchema& entity,
                                       std::uint64_t& steps, std::vector<Id>& ids) {
        if (path.form == AccessPath::Form::objects) {
            return scan_matches(path, condition, steps, ids);
        }
        std::vector<Id> reached;
        if (!collect(path, steps, reached)) {
            return false;
        }
        sort_ids(reached);
        const bool is_exact = path.resolved().lookup.is_exact;
        ObjectTable objects(context_, entity);
        OwnedRecord buffer;
        objects.for_each_of(reached, [&](Id id) {
            if (is_exact ||
                matcher_.matches(condition, entity, id, with_valid_choices(entity, objects.get(id), buffer))) {
                ids.push_back(id);
            }
        });
        return true;
    }

private:
    /// Takes them in a `ReadWindow`, until one returns false.
    [[nodiscard, gnu::noinline]] bool all_steps(std::size_t count, FunctionRef<bool(std::size_t)> step) const {
        std::size_t done = 0;
        for (ReadWindow window = context_.transaction().window(); done < count && step(done); window.advance()) {
            ++done;
        }
        return done == count;
    }

    [[gnu::noinline]] static bool add(Id id, std::uint64_t& steps, std::vector<Id>& ids) {
        ids.push_back(id);
        return std::exchange(steps, steps == 0 ? 0 : steps - 1) > 0;
    }

    /// A scan tests many objects for the price of a step.
    bool scan_matches(const AccessPath& path, const ConditionNode& condition, std::uint64_t& steps,
                      std::vector<Id>& ids) {
        constexpr std::uint64_t reads_in_a_step = 4;
        const bool reads_all = path.lookup.terms.empty() && !Scan::is_narrowed_by_copy(*path.entity, condition);
        if (reads_all && ObjectTable(context_, *path.entity).count() > reads_in_a_step * steps) {
            return false;
        }
        const WorkCounters& work = context_.transaction().counters();
        const std::uint64_t start = work.reads();
        const std::size_t known = ids.size();
        const bool is_done = Scan(context_, path, condition, matcher_, start + (reads_in_a_step * steps))
                                 .for_each_match(false, [&](Id id, const Record& /*record*/) {
                                     ids.push_back(id);
                                     return ids.size() - known <= steps;
                                 });
        steps -= std::min<std::uint64_t>(
            steps, std::max<std::uint64_t>(ids.size() - known, (work.reads() - start) / reads_in_a_step));
        return is_done;
    }

    [[gnu::cold]] bool collect_best(AccessPath& path, std::uint64_t& steps, std::vector<Id>& ids) {
        if (path.parts.size() == 1) {
            return collect(path.parts[0], steps, ids);
        }
        std::optional<std::uint64_t> least_cost;
        std::vector<Id> best;
        for (std::size_t i = 0; i < path.parts.size(); ++i) {
            // A union has tested its alternatives. After any other path, each object is tested against all of them.
            const bool is_long_union =
                path.parts[i].form == AccessPath::Form::union_of && path.parts[i].parts.size() > 8;
            const std::uint64_t budget = least_cost ? *least_cost * (is_long_union ? 4 : 1) : steps;
            std::uint64_t left = budget;
            std::vector<Id> reached;
            if (collect(path.parts[i], left, reached) && (!least_cost || left > 0 || path.parts[i].lookup.is_exact)) {
                least_cost = budget - left;
                best = std::move(reached);
                path.chosen = i;
            }
        }
        ids.insert(ids.end(), best.begin(), best.end());
        steps -= std::min(steps, least_cost.value_or(0));
        return least_cost.has_value();
    }

    bool collect_linked(AccessPath& path, std::uint64_t& steps, FunctionRef<bool(Id)> take) {
        std::vector<Id> targets;
        const RelationEnd back = path.relation->reversed();
        return collect_matches(path.parts[0], *path.filter, *path.entity, steps, targets) &&
               all_steps(targets.size(), [&](std::size_t i) { return walk_related(context_, back, targets[i], take); });
    }

    TransactionContext context_;
    Matcher& matcher_;
};

} // namespace hanabox::detail
