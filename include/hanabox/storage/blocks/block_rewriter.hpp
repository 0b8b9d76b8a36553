#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/storage/blocks/column_bounds.hpp>
#include <hanabox/storage/blocks/large_value_writer.hpp>
#include <hanabox/storage/blocks/pending_records.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// What a transaction has written to a table so far. LMDB overwrites such a block in place if its key stays, and else
/// may not reuse its page until a later transaction. So those keys change as seldom as they can.
struct WrittenBlocks {
    /// Holds the bounds of all of them.
    IdRange ids{.first = UINT64_MAX, .last = 0};
    /// The bound of each block of a columnar copy that has an open key until the commit.
    std::set<Id> with_open_key;
    bool is_committing = false;
};

/// Writes changes into their blocks, a run of neighbouring blocks at a time. Afterwards no two neighbours would fit in
/// one page, so the pages are more than half full on average, whatever the order of the changes.
class BlockRewriter {
public:
    BlockRewriter(const RecordReader& reader, LargeValueWriter& large_values, PendingRecords& pending,
                  WrittenBlocks& written)
        : reader_(reader), written_(written), written_before_(written.ids), large_values_(large_values),
          pending_(pending), changes_(pending.sorted()), capacity_(reader.block_capacity()) {}

    void run() {
        entries_.reserve(std::min<std::size_t>(changes_.size(), 4096) + 256);
        for (ReadWindow window(reader_.lmdb()); !changes_.empty(); window.advance()) {
            if (patch()) {
                continue;
            }
            gather();
            cut();
            if (pieces_.size() > 1 || old_keys_.size() > 1 || pieces_[0].size() < old_size_) {
                take_in_neighbours();
            }
            write();
        }
    }

private:
    /// The last two blocks of a run are not full, and should be a small share of it.
    static constexpr std::size_t max_run = 64;

    /// A block of the store, in memory that writes do not move.
    struct OldBlock {
        std::string key;
        IdRange ids;
        BlockView view;
    };

    [[nodiscard]] BlockBuilder new_builder() const { return {reader_.table(), capacity_}; }

    [[nodiscard]] bool was_written(const RawBlock& raw) const {
        return raw.first >= written_before_.first && raw.first <= written_before_.last;
    }

    /// A copy that stays in its place until the next run.
    std::string& keep(std::string_view bytes) { return *copies_.push_back(std::make_unique<std::string>(bytes)); }

    OldBlock load(Cursor& cursor, RawBlock raw) {
        raw.bytes = keep(raw.bytes.substr(0, BlockView::used_size(raw.bytes)));
        OldBlock block{.key = std::string(raw.key), .ids = {}, .view = reader_.open_to_rewrite(raw)};
        block.ids = block.view.has_checksum() ? block.view.ids() : reader_.ids_of(raw.key);
        if (!block.view.has_checksum() && !(cursor.next() && is_block_key(cursor.key()))) {
            block.ids.last = UINT64_MAX;
        }
        return block;
    }

    /// Where all the changes to the next block replace records by others of the same layout and size, it writes just
    /// their bytes into a copy of the block. False, with nothing done, for any other block.
    bool patch() {
        Cursor cursor = reader_.cursor();
        RawBlock raw = reader_.seek(cursor, changes_[0].id);
        if (reader_.table().is_columnar_copy || raw.bytes.size() != capacity_ || BlockView::is_format_1(raw.bytes)) {
            return false;
        }
        const auto header = detail::load<BlockHeader>(raw.bytes.data());
        if (changes_[0].id - header.first_id >= header.count && (header.flags & BlockHeader::has_no_gaps) != 0) {
            return false; // An insert is spared the copy and the checksum.
        }
        const std::string key(raw.key);
        patched_ = raw.bytes;
        raw.bytes = patched_;
        const BlockView block = reader_.open_to_rewrite(raw);
        const auto writable = [this](const char* bytes) { return patched_.data() + (bytes - patched_.data()); };
        std::size_t done = 0;
        for (Record old, now; done < changes_.size() && changes_[done].id <= block.ids().last; ++done) {
            const std::size_t position = block.lower_bound(changes_[done].id);
            if (!block.is_by_column() || block.has(BlockHeader::has_large_values) || position == block.size() ||
                block.id_at(position) != changes_[done].id || !pending_.read_entry(changes_[done], reader_, now)) {
                return false;
            }
            block.read_entry(position, &reader_, old);
            if (now.layout != old.layout || now.bytes.size() != old.inline_size() || !now.large_values.list.empty()) {
                return false;
            }
            old.head.for_each_column([&](std::size_t offset, std::size_t width) {
                now.bytes.copy(writable(old.head.at(offset, width)), width, offset);
            });
            now.bytes.copy(writable(old.bytes.data()), old.bytes.size(), old.head.size);
        }
        const std::uint32_t checksum = crc32c(block.bytes().substr(sizeof checksum));
        bytes_of(checksum).copy(patched_.data(), sizeof checksum);
        patched_.copy(reader_.lmdb().reserve(reader_.table().handle, key, capacity_), capacity_);
        ++reader_.counters().blocks_written;
        note_written(block.ids());
        changes_ = changes_.subspan(done);
        return true;
    }

