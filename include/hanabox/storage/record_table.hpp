// A table of records by ID, in blocks. A block's key is a bound: an ID belongs to the first block whose key is not
// below it. After the blocks comes the number of records.
#pragma once

#include <hanabox/storage/lmdb_transaction.hpp>
#include <hanabox/storage/record_block.hpp>

#include <algorithm>

namespace hanabox::detail {

inline constexpr std::string_view record_count_key = "\xff\xff\xff\xff\xff\xff\xff\xff#";

inline bool is_at_block(const Cursor& cursor) {
    return cursor.key().size() == sizeof(Id);
}

/// Gives each ID its bytes, or null ones. Each step is taken for all of them before the next, with its memory
/// requested ahead, so the cache misses overlap.
inline void find_stored_records(Cursor cursor, std::span<StoredRecord> records) {
    constexpr std::size_t ahead = 192;
    for (StoredRecord& record : records) {
        record.bytes =
            cursor.seek(BigEndian(record.id).bytes()) && is_at_block(cursor) ? cursor.value() : std::string_view();
        prefetch(record.bytes, ahead);
    }
    for (StoredRecord& record : records) {
        if (record.bytes.data() != nullptr) {
            record.bytes = BlockView(record.bytes).find(record.id).value_or(std::string_view());
            prefetch(record.bytes, ahead);
        }
    }
}

inline std::optional<std::string_view> find_stored_record(LmdbTransaction& lmdb, Table table, Id id) {
    StoredRecord record{.id = id, .bytes = {}};
    find_stored_records(lmdb.cursor(table), {&record, 1});
    return record.bytes.data() != nullptr ? std::optional(record.bytes) : std::nullopt;
}

inline std::uint64_t stored_record_count(LmdbTransaction& lmdb, Table table) {
    const auto bytes = lmdb.get(table, record_count_key);
    return bytes ? BigEndian::read(*bytes) : 0;
}

/// Both ends are included.
struct IdRange {
    Id first = 0;
    Id last = UINT64_MAX;
};

/// False if `sink(id, record)` stopped the walk by returning false.
template <class Sink>
bool walk_stored_records(Cursor cursor, IdRange range, bool descending, const Sink& sink) {
    const auto block_if = [&cursor](bool landed) {
        return landed && is_at_block(cursor) ? cursor.value() : std::string_view();
    };
    const bool found = cursor.seek(BigEndian(descending ? range.last : range.first).bytes());
    for (std::string_view next = block_if(found && (is_at_block(cursor) || (descending && cursor.previous())));
         !next.empty();) {
        const BlockView block(next);
        const std::size_t begin = block.lower_bound(range.first);
        const std::size_t end = range.last == UINT64_MAX ? block.size() : block.lower_bound(range.last + 1);
        const bool is_last = descending ? begin > 0 : end < block.size();
        // Each block is on a page of its own, where the processor does not read ahead by itself.
        next = block_if(!is_last && (descending ? cursor.previous() : cursor.next()));
        prefetch(next, BlockView::capacity);
        for (std::size_t i = begin; i < end; ++i) {
            const std::size_t position = descending ? begin + end - 1 - i : i;
            if (!sink(block.id_at(position), block.record_at(position))) {
                return false;
            }
        }
    }
    return true;
}

/// A writer's changes to one table. It keeps the block that it last changed in memory, so a run of neighbouring IDs
/// costs LMDB one write for each block. Records that it returns are valid until it is next changed or flushed.
class RecordTableWriter {
public:
    RecordTableWriter(LmdbTransaction& lmdb, Table table)
        : lmdb_(lmdb), table_(table), count_(stored_record_count(lmdb, table)) {}

    [[nodiscard]] std::uint64_t count() const { return count_; }

    /// Opens the record's block, as a change to it will.
    [[nodiscard]] std::optional<std::string_view> open(Id id) {
        if (!covers(id)) {
            load_block_for(id);
        }
        return find(id);
    }

    [[nodiscard]] std::optional<std::string_view> find(Id id) {
        if (!covers(id)) {
            return find_stored_record(lmdb_, table_, id);
        }
        const auto at = position_of(id);
        return at != entries_.end() && at->id == id ? std::optional(bytes_of_entry(*at)) : std::nullopt;
    }

