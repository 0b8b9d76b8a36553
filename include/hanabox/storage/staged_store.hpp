#pragma once

#include <hanabox/storage/store_folder.hpp>

namespace hanabox::detail {

class StoreInUse : public StorageError {
public:
    using StorageError::StorageError;
};

/// Where a successor of the data file is made, given its path without links. Links may lead several stores' files into
/// one folder, so the name is the file's own.
[[gnu::cold, gnu::noinline]] inline std::filesystem::path stage_for(const std::filesystem::path& data_file) {
    std::filesystem::path stage = data_file.parent_path() / ".";
    stage += data_file.filename();
    return stage += ".staged";
}

/// Removes what a `StagedStore` has left when its process was killed, as far as this user may. Hold the folder's lock.
[[gnu::cold]] inline void remove_abandoned_stage(const std::filesystem::path& folder) {
    std::error_code stays;
    if (const std::filesystem::path data_file = std::filesystem::weakly_canonical(data_file_in(folder), stays);
        !stays) {
        std::filesystem::remove_all(stage_for(data_file), stays);
    }
}

/// A store that is made in a hidden folder, and takes the place of `folder`'s data file atomically, or not at all.
/// It keeps everyone from opening `folder` meanwhile. What a killed process leaves, the next one removes.
/// Failures throw `std::system_error` or `StorageError`.
class StagedStore {
public:
    enum class Purpose : std::uint8_t { create, replace };

    [[gnu::cold]] StagedStore(const std::filesystem::path& folder, Purpose purpose)
        : folder_(folder), made_folder_(prepare(folder, purpose)), lock_(folder) {
        if (!lock_.try_exclusive() || platform::is_lock_file_in_use(lock_file_in(folder))) {
            fail<StoreInUse>({"The store at ", path_text(folder), " is open, in this program or another. ",
                              "Close it everywhere and try again; a backup is compact too, and can be made now"});
        }
        refuse_existing(folder, purpose);
        target_ = std::filesystem::weakly_canonical(std::filesystem::absolute(data_file_in(folder)));
        stage_ = stage_for(target_);
        std::filesystem::remove_all(stage_);
        std::filesystem::create_directory(stage_);
        std::filesystem::permissions(stage_, std::filesystem::perms::owner_all);
    }
    StagedStore(const StagedStore&) = delete;
    StagedStore& operator=(const StagedStore&) = delete;

    [[gnu::cold]] ~StagedStore() {
        std::error_code stays;
        std::filesystem::remove_all(stage_, stays);
        if (made_folder_) {
            std::filesystem::remove(folder_, stays); // Only if it is still empty.
        }
    }

    [[nodiscard]] const std::filesystem::path& stage() const { return stage_; }

    /// The staged store must be closed.
    [[gnu::cold]] void publish() const {
        const std::filesystem::path file = data_file_in(stage_);
        trim_data_file(file);
        repeat_latest_header(file);
        platform::sync_file(file);
        platform::replace_file(file, target_);
        platform::sync_folder(target_.parent_path());
    }

private:
    static void refuse_existing(const std::filesystem::path& folder, Purpose purpose) {
        if (purpose == Purpose::create && has_data_file(folder)) {
            fail<StorageError>(
                {path_text(folder), " holds a store already, which is left as it is. Choose a new folder"});
        }
    }

    static bool prepare(const std::filesystem::path& folder, Purpose purpose) {
        if (folder.empty()) {
            fail<UsageError>({"The path is empty. Name the store's folder"});
        }
        refuse_existing(folder, purpose);
        const bool is_missing = !std::filesystem::exists(folder);
        if (purpose == Purpose::create) {
            prepare_new_store_folder(folder);
        } else {
            require_data_file(folder);
        }

        return is_missing;
    }

    std::filesystem::path folder_;
    bool made_folder_;
    platform::FolderLock lock_;
    std::filesystem::path target_;
    std::filesystem::path stage_;
};

} // namespace hanabox::detail
