#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/storage/lmdb/lmdb.hpp>
#include <hanabox/storage/lmdb/sealed_tables.hpp>

#include <string_view>

namespace hanabox::detail {

/// A reader's cursors that are not in use, all of one table. They outlive its transactions.
using SpareCursors = Vector<MDB_cursor*>;

/// A position in a table. It must not outlive its transaction. Each move says whether it landed on an entry.
class Cursor {
public:
    /// `spares` is null for a writer, whose cursors LMDB cannot reuse. See `LmdbTransaction::is_locked`.
    /// Its moves are counted in `moves`, unless that is null.
    Cursor(MDB_txn* transaction, Table table, SpareCursors* spares, bool is_locked, std::uint64_t* moves)
        : spares_(spares), moves_(moves), unlocked_reader_(is_locked ? nullptr : transaction) {
        if (spares == nullptr || spares->empty()) {
            check_lmdb(mdb_cursor_open(transaction, table, &cursor_), "read the store");
        } else {
            check_lmdb(mdb_cursor_renew(transaction, spares->back()), "read the store");
            cursor_ = spares->back();
            spares->pop_back();
        }
    }

    /// In an encrypted store.
    Cursor(MDB_txn* transaction, SealedCursor& sealed, bool is_locked, std::uint64_t* moves)
        : spares_(nullptr), moves_(moves), unlocked_reader_(is_locked ? nullptr : transaction), sealed_(&sealed) {}

    Cursor(const Cursor&) = delete;
    Cursor& operator=(const Cursor&) = delete;

    ~Cursor() {
        if (spares_ != nullptr && spares_->size() < spares_->capacity()) {
            spares_->push_back(cursor_);
        } else {
            close();
        }
    }

    /// To the first entry at or after `key`.
    bool seek(std::string_view key) {
        key_ = to_lmdb(key);
        return move(key.empty() ? MDB_FIRST : MDB_SET_RANGE);
    }

    /// To the last entry before `key`.
    bool seek_before(std::string_view key) { return move(seek(key) ? MDB_PREV : MDB_LAST); }

    bool last() { return move(MDB_LAST); }
    bool next() { return move(MDB_NEXT); }
    bool previous() { return move(MDB_PREV); }

    /// Valid until the transaction next writes, or ends.
    [[nodiscard]] std::string_view key() const { return from_lmdb(key_); }
    [[nodiscard]] std::string_view value() const { return sealed_ == nullptr ? from_lmdb(value_) : sealed_->value(); }

    /// Gives `stand_in` for an encrypted value that is damaged.
    [[nodiscard]] std::string_view value_or(std::string_view stand_in) const {
        return sealed_ == nullptr ? from_lmdb(value_) : sealed_value_or(stand_in);
    }

private:
    [[gnu::noinline]] void close() noexcept {
        if (sealed_ != nullptr) {
            sealed_->close();
        } else {
            mdb_cursor_close(cursor_);
        }
    }

    [[nodiscard, gnu::noinline]] std::string_view sealed_value_or(std::string_view stand_in) const {
        try {
            return sealed_->value();
        } catch (const CorruptionError&) {
            return stand_in;
        }
    }

    bool move(MDB_cursor_op step) {
        if (unlocked_reader_ != nullptr) [[unlikely]] {
            require_not_overtaken(unlocked_reader_);
        }
        if (moves_ != nullptr) {
            ++*moves_;
        }
        if (sealed_ != nullptr) [[unlikely]] {
            return sealed_->move(step, key_);
        }
        return found_in_lmdb(mdb_cursor_get(cursor_, &key_, &value_, step), "read the store");
    }

    SpareCursors* spares_;
    std::uint64_t* moves_;
    MDB_txn* unlocked_reader_;
    SealedCursor* sealed_ = nullptr;
    MDB_cursor* cursor_ = nullptr;
    MDB_val key_{};
    MDB_val value_{};
};

} // namespace hanabox::detail
