#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/execution/index_scanner.hpp>
#include <hanabox/engine/execution/path_finder.hpp>

#include <cmath>

namespace hanabox::detail {

/// How one run of a query reaches its objects.
struct Plan {
    AccessPath path;
    /// Set if the path has been followed already, while choosing it.
    std::optional<std::vector<Id>> ids{};
    /// The orders before any on the ID, which ends all ties.
    std::span<const Order> orders{};
    bool ids_descending = false;
    /// How many of `orders` the path yields its objects in.
    std::size_t orders_met = 0;
    bool needs_sorting = false;

    [[nodiscard]] bool is_scan() const { return !ids && path.form == AccessPath::Form::objects; }
};

/// Chooses the access path for one run of a query, by what it narrows down and by the order that it yields.
class Planner {
public:
    Planner(const TransactionContext& context, const QuerySpec& query, ResultMode mode, IndexScanner& scanner)
        : context_(context), entity_(context.entity(query.entity)), query_(query), scanner_(scanner),
          is_ordered_(mode != ResultMode::unordered),
          max_collected_ids_(mode == ResultMode::materialized ? 1U << 22U : 1U << 15U) {
        const auto on_id = std::ranges::find(
            query.orders, Kind::id, [&](const Order& order) { return entity_.columns[order.column].type.kind; });
        if (is_ordered_) {
            plan_.orders = {query.orders.begin(), on_id};
            plan_.ids_descending = on_id != query.orders.end() && on_id->descending;
        }
    }

    /// `scans_copy` says that a scan would read only the columnar copy, which few indexes can beat.
    Plan run(bool scans_copy = false) {
        AccessPath rivals{.form = AccessPath::Form::best_of,
                          .parts = PathFinder(context_.schema, entity_, query_.condition).run()};
        put_exact_first(rivals.parts);
        const auto streaming = std::ranges::find_if(rivals.parts, [&](const AccessPath& path) {
            return yields_order(path) && !(scans_copy && path.form == AccessPath::Form::index);
        });
        const bool is_settled = rivals.parts.empty() || (rivals.parts.size() == 1 && streaming != rivals.parts.end());
        if (streaming == rivals.parts.end()) {
            plan_.path = fallback(rivals.parts);
        } else if (is_settled) {
            plan_.path = std::move(*streaming);
        } else {
            plan_.path = *streaming;
        }
        if (!is_settled) {
            plan_.ids = scanner_.race(rivals, budget(scans_copy));
        }
        if (plan_.ids) {
            plan_.path = rivals.resolved();
        }
        const bool streams = !plan_.ids && yields_order(plan_.path);
        plan_.orders_met =
            streams && !plan_.orders.empty() ? plan_.path.index->columns.size() - plan_.path.lookup.fixed_columns : 0;
        plan_.needs_sorting = !plan_.orders.empty() && !streams;
        return std::move(plan_);
    }

private:
    static void put_exact_first(Vector<AccessPath>& paths) {
        if (const auto exact = std::ranges::find_if(paths, [](const AccessPath& path) { return path.lookup.is_exact; });
            exact != paths.end()) {
            std::rotate(paths.begin(), exact, exact + 1);
        }
    }

    [[nodiscard]] bool yields_order(const AccessPath& path) const {
        if (path.form != AccessPath::Form::index) {
            return path.form == AccessPath::Form::objects && plan_.orders.empty();
        }
        const std::span free = std::span(path.index->columns).subspan(path.lookup.fixed_columns);
        if (plan_.orders.empty()) {
            return !is_ordered_ || (free.empty() && !plan_.ids_descending);
        }
        if (free.empty() || free.size() > plan_.orders.size()) {
            return false;
        }
        return std::ranges::equal(free, plan_.orders.first(free.size()), [&](std::size_t column, const Order& order) {
            return order.column == column && order.descending == plan_.orders[0].descending && !order.ignore_case &&
                   !order.lookup && (order.descending || !order.nulls_last) &&
                   ColumnKeys(entity_, column, path.index->kind).is_ordered();
        });
    }

    /// For when no path that narrows the search yields the order, and none turns out small.
    [[nodiscard]] AccessPath fallback(const Vector<AccessPath>& narrowing) const {
        if (plan_.orders.empty()) {
            return AccessPath::scan(entity_);
        }
        for (const Index& index : entity_.indexes) {
            if (AccessPath whole = AccessPath::whole_index(entity_, index);
                index.is_ordered_type() && !index.skips_null && yields_order(whole)) {
                return whole;
            }
        }
        return !narrowing.empty() && narrowing[0].form <= AccessPath::Form::index ? narrowing[0]
                                                                                  : AccessPath::scan(entity_);
    }

    /// How many steps collecting IDs may take before the path in `plan_` is the better bet.
    [[nodiscard]] std::uint64_t budget(bool scans_copy) const {
        constexpr double least = 1024;
        const auto objects = static_cast<double>(ObjectTable(context_, entity_).count());
        double steps = plan_.orders.empty() ? objects / 2 : 2 * objects; // A scan needs no sorting of IDs.
        if (scans_copy) {
            return static_cast<std::uint64_t>(std::max(64.0, objects / 1024));
        }
        if (query_.limit != no_limit && is_ordered_ && yields_order(plan_.path)) {
            // With m matches, an ordered walk reads about wanted * objects / m. A scan's rows are far cheaper to read,
            // but matches often lie together, late.
            const double wanted = static_cast<double>(query_.offset) + static_cast<double>(query_.limit);
            steps = std::max(std::sqrt(wanted * objects), plan_.orders.empty() ? objects / 16 : 0);
        }
        return static_cast<std::uint64_t>(std::clamp(steps, least, static_cast<double>(max_collected_ids_)));
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    const QuerySpec& query_;
    IndexScanner& scanner_;
    bool is_ordered_;
    /// Keeps the memory of a query that is not sorted from growing with its result, unless the caller's does.
    std::uint64_t max_collected_ids_;
    Plan plan_;
};

} // namespace hanabox::detail
