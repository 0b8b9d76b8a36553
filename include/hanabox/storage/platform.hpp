// Every call to the operating system that the standard library does not cover.
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>

#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>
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
        std::string bytes(most, '\0');
        std::size_t had = 0;
        for (ssize_t got = 1; had < most && got != 0; had += static_cast<std::size_t>(std::max<ssize_t>(got, 0))) {
            got = ::pread(descriptor_, &bytes[had], most - had, static_cast<off_t>(offset + had));
            if (got < 0 && errno != EINTR) {
                fail_with_errno("read", path_);
            }
        }
        bytes.resize(had);
        return bytes;
    }

    [[nodiscard]] int descriptor() const { return descriptor_; }

    [[nodiscard]] std::uint64_t size() const {
        struct stat status{};
        if (::fstat(descriptor_, &status) != 0) {
            fail_with_errno("read", path_);
        }
        return static_cast<std::uint64_t>(status.st_size);
    }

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

/// An advisory lock on a folder, which ends with this object or the process. Two in one process exclude each other.
class FolderLock {
public:
    explicit FolderLock(const std::filesystem::path& folder) : folder_(folder, O_RDONLY | O_DIRECTORY) {}
    FolderLock(const FolderLock&) = delete;
    FolderLock& operator=(const FolderLock&) = delete;

    /// A forked child shares the lock. It must neither end it nor make it last.
    ~FolderLock() {
        if (owner_ == ::getpid()) {
            ::flock(folder_.descriptor(), LOCK_UN);
        }
    }

    /// Where the file system has no such locks, no one gets the exclusive one either.
    void wait_for_shared() const {
        while (::flock(folder_.descriptor(), LOCK_SH) != 0 && errno == EINTR) {
        }
    }

    [[nodiscard]] bool try_exclusive() const { return ::flock(folder_.descriptor(), LOCK_EX | LOCK_NB) == 0; }

private:
    File folder_;
    pid_t owner_ = ::getpid();
};

/// Whether another process holds an `fcntl` lock on the file. Asking ends those that this process holds on it.
inline bool has_record_lock(const std::filesystem::path& path) {
    struct flock lock{};
    lock.l_type = F_WRLCK;
    return ::access(path.c_str(), R_OK) == 0 && ::fcntl(File(path, O_RDONLY).descriptor(), F_GETLK, &lock) == 0 &&
           lock.l_type != F_UNLCK;
}

/// Makes the file if need be, and sets disk space aside for its first bytes without changing its size. Writing to a
/// mapped file that lacks the space would end the process. This too ends the process's `fcntl` locks on it.
inline void reserve_space(const std::filesystem::path& path, [[maybe_unused]] std::uint64_t bytes) {
#ifdef FALLOC_FL_KEEP_SIZE
    struct stat status{};
    if (::stat(path.c_str(), &status) == 0 && static_cast<std::uint64_t>(status.st_blocks) * 512 >= bytes) {
        return;
    }
    const File file(path, O_WRONLY | O_CREAT);
    if (::fallocate(file.descriptor(), FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(bytes)) != 0 &&
        (errno == ENOSPC || errno == EDQUOT)) {
        fail_with_errno("make room for", path);
    }
#endif
}

/// The permissions, and the owner and group as far as this process may set them.
inline void copy_access_rights(const std::filesystem::path& from, const std::filesystem::path& to) {
    struct stat status{};
    if (::stat(from.c_str(), &status) != 0) {
        fail_with_errno("read", from);
    }
    if (::chown(to.c_str(), status.st_uid, status.st_gid) != 0) {
        [[maybe_unused]] const int group_result = ::chown(to.c_str(), static_cast<uid_t>(-1), status.st_gid);
    }
    ::chmod(to.c_str(), status.st_mode & 0777U);
}

inline std::uint64_t page_size() {
    return static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
}

/// For a part of a shared mapping of a file, which reads the same afterwards.
inline void drop_mapped_pages(const char* first, const char* last) {
    first -= reinterpret_cast<std::uintptr_t>(first) % page_size();
    ::madvise(const_cast<char*>(first), static_cast<std::size_t>(last - first), MADV_DONTNEED);
}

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

/// Good for secrets.
inline std::uint64_t random_bits() {
    std::uint64_t bits = 0;
    if (::getentropy(&bits, sizeof bits) != 0) {
        fail_with_errno("get", "random numbers");
    }
    return bits;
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
