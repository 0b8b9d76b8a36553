#pragma once

#include <hanabox/engine/changes/change_set.hpp>
#include <hanabox/platform/platform.hpp>

namespace hanabox::tool {

/// Numbers items from 0, in the order in which they are first met. It is a flat hash table, since a transaction or a
/// delivery may have millions, and its hash has a random seed, since clients choose the items.
class ItemNumbers {
public:
    /// The item's number, and whether it is new.
    std::pair<std::size_t, bool> add(const detail::SyncItem& item) {
        if (2 * items_.size() >= slots_.size()) {
            grow();
        }
        const std::uint32_t hash = hash_of(item);
        std::size_t at = hash & (slots_.size() - 1);
        for (; slots_[at].count != 0; at = (at + 1) & (slots_.size() - 1)) {
            if (slots_[at].hash == hash && items_[slots_[at].count - 1] == item) {
                return {slots_[at].count - 1, false};
            }
        }
        items_.push_back(item);
        slots_[at] = {.hash = hash, .count = static_cast<std::uint32_t>(items_.size())};
        return {items_.size() - 1, true};
    }

private:
    struct Slot {
        std::uint32_t hash = 0;
        std::uint32_t count = 0; ///< The item's number and one, or 0 if it is free.
    };

    static std::uint32_t hash_of(const detail::SyncItem& item) {
        static const detail::Hasher seeded(detail::platform::random_bits());
        return static_cast<std::uint32_t>(
            detail::Hasher(seeded).add(item.key(item.target != detail::GlobalId{})).value());
    }

    void grow() {
        for (const Slot slot : std::exchange(slots_, std::vector<Slot>(std::max<std::size_t>(4 * slots_.size(), 16)))) {
            std::size_t at = slot.hash & (slots_.size() - 1);
            while (slot.count != 0 && slots_[at].count != 0) {
                at = (at + 1) & (slots_.size() - 1);
            }
            slots_[at] = slot.count != 0 ? slot : slots_[at];
        }
    }

    std::vector<Slot> slots_;
    std::vector<detail::SyncItem> items_;
};

} // namespace hanabox::tool
