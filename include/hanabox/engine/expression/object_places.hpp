#pragma once

#include <hanabox/engine/expression/block_cache.hpp>
#include <hanabox/engine/objects/object_table.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace hanabox::detail {

/// Where the records of some IDs lie. Neighbours are found in the block at hand. Others are looked up several at a
/// time, so that the waits for their memory overlap. The transaction must not write while this lasts.
class ObjectPlaces {
public:
    /// Throws `StorageError` for an ID that has no object.
    ObjectPlaces(const TransactionContext& context, const ObjectTable& objects, std::span<const Id> ids,
                 BlockCache* cache)
        : objects_(objects), reader_(context.transaction().read_records(*objects.entity().records)), cache_(cache) {
        context.transaction().require_snapshot(); // The cache's blocks are reached without the cursors that check it.
        reader_.counters().objects_read += ids.size();
        places_.reserve(ids.size());
        blocks_.reserve(ids.size());
        while (places_.size() < ids.size()) {
            const std::span rest = ids.subspan(places_.size());
            // After a run of neighbours, the next ID is likely to start another.
            const bool is_in_run = places_.size() < 2 || places_.back().block == places_[places_.size() - 2].block;
            if (!add_if_at_hand(rest[0])) {
                add_scattered(rest.first(std::min(rest.size(), is_in_run ? 1 : at_once)));
            }
        }
    }

    /// In the layout that it was written in.
    [[gnu::always_inline]] void read_stored(std::size_t row, Record& record) const {
        blocks_[places_[row].block].read_record(places_[row].position, &reader_, record);
    }

private:
    static constexpr std::size_t at_once = 16;

    struct Place {
        std::uint32_t block = 0;
        std::uint32_t position = 0;
    };

    [[gnu::always_inline]] bool add_if_at_hand(Id id) {
        const std::size_t position = blocks_.empty() ? 0 : blocks_.back().lower_bound(id);
        if (blocks_.empty() || position == blocks_.back().size() || blocks_.back().id_at(position) != id) {
            return false;
        }
        places_.push_back({.block = static_cast<std::uint32_t>(blocks_.size() - 1),
                           .position = static_cast<std::uint32_t>(position)});
        return true;
    }

    void add_scattered(std::span<const Id> ids) {
        std::array<RawBlock, at_once> found;
        Cursor cursor = reader_.cursor();
        for (std::size_t i = 0; i < ids.size(); ++i) {
            const std::string_view known = cache_ != nullptr ? cache_->find(ids[i]) : std::string_view();
            found[i] = known.empty() ? reader_.seek(cursor, ids[i]) : RawBlock{.key = {}, .bytes = known};
            prefetch(found[i].bytes.substr(0, 2 * sizeof(BlockHeader)));
        }
        for (std::size_t i = 0; i < ids.size(); ++i) {
            const bool is_known = found[i].key.empty();
            if (!found[i].bytes.empty()) {
                blocks_.push_back(is_known ? BlockView(found[i].bytes) : reader_.open(found[i]));
            }
            if (!add_if_at_hand(ids[i])) [[unlikely]] {
                objects_.fail_missing(ids[i]);
            }
            const std::size_t position = places_.back().position;
            prefetch(blocks_.back().rows(position, position + 1).substr(0, 64));
            if (!is_known && cache_ != nullptr) {
                cache_->keep(blocks_.back());
            }
        }
    }

    const ObjectTable& objects_;
    const RecordReader& reader_;
    BlockCache* cache_;
    Vector<BlockView> blocks_;
    Vector<Place> places_;
};

} // namespace hanabox::detail
