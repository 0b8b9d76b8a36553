// A block is one LMDB value that holds about a page of records with neighbouring IDs. LMDB copies whole pages at each
// commit anyway, so this costs writes nothing, and it leaves the tree a thirtieth of the entries. See docs/format.md.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/id.hpp>

#include <optional>
#include <span>

namespace hanabox::detail {

struct StoredRecord {
    Id id = 0;
    std::string_view bytes;
};

/// Asks for the bytes to be brought into the cache, without waiting for them.
inline void prefetch(std::string_view bytes, std::size_t most) {
    for (std::size_t at = 0; at < std::min(bytes.size(), most); at += 64) {
        __builtin_prefetch(bytes.data() + at);
    }
}

/// Reads a block in place. No damage to the bytes makes it read outside them.
class BlockView {
public:
    /// What fills a 4 KiB page after LMDB's header. A larger block has just one record.
    static constexpr std::size_t capacity = 4080;
    static constexpr std::size_t header_size = sizeof(Id) + sizeof(std::uint16_t);
    /// For each record: its distance from the first ID, and where it starts.
    static constexpr std::size_t entry_size = 2 * sizeof(std::uint16_t);
    static constexpr Id max_distance = UINT16_MAX;

    explicit BlockView(std::string_view bytes) : bytes_(bytes) {
        size_ = bytes.size() < header_size ? 0 : load<std::uint16_t>(bytes.data() + sizeof(Id));
        if (size_ == 0 || header_size + (size_ * entry_size) > bytes.size()) [[unlikely]] {
            fail_damaged("a block of objects is cut short");
        }
        first_ = load<Id>(bytes.data());
    }

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] Id id_at(std::size_t position) const { return first_ + field(position, 0); }

    [[nodiscard]] std::string_view record_at(std::size_t position) const {
        const std::size_t begin = field(position, 1);
        const std::size_t end = position + 1 < size_ ? field(position + 1, 1) : bytes_.size();
        if (begin > end || end > bytes_.size()) [[unlikely]] {
            fail_damaged("an object lies outside its block");
        }
        return {bytes_.data() + begin, end - begin};
    }

    /// The position of the first ID that is not below `id`.
    [[nodiscard]] std::size_t lower_bound(Id id) const {
        std::size_t low = 0;
        std::size_t high = id <= first_ ? 0 : std::min<Id>(id - first_, size_);
        if (high < size_ && id_at(high) == id) { // As it is wherever nothing has been removed.
            return high;
        }
        while (low < high) {
            const std::size_t middle = (low + high) / 2;
            if (id_at(middle) < id) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        return low;
    }

    [[nodiscard]] std::optional<std::string_view> find(Id id) const {
        const std::size_t position = lower_bound(id);
        return position < size_ && id_at(position) == id ? std::optional(record_at(position)) : std::nullopt;
    }

    /// `out` has room for the header, the entries and the records.
    static void write(std::span<const StoredRecord> records, char* out) {
        const auto store = [](char* at, auto number) { std::memcpy(at, &number, sizeof number); };
        store(out, records[0].id);
        store(out + sizeof(Id), static_cast<std::uint16_t>(records.size()));
        char* entry = out + header_size;
        char* next = entry + (records.size() * entry_size);
        for (const StoredRecord& record : records) {
            store(entry, std::array{static_cast<std::uint16_t>(record.id - records[0].id),
                                    static_cast<std::uint16_t>(next - out)});
            entry += entry_size;
            next += record.bytes.copy(next, record.bytes.size());
        }
    }

private:
    [[nodiscard]] std::size_t field(std::size_t position, std::size_t which) const {
        return load<std::uint16_t>(bytes_.data() + header_size + (position * entry_size) +
                                   (which * sizeof(std::uint16_t)));
    }

    std::string_view bytes_;
    std::size_t size_ = 0;
    Id first_ = 0;
};

} // namespace hanabox::detail
