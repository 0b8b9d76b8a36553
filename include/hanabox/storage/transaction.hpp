#pragma once

#include <hanabox/core/commit_status.hpp>
#include <hanabox/core/view_guard.hpp>
#include <hanabox/storage/key_batch.hpp>
#include <hanabox/storage/record_table.hpp>
#include <hanabox/storage/undo_log.hpp>

namespace hanabox::detail {

/// An ID whose record or links a transaction may have changed. 0 stands for all of the table's.
struct DirtyKey {
    Table table = 0;
    Id id = 0;

    friend auto operator<=>(const DirtyKey&, const DirtyKey&) = default;
};

/// One thread's transaction, with savepoints. `TransactionScope` begins and ends it.
///
/// A table holds values, keys alone, or records by ID, and is used only through the calls for that form. Writes of keys
/// and records are buffered. Bytes that a call returns are valid until the next write or flush; `cursor` and `count`
/// flush their table, and `walk_records` flushes all.
class Transaction {
    using Form = UndoLog::Form;

public:
    struct Savepoint {
        std::size_t undo_entries = 0;
        std::size_t statuses = 0;
    };

    [[nodiscard]] bool is_open() const { return lmdb_.is_open(); }
    [[nodiscard]] bool is_writer() const { return lmdb_.is_writer(); }
    /// Rises with each write.
    [[nodiscard]] std::uint64_t writes() const { return writes_; }
    /// The number of the last commit that this transaction sees.
    [[nodiscard]] std::uint64_t snapshot() const { return lmdb_.snapshot(); }
    /// After `commit`: the number of the last commit that it left, which is its own unless it had nothing to write.
    [[nodiscard]] std::uint64_t committed_snapshot() const { return snapshot() + (lmdb_.has_written() ? 1 : 0); }
    /// Expires when the transaction ends.
    [[nodiscard]] ViewGuard guard() const { return lifetime_.guard(); }

    /// Returns LMDB's result code, since the environment has a cure for some.
    [[nodiscard]] int begin(MDB_env* environment, bool writer, bool is_locked) {
        writes_at_begin_ = writes_;
        return lmdb_.begin(environment, writer, is_locked);
    }

    [[nodiscard]] bool has_changes() const { return writes_ != writes_at_begin_ || lmdb_.has_written(); }
    [[nodiscard]] bool is_locked() const { return lmdb_.is_locked(); }
    void require_snapshot() const { lmdb_.require_snapshot(); }

    /// Runs `work`, and throws if it may have read pages that were no longer the snapshot's. What those made it throw
    /// is no sign of damage.
    template <class Work>
    void checking_snapshot(const Work& work) const {
        try {
            work();
            require_snapshot();
        } catch (const StorageError&) {
            require_snapshot();
            throw;
        }
    }

    /// If it throws, the transaction may still be open. Tables opened in a reader, too, last only if it commits.
    void commit() {
        lmdb_.require_no_failure();
        flush();
        const int code = lmdb_.commit();
        forget_writes(code == MDB_SUCCESS);
        check_lmdb(code, "commit");
    }

    void abort() noexcept {
        if (is_writer()) {
            forget_writes(false);
        } else {
            lifetime_.end();
        }
        lmdb_.abort();
    }

    /// Gives up the reader slot that is otherwise kept for this thread's next read.
    void release_reader() noexcept { lmdb_.release_reader(); }
    void forbid_commit() noexcept { lmdb_.forbid_commit(); }

    [[nodiscard]] Savepoint begin_savepoint() {
        ++savepoints_;
        return {.undo_entries = undo_.size(), .statuses = statuses_.size()};
    }

    void keep_savepoint() {
        if (--savepoints_ == 0) {
            undo_.clear();
        }
    }

    /// Keeps the one savepoint that is open, if there is one, and tells what it has overwritten, oldest first.
    [[nodiscard]] UndoLog take_undo_log() {
        savepoints_ = 0;
        return std::exchange(undo_, {});
    }

    void undo_savepoint(Savepoint savepoint) noexcept {
        for (; undo_.size() > savepoint.undo_entries; undo_.pop()) {
            try {
                restore(undo_.at(undo_.size() - 1));
            } catch (const std::exception&) {
                forbid_commit();
            }
        }
        for (; statuses_.size() > savepoint.statuses; statuses_.pop_back()) {
            statuses_.back().settle(false);
        }
        --savepoints_;
    }

    [[nodiscard]] CommitStatus commit_status() { return statuses_.emplace_back(CommitStatus::pending()); }

