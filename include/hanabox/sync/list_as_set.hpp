#pragma once
// A newer version of a model may have a plain list where an older one has a set.

#include <hanabox/codec/set_order.hpp>
#include <hanabox/engine/api/lookup.hpp>
#include <hanabox/engine/catalog/schema.hpp>

namespace hanabox::detail {

/// Sorts parallel lists as a set at the depths in the mask `levels`. False if one of those has an element twice.
inline bool sort_levels(std::span<OwnedCell> lists, std::span<const ValueType> types, unsigned levels) {
    if (levels == 0 || lists[0].null) {
        return true;
    }
    Vector<ValueType> element_types;
    Vector<ByteReader> readers;
    for (std::size_t i = 0; i < lists.size(); ++i) {
        element_types.push_back(types[i].element());
        readers.emplace_back(lists[i].bytes);
    }
    bool are_distinct = true;
    std::vector<std::string> sorted(lists.size());
    for (std::vector<OwnedCell> element(lists.size()); !readers[0].done();) {
        for (std::size_t i = 0; i < lists.size(); ++i) {
            element[i] = OwnedCell::copy_of(take_element(readers[i], element_types[i]));
        }
        are_distinct = sort_levels(element, element_types, levels >> 1U) && are_distinct;
        for (std::size_t i = 0; i < lists.size(); ++i) {
            append_element(sorted[i], element_types[i], element[i].view());
        }
    }
    if ((levels & 1U) != 0) {
        are_distinct = sort_set(sorted, element_types, lists.size()) && are_distinct;
    }
    for (std::size_t i = 0; i < lists.size(); ++i) {
        lists[i].bytes = std::move(sorted[i]);
    }
    return are_distinct;
}

/// The levels at which only the first type is a set.
constexpr unsigned lost_set_levels(ValueType narrow, ValueType wide) {
    return narrow.set_levels & ~unsigned{wide.set_levels};
}

/// A list and the columns of its elements, as a set stores them.
struct ListAsSet {
    /// The cells of `object` must be parallel.
    ListAsSet(const EntitySchema& entity, std::size_t list, unsigned levels, CellReader object)
        : columns(entity.columns_within(list)) {
        Vector<ValueType> types;
        for (const std::size_t column : columns) {
            types.push_back(entity.columns[column].type);
            cells.push_back(OwnedCell::copy_of(object(column)));
        }
        has_repeats = !sort_levels(cells, types, levels);
    }

    std::vector<std::size_t> columns;
    std::vector<OwnedCell> cells;
    bool has_repeats = false;
};

} // namespace hanabox::detail
