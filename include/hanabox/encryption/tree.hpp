#pragma once

#include <hanabox/encryption/node_store.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// Finds the leaves of one table, which is a B+tree. No leaf is empty.
class Tree {
public:
    enum class Side : std::uint8_t { low, high };

    explicit Tree(NodeStore& its_nodes) : nodes(its_nodes) {}

    /// Where the key belongs. Like the next two, it gives an empty pin where there is no such leaf.
    [[nodiscard]] NodePin leaf_for(std::string_view key) const {
        NodeRef ref = root.top;
        for (std::uint64_t level = root.height; level > NodeHeader::leaf_level; --level) {
            const TreeNode branch = nodes.branch(ref);
            ref = branch.entry(branch.child_for(key)).child();
        }
        return root.height == 0 ? NodePin() : nodes.read(ref);
    }

    [[nodiscard]] NodePin outermost_leaf(Side side) const { return outermost_leaf(root.top, root.height, side); }

    /// The neighbour of the leaf where the key belongs.
    [[nodiscard]] NodePin leaf_beside(std::string_view key, Side side) const {
        NodeRef ref = root.top;
        NodeRef beside;
        std::uint64_t beside_level = 0;
        for (std::uint64_t level = root.height; level > NodeHeader::leaf_level; --level) {
            const TreeNode branch = nodes.branch(ref);
            const std::size_t position = branch.child_for(key);
            if (side == Side::high ? position + 1 < branch.count() : position > 0) {
                beside = branch.entry(side == Side::high ? position + 1 : position - 1).child();
                beside_level = level - 1;
            }
            ref = branch.entry(position).child();
        }
        return outermost_leaf(beside, beside_level, side == Side::high ? Side::low : Side::high);
    }

    [[nodiscard]] bool contains(std::string_view key) const {
        const NodePin pin = leaf_for(key);
        const TreeNode leaf(pin.bytes());
        return pin.bytes() != nullptr && leaf.has_at(leaf.lower_bound(key), key);
    }

    /// The value is held.
    [[nodiscard]] std::optional<std::string_view> get(std::string_view key) const {
        NodePin pin = leaf_for(key);
        const TreeNode leaf(pin.bytes());
        const std::size_t position = pin.bytes() != nullptr ? leaf.lower_bound(key) : 0;
        if (pin.bytes() == nullptr || !leaf.has_at(position, key)) {
            return std::nullopt;
        }
        const TreeNode::Entry entry = leaf.entry(position);
        if (entry.is_apart) {
            return nodes.value_of(entry);
        }
        nodes.hold(std::move(pin));
        return entry.value;
    }

    NodeStore& nodes;
    TreeRoot root;
    std::uint64_t changes = 0; ///< Rises with each, so that a cursor knows when it has lost its place.

private:
    [[nodiscard]] NodePin outermost_leaf(NodeRef ref, std::uint64_t height, Side side) const {
        for (std::uint64_t level = height; level > NodeHeader::leaf_level; --level) {
            const TreeNode branch = nodes.branch(ref);
            ref = branch.entry(side == Side::high ? branch.count() - 1 : 0).child();
        }
        return height == 0 ? NodePin() : nodes.read(ref);
    }
};

} // namespace hanabox::detail
