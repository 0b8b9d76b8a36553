#pragma once

#include <hanabox/engine/catalog/transaction_context.hpp>
#include <hanabox/engine/changes/change_set.hpp>

#include <map>

namespace hanabox::detail {

/// What this store's transactions have changed. Those that are not yet in a delivery come later in the log than all
/// that it holds, so they stay on top of it. The server sends each such item again unless it took the change as it was.
class PendingChanges {
public:
    struct Entry {
        std::uint64_t whole = 0; ///< The last transaction that made or removed the item.
        std::uint64_t latest = 0;
        std::map<Uid, std::uint64_t> properties;
    };

    /// The number of the last transaction that it has been told of.
    [[nodiscard]] std::uint64_t last_added() const { return last_added_; }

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

    /// Makes the look-ups pass over the transactions up to that one. A later call may name an earlier one.
    void ignore_up_to(std::uint64_t number) { settled_ = number; }

    /// The same, for good.
    void forget_up_to(std::uint64_t number) {
        settled_ = number;
        last_added_ = std::max(last_added_, number);
        if (empty() || entries_.size() > prune_at_) {
            std::erase_if(entries_, [number](const auto& it) { return it.second.latest <= number; });
            prune_at_ = (2 * entries_.size()) + 1000;
        }
    }

    [[nodiscard]] bool empty() const { return last_added_ <= settled_; }

    [[nodiscard]] const Entry* find(const SyncItem& item) const {
        const auto found = empty() ? entries_.end() : entries_.find(item);
        return found == entries_.end() || found->second.latest <= settled_ ? nullptr : &found->second;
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

/// The transactions of the outbox that follow the one with that number. False if `sink` stopped the walk.
inline bool walk_outbox(const TransactionContext& context, std::uint64_t after,
                        FunctionRef<bool(const SyncTransaction&)> sink) {
    Cursor cursor = context.transaction().cursor(context.schema.sync.value_or(SyncTables{}).outbox);
    for (bool more = cursor.seek(BigEndian(after + 1).bytes()); more; more = cursor.next()) {
        if (!sink(unpacked<SyncTransaction>(cursor.value()))) {
            return false;
        }
    }
    return true;
}

} // namespace hanabox::detail