    /// `record` must not lie in the store.
    void put(Id id, std::string_view record) {
        if (!covers(id)) {
            load_block_for(id);
        }
        auto at = position_of(id);
        if (at == entries_.end() || at->id != id) {
            at = entries_.insert(at, {.id = id});
            ++count_;
            count_changed_ = true;
        }
        *at = {.id = id, .start = bytes_.size(), .size = record.size()};
        bytes_ += record;
        is_changed_ = true;
        if (bytes_.size() > max_bytes) {
            write_blocks();
        }
    }

    /// The record must exist.
    void erase(Id id) {
        if (open(id)) {
            entries_.erase(position_of(id));
            --count_;
            is_changed_ = count_changed_ = true;
        }
    }

    void flush() {
        write_blocks();
        if (std::exchange(count_changed_, false)) {
            lmdb_.put(table_, record_count_key, BigEndian(count_).bytes());
        }
    }

private:
    /// Many blocks, so that the last, which is rewritten when more records come, is a small share.
    static constexpr std::size_t max_bytes = 64 * BlockView::capacity;

    struct Entry {
        Id id = 0;
        std::size_t start = 0;
        std::size_t size = 0;
    };

    [[nodiscard]] bool covers(Id id) const { return is_open_ && id >= open_.first && id <= open_.last; }
    [[nodiscard]] std::string_view bytes_of_entry(const Entry& entry) const {
        return {bytes_.data() + entry.start, entry.size};
    }

    std::vector<Entry>::iterator position_of(Id id) {
        return entries_.empty() || entries_.back().id < id ? entries_.end()
                                                           : std::ranges::lower_bound(entries_, id, {}, &Entry::id);
    }

    void load_block_for(Id id) {
        write_blocks();
        is_open_ = false;
        entries_.clear();
        bytes_.clear();
        open_ = {.first = id};
        if (Cursor cursor = lmdb_.cursor(table_); cursor.seek(BigEndian(id).bytes()) && is_at_block(cursor)) {
            const BlockView block(bytes_ = cursor.value());
            for (std::size_t i = 0; i < block.size(); ++i) {
                const std::string_view record = block.record_at(i);
                entries_.push_back({.id = block.id_at(i),
                                    .start = static_cast<std::size_t>(record.data() - bytes_.data()),
                                    .size = record.size()});
            }
            open_.last = BigEndian::read(cursor.key());
            open_.first = std::min(id, cursor.previous() ? BigEndian::read(cursor.key()) + 1 : 0);
        }
        is_open_ = true;
    }

    /// Fills blocks from the front. The last keeps the open block's key, unless it is one large record, which a later
    /// neighbour would have to copy.
    void write_blocks() {
        if (!std::exchange(is_changed_, false)) {
            return;
        }
        is_open_ = false;
        Id key = 0;
        for (auto next = entries_.begin(); next != entries_.end();) {
            std::size_t size = BlockView::header_size;
            block_.clear();
            do {
                size += BlockView::entry_size + next->size;
                block_.push_back({.id = next->id, .bytes = bytes_of_entry(*next)});
            } while (++next != entries_.end() && size + BlockView::entry_size + next->size <= BlockView::capacity &&
                     next->id - block_[0].id <= BlockView::max_distance);
            key = next == entries_.end() && size <= BlockView::capacity ? open_.last : block_.back().id;
            BlockView::write(block_, lmdb_.reserve(table_, BigEndian(key).bytes(), size));
        }
        if (key != open_.last) {
            lmdb_.erase(table_, BigEndian(open_.last).bytes());
        }
    }

    LmdbTransaction& lmdb_;
    Table table_;
    std::uint64_t count_;
    bool count_changed_ = false;
    bool is_open_ = false;
    bool is_changed_ = false;
    IdRange open_; ///< IDs that are known to belong to the open block. The last is its key.
    std::vector<Entry> entries_;
    std::string bytes_;
    std::vector<StoredRecord> block_;
};

} // namespace hanabox::detail
