// One object by its ID, as the code sees it.
#pragma once

#include <hanabox/engine/api/database.hpp>
#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/objects/object_table.hpp>

namespace hanabox::detail {

/// Hands the object to `sink`, if it exists. Says whether to go on.
inline bool read_object(const TransactionContext& context, std::size_t position, Id id, RecordSink sink) {
    const EntitySchema& entity = context.entity(position);
    ObjectTable objects(context, entity);
    const auto record = objects.find(id);
    std::array<std::string, 2> buffers;
    return !record || sink(id, as_declared(entity, *record, buffers));
}

/// A writer's records move, and one in an older layout is made on the way, so those are copied.
inline std::optional<BorrowedRecord> borrow_record(const TransactionContext& context, const EntitySchema& entity,
                                                   Id id) {
    ObjectTable objects(context, entity);
    const auto stored = objects.stored(id);
    if (!stored) {
        return std::nullopt;
    }
    BorrowedRecord borrowed{.id = id, .bytes = *stored, .guard = context.transaction().guard()};
    std::array<std::string, 2> buffers;
    const std::string_view record = as_declared(entity, objects.current(*stored), buffers);
    if (context.transaction().is_writer() || record.data() != stored->data()) {
        borrowed.copy = std::make_shared<const std::string>(record);
        borrowed.bytes = *borrowed.copy;
    }
    return borrowed;
}

} // namespace hanabox::detail
