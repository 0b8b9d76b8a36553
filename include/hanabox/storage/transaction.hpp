#pragma once

#include <hanabox/core/receipt.hpp>
#include <hanabox/storage/cursor.hpp>
#include <hanabox/storage/lmdb.hpp>
#include <hanabox/storage/undo_log.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// One thread's LMDB transaction, reused from one to the next. `TransactionScope` begins and ends it.
/// Bytes that it returns are valid until it next writes, or ends.
class Transaction {
public:
    struct Savepoint {
        std::size_t undo_entries = 0;
        std::size_t receipts = 0;
    };

    Transaction() = default;
    Transaction(const Transaction&) = delete;
    Transaction& operator=(const Transaction&) = delete;
    ~Transaction() = default;

    [[nodiscard]] bool is_open() const { return handle_ != nullptr; }
    [[nodiscard]] bool is_writer() const { return writer_; }
    [[nodiscard]] std::uint64_t writes() const { return writes_; }

    /// The number of the last commit that this transaction sees.
    [[nodiscard]] std::uint64_t snapshot() const { return snapshot_; }

    /// Returns LMDB's result code, since the environment has a cure for some.
    [[nodiscard]] int begin(MDB_env* environment, bool writer) {
        MDB_txn* handle = writer ? nullptr : idle_reader_;
        const int code = handle != nullptr ? mdb_txn_renew(handle)
                                           : mdb_txn_begin(environment, nullptr, writer ? 0U : MDB_RDONLY, &handle);
        if (code != MDB_SUCCESS) {
            release_reader();
            return code;
        }
        if (!writer) {
            idle_reader_ = nullptr;
        }
        handle_ = handle;
        writer_ = writer;
        failure_ = MDB_SUCCESS;
        snapshot_ = mdb_txn_id(handle) - (writer ? 1 : 0);
        return code;
    }

    /// Ends the transaction, whether or not it throws. Tables opened in a reader, too, last only if it commits.
    void commit() {
        if (failure_ != MDB_SUCCESS) {
            abort();
            fail_lmdb(failure_, "commit, because an earlier write in this transaction failed");
        }
        const int code = mdb_txn_commit(std::exchange(handle_, nullptr));
        forget_writes(code == MDB_SUCCESS);
        check_lmdb(code, "commit");
    }

    void abort() noexcept {
        if (writer_) {
            mdb_txn_abort(std::exchange(handle_, nullptr));
            forget_writes(false);
        } else {
            idle_reader_ = std::exchange(handle_, nullptr);
            mdb_txn_reset(idle_reader_);
        }
    }

    /// Gives up the reader slot that is otherwise kept for this thread's next read.
    void release_reader() noexcept { mdb_txn_abort(std::exchange(idle_reader_, nullptr)); }

    /// After a change that was left half done, nothing may be committed.
    void forbid_commit() { failure_ = failure_ == MDB_SUCCESS ? MDB_BAD_TXN : failure_; }

    [[nodiscard]] Savepoint begin_savepoint() {
        ++savepoints_;
        return {.undo_entries = undo_.size(), .receipts = receipts_.size()};
    }

    void keep_savepoint() {
        if (--savepoints_ == 0) {
            undo_.clear();
        }
    }

    // NOLINTNEXTLINE(bugprone-exception-escape): the log reads only what it has written.
    void undo_savepoint(Savepoint savepoint) noexcept {
        for (; undo_.size() > savepoint.undo_entries; undo_.pop()) {
            const UndoLog::Entry entry = undo_.back();
            MDB_val key = to_lmdb(entry.key);
            MDB_val value = to_lmdb(entry.value.value_or(""));
            if (failure_ == MDB_SUCCESS) {
                failure_ = entry.value ? mdb_put(handle_, entry.table, &key, &value, 0)
                                       : mdb_del(handle_, entry.table, &key, nullptr);
            }
        }
        for (; receipts_.size() > savepoint.receipts; receipts_.pop_back()) {
            receipts_.back().settle(false);
        }
        --savepoints_;
    }

    [[nodiscard]] Receipt issue_receipt() { return receipts_.emplace_back(Receipt::issue()); }

    /// The table of that name. A writer makes it if `create` is set. See `Environment::table_opening_lock`.
    [[nodiscard]] std::optional<Table> open_table(const std::string& name, bool create) const {
        Table table = 0;
        const int code = mdb_dbi_open(handle_, name.c_str(), create ? MDB_CREATE : 0U, &table);
        return found_in_lmdb(code, "open a table") ? std::optional(table) : std::nullopt;
    }

