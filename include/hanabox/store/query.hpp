#pragma once

#include <hanabox/entity/entity_type.hpp>
#include <hanabox/store/grouped_query.hpp>
#include <hanabox/store/property_query.hpp>
#include <hanabox/store/subscription.hpp>
#include <hanabox/store/view.hpp>

namespace hanabox {
namespace detail {

inline void apply_flag(Order& order, Direction direction) {
    order.descending = direction == descending;
}

inline void apply_flag(Order& order, Case letters) {
    order.ignore_case = letters == ignore_case;
}

inline void apply_flag(Order& order, Nulls nulls) {
    order.nulls_last = nulls == nulls_last;
}

template <class Flag>
concept OrderFlag = requires(Order& order, Flag flag) { apply_flag(order, flag); };

/// Calls a visitor that returns nothing, or false to stop. Says whether to go on.
template <class Visit, class Argument>
bool call_visitor(Visit& visit, Argument& argument) {
    if constexpr (std::is_void_v<std::invoke_result_t<Visit&, Argument&>>) {
        visit(argument);
        return true;
    } else {
        return static_cast<bool>(visit(argument));
    }
}

} // namespace detail

/// A reusable query. Each run reads one snapshot: that of the thread's transaction, or else the latest.
///
/// Several threads may run one query at once. `order_by`, `offset`, `limit` and `set` change it, so each thread needs
/// its own copy for those; on a const query the first three return a changed copy.
template <Entity T>
class Query {
public:
    explicit Query(detail::Selection selection) : selection_(std::move(selection)) {}

    /// Each call adds a key that orders the ties of the earlier ones. The last ties go by ID.
    template <class Owner, class V, class Place, detail::OrderFlag... Flags>
    Query& order_by(const Property<Owner, V, Place>& field, Flags... flags) & {
        static_assert(detail::Ordered<V>, "hanabox: order_by needs a field with a single value, not a list");
        detail::ColumnRef column = own_column(field);
        detail::Order order{.column = column.position, .lookup = std::move(column.lookup)};
        (detail::apply_flag(order, flags), ...);
        selection_.spec.orders.push_back(std::move(order));
        return *this;
    }

    /// Skips that many results, after ordering.
    Query& offset(std::uint64_t skipped) & {
        selection_.spec.offset = skipped;
        return *this;
    }

    /// Gives at most that many results, after the offset.
    Query& limit(std::uint64_t most) & {
        selection_.spec.limit = most;
        return *this;
    }

    template <class Owner, class V, class Place, detail::OrderFlag... Flags>
    [[nodiscard]] Query order_by(const Property<Owner, V, Place>& field, Flags... flags) && {
        return std::move(order_by(field, flags...));
    }
    template <class Owner, class V, class Place, detail::OrderFlag... Flags>
    [[nodiscard]] Query order_by(const Property<Owner, V, Place>& field, Flags... flags) const& {
        return Query(*this).order_by(field, flags...);
    }
    [[nodiscard]] Query offset(std::uint64_t skipped) && { return std::move(offset(skipped)); }
    [[nodiscard]] Query offset(std::uint64_t skipped) const& { return Query(*this).offset(skipped); }
    [[nodiscard]] Query limit(std::uint64_t most) && { return std::move(limit(most)); }
    [[nodiscard]] Query limit(std::uint64_t most) const& { return Query(*this).limit(most); }

    /// Gives every use of the parameter in this query a new value. Throws `UsageError` if it has none.
    template <class V>
    Query& set(const Param<V>& param, const std::type_identity_t<V>& value) {
        if (!selection_.spec.condition.rebind(detail::InternalAccess::content(param).get(), &value)) {
            detail::fail<UsageError>({"This query on ", name,
                                      " does not use that hb::Param. Pass the one that its condition was made with"});
        }
        return *this;
    }

    /// Copies of the results, in the query's order.
    [[nodiscard]] std::vector<T> find() const { return objects_of(selection_); }

    /// The same, as IDs.
    [[nodiscard]] std::vector<Id> find_ids() const {
        std::vector<Id> ids;
        selection_.for_each_row(detail::ResultMode::materialized,
                                [&ids](const detail::Row& row) { ids.push_back(row.id); });
        return ids;
    }

