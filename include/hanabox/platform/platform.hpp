// The operating system as the rest of the library sees it: interface.hpp, and what is built on that for all systems.
#pragma once

#include <hanabox/core/compiler.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/path_text.hpp>
#include <hanabox/platform/interface.hpp>
#include <hanabox/platform/posix.hpp>
#include <hanabox/platform/windows.hpp>

#include <algorithm>
#include <atomic>
#include <system_error>

namespace hanabox::detail::platform {

inline std::uint64_t File::size() const {
    return status().size;
}

/// From the offset, or else from where the last read ended. Fewer bytes come only where the file ends.
[[gnu::cold, gnu::noinline]] inline std::string read(const File& file, std::size_t most,
                                                     std::optional<std::uint64_t> offset = {}) {
    std::string bytes;
    for (std::size_t had = 0, got = 1; had < most && got != 0; bytes.resize(had += got)) {
        bytes.resize(offset ? most : std::min(most, (2 * had) + 4096));
        got = file.read_some(&bytes[had], bytes.size() - had, offset ? std::optional(*offset + had) : offset);
    }
    return bytes;
}

/// At most `most` bytes of a file, or nothing if it does not exist.
[[gnu::cold]] inline std::optional<std::string> read_file(const std::filesystem::path& path, std::size_t most) {
    if (std::error_code unknown; !std::filesystem::exists(path, unknown) && !unknown) {
        return std::nullopt;
    }
    return read(File(path, Open::read), most);
}

/// Writes over the start of a file, which is made if need be, without waiting for the disk.
[[gnu::cold]] inline void overwrite_file(const std::filesystem::path& path, std::string_view bytes) {
    File(path, Open::overwrite).write(bytes);
}

[[gnu::cold]] inline void write_file_durably(const std::filesystem::path& path, std::string_view bytes) {
    const File file(path, Open::truncate);
    file.write(bytes);
    file.sync();
}

/// Makes an empty file that whoever may write `model` may write too, unless there is one. So a command that root runs
/// leaves nothing behind that shuts the owner out.
[[gnu::cold]] inline void create_like(const std::filesystem::path& path, const std::filesystem::path& model) {
    if (identify(path) || !identify(model)) {
        return;
    }
    try {
        File(path, Open::make).copy_access_rights(File(model, Open::read), true);
    } catch (const std::system_error&) {
        if (!identify(path)) {
            throw;
        }
    }
}

/// Roughly the largest mapping, up to `most` bytes, that the process could make now.
[[gnu::cold]] inline std::uint64_t free_address_space(std::uint64_t most) {
    for (auto size = static_cast<std::size_t>(std::min<std::uint64_t>(most, SIZE_MAX)); size >= 1U << 20U;
         size -= size / 4) {
        if (can_map(size)) {
            return size;
        }
    }
    return 0;
}

/// Differs between a process and its forked child, and is far cheaper to ask for than the process ID.
HANABOX_DETAIL_PROCESS_WIDE inline std::atomic<unsigned>& fork_count() {
    static std::atomic<unsigned> count{0};
    return count;
}

} // namespace hanabox::detail::platform
