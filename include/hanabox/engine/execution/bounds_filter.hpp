#pragma once

#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/engine/catalog/schema.hpp>

namespace hanabox::detail {

/// The terms of a condition that bound a whole number, a bool or a date, each fused into one subtraction and one
/// comparison on the record's bytes. A scan asks it before the `Matcher`, which most objects then never reach.
class BoundsFilter {
public:
    BoundsFilter(const EntitySchema& entity, const ConditionNode& condition) : entity_(entity) {
        for (const ConditionNode& term : terms_of(condition)) {
            is_complete_ = add(term) && is_complete_;
        }
    }

    /// Whether `may_match` decides the whole condition.
    [[nodiscard]] bool is_complete() const { return is_complete_; }

    [[nodiscard]] bool may_match(std::string_view record) const {
        const char* head = entity_.view(record).bytes().data();
        for (std::size_t i = 0; i < count_; ++i) {
            const Bounds& bounds = all_[i];
            if ((load_number(head, bounds.slot) ^ bounds.sign_bit) - bounds.low > bounds.width ||
                (bounds.slot.present_at != 0 && head[bounds.slot.present_at] == 0)) {
                return false;
            }
        }
        return true;
    }

private:
    /// With its sign bit flipped, a signed number is in the order of an unsigned one.
    struct Bounds {
        Slot slot;
        std::uint64_t sign_bit = 0;
        std::uint64_t low = 0;
        std::uint64_t width = 0;
    };

    static std::uint64_t load_number(const char* head, const Slot& slot) {
        switch (slot.size) {
        case 1: return load<std::uint8_t>(head + slot.value_at);
        case 2: return load<std::uint16_t>(head + slot.value_at);
        case 4: return load<std::uint32_t>(head + slot.value_at);
        default: return load<std::uint64_t>(head + slot.value_at);
        }
    }

    /// False for a term that is left to the matcher, as is one whose operand the field cannot hold.
    bool add(const ConditionNode& term) {
        using Op = ConditionNode::Op;
        const Kind kind = term.type.kind;
        const bool is_signed = is_signed_integer(kind) || kind == Kind::date || kind == Kind::date_nano;
        if (count_ == all_.size() || term.op < Op::in || term.op > Op::greater_equal || term.values.size() != 1 ||
            !(is_signed || is_unsigned_integer(kind) || kind == Kind::boolean)) {
            return false;
        }
        const Value operand = term.values[0].view();
        if (operand.is_null() || std::is_neq(compare(value_of(kind, cell_of(term.type, operand).view()), operand))) {
            return false;
        }
        const Slot& slot = LayoutView(entity_.layout).column_slots[term.column];
        const std::uint64_t highest = UINT64_MAX >> (64 - (8 * slot.size));
        const std::uint64_t sign_bit = is_signed ? (highest / 2) + 1 : 0;
        const std::uint64_t bound = (operand.bits & highest) ^ sign_bit;
        if ((term.op == Op::less && bound == 0) || (term.op == Op::greater && bound == highest)) {
            return false;
        }
        const std::uint64_t low =
            term.op == Op::less || term.op == Op::less_equal ? 0 : bound + std::uint64_t{term.op == Op::greater};
        const std::uint64_t high = term.op >= Op::greater ? highest : bound - std::uint64_t{term.op == Op::less};
        all_.at(count_++) = {.slot = slot, .sign_bit = sign_bit, .low = low, .width = high - low};
        return true;
    }

    const EntitySchema& entity_;
    std::array<Bounds, 6> all_{};
    std::size_t count_ = 0;
    bool is_complete_ = true;
};

} // namespace hanabox::detail
