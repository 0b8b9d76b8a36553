#pragma once

#include <hanabox/storage/blocks/block_rewriter.hpp>

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <utility>

namespace hanabox::detail {

/// A writer's changes to one table. Records that it returns are valid until the transaction next writes.
class RecordTableWriter {
public:
    explicit RecordTableWriter(RecordReader& reader) : reader_(reader), large_values_(reader), count_(reader.count()) {}

    [[nodiscard]] std::uint64_t count() const { return count_; }

    /// As `BlockView::read_entry` gives it.
    [[nodiscard]] bool find_entry(Id id, Record& entry) {
        const PendingRecords::Change* change = pending_.find(id);
        return change != nullptr ? pending_.read_entry(*change, reader_, entry) : reader_.find_entry(id, entry);
    }

    /// Null erases the record. It must not lie in the store, and its large values must be that object's.
    /// Says whether there was one.
    bool set(Id id, const Record* record) {
        Record old;
        const bool existed = find_entry(id, old);
        if (!old.large_values.list.empty()) {
            may_have_unused_values_.insert(id);
        }
        if (record == nullptr || large_values_.fits(*record)) {
            pending_.set(id, record);
        } else {
            const std::string old_values(record_of_entry(old).large_values.list);
            const OwnedRecord entry = large_values_.make_fit(id, *record, {.list = old_values});
            const Record borrowed = entry;
            pending_.set(id, &borrowed);
        }
        if (existed != (record != nullptr)) {
            count_ = existed ? count_ - 1 : count_ + 1;
            has_new_count_ = true;
        }
        if (pending_.is_full()) {
            write_blocks();
        }
        return existed;
    }

    /// Only while no savepoint could bring an older record back.
    [[gnu::cold]] void erase_unused_values() {
        for (const Id id : std::exchange(may_have_unused_values_, {})) {
            large_values_.erase_unused(id, entry_or_none(id));
        }
    }

    /// The bytes of the large values that the commit is going to erase.
    [[nodiscard, gnu::cold]] std::uint64_t measure_unused_values() {
        std::uint64_t bytes = large_values_.measure_spares();
        for (const Id id : may_have_unused_values_) {
            bytes += large_values_.measure_unused(id, entry_or_none(id));
        }
        return bytes;
    }

    [[nodiscard]] bool may_have_unused_values() const { return !may_have_unused_values_.empty(); }

    void flush() {
        write_blocks();
        if (std::exchange(has_new_count_, false)) {
            reader_.lmdb().put(reader_.table().handle, record_count_key, stored_counter(count_));
        }
    }

    /// Before the commit.
    void finish() {
        large_values_.erase_spares();
        written_.is_committing = true;
        for (const Id bound : written_.with_open_key) { // Writing a record again gives its block its bounds.
            Cursor cursor = reader_.cursor();
            const RawBlock raw = reader_.seek(cursor, bound);
            const BlockView block = raw.bytes.empty() ? BlockView() : reader_.open(raw);
            if (block.size() > 0 && pending_.find(block.id_at(0)) == nullptr) {
                const Record first = block.entry_at(0, &reader_);
                pending_.set(block.id_at(0), &first);
            }
        }
        flush();
    }

private:
    Record entry_or_none(Id id) {
        Record entry;
        std::ignore = find_entry(id, entry);
        return entry;
    }

    void write_blocks() {
        if (pending_.empty()) {
            return;
        }
        try {
            BlockRewriter(reader_, large_values_, pending_, written_).run();
        } catch (...) {
            reader_.lmdb().forbid_commit();
            throw;
        }
        pending_.clear();
    }

    RecordReader& reader_;
    LargeValueWriter large_values_;
    PendingRecords pending_;
    WrittenBlocks written_;
    std::set<Id> may_have_unused_values_;
    std::uint64_t count_;
    bool has_new_count_ = false;
};

} // namespace hanabox::detail
