#pragma once

#include <hanabox/storage/store_copy.hpp>

#include <filesystem>

namespace hanabox::detail {

/// Makes `folder` a store with one snapshot of `source`, atomically.
inline void back_up(Environment& source, const std::filesystem::path& folder, const Progress& progress) {
    with_file_errors("write the backup to " + folder.native(), [&] {
        const StagedStore staged(folder, StagedStore::Purpose::create);
        StoreCopy(source, progress).write_to(staged);
        staged.publish();
    });
}

} // namespace hanabox::detail
