#pragma once

#include <hanabox/codec/key.hpp>
#include <hanabox/query/aggregate.hpp>
#include <hanabox/store/selection.hpp>

#include <unordered_set>
#include <vector>

namespace hanabox {
namespace detail {

template <class V>
std::optional<V> only_value(std::vector<V> values) {
    if (values.size() > 1) {
        fail<NonUniqueResult>(
            {"find_unique found ", values.size(), " different values. Narrow the query, or use find"});
    }
    return values.empty() ? std::nullopt : std::optional<V>(std::in_place, std::move(values[0]));
}

} // namespace detail

/// The result of `PropertyQuery::distinct`: each value once, in the order of its first appearance.
template <class V>
class DistinctValues : public std::vector<V> {
public:
    /// The values, as a plain vector. It does not read the store again.
    [[nodiscard]] std::vector<V> find() const { return *this; }
    /// Nothing if there is no value. Throws `NonUniqueResult` if there are several.
    [[nodiscard]] std::optional<V> find_unique() const { return detail::only_value(find()); }
    /// Null, which is among the values at most once, is not counted.
    [[nodiscard]] std::uint64_t count() const { return this->size() - (has_null_ ? 1 : 0); }

private:
    template <class Field>
    friend class PropertyQuery;

    bool has_null_ = false;
};

/// One field of a query's results. It has its own copy of the query, with its order, offset and limit, and builds no
/// objects. Aggregates skip nulls.
template <class Field>
class PropertyQuery {
public:
    /// The field's type, or `hb::Id` for a to-one.
    using Value = detail::ReadAs<Field>;

    PropertyQuery(detail::Selection selection, detail::ColumnRef column)
        : selection_(std::move(selection)), column_(std::move(column)) {}

    /// A value for each result, nulls included.
    [[nodiscard]] std::vector<Value> find() const { return values_of(selection_); }

    /// The value of the only result, or nothing. Throws `NonUniqueResult` if there are several results.
    [[nodiscard]] std::optional<Value> find_unique() const {
        std::vector<Value> values = values_of(selection_.first(2));
        if (values.size() > 1) {
            detail::fail<NonUniqueResult>({"find_unique found more than one result. Narrow the query, or use "
                                           "distinct().find_unique() if they should agree"});
        }
        return detail::only_value(std::move(values));
    }

    /// Runs the query. Of strings that differ only in case, `hb::ignore_case` keeps the first.
    [[nodiscard]] DistinctValues<Value> distinct(Case letters = match_case) const {
        DistinctValues<Value> values;
        std::unordered_set<std::string> seen;
        selection_.for_each_row(detail::ResultMode::streamed, [&](const detail::Row& row) {
            if (seen.insert(identity_of(row, letters)).second) {
                values.push_back(row.read<Field>(column_));
                values.has_null_ =
                    values.has_null_ || detail::value_in(detail::type_of<Field>, row.cell(column_)).is_null();
            }
        });
        return values;
    }

    /// The number of values that are not null.
    [[nodiscard]] std::uint64_t count() const { return aggregate<detail::Count>(); }
    /// A `std::optional` of the value's type, empty if there is no value. NaN is above all numbers.
    [[nodiscard]] auto min() const { return aggregate<detail::Min<Field>>(); }
    [[nodiscard]] auto max() const { return aggregate<detail::Max<Field>>(); }
    /// A `std::int64_t`, `std::uint64_t` or `double`, a duration of one of those, or an `hb::Decimal`. Throws
    /// `UsageError` if an exact sum does not fit.
    [[nodiscard]] auto sum() const { return aggregate<detail::Sum<Field>>(); }
    /// A `std::optional` of a `double`, or of a duration of that. Empty if there is no value.
    [[nodiscard]] auto average() const { return aggregate<detail::Average<Field>>(); }

private:
    [[nodiscard]] std::vector<Value> values_of(const detail::Selection& selection) const {
        std::vector<Value> values;
        selection.for_each_row(detail::ResultMode::materialized,
                               [&](const detail::Row& row) { values.push_back(row.read<Field>(column_)); });
        return values;
    }

    [[nodiscard]] std::string identity_of(const detail::Row& row, Case letters) const {
        std::string key;
        std::string folded;
        for (std::size_t i = 0; const detail::ValueType type : detail::Codec<Field>::types) {
            detail::Value value = detail::value_in(type, row.cell(column_, i++));
            if (letters == ignore_case && value.sort == detail::Value::Sort::text) {
                value.bytes = detail::fold_case(value.bytes, folded);
            }
            detail::append_key(key, type.kind, value);
        }
        return key;
    }

    template <class Aggregate>
    [[nodiscard]] auto aggregate() const {
        std::optional<decltype(Aggregate::read({}))> value;
        selection_.database->aggregate(
            selection_.spec, detail::spec_of<Aggregate>(&column_),
            [&value](const detail::AggregateResult& result) { value.emplace(Aggregate::read(result)); });
        return *std::move(value); // NOLINT(bugprone-unchecked-optional-access): there is always one group.
    }

    detail::Selection selection_;
    detail::ColumnRef column_;
};

} // namespace hanabox
