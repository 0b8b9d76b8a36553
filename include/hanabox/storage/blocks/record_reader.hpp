#pragma once

#include <hanabox/storage/blocks/block_builder.hpp>
#include <hanabox/storage/blocks/verified_pages.hpp>
#include <hanabox/storage/lmdb/read_window.hpp>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

namespace hanabox::detail {

/// What one thread has done in a store's tables. Profiles show it, and tests guard growth with it.
struct WorkCounters {
    std::uint64_t objects_read = 0;
    std::uint64_t keys_read = 0; ///< Of indexes and links.
    std::uint64_t blocks_read = 0;
    std::uint64_t blocks_written = 0;
    std::uint64_t large_values_read = 0;
    std::uint64_t large_values_written = 0;

    [[nodiscard]] std::uint64_t reads() const { return objects_read + keys_read; }
};

/// A block that has been found, and not looked at yet.
struct RawBlock {
    std::string_view key;
    std::string_view bytes; ///< Null for none.
    Id first = 0;           ///< The tree says that this ID belongs here.
};

/// Stands for the bytes of an encrypted block that has not been decrypted, or cannot be.
inline constexpr std::string_view undecrypted_block = "?";

/// One thread's reads of what LMDB holds of one table. All that it returns has passed its checksum.
class RecordReader final : public LargeValueSource {
public:
    RecordReader(LmdbTransaction& lmdb, VerifiedPages& verified, WorkCounters& counters)
        : lmdb_(lmdb), verified_(verified), counters_(counters) {}

    /// Each open of a store has its own description of the table.
    void bind(const RecordTable& table) {
        if (table_.get() != &table) [[unlikely]] {
            table_ = table.shared_from_this();
        }
    }

    [[nodiscard]] const RecordTable& table() const { return *table_; }
    [[nodiscard]] LmdbTransaction& lmdb() const { return lmdb_; }
    [[nodiscard]] WorkCounters& counters() const { return counters_; }
    [[nodiscard]] Cursor cursor() const { return lmdb_.cursor(table_->handle); }

    /// A block takes one page. In a columnar copy it takes enough for about 512 rows, over which a scan spreads the
    /// cost of getting to it.
    [[nodiscard]] std::size_t block_capacity() const {
        constexpr std::size_t wanted_rows = 512;
        const std::size_t page = lmdb_.page_size();
        const std::size_t bytes = table_->is_columnar_copy ? wanted_rows * table_->layouts[0].head_size() : 0;
        return (std::clamp<std::size_t>((bytes + (page / 2)) / page, 1, BlockHeader::is_packed / page) * page) -
               lmdb_.page_overhead();
    }

    [[nodiscard]] std::uint64_t count() const { return counter_at(record_count_key, "the count of "); }
    [[nodiscard]] Id last_id() const { return counter_at(last_id_key, "the last ID of "); }

    /// Moves the cursor to the block that the ID belongs to. There may be none in a table that is empty or of format 1.
    [[gnu::noinline]] RawBlock seek(Cursor& at, Id id) const {
        return block_at(at, at.seek(BigEndian(id).bytes()), id);
    }

    /// For a cursor that has been moved up to where `first` belongs. `defers` leaves the decryption to `open`.
    [[nodiscard]] RawBlock block_at(const Cursor& at, bool has_landed, Id first, bool defers = false) const {
        if (has_landed && is_block_key(at.key())) [[likely]] {
            return {
                .key = at.key(), .bytes = defers ? undecrypted_block : at.value_or(undecrypted_block), .first = first};
        }
        require_open_end(first);
        return {};
    }

    /// Throws `CorruptionError`.
    [[nodiscard]] BlockView open(const RawBlock& raw) const {
        if (lmdb_.sealed() != nullptr) [[unlikely]] {
            return open_decrypted(raw);
        }
        const auto passes = [&raw] { return BlockView::passes_checksum(raw.bytes); };
        const bool is_sound = BlockView::is_format_1(raw.bytes) ||
                              (raw.bytes.size() >= sizeof(BlockHeader) &&
                               verified_.verify(raw.bytes.data(), load<std::uint32_t>(raw.bytes.data()), passes));
        return view_of(raw, is_sound);
    }

    /// Verifies the block even if that was done before, as one must be that is going to get a new checksum.
    [[nodiscard]] BlockView open_to_rewrite(const RawBlock& raw) const {
        return view_of(raw, BlockView::is_format_1(raw.bytes) || BlockView::passes_checksum(raw.bytes));
    }

    /// As `BlockView::read_entry` gives it. A run of neighbouring IDs costs one search of the tree.
    [[nodiscard]] bool find_entry(Id id, Record& entry) {
        const bool is_at_hand = last_version_ == lmdb_.version() && id >= last_ids_.first && id <= last_ids_.last;
        if (!is_at_hand) {
            go_to(id);
        }
        return find_in(last_block_, id, !is_at_hand, entry);
    }

    /// Gives each ID its record, and returns one that has none, or 0. Each step is taken for all of them before the
    /// next, with its memory requested ahead, so the cache misses overlap.
    template <std::size_t most>
    [[nodiscard]] Id find_all(std::span<BlockEntry> entries) const {
        std::array<RawBlock, most> blocks;
        Cursor at = cursor();
        counters_.objects_read += entries.size();
        for (std::size_t i = 0; i < entries.size(); ++i) {
            blocks[i] = seek(at, entries[i].id);
            prefetch_start(blocks[i]);
        }
        for (std::size_t i = 0; i < entries.size(); ++i) {
            Record& record = entries[i].record;
            if (blocks[i].bytes.empty() || !find_in(open(blocks[i]), entries[i].id, true, record)) {
                return entries[i].id;
            }
            if (is_stored_apart(record)) [[unlikely]] {
                record = record_of_entry(record);
            }
        }
        return 0;
    }

