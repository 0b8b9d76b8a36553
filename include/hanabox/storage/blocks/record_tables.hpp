#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/storage/blocks/record_table_writer.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

namespace hanabox::detail {

/// One thread's readers and writers of the tables of records. A writer lasts for one transaction. A reader stays, since
/// records point at it.
class RecordTables {
public:
    RecordTables(LmdbTransaction& lmdb, VerifiedPages& verified) : lmdb_(lmdb), verified_(verified) {}

    [[nodiscard]] WorkCounters& counters() { return counters_; }
    void forget_verified_pages() { verified_.forget(); }

    /// It does not see what the table's writer has yet to flush.
    RecordReader& reader(const RecordTable& table) {
        if (table.handle >= readers_.size() || !readers_[table.handle]) [[unlikely]] {
            readers_.resize(std::max<std::size_t>(readers_.size(), table.handle + 1));
            readers_[table.handle] = std::make_unique<RecordReader>(lmdb_, verified_, counters_);
        }
        readers_[table.handle]->bind(table);
        return *readers_[table.handle];
    }

    /// For a table that has been read.
    [[nodiscard]] RecordReader& reader(Table table) const { return *readers_[table]; }

    [[nodiscard]] std::uint64_t count(const RecordTable& table) {
        const RecordTableWriter* writer = find_writer(table.handle);
        return writer != nullptr ? writer->count() : reader(table).count();
    }

    bool find_entry(const RecordTable& table, Id id, Record& entry) {
        RecordTableWriter* writer = find_writer(table.handle);
        return writer != nullptr ? writer->find_entry(id, entry) : reader(table).find_entry(id, entry);
    }

    /// See `RecordTableWriter::set`.
    bool set(RecordReader& of_table, Id id, const Record* record) {
        lmdb_.require_no_failure();
        const Table table = of_table.table().handle;
        if (find_writer(table) == nullptr) [[unlikely]] {
            writers_.resize(std::max<std::size_t>(writers_.size(), table + 1));
            writers_[table] = std::make_unique<RecordTableWriter>(of_table);
        }
        const bool existed = writers_[table]->set(id, record);
        may_have_unused_values_ = may_have_unused_values_ || writers_[table]->may_have_unused_values();
        return existed;
    }

    /// Only while no savepoint could bring an older record back.
    void erase_unused_values() {
        if (!std::exchange(may_have_unused_values_, false)) [[likely]] {
            return;
        }
        try {
            for_each_writer(&RecordTableWriter::erase_unused_values);
        } catch (...) {
            lmdb_.forbid_commit(); // An undo could bring back a record whose values are gone.
            throw;
        }
    }

    [[nodiscard, gnu::cold]] std::uint64_t measure_unused_values() const {
        std::uint64_t bytes = 0;
        for (const std::unique_ptr<RecordTableWriter>& writer : writers_) {
            bytes += writer ? writer->measure_unused_values() : 0;
        }
        return bytes;
    }

    void flush() { for_each_writer(&RecordTableWriter::flush); }

    void flush(Table table) {
        if (RecordTableWriter* writer = find_writer(table)) {
            writer->flush();
        }
    }

    /// Before the commit.
    void finish() {
        erase_unused_values();
        for_each_writer(&RecordTableWriter::finish);
    }

    void discard_writes() noexcept { writers_.clear(); }

    void discard_writes(Table table) noexcept {
        if (table < writers_.size()) {
            writers_[table].reset();
        }
    }

private:
    [[nodiscard]] RecordTableWriter* find_writer(Table table) const {
        return table < writers_.size() ? writers_[table].get() : nullptr;
    }

    void for_each_writer(void (RecordTableWriter::*step)()) {
        for (const std::unique_ptr<RecordTableWriter>& writer : writers_) {
            if (writer) {
                (*writer.*step)();
            }
        }
    }

    LmdbTransaction& lmdb_;
    VerifiedPages& verified_;
    WorkCounters counters_;
    // Both by table.
    Vector<std::unique_ptr<RecordReader>> readers_;
    Vector<std::unique_ptr<RecordTableWriter>> writers_;
    bool may_have_unused_values_ = false;
};

} // namespace hanabox::detail
