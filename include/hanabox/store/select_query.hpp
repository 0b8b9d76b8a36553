#pragma once

#include <hanabox/query/order.hpp>
#include <hanabox/store/selection.hpp>
#include <hanabox/store/subscription.hpp>

#include <tuple>
#include <vector>

namespace hanabox {

/// Rows of values: one for each result of a query or, if it `has_groups`, for each group of them. It is a value with
/// its own copy of the query. Only `set` changes it: the other calls that refine it return a new one.
///
/// Groups come in the order of their keys, which also orders the ties of `order_by`. A value that is no aggregate is
/// that of the group's object with the lowest ID.
template <class T, bool has_groups, class... Fields>
class SelectQuery {
public:
    /// A to-one comes as its ID.
    using Row = std::tuple<detail::ReadAs<Fields>...>;

    /// @private
    SelectQuery(const detail::DatabaseHandle& database, detail::SelectSpec spec)
        : database_(database), spec_(std::move(spec)) {
        spec_.is_grouped = has_groups;
    }

    /// Adds values to the end of each row.
    template <detail::Expression... Values>
    [[nodiscard]] auto select(const Values&... values) const {
        (detail::require_own<T, detail::OwnerOf<Values>, has_groups>(), ...);
        detail::SelectSpec wider = spec_;
        (detail::add_columns(wider.columns, values), ...);
        return SelectQuery<T, has_groups, Fields..., detail::TypeOf<Values>...>(database_, std::move(wider));
    }

    /// Keeps the groups that also meet this condition, on their keys or aggregates.
    template <class Owner>
    [[nodiscard]] SelectQuery having(Condition<Owner> condition) const {
        static_assert(has_groups, "hanabox: having needs group_by or an aggregate; give other conditions to query()");
        detail::require_own<T, Owner, true>();
        SelectQuery next = *this;
        detail::ConditionNode& all = next.spec_.groups.condition;
        all = combine(detail::ConditionNode::Op::all, std::move(all), node_of(std::move(condition)));
        return next;
    }

    /// Adds a key to the order of the rows, as `Query::order_by` does.
    template <class Owner, class V, class Place, detail::OrderFlag... Flags>
    [[nodiscard]] SelectQuery order_by(const Property<Owner, V, Place>& value, Flags... flags) const {
        SelectQuery next = *this;
        next.row_spec().orders.push_back(detail::order_of<T, has_groups>(value, flags...));
        return next;
    }

    /// Skips that many rows, after ordering.
    [[nodiscard]] SelectQuery offset(std::uint64_t skipped) const {
        SelectQuery next = *this;
        next.row_spec().offset = skipped;
        return next;
    }

    /// Gives at most that many rows, after the offset.
    [[nodiscard]] SelectQuery limit(std::uint64_t most) const {
        SelectQuery next = *this;
        next.row_spec().limit = most;
        return next;
    }

    /// Gives every use of the parameter in this query a new value, as `Query::set` does.
    template <class V>
    SelectQuery& set(const Param<V>& param, const std::type_identity_t<V>& value) {
        detail::SelectSpec next = spec_;
        detail::require_used<T>(rebind(next, detail::InternalAccess::content(param).get(), &value));
        spec_ = std::move(next);
        return *this;
    }

    /// Hands over the rows one by one, until `visitor` returns false, if it returns anything. It cannot write.
    template <std::invocable<Row&> Visit>
    void visit(Visit&& visitor) const {
        select_rows(*database_, spec_, [&visitor](const detail::Cell* cells) {
            [[maybe_unused]] detail::CellSource source{cells};
            Row row{detail::Codec<Fields>::read(source)...};
            return detail::call_visitor(visitor, row);
        });
    }

    /// All the rows, in their order.
    [[nodiscard]] std::vector<Row> find() const {
        std::vector<Row> rows;
        visit([&rows](Row& row) { rows.push_back(std::move(row)); });
        return rows;
    }

    /// The first row, or nothing. Aggregates without `group_by` have one, unless `having` drops it.
    [[nodiscard]] std::optional<Row> find_first() const {
        std::optional<Row> first;
        limit(std::min<std::uint64_t>(has_groups ? spec_.groups.limit : spec_.query.limit, 1))
            .visit([&first](Row& row) { first.emplace(std::move(row)); });
        return first;
    }

    /// The number of rows.
    [[nodiscard]] std::uint64_t count() const {
        std::uint64_t rows = 0;
        if constexpr (has_groups) {
            select_rows(*database_, spec_, [&rows](const detail::Cell* /*cells*/) { return ++rows > 0; });
        }
        return has_groups ? rows : database_->count(spec_.query);
    }

    /// Runs the query, and says how much that took, as `Query::profile` does.
    [[nodiscard]] QueryProfile profile() const { return profile_rows(*database_, spec_); }

    /// As `Query::observe`, with the IDs of the objects that the rows are made from. An object also counts as updated
    /// when a value that the rows take through its relations has changed.
    Subscription observe(Observer observer, Executor executor = {}) const {
        return {database_.shared(),
                database_->observe(spec_.query, inputs_of(spec_), std::move(observer), std::move(executor))};
    }

private:
    /// What a row of the result is chosen by.
    detail::QuerySpec& row_spec() { return has_groups ? spec_.groups : spec_.query; }

    detail::DatabaseHandle database_;
    detail::SelectSpec spec_;
};

} // namespace hanabox
