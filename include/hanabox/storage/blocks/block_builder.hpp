#pragma once

#include <hanabox/core/widths.hpp>
#include <hanabox/storage/blocks/block_view.hpp>
#include <hanabox/storage/blocks/record_table.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

namespace hanabox::detail {

struct BlockEntry {
    Id id = 0;
    Record record;
};

/// Works out the form and the size of a block as entries are added at either end, and then writes it.
class BlockBuilder {
public:
    BlockBuilder(const RecordTable& table, std::size_t capacity) : table_(&table), capacity_(capacity) {}

    /// What a record takes as a row.
    static std::size_t size_of(const Record& record) {
        return record.inline_size() + (record.large_values.list.empty() ? 0 : packed_extra(record));
    }

    static bool fits_alone(const Record& record, std::size_t capacity) {
        return sizeof(BlockHeader) + (2 * sizeof(std::uint16_t)) + size_of(record) <= capacity;
    }

    void add(const BlockEntry& entry) {
        const Record& record = entry.record;
        if (count_++ == 0) {
            ids_ = {.first = entry.id, .last = entry.id};
            layout_number_ = record.layout;
            layout_ = table_->find_layout(record.layout);
            head_size_ = layout_ != nullptr ? layout_->head_size() : 0;
        }
        ids_ = {.first = std::min(ids_.first, entry.id), .last = std::max(ids_.last, entry.id)};
        const bool has_that_head =
            record.has_columnar_head() ? record.head.size == head_size_ : record.bytes.size() >= head_size_;
        if (record.layout != layout_number_ || !has_that_head || head_size_ > BlockLayout::max_columnar_head) {
            layout_ = nullptr;
        }
        bytes_ += size_of(record);
        has_large_values_ = has_large_values_ || !record.large_values.list.empty();
    }

    /// Adds the entry unless the block would then overflow.
    bool try_to_add(const BlockEntry& entry) {
        constexpr std::size_t most_for_each = sizeof(Id) + sizeof(std::uint16_t);
        if (sizeof(BlockHeader) + ((count_ + 1) * most_for_each) + bytes_ + size_of(entry.record) <= capacity_) {
            add(entry);
            return true;
        }
        BlockBuilder larger = *this;
        larger.add(entry);
        if (larger.fits()) {
            *this = larger;
        }
        return larger.fits();
    }

    [[nodiscard]] std::size_t count() const { return count_; }
    [[nodiscard]] bool fits() const { return size() <= capacity_; }
    [[nodiscard, gnu::noinline]] std::size_t size() const {
        return is_by_column() ? size_by_column()
                              : sizeof(BlockHeader) + (count_ * (id_size() + sizeof(std::uint16_t))) + bytes_;
    }

    /// `entries` are those that were added, in order. It fills the whole capacity.
    void write(std::span<const BlockEntry> entries, IdRange ids, char* out) const {
        const BlockHeader header = header_for(ids);
        const std::size_t skipped = header.layout != 0 ? head_size_ : 0;
        char* next = out + sizeof header;
        next += header.layout != 0 ? layout_->widths.copy(next, header.widths) : 0;
        for (const BlockEntry& entry : entries) {
            const Id distance = entry.id - ids_.first;
            copy_value(next, bytes_of(distance).data(), header.id_size);
            next += header.id_size;
        }
        char* ends = next;
        next += (header.flags & BlockHeader::has_rows) != 0 ? count_ * sizeof(std::uint16_t) : 0;
        next = header.layout != 0 ? write_columns(entries, next) : next;
        next = (header.flags & BlockHeader::has_rows) != 0 ? write_rows(entries, skipped, ends, next) : next;
        std::memset(next, 0, capacity_ - header.size);
        std::memcpy(out, &header, sizeof header);
        const std::uint32_t checksum = crc32c({out + sizeof checksum, header.size - sizeof checksum});
        std::memcpy(out, &checksum, sizeof checksum);
    }

private:
    [[nodiscard]] bool is_by_column() const { return layout_ != nullptr && size_by_column() <= capacity_; }
    [[nodiscard]] bool has_only_heads() const { return bytes_ == count_ * head_size_; }

