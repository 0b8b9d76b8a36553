// An entity as the columns of a table, which is how CSV and SQLite see it.
#pragma once

#include <hanabox/engine/transfer/json_shape.hpp>

#include <string>
#include <vector>

namespace hanabox::tool {

/// It borrows from its shape.
struct FlatColumn {
    std::string name; ///< Such as `address.city`.
    detail::ValueType type;
    const detail::JsonField* field = nullptr;

    [[nodiscard]] std::size_t position() const { return field->column; }

    /// A table's cell holds a single value, so anything with parts is there as its JSON.
    [[nodiscard]] bool is_json() const {
        return type.is_list() || type.kind == detail::Kind::embedded || type.kind == detail::Kind::flex;
    }
};

/// Whether a cell of the type can be null.
inline bool takes_null(detail::ValueType type) {
    return type.is_optional() || (!type.is_list() && (is_dynamic(type.kind) || type.kind == detail::Kind::link ||
                                                      type.kind == detail::Kind::id));
}

/// Whether a table has null for the cell. An optional that holds the null of an `hb::Any` is not.
inline bool is_null_cell(detail::ValueType type, detail::Cell cell) {
    return type.is_optional() ? cell.null : takes_null(type) && detail::value_in(type, cell).is_null();
}

inline void add_flat_columns(const detail::JsonShape& shape, const detail::JsonField& outer,
                             std::vector<FlatColumn>& columns) {
    for (const detail::JsonField& field : outer.fields) {
        const detail::PropertyModel& property = shape.columns[field.column];
        if (property.type == detail::ValueType{.kind = detail::Kind::embedded} && !field.fields.empty()) {
            add_flat_columns(shape, field, columns);
        } else {
            columns.push_back({.name = property.name, .type = property.type, .field = &field});
        }
    }
}

/// An embedded value that every object has gives a column for each of its fields. To-manys give none.
inline std::vector<FlatColumn> flat_columns(const detail::JsonShape& shape) {
    std::vector<FlatColumn> columns;
    add_flat_columns(shape, shape.root, columns);
    return columns;
}

} // namespace hanabox::tool