    /// Makes this write transaction list the keys that it writes, for observers.
    void track_dirty_keys() { dirty_keys_.emplace(); }
    [[nodiscard]] std::optional<std::vector<DirtyKey>>& dirty_keys() { return dirty_keys_; }

    void mark_dirty(Table table, Id id) {
        ++writes_;
        if (dirty_keys_) [[unlikely]] {
            dirty_keys_->push_back({.table = table, .id = id});
        }
    }

    /// The table of that name. A writer makes it if `create` is set. See `Environment::table_opening_lock`.
    [[nodiscard]] std::optional<Table> open_table(const std::string& name, bool create) const {
        return lmdb_.open_table(name.c_str(), create);
    }

    [[nodiscard]] Table table_of_tables() const { return lmdb_.open_table(nullptr, false).value_or(0); }

    /// True until anything at all has been committed to the files.
    [[nodiscard]] bool is_blank() const { return lmdb_.statistics(table_of_tables()).ms_entries == 0; }

    struct ListedTable {
        std::string name;
        bool is_empty = false;
    };

    /// As the last commit left them. No table is ever deleted.
    [[nodiscard]] std::vector<ListedTable> list_tables() {
        std::vector<ListedTable> tables;
        Cursor entries = lmdb_.cursor(table_of_tables());
        for (bool more = entries.seek(""); more; more = entries.next()) {
            tables.push_back({.name = std::string(entries.key()), .is_empty = pages_in(entries.value()) == 0});
        }
        return tables;
    }

    /// Of all tables whose names start so. They need not be open.
    [[nodiscard]] std::uint64_t committed_pages_of(std::string_view prefix) {
        std::uint64_t pages = 0;
        Cursor entries = lmdb_.cursor(table_of_tables());
        for (bool more = entries.seek(prefix); more && entries.key().starts_with(prefix); more = entries.next()) {
            pages += pages_in(entries.value());
        }
        return pages;
    }

    void flush() {
        for (Table table = 0; table < buffers_.size(); ++table) {
            flush(table);
        }
    }

    [[nodiscard]] std::uint64_t bytes_in_use(Table table) {
        flush(table);
        const MDB_stat pages = lmdb_.statistics(table);
        return (pages.ms_branch_pages + pages.ms_leaf_pages + pages.ms_overflow_pages) * pages.ms_psize;
    }

    // Tables of values, and reading tables of keys.

    [[nodiscard]] std::uint64_t count(Table table) {
        flush(table);
        return lmdb_.statistics(table).ms_entries;
    }

    [[nodiscard]] Cursor cursor(Table table) {
        flush(table);
        return lmdb_.cursor(table);
    }

    [[nodiscard]] std::optional<std::string_view> get(Table table, std::string_view key) {
        flush(table);
        return lmdb_.get(table, key);
    }

    void put(Table table, std::string_view key, std::string_view value) { change(table, key, value); }
    void erase(Table table, std::string_view key) { change(table, key, std::nullopt); }

    void clear(Table table) {
        if (savepoints_ > 0) {
            Cursor entries = cursor(table);
            for (bool more = entries.seek(""); more; more = entries.next()) {
                undo_.push({.table = table, .key = entries.key(), .value = entries.value()});
            }
        }
        drop(table);
    }

    /// For a table of keys. It must be a change: an absent key is added, or a present one removed.
    void set_key(Table table, std::string_view key, bool present) {
        if (savepoints_ > 0) {
            undo_.push({.form = Form::keys,
                        .table = table,
                        .key = key,
                        .value = present ? std::nullopt : std::optional<std::string_view>("")});
        }
        ++writes_;
        writer_for(&WriteBuffer::keys, table).set(key, present);
    }

    // Tables of records.

    [[nodiscard]] std::uint64_t count_records(Table table) {
        const RecordTableWriter* writer = buffered_records(table);
        return writer != nullptr ? writer->count() : stored_record_count(lmdb_, table);
    }

    [[nodiscard]] std::optional<std::string_view> find_record(Table table, Id id) {
        RecordTableWriter* writer = buffered_records(table);
        return writer != nullptr ? writer->find(id) : find_stored_record(lmdb_, table, id);
    }

    /// Gives each ID its bytes, or null ones.
    void find_records(Table table, std::span<StoredRecord> records) { find_stored_records(cursor(table), records); }

