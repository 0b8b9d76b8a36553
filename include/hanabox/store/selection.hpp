#pragma once

#include <hanabox/query/relation_property.hpp>
#include <hanabox/store/database_handle.hpp>

namespace hanabox::detail {

/// One object of a result, read in place.
struct Row {
    Id id = 0;
    RecordView record;

    /// Valid as long as the row is. `offset` counts among the columns of the property's value.
    [[nodiscard]] Cell cell(const ColumnRef& column, std::size_t offset = 0) const {
        return column.type.kind == Kind::id ? Cell{.bytes = bytes_of(id)}
                                            : cell_through(column.lookup.get(), record, column.position + offset);
    }

    template <class V>
    [[nodiscard]] std::array<Cell, width_of<V>> cells(const ColumnRef& column) const {
        std::array<Cell, width_of<V>> all;
        for (std::size_t i = 0; i < all.size(); ++i) {
            all[i] = cell(column, i);
        }
        return all;
    }

    /// A copy of the value.
    template <class V>
    [[nodiscard]] ReadAs<V> read(const ColumnRef& column) const {
        const std::array all = cells<V>(column);
        CellSource source{all.data()};
        return Codec<V>::read(source);
    }
};

/// The value of an expression for one object. Throws `NotFound`.
template <class T, class V>
ReadAs<V> value_for(Database& database, std::size_t entity, Id id, const Property<T, V, ComputedAt>& expression) {
    SelectSpec select{.query = {.entity = entity, .condition = node_of(id_property<T>() == id)}};
    add_columns(select.columns, expression);
    std::optional<ReadAs<V>> value;
    select_rows(database, select, [&value](const Cell* cells) {
        CellSource source{cells};
        value.emplace(Codec<V>::read(source));
        return true;
    });
    if (!value) {
        fail<NotFound>({description_of<T>.facts.code_name, " ", id, " is not in the store"});
    }
    return *std::move(value);
}

/// What a query needs to read a property: a `ColumnRef` or, if it is computed, an expression for each of its columns.
template <class T, class V, class Place>
auto source_of(const Property<T, V, Place>& field) {
    if constexpr (is_computed<Place>) {
        Vector<ExpressionNode> columns;
        add_columns(columns, field);
        return columns;
    } else {
        return column_ref_of(field);
    }
}

template <class Place>
using SourceOf = std::conditional_t<is_computed<Place>, Vector<ExpressionNode>, ColumnRef>;

template <class T>
void require_used(bool is_parameter_used) {
    if (!is_parameter_used) {
        fail<UsageError>({"This query on ", description_of<T>.facts.code_name,
                          " does not use that hb::Param. Pass the one that its condition was made with"});
    }
}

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

/// A query on an open store, without its types.
struct Selection {
    DatabaseHandle database;
    QuerySpec spec;
    LayoutView layout;

    [[nodiscard]] Selection first(std::uint64_t most) const {
        Selection fewer = *this;
        fewer.spec.limit = std::min(spec.limit, most);
        return fewer;
    }

    template <std::invocable<const Row&> Visit>
    void for_each_row(ResultMode mode, Visit visit) const {
        database->select(spec, mode, [&](Id id, const Record& record) {
            visit(Row{.id = id, .record = RecordView(layout, record)});
            return true;
        });
    }
};

} // namespace hanabox::detail
