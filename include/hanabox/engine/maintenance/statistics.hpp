#pragma once

#include <hanabox/engine/api/reports.hpp>
#include <hanabox/engine/objects/object_table.hpp>
#include <hanabox/storage/data_file.hpp>

#include <algorithm>
#include <cstdint>

namespace hanabox::detail {

/// Reads no object.
[[gnu::cold]] inline StoreInfo measure_store(const TransactionContext& context, const platform::File& data_file) {
    Transaction& transaction = context.transaction();
    StoreInfo info;
    info.entities = std::vector<EntitySize>(context.schema.entities.size());
    std::uint64_t used = (2 * transaction.page_size()) + transaction.bytes_in_use(context.schema.meta) +
                         transaction.bytes_in_use(transaction.table_of_tables());
    for (const EntitySchema& entity : context.schema.entities) {
        EntitySize& size = info.entities[entity.position];
        size.name = entity.name;
        size.objects = ObjectTable(context, entity).count();
        size.object_bytes = transaction.bytes_in_use(entity.table);
        for (const Index& index : entity.indexes) {
            size.index_bytes += transaction.bytes_in_use(index.table);
        }
        for (const RelationEnd* relation : entity.to_manys()) {
            size.link_bytes += transaction.bytes_in_use(relation->table);
            size.link_bytes += relation->order != 0 ? transaction.bytes_in_use(relation->order) : 0;
        }
        used += size.object_bytes + size.index_bytes + size.link_bytes;
    }
    info.sync_bytes =
        (transaction.committed_pages_of("sync/") + transaction.committed_pages_of("server/")) * transaction.page_size();
    for (const auto& [uid, table, records] : context.schema.retired_tables) {
        info.retired_bytes += context.schema.find(uid) == nullptr ? transaction.bytes_in_use(table) : 0;
    }
    info.file_bytes = with_file_errors("measure the store", [&] { return content_size(data_file); });
    info.free_bytes = info.file_bytes - std::min(info.file_bytes, used + info.retired_bytes + info.sync_bytes);
    return info;
}

} // namespace hanabox::detail
