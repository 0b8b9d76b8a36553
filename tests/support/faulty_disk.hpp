// Stands between this program, LMDB included, and the system calls that write and flush files.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

/// Watches the files under a folder while it lives. There is at most one, and only its thread may write them.
class FaultyDisk {
public:
    enum class Fault : std::uint8_t {
        none,
        error,      ///< That one call fails with EIO.
        full,       ///< It and all later ones fail with ENOSPC.
        short_write ///< It writes half of its bytes, or fails if it is no write.
    };

    /// What reached a `data.mdb`. Files are told apart by their inode.
    struct Event {
        enum class Kind : std::uint8_t { write, durable_write, flush, rename, flush_folder };
        Kind kind = Kind::write;
        std::uint64_t file = 0;
        std::uint64_t offset = 0;
        std::string bytes{};
    };

    /// Calls are counted from 0.
    explicit FaultyDisk(const std::filesystem::path& watched, Fault planned = Fault::none, unsigned at_call = 0);
    FaultyDisk(const FaultyDisk&) = delete;
    FaultyDisk& operator=(const FaultyDisk&) = delete;
    ~FaultyDisk();

    [[nodiscard]] bool has_struck() const { return calls > faulty_call; }

    std::string folder;
    Fault fault;
    unsigned faulty_call;
    unsigned calls = 0;
    std::vector<Event> events;
    std::vector<int> held_files; ///< Kept open, so that no inode is used twice.
};

std::uint64_t inode_of(const std::filesystem::path& file);
