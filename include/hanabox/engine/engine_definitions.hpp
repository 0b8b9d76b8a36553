#pragma once
// The calls that engine.hpp declares for opening and compacting a store.

#include <hanabox/engine/store_opener.hpp>

namespace hanabox::detail {

HANABOX_ENTRY_POINT std::shared_ptr<Database> open_database(const std::filesystem::path& folder,
                                                            Declarations declarations, const Options& options) {
    return StoreOpener(folder, declarations, options).open();
}

HANABOX_ENTRY_POINT MigrationReport rehearse_open(const std::filesystem::path& folder, const Options& options) {
    return StoreOpener(folder, {}, options).rehearse();
}

HANABOX_ENTRY_POINT void change_model(const std::filesystem::path& folder, const Options& options,
                                      FunctionRef<void(const TransactionContext&)> also) {
    StoreOpener(folder, {}, options).change(also);
}

HANABOX_ENTRY_POINT std::shared_ptr<Database> open_untyped(const std::filesystem::path& folder,
                                                           const UntypedOptions& options) {
    return open_with_stored_model(folder, options);
}

HANABOX_ENTRY_POINT CompactionReport compact_store(const std::filesystem::path& folder, const Progress& progress) {
    return compact_files(folder, progress);
}

} // namespace hanabox::detail
