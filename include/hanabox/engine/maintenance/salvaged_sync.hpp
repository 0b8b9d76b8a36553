#pragma once
// What a salvage does for a synced store, so that it either syncs correctly afterwards or refuses to.

#include <hanabox/engine/changes/global_ids.hpp>
#include <hanabox/engine/changes/outbox.hpp>

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// The key of a `SalvageMark`, in a device's `sync/state` or a server's `server/ledger`.
inline constexpr std::string_view salvage_mark_key = "salvaged";

enum class SalvageMark : std::uint8_t {
    none,
    must_fetch, ///< All that the store has lost, its server still has.
    cannot_sync,
};

inline SalvageMark salvage_mark(Transaction& transaction, Table table) {
    const auto bytes = transaction.get(table, salvage_mark_key);
    return bytes ? unpacked<SalvageMark>(*bytes) : SalvageMark::none;
}

/// It keeps a worse one from an earlier salvage.
inline void set_salvage_mark(Transaction& transaction, Table table, SalvageMark mark) {
    transaction.put(table, salvage_mark_key, packed(std::max(mark, salvage_mark(transaction, table))));
}

/// Mends the tables of sync in a device's store that has lost something.
class SalvagedDevice {
public:
    SalvagedDevice(const TransactionContext& context, const SyncTables& tables)
        : context_(context), transaction_(context.transaction()), tables_(tables), ids_(transaction_, tables) {}

    /// Returns whether the store can go on syncing.
    [[nodiscard]] bool mend(bool has_whole_outbox) const {
        mend_last_number();
        const bool can_sync = mend_global_ids() && has_whole_outbox;
        set_salvage_mark(transaction_, tables_.state, can_sync ? SalvageMark::must_fetch : SalvageMark::cannot_sync);
        return salvage_mark(transaction_, tables_.state) == SalvageMark::must_fetch;
    }

private:
    /// No new transaction may take the place of one that waits, or of its refusal.
    void mend_last_number() const {
        std::uint64_t last = last_transaction(transaction_, tables_);
        for (const Table table : {tables_.outbox, tables_.refusals}) {
            Cursor cursor = transaction_.cursor(table);
            for (bool more = cursor.seek(BigEndian(last).bytes()); more; more = cursor.next()) {
                last = BigEndian::read(cursor.key());
            }
        }
        transaction_.put(tables_.state, last_transaction_key, BigEndian(last).bytes());
    }

    /// Each of the two tables is the other's inverse. False if an object is in neither. That one gets a new global ID,
    /// or the program could not change it.
    [[nodiscard]] bool mend_global_ids() const {
        copy_inverse(tables_.global_ids, tables_.local_ids);
        copy_inverse(tables_.local_ids, tables_.global_ids);
        bool knows_all = true;
        for (const EntitySchema& entity : context_.schema.entities) {
            ObjectTable(context_, entity).for_each_id([&](Id id) {
                if (entity.synced && !ids_.global(entity, id)) {
                    ids_.bind(entity, id, std::bit_cast<GlobalId>(std::array{platform::random_bits(), id}));
                    knows_all = false;
                }
            });
        }
        return knows_all;
    }

    void copy_inverse(Table from, Table to) const {
        constexpr std::size_t entry_size = sizeof(Uid) + sizeof(Id) + sizeof(GlobalId);
        Cursor cursor = transaction_.cursor(from);
        for (bool more = cursor.seek(""); more; more = cursor.next()) {
            const std::string key(cursor.key());
            if (key.size() > sizeof(Uid) && key.size() + cursor.value().size() == entry_size) {
                transaction_.put(to, concat({key.substr(0, sizeof(Uid)), cursor.value()}), key.substr(sizeof(Uid)));
            }
        }
    }

    TransactionContext context_;
    Transaction& transaction_;
    SyncTables tables_;
    GlobalIds ids_;
};

} // namespace hanabox::detail