    /// Never less than 2, so that a removal does not make a block larger.
    [[nodiscard]] std::size_t id_size() const {
        if (ids_.last - ids_.first <= UINT16_MAX) {
            return sizeof(std::uint16_t);
        }
        return ids_.last - ids_.first <= UINT32_MAX ? sizeof(std::uint32_t) : sizeof(Id);
    }

    [[nodiscard]] std::size_t size_by_column() const {
        const std::size_t each = id_size() + (has_only_heads() ? 0 : sizeof(std::uint16_t)) - sizeof(LayoutNumber);
        return sizeof(BlockHeader) + layout_->widths.size() + (count_ * each) + bytes_;
    }

    [[nodiscard]] BlockHeader header_for(IdRange ids) const {
        BlockHeader header{.size = static_cast<std::uint16_t>(size()),
                           .count = static_cast<std::uint16_t>(count_),
                           .ids = ids,
                           .first_id = ids_.first,
                           .id_size = static_cast<std::uint8_t>(id_size()),
                           .table_tag = table_->tag};
        header.flags = static_cast<std::uint8_t>((is_by_column() && has_only_heads() ? 0 : BlockHeader::has_rows) |
                                                 (has_large_values_ ? BlockHeader::has_large_values : 0) |
                                                 (ids_.last - ids_.first + 1 == count_ ? BlockHeader::has_no_gaps : 0));
        if (is_by_column()) {
            header.layout = layout_number_;
            header.head_size = static_cast<std::uint16_t>(head_size_);
            header.widths = static_cast<std::uint16_t>(layout_->widths.size());
        }
        return header;
    }

    [[gnu::always_inline]] static void write_column(std::span<const BlockEntry> entries, std::size_t offset,
                                                    std::size_t width, char* out) {
        for (const auto& [id, record] : entries) {
            std::memcpy(out, record.has_columnar_head() ? record.head.at(offset, width) : &record.bytes[offset], width);
            out += width;
        }
    }

    char* write_columns(std::span<const BlockEntry> entries, char* out) const {
        std::size_t offset = sizeof(LayoutNumber);
        for (const char stored_width : layout_->widths) {
            const std::size_t width = static_cast<unsigned char>(stored_width);
            if (std::has_single_bit(width) && width <= sizeof(std::uint64_t)) {
                with_bits_of_size(width, [&](auto bits) { write_column(entries, offset, sizeof bits, out); });
            } else {
                write_column(entries, offset, width, out);
            }
            offset += width;
            out += width * entries.size();
        }
        return out;
    }

    /// The first `skipped` bytes of each record are in the columns.
    static char* write_rows(std::span<const BlockEntry> entries, std::size_t skipped, char* ends, char* rows) {
        char* next = rows;
        for (const auto& [id, record] : entries) {
            if (skipped == 0) {
                next = record.copy_to(next);
            } else {
                next += record.bytes.copy(next, record.bytes.size(), skipped - record.head.size);
            }
            const bool is_packed = !record.large_values.list.empty();
            next = is_packed ? write_packed_extra(record, next) : next;
            const auto end = static_cast<std::uint16_t>((next - rows) + (is_packed ? BlockHeader::is_packed : 0));
            std::memcpy(ends, &end, sizeof end);
            ends += sizeof end;
        }
        return next;
    }

    const RecordTable* table_;
    std::size_t capacity_;
    const BlockLayout* layout_ = nullptr; ///< While all the records have it.
    LayoutNumber layout_number_ = 0;
    std::size_t head_size_ = 0;
    std::size_t count_ = 0;
    std::size_t bytes_ = 0;
    IdRange ids_{.first = 0, .last = 0};
    bool has_large_values_ = false;
};

} // namespace hanabox::detail
