// What a path must be before LMDB, which writes as it opens, is let near it.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/storage/lmdb/lmdb.hpp>
#include <hanabox/storage/page_checks.hpp>
#include <hanabox/storage/platform.hpp>

#include <filesystem>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr const char* data_file_name = "data.mdb";
inline constexpr const char* lock_file_name = "lock.mdb";
inline constexpr const char* high_water_file_name = "spent-ids";

/// The table that every store has, and by which it is told from other LMDB databases.
inline constexpr const char* meta_table_name = "hanabox";

/// No object can be read without the format, the catalog and the layouts. So that table has a second copy of each under
/// this, for a salvage.
inline constexpr std::string_view spare_key_prefix = "spare/";

[[noreturn]] inline void fail_not_a_store(const std::filesystem::path& folder, std::string_view reason) {
    fail<StorageError>({folder.native(), " is not a hanabox store: ", reason, ". Choose another path"});
}

[[noreturn]] inline void fail_foreign_database(const std::filesystem::path& folder) {
    fail_not_a_store(folder, "it is another program's LMDB database");
}

/// Runs `work`, and gives a failure of the file system as one of the library's errors.
template <class Work>
[[gnu::cold]] auto with_file_errors(std::string_view action, Work work) {
    try {
        return work();
    } catch (const std::system_error& error) {
        if (is_lack_of_space(error.code().value())) {
            fail_lmdb(error.code().value(), action);
        }
        fail<StorageError>({"Cannot ", action, ": ", error.what()});
    }
}

inline bool has_data_file(const std::filesystem::path& folder) {
    return platform::identify(folder / data_file_name).has_value();
}

inline void require_data_file(const std::filesystem::path& folder) {
    if (!has_data_file(folder)) {
        fail_not_a_store(folder, std::filesystem::exists(folder) ? concat({"it has no ", data_file_name})
                                                                 : "it does not exist");
    }
}

/// Makes the folder for a new store. One that exists may hold model files and hidden files, but nothing else.
[[gnu::cold]] inline void prepare_new_store_folder(const std::filesystem::path& folder) {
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
        const bool ours = name == data_file_name || name == lock_file_name || name == high_water_file_name;
        if (!ours && !name.starts_with('.') && name.find(".json") == std::string::npos && name != "lost+found") {
            fail_not_a_store(folder, concat({"it has no ", data_file_name, " and holds ", in_quotes(name)}));
        }
    }
}

inline void check_lmdb_opened(int code, const std::filesystem::path& folder) {
    if (code == MDB_INVALID || code == MDB_VERSION_MISMATCH) {
        fail_not_a_store(folder, concat({"its ", data_file_name, " is not an LMDB file"}));
    }
    check_lmdb(code, "open the store at " + folder.native());
}

/// For a data file that no one else writes. No lock file is made. LMDB raises the map's size to the size in use.
[[gnu::cold]] inline LmdbEnvironment open_unlocked(const std::filesystem::path& data_file, unsigned flags,
                                                   std::uint64_t map_size, unsigned tables) {
    MDB_env* handle = nullptr;
    check_lmdb(mdb_env_create(&handle), "open the store");
    LmdbEnvironment environment(handle, mdb_env_close);
    mdb_env_set_maxdbs(handle, tables);
    mdb_env_set_mapsize(handle, map_size);
    check_lmdb_opened(mdb_env_open(handle, data_file.c_str(), flags | MDB_NOLOCK | MDB_NOSUBDIR, 0666),
                      data_file.parent_path());
    return environment;
}

/// Refuses a data file that is not ours, without making the lock file that a normal open would leave behind.
[[gnu::cold]] inline void check_unlocked_data_file(const std::filesystem::path& folder) {
    if (std::filesystem::file_size(folder / data_file_name) == 0) {
        return;
    }
    try {
        const platform::File data_file(folder / data_file_name, O_RDONLY);
        refuse_truncated_file(data_file);
        check_main_pages(data_file);
    } catch (const StorageError&) {
        if (!std::filesystem::exists(folder / lock_file_name)) {
            throw;
        }
        return; // Another process has opened the store meanwhile, and may have reused those pages.
    }
    const LmdbEnvironment environment = open_unlocked(folder / data_file_name, MDB_RDONLY, 1, 1);
    MDB_env* handle = environment.get();
    const LmdbReader reader = begin_reading(handle);
    MDB_stat root{};
    mdb_env_stat(handle, &root);
    Table meta = 0;
    if (root.ms_entries > 0 && mdb_dbi_open(reader.get(), meta_table_name, 0, &meta) != MDB_SUCCESS) {
        fail_foreign_database(folder);
    }
}

} // namespace hanabox::detail
