#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

using WordNumber = std::uint32_t;

/// Numbers words from 0, in the order in which they first come. Indexing asks for each word of each text, and a
/// `std::unordered_map` would take a third of its time, in cache misses.
class WordNumbers {
public:
    WordNumber of(std::string_view text) {
        const auto hash = static_cast<std::uint32_t>(std::hash<std::string_view>()(text));
        std::size_t place = hash & (slots_.size() - 1);
        for (; slots_[place].is_used(); place = (place + 1) & (slots_.size() - 1)) {
            if (slots_[place].hash == hash && word(slots_[place].number) == text) {
                return slots_[place].number;
            }
        }
        const auto number = static_cast<WordNumber>(count());
        slots_[place] = {.hash = hash, .number = number};
        starts_.push_back(words_.append(text).size());
        if (2 * count() > slots_.size()) {
            grow();
        }
        return number;
    }

    [[nodiscard]] std::size_t count() const { return starts_.size() - 1; }

    /// It lasts until a word is added.
    [[nodiscard]] std::string_view word(WordNumber number) const {
        return {words_.data() + starts_[number], starts_[number + 1] - starts_[number]};
    }

private:
    struct Slot {
        std::uint32_t hash = 0;
        WordNumber number = UINT32_MAX;

        [[nodiscard]] bool is_used() const { return number != UINT32_MAX; }
    };

    void grow() {
        for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
            std::size_t place = slot.hash & (slots_.size() - 1);
            while (slot.is_used() && slots_[place].is_used()) {
                place = (place + 1) & (slots_.size() - 1);
            }
            slots_[place] = slot.is_used() ? slot : slots_[place];
        }
    }

    std::vector<Slot> slots_ = std::vector<Slot>(64); ///< At most half are used, and their number is a power of two.
    std::string words_;
    std::vector<std::size_t> starts_{0};
};

} // namespace hanabox::detail
