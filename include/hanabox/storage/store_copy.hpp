#pragma once

#include <hanabox/core/progress.hpp>
#include <hanabox/storage/schema_transaction.hpp>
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
        do {
            open_tables();
        } while (!copy_unless_tables_were_filled(staged.stage() / data_file_name));
        close_target();
        platform::File(staged.stage() / data_file_name, O_RDONLY).copy_access_rights(source_.data_file());
    }

private:
    /// LMDB holds a transaction's pages in memory.
    static constexpr std::uint64_t bytes_per_commit = 32U << 20U;

    /// Only those with entries, since the indexes that a store has ever had may be more than can be open.
    void open_tables() {
        SchemaTransaction scope(source_, Access::read);
        for (const auto& [name, is_empty] : scope.transaction().list_tables()) {
            if (is_empty) {
                continue;
            }
            const auto table = scope.transaction().open_table(name, false);
            if (!table) {
                fail_damaged("its list of tables is inconsistent");
            }
            tables_[name] = *table;
        }
        scope.commit();
    }

    bool copy_unless_tables_were_filled(const std::filesystem::path& file) {
        const TransactionScope scope(source_, Access::read_only);
        Transaction& from = scope.transaction();
        const std::vector<Transaction::ListedTable> listed = from.list_tables();
        if (std::ranges::any_of(listed,
                                [this](const auto& it) { return !it.is_empty && !tables_.contains(it.name); })) {
            return false;
        }
        from.checking_snapshot([&] { copy(from, listed, file); });
        return true;
    }

    void copy(Transaction& from, const std::vector<Transaction::ListedTable>& listed,
              const std::filesystem::path& file) {
        check_all_pages(source_.data_file());
        std::uint64_t entries = 0;
        std::uint64_t bytes = 0;
        for (const auto& [name, table] : tables_) {
            entries += holds_records(name) ? from.count_records(table) : from.count(table);
            bytes += from.bytes_in_use(table);
        }
        target_ = open_unlocked(file, MDB_NOSYNC, (2 * bytes) + bytes_per_commit, static_cast<unsigned>(listed.size()));
        check_lmdb(to_.begin(target_.get(), true), "write the copy");
        ProgressMeter meter(progress_, entries);
        for (const auto& [name, is_empty] : listed) {
            const Table copy = to_.open_table(name.c_str(), true).value_or(0);
            if (!is_empty && holds_records(name)) {
                copy_records(from, tables_.at(name), copy, meter);
            } else if (!is_empty) {
                copy_entries(from, tables_.at(name), copy, meter);
            }
        }
        check_lmdb(to_.commit(), "write the copy");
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

    void close_target() {
        if (to_.is_open()) {
            to_.abort();
        }
        target_.reset();
    }

    Environment& source_;
    const Progress& progress_;
    std::map<std::string, Table> tables_;
    LmdbEnvironment target_{nullptr, mdb_env_close};
    LmdbTransaction to_;
    std::uint64_t uncommitted_ = 0;
};

} // namespace hanabox::detail