    /// Like `find_record`, but faster where a change to the record follows. It may flush.
    [[nodiscard]] std::optional<std::string_view> open_record(Table table, Id id) {
        return writer_for(&WriteBuffer::records, table).open(id);
    }

    /// False if `sink(id, record)` stopped the walk by returning false. It must not write.
    template <class Sink>
    bool walk_records(Table table, IdRange range, bool descending, const Sink& sink) {
        flush();
        return walk_stored_records(lmdb_.cursor(table), range, descending, sink);
    }

    /// No record erases it. `record` must not lie in the store.
    void set_record(Table table, Id id, std::optional<std::string_view> record) {
        if (savepoints_ > 0) {
            undo_.push({.form = Form::records, .table = table, .key = bytes_of(id), .value = open_record(table, id)});
        }
        mark_dirty(table, id);
        write_record(table, id, record);
    }

    void clear_records(Table table) {
        if (savepoints_ > 0) {
            walk_records(table, {}, false, [&](Id id, std::string_view record) {
                undo_.push({.form = Form::records, .table = table, .key = bytes_of(id), .value = record});
                return true;
            });
        }
        drop(table);
    }

private:
    struct WriteBuffer {
        std::unique_ptr<KeyBatch> keys;
        std::unique_ptr<RecordTableWriter> records;
    };

    /// LMDB describes a table by 8 bytes of flags, and then its branch, leaf and overflow pages.
    static std::uint64_t pages_in(std::string_view table) {
        const auto counts = ByteReader(table).take_number<std::array<std::uint64_t, 4>>();
        return counts[1] + counts[2] + counts[3];
    }

    template <class Writer>
    Writer& writer_for(std::unique_ptr<Writer> WriteBuffer::* form, Table table) {
        lmdb_.require_no_failure();
        if (table >= buffers_.size() || !(buffers_[table].*form)) [[unlikely]] {
            buffers_.resize(std::max<std::size_t>(buffers_.size(), table + 1));
            buffers_[table].*form = std::make_unique<Writer>(lmdb_, table);
        }
        return *(buffers_[table].*form);
    }

    RecordTableWriter* buffered_records(Table table) {
        return table < buffers_.size() ? buffers_[table].records.get() : nullptr;
    }

    void flush(Table table) {
        if (table < buffers_.size() && buffers_[table].keys) {
            buffers_[table].keys->flush();
        } else if (RecordTableWriter* records = buffered_records(table)) {
            records->flush();
        }
    }

    void drop(Table table) {
        mark_dirty(table, 0);
        if (table < buffers_.size()) {
            buffers_[table] = {};
        }
        lmdb_.clear(table);
    }

    void change(Table table, std::string_view key, std::optional<std::string_view> value) {
        if (savepoints_ > 0) {
            undo_.push({.table = table, .key = key, .value = get(table, key)});
        }
        ++writes_;
        write_value(table, key, value);
    }

    void write_value(Table table, std::string_view key, std::optional<std::string_view> value) {
        flush(table); // A table of keys is restored as values after `clear`.
        if (value) {
            lmdb_.put(table, key, *value);
        } else {
            lmdb_.erase(table, key);
        }
    }

    void write_record(Table table, Id id, std::optional<std::string_view> record) {
        RecordTableWriter& writer = writer_for(&WriteBuffer::records, table);
        if (record) {
            writer.put(id, *record);
        } else {
            writer.erase(id);
        }
    }

    void restore(const UndoLog::Entry& entry) {
        switch (entry.form) {
        case Form::values: write_value(entry.table, entry.key, entry.value); break;
        case Form::keys: writer_for(&WriteBuffer::keys, entry.table).set(entry.key, entry.value.has_value()); break;
        case Form::records: write_record(entry.table, load<Id>(entry.key.data()), entry.value); break;
        }
    }

    void forget_writes(bool committed) noexcept {
        lifetime_.end();
        for (const CommitStatus& status : statuses_) {
            status.settle(committed);
        }
        statuses_.clear();
        buffers_.clear();
        dirty_keys_.reset();
        savepoints_ = 0;
        undo_ = {};
    }

    LmdbTransaction lmdb_;
    ViewLifetime lifetime_;
    std::uint64_t writes_ = 0;
    std::uint64_t writes_at_begin_ = 0;
    std::size_t savepoints_ = 0;
    UndoLog undo_;
    std::vector<WriteBuffer> buffers_;
    std::vector<CommitStatus> statuses_;
    std::optional<std::vector<DirtyKey>> dirty_keys_;
};

} // namespace hanabox::detail
