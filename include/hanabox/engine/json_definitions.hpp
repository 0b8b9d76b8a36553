#pragma once
// The JSON calls that engine.hpp declares.

#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/transfer/json_export.hpp>
#include <hanabox/engine/transfer/json_import.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <istream>
#include <optional>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

/// Without an entity's name, the whole store.
HANABOX_DETAIL_ENTRY_POINT std::uint64_t export_objects(Database& database, std::optional<std::string_view> entity,
                                                        std::ostream& out, const ExportOptions& options) {
    return local(database).within(Access::read_only, [&](const TransactionContext& context) {
        return JsonExport(context, out, options).run(entity);
    });
}

HANABOX_DETAIL_ENTRY_POINT std::uint64_t import_objects(Database& database, std::optional<std::string_view> entity,
                                                        std::istream& in, const ImportOptions& options) {
    return local(database).within(Access::savepoint, [&](const TransactionContext& context) {
        return JsonImport(context, in, options)
            .run(entity ? std::optional(entity_named(context.schema, *entity)) : std::nullopt);
    });
}

HANABOX_DETAIL_ENTRY_POINT std::string object_to_json(const EntityDeclaration& entity, const DetachedObject& object) {
    const JsonShape shape = JsonShape::of(entity);
    std::string json;
    JsonWriter(shape).append(json, object.id, object.record, [&](std::size_t to_many, FunctionRef<void(Id)> add) {
        std::ranges::for_each(object.targets[to_many].value_or(std::vector<Id>{}), add);
    });
    return json;
}

HANABOX_DETAIL_ENTRY_POINT DetachedObject object_from_json(const EntityDeclaration& entity, std::string_view json,
                                                           const ImportOptions& options) {
    return read_detached_object(JsonShape::of(entity), json, options);
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
