// interface.hpp for Linux, Android and macOS.
#pragma once
#ifndef _WIN32

#include <hanabox/core/text.hpp>
#include <hanabox/platform/interface.hpp>

#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <system_error>

/// A call or a type with 64-bit offsets and inode numbers. A 32-bit program has those by default only if it is built
/// so.
#if defined(__GLIBC__) && UINTPTR_MAX == UINT32_MAX
#define HANABOX_DETAIL_LARGE(name) name##64
#else
#define HANABOX_DETAIL_LARGE(name) name
#endif

namespace hanabox::detail::platform {
namespace posix {

using Stat = struct HANABOX_DETAIL_LARGE(stat);
using Range = struct HANABOX_DETAIL_LARGE(flock);
using Offset = decltype(Range::l_start);

[[noreturn, gnu::cold]] inline void fail(std::string_view action, const std::filesystem::path& path) {
    const int code = errno;
    throw std::system_error(code, std::generic_category(), concat({"cannot ", action, " ", path.native()}));
}

inline int descriptor(std::intptr_t handle) {
    return static_cast<int>(handle);
}

inline Stat status_of(std::intptr_t handle, const std::filesystem::path& path) {
    Stat status;
    if (::HANABOX_DETAIL_LARGE(fstat)(descriptor(handle), &status) != 0) {
        fail("read", path);
    }
    return status;
}

/// The type of lock that the command leaves in its argument, or nothing if it fails.
[[gnu::cold, gnu::noinline]] inline std::optional<int> lock_bytes(std::intptr_t handle, int command, int type,
                                                                  std::uint64_t first, std::uint64_t count) {
    Range range{};
    range.l_type = static_cast<short>(type);
    range.l_start = static_cast<Offset>(first);
    range.l_len = static_cast<Offset>(count);
    while (::HANABOX_DETAIL_LARGE(fcntl)(descriptor(handle), command, &range) != 0) {
        if (errno != EINTR) {
            return std::nullopt;
        }
    }
    return range.l_type;
}

#if defined(F_OFD_SETLK) && defined(__linux__)
inline constexpr bool has_file_locks = sizeof(Offset) == sizeof(std::uint64_t);
enum LockCommand : std::uint8_t { get_lock = F_OFD_GETLK, set_lock = F_OFD_SETLK, wait_for_lock = F_OFD_SETLKW };
#else
inline constexpr bool has_file_locks = false;
enum LockCommand : std::uint8_t { get_lock = F_GETLK, set_lock = F_SETLK, wait_for_lock = F_SETLKW };
#endif

} // namespace posix

inline std::optional<FileIdentity> identify(const std::filesystem::path& path) {
    posix::Stat status;
    if (::HANABOX_DETAIL_LARGE(stat)(path.c_str(), &status) != 0) {
        return std::nullopt;
    }
    return FileIdentity(status.st_dev, status.st_ino);
}

inline bool is_writable(const std::filesystem::path& path) {
#ifdef __ANDROID__ // It rejects AT_EACCESS, and has no programs whose effective user differs.
    return ::access(path.c_str(), W_OK) == 0;
#else
    return ::faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) == 0;
#endif
}

[[gnu::cold]] inline File::File(std::filesystem::path path, Open mode) : path_(std::move(path)) {
    static constexpr std::array flags{
        O_RDONLY,           O_RDONLY | O_DIRECTORY,      O_RDWR, O_RDWR | O_CREAT, O_RDWR | O_CREAT | O_EXCL,
        O_WRONLY | O_CREAT, O_WRONLY | O_CREAT | O_TRUNC};
    handle_ = ::HANABOX_DETAIL_LARGE(open)(path_.c_str(), flags[static_cast<std::size_t>(mode)] | O_CLOEXEC, 0666);
    if (handle_ < 0) {
        posix::fail("open", path_);
    }
}

inline File::~File() {
    close();
}

inline void File::close() noexcept {
    if (handle_ >= 0) {
        ::close(posix::descriptor(std::exchange(handle_, -1)));
    }
}

