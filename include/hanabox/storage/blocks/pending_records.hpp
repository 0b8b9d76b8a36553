#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/storage/blocks/block_view.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Changes to records that are not in their blocks yet: the last one for each ID.
class PendingRecords {
public:
    struct Change {
        Id id = 0;
        std::uint32_t start = 0;
        std::uint32_t size = 0; ///< 0 for a removal.
    };

    /// In the order of their IDs, changes gain nothing by waiting, and are written while they are in the cache. In any
    /// other order, the more there are, the more of them share the rewriting of a block.
    [[nodiscard]] bool is_full() const {
        return bytes_.size() + (changes_.size() * sizeof(Change)) > (hash_table_.empty() ? 256U << 10U : 256U << 20U);
    }

    [[nodiscard]] bool empty() const { return changes_.empty(); }

    [[nodiscard]] Change* find(Id id) {
        if (!hash_table_.empty()) {
            const std::uint32_t number = place_for(id);
            return number == 0 ? nullptr : &changes_[number - 1];
        }
        if (changes_.empty() || changes_.back().id < id) {
            return nullptr;
        }
        auto* found = std::ranges::lower_bound(changes_, id, {}, &Change::id);
        return found->id == id ? &*found : nullptr;
    }

    /// False for a removal. The entry is valid until the next `set` or `clear`.
    [[gnu::always_inline]] bool read_entry(const Change& change, const LargeValueSource& source, Record& entry) const {
        if (change.size != 0) {
            unpack_record({bytes_.data() + change.start, change.size}, &source, entry);
        }
        return change.size != 0;
    }

    /// For a walk over `sorted`, whose records may lie anywhere.
    void prefetch_after(const Change& change) const {
        constexpr std::ptrdiff_t distance = 8;
        if (const Change* ahead = &change; was_shuffled_ && &changes_.back() - ahead >= distance) {
            prefetch({bytes_.data() + ahead[distance].start, ahead[distance].size});
        }
    }

    /// Null is a removal.
    void set(Id id, const Record* entry) {
        const std::size_t start = bytes_.size();
        if (entry != nullptr) {
            append_packed(bytes_, *entry);
        }
        const Change change{.id = id,
                            .start = static_cast<std::uint32_t>(start),
                            .size = static_cast<std::uint32_t>(bytes_.size() - start)};
        if (Change* earlier = find(id)) {
            *earlier = change;
            return;
        }
        if ((!hash_table_.empty() || (!empty() && id < changes_.back().id)) &&
            hash_table_.size() < 2 * (changes_.size() + 1)) {
            grow_hash_table();
        }
        changes_.push_back(change);
        if (!hash_table_.empty()) {
            place_for(id) = static_cast<std::uint32_t>(changes_.size());
        }
    }

    std::span<const Change> sorted() {
        was_shuffled_ = !hash_table_.empty();
        if (was_shuffled_) {
            std::ranges::sort(changes_, {}, &Change::id);
            hash_table_.clear();
        }
        return changes_;
    }

    void clear() {
        changes_.clear();
        bytes_.clear();
        hash_table_.clear();
    }

private:
    std::uint32_t& place_for(Id id) {
        const std::size_t mask = hash_table_.size() - 1;
        auto at = static_cast<std::size_t>(Hasher(id).value() & mask);
        while (hash_table_[at] != 0 && changes_[hash_table_[at] - 1].id != id) {
            at = (at + 1) & mask;
        }
        return hash_table_[at];
    }

    void grow_hash_table() {
        hash_table_.assign(std::bit_ceil(4 * (changes_.size() + 1)), 0);
        for (std::uint32_t number = 1; number <= changes_.size(); ++number) {
            place_for(changes_[number - 1].id) = number;
        }
    }

    Vector<Change> changes_;
    std::string bytes_;
    /// Positions in `changes_`, from 1. It is empty while those are sorted.
    Vector<std::uint32_t> hash_table_;
    bool was_shuffled_ = false;
};

} // namespace hanabox::detail
