#pragma once

#include <hanabox/codec/set_order.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/lookup.hpp>
#include <hanabox/engine/catalog/schema.hpp>

#include <cstddef>

namespace hanabox::detail {

/// Checks what no single cell shows: that a variant has one alternative, and a set or a map no key twice. The cells
/// must be well formed, and their lists parallel.
class StructureCheck {
public:
    explicit StructureCheck(const EntitySchema& entity) : entity_(entity), cells_(entity.columns.size()) {}

    /// The first of the entity's own fields that breaks a rule, or `no_column`.
    [[gnu::cold]] std::size_t first_unsound(CellReader object) {
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            if (!has_structure(entity_.columns[i].type)) {
                continue;
            }
            const std::size_t field = entity_.outermost(i);
            for (const std::size_t column : entity_.columns_within(field)) {
                cells_[column] = object(column);
            }
            if (!is_sound(field, 0)) {
                return field;
            }
        }
        return no_column;
    }

private:
    /// `cells_` has the columns inside `depth` of their lists.
    [[gnu::cold]] bool is_sound(std::size_t column, unsigned depth) {
        const ValueType type = entity_.columns[column].type.element(depth);
        if (cells_[column].null || type.is_list()) {
            return cells_[column].null || has_sound_elements(column, depth + 1, type);
        }
        std::size_t present = 0;
        for (const std::size_t field : entity_.fields_of(column)) {
            present += cells_[field].null ? 0U : 1U;
            if (!is_sound(field, depth)) {
                return false;
            }
        }
        return type.meaning != Meaning::variant || present == 1;
    }

    [[gnu::noinline]] bool has_sound_elements(std::size_t list, unsigned depth, ValueType type) {
        const std::vector<std::size_t> columns = entity_.columns_within(list);
        Vector<ByteReader> lists;
        Vector<ValueType> types;
        for (const std::size_t column : columns) {
            lists.emplace_back(cells_[column].bytes);
            types.push_back(entity_.columns[column].type.element(depth));
        }
        SetOrder order(types, type.is_map() ? 1 + entity_.columns_within(columns.at(1)).size() : columns.size());
        while (!lists[0].done()) {
            for (std::size_t i = 0; i < columns.size(); ++i) {
                cells_[columns[i]] = take_element(lists[i], types[i]);
            }
            if (type.is_set()) {
                order.add([&](std::size_t i) { return cells_[columns[i]]; });
            }
            if (!is_sound(list, depth)) {
                return false;
            }
        }
        return order.sort();
    }

    const EntitySchema& entity_;
    Vector<Cell> cells_;
};

} // namespace hanabox::detail