    /// The first result, or nothing.
    [[nodiscard]] std::optional<T> find_first() const { return detail::only_value(objects_of(selection_.first(1))); }

    /// The only result, or nothing. Throws `NonUniqueResult` if there are several.
    [[nodiscard]] std::optional<T> find_unique() const {
        std::vector<T> found = objects_of(selection_.first(2));
        if (found.size() > 1) {
            detail::fail<NonUniqueResult>({"find_unique found more than one ", name, ", among them ",
                                           detail::id_of(found[0]), " and ", detail::id_of(found[1]),
                                           ". Narrow the query, or use find_first"});
        }
        return detail::only_value(std::move(found));
    }

    /// The number of objects that `find` would give.
    [[nodiscard]] std::uint64_t count() const { return selection_.database->count(selection_.spec); }

    /// Hands over the results one by one, until `visitor` returns false, if it returns anything. The object is a copy.
    /// The visitor may write only if the call is inside `Store::write`; it then meets the results of before its writes.
    /// A visitor that takes an `hb::View<T>` reads the fields in place instead.
    template <Visitor<T> Visit>
    void visit(Visit&& visitor) const {
        const detail::Selection selection = selection_; // The visitor may change this query.
        if constexpr (std::invocable<Visit, T&>) {
            selection.database->visit(selection.spec, [&](Id id, const detail::Record& record) {
                T object = detail::InternalAccess::make<T>();
                detail::load_object(*selection.database, selection.spec.entity, id, record, object);
                return detail::call_visitor(visitor, object);
            });
        } else {
            const detail::ViewLifetime lifetime;
            View<T> view(*selection.database, selection.spec.entity, {.guard = lifetime.guard()});
            selection.database->visit(selection.spec, [&](Id id, const detail::Record& record) {
                lifetime.end();
                record_of(view).id = id;
                record_of(view).record = record;
                record_of(view).guard.renew();
                return detail::call_visitor(visitor, std::as_const(view));
            });
        }
    }

    /// Calls `observer` after each commit that changes the results, as the query is now. See `Box::observe`.
    Subscription observe(Observer observer, Executor executor = {}) const {
        return {selection_.database.shared(),
                selection_.database->observe(selection_.spec, std::move(observer), std::move(executor))};
    }

    /// Removes the results in one transaction, as `Box::remove` would, and returns their number.
    // NOLINTNEXTLINE(modernize-use-nodiscard): a write is called for its effect.
    std::uint64_t remove() const { return selection_.database->remove(selection_.spec); }

    /// How the query would run on today's data, in words. The wording may change.
    [[nodiscard]] std::string explain() const { return selection_.database->explain(selection_.spec); }

    /// One field of the results, as the query is now.
    template <class Owner, class V, class Place>
    [[nodiscard]] PropertyQuery<V> property(const Property<Owner, V, Place>& field) const {
        return {selection_, own_column(field)};
    }

    /// The results in groups, as the query is now.
    template <class Owner, class V, class Place>
    [[nodiscard]] GroupedQuery<T, V> group_by(const Property<Owner, V, Place>& field) const {
        return {selection_, own_column(field)};
    }

private:
    static constexpr std::string_view name = detail::description_of<T>.facts.code_name;

    template <class Owner, class V, class Place>
    static detail::ColumnRef own_column(const Property<Owner, V, Place>& field) {
        static_assert(std::same_as<Owner, T>, "hanabox: this field belongs to another entity than the query");
        return column_ref_of(field);
    }

    static std::vector<T> objects_of(const detail::Selection& selection) {
        std::vector<T> objects;
        if (selection.spec.condition.is_always_true()) { // Counting is then free.
            constexpr std::uint64_t few = 64;
            objects.reserve(selection.spec.limit <= few ? selection.spec.limit
                                                        : selection.database->count(selection.spec));
        }
        selection.database->select(selection.spec, detail::ResultMode::materialized,
                                   [&](Id id, const detail::Record& record) {
                                       detail::load_object(*selection.database, selection.spec.entity, id, record,
                                                           detail::emplace_default(objects));
                                       return true;
                                   });
        return objects;
    }

    detail::Selection selection_;
};

} // namespace hanabox
