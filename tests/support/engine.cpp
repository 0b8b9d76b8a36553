#include "models.hpp"

#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/migration/model_source.hpp>
#include <hanabox/model/file/model_repair.hpp>

using namespace hb::detail;

Strings faults_of(const fs::path& store, const hb::Encryption& key) {
    return open_without_types(store, {.checks_pages = true, .encryption = key})->find_faults({});
}

Model load(std::string_view text) {
    return load_model(text, "The model");
}

Json json_of(const std::string& text) {
    return parse_model_json(text);
}

std::string text_of(const Model& model) {
    return write_model(model);
}

std::string merged(std::string_view base, std::string_view ours, std::string_view theirs) {
    return write_model(merge_models(load(base), load(ours), load(theirs)).model);
}

std::string repaired(std::string_view text) {
    return write_model(repair_model(text, "The model").model);
}

std::string recovered(const fs::path& store) {
    return local(*open_without_types(store)).within(Access::read, [](const TransactionContext& context) {
        return recover_model_text({context.transaction(), context.schema.meta});
    });
}

UntypedStore::UntypedStore(const fs::path& path, const std::string& model_text)
    : database_(open_with_types(path, {}, {.model_json = model_text, .durability = hb::Durability::none})) {}

Objects UntypedStore::objects(Uid entity) const {
    return local(*database_).within(Access::read, [entity](const TransactionContext& context) {
        const EntitySchema& schema = *context.schema.find(entity);
        Objects all;
        ObjectTable(context, schema).walk({}, [&](hb::Id id, const Record& record) {
            for (std::size_t i = 0; i < schema.declared_columns; ++i) {
                all[id][schema.columns[i].id.uid] = OwnedCell::copy_of(schema.view(record).cell(i));
            }
            return true;
        });
        return all;
    });
}

hb::Id UntypedStore::put(Uid entity, hb::Id id, const CellsByUid& cells) const {
    return local(*database_).within(Access::savepoint, [&](const TransactionContext& context) {
        const EntitySchema& schema = *context.schema.find(entity);
        std::string record;
        RecordWriter writer(schema.declared_layout, record);
        for (std::size_t i = 0; i < schema.declared_columns; ++i) {
            writer.put(i, cells.at(schema.columns[i].id.uid).view());
        }
        return ObjectWriter(context, schema).put(id, record, PutMode::put);
    });
}
