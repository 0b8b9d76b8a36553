#pragma once

#include <hanabox/engine/maintenance/store_copy.hpp>

#include <filesystem>

namespace hanabox::detail {

/// Makes `folder` a store with one snapshot of `source`, atomically. It keeps the format, so release 1.0 opens the
/// backup of a store that it opens, and it keeps the key.
inline void back_up(Environment& source, const std::filesystem::path& folder, const Progress& progress) {
    with_file_errors("write the backup to " + path_text(folder), [&] {
        const StagedStore staged(folder, StagedStore::Purpose::create);
        StoreCopy(source, StoreCopy::OldFormat::keep, source.data_key().get(), progress).write_to(staged);
        staged.publish();
    });
}

} // namespace hanabox::detail
