#pragma once

#include <hanabox/core/progress.hpp>
#include <hanabox/storage/opening_scope.hpp>
#include <hanabox/storage/staged_store.hpp>

#include <map>

namespace hanabox::detail {

/// Writes one snapshot of a store anew, without its free pages and with every block filled. Writers go on meanwhile.
/// LMDB's own copy would keep the blocks as loose as removals have left them.
class StoreCopy {
public:
    StoreCopy(Environment& source, const Progress& progress) : source_(source), progress_(progress) {}
    StoreCopy(const StoreCopy&) = delete;
    StoreCopy& operator=(const StoreCopy&) = delete;
    ~StoreCopy() { close_target(); }

    void write_to(const StagedStore& staged) {
        while (!copy_unless_tables_were_added(open_tables(), staged.stage() / data_file_name)) {
        }
        close_target();
        platform::copy_access_rights(source_.folder() / data_file_name, staged.stage() / data_file_name);
    }

private:
    using Tables = std::map<std::string, Table>;

    /// LMDB holds a transaction's pages in memory.
    static constexpr std::uint64_t bytes_per_commit = 32U << 20U;

    Tables open_tables() {
        OpeningScope scope(source_, Access::look);
        Tables tables;
        for (const std::string& name : scope.transaction().table_names()) {
            const auto table = scope.transaction().open_table(name, false);
            if (!table) {
                fail_damaged("its list of tables is inconsistent");
            }
            tables[name] = *table;
        }
        scope.commit();
        return tables;
    }

    bool copy_unless_tables_were_added(const Tables& tables, const std::filesystem::path& file) {
        const TransactionScope scope(source_, Access::read);
        Transaction& from = scope.transaction();
        if (from.table_names().size() != tables.size()) {
            return false;
        }
        check_all_pages(source_.folder() / data_file_name);
        std::uint64_t entries = 0;
        std::uint64_t bytes = 0;
        for (const auto& [name, table] : tables) {
            entries += holds_records(name) ? from.count_records(table) : from.count(table);
            bytes += from.bytes_in_use(table);
        }
        open_target(file, (2 * bytes) + bytes_per_commit);
        ProgressMeter meter(progress_, entries);
        for (const auto& [name, table] : tables) {
            const Table copy = to_.open_table(name.c_str(), true).value_or(0);
            holds_records(name) ? copy_records(from, table, copy, meter) : copy_entries(from, table, copy, meter);
        }
        check_lmdb(to_.commit(), "write the copy");
        return true;
    }

    void copy_records(Transaction& from, Table table, Table copy, ProgressMeter& meter) {
        RecordTableWriter writer(to_, copy);
        from.walk_records(table, {}, false, [&](Id id, std::string_view record) {
            writer.put(id, record);
            note_written(record.size(), meter);
            return true;
        });
        writer.flush();
    }

    void copy_entries(Transaction& from, Table table, Table copy, ProgressMeter& meter) {
        Cursor cursor = from.cursor(table);
        for (bool more = cursor.seek(""); more; more = cursor.next()) {
            to_.put(copy, cursor.key(), cursor.value(), MDB_APPEND);
            note_written(cursor.key().size() + cursor.value().size(), meter);
        }
    }

    void note_written(std::uint64_t bytes, ProgressMeter& meter) {
        meter.advance();
        if (uncommitted_ += bytes; uncommitted_ > bytes_per_commit) {
            uncommitted_ = 0;
            check_lmdb(to_.commit(), "write the copy");
            check_lmdb(to_.begin(target_.get(), true), "write the copy");
        }
    }

    void open_target(const std::filesystem::path& file, std::uint64_t map_size) {
        target_ = open_unlocked(file, MDB_NOSYNC, map_size);
        check_lmdb(to_.begin(target_.get(), true), "write the copy");
    }

    void close_target() {
        if (to_.is_open()) {
            to_.abort();
        }
        target_.reset();
    }

    Environment& source_;
    const Progress& progress_;
    LmdbEnvironment target_{nullptr, mdb_env_close};
    LmdbTransaction to_;
    std::uint64_t uncommitted_ = 0;
};

} // namespace hanabox::detail