inline FileStatus File::status() const {
    const posix::Stat status = posix::status_of(handle_, path_);
    return {.identity = {status.st_dev, status.st_ino}, .size = static_cast<std::uint64_t>(status.st_size)};
}

inline std::size_t File::read_some(char* to, std::size_t most, std::optional<std::uint64_t> offset) const {
    for (const int file = posix::descriptor(handle_);;) {
        const ssize_t got = offset ? ::HANABOX_DETAIL_LARGE(pread)(file, to, most, static_cast<posix::Offset>(*offset))
                                   : ::read(file, to, most);
        if (got >= 0) {
            return static_cast<std::size_t>(got);
        }
        if (errno != EINTR) {
            posix::fail("read", path_);
        }
    }
}

inline void File::write(std::string_view bytes) const {
    while (!bytes.empty()) {
        const ssize_t written = ::write(posix::descriptor(handle_), bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) {
            posix::fail("write", path_);
        }
        bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
    }
}

inline void File::resize(std::uint64_t size) const {
    if (::HANABOX_DETAIL_LARGE(ftruncate)(posix::descriptor(handle_), static_cast<posix::Offset>(size)) != 0) {
        posix::fail("resize", path_);
    }
}

inline void File::sync() const {
#ifdef F_FULLFSYNC // On macOS, `fsync` leaves the bytes in the disk's cache. Some file systems have nothing better.
    if (::fcntl(posix::descriptor(handle_), F_FULLFSYNC) == 0) {
        return;
    }
#endif
    // EINVAL: this file system has nothing to flush for this kind of file.
    if (::fsync(posix::descriptor(handle_)) != 0 && errno != EINVAL) {
        posix::fail("flush", path_);
    }
}

[[gnu::cold]] inline void File::reserve_space([[maybe_unused]] std::uint64_t bytes) const {
#ifdef FALLOC_FL_KEEP_SIZE
    if (static_cast<std::uint64_t>(posix::status_of(handle_, path_).st_blocks) * 512 < bytes &&
        ::fallocate(posix::descriptor(handle_), FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(bytes)) != 0 &&
        (errno == ENOSPC || errno == EDQUOT)) {
        posix::fail("make room for", path_);
    }
#endif
}

inline bool File::make_sparse() const { // NOLINT(readability-convert-member-functions-to-static)
    return true;
}

[[gnu::cold]] inline void File::copy_access_rights(const File& model, bool lets_owner_write) const {
    const posix::Stat status = posix::status_of(model.handle_, model.path_);
    const int file = posix::descriptor(handle_);
    if (::fchown(file, status.st_uid, status.st_gid) != 0) {
        [[maybe_unused]] const int group_result = ::fchown(file, static_cast<uid_t>(-1), status.st_gid);
    }
    ::fchmod(file, static_cast<mode_t>((status.st_mode & 0777U) | (lets_owner_write ? 0600U : 0U)));
}

inline void File::lock() const noexcept {
    posix::lock_bytes(handle_, posix::wait_for_lock, F_WRLCK, 0, 1);
}

inline void File::unlock() const noexcept {
    posix::lock_bytes(handle_, posix::set_lock, F_UNLCK, 0, 1);
}

inline bool File::lock_shared(std::uint64_t byte) const {
    return posix::has_file_locks && posix::lock_bytes(handle_, posix::set_lock, F_RDLCK, byte, 1);
}

inline bool File::is_locked(std::uint64_t first, std::uint64_t count) const {
    return (posix::has_file_locks || first == 0) &&
           posix::lock_bytes(handle_, posix::get_lock, F_WRLCK, first, count).value_or(F_UNLCK) != F_UNLCK;
}

inline void File::unlock_all() const noexcept {
    posix::lock_bytes(handle_, posix::set_lock, F_UNLCK, 0, 0);
}

inline void File::end_process_lock(std::uint64_t byte) const {
    posix::lock_bytes(handle_, HANABOX_DETAIL_LARGE(F_SETLK), F_UNLCK, byte, 1);
}

inline FolderLock::FolderLock(const std::filesystem::path& folder) : folder_(folder, Open::folder), held_(::getpid()) {}

