#pragma once

#include <hanabox/engine/changes/change_set.hpp>

namespace hanabox::detail {

/// Marks a transaction that gives a server back a part of a history which it has lost. It is the first change.
struct Restoration {
    static constexpr unsigned position_bits = 48;

    /// How much of that history the device had seen: a generation above a position. The highest counts.
    std::uint64_t rank = 0;
    /// The last position that both histories share. What has been written since then stays.
    std::uint64_t fork = 0;
    /// Its removals only clear the way, and pass over objects that others point at.
    bool is_early = false;

    void write_to(ChangeSetWriter& out) const {
        out.begin(is_early ? SyncOp::remove : SyncOp::offer, {.id = std::bit_cast<GlobalId>(std::array{rank, fork})});
    }

    static std::optional<Restoration> of(std::span<const SyncChange> changes) {
        if (changes.empty() || changes[0].item.kind != 0) {
            return std::nullopt;
        }
        const auto [rank, fork] = std::bit_cast<std::array<std::uint64_t, 2>>(changes[0].item.id);
        return Restoration{.rank = rank, .fork = fork, .is_early = changes[0].op == SyncOp::remove};
    }
};

} // namespace hanabox::detail
