#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/storage/lmdb/cursor.hpp>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>

namespace hanabox::detail {

/// One thread's LMDB transaction, reused from one to the next, with each call going straight to LMDB or, in an
/// encrypted store, to its `SealedTables`. Bytes that it returns are valid until it next writes, or ends, or a
/// `ReadWindow` has moved past them.
class LmdbTransaction {
public:
    LmdbTransaction() = default;
    LmdbTransaction(const LmdbTransaction&) = delete;
    LmdbTransaction& operator=(const LmdbTransaction&) = delete;
    ~LmdbTransaction() = default;

    [[nodiscard]] bool is_open() const { return handle_ != nullptr; }
    [[nodiscard]] bool is_writer() const { return writer_; }
    [[nodiscard]] bool has_written() const { return has_written_; }
    [[nodiscard]] std::uint64_t snapshot() const { return snapshot_; }

    /// Changes whenever bytes that were returned become invalid.
    [[nodiscard]] std::uint64_t version() const { return version_; }
    void note_moved_bytes() { ++version_; }

    /// Null in a plain store.
    [[nodiscard]] SealedTables* sealed() const { return sealed_.get(); }
    /// The bytes of its pages that a large value cannot use.
    [[nodiscard]] std::size_t page_overhead() const { return page_header_size + (sealed_ ? sealed_value_overhead : 0); }
    [[nodiscard]] std::size_t page_size() const { return page_size_of(mdb_txn_env(handle_)); }
    /// False for a reader that writers do not know of, and whose pages they may reuse.
    [[nodiscard]] bool is_locked() const { return is_locked_; }

    /// Throws `StorageError` if the data file no longer holds this transaction's snapshot.
    void require_snapshot() const {
        const std::uint64_t last = last_commit_in(mdb_txn_env(handle_));
        if (writer_ ? last != snapshot_ : last < snapshot_) [[unlikely]] {
            fail_overwritten();
        }
        require_snapshot_if_unlocked();
    }

    [[nodiscard]] int begin(MDB_env* environment, bool writer, bool is_locked = true, Vault* vault = nullptr) {
        if (vault != nullptr && !sealed_) [[unlikely]] {
            sealed_ = vault->new_tables();
        }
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
        ++version_;
        handle_ = handle;
        writer_ = writer;
        is_locked_ = is_locked;
        has_written_ = false;
        failure_ = MDB_SUCCESS;
        snapshot_ = mdb_txn_id(handle) - (writer ? 1 : 0);
        if (sealed_) [[unlikely]] {
            sealed_->begin(handle, writer, failure_);
        }
        return code;
    }

    /// Ends the transaction, and returns LMDB's result code. If it throws, the transaction is still open.
    [[nodiscard]] int commit() {
        if (sealed_) {
            sealed_->finish();
        }
        if (!writer_) {
            close_spare_cursors();
        }
        forget_writer();
        const int code = mdb_txn_commit(std::exchange(handle_, nullptr));
        if (sealed_) {
            sealed_->end(code == MDB_SUCCESS);
        }
        return code;
    }

    void abort() noexcept {
        if (sealed_) [[unlikely]] {
            sealed_->end(false);
        }
        if (writer_) {
            forget_writer();
            mdb_txn_abort(std::exchange(handle_, nullptr));
        } else {
            idle_reader_ = std::exchange(handle_, nullptr);
            mdb_txn_reset(idle_reader_);
        }
    }

    /// Between transactions. It also wipes this thread's keys.
    void release_reader() noexcept {
        sealed_.reset();
        close_spare_cursors();
        mdb_txn_abort(std::exchange(idle_reader_, nullptr));
    }

    /// After a change that was left half done, nothing may be committed.
    void forbid_commit() noexcept { failure_ = failure_ == MDB_SUCCESS ? MDB_BAD_TXN : failure_; }

    void require_no_failure() const {
        if (failure_ != MDB_SUCCESS) [[unlikely]] {
            fail_lmdb(failure_, "go on, because an earlier write in this transaction failed");
        }
    }

    /// Null is the table that lists the others.
    [[nodiscard, gnu::cold]] std::optional<Table> open_table(const char* name, bool create) const {
        require_snapshot_if_unlocked();
        if (sealed_) {
            return sealed_->open_table(name, create);
        }
        Table table = 0;
        const int code = mdb_dbi_open(handle_, name, create ? MDB_CREATE : 0U, &table);
        if (!found_in_lmdb(code, "open a table")) {
            return std::nullopt;
        }
        if (name != nullptr) {
            mdb_set_compare(handle_, table, compare_keys);
        }
        return table;
    }

    [[nodiscard, gnu::noinline]] MDB_stat statistics(Table table) const {
        require_snapshot_if_unlocked();
        if (sealed_) {
            return sealed_->statistics(table);
        }
        MDB_stat result;
        check_lmdb(mdb_stat(handle_, table, &result), "read the store");
        return result;
    }

