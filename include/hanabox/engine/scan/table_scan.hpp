#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/scan/batch_filter.hpp>

#include <algorithm>
#include <cstddef>
#include <optional>

namespace hanabox::detail {

/// Takes batches until it returns false. It must not write.
using BatchSink = FunctionRef<bool(Batch&)>;

/// Reads ranges of one table in batches, and lets a filter select their rows. Batches start small and grow, so a scan
/// that stops early has read little more than it needed.
class TableScan {
public:
    /// With a `copy`, it reads that in place of the objects.
    TableScan(const TransactionContext& context, const EntitySchema& entity, const ConditionNode& condition,
              const Index* copy)
        : objects_(context, entity),
          reader_(context.transaction().read_records(copy != nullptr ? *copy->records : *entity.records)),
          filter_(entity, condition, copy),
          mapping_(copy != nullptr ? std::optional(mapping_from_copy(entity, *copy)) : std::nullopt),
          batch_(objects_, reader_, mapping_ ? &*mapping_ : nullptr) {}

    [[nodiscard]] const BatchFilter& filter() const { return filter_; }

    /// False if `sink` stopped it. Damage is reported once the rows before it have been handed over.
    bool run(IdRange range, bool descending, BatchSink sink) {
        ReadWindow blocks(reader_.lmdb(), ReadWindow::with_lookahead);
        BlockWalk walk(reader_, range, descending);
        ahead_.clear();
        for (look_ahead(walk); !ahead_.empty(); look_ahead(walk)) {
            const std::size_t filled = fill(range);
            batch_.finish(descending);
            reader_.counters().objects_read += batch_.size();
            look_ahead(walk);
            ReadWindow rest(reader_.lmdb());
            filter_.apply(batch_);
            if (!sink(batch_)) {
                return false;
            }
            rest.advance();
            blocks.advance(filled);
            window_ = std::min(2 * window_, max_window);
        }
        return true;
    }

private:
    static constexpr std::size_t max_window = 32;
    static_assert(max_window < ReadWindow::with_lookahead);
    /// Enough to spread the cost of a batch, and few enough for its columns to stay in the first cache.
    static constexpr std::size_t wanted_rows = 1024;

    /// Each block is on a page of its own, where the processor does not read ahead by itself.
    void look_ahead(BlockWalk& walk) {
        while (ahead_.size() < window_ && !walk.is_done()) {
            if (const RawBlock raw = walk.take(); !mapping_ || may_match(raw)) {
                prefetch(raw.bytes.substr(0, sizeof(BlockHeader)));
                ahead_.push_back(raw);
            }
        }
    }

    [[nodiscard]] bool may_match(const RawBlock& raw) const {
        const std::optional<ColumnBounds> bounds = ColumnBounds::in(raw.key);
        if (!bounds) {
            reader_.fail_corrupt(raw);
        }
        return filter_.may_match(*bounds);
    }

    /// Returns the number of blocks.
    std::size_t fill(IdRange range) {
        batch_.clear();
        auto* next = ahead_.begin();
        try {
            for (; next != ahead_.end() && batch_.size() < wanted_rows; ++next) {
                batch_.add(reader_.open(*next), range);
            }
        } catch (const CorruptionError&) {
            if (next == ahead_.begin()) {
                throw;
            }
        }
        const auto count = static_cast<std::size_t>(next - ahead_.begin());
        ahead_.erase(ahead_.begin(), next);
        return count;
    }

    ObjectTable objects_;
    const RecordReader& reader_;
    BatchFilter filter_;
    std::optional<RecordMapping> mapping_;
    Batch batch_;
    Vector<RawBlock> ahead_;
    std::size_t window_ = 1;
};

} // namespace hanabox::detail
