#pragma once
// See entry_points.hpp.

#include <hanabox/engine/store_opener.hpp>
#include <hanabox/engine/transfer/json_export.hpp>
#include <hanabox/engine/transfer/json_import.hpp>

namespace hanabox::detail {

HANABOX_ENTRY_POINT std::shared_ptr<Database> open_database(const std::filesystem::path& folder,
                                                            Declarations declarations, const Options& options) {
    return StoreOpener(folder, declarations, options).open();
}

HANABOX_ENTRY_POINT MigrationReport rehearse_open(const std::filesystem::path& folder, const Options& options) {
    return StoreOpener(folder, {}, options).rehearse();
}

HANABOX_ENTRY_POINT void change_model(const std::filesystem::path& folder, const Options& options,
                                      FunctionRef<void(const TransactionContext&)> also) {
    StoreOpener(folder, {}, options).change(also);
}

HANABOX_ENTRY_POINT std::shared_ptr<Database> open_untyped(const std::filesystem::path& folder,
                                                           const UntypedOptions& options) {
    return open_with_stored_model(folder, options);
}

HANABOX_ENTRY_POINT CompactionReport compact_store(const std::filesystem::path& folder, const Progress& progress) {
    return compact_files(folder, progress);
}

/// Without an entity's name, the whole store.
HANABOX_ENTRY_POINT std::uint64_t export_objects(Database& database, std::optional<std::string_view> entity,
                                                 std::ostream& out, const ExportOptions& options) {
    return local(database).within(Access::read_only, [&](const TransactionContext& context) {
        return JsonExport(context, out, options).run(entity);
    });
}

HANABOX_ENTRY_POINT std::uint64_t import_objects(Database& database, std::optional<std::string_view> entity,
                                                 std::istream& in, const ImportOptions& options) {
    return local(database).within(Access::savepoint, [&](const TransactionContext& context) {
        return JsonImport(context, in, options)
            .run(entity ? std::optional(entity_named(context.schema, *entity)) : std::nullopt);
    });
}

HANABOX_ENTRY_POINT std::string object_to_json(const EntityDeclaration& entity, const DetachedObject& object) {
    const JsonShape shape = JsonShape::of(entity);
    std::string json;
    JsonWriter(shape).append(json, object.id, object.record, [&](std::size_t to_many, FunctionRef<void(Id)> add) {
        std::ranges::for_each(object.targets[to_many].value_or(std::vector<Id>{}), add);
    });
    return json;
}

HANABOX_ENTRY_POINT DetachedObject object_from_json(const EntityDeclaration& entity, std::string_view json,
                                                    const ImportOptions& options) {
    return read_detached_object(JsonShape::of(entity), json, options);
}

} // namespace hanabox::detail
