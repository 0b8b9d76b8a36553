#pragma once

#include <hanabox/codec/number_order.hpp>
#include <hanabox/codec/record_view.hpp>
#include <hanabox/core/widths.hpp>
#include <hanabox/storage/blocks/block_builder.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// The least and the greatest value of each column in one block of a columnar copy. They are part of the block's key,
/// so a scan passes over a block without touching its page.
class ColumnBounds {
public:
    struct Bounds {
        KeyInterval keys{.low = 0, .high = UINT64_MAX}; ///< `low` is above `high` if there are only nulls.
        bool has_null = true;
    };

    /// Nothing if the key fails its checksum.
    static std::optional<ColumnBounds> in(std::string_view key) {
        const std::optional<std::string_view> content = without_checksum(key);
        if (!content || content->size() <= sizeof(Id)) {
            return std::nullopt;
        }
        return ColumnBounds(content->substr(sizeof(Id) + 1));
    }

    /// A key that allows every value, and so need not change with the block.
    static std::string open_key_for(Id bound) { return with_checksum(std::string(BigEndian(bound).bytes()) + '\0'); }

    static std::string key_for(const BlockLayout& layout, Id bound, std::span<const BlockEntry> entries) {
        std::string key = std::string(BigEndian(bound).bytes()) + '\0';
        for (std::size_t column = 0; column < std::min(layout.types.size(), max_columns); ++column) {
            const Bounds bounds = measure(layout, column, entries);
            key.append(bytes_of(bounds.keys)).push_back(bounds.has_null ? 1 : 0);
        }
        return with_checksum(std::move(key));
    }

    /// Those of a column that has none allow every value.
    [[nodiscard]] Bounds of(std::size_t column) const {
        if ((column + 1) * stored_size > stored_.size()) {
            return {};
        }
        const char* at = &stored_[column * stored_size];
        return {.keys = load<KeyInterval>(at), .has_null = at[sizeof(KeyInterval)] != 0};
    }

private:
    /// LMDB's keys hold 511 bytes.
    static constexpr std::size_t max_columns = 28;
    static constexpr std::size_t stored_size = sizeof(KeyInterval) + 1;

    explicit ColumnBounds(std::string_view stored) : stored_(stored) {}

    static Bounds measure(const BlockLayout& layout, std::size_t column, std::span<const BlockEntry> entries) {
        const std::optional<NumberOrder> order = NumberOrder::of(layout.types[column]);
        if (!order) {
            return {};
        }
        Bounds bounds{.keys = {.low = UINT64_MAX, .high = 0}, .has_null = false};
        for (const BlockEntry& entry : entries) {
            if (is_stored_apart(entry.record)) {
                return {};
            }
            const Cell cell = RecordView(layout.layout, entry.record).cell(column);
            if (cell.null) {
                bounds.has_null = true;
                continue;
            }
            const std::uint64_t key = order->key_of(load_unsigned(cell.bytes.data(), order->size));
            bounds.keys = {.low = std::min(bounds.keys.low, key), .high = std::max(bounds.keys.high, key)};
        }
        return bounds;
    }

    std::string_view stored_;
};

} // namespace hanabox::detail
