#pragma once

#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/transaction.hpp>

namespace hanabox::detail {

/// What a writer reads may lie on the heap, as all of an encrypted store does, and that must not be dropped.
inline bool reads_only_the_map(const Transaction& transaction) {
    return !transaction.is_writer() && transaction.sealed() == nullptr;
}

/// For one pass over a whole store: hands the pages that it has read back to the system's cache, so that the
/// process's resident memory does not grow with the store.
class ScanPageEvictor {
public:
    explicit ScanPageEvictor(const Transaction& transaction) : is_mapped_(reads_only_the_map(transaction)) {}

    /// `stored` lies in the store, and stays valid.
    void has_read(const Record& stored) {
        note(stored.has_columnar_head() ? std::string_view(stored.head.columns, stored.head.size) : "");
        note(stored.bytes);
        for (std::size_t i = 0; is_mapped_ && i < stored.large_values.size(); ++i) {
            note(stored.large_values.source->read(stored.large_values[i]));
        }
    }

private:
    void note(std::string_view stored) {
        constexpr std::size_t bytes_between_drops = 2U << 20U;
        if (!is_mapped_ || stored.empty()) {
            return;
        }
        low_ = low_ == nullptr ? stored.data() : std::min(low_, stored.data());
        high_ = std::max(high_, stored.data() + stored.size(), std::less<>());
        if (since_drop_ += stored.size(); since_drop_ > bytes_between_drops) {
            since_drop_ = 0;
            platform::drop_mapped_pages(low_, high_);
        }
    }

    bool is_mapped_;
    const char* low_ = nullptr;
    const char* high_ = nullptr;
    std::size_t since_drop_ = 0;
};

/// The same between the transactions of a long job that appends to these tables. LMDB does not tell where its map is,
/// but their first and last keys lie near the ends of what the job has written.
inline void evict_pages_around(Transaction& reader, std::initializer_list<Table> tables) {
    const char* low = nullptr;
    const char* high = nullptr;
    for (const Table table : tables) {
        Cursor cursor = reader.cursor(table);
        for (const bool is_first : {true, false}) {
            if (reads_only_the_map(reader) && (is_first ? cursor.seek("") : cursor.last())) {
                low = low == nullptr ? cursor.key().data() : std::min(low, cursor.key().data(), std::less<>());
                high = std::max(high, cursor.key().data(), std::less<>());
            }
        }
    }
    if (low != high) {
        platform::drop_mapped_pages(low, high);
    }
}

} // namespace hanabox::detail
