#pragma once
// Work on a store's files as a whole: measuring, backing up and compacting.

#include <hanabox/engine/api/reports.hpp>
#include <hanabox/engine/objects/object_table.hpp>
#include <hanabox/storage/environment_lease.hpp>
#include <hanabox/storage/store_copy.hpp>

namespace hanabox::detail {

inline StoreInfo measure_store(const TransactionContext& context, const platform::File& data_file) {
    Transaction& transaction = context.transaction();
    StoreInfo info;
    std::uint64_t used = (2 * platform::page_size()) + transaction.bytes_in_use(context.schema.meta) +
                         transaction.bytes_in_use(transaction.table_of_tables());
    for (const EntitySchema& entity : context.schema.entities) {
        EntitySize& size =
            info.entities.emplace_back(EntitySize{.name = entity.name,
                                                  .objects = ObjectTable(context, entity).count(),
                                                  .object_bytes = transaction.bytes_in_use(entity.table)});
        for (const Index& index : entity.indexes) {
            size.index_bytes += transaction.bytes_in_use(index.table);
        }
        for (const RelationEnd& relation : entity.relations) {
            size.link_bytes +=
                relation.form == RelationEnd::Form::to_many ? transaction.bytes_in_use(relation.table) : 0;
        }
        used += size.object_bytes + size.index_bytes + size.link_bytes;
    }
    info.sync_bytes =
        (transaction.committed_pages_of("sync/") + transaction.committed_pages_of("server/")) * platform::page_size();
    for (const auto& [uid, table] : context.schema.retired_tables) {
        info.retired_bytes += context.schema.find(uid) == nullptr ? transaction.bytes_in_use(table) : 0;
    }
    info.file_bytes = with_file_errors("measure the store", [&] { return data_file.size(); });
    info.free_bytes = info.file_bytes - std::min(info.file_bytes, used + info.retired_bytes + info.sync_bytes);
    return info;
}

inline void back_up(Environment& source, const std::filesystem::path& folder, const Progress& progress) {
    with_file_errors("write the backup to " + folder.native(), [&] {
        const StagedStore staged(folder, StagedStore::Purpose::create);
        StoreCopy(source, progress).write_to(staged);
        staged.publish();
    });
}

/// Reads the pages that LMDB is about to trust, so that damage gives an error and cannot end the process.
inline void check_pages_of(Environment& environment) {
    const TransactionScope reader(environment, Access::read);
    reader.transaction().checking_snapshot(
        [&] { with_file_errors("check the store", [&] { check_all_pages(environment.data_file()); }); });
}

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
            StoreCopy(*source, progress).write_to(staged);
        }
        report.bytes_after = std::filesystem::file_size(staged.stage() / data_file_name);
        staged.publish();
        return report;
    });
}

} // namespace hanabox::detail
