#pragma once

#include <hanabox/core/vector.hpp>

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// Sorts views, and then swaps the strings into their places. That is a third of the code of `std::sort` on strings.
[[gnu::noinline]] inline void sort_strings(std::vector<std::string>& strings) {
    if (strings.size() < 2) {
        return;
    }
    struct Item {
        std::string_view text;
        std::size_t from = 0;
    };
    Vector<Item> items;
    items.reserve(strings.size());
    for (const std::string& text : strings) {
        items.push_back({.text = text, .from = items.size()});
    }
    std::ranges::sort(items, [](const Item& a, const Item& b) { return a.text < b.text; });
    for (std::size_t first = 0; first < items.size(); ++first) {
        // Each cycle of the permutation is followed once: what is in its place comes from there.
        std::size_t place = first;
        while (items[place].from != first) {
            const std::size_t from = std::exchange(items[place].from, place);
            strings[place].swap(strings[from]);
            place = from;
        }
        items[place].from = place;
    }
}

} // namespace hanabox::detail
