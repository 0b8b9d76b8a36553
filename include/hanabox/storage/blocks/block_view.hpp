#pragma once
// A block is one LMDB value that fills a page with records of neighbouring IDs. LMDB copies whole pages at each commit
// anyway, so this costs writes nothing, and it leaves the tree a thirtieth of the entries. See docs/format.md.

#include <hanabox/codec/record.hpp>
#include <hanabox/core/crc32c.hpp>
#include <hanabox/core/widths.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace hanabox::detail {

/// The start of a block. The widths of the columns, the IDs, the ends of the rows, the columns and the rows follow.
struct BlockHeader {
    /// Where format 1 has a count, which is never 0, and then a distance, which always is.
    static constexpr std::uint32_t format_2_mark = 0xffff'0000;
    /// In a row's end: the row is as `append_packed` makes it.
    static constexpr std::uint16_t is_packed = 0x8000;

    enum Flag : std::uint8_t { has_rows = 1, has_large_values = 2, has_no_gaps = 4 };

    std::uint32_t checksum = 0; ///< Of what follows it, up to `size`.
    std::uint16_t size = 0;
    std::uint16_t count = 0;
    std::uint32_t mark = format_2_mark;
    LayoutNumber layout = 0; ///< Of all the records if their heads are kept by column, and else 0.
    std::uint16_t head_size = 0;
    IdRange ids; ///< All that belong here.
    Id first_id = 0;
    std::uint16_t widths = 0;
    std::uint8_t id_size = 0; ///< Of an ID's distance from the first.
    std::uint8_t flags = 0;
    std::uint32_t table_tag = 0;
};
static_assert(sizeof(BlockHeader) == 48 && std::has_unique_object_representations_v<BlockHeader>);

/// What a packed record has after its bytes: its large values, and their number.
inline std::size_t packed_extra(const Record& record) {
    return record.large_values.list.size() + sizeof(std::uint16_t);
}

inline char* write_packed_extra(const Record& record, char* out) {
    const auto count = static_cast<std::uint16_t>(record.large_values.size());
    out += record.large_values.list.copy(out, record.large_values.list.size());
    std::memcpy(out, &count, sizeof count);
    return out + sizeof count;
}

/// The record as one string that refers to its large values.
inline void append_packed(std::string& out, const Record& record) {
    const std::size_t start = out.size();
    if (!record.has_columnar_head() && record.large_values.list.empty() && record.bytes.size() >= sizeof record.layout)
        [[likely]] {
        out.append(record.bytes).push_back('\0');
        out.push_back('\0');
        std::memcpy(&out[start], &record.layout, sizeof record.layout);
        return;
    }
    out.resize(start + record.inline_size() + packed_extra(record));
    write_packed_extra(record, record.copy_to(&out[start]));
}

[[gnu::always_inline]] inline void unpack_record(std::string_view packed, const LargeValueSource* source,
                                                 Record& record) {
    const std::size_t end = packed.size() - std::min(packed.size(), sizeof(std::uint16_t));
    const std::size_t list_size = ByteReader(packed.substr(end)).take_number<std::uint16_t>() * sizeof(LargeValue);
    if (list_size > end) {
        fail_damaged("a record is cut short");
    }
    record.bytes = {packed.data(), end - list_size};
    record.large_values = {.list = {packed.data() + end - list_size, list_size}, .source = source};
    record.head = {};
    record.layout = Record(record.bytes).layout;
}

inline Record unpack_record(std::string_view packed, const LargeValueSource* source) {
    Record record;
    unpack_record(packed, source, record);
    return record;
}

inline bool is_stored_apart(const Record& entry) {
    return !entry.large_values.list.empty() && entry.large_values[0].column == LargeValue::whole_record;
}

/// The record that a block's entry stands for.
[[gnu::noinline]] inline Record record_of_entry(const Record& entry) {
    const LargeValueSource* source = entry.large_values.source;
    return is_stored_apart(entry) ? unpack_record(source->read(entry.large_values[0]), source) : entry;
}

