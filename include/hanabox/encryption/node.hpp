// What the nodes of an encrypted store hold, once they are decrypted. See docs/format.md.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/hash.hpp>
#include <hanabox/encryption/cipher.hpp>
#include <hanabox/storage/lmdb/sealed_tables.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace hanabox::detail {

/// Names one version of one node, so a parent vouches for all that is below it.
struct NodeRef {
    std::uint64_t number = 0;
    SealTag tag{};

    friend bool operator==(const NodeRef&, const NodeRef&) = default;
};

/// What a leaf has in place of a value that is a node of its own.
struct ValueRef {
    NodeRef node;
    std::uint64_t size = 0;
};

/// Describes one table. It starts as LMDB's description does, which `Transaction::list_tables` reads.
struct TreeRoot {
    std::uint64_t table_id = 0;
    std::uint64_t branch_pages = 0;
    std::uint64_t leaf_pages = 0;
    std::uint64_t value_pages = 0;
    std::uint64_t entries = 0;
    std::uint64_t height = 0; ///< 0 for an empty table, which has no node.
    NodeRef top{};

    friend bool operator==(const TreeRoot&, const TreeRoot&) = default;
};

/// Node 0, from which all others are reached.
struct StoreRoot {
    std::uint64_t next_number = 1; ///< None is used twice.
    TreeRoot directory{};          ///< The table that has each other table's `TreeRoot`, by its name.
};

/// Each node names its table, so that a salvage can do without the nodes above it. The directory's is 0.
inline std::uint64_t table_id_of(std::string_view name) {
    return Hasher().add(name).value();
}

/// The start of each node but node 0.
struct NodeHeader {
    static constexpr std::uint16_t value_level = 0;
    static constexpr std::uint16_t leaf_level = 1;

    std::uint16_t level = 0;
    std::uint16_t count = 0; ///< Of the entries, or of the bytes in a value's key.
    std::uint32_t bound = 0; ///< Where the entries start, or the size of a value.
    std::uint64_t table_id = 0;
};

/// The start of a node that holds one value.
struct ValueHeader {
    NodeHeader node;
    std::array<char, 48> key{}; ///< As much as fits, for a salvage.
};
static_assert(sizeof(ValueHeader) + Cipher::overhead == sealed_value_overhead);

/// Reads a leaf or a branch. After the header come the entries' offsets, by rising key, and the entries fill the node
/// from its end. A branch's values are `NodeRef`s, and its first key means nothing.
class TreeNode {
public:
    struct Entry {
        std::string_view key;
        std::string_view value;
        bool is_apart = false; ///< The value is a `ValueRef`.

        /// With its offset.
        [[nodiscard]] std::size_t size() const { return (3 * sizeof(std::uint16_t)) + key.size() + value.size(); }
        /// Of a branch's entry, or one that is apart.
        [[nodiscard]] NodeRef child() const { return load<NodeRef>(value.data()); }
        [[nodiscard]] ValueRef value_ref() const { return load<ValueRef>(value.data()); }
    };

    explicit TreeNode(const char* bytes) : bytes_(bytes) {}

    [[nodiscard]] NodeHeader header() const { return load<NodeHeader>(bytes_); }
    [[nodiscard]] bool is_leaf() const { return header().level == NodeHeader::leaf_level; }
    [[nodiscard]] std::size_t count() const { return header().count; }

    /// The bytes that are free for entries.
    [[nodiscard]] std::size_t room() const { return header().bound - place_of_offset(count()); }

    [[nodiscard]] std::string_view key(std::size_t position) const {
        const char* entry = bytes_ + offset_of(position);
        return {entry + (2 * sizeof(std::uint16_t)), load<std::uint16_t>(entry)};
    }

    [[nodiscard]] Entry entry(std::size_t position) const {
        const std::string_view own_key = key(position);
        const std::size_t word = load<std::uint16_t>(own_key.data() - sizeof(std::uint16_t));
        return {.key = own_key,
                .value = {own_key.data() + own_key.size(), word & (apart_flag - 1)},
                .is_apart = (word & apart_flag) != 0};
    }

