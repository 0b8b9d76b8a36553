#pragma once

#include <hanabox/engine/expression/functions.hpp>

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace hanabox::detail {

/// The values of one expression for the targets of a to-one that were met last. Many objects share a target.
class TargetCache {
public:
    /// Computes a cell for each of the IDs.
    using Compute = FunctionRef<Cells(std::span<const Id>)>;

    /// A value of `type` for each of the to-one's cells. Unless the store's bytes last, it keeps only small values.
    Cells values(const Cells& links, ValueType type, Scratch& scratch, bool do_bytes_last, Compute compute) {
        if (slots_.size() < max_slots && misses_ >= slots_.size()) {
            slots_.assign(std::max<std::size_t>(16, 4 * slots_.size()), {});
        }
        const std::size_t size = type.is_variable() ? SIZE_MAX : type.fixed_size();
        const bool is_small = size <= sizeof(Slot::bits);
        CellWriter copies(type, is_small ? links.size() : 0, scratch);
        Cells cells(links.size());
        std::vector<Id> missing;
        Vector<std::array<std::uint32_t, 2>> waiting; // A row, and its place among the missing.
        for (std::uint32_t row = 0; row < links.size(); ++row) {
            const Id id = load<Id>(links[row].bytes.data());
            Slot& slot = slot_of(id);
            if (id == 0) {
                cells[row] = null_cell;
            } else if (slot.id == id && slot.awaited == none) {
                cells[row] = is_small && !slot.cell.null ? copies.bytes(bytes_of(slot.bits)) : slot.cell;
            } else {
                if (slot.id != id) {
                    slot = {.id = id, .awaited = static_cast<std::uint32_t>(missing.size())};
                    missing.push_back(id);
                }
                waiting.push_back({row, slot.awaited});
            }
        }
        const std::size_t level = scratch.level();
        const Cells found = missing.empty() ? Cells() : compute(missing);
        keep(missing, found, is_small, is_small || (do_bytes_last && scratch.level() == level));
        for (const auto& [row, place] : waiting) {
            cells[row] = is_small && !found[place].null ? copies.bytes(found[place].bytes) : found[place];
        }
        return cells;
    }

private:
    static constexpr std::size_t max_slots = 1U << 14U;
    static constexpr std::uint32_t none = UINT32_MAX;

    struct Slot {
        Id id = 0;
        std::uint32_t awaited = none; ///< Its place among the missing, until its value is known.
        std::uint64_t bits = 0;       ///< A small value.
        Cell cell{};                  ///< Any other, which lies in the store.
    };

    Slot& slot_of(Id id) { return slots_[static_cast<std::size_t>(id) & (slots_.size() - 1)]; }

    /// Large values last only if they do not lie in the scratch.
    void keep(std::span<const Id> ids, const Cells& found, bool is_small, bool do_last) {
        misses_ += ids.size();
        for (std::size_t i = 0; i < ids.size(); ++i) {
            Slot& slot = slot_of(ids[i]) = {.id = do_last ? ids[i] : 0, .cell = found[i]};
            if (is_small && !found[i].null) {
                std::memcpy(&slot.bits, found[i].bytes.data(), found[i].bytes.size());
            }
        }
    }

    Vector<Slot> slots_;
    std::size_t misses_ = 0;
};

} // namespace hanabox::detail
