// interface.hpp for Windows.
#pragma once
#ifdef _WIN32

#include <hanabox/core/path_text.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/platform/interface.hpp>

// These two leave out the macros of the graphical interface, and a later <windows.h> still declares everything. With
// Microsoft's compiler, they need to be told the processor.
#if defined(_M_ARM64) && !defined(_ARM64_)
#define _ARM64_
#elif defined(_M_AMD64) && !defined(_AMD64_)
#define _AMD64_
#elif defined(_M_IX86) && !defined(_X86_)
#define _X86_
#endif
#pragma push_macro("NOMINMAX")
#undef NOMINMAX
#define NOMINMAX
#include <cstdarg>

#include <windef.h>

#include <winbase.h>
#pragma pop_macro("NOMINMAX")

#include <cerrno>
#include <random>
#include <system_error>

namespace hanabox::detail::platform {
namespace windows {

inline constexpr DWORD share_all = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

[[noreturn]] inline void fail(std::string_view action, const std::filesystem::path& path) {
    const auto code = static_cast<int>(::GetLastError());
    throw std::system_error(code, std::system_category(), concat({"cannot ", action, " ", path_text(path)}));
}

inline HANDLE native(std::intptr_t handle) {
    return reinterpret_cast<HANDLE>(handle);
}

/// A file or a folder.
inline HANDLE open(const std::filesystem::path& path, DWORD access, DWORD disposition = OPEN_EXISTING) {
    return ::CreateFileW(path.c_str(), access, share_all, nullptr, disposition, FILE_FLAG_BACKUP_SEMANTICS, nullptr);
}

inline std::optional<FileStatus> status_of(HANDLE file) {
    const auto joined = [](std::uint64_t high, std::uint64_t low) { return (high << 32U) | low; };
    BY_HANDLE_FILE_INFORMATION facts;
    if (::GetFileInformationByHandle(file, &facts) == 0) {
        return std::nullopt;
    }
    return FileStatus{.identity = {facts.dwVolumeSerialNumber, joined(facts.nFileIndexHigh, facts.nFileIndexLow)},
                      .size = joined(facts.nFileSizeHigh, facts.nFileSizeLow)};
}

inline OVERLAPPED at(std::uint64_t offset) {
    OVERLAPPED place{};
    place.Offset = static_cast<DWORD>(offset);
    place.OffsetHigh = static_cast<DWORD>(offset >> 32U);
    return place;
}

/// A lock keeps others from the bytes that it covers, so this lies past those of any file.
inline constexpr std::uint64_t advisory_byte = 1ULL << 62U;

inline DWORD at_most_a_gibibyte(std::size_t bytes) {
    return static_cast<DWORD>(std::min<std::size_t>(bytes, 1U << 30U));
}

// A folder cannot be locked, and a file in it could not be made where the user may only read. So a holder of its lock
// keeps a named event open, which exists until its last handle is closed. Each first raises the flag of its own kind,
// and then looks for the other.

inline std::string flag_name(const File& folder, std::string_view kind) {
    const auto [volume, number] = folder.status().identity;
    return concat({"Global\\hanabox-", kind, "-", volume, "-", number});
}

/// Every user may raise it too. `GetLastError` tells whether it was up already.
inline HANDLE raise_flag(const std::string& name) {
    SECURITY_DESCRIPTOR for_all{.Revision = SECURITY_DESCRIPTOR_REVISION, .Control = SE_DACL_PRESENT};
    SECURITY_ATTRIBUTES attributes{.nLength = sizeof attributes, .lpSecurityDescriptor = &for_all};
    return ::CreateEventA(&attributes, TRUE, FALSE, name.c_str());
}

inline bool is_raised(const std::string& name) {
    const HANDLE flag = ::OpenEventA(SYNCHRONIZE, FALSE, name.c_str());
    return flag != nullptr && ::CloseHandle(flag) != 0;
}

inline void lower_flag(std::intptr_t& flag) {
    if (flag != 0) {
        ::CloseHandle(native(std::exchange(flag, 0)));
    }
}

} // namespace windows

inline std::optional<FileIdentity> identify(const std::filesystem::path& path) {
    const HANDLE file = windows::open(path, 0);
    if (file == INVALID_HANDLE_VALUE) {
        return std::nullopt;
    }
    const std::optional<FileStatus> status = windows::status_of(file);
    ::CloseHandle(file);
    return status ? std::optional(status->identity) : std::nullopt;
}

inline bool is_writable(const std::filesystem::path& path) {
    const HANDLE file = windows::open(path, FILE_WRITE_DATA); // For a folder, this is the right to add a file.
    return file != INVALID_HANDLE_VALUE ? ::CloseHandle(file) != 0 : ::GetLastError() == ERROR_SHARING_VIOLATION;
}

inline File::File(std::filesystem::path path, Open mode) : path_(std::move(path)) {
    constexpr DWORD both = GENERIC_READ | GENERIC_WRITE;
    constexpr std::pair<DWORD, DWORD> ways[] = {
        {GENERIC_READ, OPEN_EXISTING}, {0, OPEN_EXISTING}, {both, OPEN_EXISTING},
        {both, OPEN_ALWAYS},           {both, CREATE_NEW}, {GENERIC_WRITE, OPEN_ALWAYS},
        {GENERIC_WRITE, CREATE_ALWAYS}};
    const auto [access, disposition] = ways[static_cast<std::size_t>(mode)];
    handle_ = reinterpret_cast<std::intptr_t>(windows::open(path_, access, disposition));
    if (handle_ == -1) {
        windows::fail("open", path_);
    }
}

inline File::~File() {
    close();
}

inline void File::close() noexcept {
    if (handle_ != -1) {
        ::CloseHandle(windows::native(std::exchange(handle_, -1)));
    }
}

inline FileStatus File::status() const {
    const std::optional<FileStatus> status = windows::status_of(windows::native(handle_));
    if (!status) {
        windows::fail("read", path_);
    }
    return *status;
}

inline std::size_t File::read_some(char* to, std::size_t most, std::optional<std::uint64_t> offset) const {
    OVERLAPPED place = windows::at(offset.value_or(0));
    DWORD got = 0;
    if (::ReadFile(windows::native(handle_), to, windows::at_most_a_gibibyte(most), &got, offset ? &place : nullptr) ==
            0 &&
        ::GetLastError() != ERROR_HANDLE_EOF && ::GetLastError() != ERROR_BROKEN_PIPE) {
        windows::fail("read", path_);
    }
    return got;
}

inline void File::write(std::string_view bytes) const {
    for (DWORD written = 0; !bytes.empty(); bytes.remove_prefix(written)) {
        if (::WriteFile(windows::native(handle_), bytes.data(), windows::at_most_a_gibibyte(bytes.size()), &written,
                        nullptr) == 0) {
            windows::fail("write", path_);
        }
    }
}

inline void File::resize(std::uint64_t size) const {
    FILE_END_OF_FILE_INFO end{};
    end.EndOfFile.QuadPart = static_cast<LONGLONG>(size);
    if (::SetFileInformationByHandle(windows::native(handle_), FileEndOfFileInfo, &end, sizeof end) == 0) {
        windows::fail("resize", path_);
    }
}

inline void File::sync() const {
    if (::FlushFileBuffers(windows::native(handle_)) == 0) {
        windows::fail("flush", path_);
    }
}

/// A file that is not sparse gets its space when it gets its size.
inline void File::reserve_space(std::uint64_t /*bytes*/) const {}

inline bool File::make_sparse() const {
    constexpr DWORD set_sparse = 0x900c4; // FSCTL_SET_SPARSE, without <winioctl.h>.
    DWORD returned = 0;
    return ::DeviceIoControl(windows::native(handle_), set_sparse, nullptr, 0, nullptr, 0, &returned, nullptr) != 0;
}

/// The access control list. Where that cannot be copied, the file keeps what it has inherited from its folder.
inline void File::copy_access_rights(const File& model, bool /*lets_owner_write*/) const {
    DWORD size = 0;
    ::GetFileSecurityW(model.path_.c_str(), DACL_SECURITY_INFORMATION, nullptr, 0, &size);
    std::vector<char> rights(size);
    if (size > 0 &&
        ::GetFileSecurityW(model.path_.c_str(), DACL_SECURITY_INFORMATION, rights.data(), size, &size) != 0) {
        ::SetFileSecurityW(path_.c_str(), DACL_SECURITY_INFORMATION, rights.data());
    }
}

inline void File::lock() const noexcept {
    OVERLAPPED place = windows::at(windows::advisory_byte);
    ::LockFileEx(windows::native(handle_), LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, &place);
}

inline void File::unlock() const noexcept {
    OVERLAPPED place = windows::at(windows::advisory_byte);
    ::UnlockFileEx(windows::native(handle_), 0, 1, 0, &place);
}

// The locks on bytes guard against what `protects_open_files` rules out, and LMDB's own last as long as its handle.

inline bool File::lock_shared(std::uint64_t /*byte*/) const {
    return false;
}

inline bool File::is_locked(std::uint64_t /*first*/, std::uint64_t /*count*/) const {
    return false;
}

inline void File::unlock_all() const noexcept {}
inline void File::end_process_lock(std::uint64_t /*byte*/) const {}

inline FolderLock::FolderLock(const std::filesystem::path& folder) : folder_(folder, Open::folder) {}

inline FolderLock::~FolderLock() {
    windows::lower_flag(held_);
}

inline void FolderLock::wait_for_shared() {
    for (;; ::Sleep(10)) {
        if (!windows::is_raised(windows::flag_name(folder_, "exclusive"))) {
            held_ = reinterpret_cast<std::intptr_t>(windows::raise_flag(windows::flag_name(folder_, "shared")));
            if (!windows::is_raised(windows::flag_name(folder_, "exclusive"))) {
                return;
            }
            windows::lower_flag(held_);
        }
    }
}

inline bool FolderLock::try_exclusive() {
    const std::string name = windows::flag_name(folder_, "exclusive");
    held_ = reinterpret_cast<std::intptr_t>(windows::raise_flag(name));
    if (::GetLastError() == ERROR_ALREADY_EXISTS || windows::is_raised(windows::flag_name(folder_, "shared"))) {
        windows::lower_flag(held_);
    }
    return held_ != 0;
}

inline bool is_lock_file_in_use(const std::filesystem::path& path) {
    const HANDLE file = windows::open(path, GENERIC_READ);
    if (file == INVALID_HANDLE_VALUE) {
        return false;
    }
    const bool is_free = ::LockFile(file, 0, 0, 1, 0) != 0 && ::UnlockFile(file, 0, 0, 1, 0) != 0;
    ::CloseHandle(file);
    return !is_free;
}

inline void sync_file(const std::filesystem::path& path) {
    File(path, Open::update).sync();
}

/// Not every file system can, and not every user may. NTFS also logs a new name with the next flush of the file.
inline void sync_folder(const std::filesystem::path& folder) {
    if (const HANDLE handle = windows::open(folder, GENERIC_WRITE); handle != INVALID_HANDLE_VALUE) {
        ::FlushFileBuffers(handle);
        ::CloseHandle(handle);
    }
}

/// It fails while anyone has either file open, as a reader or a virus scanner may for a moment.
inline void replace_file(const std::filesystem::path& from, const std::filesystem::path& to) {
    for (DWORD pause = 1;
         ::MoveFileExW(from.c_str(), to.c_str(), MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH) == 0; pause *= 2) {
        if (pause > 1024 || (::GetLastError() != ERROR_ACCESS_DENIED && ::GetLastError() != ERROR_SHARING_VIOLATION)) {
            windows::fail("replace", to);
        }
        ::Sleep(pause);
    }
}

/// Open files cannot be removed, so a killed process leaves its folders. This removes those first: their files are
/// old, and no one has them open.
inline std::filesystem::path make_scratch_folder() {
    namespace fs = std::filesystem;
    const fs::path parent = fs::temp_directory_path() / "hanabox-scratch";
    fs::create_directories(parent);
    std::error_code stays;
    for (const fs::directory_entry& left : fs::directory_iterator(parent)) {
        if (left.last_write_time(stays) < fs::file_time_type::clock::now() - std::chrono::minutes(10) && !stays) {
            fs::remove_all(left.path(), stays);
        }
    }
    const fs::path folder = parent / concat({random_bits()});
    fs::create_directory(folder);
    return folder;
}

/// The nearest that Windows has: a temporary file, whose pages it writes only when memory runs short.
inline void link_to_memory(const std::filesystem::path& path, std::optional<File>& /*holder*/) {
    File(path, Open::make).close();
    ::SetFileAttributesW(path.c_str(), FILE_ATTRIBUTE_TEMPORARY);
}

/// Unlocking pages that are not locked takes them out of the working set.
inline void drop_mapped_pages(const char* first, const char* last) {
    ::VirtualUnlock(const_cast<char*>(first), static_cast<std::size_t>(last - first));
}

inline void ask_for_huge_pages(char* /*first*/, std::size_t /*size*/) {}

inline bool can_map(std::size_t bytes) {
    void* block = ::VirtualAlloc(nullptr, bytes, MEM_RESERVE, PAGE_NOACCESS);
    return block != nullptr && ::VirtualFree(block, 0, MEM_RELEASE) != 0;
}

inline bool is_lack_of_space(int code) {
    constexpr int over_quota = 1295; // MinGW has no name for it.
    return code == ERROR_DISK_FULL || code == ERROR_HANDLE_DISK_FULL || code == over_quota ||
           code == ERROR_FILE_TOO_LARGE || code == ENOSPC;
}

/// LMDB gives two of the C library's codes among those of Windows.
inline std::string error_text(int code) {
    return (code == ENOMEM || code == EINVAL ? std::generic_category() : std::system_category()).message(code);
}

/// On Windows, every standard library takes these from the system or the processor.
inline std::uint64_t random_bits() {
    std::random_device source;
    return (std::uint64_t{source()} << 32U) | source();
}

inline std::uint64_t process_id() {
    return ::GetCurrentProcessId();
}

inline void around_fork(void (* /*before*/)(), void (* /*in_parent*/)(), void (* /*in_child*/)()) {}
inline void keep_from_children(FileHandle /*handle*/) {}

} // namespace hanabox::detail::platform

#endif