    /// A writer verifies the value each time, since it may be about to store it again.
    [[nodiscard]] std::string_view read(const LargeValue& value) const override {
        // A reader's views may be read by several threads at once.
        std::atomic_ref(counters_.large_values_read).fetch_add(1, std::memory_order_relaxed);
        const std::string_view bytes = value_or_empty(large_value_key(value.owner, value.number));
        const auto passes = [&] { return crc32c(bytes) == value.checksum; };
        if (bytes.size() != value.size ||
            !(lmdb_.is_writer() ? passes() : verified_.verify(bytes.data(), value.checksum, passes))) {
            table_->fail_corrupt({.first = value.owner, .last = value.owner});
        }
        return bytes;
    }

    /// The IDs that the tree gives to the block with that key.
    [[nodiscard]] IdRange ids_of(std::string_view key) const {
        Cursor at = cursor();
        return {.first = at.seek_before(key) && is_block_key(at.key()) ? bound_in(at.key()) + 1 : 0,
                .last = bound_in(key)};
    }

    [[noreturn, gnu::noinline]] void fail_corrupt(const RawBlock& raw) const {
        const IdRange ids = ids_of(raw.key);
        table_->fail_corrupt({.first = std::min(ids.first, raw.first), .last = std::max(ids.last, raw.first)});
    }

private:
    /// About what a block's header, IDs and ends take.
    static constexpr std::size_t index_size = 176;

    [[nodiscard, gnu::noinline]] std::uint64_t counter_at(std::string_view key, std::string_view label) const {
        const std::optional<std::string_view> bytes = lmdb_.get(table_->handle, key);
        const std::optional<std::uint64_t> number = bytes ? read_counter(*bytes) : 0;
        if (!number) {
            fail<CorruptionError>({damage_opening, label, table_->entity, " fails its checksum", damage_advice});
        }
        return *number;
    }

    /// Empty also for an encrypted value that is damaged, so that the caller can name the objects.
    [[nodiscard, gnu::noinline]] std::string_view value_or_empty(std::string_view key) const {
        try {
            return lmdb_.get(table_->handle, key).value_or("");
        } catch (const CorruptionError&) {
            return "";
        }
    }

    /// Its tag has vouched for more than its checksum could.
    [[nodiscard, gnu::noinline]] BlockView open_decrypted(RawBlock raw) const {
        if (raw.bytes == undecrypted_block) {
            raw.bytes = value_or_empty(raw.key);
        }
        return view_of(raw, raw.bytes.size() >= sizeof(BlockHeader));
    }

    /// A block says which IDs are its own, so a tree that leads to the wrong one does not go unnoticed.
    [[nodiscard]] BlockView view_of(const RawBlock& raw, bool is_sound) const {
        ++counters_.blocks_read;
        if (!is_sound) [[unlikely]] {
            fail_corrupt(raw);
        }
        BlockView block(raw.bytes);
        const bool is_in_place =
            block.table_tag() == table_->tag && block.ids().first <= raw.first && block.ids().last == bound_in(raw.key);
        if (block.has_checksum() && !is_in_place) [[unlikely]] {
            fail_corrupt(raw);
        }
        return block;
    }

    /// The last block of format 2 takes all higher IDs, so a search cannot run past it in a sound tree.
    [[gnu::noinline]] void require_open_end(Id first) const {
        if (Cursor at = cursor(); at.seek_before(record_count_key) && !BlockView::is_format_1(at.value())) {
            table_->fail_corrupt({.first = first});
        }
    }

    void prefetch_start(const RawBlock& raw) const {
        prefetch(raw.bytes.substr(0, index_size));
        verified_.prefetch(raw.bytes.data());
    }

    void go_to(Id id) {
        Cursor at = cursor();
        const RawBlock raw = seek(at, id);
        prefetch_start(raw);
        last_version_ = 0;
        if (raw.bytes.empty()) {
            last_block_ = {};
            last_ids_ = {.first = id};
        } else {
            new (&last_block_) BlockView(open(raw)); // Assigning it would cost a tenth of a look-up.
            last_ids_ = {.first = last_block_.has_checksum() ? last_block_.ids().first : id, .last = bound_in(raw.key)};
        }
        last_version_ = lmdb_.version();
    }

    [[gnu::always_inline]] bool find_in(const BlockView& block, Id id, bool prefetches, Record& entry) const {

        const std::size_t position = block.lower_bound(id);
        if (position == block.size() || block.id_at(position) != id) {
            return false;
        }
        block.read_entry(position, this, entry);
        if (!prefetches) {
            return true;
        }
        prefetch(entry.bytes.substr(0, 192));
        const ColumnarHead head = block.head_at(position);
        head.for_each_column([&head](std::size_t offset, std::size_t width) { prefetch_line(head.at(offset, width)); });
        return true;
    }

    LmdbTransaction& lmdb_;
    VerifiedPages& verified_;
    WorkCounters& counters_;
    std::shared_ptr<const RecordTable> table_;
    BlockView last_block_;
    IdRange last_ids_;
    std::uint64_t last_version_ = 0;
};

} // namespace hanabox::detail
