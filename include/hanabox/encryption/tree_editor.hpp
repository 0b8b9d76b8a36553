#pragma once

#include <hanabox/encryption/tree.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// Changes a tree, by making drafts of the nodes from its top down to a leaf. If a call throws, the tree may be half
/// changed.
class TreeEditor {
public:
    explicit TreeEditor(Tree& tree) : tree_(tree), root_(tree.root), nodes_(tree.nodes) {}

    /// When the drafts have been sealed or discarded.
    void forget_path() { path_.clear(); }

    void put(std::string_view key, std::string_view value) {
        // With at most half a node for each entry, one split always makes room.
        if (Entry{.key = key, .value = value}.size() > (nodes_.node_size() - sizeof(NodeHeader)) / 2) {
            std::ranges::copy(value, reserve(key, value.size()));
            return;
        }
        const bool exists = go_to(key);
        if (exists && current().is_apart) {
            erase_value(current().value_ref());
        }
        set(exists, {.key = key_, .value = value});
    }

    /// The value gets a node of its own, which the caller fills in before the next call.
    char* reserve(std::string_view key, std::size_t size) {
        const bool exists = go_to(key);
        std::uint64_t number = 0;
        if (exists && current().is_apart) {
            number = nodes_.drafts().discard(current().child());
            root_.value_pages -= nodes_.pages_for_value(current().value_ref().size);
        }
        const auto [ref, bytes] = nodes_.add_value(root_.table_id, key_, size, number);
        root_.value_pages += nodes_.pages_for_value(size);
        set(exists, {.key = key_, .value = bytes_of(ref), .is_apart = true});
        return bytes;
    }

    bool erase(std::string_view key) {
        if ((!is_in_last_leaf(key) && !tree_.contains(key)) || !go_to(key)) {
            return false;
        }
        if (current().is_apart) {
            erase_value(current().value_ref());
        }
        --root_.entries;
        erase_at(path_.size() - 1, path_.back().position);
        return true;
    }

    void clear() {
        path_.clear();
        ++tree_.changes;
        if (root_.height > 0) {
            erase_subtree(root_.top, root_.height);
        }
        root_ = {.table_id = root_.table_id};
    }

private:
    using Entry = TreeNode::Entry;

    struct Step {
        NodeRef ref;
        DraftNode node;
        std::size_t position = 0;
    };

    [[nodiscard]] Entry current() const { return path_.back().node.entry(path_.back().position); }

    /// Whether the path keeps to the table's high end, down to that depth.
    [[nodiscard]] bool is_at_high_end(std::size_t depth) const {
        return std::ranges::all_of(std::span(path_).first(depth),
                                   [](const Step& step) { return step.position + 1 == step.node.count(); });
    }

    /// Changes mostly come in the order of their keys, and then need no descent.
    [[nodiscard]] bool is_in_last_leaf(std::string_view key) const {
        if (path_.empty()) {
            return false;
        }
        const DraftNode& leaf = path_.back().node;
        return key >= leaf.key(0) && (key <= leaf.key(leaf.count() - 1) || is_at_high_end(path_.size() - 1));
    }

    /// Leaves the path at where the key belongs, and says whether it is there.
    bool go_to(std::string_view key) {
        key_ = key; // It may lie in a draft that is about to change.
        ++tree_.changes;
        if (!is_in_last_leaf(key_)) {
            descend();
        }
        Step& leaf = path_.back();
        leaf.position = leaf.node.lower_bound(key_);
        return leaf.node.has_at(leaf.position, key_);
    }

    void descend() {
        path_.clear();
        if (root_.height == 0) {
            root_.top = add_node(++root_.height);
        }
        const DraftNode top = nodes_.edit(root_.top);
        path_.push_back({.ref = root_.top, .node = top});
        while (!path_.back().node.is_leaf()) {
            Step& parent = path_.back();
            parent.position = parent.node.child_for(key_);
            path_.push_back(edit_child(parent.node, parent.position));
        }
    }

    Step edit_child(DraftNode& parent, std::size_t position) {
        NodeRef ref = parent.entry(position).child();
        const DraftNode child = nodes_.edit(ref);
        parent.overwrite(position, bytes_of(ref));
        return {.ref = ref, .node = child};
    }

    std::uint64_t& pages_at(std::uint64_t level) {
        return level == NodeHeader::leaf_level ? root_.leaf_pages : root_.branch_pages;
    }

    NodeRef add_node(std::uint64_t level) {
        ++pages_at(level);
        return nodes_.add_node(level, root_.table_id);
    }

    void erase_node(const NodeRef& ref, std::uint64_t level) {
        --pages_at(level);
        nodes_.erase(ref);
    }

    void erase_value(const ValueRef& value) {
        root_.value_pages -= nodes_.pages_for_value(value.size);
        nodes_.erase(value.node);
    }

    void set(bool exists, const Entry& entry) {
        Step& leaf = path_.back();
        if (exists && current().is_apart == entry.is_apart && current().value.size() == entry.value.size()) {
            leaf.node.overwrite(leaf.position, entry.value);
            return;
        }
        if (exists) {
            leaf.node.erase(leaf.position);
        }
        root_.entries += exists ? 0 : 1;
        if (!insert_at(path_.size() - 1, leaf.position, entry)) {
            path_.clear();
        }
    }

