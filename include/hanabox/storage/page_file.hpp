#pragma once
// LMDB trusts its pages and reads them through a memory map, so a damaged or missing one can end the process. This
// reads them from the file instead, with every offset checked. It knows LMDB's data format 1 on 64-bit machines.

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/storage/platform.hpp>

#include <bit>
#include <optional>
#include <string>
#include <vector>

namespace hanabox::detail {

/// The latest commit in a data file. While others may write, hold a read transaction from before it is made, so that
/// no page is reused. Damage throws `StorageError`.
class PageFile {
public:
    /// LMDB's description of one tree.
    struct Tree {
        static constexpr std::size_t stored_size = 48;

        explicit Tree(std::string_view bytes)
            : flags(field<std::uint16_t>(bytes, 4)), depth(field<std::uint16_t>(bytes, 6)), entries(field(bytes, 32)),
              root(field(bytes, 40)) {}

        unsigned flags;
        unsigned depth;
        std::uint64_t entries;
        std::uint64_t root;
    };

    struct Entry {
        std::string_view key;
        bool is_table = false;
        std::uint64_t value_offset = 0; ///< In the file.
        std::uint32_t value_size = 0;
    };

    /// `data_file` must outlive this.
    [[gnu::cold]] explicit PageFile(const platform::File& data_file) : file_(data_file) {
        meta_ = file_.read_at(0, meta_size);
        if (!is_meta(meta_)) {
            meta_.clear();
            return;
        }
        page_size_ = field<std::uint32_t>(meta_, page_size_at);
        require(std::has_single_bit(page_size_) && page_size_ >= 512 && page_size_ <= 65536, 0);
        if (std::string second = file_.read_at(page_size_, meta_size); is_meta(second)) {
            require(field<std::uint32_t>(second, page_size_at) == page_size_, 1);
            if (field(second, commit_at) > field(meta_, commit_at)) {
                meta_ = std::move(second);
            }
        }
        require(field(meta_, last_page_at) < UINT64_MAX / 4 / page_size_, 0);
        pages_in_file_ = file_.size() / page_size_;
    }

    /// False for a file in another format, of which only the size may be asked.
    [[nodiscard]] bool is_known() const { return !meta_.empty(); }
    [[nodiscard]] std::uint64_t file_size() const { return file_.size(); }

    /// A sound file lacks the last pages that it claims if they were freed before they were ever written.
    [[nodiscard]] std::uint64_t claimed_pages() const { return field(meta_, last_page_at) + 1; }
    [[nodiscard]] std::uint64_t pages_in_file() const { return pages_in_file_; }
    [[nodiscard]] std::uint64_t page_size() const { return page_size_; }

    /// The tree that lists the tables.
    [[nodiscard]] Tree main_tree() const { return Tree(std::string_view(meta_).substr(main_tree_at)); }

    [[nodiscard]] std::string value_of(const Entry& entry) const {
        return file_.read_at(entry.value_offset, entry.value_size);
    }

    /// Checks each page of a tree whose keys are in bytewise order. No page may be met twice by one `PageFile`.
    void walk(const Tree& tree, FunctionRef<void(const Entry&)> visit) {
        require(tree.flags == 0, tree.root);
        Walk walk{.is_ordered = true, .visit = visit};
        walk_tree(tree, walk);
    }

    /// Like `walk`, but it passes over what is damaged. Returns the number of entries that it could not reach.
    std::uint64_t walk_what_is_sound(const Tree& tree, FunctionRef<void(const Entry&)> visit) {
        Walk walk{.is_ordered = false, .visit = visit, .goes_on = true};
        try {
            walk_tree(tree, walk);
        } catch (const StorageError&) {
            return std::max<std::uint64_t>(1, tree.entries - std::min(tree.entries, walk.entries));
        }
        return 0;
    }

    [[gnu::cold]] void for_each_free_page(FunctionRef<void(std::uint64_t)> visit) {
        const Tree tree(std::string_view(meta_).substr(free_tree_at));
        const auto each_list = [&](const Entry& entry) {
            const std::string list = value_of(entry);
            require(entry.key.size() == 8 && field(list, 0) < list.size() / 8, tree.root);
            for (std::uint64_t i = field(list, 0); i > 0; --i) {
                const std::uint64_t number = field(list, 8 * i);
                require(number < claimed_pages(), tree.root);
                if (number < pages_in_file_) {
                    claim(number);
                }
                visit(number);
            }
        };
        Walk walk{.is_ordered = false, .visit = each_list};
        walk_tree(tree, walk);
    }

private:
    static constexpr std::size_t header_size = 16;
    static constexpr std::size_t page_size_at = 40;
    static constexpr std::size_t free_tree_at = 40;
    static constexpr std::size_t main_tree_at = 88;
    static constexpr std::size_t last_page_at = 136;
    static constexpr std::size_t commit_at = 144;
    static constexpr std::size_t meta_size = 152;
    static constexpr std::size_t node_header_size = 8;
    enum PageKind : std::uint8_t { branch = 1, leaf = 2, overflow = 4 };
    enum NodeKind : std::uint8_t { plain = 0, large = 1, table = 2 };

