#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/execution/rewriter.hpp>
#include <hanabox/engine/execution/sort_key.hpp>

namespace hanabox::detail {

/// How one run of a query reaches its objects. It borrows from its `Planner`.
struct Plan {
    const AccessPath* path = nullptr;
    /// Set if the path has been followed already, while choosing it.
    const std::vector<Id>* ids = nullptr;
    ResultOrder order{};
    bool needs_sorting = false;

    // For an index that gives the order.
    bool descending = false;
    bool has_nulls_last = false; ///< They are the index's first.
    /// It gives the order only within each of the lookup's prefixes, so the first few of each are merged.
    bool is_piecewise = false;
    /// Unless it is 0, the index orders only by so many columns, and the objects that agree in those are sorted.
    std::size_t tied_columns = 0;

    [[nodiscard]] bool is_scan() const { return ids == nullptr && path->form == AccessPath::Form::objects; }
};

/// Chooses the access path for one run of a query, by what it narrows down and by the order that it yields.
///
/// Where that is in doubt, the paths race with rising budgets. So the choice needs no statistics, and costs a small
/// multiple of the winner's own work.
class Planner {
public:
    /// Says whether the plan finds all the wanted results within so many reads.
    using Trial = FunctionRef<bool(const Plan&, std::uint64_t)>;

    Planner(const TransactionContext& context, const QuerySpec& query, Matcher& matcher)
        : context_(context), entity_(context.entity(query.entity)), query_(query), matcher_(matcher) {}

    /// It ends the life of an earlier plan. `scans_copy` says that a scan would read only the columnar copy, which few
    /// indexes can beat.
    [[gnu::cold]] Plan run(ResultMode mode, bool scans_copy, Trial trial) {
        mode_ = mode;
        whole_.clear();
        streams_.clear();
        rivals_.chosen = 0;
        order_ = mode == ResultMode::unordered ? ResultOrder{} : ResultOrder::of(entity_, query_);
        Vector<AccessPath>& rivals = rivals_.parts = PathFinder(context_, matcher_, entity_, query_.condition).run();
        if (auto* exact = std::ranges::find_if(rivals, [](const AccessPath& path) { return path.lookup.is_exact; });
            exact != rivals.end() && exact != rivals.begin()) {
            rivals[0] = std::exchange(*exact, std::move(rivals[0]));
        }
        for (const AccessPath& path : rivals) {
            const bool is_worth_it = path.form == AccessPath::Form::objects || !order_.orders.empty() ||
                                     !(scans_copy || only_skips_null(path));
            if (is_worth_it && add_stream(path) &&
                (rivals.size() == 1 || (path.lookup.is_exact && streams_.back().tied_columns == 0))) {
                return streams_.back();
            }
        }
        add_whole_streams();
        if (const std::optional<Plan> winner = rivals.empty() ? std::nullopt : race(most_steps(scans_copy), trial)) {
            return *winner;
        }
        if (!streams_.empty()) {
            return streams_[0];
        }
        const bool is_narrower = !rivals.empty() && rivals[0].is_walkable() && !only_skips_null(rivals[0]);
        return {.path = is_narrower ? rivals.data() : &whole_.back(), .order = order_, .needs_sorting = true};
    }

private:
    static bool only_skips_null(const AccessPath& path) {
        return path.lookup.terms.size() == 1 && path.lookup.terms[0]->op == ConditionNode::Op::negate;
    }

    /// The last of `whole_` is the scan.
    [[gnu::cold]] void add_whole_streams() {
        for (const Index& index : entity_.indexes) {
            if (!order_.orders.empty() && index.is_ordered_type() && index.columns[0] == order_.orders[0].column &&
                has_all_objects(context_, entity_, index)) {
                whole_.push_back(AccessPath::whole_index(entity_, index));
            }
        }
        whole_.push_back(AccessPath::scan(entity_));
        for (AccessPath& path : whole_) {
            path.lookup.is_exact = query_.condition.is_always_true();
            add_stream(path);
        }
        // Of whole indexes, the one that leaves the least to sort.
        const auto leaves_more = [](const Plan& a, const Plan& b) { return a.tied_columns - 1 < b.tied_columns - 1; };
        if (rivals_.parts.empty() && streams_.size() > 1) {
            streams_[0] = *std::ranges::max_element(streams_, leaves_more);
        }
    }

