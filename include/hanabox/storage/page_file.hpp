#pragma once
// LMDB trusts its pages and reads them through a memory map, so a damaged or missing one can end the process. This
// reads them from the file instead, with every offset checked. It knows each `LmdbFormat`, whichever LMDB is linked.

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/lmdb/lmdb_format.hpp>

#include <bit>
#include <optional>
#include <string>
#include <vector>

namespace hanabox::detail {

/// The latest commit in a data file. While others may write, hold a read transaction from before it is made, so that
/// no page is reused. Damage throws `StorageError`.
class PageFile {
public:
    static constexpr std::size_t min_page_size = 512;
    static constexpr std::size_t max_page_size = 65536;

    /// LMDB's description of one tree.
    struct Tree {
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

    /// `data_file` must outlive this. Given the offset of a header, it reads that header's commit instead.
    [[gnu::cold]] explicit PageFile(const platform::File& data_file, std::optional<std::uint64_t> header_at = {})
        : file_(data_file), meta_(platform::read(file_, LmdbFormat::most_header_bytes, header_at.value_or(0))),
          format_(LmdbFormat::of_header(meta_)) {
        if (!is_known()) {
            return;
        }
        page_size_ = field<std::uint32_t>(meta_, format_.free_tree_at());
        require(std::has_single_bit(page_size_) && page_size_ >= min_page_size && page_size_ <= max_page_size, 0);
        if (std::string second = platform::read(file_, meta_.size(), page_size_);
            !header_at && LmdbFormat::of_header(second) == format_) {
            require(field<std::uint32_t>(second, format_.free_tree_at()) == page_size_, 1);
            take_second_header(std::move(second));
        }
        require(word(meta_, format_.last_page_at()) < UINT64_MAX / 4 / page_size_, 0);
        pages_in_file_ = file_.size() / page_size_;
    }

    /// False for a file in no known format, of which nothing more may be asked.
    [[nodiscard]] bool is_known() const { return format_.is_known(); }
    [[nodiscard]] LmdbFormat format() const { return format_; }
    [[nodiscard]] std::uint64_t commit() const { return word(meta_, format_.commit_at()); }

    /// Whether the file has both headers, and they are of two commits in a row. If not, the latest commit may be lost.
    [[nodiscard]] bool headers_agree() const { return headers_agree_; }

    /// A sound file lacks the last pages that it claims if they were freed before they were ever written.
    [[nodiscard]] std::uint64_t claimed_pages() const { return word(meta_, format_.last_page_at()) + 1; }
    [[nodiscard]] std::uint64_t pages_in_file() const { return pages_in_file_; }
    [[nodiscard]] std::size_t page_size() const { return page_size_; }

    /// The tree that lists the tables.
    [[nodiscard]] Tree main_tree() const { return tree_at(meta_, format_.main_tree_at()); }

    /// For an entry of the main tree.
    [[nodiscard, gnu::cold]] Tree tree_of(const Entry& listed) const {
        if (!listed.is_table || listed.value_size != format_.tree_size()) {
            fail_damaged("its list of tables has an entry that is no table");
        }
        return tree_at(value_of(listed), 0);
    }

    [[nodiscard]] std::string value_of(const Entry& entry) const {
        return platform::read(file_, entry.value_size, entry.value_offset);
    }

