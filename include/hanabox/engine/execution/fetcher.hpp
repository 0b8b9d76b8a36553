#pragma once

#include <hanabox/engine/objects/object_table.hpp>

namespace hanabox::detail {

/// Hands a sink the objects of index entries, in order. It looks several up at a time, because the waits
/// for their memory then overlap. The transaction must be flushed, and must not write meanwhile.
class Fetcher {
public:
    using Sink = FunctionRef<bool(const IndexEntry&, const Record&)>;

    /// `wanted` keeps it from fetching far more than a limit needs.
    Fetcher(ObjectTable& objects, std::uint64_t wanted, Sink sink)
        : objects_(objects), sink_(sink),
          batch_size_(static_cast<std::size_t>(std::min<std::uint64_t>(wanted, max_batch_size))) {}

    /// Both are false once the sink has stopped the flow.
    bool add(const IndexEntry& entry) {
        entries_[count_] = entry;
        records_[count_++].id = entry.id;
        return count_ < batch_size_ || finish();
    }

    [[gnu::noinline]] bool finish() {
        const std::span records(records_.data(), std::exchange(count_, 0));
        if (!records.empty()) {
            objects_.get_stored<max_batch_size>(records);
        }
        ReadWindow window = objects_.transaction().window();
        for (std::size_t i = 0; i < records.size(); ++i, window.advance()) {
            objects_.make_current(records[i].record);
            if (!sink_(entries_[i], records[i].record)) {
                return false;
            }
        }
        return true;
    }

private:
    static constexpr std::size_t max_batch_size = 16;

    ObjectTable& objects_;
    Sink sink_;
    std::size_t batch_size_;
    std::size_t count_ = 0;
    std::array<IndexEntry, max_batch_size> entries_;
    std::array<BlockEntry, max_batch_size> records_;
};

} // namespace hanabox::detail
