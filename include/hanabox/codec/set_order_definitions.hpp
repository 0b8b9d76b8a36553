#pragma once

#include <hanabox/codec/key.hpp>
#include <hanabox/codec/set_order.hpp>
#include <hanabox/core/entry_point.hpp>
#include <hanabox/core/sort_strings.hpp>

#include <algorithm>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

HANABOX_DETAIL_ENTRY_POINT void append_identity(std::string& out, Kind kind, const Value& value) {
    append_key(out, kind, value);
}

HANABOX_DETAIL_ENTRY_POINT bool SetOrder::sort() {
    sort_strings(keys_);
    const auto key_of = [](std::string_view key) { return key.substr(0, key.size() - sizeof(std::uint64_t)); };
    return std::ranges::adjacent_find(keys_, {}, key_of) == keys_.end();
}

HANABOX_DETAIL_ENTRY_POINT bool sort_set(std::span<std::string> lists, std::span<const ValueType> element_types,
                                         std::size_t key_columns) {
    Vector<ByteReader> readers;
    for (const std::string& list : lists) {
        readers.emplace_back(list);
    }
    SetOrder order(element_types, key_columns);
    while (!readers[0].done()) {
        order.add([&](std::size_t i) { return take_element(readers[i], element_types[i]); });
    }
    const bool are_distinct = order.sort();
    for (std::size_t i = 0; i < lists.size(); ++i) {
        lists[i] = order.sorted_list(i);
    }
    return are_distinct;
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