    struct Walk {
        bool is_ordered;
        FunctionRef<void(const Entry&)> visit;
        bool goes_on = false; ///< After a damaged entry, with the next.
        std::uint64_t entries = 0;
        std::string last_key{};
        bool may_repeat_key = false; ///< The last key came from a branch, and the next entry may have it too.
    };

    template <class Number = std::uint64_t>
    static Number field(std::string_view bytes, std::size_t offset) {
        ByteReader reader(bytes);
        reader.take(offset);
        return reader.take_number<Number>();
    }

    static bool is_meta(std::string_view bytes) {
        constexpr std::uint64_t magic_and_version = 0x1'beef'c0de;
        return bytes.size() == meta_size && field(bytes, header_size) == magic_and_version;
    }

    static void require(bool holds, std::uint64_t page) {
        if (!holds) {
            fail_damaged(concat({"page ", page, " of its data file is malformed"}));
        }
    }

    [[gnu::cold]] void claim(std::uint64_t number) {
        if (number >= pages_in_file_) {
            fail_damaged(concat({"its data file ends before page ", number, ", which is in use"}));
        }
        if (is_claimed_.empty()) {
            is_claimed_ = std::vector<bool>(pages_in_file_);
        }
        require(number >= 2 && number < claimed_pages() && !is_claimed_[number], number);
        is_claimed_[number] = true;
    }

    std::string read_page(std::uint64_t number, PageKind kind) {
        claim(number);
        std::string page = file_.read_at(number * page_size_, kind == overflow ? header_size : page_size_);
        require(field(page, 0) == number && field<std::uint16_t>(page, 10) == kind, number);
        return page;
    }

    void walk_tree(const Tree& tree, Walk& walk) {
        constexpr unsigned max_depth = 32;
        require(tree.depth <= max_depth && (tree.depth == 0) == (tree.root == UINT64_MAX), tree.root);
        if (tree.depth > 0) {
            walk_page(tree.root, tree.depth, walk);
        }
        require(walk.entries == tree.entries, tree.root);
    }

    [[gnu::cold]] void walk_page(std::uint64_t number, unsigned height, Walk& walk) {
        const std::string page = read_page(number, height > 1 ? branch : leaf);
        const std::size_t slots_end = field<std::uint16_t>(page, 12);
        const std::size_t nodes_start = field<std::uint16_t>(page, 14);
        const std::size_t fewest_slots = height > 1 && walk.is_ordered ? 2 : 1;
        require(slots_end % 2 == 0 && slots_end >= header_size + (2 * fewest_slots) && slots_end <= nodes_start &&
                    nodes_start <= page.size(),
                number);
        for (std::size_t slot = header_size; slot < slots_end; slot += 2) {
            try {
                walk_node(number, page, slot, height, walk);
            } catch (const StorageError&) {
                if (!walk.goes_on) {
                    throw;
                }
            }
        }
    }

    [[gnu::cold]] void walk_node(std::uint64_t number, std::string_view page, std::size_t slot, unsigned height,
                                 Walk& walk) {
        const std::size_t node = field<std::uint16_t>(page, slot);
        require(node >= field<std::uint16_t>(page, 14) && node % 2 == 0 && node + node_header_size <= page.size(),
                number);
        const std::size_t key_size = field<std::uint16_t>(page, node + 6);
        require(node + node_header_size + key_size <= page.size(), number);
        const std::string_view key = page.substr(node + node_header_size, key_size);
        if (walk.is_ordered && (height == 1 || slot > header_size)) { // A branch's first key means nothing.
            require(key > walk.last_key || (walk.may_repeat_key && key == walk.last_key), number);
            walk.last_key = key;
            walk.may_repeat_key = height > 1;
        }
        if (height > 1) {
            walk_page(field(page, node) & 0xffff'ffff'ffffU, height - 1, walk);
        } else {
            walk.visit(entry_at(number, page, node, key, walk.goes_on));
            ++walk.entries;
        }
    }

    [[gnu::cold]] Entry entry_at(std::uint64_t number, std::string_view page, std::size_t node, std::string_view key,
                                 bool is_lenient) {
        const auto kind = field<std::uint16_t>(page, node + 4);
        const std::size_t value_at = node + node_header_size + key.size();
        Entry entry{.key = key,
                    .is_table = kind == table,
                    .value_offset = (number * page_size_) + value_at,
                    .value_size = field<std::uint32_t>(page, node)};
        require(kind <= table && value_at + (kind == large ? 8 : entry.value_size) <= page.size(), number);
        if (kind == large && is_lenient) { // A wrong claim must not cost another entry its pages.
            const std::uint64_t first = field(page, value_at);
            require(first < pages_in_file_ && entry.value_size <= (pages_in_file_ - first) * page_size_, number);
            entry.value_offset = (first * page_size_) + header_size;
        } else if (kind == large) {
            const std::uint64_t first = field(page, value_at);
            const auto pages = field<std::uint32_t>(read_page(first, overflow), 12);
            require(header_size + entry.value_size <= pages * page_size_, first);
            for (std::uint64_t i = 1; i < pages; ++i) {
                claim(first + i);
            }
            entry.value_offset = (first * page_size_) + header_size;
        }
        return entry;
    }

    const platform::File& file_;
    std::string meta_;
    std::uint64_t page_size_ = 0;
    std::uint64_t pages_in_file_ = 0;
    std::vector<bool> is_claimed_;
};

} // namespace hanabox::detail