    [[nodiscard]] Cursor cursor(Table table, std::uint64_t* moves = nullptr) {
        require_snapshot_if_unlocked();
        if (sealed_) [[unlikely]] {
            return {handle_, sealed_->cursor(table), is_locked_, moves};
        }
        return {handle_, table, writer_ ? nullptr : &spares_for(table), is_locked_, moves};
    }

    [[nodiscard]] std::optional<std::string_view> get(Table table, std::string_view key) {
        require_snapshot_if_unlocked();
        if (sealed_) [[unlikely]] {
            require_no_failure();
            return sealed_->get(table, key);
        }
        MDB_val lmdb_key = to_lmdb(key);
        MDB_val value;
        const int code = writer_ ? mdb_cursor_get(write_cursor(table), &lmdb_key, &value, MDB_SET)
                                 : mdb_get(handle_, table, &lmdb_key, &value);
        return found_in_lmdb(code, "read the store") ? std::optional(from_lmdb(value)) : std::nullopt;
    }

    [[gnu::noinline]] void put(Table table, std::string_view key, std::string_view value, unsigned flags = 0) {
        if (sealed_) [[unlikely]] {
            start_sealed_write().put(table, key, value);
            return;
        }
        MDB_val lmdb_key = to_lmdb(key);
        MDB_val lmdb_value = to_lmdb(value);
        check_write(mdb_cursor_put(write_cursor(table), &lmdb_key, &lmdb_value, flags));
    }

    /// Puts a value that the caller fills in before the next call.
    [[nodiscard]] char* reserve(Table table, std::string_view key, std::size_t size) {
        if (sealed_) [[unlikely]] {
            return start_sealed_write().reserve(table, key, size);
        }
        MDB_val lmdb_key = to_lmdb(key);
        MDB_val value{.mv_size = size, .mv_data = nullptr};
        check_write(mdb_cursor_put(write_cursor(table), &lmdb_key, &value, MDB_RESERVE));
        return static_cast<char*>(value.mv_data);
    }

    [[gnu::noinline]] void erase(Table table, std::string_view key) {
        if (sealed_) [[unlikely]] {
            const bool had_written = has_written_;
            has_written_ = start_sealed_write().erase(table, key) || had_written;
        } else if (get(table, key)) {
            check_write(mdb_cursor_del(write_cursor(table), 0));
        }
    }

    void clear(Table table) {
        if (sealed_) {
            start_sealed_write().clear(table);
        } else {
            check_write(mdb_drop(handle_, table, 0));
        }
    }

private:
    void require_snapshot_if_unlocked() const {
        if (!is_locked_) [[unlikely]] {
            require_not_overtaken(handle_);
        }
    }

    /// Before their reader is freed, since LMDB 1.0 looks at it.
    [[gnu::cold]] void close_spare_cursors() noexcept {
        for (const auto& spares : spare_cursors_) {
            for (; spares && !spares->empty(); spares->pop_back()) {
                mdb_cursor_close(spares->back());
            }
        }
    }

    SpareCursors& spares_for(Table table) {
        if (table >= spare_cursors_.size() || !spare_cursors_[table]) [[unlikely]] {
            add_spares_for(table);
        }
        return *spare_cursors_[table];
    }

    [[gnu::cold, gnu::noinline]] void add_spares_for(Table table) {
        constexpr std::size_t max_spares = 4;
        spare_cursors_.resize(std::max<std::size_t>(spare_cursors_.size(), table + 1));
        (spare_cursors_[table] = std::make_unique<SpareCursors>())->reserve(max_spares);
    }

    /// A kept cursor finds a key on its current page without descending the tree again.
    [[gnu::noinline]] MDB_cursor* write_cursor(Table table) {
        require_no_failure();
        if (table >= write_cursors_.size()) {
            write_cursors_.resize(table + 1);
        }
        if (write_cursors_[table] == nullptr) {
            check_lmdb(mdb_cursor_open(handle_, table, &write_cursors_[table]), "write to the store");
        }
        return write_cursors_[table];
    }

    [[gnu::noinline]] SealedTables& start_sealed_write() {
        require_no_failure();
        check_write(MDB_SUCCESS);
        return *sealed_;
    }

    void check_write(int code) {
        has_written_ = true;
        ++version_;
        if (code != MDB_SUCCESS) [[unlikely]] {
            failure_ = code;
            fail_lmdb(code, "write to the store");
        }
    }

    void forget_writer() noexcept {
        write_cursors_.clear(); // LMDB frees them with the transaction.
        writer_ = false;
    }

    MDB_txn* handle_ = nullptr;
    MDB_txn* idle_reader_ = nullptr;
    bool writer_ = false;
    bool is_locked_ = true;
    bool has_written_ = false;
    int failure_ = MDB_SUCCESS;
    std::uint64_t snapshot_ = 0;
    std::uint64_t version_ = 0;
    std::unique_ptr<SealedTables> sealed_;
    Vector<MDB_cursor*> write_cursors_;
    Vector<std::unique_ptr<SpareCursors>> spare_cursors_;
};

} // namespace hanabox::detail
