#pragma once

#include <hanabox/encryption/tree.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// A place in a tree. It pins its leaf, and has the thread hold each one that it leaves, whose keys may be in use.
/// After a change to the tree it goes on from the key that it was at.
class TreeCursor final : public SealedCursor {
public:
    TreeCursor() = default;
    TreeCursor(const TreeCursor&) = delete;
    TreeCursor& operator=(const TreeCursor&) = delete;
    virtual ~TreeCursor() = default;

    [[nodiscard]] bool is_open() const { return tree_ != nullptr; }

    void open(Tree& tree, bool may_change) {
        tree_ = &tree;
        may_change_ = may_change;
    }

    void close() noexcept override {
        try {
            go_to_leaf({});
        } catch (const std::bad_alloc&) { // NOLINT(bugprone-empty-catch): it keeps the leaf until its next use.
        }
        tree_ = nullptr;
    }

    bool move(MDB_cursor_op step, MDB_val& key) override {
        tree_->nodes.table().require_no_failed_write();
        if (!take_step(step, from_lmdb(key))) {
            return false;
        }
        key = to_lmdb(leaf().key(position_));
        if (may_change_) {
            key_ = from_lmdb(key);
            changes_ = tree_->changes;
        }
        return true;
    }

    std::string_view value() override {
        tree_->nodes.table().require_no_failed_write();
        return has_lost_place() ? tree_->get(key_).value_or("") : tree_->nodes.value_of(leaf().entry(position_));
    }

private:
    using Side = Tree::Side;

    [[nodiscard]] TreeNode leaf() const { return TreeNode(leaf_.bytes()); }
    [[nodiscard]] bool has_leaf() const { return leaf_.bytes() != nullptr; }
    [[nodiscard]] bool has_lost_place() const { return may_change_ && changes_ != tree_->changes; }

    bool take_step(MDB_cursor_op step, std::string_view key) {
        switch (step) {
        case MDB_NEXT:
            if (has_lost_place()) [[unlikely]] {
                return seek(key_) && (leaf().key(position_) != key_ || next());
            }
            return has_leaf() && next();
        case MDB_PREV:
            if (has_lost_place() && !seek(key_)) [[unlikely]] {
                return enter(tree_->outermost_leaf(Side::high), Side::high);
            }
            return has_leaf() && previous();
        case MDB_FIRST: return enter(tree_->outermost_leaf(Side::low), Side::low);
        case MDB_LAST: return enter(tree_->outermost_leaf(Side::high), Side::high);
        default: return seek(key);
        }
    }

    void go_to_leaf(NodePin pin) {
        if (pin.bytes() == leaf_.bytes()) {
            return;
        }
        if (has_leaf()) {
            tree_->nodes.hold(std::move(leaf_));
        }
        leaf_ = std::move(pin);
    }

    /// Stays where it is if there is no such leaf.
    bool enter(NodePin pin, Side side) {
        if (pin.bytes() == nullptr) {
            return false;
        }
        go_to_leaf(std::move(pin));
        position_ = side == Side::low ? 0 : leaf().count() - 1;
        return true;
    }

    bool seek(std::string_view key) {
        if (!enter(tree_->leaf_for(key), Side::high)) {
            return false;
        }
        const std::size_t found = leaf().lower_bound(key);
        position_ = std::min(found, position_);
        return found == position_ || next();
    }

    bool next() {
        if (position_ + 1 < leaf().count()) [[likely]] {
            ++position_;
            return true;
        }
        return enter(tree_->leaf_beside(leaf().key(position_), Side::high), Side::low);
    }

    bool previous() {
        if (position_ > 0) [[likely]] {
            --position_;
            return true;
        }
        return enter(tree_->leaf_beside(leaf().key(0), Side::low), Side::high);
    }

    Tree* tree_ = nullptr;
    NodePin leaf_;
    std::size_t position_ = 0;
    // Only a writer's cursor keeps track of changes.
    bool may_change_ = false;
    std::uint64_t changes_ = 0;
    std::string key_;
};

} // namespace hanabox::detail
