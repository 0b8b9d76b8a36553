// What a path must be before LMDB, which writes as it opens, is let near it.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/data_file.hpp>
#include <hanabox/storage/lmdb/lmdb.hpp>
#include <hanabox/storage/page_checks.hpp>

#include <filesystem>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr const char* data_file_name = "data.mdb";
inline constexpr const char* lock_file_name = "lock.mdb";
inline constexpr const char* high_water_file_name = "spent-ids";

[[gnu::cold, gnu::noinline]] inline std::filesystem::path data_file_in(const std::filesystem::path& folder) {
    return folder / data_file_name;
}

[[gnu::cold, gnu::noinline]] inline std::filesystem::path lock_file_in(const std::filesystem::path& folder) {
    return folder / lock_file_name;
}

/// The table that every store has, and by which it is told from other LMDB databases.
inline constexpr const char* meta_table_name = "hanabox";

/// No object can be read without the format, the catalog and the layouts. So that table has a second copy of each under
/// this, for a salvage.
inline constexpr std::string_view spare_key_prefix = "spare/";

[[noreturn]] inline void fail_not_a_store(const std::filesystem::path& folder, std::string_view reason) {
    fail<StorageError>({path_text(folder), " is not a hanabox store: ", reason, ". Choose another path"});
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
        if (platform::is_lack_of_space(error.code().value())) {
            fail_lmdb(error.code().value(), action);
        }
        fail<StorageError>({"Cannot ", action, ": ", error.what()});
    }
}

inline bool has_data_file(const std::filesystem::path& folder) {
    return platform::identify(data_file_in(folder)).has_value();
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
        const std::string name = path_text(entry.path().filename());
        const bool ours = name == data_file_name || name == lock_file_name || name == high_water_file_name;
        if (!ours && !name.starts_with('.') && name.find(".json") == std::string::npos && name != "lost+found") {
            fail_not_a_store(folder, concat({"it has no ", data_file_name, " and holds ", in_quotes(name)}));
        }
    }
}

[[noreturn]] inline void fail_not_lmdb(const std::filesystem::path& folder) {
    fail_not_a_store(folder, "its data.mdb is not an LMDB file");
}

/// LMDB holds a transaction's pages in memory, so a copy commits whenever it has written so much.
inline constexpr std::uint64_t bytes_per_commit = 32U << 20U;

/// Makes a data file that no one else opens, for tables that take about so many bytes. It is not flushed.
[[gnu::cold]] inline LmdbEnvironment create_unlocked(const std::filesystem::path& data_file, std::uint64_t bytes,
                                                     std::size_t tables, std::size_t page_size = new_page_size,
                                                     std::uint64_t commit = 0) {
    constexpr std::uint64_t bytes_per_table = 128U << 10U;
    const platform::File file(data_file, platform::Open::truncate);
    write_blank_header(file, page_size, commit);
    std::ignore = file.make_sparse();
    const std::uint64_t wanted = (3 * bytes) + (tables * bytes_per_table) + (2 * bytes_per_commit);
    const std::uint64_t space = platform::free_address_space(wanted + (4 * bytes_per_commit));
    MDB_env* handle = nullptr;
    check_lmdb(mdb_env_create(&handle), "write the copy");
    LmdbEnvironment environment(handle, mdb_env_close);
    mdb_env_set_maxdbs(handle, static_cast<unsigned>(tables + 1));
    mdb_env_set_mapsize(handle, map_size_for(std::min(wanted, space - std::min(space / 2, 4 * bytes_per_commit))));
    check_lmdb(mdb_env_open(handle, path_text(data_file).c_str(), MDB_NOSYNC | MDB_NOLOCK | MDB_NOSUBDIR, 0666),
               "write the copy");
    return environment;
}

/// Refuses a data file that is cut short, or is not a store's. No one else may write it meanwhile.
[[gnu::cold]] inline void require_own_database(const platform::File& data_file, const std::filesystem::path& folder) {
    PageFile file(data_file);
    if (!file.is_known() || data_file.size() < file.page_size() + LmdbFormat::most_header_bytes) {
        fail_not_lmdb(folder);
    }
    refuse_truncated_file(data_file);
    const PageFile::Tree tables = file.main_tree();
    bool is_ours = tables.entries == 0;
    if (tables.flags == 0) {
        file.walk(tables, [&is_ours](const PageFile::Entry& entry) {
            is_ours = is_ours || (entry.is_table && table_name_in(entry.key) == meta_table_name);
        });
    }
    if (!is_ours) {
        fail_foreign_database(folder);
    }
}

/// The same before the lock file is made, which a normal open would leave behind.
[[gnu::cold]] inline void check_unlocked_data_file(const std::filesystem::path& folder) {
    try {
        if (const platform::File data_file(data_file_in(folder), platform::Open::read); data_file.size() != 0) {
            require_own_database(data_file, folder);
        }
    } catch (const StorageError&) {
        if (!std::filesystem::exists(lock_file_in(folder))) {
            throw; // Else another process has opened the store meanwhile, and may have reused those pages.
        }
    }
}

} // namespace hanabox::detail
