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
#include <cstdlib>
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

/// Equal for all spellings of one file or folder: its device and its inode.
using FileIdentity = std::pair<std::uint64_t, std::uint64_t>;

struct FileStatus {
    FileIdentity identity;
    std::uint64_t size = 0;

    static FileStatus of(const struct stat& status) {
        return {.identity = {status.st_dev, status.st_ino}, .size = static_cast<std::uint64_t>(status.st_size)};
    }
};

/// Nothing if the path leads nowhere.
inline std::optional<FileStatus> status_of(const std::filesystem::path& path) {
    struct stat status{};
    return ::stat(path.c_str(), &status) == 0 ? std::optional(FileStatus::of(status)) : std::nullopt;
}

inline std::optional<FileIdentity> identify(const std::filesystem::path& path) {
    const std::optional<FileStatus> status = status_of(path);
    return status ? std::optional(status->identity) : std::nullopt;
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

    struct InMemory {};

    /// A new file that no disk holds. Its path works only in this process, and only while this is open.
    explicit File(InMemory /*tag*/) : descriptor_(::memfd_create("hanabox", MFD_CLOEXEC)) {
        if (descriptor_ < 0) {
            fail_with_errno("make", "a file in memory");
        }
        ::fchmod(descriptor_, S_IRUSR | S_IWUSR);
        path_ = concat({"/proc/self/fd/", descriptor_});
    }

    File(const File&) = delete;
    File& operator=(const File&) = delete;
    ~File() { close(); }

    void close() noexcept {
        if (descriptor_ >= 0) {
            ::close(std::exchange(descriptor_, -1));
        }
    }

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }

    /// Reads to the end of the file, or until `most` bytes have come.
    [[nodiscard, gnu::cold]] std::string read(std::size_t most) const {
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

    [[nodiscard]] std::uint64_t size() const { return status().size; }

    [[nodiscard]] FileStatus status() const {
        struct stat status{};
        if (::fstat(descriptor_, &status) != 0) {
            fail_with_errno("read", path_);
        }
        return FileStatus::of(status);
    }

    /// Gives it the permissions of `model`, and its owner and group as far as this process may set them.
    [[gnu::cold]] void copy_access_rights(const File& model, unsigned more_permissions = 0) const {
        struct stat status{};
        if (::fstat(model.descriptor_, &status) != 0) {
            fail_with_errno("read", model.path_);
        }
        if (::fchown(descriptor_, status.st_uid, status.st_gid) != 0) {
            [[maybe_unused]] const int group_result = ::fchown(descriptor_, static_cast<uid_t>(-1), status.st_gid);
        }
        ::fchmod(descriptor_, (status.st_mode & 0777U) | more_permissions);
    }

    // Locks on single bytes, which may lie past the end. They belong to this open file, so unlike the process's `fcntl`
    // locks, with which they conflict, they do not end when some other descriptor of the file is closed.

    /// False if another holds the byte exclusively, or the file system has no such locks.
    bool lock_shared(std::uint64_t byte) const { // NOLINT(modernize-use-nodiscard)
        struct flock range = range_of(F_RDLCK, byte, 1);
        return ::fcntl(descriptor_, F_OFD_SETLK, &range) == 0;
    }

    /// Whether anyone else holds a lock on one of the bytes. A `count` of 0 means all from `first` on.
    [[nodiscard]] bool is_locked(std::uint64_t first, std::uint64_t count) const {
        struct flock range = range_of(F_WRLCK, first, count);
        return ::fcntl(descriptor_, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
    }

    void unlock_all() const noexcept {
        struct flock range = range_of(F_UNLCK, 0, 0);
        ::fcntl(descriptor_, F_OFD_SETLK, &range);
    }

    /// Ends the `fcntl` lock that the process holds on the byte, through whichever descriptor.
    void end_process_lock(std::uint64_t byte) const {
        struct flock range = range_of(F_UNLCK, byte, 1);
        ::fcntl(descriptor_, F_SETLK, &range);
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
    static struct flock range_of(short type, std::uint64_t first, std::uint64_t count) {
        struct flock range{};
        range.l_type = type;
        range.l_start = static_cast<off_t>(first);
        range.l_len = static_cast<off_t>(count);
        return range;
    }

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

/// A new, private folder: in memory if the system has a place for that, and else among the temporary files.
[[gnu::cold]] inline std::filesystem::path make_folder_in_memory() {
    std::string name = "/dev/shm/hanabox-XXXXXX";
    if (::mkdtemp(name.data()) == nullptr) {
        name = std::filesystem::temp_directory_path() / "hanabox-XXXXXX";
        if (::mkdtemp(name.data()) == nullptr) {
            fail_with_errno("make", name);
        }
    }
    return name;
}

/// Whether anyone holds a lock on a byte of the file.
[[gnu::cold]] inline bool has_record_lock(const std::filesystem::path& path) {
    return ::access(path.c_str(), R_OK) == 0 && File(path, O_RDONLY).is_locked(0, 0);
}

/// Sets disk space aside for the file's first bytes without changing its size. Writing to a mapped file that lacks the
/// space would end the process.
[[gnu::cold]] inline void reserve_space([[maybe_unused]] const File& file, [[maybe_unused]] std::uint64_t bytes) {
#ifdef FALLOC_FL_KEEP_SIZE
    struct stat status{};
    if (::fstat(file.descriptor(), &status) == 0 && static_cast<std::uint64_t>(status.st_blocks) * 512 >= bytes) {
        return;
    }
    if (::fallocate(file.descriptor(), FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(bytes)) != 0 &&
        (errno == ENOSPC || errno == EDQUOT)) {
        fail_with_errno("make room for", file.path());
    }
#endif
}

/// Makes an empty file that whoever may write `model` may write too, unless there is one. So a command that root runs
/// leaves nothing behind that shuts the owner out.
[[gnu::cold]] inline void create_like(const std::filesystem::path& path, const std::filesystem::path& model) {
    if (identify(path) || !identify(model)) {
        return;
    }
    try {
        File(path, O_WRONLY | O_CREAT | O_EXCL).copy_access_rights(File(model, O_RDONLY), S_IRUSR | S_IWUSR);
    } catch (const std::system_error& error) {
        if (error.code() != std::errc::file_exists) {
            throw;
        }
    }
}

inline std::uint64_t page_size() {
    return static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
}

/// For a part of a shared mapping of a file, which reads the same afterwards.
inline void drop_mapped_pages(const char* first, const char* last) {
    first -= reinterpret_cast<std::uintptr_t>(first) % page_size();
    ::madvise(const_cast<char*>(first), static_cast<std::size_t>(last - first), MADV_DONTNEED);
}

/// A hint, for whole pages of the heap.
inline void ask_for_huge_pages([[maybe_unused]] char* first, [[maybe_unused]] std::size_t size) {
#ifdef MADV_HUGEPAGE
    ::madvise(first, size, MADV_HUGEPAGE);
#endif
}

/// At most `most` bytes of a file, or nothing if it does not exist.
[[gnu::cold]] inline std::optional<std::string> read_file(const std::filesystem::path& path, std::size_t most) {
    if (::access(path.c_str(), F_OK) != 0 && (errno == ENOENT || errno == ENOTDIR)) {
        return std::nullopt;
    }
    return File(path, O_RDONLY).read(most);
}

/// Writes over the start of a file, which is made if need be, without waiting for the disk.
[[gnu::cold]] inline void overwrite_file(const std::filesystem::path& path, std::string_view bytes) {
    File(path, O_WRONLY | O_CREAT).write(bytes);
}

[[gnu::cold]] inline void write_file_durably(const std::filesystem::path& path, std::string_view bytes) {
    const File file(path, O_WRONLY | O_CREAT | O_TRUNC);
    file.write(bytes);
    file.sync();
}

/// Makes the names in a folder survive a power cut.
[[gnu::cold]] inline void sync_folder(const std::filesystem::path& folder) {
    File(folder, O_RDONLY | O_DIRECTORY).sync();
}

inline bool is_writable(const std::filesystem::path& path) {
    return ::faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) == 0;
}

inline void close_on_exec(int descriptor) {
    ::fcntl(descriptor, F_SETFD, FD_CLOEXEC);
}

/// Roughly the largest mapping, up to `most` bytes, that the process could make now.
[[gnu::cold]] inline std::uint64_t free_address_space(std::uint64_t most) {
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
