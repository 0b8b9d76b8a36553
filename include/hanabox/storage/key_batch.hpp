#pragma once

#include <hanabox/core/instructions.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/storage/lmdb/lmdb_transaction.hpp>

#include <algorithm>

namespace hanabox::detail {

/// Changes to a table of keys without values, buffered until the table is read. In sorted order, they touch each page
/// once, and fill new pages to the brim.
class KeyBatch {
public:
    KeyBatch(LmdbTransaction& lmdb, Table table) : lmdb_(lmdb), table_(table) {}

    void set(std::string_view key, bool present) {
        std::array<char, sizeof(std::uint64_t)> head{};
        key.copy(head.data(), head.size());
        changes_.push_back({.head = BigEndian::read({head.data(), head.size()}),
                            .start = static_cast<std::uint32_t>(bytes_.size()),
                            .size = static_cast<std::uint16_t>(key.size()),
                            .present = present});
        bytes_ += key;
        if (bytes_.size() > max_bytes) {
            flush();
        }
    }

    void flush() {
        if (changes_.empty()) {
            return;
        }
        sort();
        const std::string last = last_key();
        for (auto* change = changes_.begin(); change != changes_.end(); ++change) {
            if (changes_.end() - change > 8) {
                prefetch_line(&bytes_[change[8].start]);
            }
            if (change + 1 != changes_.end() && change[1].head == change->head &&
                key_of(change[1]) == key_of(*change)) {
                continue; // A later change overrides it.
            }
            if (change->present) {
                lmdb_.put(table_, key_of(*change), "", key_of(*change) > last ? MDB_APPEND : 0);
            } else {
                lmdb_.erase(table_, key_of(*change));
            }
        }
        changes_.clear();
        bytes_.clear();
    }

private:
    static constexpr std::size_t max_bytes = 128U << 20U;

    struct Change {
        std::uint64_t head = 0; ///< The key's first bytes, which settle most comparisons.
        std::uint32_t start = 0;
        std::uint16_t size = 0;
        bool present = false;
    };

    [[nodiscard]] std::string_view key_of(const Change& change) const {
        return {bytes_.data() + change.start, change.size};
    }

    [[nodiscard]] std::string last_key() const {
        Cursor cursor = lmdb_.cursor(table_);
        return std::string(cursor.last() ? cursor.key() : "");
    }

    [[nodiscard, gnu::noinline]] bool precedes(const Change& a, const Change& b) const {
        return std::pair(key_of(a), a.start) < std::pair(key_of(b), b.start);
    }

    void sort() {
        std::ranges::sort(changes_, [this](const Change& a, const Change& b) {
            return a.head != b.head ? a.head < b.head : precedes(a, b);
        });
    }

    LmdbTransaction& lmdb_;
    Table table_;
    Vector<Change> changes_;
    std::string bytes_;
};

} // namespace hanabox::detail
