// What a path must be before LMDB, which writes as it opens, is let near it.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/storage/lmdb.hpp>
#include <hanabox/storage/platform.hpp>
#include <hanabox/storage/truncation.hpp>

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr const char* data_file_name = "data.mdb";
inline constexpr const char* lock_file_name = "lock.mdb";
inline constexpr const char* spent_ids_file_name = "spent-ids";

/// The table that every store has, and by which it is told from other LMDB databases.
inline constexpr const char* meta_table_name = "hanabox";

[[noreturn]] inline void fail_not_a_store(const std::filesystem::path& folder, std::string_view reason) {
    fail<StorageError>({folder.native(), " is not a hanabox store: ", reason, ". Choose another path"});
}

[[noreturn]] inline void fail_foreign_database(const std::filesystem::path& folder) {
    fail_not_a_store(folder, "it is another program's LMDB database");
}

inline bool has_data_file(const std::filesystem::path& folder) {
    return platform::identify(folder / data_file_name).has_value();
}

/// Makes the folder for a new store. One that exists may hold model files and hidden files, but nothing else.
inline void prepare_new_store_folder(const std::filesystem::path& folder) {
    if (!std::filesystem::exists(folder)) {
        std::filesystem::create_directories(folder);
        platform::sync_folder(folder / "..");
        return;
    }
    if (!std::filesystem::is_directory(folder)) {
        fail_not_a_store(folder, "it is a file, and a store is a folder");
    }
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
        const std::string name = entry.path().filename();
        const bool ours = name == data_file_name || name == lock_file_name || name == spent_ids_file_name;
        if (!ours && !name.starts_with('.') && name.find(".json") == std::string::npos && name != "lost+found") {
            fail_not_a_store(folder, concat({"it has no ", data_file_name, " and holds ", in_quotes(name)}));
        }
    }
}

/// The bytes up to the last page that the latest commit knows.
inline std::uint64_t claimed_size(MDB_env* environment) {
    MDB_envinfo info;
    mdb_env_info(environment, &info);
    return (info.me_last_pgno + 1) * page_size_of(environment);
}

inline void check_lmdb_opened(int code, const std::filesystem::path& folder) {
    if (code == MDB_INVALID || code == MDB_VERSION_MISMATCH) {
        fail_not_a_store(folder, concat({"its ", data_file_name, " is not an LMDB file"}));
    }
    check_lmdb(code, "open the store at " + folder.native());
}

using LmdbReader = std::unique_ptr<MDB_txn, void (*)(MDB_txn*)>;

inline LmdbReader begin_reading(MDB_env* environment) {
    MDB_txn* reader = nullptr;
    check_lmdb(mdb_txn_begin(environment, nullptr, MDB_RDONLY, &reader), "read the store");
    return {reader, mdb_txn_abort};
}

inline void refuse_truncated_file(MDB_env* environment, const std::filesystem::path& folder) {
    const std::filesystem::path file = folder / data_file_name;
    if (const std::uint64_t claimed = claimed_size(environment); std::filesystem::file_size(file) < claimed) {
        const LmdbReader reader = begin_reading(environment);
        if (TruncationCheck(file, page_size_of(environment)).run()) {
            fail_damaged(concat(
                {file.native(), " is cut short, to ", std::filesystem::file_size(file), " of ", claimed, " bytes"}));
        }
    }
}

/// Refuses a data file that is not ours, without making the lock file that a normal open would leave behind.
inline void check_unlocked_data_file(const std::filesystem::path& folder) {
    if (std::filesystem::file_size(folder / data_file_name) == 0) {
        return;
    }
    MDB_env* handle = nullptr;
    check_lmdb(mdb_env_create(&handle), "open the store");
    const std::unique_ptr<MDB_env, void (*)(MDB_env*)> environment(handle, mdb_env_close);
    mdb_env_set_maxdbs(handle, 1);
    mdb_env_set_mapsize(handle, 1); // LMDB raises this to the size in use.
    check_lmdb_opened(mdb_env_open(handle, folder.c_str(), MDB_RDONLY | MDB_NOLOCK, 0), folder);
    refuse_truncated_file(handle, folder);
    const LmdbReader reader = begin_reading(handle);
    MDB_stat root{};
    mdb_env_stat(handle, &root);
    Table meta = 0;
    if (root.ms_entries > 0 && mdb_dbi_open(reader.get(), meta_table_name, 0, &meta) != MDB_SUCCESS) {
        fail_foreign_database(folder);
    }
}

} // namespace hanabox::detail
