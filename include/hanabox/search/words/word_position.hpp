#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace hanabox::detail {

/// Counts a field's words from 0. It leaves a gap after each string of a list, so that no phrase spans two.
using WordPosition = std::uint32_t;

/// Keeps the positions at which a phrase may start, given where its word at `offset` is. Both lists rise.
inline void keep_phrase_starts(std::vector<WordPosition>& starts, std::span<const WordPosition> positions,
                               std::size_t offset) {
    auto next = positions.begin();
    std::erase_if(starts, [&](WordPosition start) {
        while (next != positions.end() && *next < start + offset) {
            ++next;
        }
        return next == positions.end() || *next != start + offset;
    });
}

} // namespace hanabox::detail
