#pragma once

#include <hanabox/storage/blocks/record_reader.hpp>

#include <string_view>
#include <utility>

namespace hanabox::detail {

/// The blocks that a range of IDs belongs to, one after another. The transaction must not write meanwhile.
class BlockWalk {
public:
    BlockWalk(const RecordReader& reader, IdRange range, bool descending)
        : reader_(reader), cursor_(reader.cursor()), range_(range), descending_(descending),
          defers_(reader.lmdb().sealed() != nullptr && reader.table().is_columnar_copy) {
        next_ = range.first <= range.last ? reader.seek(cursor_, descending ? range.last : range.first) : RawBlock{};
        if (descending && next_.bytes.empty() && range.first <= range.last && cursor_.seek_before(record_count_key)) {
            next_ = reader.block_at(cursor_, true, range.last);
        }
    }

    [[nodiscard]] bool is_done() const { return next_.bytes.empty(); }

    /// What `take` gives next, to be prefetched.
    [[nodiscard]] std::string_view peek() const { return next_.bytes; }

    RawBlock take() {
        RawBlock block = std::exchange(next_, {});
        if (descending_) {
            const bool has_more =
                cursor_.previous() && is_block_key(cursor_.key()) && bound_in(cursor_.key()) >= range_.first;
            block.first = has_more ? bound_in(cursor_.key()) + 1 : range_.first;
            next_ = has_more ? reader_.block_at(cursor_, true, 0, defers_) : next_;
        } else if (const Id bound = bound_in(block.key); bound < range_.last) {
            next_ = reader_.block_at(cursor_, cursor_.next(), bound + 1, defers_);
        }
        return block;
    }

private:
    const RecordReader& reader_;
    Cursor cursor_;
    IdRange range_;
    bool descending_;
    bool defers_; ///< A scan passes over many blocks of a columnar copy by their keys.
    RawBlock next_;
};

/// Hands `sink` all the records, by rising ID. False if it stopped the walk. It must not write.
inline bool walk_records(const RecordReader& reader, IdRange range, RecordSink sink) {
    Record record;
    ReadWindow blocks(reader.lmdb(), 1);
    for (BlockWalk walk(reader, range, false); !walk.is_done(); blocks.advance()) {
        const BlockView block = reader.open(walk.take());
        // Each block is on a page of its own, where the processor does not read ahead by itself.
        prefetch(walk.peek().substr(0, 4096));
        ReadWindow records(reader.lmdb());
        for (auto [position, end] = block.positions_of(range); position < end; ++position, records.advance()) {
            block.read_record(position, &reader, record);
            ++reader.counters().objects_read;
            if (!sink(block.id_at(position), record)) {
                return false;
            }
        }
    }
    return true;
}

} // namespace hanabox::detail
