#pragma once

#include <hanabox/core/path_text.hpp>
#include <hanabox/engine/local_database.hpp>

namespace hanabox::detail {

/// The right to be a store's one client, among all programs.
class SyncLock {
public:
    /// Throws `UsageError` if another has it.
    explicit SyncLock(LocalDatabase& database) : environment_(database.environment()) {
        if (!with_file_errors("start to sync", [&] { return try_to_lock(database.path()); })) {
            fail<UsageError>({"The store at ", path_text(database.path()), " has a SyncClient already, in this ",
                              "program or another. One is enough: it sends what all of them write"});
        }
    }
    SyncLock(const SyncLock&) = delete;
    SyncLock& operator=(const SyncLock&) = delete;

    ~SyncLock() {
        if (!folder_) {
            environment_.has_sync_client() = false;
        }
    }

private:
    bool try_to_lock(const std::filesystem::path& store) {
        if (environment_.is_in_memory()) {
            return !environment_.has_sync_client().exchange(true);
        }
        std::filesystem::create_directory(store / ".sync");
        return folder_.emplace(store / ".sync").try_exclusive();
    }

    Environment& environment_;
    std::optional<platform::FolderLock> folder_;
};

} // namespace hanabox::detail
