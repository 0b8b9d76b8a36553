// The tool's commands. Each prints its result on standard output and throws for a problem in its input.
#pragma once

#include "../csv/csv_options.hpp"
#include "../objectbox/import_options.hpp"
#include "../sqlite/sqlite_options.hpp"

#include <hanabox/engine/api/json_options.hpp>
#include <hanabox/engine/api/reports.hpp>

#include <iostream>
#include <string>
#include <vector>

namespace hanabox::tool {

void check_model_file(const std::string& file);
void diff_model_files(const std::string& old_file, const std::string& new_file);
void hash_model_file(const std::string& file);
void print_cpp(const std::string& file, const std::string& name_space);
void merge_model_files(const std::string& base, const std::string& ours, const std::string& theirs);
void repair_model_file(const std::string& file);

void recover_model(const std::string& store);
/// Lets every command build, update and check the indexes of the search headers.
void keep_search_indexes();
void migrate(const std::string& store, const std::string& model_file, bool dry_run);
void print_info(const std::string& store);
void check_store(const std::string& store);
void back_up_store(const std::string& store, const std::string& folder);
void compact_folder(const std::string& store);
void upgrade_store(const std::string& store);
void salvage_store(const std::string& store, const std::string& folder);
void purge_store(const std::string& store);

struct KeyArguments {
    std::optional<std::string> file{};
    std::optional<std::string> new_file{};
    std::optional<std::uint64_t> cache_size{};
};

/// Before a command that opens or makes a store. Without a file, the key is the passphrase in the environment, if any.
void take_store_key(const KeyArguments& given);
/// What the message of a `WrongKey` should go on with.
std::string advice_on_keys();
void encrypt_store(const std::string& store);
void decrypt_store(const std::string& store);
void rekey_store(const std::string& store, const std::optional<std::string>& new_key_file);

struct ExportRequest {
    std::optional<std::string> entity{}; ///< Without it, the whole store, as JSON.
    FileFormat format = FileFormat::json;
    bool retired = false;
    bool byte_order_mark = false;
};

struct ImportRequest {
    std::optional<std::string> entity{}; ///< Without it, the file is a whole store's export.
    std::optional<FileFormat> format{};  ///< Without it, the file's name and start tell.
    ImportOptions options{};
    CsvOptions csv{};
};

void export_store(const std::string& store, const ExportRequest& request);
/// The path `-` is standard input.
void import_file(const std::string& store, const std::string& path, ImportRequest request);
void import_sqlite(const std::string& file, const std::string& store, const SqliteOptions& options);
void export_sqlite(const std::string& store, const std::string& file, std::chrono::minutes utc_offset);
void import_objectbox(const std::string& source, const std::string& model_file, const std::string& store,
                      const ObjectBoxOptions& options);

void list_versions(const std::string& config_file);
void add_version(const std::string& config_file, const std::string& model_file);
void print_version(const std::string& config_file, std::uint64_t number);
/// `command` is use, allow or bar.
void change_version(const std::string& config_file, const std::string& command, std::uint64_t number);
void trim_log(const std::string& config_file);
void move_log(const std::string& config_file);

std::string describe_model_version(const ModelVersion& version);

/// Throws `ModelError` if the file does not exist.
std::string read_model_bytes(const std::string& file);

inline void print_lines(const std::vector<std::string>& lines) {
    for (const std::string& line : lines) {
        std::cout << line << '\n';
    }
}

inline void print_warnings(const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) {
        std::cerr << "warning: " << warning << '\n';
    }
}

} // namespace hanabox::tool