/// Reads a block of either format in place. No damage to the bytes makes it read outside them.
class BlockView {
public:
    /// No single flipped bit makes a block of format 2 pass for one, which has no checksum.
    static bool is_format_1(std::string_view bytes) {
        if (bytes.size() < format_1_header_size + format_1_entry_size) {
            return false;
        }
        const auto mark = load<std::uint32_t>(bytes.data() + offsetof(BlockHeader, mark));
        return mark != 0 && mark <= UINT16_MAX &&
               load<std::uint16_t>(bytes.data() + format_1_header_size + 2) ==
                   format_1_header_size + (mark * format_1_entry_size);
    }

    /// For format 2.
    static bool passes_checksum(std::string_view bytes) {
        if (bytes.size() < sizeof(BlockHeader)) {
            return false;
        }
        const auto header = load<BlockHeader>(bytes.data());
        constexpr std::size_t skipped = sizeof header.checksum;
        return header.size >= sizeof header && header.size <= bytes.size() &&
               crc32c(bytes.substr(skipped, header.size - skipped)) == header.checksum && has_sound_widths(bytes);
    }

    /// The bytes that the block uses, if it is sound.
    static std::size_t used_size(std::string_view bytes) {
        const bool has_header = !is_format_1(bytes) && bytes.size() >= sizeof(BlockHeader);
        return has_header ? load<BlockHeader>(bytes.data()).size : bytes.size();
    }

    BlockView() = default;

    /// A block of format 2 must have passed its checksum.
    explicit BlockView(std::string_view bytes) : start_(bytes.data()), is_format_1_(is_format_1(bytes)) {
        if (is_format_1_) {
            header_.first_id = load<Id>(start_);
            header_.count = load<std::uint16_t>(start_ + sizeof(Id));
            header_.id_size = sizeof(std::uint16_t);
            header_.flags = BlockHeader::has_rows;
            ids_ = start_ + format_1_header_size;
            rows_ = bytes;
            require(format_1_header_size + (size() * format_1_entry_size) <= bytes.size());
            return;
        }
        header_ = load<BlockHeader>(start_);
        const std::size_t ids_at = sizeof header_ + header_.widths;
        const std::size_t ends_at = ids_at + (size() * header_.id_size);
        const std::size_t columns_at = ends_at + (has(BlockHeader::has_rows) ? size() * sizeof(std::uint16_t) : 0);
        const std::size_t rows_at =
            columns_at + (is_by_column() ? size() * (header_.head_size - sizeof(LayoutNumber)) : 0);
        require(rows_at <= header_.size && header_.size <= bytes.size());
        ids_ = start_ + ids_at;
        ends_ = start_ + ends_at;
        columns_ = start_ + columns_at;
        rows_ = {start_ + rows_at, header_.size - rows_at};
    }

    [[nodiscard]] std::size_t size() const { return header_.count; }
    [[nodiscard]] std::string_view bytes() const { return {start_, rows_.data() + rows_.size()}; }
    [[nodiscard]] bool has_checksum() const { return !is_format_1_; }
    /// The IDs that belong to a block of format 2. One of format 1 claims all.
    [[nodiscard]] IdRange ids() const { return header_.ids; }
    [[nodiscard]] std::uint32_t table_tag() const { return header_.table_tag; }
    [[nodiscard]] bool has(BlockHeader::Flag flag) const { return (header_.flags & flag) != 0; }

    [[nodiscard]] bool is_by_column() const { return header_.layout != 0; }
    /// These three are for a block that `is_by_column`.
    [[nodiscard]] LayoutNumber layout() const { return header_.layout; }
    [[nodiscard]] std::size_t head_size() const { return header_.head_size; }
    [[nodiscard, gnu::always_inline]] ColumnarHead head_at(std::size_t position) const {
        return {.columns = columns_,
                .widths = start_ + sizeof header_,
                .size = header_.head_size,
                .rows = header_.count,
                .row = static_cast<std::uint16_t>(position)};
    }

    [[nodiscard, gnu::always_inline]] Id id_at(std::size_t position) const {
        if (has(BlockHeader::has_no_gaps)) {
            return header_.first_id + position;
        }
        const std::size_t stride = is_format_1_ ? format_1_entry_size : header_.id_size;
        return header_.first_id + load_unsigned(ids_ + (position * stride), header_.id_size);
    }

