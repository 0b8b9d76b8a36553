// LMDB's values and result codes in the library's terms.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/platform/platform.hpp>

#include <lmdb.h>

#include <cerrno>
#include <memory>
#include <string_view>

namespace hanabox::detail {

/// An ordered map of byte strings in the store. The handle is valid until the environment closes.
using Table = MDB_dbi;

/// Each entity, index and many-to-many relation takes one table.
inline constexpr unsigned max_tables = 4096;

/// Over all the processes that share a store. A thread keeps its slot between reads, until its process runs short.
inline constexpr unsigned max_readers = 1024;

/// The most that any LMDB keeps at the start of a page. Values that are cut to fill pages leave room for that, so they
/// still fit after a file has been converted. The size of an encrypted store's nodes, and so their format, rests on it.
inline constexpr std::size_t page_header_size = 24;

/// Of a key in the list of tables, which in LMDB 1.0 ends with a zero byte.
inline std::string_view table_name_in(std::string_view key) {
    return key.substr(0, key.find('\0'));
}

inline MDB_val to_lmdb(std::string_view bytes) {
    return {.mv_size = bytes.size(), .mv_data = const_cast<char*>(bytes.data())};
}

inline std::string_view from_lmdb(const MDB_val& value) {
    return {static_cast<const char*>(value.mv_data), value.mv_size};
}

/// LMDB's own order, which is that of the bytes. The first eight settle most comparisons without a call.
inline int compare_keys(const MDB_val* a, const MDB_val* b) {
    const std::string_view x = from_lmdb(*a);
    const std::string_view y = from_lmdb(*b);
    if (x.size() >= sizeof(std::uint64_t) && y.size() >= sizeof(std::uint64_t)) {
        const std::uint64_t left = swap_bytes(load<std::uint64_t>(x.data()));
        const std::uint64_t right = swap_bytes(load<std::uint64_t>(y.data()));
        if (left != right) {
            return left < right ? -1 : 1;
        }
    }
    return x.compare(y);
}

inline std::size_t page_size_of(MDB_env* environment) {
    MDB_stat root;
    mdb_env_stat(environment, &root);
    return root.ms_psize;
}

/// The number of the latest commit that the data file's header names.
inline std::uint64_t last_commit_in(MDB_env* environment) {
    MDB_envinfo info;
    mdb_env_info(environment, &info);
    return info.me_last_txnid;
}

[[noreturn]] inline void fail_overwritten() {
    fail<StorageError>({"The store's data.mdb or lock.mdb was overwritten while the store was open. ",
                        "Close the store everywhere, and open it again"});
}

/// For a reader that is not in the lock file. LMDB spares a snapshot's pages only until the second commit after it.
inline void require_not_overtaken(MDB_txn* reader) {
    if (last_commit_in(mdb_txn_env(reader)) > mdb_txn_id(reader) + 1) {
        fail<StorageError>(
            {"Cannot finish reading: another process has changed the store meanwhile, and a user who may ",
             "not write its lock.mdb cannot keep a snapshot. Try again, read a backup, or give this ",
             "user write access to lock.mdb"});
    }
}

[[noreturn, gnu::noinline, gnu::cold]] inline void fail_lmdb(int code, std::string_view action) {
    constexpr int short_write = -30772; // Of LMDB 1.0. Before, it gave EIO for that.
    // On Windows, LMDB's text for a code of the system's lies in a buffer that is gone.
    const std::string reason = code > 0 ? platform::error_text(code) : mdb_strerror(code);
    if (platform::is_lack_of_space(code)) {
        fail<StoreFull>({"Cannot ", action, ": ", reason, ". Free some disk space and try again"});
    }
    switch (code == EIO && !platform::is_windows ? short_write : code) {
    case MDB_MAP_FULL:
        fail<StoreFull>({"Cannot ", action, ": the transaction outgrew the address space that this process can give ",
                         "the store. Write less in one transaction, raise the limit (ulimit -v), or end any long ",
                         "read transaction in this process, since the store's map cannot grow meanwhile"});
    case MDB_MAP_RESIZED:
        fail<StorageError>({"Cannot ", action,
                            ": another process has grown the store past this one's map, which cannot ",
                            "follow while a long transaction is open here. End that transaction, and try again"});
    case short_write: fail<StorageError>({"Cannot ", action, ": ", reason, ". The disk may be full or failing"});
    case MDB_PANIC:
        fail<StorageError>({"Cannot ", action, ": the disk failed at the end of an earlier commit. ",
                            "Close the store everywhere in this program, and open it again"});
    case MDB_READERS_FULL:
        fail<StorageError>(
            {"Cannot ", action, ": ", max_readers,
             " threads are reading the store already, which is the limit. Try again when some are done"});
    case MDB_DBS_FULL:
        fail<StorageError>(
            {"Cannot ", action, ": a store holds at most ", max_tables - 1,
             " entities, indexes and relations together, counting retired ones and both sides of a schema change"});
    case MDB_PAGE_FULL:
        fail<StorageError>({"Cannot ", action, ": LMDB before 0.9.30 fails to split some pages of more than 4 KiB. ",
                            "Compact the store, which gives it smaller ones"});
    case MDB_CORRUPTED:
    case MDB_PAGE_NOTFOUND: fail_damaged(reason);
    default: fail<StorageError>({"Cannot ", action, ": ", reason});
    }
}

inline void check_lmdb(int code, std::string_view action) {
    if (code != MDB_SUCCESS) [[unlikely]] {
        fail_lmdb(code, action);
    }
}

/// Like `check_lmdb`, but a missing key is an answer.
inline bool found_in_lmdb(int code, std::string_view action) {
    if (code == MDB_NOTFOUND) {
        return false;
    }
    check_lmdb(code, action);
    return true;
}

/// The bytes up to the last page that the latest commit knows.
inline std::uint64_t claimed_size(MDB_env* environment) {
    MDB_envinfo info;
    mdb_env_info(environment, &info);
    return (std::uint64_t{info.me_last_pgno} + 1) * page_size_of(environment);
}

using LmdbReader = std::unique_ptr<MDB_txn, void (*)(MDB_txn*)>;

inline LmdbReader begin_reading(MDB_env* environment) {
    MDB_txn* reader = nullptr;
    check_lmdb(mdb_txn_begin(environment, nullptr, MDB_RDONLY, &reader), "read the store");
    return {reader, mdb_txn_abort};
}

using LmdbEnvironment = std::unique_ptr<MDB_env, void (*)(MDB_env*)>;

} // namespace hanabox::detail