    /// False if it has had to split the node.
    bool insert_at(std::size_t depth, std::size_t position, const Entry& entry) {
        DraftNode& node = path_[depth].node;
        if (entry.size() <= node.room()) {
            node.insert(position, entry);
            return true;
        }
        const std::string before(node.bytes());
        std::vector<Entry> entries;
        entries.reserve(node.count() + 1);
        for (std::size_t i = 0; i < node.count(); ++i) {
            entries.push_back(TreeNode(before.data()).entry(i));
        }
        entries.insert(entries.begin() + static_cast<std::ptrdiff_t>(position), entry);
        // A table of records ends with a few entries that stay behind those that are appended.
        const bool is_appending = position + 4 >= entries.size() && is_at_high_end(depth);
        split(depth, entries, choose_cut(entries, node.capacity(), is_appending ? position : 0));
        return false;
    }

    /// The first entry of the upper node: the one at `wanted` or, if that is 0, at the middle, as far as both fit.
    static std::size_t choose_cut(std::span<const Entry> entries, std::size_t capacity, std::size_t wanted) {
        std::size_t upper = 0;
        for (const Entry& entry : entries) {
            upper += entry.size();
        }
        std::size_t cut = 0;
        for (std::size_t lower = 0; cut + 1 < entries.size() && lower + entries[cut].size() <= capacity &&
                                    (upper > capacity || (wanted != 0 ? cut < wanted : lower < upper));
             ++cut) {
            lower += entries[cut].size();
            upper -= entries[cut].size();
        }
        return cut;
    }

    void split(std::size_t depth, std::span<const Entry> entries, std::size_t cut) {
        DraftNode lower = path_[depth].node;
        const std::uint16_t level = lower.header().level;
        NodeRef upper_ref = add_node(level);
        DraftNode upper = nodes_.edit(upper_ref);
        lower.make_empty(level, root_.table_id);
        for (std::size_t i = 0; i < entries.size(); ++i) {
            DraftNode& half = i < cut ? lower : upper;
            half.insert(half.count(), entries[i]);
        }
        Entry link{.key = entries[cut].key, .value = bytes_of(upper_ref)};
        if (lower.is_leaf()) { // The shortest key that parts the two.
            const auto shared = std::ranges::mismatch(link.key, entries[cut - 1].key).in1 - link.key.begin();
            link.key = link.key.substr(0, static_cast<std::size_t>(shared) + 1);
        }
        if (depth > 0) {
            insert_at(depth - 1, path_[depth - 1].position + 1, link);
            return;
        }
        root_.top = add_node(++root_.height);
        DraftNode top = nodes_.edit(root_.top);
        top.insert(0, {.key = "", .value = bytes_of(path_[0].ref)});
        top.insert(1, link);
    }

    /// A node that is left empty goes, and one that is less than a quarter full joins a neighbour if it can.
    void erase_at(std::size_t depth, std::size_t position) {
        Step step = path_[depth];
        step.node.erase(position);
        if (step.node.count() == 0) {
            erase_node(step.ref, root_.height - depth);
            if (depth > 0) {
                erase_at(depth - 1, path_[depth - 1].position);
            } else {
                root_ = {.table_id = root_.table_id};
            }
            path_.clear();
        } else if (depth == 0) {
            lower_the_top();
        } else if (const std::size_t own = path_[depth - 1].position;
                   step.node.room() > step.node.capacity() / 4 * 3 &&
                   (merge(depth - 1, own, own + 1) || merge(depth - 1, own - 1, own))) {
            path_.clear();
        }
    }

    /// Moves the entries of one child to its lower neighbour, if there are both and they fit.
    bool merge(std::size_t depth, std::size_t low, std::size_t high) {
        DraftNode parent = path_[depth].node;
        if (high == 0 || high >= parent.count()) {
            return false;
        }
        const Entry link = parent.entry(high);
        const NodePin pin = nodes_.read(link.child());
        const TreeNode upper(pin.bytes());
        const auto moved = [&](std::size_t i) {
            Entry entry = upper.entry(i);
            entry.key = i == 0 && !upper.is_leaf() ? link.key : entry.key;
            return entry;
        };
        const std::size_t needed = parent.capacity() - upper.room() + moved(0).size() - upper.entry(0).size();
        if (needed > TreeNode(nodes_.read(parent.entry(low).child()).bytes()).room()) {
            return false;
        }
        DraftNode lower = edit_child(parent, low).node;
        for (std::size_t i = 0; i < upper.count(); ++i) {
            lower.insert(lower.count(), moved(i));
        }
        erase_node(link.child(), upper.header().level);
        erase_at(depth, high);
        return true;
    }

    void lower_the_top() {
        while (root_.height > NodeHeader::leaf_level && nodes_.branch(root_.top).count() == 1) {
            const NodeRef child = nodes_.branch(root_.top).entry(0).child();
            erase_node(std::exchange(root_.top, child), root_.height--);
            path_.clear();
        }
    }

    void erase_subtree(const NodeRef& ref, std::uint64_t level) {
        if (level > NodeHeader::leaf_level || root_.value_pages > 0) {
            const NodePin pin = nodes_.read(ref);
            const TreeNode node(pin.bytes());
            for (std::size_t i = 0; i < node.count(); ++i) {
                if (const Entry entry = node.entry(i); entry.is_apart) {
                    erase_value(entry.value_ref());
                } else if (!node.is_leaf()) {
                    erase_subtree(entry.child(), level - 1);
                }
            }
        }
        erase_node(ref, level);
    }

    Tree& tree_;
    TreeRoot& root_;
    NodeStore& nodes_;
    std::vector<Step> path_; ///< From the top to the leaf that was changed last. Empty where it is not known.
    std::string key_;
};

} // namespace hanabox::detail
