// Which of the two commits in a data file that may be damaged to read. Only a salvage includes this.
#pragma once

#include <hanabox/storage/damaged_tables.hpp>
#include <hanabox/storage/page_file.hpp>
#include <hanabox/storage/store_folder.hpp>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// LMDB keeps the pages of the last two commits, and a header for each. It goes by the numbers in the headers, which
/// have no checksum. This goes by what the headers lead to.
class DamagedHeaders {
public:
    struct Choice {
        std::uint64_t header_at = 0;
        bool is_surely_last = false;
    };

    /// The later of the commits that still list the store's tables. Nothing if the file has no header left.
    static std::optional<Choice> choose(const platform::File& data_file) {
        const std::vector<std::uint64_t> headers = offsets_of_headers(data_file);
        if (headers.empty()) {
            return std::nullopt;
        }
        const std::optional<std::uint64_t> last = agreed_commit(data_file);
        const auto worth = [&](std::uint64_t at) {
            return std::pair(lists_tables(data_file, at),
                             last ? PageFile(data_file, at).commit() : proven_commit(data_file, at));
        };
        const std::uint64_t best = std::ranges::max(headers, {}, worth);
        return Choice{.header_at = best, .is_surely_last = last == PageFile(data_file, best).commit()};
    }

private:
    /// What `read` returns, or nothing if it meets damage.
    template <class Read>
    static auto unless_damaged(Read read) -> std::optional<decltype(read())> {
        try {
            return read();
        } catch (const StorageError&) {
            return std::nullopt;
        }
    }

    /// The second header is a page from the start. It tells the size of a page itself, in case that the first is lost.
    static std::vector<std::uint64_t> offsets_of_headers(const platform::File& data_file) {
        const auto page_size_in = [&data_file](std::uint64_t at) {
            return unless_damaged([&] { return PageFile(data_file, at).page_size(); }).value_or(0);
        };
        std::vector<std::uint64_t> found;
        if (page_size_in(0) != 0) {
            found.push_back(0);
        }
        for (std::size_t size = PageFile::min_page_size; size <= PageFile::max_page_size; size *= 2) {
            if (page_size_in(size) == size) {
                found.push_back(size);
                break;
            }
        }
        return found;
    }

    static std::optional<std::uint64_t> agreed_commit(const platform::File& data_file) {
        const std::optional<PageFile> file = unless_damaged([&] { return PageFile(data_file); });
        return file && file->headers_agree() ? std::optional(file->commit()) : std::nullopt;
    }

    static std::uint64_t proven_commit(const platform::File& data_file, std::uint64_t header_at) {
        return unless_damaged([&] { return PageFile(data_file, header_at).commit_by_free_list(); }).value_or(0);
    }

    static bool lists_tables(const platform::File& data_file, std::uint64_t header_at) {
        PageFile file(data_file, header_at);
        return DamagedLmdbTables(file).has(meta_table_name);
    }
};

} // namespace hanabox::detail