    /// Checks each page of a tree whose keys are in bytewise order. No page may be met twice by one `PageFile`.
    [[gnu::cold]] void walk(const Tree& tree, FunctionRef<void(const Entry&)> visit) {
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
        const Tree tree = tree_at(meta_, format_.free_tree_at());
        const auto each_list = [&](const Entry& entry) {
            const std::string list = value_of(entry);
            require(entry.key.size() == format_.word && word(list, 0) < list.size() / format_.word, tree.root);
            for (auto i = static_cast<std::size_t>(word(list, 0)); i > 0; --i) {
                const std::uint64_t number = word(list, format_.word * i);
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

    /// The number of the commit as the free list has it, which files the pages that each commit frees under its number.
    /// It is 0 for a file's first commit, which alone frees none.
    [[gnu::cold]] std::uint64_t commit_by_free_list() {
        std::uint64_t latest = 0;
        const auto note = [&](const Entry& entry) { latest = std::max(latest, word(entry.key, 0)); };
        Walk walk{.is_ordered = false, .visit = note};
        walk_tree(tree_at(meta_, format_.free_tree_at()), walk);
        return latest;
    }

private:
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

    template <class Number>
    [[gnu::noinline]] static Number field(std::string_view bytes, std::size_t offset) {
        ByteReader reader(bytes);
        reader.take(offset);
        return reader.take_number<Number>();
    }

    [[nodiscard, gnu::noinline]] std::uint64_t word(std::string_view bytes, std::size_t offset) const {
        return format_.word == 8 ? field<std::uint64_t>(bytes, offset) : field<std::uint32_t>(bytes, offset);
    }

    /// An offset within the page, which it holds at `at`.
    [[nodiscard]] std::size_t offset_in(std::string_view page, std::size_t at) const {
        return field<std::uint16_t>(page, at) + format_.offset_base();
    }

    [[nodiscard, gnu::cold]] Tree tree_at(std::string_view bytes, std::size_t at) const {
        const std::size_t root_at = at + format_.tree_size() - format_.word;
        return {.flags = field<std::uint16_t>(bytes, at + 4),
                .depth = field<std::uint16_t>(bytes, at + 6),
                .entries = word(bytes, root_at - format_.word),
                .root = word(bytes, root_at)};
    }

    static void require(bool holds, std::uint64_t page) {
        if (!holds) {
            fail_damaged(concat({"page ", page, " of its data file is malformed"}));
        }
    }

    /// Even commits write the first header and odd ones the second. LMDB reads the one where the highest number
    /// belongs, even if that number stands in the other. In a new file, both are of the same commit.
    [[gnu::cold]] void take_second_header(std::string second) {
        const std::uint64_t even = commit();
        const std::uint64_t odd = word(second, format_.commit_at());
        headers_agree_ = even == odd ? tree_at(second, format_.main_tree_at()).root == main_tree().root
                                     : even % 2 == 0 && (odd == even + 1 || even == odd + 1);
        if (std::max(even, odd) % 2 == 1) {
            meta_ = std::move(second);
        }
    }

    [[gnu::cold]] void claim(std::uint64_t number) {
        if (number >= pages_in_file_) {
            fail_damaged(concat({"its data file ends before page ", number, ", which is in use"}));
        }
        if (is_claimed_.empty()) {
            is_claimed_ = std::vector<bool>(static_cast<std::size_t>(pages_in_file_));
        }
        auto is_claimed = is_claimed_[static_cast<std::size_t>(number)];
        require(number >= 2 && number < claimed_pages() && !is_claimed, number);
        is_claimed = true;
    }

    [[gnu::cold]] std::string read_page(std::uint64_t number, PageKind kind) {
        claim(number);
        std::string page = platform::read(file_, kind == overflow ? header_size_ : page_size_, number * page_size_);
        require(word(page, 0) == number && field<std::uint16_t>(page, header_size_ - 6) == kind, number);
        return page;
    }

    [[gnu::cold]] void walk_tree(const Tree& tree, Walk& walk) {
        constexpr unsigned max_depth = 32;
        require(tree.depth <= max_depth && (tree.depth == 0) == (tree.root == format_.no_page()), tree.root);
        if (tree.depth > 0) {
            walk_page(tree.root, tree.depth, walk);
        }
        require(walk.entries == tree.entries, tree.root);
    }

    [[gnu::cold]] void walk_page(std::uint64_t number, unsigned height, Walk& walk) {
        const std::string page = read_page(number, height > 1 ? branch : leaf);
        const std::size_t slots_end = offset_in(page, header_size_ - 4);
        const std::size_t nodes_start = offset_in(page, header_size_ - 2);
        const std::size_t fewest_slots = height > 1 && walk.is_ordered ? 2 : 1;
        require(slots_end % 2 == 0 && slots_end >= header_size_ + (2 * fewest_slots) && slots_end <= nodes_start &&
                    nodes_start <= page.size(),
                number);
        for (std::size_t slot = header_size_; slot < slots_end; slot += 2) {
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
        const std::size_t node = offset_in(page, slot);
        require(node >= offset_in(page, header_size_ - 2) && node % 2 == 0 && node + node_header_size <= page.size(),
                number);
        const std::size_t key_size = field<std::uint16_t>(page, node + 6);
        require(node + node_header_size + key_size <= page.size(), number);
        const std::string_view key = page.substr(node + node_header_size, key_size);
        if (walk.is_ordered && (height == 1 || slot > header_size_)) { // A branch's first key means nothing.
            require(key > walk.last_key || (walk.may_repeat_key && key == walk.last_key), number);
            walk.last_key = key;
            walk.may_repeat_key = height > 1;
        }
        if (height > 1) {
            walk_page(word(page, node) & 0xffff'ffff'ffffU, height - 1, walk);
        } else {
            walk.visit(entry_at(number, page, node, key, walk.goes_on));
            ++walk.entries;
        }
    }

    [[gnu::cold]] Entry entry_at(std::uint64_t number, std::string_view page, std::size_t node, std::string_view key,
                                 bool is_lenient) {
        const auto kind = field<std::uint16_t>(page, node + 4);
        const std::size_t value_at = node + node_header_size + key.size() + (format_.pads_keys() ? key.size() % 2 : 0);
        Entry entry{.key = key,
                    .is_table = kind == table,
                    .value_offset = (number * page_size_) + value_at,
                    .value_size = field<std::uint32_t>(page, node)};
        require(kind <= table &&
                    value_at + (kind == large ? format_.reference_size() : entry.value_size) <= page.size(),
                number);
        if (kind == large && is_lenient) { // A wrong claim must not cost another entry its pages.
            const std::uint64_t first = word(page, value_at);
            require(first < pages_in_file_ && entry.value_size <= (pages_in_file_ - first) * page_size_, number);
            entry.value_offset = (first * page_size_) + header_size_;
        } else if (kind == large) {
            const std::uint64_t first = word(page, value_at);
            const std::uint64_t pages = field<std::uint32_t>(read_page(first, overflow), header_size_ - 4);
            require(header_size_ + std::uint64_t{entry.value_size} <= pages * page_size_, first);
            for (std::uint64_t i = 1; i < pages; ++i) {
                claim(first + i);
            }
            entry.value_offset = (first * page_size_) + header_size_;
        }
        return entry;
    }

    const platform::File& file_;
    std::string meta_;
    LmdbFormat format_;
    std::size_t header_size_ = format_.page_header();
    std::size_t page_size_ = 0;
    std::uint64_t pages_in_file_ = 0;
    bool headers_agree_ = false;
    std::vector<bool> is_claimed_;
};

} // namespace hanabox::detail
