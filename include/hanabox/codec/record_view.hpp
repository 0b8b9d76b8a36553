#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/codec/record.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace hanabox::detail {

/// Reads values in place. No damage to the bytes makes it read outside them.
class RecordView {
public:
    RecordView(LayoutView layout, const Record& record)
        : layout_(layout), head_(record.head), rest_(record.bytes), large_values_(record.large_values) {
        if (record.has_columnar_head() ? head_.size != layout.head_size : rest_.size() < layout.head_size)
            [[unlikely]] {
            fail_damaged("a record is cut short");
        }
        if (!record.has_columnar_head()) {
            head_.columns = rest_.data() + sizeof(LayoutNumber);
            rest_.remove_prefix(layout.head_size);
        }
    }

    [[nodiscard]] LayoutView layout() const { return layout_; }
    [[nodiscard]] const LargeValues& large_values() const { return large_values_; }

    /// A large value is read only now.
    [[nodiscard, gnu::noinline]] Cell cell(std::size_t column) const { return inline_cell(column); }

    /// The same, for a layout that is known at compile time, which leaves just a load.
    [[nodiscard, gnu::always_inline]] Cell inline_cell(std::size_t column) const {
        const Slot& slot = layout_.column_slots[column];
        if (slot.present_at != 0 && *head_.at(slot.present_at, 1) == 0) {
            return null_cell;
        }
        if (!slot.variable) {
            return slot.size == 0 ? Cell{} : Cell{.bytes = {head_.at(slot.value_at, slot.size), slot.size}};
        }
        const std::size_t begin = slot.begin_at == 0 ? 0 : offset_at(slot.begin_at);
        const std::size_t end = slot.end_at == 0 ? rest_.size() : offset_at(slot.end_at);
        if (begin > end || end > rest_.size()) [[unlikely]] {
            fail_damaged("a value lies outside its record");
        }
        if (!large_values_.list.empty() && begin == end) [[unlikely]] {
            return {.bytes = read_large(large_values_, column)};
        }
        return {.bytes = {rest_.data() + begin, end - begin}};
    }

    /// For two records of one layout. It does not read a large value that they share.
    [[nodiscard]] bool has_same_cell(const RecordView& other, std::size_t column) const {
        const std::optional<LargeValue> own = large_values_.find(column);
        const std::optional<LargeValue> others = other.large_values_.find(column);
        return (own && others && bytes_of(*own) == bytes_of(*others)) || cell(column) == other.cell(column);
    }

private:
    [[nodiscard, gnu::always_inline]] std::size_t offset_at(std::size_t place) const {
        return std::size_t{load<std::uint32_t>(head_.at(place, sizeof(std::uint32_t)))} - layout_.head_size;
    }

    [[gnu::noinline]] static std::string_view read_large(LargeValues values, std::size_t column) {
        const std::optional<LargeValue> value = values.find(column);
        return value ? values.source->read(*value) : "";
    }

    LayoutView layout_;
    ColumnarHead head_;
    std::string_view rest_;
    LargeValues large_values_;
};

} // namespace hanabox::detail
