#pragma once

#include <hanabox/engine/index/key_ranges.hpp>

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Takes entries until it returns false. It must not write.
using EntrySink = FunctionRef<bool(const IndexEntry&)>;

/// The keys that start with `prefix`, which is made of whole keys.
[[gnu::noinline]] inline KeyRange any_tail(std::string_view prefix = {}) {
    return {.low = std::string(prefix), .high = std::string(prefix) + past_key};
}

/// Reads some ranges of an ordered index, with its values and its IDs each in either direction.
class IndexWalk {
public:
    /// The table may instead hold the pairs of a to-many, whose owner then counts as the value.
    IndexWalk(Transaction& transaction, Table table, const KeyRanges& ranges, bool has_pairs = false)
        : cursor_(transaction.cursor(table)), window_(transaction.window(ReadWindow::with_lookahead)), ranges_(ranges),
          has_pairs_(has_pairs) {}

    /// The entries that also lie within `bounds`. False if `sink` stopped it.
    [[nodiscard]] bool run(const KeyRange& bounds, bool descending, bool ids_descending, EntrySink sink) {
        return descending == ids_descending ? walk(bounds, descending, sink) : walk_by_runs(bounds, descending, sink);
    }

private:
    [[gnu::noinline]] bool walk(const KeyRange& bounds, bool down, EntrySink sink) {
        const KeyRange* first =
            std::ranges::partition_point(ranges_, [&](const KeyRange& range) { return range.high <= bounds.low; });
        const KeyRange* last =
            std::partition_point(first, ranges_.end(), [&](const KeyRange& range) { return range.low < bounds.high; });
        while (first != last) {
            const KeyRange& range = down ? *--last : *first++;
            const std::string_view low = std::max(range.low, bounds.low);
            const std::string_view high = std::min(range.high, bounds.high);
            for (bool more = down ? cursor_.seek_before(high) : cursor_.seek(low);
                 more && (down ? cursor_.key() >= low : cursor_.key() < high);
                 more = down ? cursor_.previous() : cursor_.next()) {
                window_.advance();
                if (!sink(entry())) {
                    return false;
                }
            }
        }
        return true;
    }

    /// A short run of equal values is turned round in memory, and a long one is walked again from its other end.
    bool walk_by_runs(KeyRange rest, bool down, EntrySink sink) {
        std::array<IndexEntry, 16> run;
        std::size_t size = 0;
        const auto hand_over = [&] {
            while (size > 0 && sink(run[size - 1])) {
                --size;
            }
            return size == 0;
        };
        bool is_stopped = false;
        const auto take = [&](const IndexEntry& entry) {
            is_stopped = size > 0 && entry.value_part != run[0].value_part && !hand_over();
            run[size++] = entry;
            return !is_stopped && size < run.size();
        };
        while (!walk(rest, down, take)) {
            const KeyRange whole = any_tail(run[0].value_part);
            if (is_stopped || !walk(whole, !down, sink)) {
                return false;
            }
            (down ? rest.high : rest.low) = down ? whole.low : whole.high;
            size = 0;
        }
        return hand_over();
    }

    [[nodiscard]] IndexEntry entry() const {
        constexpr std::size_t owner_size = 1 + sizeof(Id);
        const std::string_view key = cursor_.key();
        return has_pairs_
                   ? IndexEntry{.value_part = key.substr(0, owner_size), .id = BigEndian::read(key.substr(owner_size))}
                   : IndexEntry::parse(key);
    }

    Cursor cursor_;
    ReadWindow window_; ///< Sinks gather a few entries before they use them.
    const KeyRanges& ranges_;
    bool has_pairs_;
};

} // namespace hanabox::detail