    void note_written(IdRange ids) {
        written_.ids = {.first = std::min(written_.ids.first, ids.first),
                        .last = std::max(written_.ids.last, ids.last)};
    }

    /// Starts a run at the next change, and goes on for as long as each block has one.
    void gather() {
        entries_.clear();
        old_keys_.clear();
        copies_.clear();
        Cursor cursor = reader_.cursor();
        RawBlock raw = reader_.seek(cursor, changes_[0].id);
        old_size_ = BlockView::used_size(raw.bytes);
        if (raw.bytes.empty()) {
            ids_ = {.first = reader_.ids_of(record_count_key).first};
            merge({});
        }
        while (!raw.bytes.empty()) {
            OldBlock block = load(cursor, raw);
            ids_ = {.first = old_keys_.empty() ? block.ids.first : ids_.first, .last = block.ids.last};
            if (changes_[0].id > ids_.last) {
                fail_damaged("a table's blocks are out of order");
            }
            old_keys_.push_back(std::move(block.key));
            merge(block.view);
            raw = changes_.empty() || old_keys_.size() == max_run ? RawBlock{} : reader_.seek(cursor, ids_.last + 1);
            raw = !raw.bytes.empty() && bound_in(raw.key) >= changes_[0].id && !was_written(raw) ? raw : RawBlock{};
        }
        for (BlockEntry& entry : entries_) {
            if (!large_values_.fits(entry.record)) { // It comes from format 1, or from larger pages.
                std::string& copy = keep("");
                append_packed(copy, large_values_.make_fit(entry.id, entry.record, {}));
                entry.record = unpack_record(copy, &reader_);
            }
        }
    }

    /// Adds the block's entries, with the changes up to the run's last ID.
    void merge(const BlockView& block) {
        const auto changes_end = std::ranges::upper_bound(changes_, ids_.last, {}, &PendingRecords::Change::id);
        const std::span own(changes_.begin(), changes_end);
        changes_ = {changes_end, changes_.end()};
        const std::size_t start = entries_.size();
        entries_.resize(start + block.size() + own.size());
        BlockEntry* next = entries_.data() + start;
        std::size_t position = 0;
        for (const PendingRecords::Change& change : own) {
            pending_.prefetch_after(change);
            for (; position < block.size() && block.id_at(position) < change.id; ++position) {
                read_entry(block, position, *next++);
            }
            position += position < block.size() && block.id_at(position) == change.id ? 1U : 0U;
            next->id = change.id;
            next += pending_.read_entry(change, reader_, next->record) ? 1 : 0;
        }
        for (; position < block.size(); ++position) {
            read_entry(block, position, *next++);
        }
        entries_.resize(static_cast<std::size_t>(next - entries_.data()));
    }

    void read_entry(const BlockView& block, std::size_t position, BlockEntry& entry) const {
        entry.id = block.id_at(position);
        block.read_entry(position, &reader_, entry.record);
    }

    /// Into as few blocks as will do, and at least one. Only the table's last is left as it falls, since new IDs fill
    /// it.
    void cut() {
        pieces_.assign(1, new_builder());
        for (const BlockEntry& entry : entries_) {
            if (!pieces_.back().try_to_add(entry)) {
                pieces_.emplace_back(new_builder()).add(entry);
            }
        }
        if (pieces_.size() > 1 && ids_.last != UINT64_MAX) {
            even_out(pieces_[pieces_.size() - 2], pieces_.back());
        }
    }

    void even_out(BlockBuilder& full, BlockBuilder& last) const {
        const std::size_t half = (full.size() + last.size()) / 2;
        auto rest = std::span(entries_).last(full.count() + last.count()).first(full.count());
        while (rest.size() > 1 && last.size() + (BlockBuilder::size_of(rest.back().record) / 2) < half &&
               last.try_to_add(rest.back())) {
            rest = rest.first(rest.size() - 1);
        }
        full = new_builder();
        for (const BlockEntry& entry : rest) {
            full.add(entry);
        }
    }

