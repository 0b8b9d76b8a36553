#pragma once

#include <hanabox/query/order.hpp>
#include <hanabox/store/selection.hpp>

#include <map>
#include <unordered_map>

namespace hanabox {

template <class T, bool has_groups, class... Fields>
class SelectQuery;

namespace detail {

/// The order of results, for keys whose own `<` is missing or, with NaN, no order.
template <class V>
struct StoredOrder {
    bool operator()(const V& a, const V& b) const {
        return sorts_before(value_of(type_of<V>.kind, cells_of(a)[0].view()),
                            value_of(type_of<V>.kind, cells_of(b)[0].view()));
    }
};

template <class V, class Plain = WithoutOptional<V>>
using KeyOrderFor =
    std::conditional_t<is_real(type_of<V>.kind) || is_dynamic(type_of<V>.kind) || Path<Plain> || Converted<Plain>,
                       StoredOrder<V>, std::less<V>>; // NOLINT(modernize-use-transparent-functors)

} // namespace detail

/// A query's results in groups with the same value of one field or expression. Each aggregate gives a `std::map` from
/// that value to what `PropertyQuery` would give for the group. Null is a group too; for a to-one its key is 0.
template <class T, class Field, class Source = detail::ColumnRef>
class GroupedQuery {
    static_assert(detail::Ordered<Field>, "hanabox: group_by needs a field with a single value, not a list");

public:
    /// The type of the field that is grouped by, or `hb::Id` for a to-one.
    using Key = detail::ReadAs<Field>;

    /// @private
    GroupedQuery(detail::Selection selection, Source key) : selection_(std::move(selection)), key_(std::move(key)) {}

    /// Rows of the key and then these values, which can be filtered, ordered and limited.
    template <detail::Expression... Values>
    [[nodiscard]] auto select(const Values&... values) const {
        detail::SelectSpec spec = by_key();
        return SelectQuery<T, true, Field>(selection_.database, std::move(spec)).select(values...);
    }

    /// The number of objects in each group.
    [[nodiscard]] auto count() const { return aggregate<detail::Count>(); }

    // clang-format off
    /// The number of values that are not null.
    template <class V, class Place> [[nodiscard]] auto count(const Property<T, V, Place>& of) const { return aggregate<detail::Count>(of); }
    /// The least value of each group.
    template <class V, class Place> [[nodiscard]] auto min(const Property<T, V, Place>& of) const { return aggregate<detail::Min<V>>(of); }
    /// The greatest value of each group.
    template <class V, class Place> [[nodiscard]] auto max(const Property<T, V, Place>& of) const { return aggregate<detail::Max<V>>(of); }
    /// The sum of each group.
    template <class V, class Place> [[nodiscard]] auto sum(const Property<T, V, Place>& of) const { return aggregate<detail::Sum<V>>(of); }
    /// The mean of each group.
    template <class V, class Place> [[nodiscard]] auto average(const Property<T, V, Place>& of) const { return aggregate<detail::Average<V>>(of); }
    // clang-format on

private:
    static constexpr bool is_field = std::same_as<Source, detail::ColumnRef>;

    template <class Self = T>
    [[nodiscard]] detail::SelectSpec by_key() const {
        detail::require_query_calls<Self>();
        detail::SelectSpec spec{.query = selection_.spec, .is_grouped = true};
        if constexpr (is_field) {
            const detail::ComputedAt place{.column = key_.position, .chain = key_.lookup};
            spec.keys.push_back(place.expression(detail::type_of<Field>, 0));
        } else {
            spec.keys = key_;
        }
        spec.columns = spec.keys;
        return spec;
    }

    /// Of one property, or of none.
    // NOLINTBEGIN(modernize-use-transparent-functors): the order is part of the type that callers get.
    template <class Aggregate, class... V, class... Place>
    [[nodiscard]] auto aggregate(const Property<T, V, Place>&... of) const {
        using namespace detail;
        std::map<Key, ResultOf<Aggregate>, KeyOrderFor<Key>> results;
        if constexpr (is_field && !(is_computed<Place> || ...)) {
            const std::optional<ColumnRef> column{column_ref_of(of)...};
            selection_.database->aggregate(selection_.spec, spec_of<Aggregate>(column ? &*column : nullptr, &key_),
                                           [&results](const AggregateResult& group) {
                                               results.emplace(read_cell<Field>(group.key), Aggregate::read(group));
                                           });
        } else {
            SelectSpec spec = by_key();
            spec.columns.push_back(aggregate_of<Aggregate>({expression_of(of)...}));
            select_rows(*selection_.database, spec, [&results](const Cell* cells) {
                results.emplace(read_cell<Field>(cells[0]), read_cell<ResultOf<Aggregate>>(cells[1]));
                return true;
            });
        }
        return results;
    }
    // NOLINTEND(modernize-use-transparent-functors)

    detail::Selection selection_;
    Source key_;
};

} // namespace hanabox
