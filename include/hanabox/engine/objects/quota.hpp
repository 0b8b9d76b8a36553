#pragma once

#include <hanabox/engine/catalog/transaction_context.hpp>

#include <cstdint>

namespace hanabox::detail {

/// Throws `StoreFull` unless the data can grow by `bytes`. An eighth of `max_size` is kept for the copies of pages that
/// a commit makes, so removing always works.
inline void require_room(const TransactionContext& context, std::uint64_t bytes) {
    const std::uint64_t most = context.schema.max_size;
    if (most == 0) [[likely]] {
        return;
    }
    std::uint64_t used = context.transaction().bytes_in_use(context.schema.meta);
    context.schema.for_each_table([&](Table table) { used += context.transaction().bytes_in_use(table); });
    if (context.transaction().sealed() != nullptr) { // Twice, since a commit may copy all of that.
        used += 2 * context.transaction().bytes_in_use(context.transaction().table_of_tables());
    }
    const std::uint64_t limit = most - (most / 8);
    if (used + bytes > limit && used + bytes > limit + context.transaction().bytes_about_to_be_freed()) {
        fail<StoreFull>({"The store is full: it holds ", used, " bytes, and max_size is ", most,
                         ", of which an eighth is kept free. ", "Remove objects or raise max_size"});
    }
}

} // namespace hanabox::detail
