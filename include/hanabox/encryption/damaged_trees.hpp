#pragma once

#include <hanabox/encryption/damaged_nodes.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// The tables of an encrypted store that may be damaged.
///
/// One flipped bit costs a whole node, which may be the top of a table or of the store. So where a parent is lost, the
/// nodes that it had are taken on their own seals. A node that a sound parent disowns is an older one, and never taken.
class DamagedTrees final : public DamagedTables {
public:
    /// `likely_names` are those that `names` should give even if the list of tables has lost them.
    DamagedTrees(DamagedNodes& nodes, std::vector<std::string> likely_names)
        : nodes_(nodes), names_(std::move(likely_names)) {
        for (const std::uint64_t number : nodes_.numbers()) {
            if (const std::optional<Node> node = nodes_.read(number); node && number != 0) {
                unclaimed_[number] = {.tag = node->tag, .header = load<NodeHeader>(node->bytes.data())};
            }
        }
        const std::optional<Node> root = nodes_.read(0);
        if (root) {
            claim_tree(load<StoreRoot>(root->bytes.data()).directory);
        }
        claim_orphans(true);
        const std::uint64_t missed = walk_table(0, [this](const Entry& table) {
            names_.emplace_back(table.key);
            claim_tree(load<TreeRoot>(value_of(table).data()));
        });
        claim_orphans(false);
        unlisted_ = missed; // NOLINT(*-prefer-member-initializer)
        std::erase_if(names_, [this](const std::string& name) { return !trees_.contains(table_id_of(name)); });
        std::ranges::sort(names_);
        names_.erase(std::ranges::unique(names_).begin(), names_.end());
    }

    [[nodiscard]] std::vector<std::string> names() const override { return names_; }
    [[nodiscard]] bool has(const std::string& table) const override { return trees_.contains(table_id_of(table)); }
    [[nodiscard]] std::uint64_t unlisted() const override { return unlisted_; }

    std::uint64_t walk(const std::string& table, FunctionRef<void(const Entry&)> visit) override {
        return walk_table(table_id_of(table), visit);
    }

    [[nodiscard]] std::string value_of(const Entry& entry) override {
        return bytes_of_node(entry.value_offset >> offset_bits)
            .substr(entry.value_offset & ((1U << offset_bits) - 1), entry.value_size);
    }

private:
    using Node = DamagedNodes::Node;

    /// An entry's `value_offset` is the number of a node, and then an offset in that.
    static constexpr unsigned offset_bits = 16;

    struct Unclaimed {
        SealTag tag{};
        NodeHeader header;
    };

    struct Remains {
        std::optional<std::uint64_t> entries{}; ///< As its description says, unless that is lost.
        std::map<std::string, std::uint64_t>
            pieces{}; ///< Leaves, and values that have lost theirs, by their first key.
        std::set<std::uint64_t> lost_values{};
        std::uint64_t orphans = 0;
        bool has_lost_a_parent = false;
    };

    const std::string& bytes_of_node(std::uint64_t number) {
        if (last_.first != number) {
            last_ = {number, nodes_.read(number).value_or(Node{}).bytes};
        }
        if (last_.second.empty()) {
            fail_damaged_node(number, "has changed during the salvage");
        }
        return last_.second;
    }

    void claim_tree(const TreeRoot& root) {
        Remains& tree = trees_[root.table_id];
        tree.entries = root.entries;
        if (root.height > 0) {
            claim_parent(root.top, tree);
        }
    }

    /// False if that version of the node is not there.
    bool claim(const NodeRef& ref) {
        const auto found = unclaimed_.extract(ref.number);
        return found && found.mapped().tag == ref.tag;
    }

    void claim_parent(const NodeRef& ref, Remains& tree) {
        if (!claim(ref)) {
            tree.has_lost_a_parent = true;
            return;
        }
        const std::string bytes = bytes_of_node(ref.number);
        const TreeNode node(bytes.data());
        if (node.is_leaf()) {
            tree.pieces.emplace(node.key(0), ref.number);
        }
        for (std::size_t i = 0; i < node.count(); ++i) {
            if (const TreeNode::Entry entry = node.entry(i); !node.is_leaf()) {
                claim_parent(entry.child(), tree);
            } else if (entry.is_apart && !claim(entry.child())) {
                tree.lost_values.insert(entry.child().number);
            }
        }
    }

    /// Those of the directory, or else of all other tables. The highest go first, since they claim others.
    void claim_orphans(bool of_directory) {
        std::multimap<std::uint16_t, NodeRef, std::greater<>> orphans;
        for (const auto& [number, node] : unclaimed_) {
            if ((node.header.table_id == 0) == of_directory) {
                orphans.emplace(node.header.level, NodeRef{.number = number, .tag = node.tag});
            }
        }
        for (const auto& [level, ref] : orphans) {
            const auto found = unclaimed_.find(ref.number);
            Remains* tree = found != unclaimed_.end() ? &trees_[found->second.header.table_id] : nullptr;
            if (tree == nullptr || (tree->entries && !tree->has_lost_a_parent)) {
                continue;
            }
            ++tree->orphans;
            if (level != NodeHeader::value_level) {
                claim_parent(ref, *tree);
            } else if (const auto header = load<ValueHeader>(bytes_of_node(ref.number).data());
                       header.node.count <= header.key.size()) {
                tree->pieces.emplace(std::string(header.key.data(), header.node.count), ref.number);
            }
        }
    }

    static Entry entry_in(std::uint64_t node, std::size_t offset, std::string_view key, std::uint64_t size) {
        return {
            .key = key, .value_offset = (node << offset_bits) | offset, .value_size = static_cast<std::uint32_t>(size)};
    }

    std::uint64_t walk_table(std::uint64_t table_id, FunctionRef<void(const Entry&)> visit) {
        const Remains& tree = trees_[table_id];
        std::uint64_t visited = 0;
        const auto hand_over = [&](const Entry& entry) {
            try {
                visit(entry);
                ++visited;
            } catch (const StorageError&) { // NOLINT(bugprone-empty-catch): it counts as lost.
            }
        };
        for (const auto& [first_key, number] : tree.pieces) {
            const std::string bytes = bytes_of_node(number);
            const TreeNode node(bytes.data());
            if (!node.is_leaf()) {
                hand_over(entry_in(number, sizeof(ValueHeader), first_key, node.header().bound));
            }
            for (std::size_t i = 0; node.is_leaf() && i < node.count(); ++i) {
                if (const TreeNode::Entry entry = node.entry(i); !entry.is_apart) {
                    hand_over(entry_in(number, static_cast<std::size_t>(entry.value.data() - bytes.data()), entry.key,
                                       entry.value.size()));
                } else if (!tree.lost_values.contains(entry.child().number)) {
                    hand_over(entry_in(entry.child().number, sizeof(ValueHeader), entry.key, entry.value_ref().size));
                }
            }
        }
        if (tree.entries) {
            return *tree.entries - std::min(*tree.entries, visited);
        }
        return tree.lost_values.size() + (tree.has_lost_a_parent || tree.orphans != 1 ? 1 : 0);
    }

    DamagedNodes& nodes_;
    std::vector<std::string> names_;
    std::map<std::uint64_t, Unclaimed> unclaimed_; ///< The sound nodes that no parent has spoken for, by number.
    std::map<std::uint64_t, Remains> trees_;       ///< By the ID of their table.
    std::pair<std::uint64_t, std::string> last_;   ///< The node that was read last.
    std::uint64_t unlisted_ = 0;
};

} // namespace hanabox::detail
