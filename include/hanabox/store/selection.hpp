#pragma once

#include <hanabox/query/aggregate.hpp>
#include <hanabox/query/property.hpp>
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

    /// A copy of the value.
    template <class V>
    [[nodiscard]] ReadAs<V> read(const ColumnRef& column) const {
        std::array<Cell, width_of<V>> cells;
        for (std::size_t i = 0; i < cells.size(); ++i) {
            cells[i] = cell(column, i);
        }
        CellSource source{cells.data()};
        return Codec<V>::read(source);
    }
};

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