    /// Keeps a plan for reading the path in the query's order, if there is one.
    [[gnu::noinline, gnu::cold]] bool add_stream(const AccessPath& path) {
        Plan plan{.path = &path, .order = order_, .descending = order_.ids_descending};
        bool fits = path.is_walkable() && order_.orders.empty();
        if (path.form == AccessPath::Form::index && mode_ != ResultMode::unordered) {
            const std::vector<std::string>& prefixes = path.lookup.prefixes;
            const bool are_whole = std::ranges::all_of(
                prefixes, [](const std::string& prefix) { return prefix.size() + 1 < max_value_part; });
            const bool can_merge = prefixes.size() == 1 || (!prefixes.empty() && query_.limit != no_limit && are_whole);
            fits = fit_order(plan, 0) && !(plan.has_nulls_last && path.lookup.listed_columns > 0);
            if (can_merge && path.lookup.listed_columns > 0 && (!fits || plan.tied_columns > 0)) {
                Plan within = plan;
                within.is_piecewise = prefixes.size() > 1;
                if (fit_order(within, path.lookup.listed_columns) && (are_whole || !within.has_nulls_last)) {
                    plan = within;
                    fits = true;
                }
            }
        }
        if (fits) {
            streams_.push_back(plan);
        }
        return fits;
    }

    /// Whether the index's columns from `first` on give the order, or a start of it. It notes how in the plan.
    [[gnu::cold]] bool fit_order(Plan& plan, std::size_t first) const {
        const Index& index = *plan.path->index;
        plan.has_nulls_last = false;
        std::size_t met = 0;
        std::size_t position = first;
        for (; position < index.columns.size(); ++position) {
            const std::size_t column = index.columns[position];
            const PropertyModel& property = entity_.columns[column];
            // `one_of` may read several stored values as one.
            if (has_one_value(query_.condition, column, property.ignores_case) &&
                (position < plan.path->lookup.listed_columns ||
                 std::ranges::count(entity_.choices, column, &Choice::column) == 0)) {
                continue;
            }
            if (met == order_.orders.size()) {
                break;
            }
            const Order& order = order_.orders[met];
            const bool can_be_null =
                property.type.is_optional() || is_dynamic(property.type.kind) || property.type.kind == Kind::link;
            const bool moves_nulls = can_be_null && order.nulls_last && !order.descending;
            if (!order.is_by_column() || order.column != column || order.descending != order_.orders[0].descending ||
                (can_be_null && order.nulls_as_zero) || (moves_nulls && position != first) ||
                !ColumnKeys(entity_, column, index.kind).is_ordered(order.ignore_case)) {
                break;
            }
            plan.descending = order.descending;
            plan.has_nulls_last = plan.has_nulls_last || moves_nulls;
            ++met;
        }
        const bool is_whole = position == index.columns.size() && met == order_.orders.size();
        plan.tied_columns = is_whole ? 0 : position;
        return is_whole || met > 0;
    }

    /// Collecting the IDs of the cheapest path competes with reading in order until a limit is reached.
    [[gnu::cold]] std::optional<Plan> race(std::uint64_t most, Trial trial) {
        const bool may_stop_early = query_.limit != no_limit && !streams_.empty();
        IdCollector collector(context_, matcher_);
        for (std::uint64_t steps = may_stop_early || rivals_.has_rivals() ? 64 : most;;
             steps = std::min(steps * 4, most)) {
            ids_.clear();
            if (std::uint64_t left = steps; collector.collect(rivals_, left, ids_)) {
                sort_ids(ids_);
                return Plan{.path = &rivals_.resolved(),
                            .ids = &ids_,
                            .order = order_,
                            .needs_sorting = !order_.orders.empty()};
            }
            for (const Plan& stream : streams_) {
                // A scan reads an object for less than an index takes to name one.
                const std::uint64_t reads = stream.is_scan() ? 4 * steps : steps;
                if (may_stop_early && reads / 2 >= query_.wanted() && trial(stream, reads)) {
                    return stream;
                }
            }
            if (steps >= most) {
                return std::nullopt;
            }
        }
    }

    /// How many steps collecting IDs may take before reading everything is the better bet.
    [[nodiscard]] std::uint64_t most_steps(bool scans_copy) const {
        const std::uint64_t objects = ObjectTable(context_, entity_).count();
        if (std::ranges::count(rivals_.parts, AccessPath::Form::candidates, &AccessPath::form) > 0) {
            return std::max<std::uint64_t>(1024, 2 * objects); // A scan would have to ask that index too.
        }
        if (scans_copy) {
            return std::max<std::uint64_t>(64, objects / 1024);
        }
        // This keeps the memory from growing with the matches, unless the caller's does or only a scan would be left.
        const bool may_grow =
            mode_ == ResultMode::materialized && (query_.limit == no_limit || !rivals_.parts[0].is_walkable());
        const std::uint64_t most_ids = may_grow ? 1U << 22U : 1U << 15U;
        // A scan needs no sorting of IDs.
        return std::clamp<std::uint64_t>(order_.orders.empty() ? objects / 2 : 2 * objects, 1024, most_ids);
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    const QuerySpec& query_;
    Matcher& matcher_;
    ResultMode mode_ = ResultMode::materialized;
    ResultOrder order_;
    AccessPath rivals_{.form = AccessPath::Form::best_of};
    Vector<AccessPath> whole_;
    Vector<Plan> streams_; ///< The plans that need no sorting, the likeliest first.
    std::vector<Id> ids_;
};

} // namespace hanabox::detail
