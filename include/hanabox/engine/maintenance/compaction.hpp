#pragma once

#include <hanabox/engine/api/reports.hpp>
#include <hanabox/engine/api/untyped_options.hpp>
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

/// Gives the store's folder the spent IDs under the key of the staged store, so that no plain ones outlive the plain
/// store. A kill before that is published loses them, which is safe, since no program has the store open.
[[gnu::cold]] inline void reseal_spent_ids(Environment& source, const StagedStore& staged, const DataKey* key) {
    if (const std::filesystem::path file = staged.stage() / high_water_file_name;
        source.high_water().copy_to(file, key)) {
        platform::replace_file(file, source.folder() / high_water_file_name);
    }
}

/// Rewrites a store that no one has open, without its free space.
inline CompactionReport compact_files(const std::filesystem::path& folder, const KeyChange& keys,
                                      const Progress& progress) {
    return with_file_errors("compact the store at " + path_text(folder), [&] {
        if (format_to_convert(folder)) {
            FileConverter::run(folder);
        }
        const StagedStore staged(folder, StagedStore::Purpose::replace);
        CompactionReport report{.bytes_before = std::filesystem::file_size(data_file_in(folder))};
        {
            // No lease exists, or can be taken. LMDB's lock file is set up anew by the next to open it.
            const std::unique_ptr<Environment, void (*)(Environment*)> source(new Environment(folder, true),
                                                                              [](Environment* opened) {
                                                                                  opened->close();
                                                                                  delete opened;
                                                                              });
            check_pages_of(*source);
            if (const KeySource* now = source_of(keys.now)) {
                now->unlock(*source, 0, false);
            }
            MetaTable::require(SchemaTransaction(*source, Access::read).transaction(), folder);
            std::shared_ptr<const DataKey> key = source->data_key();
            if (keys.next) {
                key = source_of(*keys.next) != nullptr ? source_of(*keys.next)->new_data_key() : nullptr;
            }
            StoreCopy(*source, StoreCopy::OldFormat::upgrade, key.get(), progress).write_to(staged);
            if (keys.next) {
                reseal_spent_ids(*source, staged, key.get());
            }
        }
        report.bytes_after = content_size({data_file_in(staged.stage()), platform::Open::read});
        staged.publish();
        return report;
    });
}

} // namespace hanabox::detail
