// LMDB's values and result codes in the library's terms.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>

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

/// What LMDB keeps at the start of a page: its number, from 1.0 on that of its commit, and 8 bytes more.
inline constexpr std::size_t page_header_size =
    ((MDB_VERSION_FULL >= MDB_VERINT(0, 9, 90) ? 2 : 1) * sizeof(std::size_t)) + 8;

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
        const std::uint64_t left = __builtin_bswap64(load<std::uint64_t>(x.data()));
        const std::uint64_t right = __builtin_bswap64(load<std::uint64_t>(y.data()));
        if (left != right) {
            return left < right ? -1 : 1;
        }
    }
    return x.compare(y);
}

inline std::uint64_t page_size_of(MDB_env* environment) {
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

inline bool is_lack_of_space(int code) {
    return code == ENOSPC || code == EDQUOT || code == EFBIG;
}

[[noreturn, gnu::noinline, gnu::cold]] inline void fail_lmdb(int code, std::string_view action) {
    if (is_lack_of_space(code)) {
        fail<StoreFull>({"Cannot ", action, ": ", mdb_strerror(code), ". Free some disk space and try again"});
    }
    switch (code) {
    case MDB_MAP_FULL:
        fail<StoreFull>({"Cannot ", action, ": the transaction outgrew the address space that this process can give ",
                         "the store. Write less in one transaction, raise the limit (ulimit -v), or end any long ",
                         "read transaction in this process, since the store's map cannot grow meanwhile"});
    case MDB_MAP_RESIZED:
        fail<StorageError>({"Cannot ", action,
                            ": another process has grown the store past this one's map, which cannot ",
                            "follow while a long transaction is open here. End that transaction, and try again"});
    case EIO: // LMDB gives this for a write that came out short, too.
        fail<StorageError>({"Cannot ", action, ": ", mdb_strerror(code), ". The disk may be full or failing"});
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
    case MDB_CORRUPTED:
    case MDB_PAGE_NOTFOUND: fail_damaged(mdb_strerror(code));
    default: fail<StorageError>({"Cannot ", action, ": ", mdb_strerror(code)});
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
    return (info.me_last_pgno + 1) * page_size_of(environment);
}

using LmdbReader = std::unique_ptr<MDB_txn, void (*)(MDB_txn*)>;

inline LmdbReader begin_reading(MDB_env* environment) {
    MDB_txn* reader = nullptr;
    check_lmdb(mdb_txn_begin(environment, nullptr, MDB_RDONLY, &reader), "read the store");
    return {reader, mdb_txn_abort};
}

using LmdbEnvironment = std::unique_ptr<MDB_env, void (*)(MDB_env*)>;

} // namespace hanabox::detail
