// Every call to the operating system that the standard library does not cover.
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>

#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

/// Marks a function whose statics must exist once in a process, even among libraries built with hidden symbols.
#define HANABOX_PROCESS_WIDE [[gnu::visibility("default")]]

namespace hanabox::detail::platform {

[[noreturn]] inline void fail_with_errno(std::string_view action, const std::filesystem::path& path) {
    throw std::system_error(errno, std::generic_category(), concat({"cannot ", action, " ", path.native()}));
}

/// An open file. Failures throw `std::system_error`, for callers to put in their own words.
class File {
public:
    File(std::filesystem::path path, int flags)
        : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
        if (descriptor_ < 0) {
            fail_with_errno("open", path_);
        }
    }
    File(const File&) = delete;
    File& operator=(const File&) = delete;
    ~File() { ::close(descriptor_); }

    /// Reads to the end of the file, or until `most` bytes have come.
    [[nodiscard]] std::string read(std::size_t most) const {
        std::string bytes;
        while (bytes.size() < most) {
            const std::size_t had = bytes.size();
            bytes.resize(std::min(most, (2 * had) + 4096));
            const ssize_t got = ::read(descriptor_, &bytes[had], bytes.size() - had);
            if (got < 0 && errno != EINTR) {
                fail_with_errno("read", path_);
            }
            bytes.resize(had + static_cast<std::size_t>(std::max<ssize_t>(got, 0)));
            if (got == 0) {
                break;
            }
        }
        return bytes;
    }

    /// Fewer bytes come only where the file ends.
    [[nodiscard]] std::string read_at(std::uint64_t offset, std::size_t most) const {
        if (::lseek(descriptor_, static_cast<off_t>(std::min(offset, size())), SEEK_SET) < 0) {
            fail_with_errno("read", path_);
        }
        return read(most);
    }

    [[nodiscard]] std::uint64_t size() const { return std::filesystem::file_size(path_); }

    void write(std::string_view bytes) const {
        while (!bytes.empty()) {
            const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
            if (written < 0 && errno != EINTR) {
                fail_with_errno("write", path_);
            }
            bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
        }
    }

    void sync() const {
        // EINVAL: this file system has nothing to flush for this kind of file.
        if (::fsync(descriptor_) != 0 && errno != EINVAL) {
            fail_with_errno("flush", path_);
        }
    }

private:
    std::filesystem::path path_;
    int descriptor_;
};

/// At most `most` bytes of a file, or nothing if it does not exist.
inline std::optional<std::string> read_file(const std::filesystem::path& path, std::size_t most) {
    if (::access(path.c_str(), F_OK) != 0 && (errno == ENOENT || errno == ENOTDIR)) {
        return std::nullopt;
    }
    return File(path, O_RDONLY).read(most);
}

/// Writes over the start of a file, which is made if need be, without waiting for the disk.
inline void overwrite_file(const std::filesystem::path& path, std::string_view bytes) {
    File(path, O_WRONLY | O_CREAT).write(bytes);
}

inline void write_file_durably(const std::filesystem::path& path, std::string_view bytes) {
    const File file(path, O_WRONLY | O_CREAT | O_TRUNC);
    file.write(bytes);
    file.sync();
}

/// Makes the names in a folder survive a power cut.
inline void sync_folder(const std::filesystem::path& folder) {
    File(folder, O_RDONLY | O_DIRECTORY).sync();
}

inline bool is_writable(const std::filesystem::path& path) {
    return ::faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) == 0;
}

/// Equal for all spellings of one file or folder.
using FileIdentity = std::pair<std::uint64_t, std::uint64_t>;

inline std::optional<FileIdentity> identify(const std::filesystem::path& path) {
    struct stat status{};
    if (::stat(path.c_str(), &status) != 0) {
        return std::nullopt;
    }
    return FileIdentity(status.st_dev, status.st_ino);
}

inline void close_on_exec(int descriptor) {
    ::fcntl(descriptor, F_SETFD, FD_CLOEXEC);
}

/// Roughly the largest mapping, up to `most` bytes, that the process could make now.
inline std::uint64_t free_address_space(std::uint64_t most) {
    for (std::uint64_t size = most; size >= 1U << 20U; size -= size / 4) {
        void* block = ::mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (block != MAP_FAILED) {
            ::munmap(block, size);
            return size;
        }
    }
    return 0;
}

inline std::uint64_t process_id() {
    return static_cast<std::uint64_t>(::getpid());
}

/// Differs between a process and its forked child, and is far cheaper to ask for than the process ID.
HANABOX_PROCESS_WIDE inline std::atomic<unsigned>& fork_count() {
    static std::atomic<unsigned> count{0};
    return count;
}

inline void around_fork(void (*before)(), void (*in_parent)(), void (*in_child)()) {
    ::pthread_atfork(before, in_parent, in_child);
}

} // namespace hanabox::detail::platform
