#pragma once

#include <hanabox/core/id.hpp>
#include <hanabox/core/processor.hpp>
#include <hanabox/search/vectors/graph_metric.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// A hash table in one array, so that a look-up costs one cache miss. Adding an ID moves the values.
template <class Value>
class IdMap {
public:
    [[nodiscard]] std::size_t bytes() const { return slots_.size() * sizeof(Slot); }

    void prefetch(Id id) const { prefetch_line(&slots_[home_of(id)]); }

    [[nodiscard]] Value* find(Id id) {
        Slot& slot = slot_for(id);
        return slot.id == 0 ? nullptr : &slot.value;
    }

    /// For an ID that it lacks.
    Value& add(Id id, const Value& value) {
        if (2 * ++size_ > slots_.size()) {
            --shift_;
            for (const Slot& old : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
                if (old.id != 0) {
                    slot_for(old.id) = old;
                }
            }
        }
        return (slot_for(id) = {id, value}).value;
    }

private:
    struct Slot {
        Id id = 0;
        Value value;
    };

    [[nodiscard]] std::size_t home_of(Id id) const {
        return static_cast<std::size_t>((id * 0x9e3779b97f4a7c15) >> shift_);
    }

    Slot& slot_for(Id id) {
        std::size_t at = home_of(id);
        while (slots_[at].id != id && slots_[at].id != 0) {
            at = (at + 1) & (slots_.size() - 1);
        }
        return slots_[at];
    }

    std::vector<Slot> slots_ = std::vector<Slot>(64);
    unsigned shift_ = 64 - 6;
    std::size_t size_ = 0;
};

/// Memory that stays in place, and is freed all at once.
class Arena {
public:
    [[nodiscard]] std::size_t bytes() const { return words_ * sizeof(Id); }

    Id* take_ids(std::size_t count) {
        if (count > rest_.size()) {
            rest_ = chunks_.emplace_back(std::max(count, std::clamp<std::size_t>(words_, 512, 32'768)));
            words_ += rest_.size();
        }
        return std::exchange(rest_, rest_.subspan(count)).data();
    }

    const char* copy(std::string_view bytes) {
        char* room = reinterpret_cast<char*>(take_ids((bytes.size() / sizeof(Id)) + 1));
        bytes.copy(room, bytes.size());
        return room;
    }

private:
    std::vector<std::vector<Id>> chunks_;
    std::span<Id> rest_;
    std::size_t words_ = 0;
};

/// One object on one level of the graph.
struct GraphNode {
    Id* links = nullptr; ///< There is room for one more than the level allows.
    std::uint32_t size = 0;
    bool is_changed = false;
    bool is_erased = false;
};

/// What a thread has read of one graph, and what it has yet to write. Points mostly lie in a plain store's own pages.
struct GraphCache {
    /// Equal only while those pages are the same, and in the same place.
    using Stamp = std::array<std::uint64_t, 3>;

    [[nodiscard]] std::size_t bytes() const {
        std::size_t sum = points.bytes() + arena.bytes() + (changed_nodes.capacity() * sizeof(changed_nodes[0]));
        for (const IdMap<GraphNode>& level : levels) {
            sum += level.bytes();
        }
        return sum;
    }

    Stamp stamp{};
    IdMap<Point> points{};
    std::vector<IdMap<GraphNode>> levels{};
    Arena arena{};
    std::uint32_t last_visit = 0;
    std::vector<std::pair<std::size_t, Id>> changed_nodes{}; ///< Each with its level first.
    std::vector<Id> new_points{};                            ///< Those that are quantized.
};

} // namespace hanabox::detail
