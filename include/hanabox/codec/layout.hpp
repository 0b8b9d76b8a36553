#pragma once
// Where values are in a record: a layout number, a head with everything of fixed size, then the rest in a row.

#include <hanabox/codec/value_type.hpp>
#include <hanabox/core/vector.hpp>

#include <cstddef>
#include <cstdint>
#include <span>

namespace hanabox::detail {

/// Says which list of properties a record was written with. Stored numbers start at 1.
using LayoutNumber = std::uint16_t;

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
    std::uint32_t columns = 0;
};

/// A layout made at run time.
class Layout {
public:
    Layout() = default;
    explicit Layout(std::span<const ValueType> types) : slots_(types.size()), head_size_(lay_out(types, slots_)) {}

    operator LayoutView() const {
        return {.column_slots = slots_.data(),
                .head_size = head_size_,
                .columns = static_cast<std::uint32_t>(slots_.size())};
    }

private:
    Vector<Slot> slots_;
    std::uint32_t head_size_ = 0;
};

} // namespace hanabox::detail
