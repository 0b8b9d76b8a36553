// A record is one object's bytes: a layout number, a head with everything of fixed size, then the rest in a row.
#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/codec/value_type.hpp>
#include <hanabox/core/bytes.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/id.hpp>

#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// Says which list of properties a record was written with. Stored numbers start at 1.
using LayoutNumber = std::uint16_t;

inline constexpr std::size_t max_record_size = 1U << 30U;

/// Where one value is in a record. All are offsets into the head, in which 0 means "none": the layout number is there.
struct Slot {
    std::uint32_t present_at = 0; ///< The byte that is 0 for null.
    std::uint32_t value_at = 0;   ///< A value of fixed size...
    std::uint32_t size = 0;       ///< ...and that size.
    std::uint32_t begin_at = 0;   ///< Holds a variable value's start. The first one starts where the head ends.
    std::uint32_t end_at = 0;     ///< Holds its end. The last one ends with the record.
    bool variable = false;
};

/// Fills `column_slots` for values of these types and returns the size of the head. Templates call it at compile time
/// and the engine at run time, which is what makes them agree.
constexpr std::uint32_t lay_out(std::span<const ValueType> types, std::span<Slot> column_slots) {
    std::uint32_t head = sizeof(LayoutNumber);
    Slot* previous_variable = nullptr;
    for (std::size_t i = 0; i < types.size(); ++i) {
        Slot& slot = column_slots[i];
        if (types[i].is_optional()) {
            slot.present_at = head++;
        }
        slot.variable = types[i].is_variable();
        if (!slot.variable) {
            slot.value_at = head;
            slot.size = types[i].fixed_size();
            head += slot.size;
            continue;
        }
        if (previous_variable != nullptr) {
            previous_variable->end_at = slot.begin_at = head;
            head += sizeof(std::uint32_t);
        }
        previous_variable = &slot;
    }
    return head;
}

struct LayoutView {
    const Slot* column_slots = nullptr;
    std::uint32_t head_size = 0;
};

/// A layout made at run time.
class Layout {
public:
    Layout() = default;
    explicit Layout(std::span<const ValueType> types) : slots_(types.size()), head_size_(lay_out(types, slots_)) {}

    operator LayoutView() const { return {.column_slots = slots_.data(), .head_size = head_size_}; }

private:
    std::vector<Slot> slots_;
    std::uint32_t head_size_ = 0;
};

inline LayoutNumber layout_number_of(std::string_view record) {
    return ByteReader(record).take_number<LayoutNumber>();
}

/// Reads values in place. No damage to the bytes makes it read outside them.
class RecordView {
public:
    RecordView(LayoutView layout, std::string_view bytes) : layout_(layout), bytes_(bytes) {
        if (bytes.size() < layout.head_size) [[unlikely]] {
            fail_damaged("a record is cut short");
        }
    }

    [[nodiscard]] std::string_view bytes() const { return bytes_; }
    [[nodiscard]] LayoutView layout() const { return layout_; }

    [[nodiscard, gnu::always_inline]] Cell cell(std::size_t column) const {
        const Slot& slot = layout_.column_slots[column];
        if (slot.present_at != 0 && bytes_[slot.present_at] == 0) {
            return null_cell;
        }
        if (!slot.variable) {
            return {.bytes = {bytes_.data() + slot.value_at, slot.size}};
        }
        const std::size_t begin = slot.begin_at == 0 ? layout_.head_size : load<std::uint32_t>(&bytes_[slot.begin_at]);
        const std::size_t end = slot.end_at == 0 ? bytes_.size() : load<std::uint32_t>(&bytes_[slot.end_at]);
        if (begin > end || end > bytes_.size()) [[unlikely]] {
            fail_damaged("a value lies outside its record");
        }
        return {.bytes = {bytes_.data() + begin, end - begin}};
    }

private:
    LayoutView layout_;
    std::string_view bytes_;
};

/// Builds a record in `out`, with layout number 0. Every variable value must be put, in the order of the columns.
class RecordWriter {
public:
    RecordWriter(LayoutView layout, std::string& out) : slots_(layout.column_slots), out_(out) {
        out.assign(layout.head_size, '\0');
    }

    [[gnu::always_inline]] void put(std::size_t column, Cell cell) {
        const Slot& slot = slots_[column];
        if (slot.present_at != 0 && !cell.null) {
            out_[slot.present_at] = 1;
        }
        if (slot.variable) {
            append(cell.bytes, slot.end_at);
        } else if (slot.size != 0 && !cell.bytes.empty()) {
            std::memcpy(&out_[slot.value_at], cell.bytes.data(), cell.bytes.size());
        }
    }

private:
    void append(std::string_view bytes, std::uint32_t end_at) {
        if (out_.size() + bytes.size() > max_record_size) [[unlikely]] {
            fail<UsageError>({"An object may take at most 1 GiB, and this one has a value of ", bytes.size(),
                              " bytes that takes it past that. Split it into several objects"});
        }
        out_ += bytes;
        if (end_at != 0) {
            const auto end = static_cast<std::uint32_t>(out_.size());
            std::memcpy(&out_[end_at], &end, sizeof end);
        }
    }

    const Slot* slots_;
    std::string& out_;
};

/// A copy of a record of that many columns, with one of them changed.
inline std::string with_cell(const RecordView& record, std::size_t columns, std::size_t column, Cell value) {
    std::string changed;
    RecordWriter writer(record.layout(), changed);
    for (std::size_t i = 0; i < columns; ++i) {
        writer.put(i, i == column ? value : record.cell(i));
    }
    return changed;
}

/// Receives objects one by one, each valid only during the call. Returning false stops the flow.
using RecordSink = FunctionRef<bool(Id, std::string_view)>;

} // namespace hanabox::detail
