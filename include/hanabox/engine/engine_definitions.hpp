#pragma once
// The calls that engine.hpp declares for opening and compacting a store.

#include <hanabox/engine/store_opener.hpp>
#include <hanabox/storage/memory_folder.hpp>

// Release 1.0 included these, and programs written against it may rely on that.
#include <deque>
#include <list>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

HANABOX_DETAIL_ENTRY_POINT std::shared_ptr<Database> open_database(const std::filesystem::path& folder,
                                                                   Declarations declarations, const Options& options) {
    const std::shared_ptr<LocalDatabase> database = StoreOpener(folder, declarations, options).open();
    database->start_expiry(options);
    return database;
}

HANABOX_DETAIL_ENTRY_POINT std::shared_ptr<Database> open_in_memory(Declarations declarations, const Options& given) {
    if (given.read_only) {
        fail<UsageError>({"A store in memory starts empty, so it cannot be opened with read_only"});
    }
    Options options = given;
    options.durability = Durability::none;
    if (options.model_file.empty() && options.model_json.empty()) {
        options.model_mode = ModelMode::update;
    }
    const std::shared_ptr<LocalDatabase> database = with_file_errors("make a store in memory", [&] {
        const MemoryFolder folder;
        return StoreOpener(folder.path(), declarations, options).open();
    });
    database->environment().forget_folder();
    database->start_expiry(options);
    return database;
}

HANABOX_DETAIL_ENTRY_POINT MigrationReport rehearse_open(const std::filesystem::path& folder, const Options& options) {
    return StoreOpener(folder, {}, options).rehearse();
}

HANABOX_DETAIL_ENTRY_POINT void change_model(const std::filesystem::path& folder, const Options& options,
                                             FunctionRef<void(const TransactionContext&)> also) {
    StoreOpener(folder, {}, options).change(also);
}

HANABOX_DETAIL_ENTRY_POINT std::shared_ptr<Database> open_untyped(const std::filesystem::path& folder,
                                                                  const UntypedOptions& options) {
    return open_with_stored_model(folder, options);
}

HANABOX_DETAIL_ENTRY_POINT CompactionReport compact_store(const std::filesystem::path& folder, const KeyChange& keys,
                                                          const Progress& progress) {
    return compact_files(folder, keys, progress);
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
