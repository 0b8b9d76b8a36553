#pragma once

#include <hanabox/encryption/node_cache.hpp>
#include <hanabox/encryption/node_table.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// The nodes that a writer has made or changed, and has not sealed yet. Until then, a reference to one is its position
/// here, with the highest bit set. The parent of a draft is always a draft.
class Drafts {
public:
    struct Draft {
        NodeBytes bytes;
        std::size_t size = 0;
        NodeRef stored{}; ///< The number is 0 until it has one, and the tag is known once it is sealed.
    };

    explicit Drafts(NodePool& pool) : pool_(pool) {}

    static bool is_draft(const NodeRef& ref) { return ref.number >= first_number; }

    /// About what they take of memory.
    [[nodiscard]] std::uint64_t bytes() const { return bytes_ + (all_.size() * sizeof(Draft)); }

    [[nodiscard]] const Draft& at(const NodeRef& ref) const { return all_[position_of(ref)]; }

    /// It takes the place of the stored node with that number, unless that is 0. The caller fills it in.
    NodeRef add(std::size_t size, std::uint64_t number) {
        all_.push_back({.bytes = pool_.allocate(size), .size = size, .stored = {.number = number}});
        bytes_ += size;
        return {.number = first_number + all_.size() - 1};
    }

    /// Forgets the node if it is a draft. Returns the number that it is stored under, or 0.
    std::uint64_t discard(const NodeRef& ref) {
        if (!is_draft(ref)) {
            return ref.number;
        }
        const Draft gone = std::exchange(all_[position_of(ref)], {});
        bytes_ -= gone.size;
        return gone.stored.number;
    }

    /// Writes them all, each after its children, and leaves them to the cache. `sealed` then tells what they are.
    /// The values of a bulk write stay out of the cache, where they would push out what is read often.
    void seal(NodeTable& table, NodeCache& cache, std::uint64_t& next_number, bool is_bulk) {
        for (std::vector<Draft*>& level : by_level()) {
            for (Draft* draft : level) {
                refer_to_sealed_children(*draft);
                const bool is_new = draft->stored.number == 0;
                draft->stored = table.write(is_new ? next_number++ : draft->stored.number,
                                            {draft->bytes.get(), draft->size}, is_new);
                if (is_bulk && load<NodeHeader>(draft->bytes.get()).level == NodeHeader::value_level) {
                    cache.forget(draft->stored.number);
                } else {
                    cache.add(draft->stored, std::move(draft->bytes), draft->size);
                }
            }
        }
    }

    /// After `seal`, and until `clear`.
    [[nodiscard]] NodeRef sealed(const NodeRef& ref) const { return is_draft(ref) ? at(ref).stored : ref; }

    void clear() noexcept {
        all_.clear();
        bytes_ = 0;
    }

private:
    static std::size_t position_of(const NodeRef& ref) { return static_cast<std::size_t>(ref.number - first_number); }

    static constexpr std::uint64_t first_number = std::uint64_t{1} << 63U;

    /// Values keep their order, in which scans read them. Leaves do not, so that neither their numbers nor their places
    /// in the file follow the order of an index's values.
    std::vector<std::vector<Draft*>> by_level() {
        std::vector<std::vector<Draft*>> levels(NodeHeader::leaf_level + 1);
        for (Draft& draft : all_) {
            if (draft.bytes) {
                const std::size_t level = load<NodeHeader>(draft.bytes.get()).level;
                levels.resize(std::max(levels.size(), level + 1));
                levels[level].push_back(&draft);
            }
        }
        shuffle(levels[NodeHeader::leaf_level]);
        return levels;
    }

    static void shuffle(std::span<Draft*> drafts) {
        if (drafts.size() < 2) {
            return;
        }
        std::vector<char> random(drafts.size() * sizeof(std::uint64_t));
        fill_with_random(random);
        for (std::size_t i = 1; i < drafts.size(); ++i) {
            const auto bits = load<std::uint64_t>(&random[i * sizeof(std::uint64_t)]);
            std::swap(drafts[i], drafts[static_cast<std::size_t>(bits % (i + 1))]);
        }
    }

    void refer_to_sealed_children(const Draft& draft) const {
        DraftNode node(draft.bytes.get(), draft.size);
        for (std::size_t i = 0; node.header().level != NodeHeader::value_level && i < node.count(); ++i) {
            if (const TreeNode::Entry entry = node.entry(i);
                (entry.is_apart || !node.is_leaf()) && is_draft(entry.child())) {
                node.overwrite(i, bytes_of(at(entry.child()).stored));
            }
        }
    }

    NodePool& pool_;
    std::vector<Draft> all_;
    std::uint64_t bytes_ = 0;
};

} // namespace hanabox::detail