    /// True until anything at all has been committed to the files.
    [[nodiscard]] bool is_blank() const {
        Table root = 0;
        check_lmdb(mdb_dbi_open(handle_, nullptr, 0, &root), "read the store");
        return count(root) == 0;
    }

    [[nodiscard]] std::uint64_t count(Table table) const { return statistics(table).ms_entries; }

    [[nodiscard]] std::uint64_t bytes_in_use(Table table) const {
        const MDB_stat pages = statistics(table);
        return (pages.ms_branch_pages + pages.ms_leaf_pages + pages.ms_overflow_pages) * pages.ms_psize;
    }

    [[nodiscard]] Cursor cursor(Table table) const { return {handle_, table}; }

    [[nodiscard]] std::optional<std::string_view> get(Table table, std::string_view key) {
        MDB_val lmdb_key = to_lmdb(key);
        MDB_val value;
        const int code = writer_ ? mdb_cursor_get(write_cursor(table), &lmdb_key, &value, MDB_SET)
                                 : mdb_get(handle_, table, &lmdb_key, &value);
        return found_in_lmdb(code, "read the store") ? std::optional(from_lmdb(value)) : std::nullopt;
    }

    void put(Table table, std::string_view key, std::string_view value) {
        if (savepoints_ > 0) {
            undo_.push({.table = table, .key = key, .value = get(table, key)});
        }
        write(table, key, value, 0);
    }

    /// A faster `put` for a key above all others in the table.
    void append(Table table, std::string_view key, std::string_view value) {
        if (savepoints_ > 0) {
            undo_.push({.table = table, .key = key, .value = std::nullopt});
        }
        write(table, key, value, MDB_APPEND);
    }

    bool erase(Table table, std::string_view key) {
        const std::optional<std::string_view> old = get(table, key);
        if (!old) {
            return false;
        }
        if (savepoints_ > 0) {
            undo_.push({.table = table, .key = key, .value = old});
        }
        check_write(mdb_cursor_del(write_cursor(table), 0));
        return true;
    }

    void clear(Table table) {
        if (savepoints_ > 0) {
            Cursor entries = cursor(table);
            for (bool more = entries.seek(""); more; more = entries.next()) {
                undo_.push({.table = table, .key = entries.key(), .value = entries.value()});
            }
        }
        check_write(mdb_drop(handle_, table, 0));
    }

private:
    [[nodiscard]] MDB_stat statistics(Table table) const {
        MDB_stat result;
        check_lmdb(mdb_stat(handle_, table, &result), "read the store");
        return result;
    }

    /// A kept cursor finds a key on its current page without descending the tree again.
    MDB_cursor* write_cursor(Table table) {
        if (failure_ != MDB_SUCCESS) [[unlikely]] {
            fail_lmdb(failure_, "go on, because an earlier write in this transaction failed");
        }
        if (table >= write_cursors_.size()) {
            write_cursors_.resize(table + 1);
        }
        if (write_cursors_[table] == nullptr) {
            check_lmdb(mdb_cursor_open(handle_, table, &write_cursors_[table]), "write to the store");
        }
        return write_cursors_[table];
    }

    void write(Table table, std::string_view key, std::string_view value, unsigned flags) {
        MDB_val lmdb_key = to_lmdb(key);
        MDB_val lmdb_value = to_lmdb(value);
        check_write(mdb_cursor_put(write_cursor(table), &lmdb_key, &lmdb_value, flags));
    }

    void check_write(int code) {
        ++writes_;
        if (code != MDB_SUCCESS) [[unlikely]] {
            failure_ = code;
            fail_lmdb(code, "write to the store");
        }
    }

    void forget_writes(bool committed) noexcept {
        for (const Receipt& receipt : receipts_) {
            receipt.settle(committed);
        }
        receipts_.clear();
        write_cursors_.clear(); // LMDB freed them with the transaction.
        undo_ = {};
        writer_ = false;
    }

    MDB_txn* handle_ = nullptr;
    MDB_txn* idle_reader_ = nullptr;
    bool writer_ = false;
    int failure_ = MDB_SUCCESS;
    std::uint64_t snapshot_ = 0;
    std::uint64_t writes_ = 0;
    std::size_t savepoints_ = 0;
    UndoLog undo_;
    std::vector<MDB_cursor*> write_cursors_;
    std::vector<Receipt> receipts_;
};

} // namespace hanabox::detail
