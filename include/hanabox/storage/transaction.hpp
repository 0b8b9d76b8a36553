#pragma once

#include <hanabox/core/commit_status.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/core/view_guard.hpp>
#include <hanabox/storage/blocks/block_walk.hpp>
#include <hanabox/storage/blocks/record_tables.hpp>
#include <hanabox/storage/key_batch.hpp>
#include <hanabox/storage/undo_log.hpp>

namespace hanabox::detail {

/// An ID whose record or links a transaction may have changed. 0 stands for all of the table's.
struct DirtyKey {
    Table table = 0;
    bool is_target = false; ///< In a table of links, the ID is that of their far end.
    Id id = 0;
    /// For a record, bit `n % 64` is set if column n may have changed. For an owner's links, it is what the write has
    /// added to the sum of their `link_hash`es.
    std::uint64_t change = UINT64_MAX;

    friend auto operator<=>(const DirtyKey&, const DirtyKey&) = default;
};

/// One thread's transaction, with savepoints. `TransactionScope` begins and ends it.
///
/// A table holds values, keys alone, or records by ID, and is used only through the calls for that form. Writes of keys
/// and records are buffered. Bytes that a call returns are valid until the next write or flush; `cursor` and `count`
/// flush their table, and `read_records` flushes all. A `ReadWindow` ends their life as well.
class Transaction {
    using Form = UndoLog::Form;

public:
    struct Savepoint {
        std::size_t undo_entries = 0;
        std::size_t statuses = 0;
        std::size_t dirty_keys = 0;
    };

    explicit Transaction(VerifiedPages& verified) : records_(lmdb_, verified) {}

    [[nodiscard]] bool is_open() const { return lmdb_.is_open(); }
    [[nodiscard]] bool is_writer() const { return lmdb_.is_writer(); }
    /// Rises with each write.
    [[nodiscard]] std::uint64_t writes() const { return writes_; }
    /// Changes when it begins, and whenever a write reaches LMDB.
    [[nodiscard]] std::uint64_t version() const { return lmdb_.version(); }
    /// The number of the last commit that this transaction sees.
    [[nodiscard]] std::uint64_t snapshot() const { return lmdb_.snapshot(); }
    /// After `commit`: the number of the last commit that it left, which is its own unless it had nothing to write.
    [[nodiscard]] std::uint64_t committed_snapshot() const { return snapshot() + (lmdb_.has_written() ? 1 : 0); }
    /// Expires when the transaction ends.
    [[nodiscard]] ViewGuard guard() const { return lifetime_.guard(); }

    /// Returns LMDB's result code, since the environment has a cure for some.
    [[nodiscard]] int begin(MDB_env* environment, bool writer, bool is_locked, Vault* vault = nullptr) {
        writes_at_begin_ = writes_;
        return lmdb_.begin(environment, writer, is_locked, vault);
    }

    /// Null in a plain store, where bytes that are read lie in the map and stay there for as long as their snapshot.
    [[nodiscard]] SealedTables* sealed() const { return lmdb_.sealed(); }
    [[nodiscard]] ReadWindow window(std::size_t lag = 0) { return ReadWindow(lmdb_, lag); }

    /// For a record that a view shows, whose large values must outlast any `ReadWindow`. Keep the result as long as the
    /// view.
    [[nodiscard, gnu::noinline]] std::shared_ptr<const void> share_large_values(const RecordTable& table,
                                                                                Record& record) const {
        if (sealed() == nullptr || record.large_values.list.empty()) {
            return nullptr;
        }
        std::shared_ptr<const LargeValueSource> source = sealed()->large_values_of(table, record);
        record.large_values.source = source.get();
        return source;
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
        records_.finish();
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
        return {.undo_entries = undo_.size(),
                .statuses = statuses_.size(),
                .dirty_keys = dirty_keys_ ? dirty_keys_->size() : 0};
    }

    void keep_savepoint() {
        if (savepoints_ == 1) {
            records_.erase_unused_values();
            undo_.clear();
        }
        --savepoints_;
    }

    /// What has been overwritten since the outermost savepoint, oldest first.
    [[nodiscard]] const UndoLog& undo_log() const { return undo_; }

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
        if (dirty_keys_) {
            dirty_keys_->resize(savepoint.dirty_keys);
        }
        --savepoints_;
    }

    [[nodiscard]] CommitStatus commit_status() { return statuses_.emplace_back(CommitStatus::pending()); }

    /// Makes this write transaction list the keys that it writes, for observers.
    void track_dirty_keys() { dirty_keys_.emplace(); }
    [[nodiscard]] std::optional<Vector<DirtyKey>>& dirty_keys() { return dirty_keys_; }

    void mark_dirty(Table table, Id id) {
        ++writes_;
        if (dirty_keys_) [[unlikely]] {
            note_dirty({.table = table, .id = id});
        }
    }