    /// The position of the first ID that is not below `id`.
    [[nodiscard]] std::size_t lower_bound(Id id) const {
        std::size_t low = 0;
        std::size_t high =
            id <= header_.first_id ? 0 : static_cast<std::size_t>(std::min<Id>(id - header_.first_id, size()));
        if (has(BlockHeader::has_no_gaps) || (high < size() && id_at(high) == id)) {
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

    /// The first position in the range, and the first past it.
    [[nodiscard]] std::pair<std::size_t, std::size_t> positions_of(IdRange range) const {
        const std::size_t begin = lower_bound(range.first);
        return {begin, range.last == UINT64_MAX ? size() : std::max(begin, lower_bound(range.last + 1))};
    }

    /// What the columns leave of the records from `begin` up to `end`, which is higher, in one piece.
    [[nodiscard, gnu::always_inline]] std::string_view rows(std::size_t begin, std::size_t end) const {
        if (!has(BlockHeader::has_rows)) {
            return rows_.substr(0, 0);
        }
        const std::size_t from = start_of_row(begin);
        const std::size_t to = start_of_row(end);
        if (from > to || to > rows_.size()) [[unlikely]] {
            fail_damaged("an object lies outside its block");
        }
        return {rows_.data() + from, to - from};
    }

    /// A record that is itself a large value has nothing but that one. See `is_stored_apart`. It is filled in place,
    /// since copying a record that was just written stalls the processor.
    [[gnu::always_inline]] void read_entry(std::size_t position, const LargeValueSource* source, Record& entry) const {
        entry.bytes = rows(position, position + 1);
        entry.large_values = {};
        if (has(BlockHeader::has_large_values) && (end_of_row(position) & BlockHeader::is_packed) != 0) [[unlikely]] {
            entry = unpack_record(entry.bytes, source);
        }
        if (is_by_column()) {
            entry.head = head_at(position);
            entry.layout = header_.layout;
        } else {
            entry.head = {};
            entry.layout = Record(entry.bytes).layout;
        }
    }

    [[nodiscard]] Record entry_at(std::size_t position, const LargeValueSource* source) const {
        Record entry;
        read_entry(position, source, entry);
        return entry;
    }

    /// The same for the record that the entry stands for.
    [[gnu::always_inline]] void read_record(std::size_t position, const LargeValueSource* source,
                                            Record& record) const {
        read_entry(position, source, record);
        if (is_stored_apart(record)) [[unlikely]] {
            record = record_of_entry(record);
        }
    }

private:
    static constexpr std::size_t format_1_header_size = sizeof(Id) + sizeof(std::uint16_t);
    static constexpr std::size_t format_1_entry_size = 2 * sizeof(std::uint16_t);

    static void require(bool holds) {
        if (!holds) [[unlikely]] {
            fail_damaged("a block of objects is cut short");
        }
    }

    /// A checksum is no proof against a file that was made to mislead.
    static bool has_sound_widths(std::string_view bytes) {
        const auto header = load<BlockHeader>(bytes.data());
        std::size_t sum = sizeof(LayoutNumber);
        for (const char width : bytes.substr(sizeof header, header.widths)) {
            sum += static_cast<unsigned char>(width);
        }
        const bool has_rows = (header.flags & BlockHeader::has_rows) != 0;
        return header.head_size == (header.layout == 0 ? 0 : sum) && std::has_single_bit(header.id_size) &&
               header.id_size <= sizeof(Id) && (has_rows || (header.flags & BlockHeader::has_large_values) == 0);
    }

    [[nodiscard, gnu::always_inline]] std::size_t end_of_row(std::size_t position) const {
        return load<std::uint16_t>(ends_ + (position * sizeof(std::uint16_t)));
    }

    [[nodiscard, gnu::always_inline]] std::size_t start_of_row(std::size_t position) const {
        if (is_format_1_) {
            return position < size() ? load<std::uint16_t>(ids_ + (position * format_1_entry_size) + 2) : rows_.size();
        }
        return position == 0 ? 0 : end_of_row(position - 1) % BlockHeader::is_packed;
    }

    BlockHeader header_;
    const char* start_ = nullptr;
    const char* ids_ = nullptr;
    const char* ends_ = nullptr;
    const char* columns_ = nullptr;
    std::string_view rows_;
    bool is_format_1_ = false;
};

} // namespace hanabox::detail
