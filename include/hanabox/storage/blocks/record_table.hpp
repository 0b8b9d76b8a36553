#pragma once
// A table of records by ID, in blocks. An ID belongs to the first block whose key is not below it. After the blocks
// come the number of records, the last ID that was given out, and the large values. See docs/format.md.

#include <hanabox/codec/layout.hpp>
#include <hanabox/core/bytes.hpp>
#include <hanabox/core/crc32c.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/storage/lmdb/cursor.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// A layout, with what a block needs in order to keep its heads by column.
struct BlockLayout {
    /// A larger head fills cache lines by itself, and would only be slower to read by column.
    static constexpr std::size_t max_columnar_head = 256;

    [[gnu::cold]] explicit BlockLayout(std::span<const ValueType> its_types)
        : types(its_types.data(), its_types.data() + its_types.size()), layout(types) {
        const LayoutView view = layout;
        for (const Slot& slot : std::span(view.column_slots, view.columns)) {
            widths.append(slot.present_at != 0 ? 1 : 0, 1);
            widths.append(slot.size != 0 ? 1 : 0, static_cast<char>(slot.size));
            widths.append(slot.begin_at != 0 ? 1 : 0, sizeof(std::uint32_t));
        }
    }

    [[nodiscard]] std::size_t head_size() const { return LayoutView(layout).head_size; }

    Vector<ValueType> types;
    Layout layout;
    std::string widths; ///< Of the parts of the head, if that is not too large.
};

/// Describes a table of records. It never changes, and a `shared_ptr` owns it.
struct RecordTable : std::enable_shared_from_this<RecordTable> {
    RecordTable(Table its_handle, Uid owner, std::string its_entity)
        : handle(its_handle), tag(static_cast<std::uint32_t>(owner)), entity(std::move(its_entity)) {}

    /// Null for one that another program has added since.
    [[nodiscard]] const BlockLayout* find_layout(LayoutNumber number) const {
        return number != 0 && number <= layouts.size() ? &layouts[number - 1U] : nullptr;
    }

    /// Such as "Note 30 to 58".
    [[nodiscard, gnu::cold]] std::string describe(IdRange ids) const {
        const Id first = std::max<Id>(ids.first, 1);
        const std::string rest = ids.last == UINT64_MAX ? " and above" : concat({" to ", ids.last});
        return concat(
            {is_columnar_copy ? "the columnar copy of " : "", entity, " ", first, first == ids.last ? "" : rest});
    }

    [[noreturn, gnu::noinline]] void fail_corrupt(IdRange ids) const {
        throw CorruptionError(
            concat({damage_opening, "the bytes of ", describe(ids), " fail their checksum", damage_advice}), entity,
            std::max<Id>(ids.first, 1), ids.last);
    }

    Table handle;
    std::uint32_t tag; ///< Tells its blocks from those of other tables.
    std::string entity;
    Vector<BlockLayout> layouts;
    /// Such a table has one layout, and `ColumnBounds` in its keys.
    bool is_columnar_copy = false;
};

inline constexpr std::string_view record_count_key = "\xff\xff\xff\xff\xff\xff\xff\xff#";
/// It is here, and not with the model, because a commit that inserts then writes two pages fewer.
inline constexpr std::string_view last_id_key = "\xff\xff\xff\xff\xff\xff\xff\xff#last-id";
inline constexpr std::string_view large_value_prefix = "\xff\xff\xff\xff\xff\xff\xff\xff$";

inline bool is_block_key(std::string_view key) {
    return key.size() == sizeof(Id) || (key.size() > sizeof(Id) && key[sizeof(Id)] == '\0');
}

/// The highest ID that belongs to the block.
inline Id bound_in(std::string_view block_key) {
    return BigEndian::read(block_key.substr(0, sizeof(Id)));
}

inline std::string stored_counter(std::uint64_t number) {
    return with_checksum(std::string(BigEndian(number).bytes()));
}

/// The counterpart of `stored_counter`. In format 1 it has no checksum. Nothing if it is damaged.
inline std::optional<std::uint64_t> read_counter(std::string_view bytes) {
    const std::optional<std::string_view> number =
        bytes.size() == sizeof(std::uint64_t) ? bytes : without_checksum(bytes);
    return number && number->size() == sizeof(std::uint64_t) ? std::optional(BigEndian::read(*number)) : std::nullopt;
}

inline std::string large_value_key(Id owner, std::uint64_t number) {
    return concat({large_value_prefix, BigEndian(owner).bytes(), BigEndian(number).bytes()});
}

} // namespace hanabox::detail
