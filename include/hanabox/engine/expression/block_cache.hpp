#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/storage/blocks/block_view.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace hanabox::detail {

/// The blocks of one table that were opened last, by their IDs, so that look-ups at random seldom search the tree. It
/// grows with its misses, up to 1 MiB. The transaction must not write while it lasts.
class BlockCache {
public:
    /// The bytes of the ID's block, which have passed their checksum. Empty if it is not known.
    [[nodiscard]] std::string_view find(Id id) const {
        if (slots_.empty()) {
            return {};
        }
        // A slot stands for a stretch of IDs, and has the block of the first. The others may be in the next slot's.
        const Slot& own = slots_[position_of(id >> shift_)];
        const Slot& slot = id <= own.last && id >= own.first ? own : slots_[position_of((id >> shift_) + 1)];
        return id <= slot.last && id >= slot.first ? slot.bytes : std::string_view();
    }

    /// For a block that `find` has missed. It must have an object.
    void keep(const BlockView& block) {
        const Slot slot{.first = block.id_at(0), .last = block.id_at(block.size() - 1), .bytes = block.bytes()};
        span_bits_ += static_cast<std::uint64_t>(std::bit_width((slot.last - slot.first) / 2));
        if (++misses_ > slots_.size() / 4 + few && slots_.size() < max_slots) {
            slots_.assign(std::max<std::size_t>(128, 4 * slots_.size()), {});
            shift_ = static_cast<unsigned>(span_bits_ / misses_); // A stretch is no longer than a usual block's.
        }
        const Id last_stretch = slot.last >> shift_;
        Id stretch = std::min((slot.first + (Id{1} << shift_) - 1) >> shift_, last_stretch);
        for (std::size_t kept = 0; kept < few && kept < slots_.size() && stretch <= last_stretch; ++kept) {
            slots_[position_of(stretch++)] = slot;
        }
    }

private:
    static constexpr std::size_t few = 4;
    static constexpr std::size_t max_slots = 1U << 15U;

    struct Slot {
        Id first = 0;
        Id last = 0;
        std::string_view bytes{};
    };

    [[nodiscard]] std::size_t position_of(Id stretch) const {
        return static_cast<std::size_t>(stretch) & (slots_.size() - 1);
    }

    Vector<Slot> slots_;
    unsigned shift_ = 0;
    std::uint64_t misses_ = 0;
    std::uint64_t span_bits_ = 0; ///< Summed over the misses.
};

} // namespace hanabox::detail