    void take_in_neighbours() {
        if (pieces_.size() == 1 && pieces_[0].size() < capacity_ / 3) {
            take_in(true, true);
        }
        while (take_in(true, false) || take_in(false, false)) {
        }
    }

    /// Adds the block above or below to the run, if it fits in one with the piece at that end, or else `regardless`.
    /// One that is damaged is left alone.
    bool take_in(bool above, bool regardless) {
        if (above ? ids_.last == UINT64_MAX : ids_.first == 0) {
            return false;
        }
        BlockBuilder joined = above ? pieces_.back() : pieces_[0];
        constexpr std::size_t most_saved = sizeof(BlockHeader) + BlockLayout::max_columnar_head;
        const std::size_t room = regardless ? capacity_ : std::min(capacity_, capacity_ + most_saved - joined.size());
        Vector<BlockEntry> added;
        std::optional<OldBlock> block = load_neighbour(above ? ids_.last + 1 : ids_.first - 1, room, added);
        const auto is_taken = [&](const BlockEntry& entry) {
            return regardless ? large_values_.fits(entry.record) : joined.try_to_add(entry);
        };
        if (!block || !std::ranges::all_of(added, is_taken)) {
            return false;
        }
        if (!above) {
            std::swap(entries_, added);
        }
        entries_.append(added);
        ids_ = {.first = std::min(ids_.first, block->ids.first), .last = std::max(ids_.last, block->ids.last)};
        old_keys_.push_back(std::move(block->key));
        cut();
        return true;
    }

    [[gnu::cold]] std::optional<OldBlock> load_neighbour(Id id, std::size_t most_bytes, Vector<BlockEntry>& entries) {
        try {
            Cursor cursor = reader_.cursor();
            const RawBlock raw = reader_.seek(cursor, id);
            if (raw.bytes.empty() || BlockView::used_size(raw.bytes) > most_bytes ||
                std::ranges::count(old_keys_, raw.key) > 0) {
                return std::nullopt;
            }
            OldBlock block = load(cursor, raw);
            for (std::size_t position = 0; position < block.view.size(); ++position) {
                read_entry(block.view, position, entries.emplace_back());
            }
            return block;
        } catch (const StorageError&) {
            return std::nullopt;
        }
    }

    /// Each block takes its whole page, so LMDB keeps none in its leaves, where it would let them thin out.
    void write() {
        const RecordTable& table = reader_.table();
        std::span<const BlockEntry> rest = entries_;
        const bool is_table_empty = rest.empty() && ids_.first == 0 && ids_.last == UINT64_MAX;
        for (Id first = ids_.first;
             const BlockBuilder& piece : std::span(pieces_).first(is_table_empty ? 0 : pieces_.size())) {
            const std::span entries = rest.first(piece.count());
            rest = rest.subspan(entries.size());
            const Id last = rest.empty() ? ids_.last : entries.back().id;
            const std::string key = key_for(last, entries, rest.empty());
            old_keys_.erase_if([&key](const std::string& old) { return old == key; });
            piece.write(entries, {.first = first, .last = last}, reader_.lmdb().reserve(table.handle, key, capacity_));
            ++reader_.counters().blocks_written;
            first = last + 1;
        }
        for (const std::string& key : old_keys_) {
            reader_.lmdb().erase(table.handle, key);
        }
        note_written(ids_);
    }

    std::string key_for(Id last, std::span<const BlockEntry> entries, bool ends_run) {
        if (!reader_.table().is_columnar_copy) {
            return std::string(BigEndian(last).bytes());
        }
        if (written_.is_committing || !ends_run || entries.empty()) {
            return ColumnBounds::key_for(reader_.table().layouts.at(0), last, entries);
        }
        written_.with_open_key.insert(last);
        return ColumnBounds::open_key_for(last);
    }

    const RecordReader& reader_;
    WrittenBlocks& written_;
    IdRange written_before_;
    LargeValueWriter& large_values_;
    const PendingRecords& pending_;
    std::span<const PendingRecords::Change> changes_; ///< Those that are left.
    std::size_t capacity_;
    std::string patched_;

    // The run.
    IdRange ids_;
    Vector<BlockEntry> entries_;
    Vector<BlockBuilder> pieces_;
    Vector<std::string> old_keys_;
    std::size_t old_size_ = 0; ///< Of its first block.
    Vector<std::unique_ptr<std::string>> copies_;
};

} // namespace hanabox::detail