    [[gnu::noinline]] void note_dirty(const DirtyKey& key) {
        if (dirty_keys_) {
            dirty_keys_->push_back(key);
        }
    }

    /// The table of that name. A writer makes it if `create` is set. See `Environment::table_opening_lock`.
    [[nodiscard]] std::optional<Table> open_table(const std::string& name, bool create) const {
        return lmdb_.open_table(name.c_str(), create);
    }

    [[nodiscard, gnu::noinline]] Table table_of_tables() const { return lmdb_.open_table(nullptr, false).value_or(0); }

    /// True until anything at all has been committed to the files.
    [[nodiscard]] bool is_blank() const { return lmdb_.statistics(table_of_tables()).ms_entries == 0; }

    struct ListedTable {
        std::string name;
        bool is_empty = false;
    };

    /// As the last commit left them. No table is ever deleted.
    [[nodiscard, gnu::cold]] Vector<ListedTable> list_tables() {
        Vector<ListedTable> tables;
        Cursor entries = lmdb_.cursor(table_of_tables());
        for (bool more = entries.seek(""); more; more = entries.next()) {
            tables.push_back(
                {.name = std::string(table_name_in(entries.key())), .is_empty = pages_in(entries.value()) == 0});
        }
        return tables;
    }

    /// Of all tables whose names start so. They need not be open.
    [[nodiscard, gnu::cold]] std::uint64_t committed_pages_of(std::string_view prefix) {
        std::uint64_t pages = 0;
        Cursor entries = lmdb_.cursor(table_of_tables());
        for (bool more = entries.seek(prefix); more && entries.key().starts_with(prefix); more = entries.next()) {
            pages += pages_in(entries.value());
        }
        return pages;
    }

    [[gnu::noinline]] void flush() {
        records_.flush();
        for (Table table = 0; table < key_batches_.size(); ++table) {
            flush(table);
        }
    }

    [[nodiscard]] std::size_t page_size() const { return lmdb_.page_size(); }

    [[nodiscard]] std::uint64_t bytes_in_use(Table table) {
        flush(table);
        const MDB_stat pages = lmdb_.statistics(table);
        return std::uint64_t{pages.ms_branch_pages + pages.ms_leaf_pages + pages.ms_overflow_pages} * pages.ms_psize;
    }

    /// The part of all tables' bytes in use that the commit is going to free. It takes a look-up for each such value.
    [[nodiscard]] std::uint64_t bytes_about_to_be_freed() const { return records_.measure_unused_values(); }

    // Tables of values, and reading tables of keys.

    [[nodiscard]] std::uint64_t count(Table table) {
        flush(table);
        return lmdb_.statistics(table).ms_entries;
    }

    [[nodiscard, gnu::noinline]] Cursor cursor(Table table) {
        flush(table);
        return lmdb_.cursor(table, &counters().keys_read);
    }

    [[nodiscard, gnu::noinline]] std::optional<std::string_view> get(Table table, std::string_view key) {
        flush(table);
        ++counters().keys_read;
        return lmdb_.get(table, key);
    }

    void put(Table table, std::string_view key, std::string_view value) { change(table, key, value); }
    /// For a key above all others, outside any savepoint. It fills the table's pages to the brim.
    void append(Table table, std::string_view key, std::string_view value) { lmdb_.put(table, key, value, MDB_APPEND); }
    void erase(Table table, std::string_view key) { change(table, key, std::nullopt); }

    [[gnu::noinline, gnu::cold]] void clear(Table table) {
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
        key_batch_for(table).set(key, present);
    }

    // Tables of records.

    [[nodiscard]] std::uint64_t count_records(const RecordTable& table) { return records_.count(table); }

    /// The highest ID that the table has given out, as of the last commit. See `IdSequences`.
    [[nodiscard]] Id last_id(const RecordTable& table) { return records_.reader(table).last_id(); }

    /// No savepoint undoes it.
    void set_last_id(Table table, Id id) {
        ++writes_;
        lmdb_.put(table, last_id_key, stored_counter(id));
    }

    /// Without reading a record that is stored apart.
    [[nodiscard, gnu::noinline]] bool has_record(const RecordTable& table, Id id) {
        Record entry;
        return records_.find_entry(table, id, entry);
    }

    [[nodiscard]] std::optional<Record> find_record(const RecordTable& table, Id id) {
        std::optional<Record> found(std::in_place);
        ++counters().objects_read;
        if (!records_.find_entry(table, id, *found)) {
            found.reset();
        } else if (is_stored_apart(*found)) [[unlikely]] {
            found = record_of_entry(*found);
        }
        return found;
    }

    /// For reading many records, until the next write.
    [[nodiscard]] const RecordReader& read_records(const RecordTable& table) {
        flush();
        return records_.reader(table);
    }

