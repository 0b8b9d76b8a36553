#pragma once

#include <hanabox/engine/changes/change_set.hpp>

#include <map>

namespace hanabox::detail {

/// What this store's transactions have changed that the server has not settled. They come later in the log than all
/// that the server has sent, so they stay on top of it. The server sends each such item again once it has seen them.
class PendingChanges {
public:
    struct Entry {
        std::uint64_t whole = 0; ///< The last transaction that made or removed the item.
        std::uint64_t latest = 0;
        std::map<Uid, std::uint64_t> properties;
    };

    /// The number of the last transaction that it has been told of.
    [[nodiscard]] std::uint64_t last_added() const { return last_added_; }
    [[nodiscard]] bool empty() const { return last_added_ <= settled_; }

    void add(const SyncTransaction& transaction) {
        last_added_ = transaction.number;
        for (const ChangeSet set(transaction.changes); const SyncChange& change : set.changes()) {
            Entry& entry = entries_[change.item];
            entry.latest = transaction.number;
            if (change.op != SyncOp::update && change.op != SyncOp::amend) {
                entry.whole = transaction.number;
                continue;
            }
            for (const SyncValue& value : change.values) {
                entry.properties[value.property] = transaction.number;
            }
        }
    }

    void settle_up_to(std::uint64_t number) {
        settled_ = number;
        last_added_ = std::max(last_added_, number);
        if (empty() || entries_.size() > prune_at_) {
            std::erase_if(entries_, [number](const auto& it) { return it.second.latest <= number; });
            prune_at_ = (2 * entries_.size()) + 1000;
        }
    }

    [[nodiscard]] const Entry* find(const SyncItem& item) const {
        const auto found = entries_.find(item);
        return found == entries_.end() ? nullptr : &found->second;
    }

    [[nodiscard]] bool covers_whole(const Entry* entry) const { return entry != nullptr && entry->whole > settled_; }

    [[nodiscard]] bool covers(const Entry* entry, Uid property) const {
        return entry != nullptr && entry->properties.contains(property) && entry->properties.at(property) > settled_;
    }

private:
    std::unordered_map<SyncItem, Entry, SyncItem::Hash> entries_;
    std::uint64_t last_added_ = 0;
    std::uint64_t settled_ = 0;
    std::size_t prune_at_ = 0;
};

} // namespace hanabox::detail
