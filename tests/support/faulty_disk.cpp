#include "support/faulty_disk.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <span>

namespace {

using Kind = FaultyDisk::Event::Kind;

thread_local FaultyDisk* watching_disk = nullptr;

std::string watched_path(int descriptor) {
    std::error_code unnamed;
    const std::string path =
        watching_disk == nullptr
            ? ""
            : std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor), unnamed).native();
    return watching_disk != nullptr && path.starts_with(watching_disk->folder) ? path : "";
}

/// Counts a call, and sets `errno` if it is to go wrong.
bool strikes() {
    FaultyDisk& disk = *watching_disk;
    const unsigned call = disk.calls++;
    errno = disk.fault == FaultyDisk::Fault::full ? ENOSPC : EIO;
    return disk.fault == FaultyDisk::Fault::full ? call >= disk.faulty_call
                                                 : disk.fault != FaultyDisk::Fault::none && call == disk.faulty_call;
}

/// A negative offset is the file's own position.
ssize_t write_through(int descriptor, std::string_view bytes, off_t offset) {
    const std::string path = watched_path(descriptor);
    if (!path.empty() && strikes()) {
        if (watching_disk->fault != FaultyDisk::Fault::short_write) {
            return -1;
        }
        bytes = bytes.substr(0, bytes.size() / 2);
    }
    if (path.ends_with("/data.mdb")) {
        watching_disk->held_files.push_back(dup(descriptor));
        watching_disk->events.push_back(
            {.kind = (fcntl(descriptor, F_GETFL) & O_DSYNC) != 0 ? Kind::durable_write : Kind::write,
             .file = inode_of(path),
             .offset = static_cast<std::uint64_t>(offset < 0 ? lseek(descriptor, 0, SEEK_CUR) : offset),
             .bytes = std::string(bytes)});
    }
    const iovec whole{.iov_base = const_cast<char*>(bytes.data()), .iov_len = bytes.size()};
    return offset < 0 ? syscall(SYS_writev, descriptor, &whole, 1) : pwritev(descriptor, &whole, 1, offset);
}

/// What a flush of a watched file promises is worked out from the events, so it need not wait for the real disk.
int flush_through(int descriptor, long call) {
    const std::string path = watched_path(descriptor);
    if (path.empty()) {
        return static_cast<int>(syscall(call, descriptor));
    }
    if (strikes()) {
        return -1;
    }
    watching_disk->events.push_back(
        {.kind = std::filesystem::is_directory(path) ? Kind::flush_folder : Kind::flush, .file = inode_of(path)});
    return 0;
}

} // namespace

FaultyDisk::FaultyDisk(const std::filesystem::path& watched, Fault planned, unsigned at_call)
    : folder(std::filesystem::canonical(watched)), fault(planned), faulty_call(at_call) {
    watching_disk = this;
}

FaultyDisk::~FaultyDisk() {
    watching_disk = nullptr;
    std::ranges::for_each(held_files, close);
}

std::uint64_t inode_of(const std::filesystem::path& file) {
    struct stat status{};
    stat(file.c_str(), &status);
    return status.st_ino;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved ones.

extern "C" ssize_t write(int descriptor, const void* bytes, size_t size) {
    return write_through(descriptor, {static_cast<const char*>(bytes), size}, -1);
}

extern "C" ssize_t pwrite(int descriptor, const void* bytes, size_t size, off_t offset) {
    return write_through(descriptor, {static_cast<const char*>(bytes), size}, offset);
}

extern "C" ssize_t writev(int descriptor, const iovec* parts, int count) {
    if (watching_disk == nullptr) {
        return syscall(SYS_writev, descriptor, parts, count);
    }
    std::string bytes;
    for (const iovec& part : std::span(parts, static_cast<std::size_t>(count))) {
        bytes.append(static_cast<const char*>(part.iov_base), part.iov_len);
    }
    return write_through(descriptor, bytes, -1);
}

extern "C" int fsync(int descriptor) {
    return flush_through(descriptor, SYS_fsync);
}

extern "C" int fdatasync(int descriptor) {
    return flush_through(descriptor, SYS_fdatasync);
}

extern "C" int rename(const char* from, const char* to) noexcept {
    if (watching_disk != nullptr && strikes()) {
        return -1;
    }
    if (watching_disk != nullptr && std::string_view(to).ends_with("/data.mdb")) {
        watching_disk->events.push_back({.kind = Kind::rename, .file = inode_of(from)});
    }
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