    /// Null erases the record. It must not lie in the store. Says whether there was one.
    bool set_record(const RecordTable& table, Id id, const Record* record) {
        lmdb_.require_no_failure();
        if (savepoints_ > 0) {
            const std::optional<Record> old = find_record(table, id);
            push_record_undo(table, id, old ? &*old : nullptr);
        }
        mark_dirty(table.handle, id);
        const bool existed = records_.set(records_.reader(table), id, record);
        if (savepoints_ == 0) {
            records_.erase_unused_values();
        }
        return existed;
    }

    [[gnu::noinline, gnu::cold]] void clear_records(const RecordTable& table) {
        if (savepoints_ == 0) {
            const Id last = last_id(table);
            drop(table.handle);
            if (last != 0) {
                set_last_id(table.handle, last);
            }
            return;
        }
        records_.forget_verified_pages(); // An undo gives the records new checksums.
        std::vector<Id> ids;
        walk_records(read_records(table), {}, [&ids](Id id, const Record& /*record*/) {
            ids.push_back(id);
            return true;
        });
        for (const Id id : ids) {
            set_record(table, id, nullptr);
        }
    }

    /// The record in an entry of the undo log. Its large values can be read until the commit, or the next write.
    [[nodiscard]] Record record_in(const UndoLog::Entry& entry) const {
        return unpack_record(entry.value.value_or(""), &records_.reader(entry.table));
    }

    /// Makes this process verify each checksum again.
    void forget_verified_pages() { records_.forget_verified_pages(); }

    [[nodiscard]] WorkCounters& counters() { return records_.counters(); }

private:
    /// LMDB describes a table by 8 bytes of flags, and then its branch, leaf and overflow pages.
    static std::uint64_t pages_in(std::string_view table) {
        ByteReader description(table);
        description.take(8);
        const auto counts = description.take_number<std::array<decltype(MDB_stat::ms_entries), 3>>();
        return counts[0] + counts[1] + counts[2];
    }

    KeyBatch& key_batch_for(Table table) {
        lmdb_.require_no_failure();
        if (table >= key_batches_.size() || !key_batches_[table]) [[unlikely]] {
            key_batches_.resize(std::max<std::size_t>(key_batches_.size(), table + 1));
            key_batches_[table] = std::make_unique<KeyBatch>(lmdb_, table);
        }
        return *key_batches_[table];
    }

    void push_record_undo(const RecordTable& table, Id id, const Record* old) {
        packed_.clear();
        if (old != nullptr) {
            append_packed(packed_, *old);
        }
        undo_.push({.form = Form::records,
                    .table = table.handle,
                    .key = bytes_of(id),
                    .value = old != nullptr ? std::optional<std::string_view>(packed_) : std::nullopt});
    }

    [[gnu::noinline]] void flush(Table table) {
        if (table < key_batches_.size() && key_batches_[table]) {
            key_batches_[table]->flush();
        }
        records_.flush(table);
    }

    [[gnu::cold]] void drop(Table table) {
        mark_dirty(table, 0);
        if (table < key_batches_.size()) {
            key_batches_[table].reset();
        }
        records_.discard_writes(table);
        lmdb_.clear(table);
    }

    [[gnu::noinline]] void change(Table table, std::string_view key, std::optional<std::string_view> value) {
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

    [[gnu::cold]] void restore(const UndoLog::Entry& entry) {
        switch (entry.form) {
        case Form::values: write_value(entry.table, entry.key, entry.value); break;
        case Form::keys: key_batch_for(entry.table).set(entry.key, entry.value.has_value()); break;
        case Form::records: restore_record(entry); break;
        }
    }

    void restore_record(const UndoLog::Entry& entry) {
        const Record record = entry.value ? record_in(entry) : Record();
        records_.set(records_.reader(entry.table), load<Id>(entry.key.data()), entry.value ? &record : nullptr);
    }

    void forget_writes(bool committed) noexcept {
        lifetime_.end();
        for (const CommitStatus& status : statuses_) {
            status.settle(committed);
        }
        statuses_.clear();
        key_batches_.clear();
        records_.discard_writes();
        dirty_keys_.reset();
        savepoints_ = 0;
        undo_ = {};
    }

    LmdbTransaction lmdb_;
    RecordTables records_;
    std::string packed_;
    ViewLifetime lifetime_;
    std::uint64_t writes_ = 0;
    std::uint64_t writes_at_begin_ = 0;
    std::size_t savepoints_ = 0;
    UndoLog undo_;
    Vector<std::unique_ptr<KeyBatch>> key_batches_;
    Vector<CommitStatus> statuses_;
    std::optional<Vector<DirtyKey>> dirty_keys_;
};

} // namespace hanabox::detail