    /// The first position whose key is not below `wanted`.
    [[nodiscard]] std::size_t lower_bound(std::string_view wanted) const { return first_above(wanted, 0, -1); }

    /// In a branch, the child that the key belongs to.
    [[nodiscard]] std::size_t child_for(std::string_view wanted) const { return first_above(wanted, 1, 0) - 1; }

    [[nodiscard]] bool has_at(std::size_t position, std::string_view wanted) const {
        return position < count() && key(position) == wanted;
    }

protected:
    static constexpr std::size_t apart_flag = 0x8000;

    static std::size_t place_of_offset(std::size_t position) {
        return sizeof(NodeHeader) + (position * sizeof(std::uint16_t));
    }

    [[nodiscard]] std::size_t offset_of(std::size_t position) const {
        return load<std::uint16_t>(bytes_ + place_of_offset(position));
    }

private:
    /// The first position from `low` on whose key, compared with `wanted`, gives more than `order`.
    [[nodiscard]] std::size_t first_above(std::string_view wanted, std::size_t low, int order) const {
        const MDB_val target = to_lmdb(wanted);
        for (std::size_t high = count(); low < high;) {
            const std::size_t middle = (low + high) / 2;
            if (const MDB_val own = to_lmdb(key(middle)); compare_keys(&own, &target) > order) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        return low;
    }

    const char* bytes_;
};

/// Changes a leaf or a branch that no other thread has. It leaves no gaps, and zeros where an entry was.
class DraftNode : public TreeNode {
public:
    DraftNode(char* bytes, std::size_t size) : TreeNode(bytes), writable_(bytes), size_(size) {}

    [[nodiscard]] std::string_view bytes() const { return {writable_, size_}; }
    [[nodiscard]] std::size_t capacity() const { return size_ - sizeof(NodeHeader); }

    void make_empty(std::uint16_t level, std::uint64_t table_id) {
        std::memset(writable_, 0, size_);
        write(0, NodeHeader{.level = level, .bound = static_cast<std::uint32_t>(size_), .table_id = table_id});
    }

    /// It must have room, and the entry must not lie in it.
    void insert(std::size_t position, const Entry& added) {
        NodeHeader head = header();
        head.bound -= static_cast<std::uint32_t>(added.size() - sizeof(std::uint16_t));
        char* offsets = writable_ + place_of_offset(position);
        std::memmove(offsets + sizeof(std::uint16_t), offsets, (head.count - position) * sizeof(std::uint16_t));
        write(place_of_offset(position), static_cast<std::uint16_t>(head.bound));
        const std::array sizes{static_cast<std::uint16_t>(added.key.size()),
                               static_cast<std::uint16_t>(added.value.size() | (added.is_apart ? apart_flag : 0))};
        write(head.bound, sizes);
        std::ranges::copy(added.value, std::ranges::copy(added.key, writable_ + head.bound + sizeof sizes).out);
        ++head.count;
        write(0, head);
    }

    void erase(std::size_t position) {
        NodeHeader head = header();
        const std::size_t start = offset_of(position);
        const std::size_t size = entry(position).size() - sizeof(std::uint16_t);
        std::memmove(writable_ + head.bound + size, writable_ + head.bound, start - head.bound);
        std::memset(writable_ + head.bound, 0, size);
        --head.count;
        for (std::size_t i = 0; i < head.count; ++i) {
            const std::size_t offset = offset_of(i < position ? i : i + 1);
            write(place_of_offset(i), static_cast<std::uint16_t>(offset < start ? offset + size : offset));
        }
        write(place_of_offset(head.count), std::uint16_t{0});
        head.bound += static_cast<std::uint32_t>(size);
        write(0, head);
    }

    /// Overwrites the start of an entry's value.
    void overwrite(std::size_t position, std::string_view value) {
        std::ranges::copy(value, writable_ + (entry(position).value.data() - writable_));
    }

private:
    void write(std::size_t offset, const auto& value) { std::memcpy(writable_ + offset, &value, sizeof value); }

    char* writable_;
    std::size_t size_;
};

} // namespace hanabox::detail
