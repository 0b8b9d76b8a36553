#pragma once

#include <hanabox/codec/set_order.hpp>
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
    /// The only value, or nothing. Throws `NonUniqueResult` if there are several.
    [[nodiscard]] std::optional<V> find_unique() const { return detail::only_value(find()); }
    /// The number of values. Null, which is among them at most once, is not counted.
    [[nodiscard]] std::uint64_t count() const { return this->size() - (has_null_ ? 1 : 0); }

private:
    template <class Field, class Source>
    friend class PropertyQuery;

    bool has_null_ = false;
};

/// One field or expression of a query's results. It has its own copy of the query, with its order, offset and limit,
/// and builds no objects. Aggregates skip nulls.
template <class Field, class Source = detail::ColumnRef>
class PropertyQuery {
    static constexpr bool is_field = std::same_as<Source, detail::ColumnRef>;

public:
    /// The field's type, or `hb::Id` for a to-one.
    using Value = detail::ReadAs<Field>;

    /// @private
    PropertyQuery(detail::Selection selection, Source column)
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

    /// Runs the query, and gives each value once. Of strings that differ only in case, `hb::ignore_case` keeps the
    /// first.
    [[nodiscard]] DistinctValues<Value> distinct(Case letters = match_case) const {
        DistinctValues<Value> values;
        std::unordered_set<std::string> seen;
        for_each_value(selection_, detail::ResultMode::streamed, [&](const detail::Cell* cells) {
            if (seen.insert(identity_of(cells, letters)).second) {
                values.push_back(read(cells));
                values.has_null_ = values.has_null_ || detail::value_in(detail::type_of<Field>, cells[0]).is_null();
            }
        });
        return values;
    }

    /// The number of values that are not null.
    [[nodiscard]] std::uint64_t count() const { return aggregate<detail::Count>(); }
    /// The least value, in a `std::optional` that is empty if there is none. NaN is above all numbers.
    [[nodiscard]] auto min() const { return aggregate<detail::Min<Field>>(); }
    /// The greatest value, likewise.
    [[nodiscard]] auto max() const { return aggregate<detail::Max<Field>>(); }
    /// The sum, as a `std::int64_t`, `std::uint64_t` or `double`, a duration of one of those, or an `hb::Decimal`.
    /// Throws `UsageError` if an exact sum does not fit.
    [[nodiscard]] auto sum() const { return aggregate<detail::Sum<Field>>(); }
    /// The mean, as a `std::optional` of a `double`, or of a duration of that. Empty if there is no value.
    [[nodiscard]] auto average() const { return aggregate<detail::Average<Field>>(); }

private:
    static Value read(const detail::Cell* cells) {
        detail::CellSource source{cells};
        return detail::Codec<Field>::read(source);
    }

    /// `visit` gets a cell for each of the value's columns.
    void for_each_value(const detail::Selection& selection, [[maybe_unused]] detail::ResultMode mode,
                        const auto& visit) const {
        if constexpr (is_field) {
            selection.for_each_row(mode, [&](const detail::Row& row) { visit(row.cells<Field>(column_).data()); });
        } else {
            select_rows(*selection.database, {.query = selection.spec, .columns = column_},
                        [&visit](const detail::Cell* cells) {
                            visit(cells);
                            return true;
                        });
        }
    }

    [[nodiscard]] std::vector<Value> values_of(const detail::Selection& selection) const {
        std::vector<Value> values;
        for_each_value(selection, detail::ResultMode::materialized,
                       [&](const detail::Cell* cells) { values.push_back(read(cells)); });
        return values;
    }

    static std::string identity_of(const detail::Cell* cells, Case letters) {
        std::string key;
        std::string folded;
        for (const detail::ValueType type : detail::Codec<Field>::types) {
            detail::Value value = detail::value_in(type, *cells++);
            if (letters == ignore_case && value.sort == detail::Value::Sort::text) {
                value.bytes = detail::fold_operand(value.bytes, folded);
            }
            detail::append_identity(key, type.kind, value);
        }
        return key;
    }

    template <class Aggregate>
    [[nodiscard]] auto aggregate() const {
        using namespace detail;
        std::optional<ResultOf<Aggregate>> value;
        if constexpr (is_field) {
            selection_.database->aggregate(
                selection_.spec, spec_of<Aggregate>(&column_),
                [&value](const AggregateResult& result) { value.emplace(Aggregate::read(result)); });
        } else {
            const SelectSpec select{
                .query = selection_.spec, .is_grouped = true, .columns = {aggregate_of<Aggregate>(column_)}};
            select_rows(*selection_.database, select, [&value](const Cell* cells) {
                value.emplace(read_cell<ResultOf<Aggregate>>(*cells));
                return true;
            });
        }
        return *std::move(value); // NOLINT(bugprone-unchecked-optional-access): there is always one group.
    }

    detail::Selection selection_;
    Source column_;
};

} // namespace hanabox