inline FolderLock::~FolderLock() {
    if (held_ == ::getpid()) { // A forked child shares the lock. It must neither end it nor make it last.
        ::flock(posix::descriptor(folder_.handle_), LOCK_UN);
    }
}

// NOLINTBEGIN(readability-make-member-function-const): they change what the object holds.

inline void FolderLock::wait_for_shared() {
    while (::flock(posix::descriptor(folder_.handle_), LOCK_SH) != 0 && errno == EINTR) {
    }
}

inline bool FolderLock::try_exclusive() {
    return ::flock(posix::descriptor(folder_.handle_), LOCK_EX | LOCK_NB) == 0;
}

// NOLINTEND(readability-make-member-function-const)

[[gnu::cold]] inline bool is_lock_file_in_use(const std::filesystem::path& path) {
    return ::access(path.c_str(), R_OK) == 0 && File(path, Open::read).is_locked(0, 0);
}

[[gnu::cold]] inline void sync_file(const std::filesystem::path& path) {
    File(path, Open::read).sync();
}

inline void sync_folder(const std::filesystem::path& folder) {
    sync_file(folder);
}

inline void replace_file(const std::filesystem::path& from, const std::filesystem::path& to) {
    std::filesystem::rename(from, to);
}

[[gnu::cold]] inline std::filesystem::path make_scratch_folder() {
    std::string name = "/dev/shm/hanabox-XXXXXX";
    if (::mkdtemp(name.data()) == nullptr) {
        name = std::filesystem::temp_directory_path() / "hanabox-XXXXXX";
        if (::mkdtemp(name.data()) == nullptr) {
            posix::fail("make", name);
        }
    }
    return name;
}

[[gnu::cold]] inline void link_to_memory([[maybe_unused]] const std::filesystem::path& path,
                                         [[maybe_unused]] std::optional<File>& holder) {
#if defined(MFD_CLOEXEC) && defined(__linux__) && !defined(__ANDROID__)
    const int made = ::memfd_create("hanabox", MFD_CLOEXEC);
    if (made < 0) {
        posix::fail("make", "a file in memory");
    }
    ::fchmod(made, S_IRUSR | S_IWUSR);
    std::filesystem::create_symlink(holder.emplace(concat({"/proc/self/fd/", made}), made).path(), path);
#endif
}

inline void drop_mapped_pages(const char* first, const char* last) {
    first -= reinterpret_cast<std::uintptr_t>(first) % static_cast<std::uintptr_t>(::sysconf(_SC_PAGESIZE));
    ::madvise(const_cast<char*>(first), static_cast<std::size_t>(last - first), MADV_DONTNEED);
}

inline void ask_for_huge_pages([[maybe_unused]] char* first, [[maybe_unused]] std::size_t size) {
#ifdef MADV_HUGEPAGE
    ::madvise(first, size, MADV_HUGEPAGE);
#endif
}

inline bool can_map(std::size_t bytes) {
    void* block = ::mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return block != MAP_FAILED && ::munmap(block, bytes) == 0;
}

inline bool is_lack_of_space(int code) {
    return code == ENOSPC || code == EDQUOT || code == EFBIG;
}

inline std::string error_text(int code) {
    return std::generic_category().message(code);
}

inline std::uint64_t random_bits() {
    std::uint64_t bits = 0;
#if defined(__APPLE__) || defined(__ANDROID__) // Older versions of these lack `getentropy`.
    ::arc4random_buf(&bits, sizeof bits);
#else
    if (::getentropy(&bits, sizeof bits) != 0) {
        posix::fail("get", "random numbers");
    }
#endif
    return bits;
}

inline std::uint64_t process_id() {
    return static_cast<std::uint64_t>(::getpid());
}

inline void around_fork(void (*before)(), void (*in_parent)(), void (*in_child)()) {
    ::pthread_atfork(before, in_parent, in_child);
}

inline void keep_from_children(FileHandle handle) {
    ::fcntl(handle, F_SETFD, FD_CLOEXEC);
}

} // namespace hanabox::detail::platform

#undef HANABOX_DETAIL_LARGE
#endif
