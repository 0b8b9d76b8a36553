// What hanabox does to a data file itself: it writes the headers of a new one, and sees to its length.
#pragma once

#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/lmdb/lmdb_format.hpp>
#include <hanabox/storage/page_file.hpp>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <string>
#include <system_error>

namespace hanabox::detail {

/// For an empty file. A full disk could leave a part of the header, which no later open would accept.
[[gnu::cold]] inline void write_blank_header(const platform::File& file, std::size_t page_size = new_page_size,
                                             std::uint64_t commit = 0) {
    try {
        file.write(LmdbFormat::linked().blank_file(page_size, commit));
    } catch (const std::system_error&) {
        file.resize(0);
        throw;
    }
}

/// For a copy that no one has open. Its other header would lead to the copy when that was half made, and LMDB falls
/// back on it if the latest is damaged. It keeps its lower number, which is all that LMDB puts back when a commit fails
/// there.
[[gnu::cold]] inline void repeat_latest_header(const std::filesystem::path& path) {
    const platform::File file(path, platform::Open::read);
    const PageFile pages(file);
    const std::size_t start = pages.format().free_tree_at();
    const std::size_t size = pages.format().commit_at() - start;
    std::string headers = platform::read(file, 2 * pages.page_size(), 0);
    const std::size_t latest = pages.commit() % 2 == 0 ? 0 : pages.page_size();
    std::memcpy(&headers[pages.page_size() - latest + start], &headers[latest + start], size);
    platform::File(path, platform::Open::overwrite).write(headers);
}

/// The file's size, without what it has only for the sake of a map.
[[gnu::cold]] inline std::uint64_t content_size(const platform::File& file) {
    if constexpr (platform::map_needs_file) {
        if (const PageFile pages(file); pages.is_known()) {
            return std::min(file.size(), pages.claimed_pages() * pages.page_size());
        }
    }
    return file.size();
}

/// Cuts off what the file has only for the sake of a map. No one may have it mapped. It keeps written pages that follow
/// those which the header claims, since a damaged header may claim too few.
inline void trim_data_file([[maybe_unused]] const std::filesystem::path& path) {
    if constexpr (platform::map_needs_file) {
        constexpr std::size_t stretch = 1U << 20U;
        const platform::File file(path, platform::Open::update);
        std::uint64_t size = content_size(file);
        for (std::size_t last = 0;
             (last = platform::read(file, stretch, size).find_last_not_of('\0')) != std::string::npos;) {
            size += ((last / new_page_size) + 1) * new_page_size;
        }
        if (size < file.size()) {
            file.resize(size);
        }
    }
}

/// The size of a map that holds so many bytes. A 32-bit LMDB may have signed 32-bit offsets.
inline std::size_t map_size_for(std::uint64_t bytes) {
    constexpr std::uint64_t granule = 1U << 16U;
    return static_cast<std::size_t>(std::min<std::uint64_t>((bytes / granule) + 1, SIZE_MAX / 2 / granule) * granule);
}

} // namespace hanabox::detail
