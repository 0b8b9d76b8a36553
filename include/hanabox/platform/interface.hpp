// What hanabox needs of an operating system beyond the standard library. posix.hpp and windows.hpp define it, and
// platform.hpp picks one of them. Failures throw `std::system_error`, for callers to put in their own words.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail::platform {

#ifdef _WIN32
inline constexpr bool is_windows = true;
using FileHandle = void*;
#else
inline constexpr bool is_windows = false;
using FileHandle = int;
#endif

/// Whether no one can delete, move or shorten a file that LMDB has open.
inline constexpr bool protects_open_files = is_windows;
/// Whether a map cannot reach past the end of its file, so that LMDB makes the file as long as the map.
inline constexpr bool map_needs_file = is_windows;

/// Equal for all spellings of one file or folder: its device, and its number there.
using FileIdentity = std::pair<std::uint64_t, std::uint64_t>;

struct FileStatus {
    FileIdentity identity;
    std::uint64_t size = 0;
};

/// Nothing if the path leads nowhere.
inline std::optional<FileIdentity> identify(const std::filesystem::path& path);
inline bool is_writable(const std::filesystem::path& path);

enum class Open : std::uint8_t {
    read,
    folder,
    update,         ///< To read and write.
    update_or_make, ///< Likewise, and it is made if it is missing.
    make,           ///< Likewise, and it must be missing.
    overwrite,      ///< To write. It is made if it is missing.
    truncate        ///< Likewise, and it is emptied.
};

/// An open file, which a program that this one starts does not inherit.
class File {
public:
    inline File(std::filesystem::path path, Open mode);
    /// Takes over the system's handle of a file that is open already.
    File(std::filesystem::path path, std::intptr_t handle) : path_(std::move(path)), handle_(handle) {}
    File(const File&) = delete;
    File& operator=(const File&) = delete;
    inline ~File();

    inline void close() noexcept;

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }
    [[nodiscard]] inline FileStatus status() const;
    [[nodiscard]] inline std::uint64_t size() const;

    /// From the offset, or else from where the last call ended. It may give fewer bytes, but 0 only at the end.
    inline std::size_t read_some(char* to, std::size_t most, std::optional<std::uint64_t> offset) const;
    /// After what was last written.
    inline void write(std::string_view bytes) const;
    inline void resize(std::uint64_t size) const;
    inline void sync() const;

    /// Sets disk space aside for the first bytes, where the system can. Writing to a mapped file that lacks the space
    /// would end the process.
    inline void reserve_space(std::uint64_t bytes) const;
    /// Says whether the parts that were never written will take no disk space.
    [[nodiscard]] inline bool make_sparse() const;

    /// Gives it the permissions of `model`, and its owner and group as far as this process may set them.
    inline void copy_access_rights(const File& model, bool lets_owner_write = false) const;

    /// An advisory lock, for a short while. It waits for other processes, and does nothing where it cannot be had.
    inline void lock() const noexcept;
    inline void unlock() const noexcept;

    // Advisory locks on single bytes, which may lie past the end. They belong to this open file, so unlike the
    // process's `fcntl` locks, with which they conflict, they do not end when some other descriptor of the file is
    // closed.

    /// False if another holds the byte exclusively, or the system has no such locks.
    inline bool lock_shared(std::uint64_t byte) const; // NOLINT(modernize-use-nodiscard)
    /// Whether anyone else holds a lock on one of the bytes. A `count` of 0 means all from `first` on.
    [[nodiscard]] inline bool is_locked(std::uint64_t first, std::uint64_t count) const;
    inline void unlock_all() const noexcept;
    /// Ends the `fcntl` lock that the process holds on the byte, through whichever descriptor.
    inline void end_process_lock(std::uint64_t byte) const;

private:
    friend class FolderLock;

    std::filesystem::path path_;
    std::intptr_t handle_ = -1;
};

/// An advisory lock on a folder, which ends with this object or the process. Two in one process exclude each other.
class FolderLock {
public:
    inline explicit FolderLock(const std::filesystem::path& folder);
    FolderLock(const FolderLock&) = delete;
    FolderLock& operator=(const FolderLock&) = delete;
    inline ~FolderLock();

    /// Where the file system has no such locks, no one gets the exclusive one either.
    inline void wait_for_shared();
    [[nodiscard]] inline bool try_exclusive();

private:
    File folder_;
    std::intptr_t held_ = 0; ///< What the system's part must remember to end the lock.
};

/// Whether a process has the LMDB database open that this is the lock file of.
inline bool is_lock_file_in_use(const std::filesystem::path& path);

/// Makes a closed file's content survive a power cut.
inline void sync_file(const std::filesystem::path& path);
/// The same for the names in a folder.
inline void sync_folder(const std::filesystem::path& folder);
/// Atomically, in the place of any file that has the new name. Follow it with `sync_folder`.
inline void replace_file(const std::filesystem::path& from, const std::filesystem::path& to);

/// A new, private folder for files that need never reach a disk.
inline std::filesystem::path make_scratch_folder();
/// Makes `path` lead to a new file that no disk holds, as far as the system has those. Keep `holder` until it is open.
inline void link_to_memory(const std::filesystem::path& path, std::optional<File>& holder);

/// For a part of a shared mapping of a file, which reads the same afterwards.
inline void drop_mapped_pages(const char* first, const char* last);
/// A hint, for whole pages of the heap.
inline void ask_for_huge_pages(char* first, std::size_t size);
/// Whether the process could map so many bytes in one piece now.
inline bool can_map(std::size_t bytes);

/// For the system's error codes, as its calls and LMDB give them.
inline bool is_lack_of_space(int code);
inline std::string error_text(int code);

/// Good for secrets.
inline std::uint64_t random_bits();
inline std::uint64_t process_id();
/// Does nothing where there is no fork.
inline void around_fork(void (*before)(), void (*in_parent)(), void (*in_child)());
/// For a file that a library has opened: programs that this one starts do not inherit it.
inline void keep_from_children(FileHandle handle);

} // namespace hanabox::detail::platform
