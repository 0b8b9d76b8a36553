#pragma once

#include "flat_columns.hpp"
#include "time_text.hpp"

#include <hanabox/engine/objects/object_table.hpp>
#include <hanabox/engine/transfer/json_writer.hpp>
#include <hanabox/storage/scan_page_evictor.hpp>

namespace hanabox::tool {

/// A single value that is not null and no string, as `ScalarParser` reads it back.
inline std::string scalar_text(detail::ValueType type, detail::Cell cell) {
    if (is_moment(type)) {
        return time_text(type, cell);
    }
    std::string json;
    detail::append_json_scalar(json, type, cell);
    return json.starts_with('"') ? json.substr(1, json.size() - 2) : json;
}

/// Hands over the entity's objects by ID, in its layout, without keeping their pages in memory.
inline void for_each_object(const detail::TransactionContext& context, const detail::EntitySchema& entity,
                            detail::FunctionRef<void(Id, const detail::Record&)> visit) {
    detail::ScanPageEvictor pages(context.transaction());
    detail::ObjectTable objects(context, entity);
    walk_records(context.transaction().read_records(*entity.records), {}, [&](Id id, const detail::Record& stored) {
        visit(id, objects.current(stored));
        pages.has_read(stored);
        return true;
    });
}

} // namespace hanabox::tool
