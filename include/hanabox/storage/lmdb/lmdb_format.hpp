// The layouts that LMDB has for a data file. Each build of LMDB reads only one.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/storage/lmdb/lmdb.hpp>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Of every new store, whatever the system's. Larger pages make files grow, and LMDB before 0.9.30 can fail to split
/// them (its issue 9806).
inline constexpr std::uint32_t new_page_size = 4096;

/// A file starts with two header pages. Each has a page header, and then the fields whose offsets this gives.
struct LmdbFormat {
    static constexpr std::uint32_t magic = 0xbeefc0de;
    static constexpr unsigned lmdb_0_9 = 1;
    static constexpr unsigned lmdb_1_0 = 3;
    /// Enough of a header page for every format.
    static constexpr std::size_t most_header_bytes = 160;

    unsigned version = 0; ///< LMDB's number for the format, or 0 for none.
    unsigned word = 0;    ///< The bytes of a page's number, of a commit's, and of a count.

    friend bool operator==(LmdbFormat, LmdbFormat) = default;

    /// What a release of LMDB writes on this machine. Throws `StorageError` for one that hanabox does not know.
    [[gnu::cold]] static LmdbFormat of_lmdb(int major, int minor, int patch) {
        constexpr int first_development_patch = 70;
        const bool is_0_9 = major == 0 && minor == 9 && patch >= 24 && patch < first_development_patch;
        if (!is_0_9 && (major != 1 || minor != 0)) {
            fail<StorageError>({"This program is linked with LMDB ", major, ".", minor, ".", patch,
                                ", whose files hanabox cannot check. Link it with a release of LMDB 0.9, from 0.9.24 "
                                "on, or of LMDB 1.0"});
        }
        return {.version = is_0_9 ? lmdb_0_9 : lmdb_1_0, .word = sizeof(MDB_stat::ms_entries)};
    }

    /// That of the library that runs, which may be newer than the header that the program was compiled with.
    [[gnu::cold, gnu::noinline]] static LmdbFormat linked() {
        int major = 0;
        int minor = 0;
        int patch = 0;
        mdb_version(&major, &minor, &patch);
        return of_lmdb(major, minor, patch);
    }

    /// By the first `most_header_bytes` of a header page. Of a format that is not known, it tells only the version.
    [[gnu::cold]] static LmdbFormat of_header(std::string_view page) {
        for (std::size_t at = 12; at <= 24 && page.size() == most_header_bytes; at += 4) {
            if (load<std::uint32_t>(&page[at]) == magic) {
                const auto found = load<std::uint32_t>(&page[at + 4]);
                const auto size = static_cast<unsigned>((at - 8) / (found == lmdb_1_0 ? 2 : 1));
                const bool is_known = (found == lmdb_0_9 || found == lmdb_1_0) && (size == 4 || size == 8);
                return {.version = found, .word = is_known ? size : 0};
            }
        }
        return {};
    }

    [[nodiscard]] bool is_known() const { return word != 0; }

    [[nodiscard, gnu::cold]] std::string name() const {
        return concat({version == lmdb_1_0 ? "LMDB 1.0 for " : "LMDB 0.9 for ", 8 * word, "-bit programs"});
    }

    /// A page starts with its number, in LMDB 1.0 that of its commit, and 8 bytes that end with its kind and its
    /// bounds.
    [[nodiscard]] std::size_t page_header() const { return ((version == lmdb_1_0 ? 2 : 1) * word) + 8; }
    /// What the offsets within a page count from.
    [[nodiscard]] std::size_t offset_base() const { return version == lmdb_1_0 ? page_header() : 0; }
    /// Whether a key of an odd size is followed by a spare byte.
    [[nodiscard]] bool pads_keys() const { return version == lmdb_1_0; }
    /// What a leaf holds in the place of a large value. It starts with the number of the first page.
    [[nodiscard]] std::size_t reference_size() const { return (version == lmdb_1_0 ? 3 : 1) * std::size_t{word}; }
    /// A tree is described by 4 bytes, 2 of flags, 2 for its depth, three counts of pages, its entries and its root.
    [[nodiscard]] std::size_t tree_size() const { return 8 + (5 * word); }
    [[nodiscard]] std::uint64_t no_page() const { return UINT64_MAX >> (64 - (8 * word)); }

    /// The first 4 bytes of this tree's description are the page size.
    [[nodiscard]] std::size_t free_tree_at() const { return page_header() + 8 + (2 * std::size_t{word}); }
    [[nodiscard]] std::size_t main_tree_at() const { return free_tree_at() + tree_size(); }
    [[nodiscard]] std::size_t last_page_at() const { return main_tree_at() + tree_size(); }
    [[nodiscard]] std::size_t commit_at() const { return last_page_at() + word; }

    /// A data file without tables, whose next commit comes after the one of that number. LMDB itself would give a new
    /// file the system's page size, and start at 0.
    [[nodiscard, gnu::cold]] std::string blank_file(std::size_t page_size, std::uint64_t commit) const {
        constexpr unsigned header_kind = 8;
        std::string pages(2 * page_size, '\0');
        for (std::size_t number = 0; number < 2; ++number) {
            const auto set = [page = &pages[number * page_size]](std::size_t at, std::uint64_t value,
                                                                 std::size_t size) {
                std::memcpy(page + at, &value, size);
            };
            set(0, number, word);
            set(page_header() - 6, header_kind, 2);
            set(page_header(), magic | (std::uint64_t{version} << 32U), 8);
            set(free_tree_at(), page_size | (std::uint64_t{MDB_INTEGERKEY} << 32U), 8);
            set(main_tree_at() - word, no_page(), word);
            set(last_page_at() - word, no_page(), word);
            set(last_page_at(), 1, word);
            set(commit_at(), commit, word);
        }
        return pages;
    }
};

} // namespace hanabox::detail
