// One object by its ID, as the code sees it.
#pragma once

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/engine/api/database.hpp>
#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/objects/object_table.hpp>

namespace hanabox::detail {

/// Hands the object to `sink`, if it exists. Says whether to go on.
inline bool read_object(const TransactionContext& context, std::size_t position, Id id, RecordSink sink) {
    const EntitySchema& entity = context.entity(position);
    ObjectTable objects(context, entity);
    const auto record = objects.find(id);
    if (!record || (entity.choices.empty() && !entity.narrowing)) [[likely]] {
        return !record || sink(id, *record);
    }
    std::array<OwnedRecord, 2> buffers;
    return sink(id, as_declared(entity, *record, buffers));
}

[[gnu::noinline]] inline void hold_copy(BorrowedRecord& borrowed, OwnedRecord copy) {
    borrowed.copy = std::make_shared<const OwnedRecord>(std::move(copy));
    borrowed.record = *borrowed.copy;
}

/// A writer's records move, an encrypted store's leave its cache, and one in an older layout is made on the way. So
/// those are copied.
inline std::optional<BorrowedRecord> borrow_record(const TransactionContext& context, const EntitySchema& entity,
                                                   Id id) {
    ObjectTable objects(context, entity);
    const auto stored = objects.stored(id);
    if (!stored) {
        return std::nullopt;
    }
    std::array<OwnedRecord, 2> buffers;
    BorrowedRecord borrowed{.id = id,
                            .record = as_declared(entity, objects.current(*stored), buffers),
                            .guard = context.transaction().guard()};
    if (context.transaction().is_writer()) {
        hold_copy(borrowed, OwnedRecord(in_one_piece({entity.declared_layout, borrowed.record})));
    } else if (SealedTables* sealed = context.transaction().sealed()) {
        borrowed.record = sealed->lasting_copy(*entity.records, id, borrowed.record);
    } else if (borrowed.record.bytes.data() != stored->bytes.data()) {
        hold_copy(borrowed, OwnedRecord(borrowed.record));
    }
    return borrowed;
}

} // namespace hanabox::detail
