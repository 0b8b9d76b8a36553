#pragma once

#include <hanabox/core/damage.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/encryption/node_store.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Decrypts every node from the file, whatever the cache has, and compares each tree with its description.
class TreeCheck {
public:
    TreeCheck(NodeStore& nodes, FunctionRef<void(std::string_view)> report)
        : nodes_(nodes), table_(nodes.table()), report_(report) {}

    void run() {
        if (table_.get(spare_key_record_name) != table_.key().record) {
            note("the spare copy of its wrapped key is unsound");
        }
        if (const auto root = read(table_.root_ref(), "the list of tables")) {
            check_tree(load<StoreRoot>(root.get()).directory, "the list of tables");
        }
        if (faults_ == 0 && table_.count() != nodes_read_ + 1) {
            note(concat({"it has ", table_.count() - 1, " encrypted nodes, of which ", nodes_read_, " are in use"}));
        }
    }

private:
    struct Walk {
        std::string label;
        TreeRoot found;
        std::string last_key{};
    };

    void note(std::string_view fault) {
        ++faults_;
        report_(fault);
    }

    /// Null for one that is damaged.
    NodeBytes read(const NodeRef& ref, std::string_view label) {
        try {
            ++nodes_read_;
            return nodes_.read_from_file(ref).bytes;
        } catch (const CorruptionError& error) {
            note(concat({cause_of_damage(error), ", in ", label}));
            return nullptr;
        }
    }

    void check_tree(const TreeRoot& root, std::string label) {
        const std::size_t faults_before = faults_;
        Walk walk{.label = std::move(label),
                  .found = {.table_id = root.table_id, .height = root.height, .top = root.top}};
        if (root.height > 0) {
            check_node(root.top, root.height, walk);
        }
        if (faults_ == faults_before && walk.found != root) {
            note(walk.label + " has other entries or pages than are counted");
        }
    }

    void check_node(const NodeRef& ref, std::uint64_t level, Walk& walk) {
        const NodeBytes bytes = read(ref, walk.label);
        if (!bytes) {
            return;
        }
        const TreeNode node(bytes.get());
        ++(node.is_leaf() ? walk.found.leaf_pages : walk.found.branch_pages);
        bool is_sound =
            node.header().level == level && node.header().table_id == walk.found.table_id && node.count() > 0;
        for (std::size_t i = 0; is_sound && i < node.count(); ++i) {
            const TreeNode::Entry entry = node.entry(i);
            is_sound = (i == 0 && !node.is_leaf()) || entry.key > walk.last_key;
            if (node.is_leaf()) {
                check_entry(entry, walk);
            } else {
                check_node(entry.child(), level - 1, walk);
            }
        }
        if (!is_sound) {
            note(concat({"its encrypted node ", ref.number, " is out of place, in ", walk.label}));
        }
    }

    void check_entry(const TreeNode::Entry& entry, Walk& walk) {
        ++walk.found.entries;
        walk.last_key = entry.key;
        if (entry.is_apart) {
            walk.found.value_pages += nodes_.pages_for_value(entry.value_ref().size);
            read(entry.child(), walk.label);
        } else if (walk.found.table_id == 0) {
            check_tree(load<TreeRoot>(entry.value.data()), "the table " + in_quotes(entry.key));
        }
    }

    NodeStore& nodes_;
    NodeTable& table_;
    FunctionRef<void(std::string_view)> report_;
    std::uint64_t nodes_read_ = 0;
    std::size_t faults_ = 0;
};

} // namespace hanabox::detail
