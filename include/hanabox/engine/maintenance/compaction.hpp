#pragma once

#include <hanabox/engine/api/reports.hpp>
#include <hanabox/engine/catalog/meta_table.hpp>
#include <hanabox/engine/maintenance/store_copy.hpp>
#include <hanabox/storage/environment_lease.hpp>

namespace hanabox::detail {

/// Reads the pages that LMDB is about to trust, so that damage gives an error and cannot end the process.
inline void check_pages_of(Environment& environment) {
    const TransactionScope reader(environment, Access::read);
    reader.transaction().checking_snapshot(
        [&] { with_file_errors("check the store", [&] { check_all_pages(environment.data_file()); }); });
}

/// Rewrites a store that no one has open, without its free space.
inline CompactionReport compact_files(const std::filesystem::path& folder, const Progress& progress) {
    return with_file_errors("compact the store at " + folder.native(), [&] {
        const StagedStore staged(folder, StagedStore::Purpose::replace);
        CompactionReport report{.bytes_before = std::filesystem::file_size(folder / data_file_name)};
        {
            // No lease exists, or can be taken. LMDB's lock file is set up anew by the next to open it.
            const std::unique_ptr<Environment, void (*)(Environment*)> source(new Environment(folder, true),
                                                                              [](Environment* opened) {
                                                                                  opened->close();
                                                                                  delete opened;
                                                                              });
            check_pages_of(*source);
            MetaTable::require(SchemaTransaction(*source, Access::read).transaction(), folder);
            StoreCopy(*source, StoreCopy::OldFormat::upgrade, progress).write_to(staged);
        }
        report.bytes_after = std::filesystem::file_size(staged.stage() / data_file_name);
        staged.publish();
        return report;
    });
}

} // namespace hanabox::detail
