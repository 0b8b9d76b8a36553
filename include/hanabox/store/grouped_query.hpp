#pragma once

#include <hanabox/codec/key.hpp>
#include <hanabox/query/aggregate.hpp>
#include <hanabox/store/selection.hpp>

#include <map>
#include <unordered_map>

namespace hanabox {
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

/// A query's results in groups with the same value of one field. Each aggregate gives a `std::map` from that value to
/// what `PropertyQuery` would give for the group. Null is a group too; for a to-one its key is 0.
template <class T, class Field>
class GroupedQuery {
    static_assert(detail::Ordered<Field>, "hanabox: group_by needs a field with a single value, not a list");

public:
    using Key = detail::ReadAs<Field>;

    GroupedQuery(detail::Selection selection, detail::ColumnRef key)
        : selection_(std::move(selection)), key_(std::move(key)) {}

    /// The number of objects.
    [[nodiscard]] auto count() const { return aggregate<detail::Count>(std::nullopt); }

    // clang-format off
    template <class V, class Place> [[nodiscard]] auto count(const Property<T, V, Place>& of) const { return aggregate<detail::Count>(column_ref_of(of)); }
    template <class V, class Place> [[nodiscard]] auto min(const Property<T, V, Place>& of) const { return aggregate<detail::Min<V>>(column_ref_of(of)); }
    template <class V, class Place> [[nodiscard]] auto max(const Property<T, V, Place>& of) const { return aggregate<detail::Max<V>>(column_ref_of(of)); }
    template <class V, class Place> [[nodiscard]] auto sum(const Property<T, V, Place>& of) const { return aggregate<detail::Sum<V>>(column_ref_of(of)); }
    template <class V, class Place> [[nodiscard]] auto average(const Property<T, V, Place>& of) const { return aggregate<detail::Average<V>>(column_ref_of(of)); }
    // clang-format on

private:
    template <class Aggregate>
    [[nodiscard]] auto aggregate(const std::optional<detail::ColumnRef>& column) const {
        std::map<Key, decltype(Aggregate::read({})), detail::KeyOrderFor<Key>> results;
        selection_.database->aggregate(selection_.spec, detail::spec_of<Aggregate>(column ? &*column : nullptr, &key_),
                                       [&results](const detail::AggregateResult& group) {
                                           results.emplace(detail::read_cell<Field>(group.key), Aggregate::read(group));
                                       });
        return results;
    }

    detail::Selection selection_;
    detail::ColumnRef key_;
};

} // namespace hanabox
