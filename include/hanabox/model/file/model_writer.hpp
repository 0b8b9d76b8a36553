// From a `Model` to a model file. Each item starts from the JSON it was read from and changes only what no longer
// holds, so unknown keys and flags, key order and spellings survive.
#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/json/json.hpp>
#include <hanabox/model/file/default_json.hpp>
#include <hanabox/model/file/model_reader.hpp>
#include <hanabox/model/model.hpp>
#include <hanabox/model/objectbox_codes.hpp>

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

using KeyOrder = std::initializer_list<std::string_view>;

/// Generators disagree on how "none" is spelt and reject each other's spelling, so the file's stays.
inline void write_pair(Json& json, std::string_view key, IdUid pair, KeyOrder order) {
    if (Members(json, "").pair(key) != pair) {
        json.set(key, Json::of_string(to_string(pair)), order);
    }
}

[[gnu::cold]] inline void write_flags(Json& json, std::uint32_t changed, std::uint32_t wanted, KeyOrder order) {
    if (changed != 0) {
        const std::uint32_t flags = (Members(json, "").number("flags") & ~changed) | (wanted & changed);
        json.set("flags", flags == 0 ? Json{} : Json::of_number(flags), order);
    }
}

/// An empty list is written only where the file has the key already.
inline void write_list(Json& json, std::string_view key, Vector<Json> items, KeyOrder order) {
    if (!items.empty() || json[key].type == Json::Type::array) {
        json.set(key, Json::array(std::move(items)), order);
    }
}

template <class Items, class Write>
[[gnu::cold]] Vector<Json> write_each(const Items& items, Write write) {
    Vector<Json> written;
    for (const auto& item : items) {
        written.push_back(write(item));
    }
    return written;
}

inline Vector<Json> write_uids(const std::vector<Uid>& uids) {
    return write_each(uids, [](Uid uid) { return Json::of_number(uid); });
}

inline Json array_unless_empty(Vector<Json> items) {
    return items.empty() ? Json{} : Json::array(std::move(items));
}

inline Json true_if(bool condition) {
    return condition ? Json::of_bool(true) : Json{};
}

inline void write_extension(Json& json, Json extension) {
    json.set(extension_key, extension.keys.empty() ? Json{} : std::move(extension));
}

[[gnu::cold]] inline std::uint32_t objectbox_flags(const PropertyModel& property) {
    namespace flag = objectbox::flag;
    const auto when = [](bool condition, std::uint32_t bits) { return condition ? bits : 0; };
    return when(property.type.kind == Kind::id, flag::id) | when(property.assignable, flag::assignable) |
           when(is_unsigned_integer(property.type.kind) && objectbox::code_of_type(property.type), flag::is_unsigned) |
           when(property.type.kind == Kind::link, flag::index_skips_zero) |
           when(property.index == IndexKind::value || property.has_vector_index(), flag::value_index) |
           when(property.index == IndexKind::hash32, flag::hash_index) |
           when(property.index == IndexKind::hash64, flag::hash64_index) |
           when(property.uniqueness != Uniqueness::none, flag::unique) |
           when(property.uniqueness == Uniqueness::replace, flag::replace_on_conflict) |
           when(property.expires, flag::expires);
}

[[gnu::cold]] inline Json write_property_extension(const PropertyModel& property, const EntityModel& entity,
                                                   bool flagged_nullable) {
    const auto text_if = [](bool condition, std::string_view text) {
        return condition ? Json::of_string(text) : Json{};
    };
    Json extension = property.source[extension_key];
    extension.set("type",
                  text_if(!objectbox::code_of_type(property.type), to_string(property.type.as_optional(false))));
    extension.set("optional", true_if(property.type.is_optional() && !flagged_nullable));
    extension.set("primaryKey", true_if(property.uniqueness == Uniqueness::primary));
    extension.set("indexType",
                  text_if(property.index == IndexKind::extension, without_hnsw_params(property.index_type)));
    extension.set("elementIndex", true_if(property.has_element_index()));
    for (const PropertyFlag& flag : property_flags) {
        extension.set(flag.name, true_if(property.*flag.is_set));
    }
    extension.set("onRemove", text_if(property.on_remove != OnRemove::nullify,
                                      property.on_remove == OnRemove::cascade ? "cascade" : "restrict"));
    extension.set("default", default_to_json(type_of_default(entity, property), property.default_value.cell));
    extension.set("defaultWithin", text_if(property.default_value.within != 0,
                                           name_of(entity.properties, property.default_value.within)));
    extension.set("formerly", array_unless_empty(write_uids(property.formerly)));
    return extension;
}

[[gnu::cold]] inline Json write_property(const PropertyModel& property, const EntityModel& entity, const Model& model) {
    const KeyOrder order{"id",           "name",  "indexId",        "type",  "externalName",
                         "externalType", "flags", "relationTarget", hnsw_key};
    Json json = property.source;
    const bool is_new = json.is_null();
    const PropertyModel before = is_new ? PropertyModel{} : read_property(json, entity.name);
    write_pair(json, "id", property.id, order);
    json.set("name", Json::of_string(property.name), order);
    if (before.index_id != property.index_id) {
        json.set("indexId", property.index_id.uid == 0 ? Json{} : Json::of_string(to_string(property.index_id)), order);
    }
    std::uint32_t changed_flags = objectbox_flags(before) ^ objectbox_flags(property);
    if (is_new || before.type.as_optional() != property.type.as_optional()) {
        json.set("type", Json::of_number(objectbox::nearest_code(property.type)), order);
        changed_flags |= objectbox::flag::is_unsigned;
    }
    if (before.type.is_optional() && !property.type.is_optional()) {
        changed_flags |= objectbox::flag::nullable;
    }
    write_flags(json, changed_flags, objectbox_flags(property), order);
    if (property.type.kind == Kind::link || before.type.kind == Kind::link) {
        json.set("relationTarget",
                 property.target == 0 ? Json{} : Json::of_string(name_of(model.entities, property.target)), order);
    }
    if (before.index_type != property.index_type) {
        json.set(hnsw_key, property.has_vector_index() ? hnsw_params(property.index_type, json[hnsw_key]) : Json{},
                 order);
    }
    const bool flagged_nullable = (Members(json, "").number("flags") & objectbox::flag::nullable) != 0;
    write_extension(json, write_property_extension(property, entity, flagged_nullable));
    return json;
}

[[gnu::cold]] inline Json write_relation(const RelationModel& relation) {
    Json json = relation.source;
    write_pair(json, "id", relation.id, {});
    json.set("name", Json::of_string(relation.name));
    write_pair(json, "targetId", relation.target, {});
    Json extension = json[extension_key];
    extension.set("ordered", true_if(relation.ordered));
    extension.set("formerly", array_unless_empty(write_uids(relation.formerly)));
    write_extension(json, std::move(extension));
    return json;
}

[[gnu::cold]] inline Json write_composite(const CompositeModel& composite, const EntityModel& entity) {
    Json names = Json::array();
    for (const Uid property : composite.properties) {
        names.items.push_back(Json::of_string(name_of(entity.properties, property)));
    }
    Json json;
    write_pair(json, "id", composite.id, {});
    json.set("properties", std::move(names));
    json.set("unique", true_if(composite.unique));
    return json;
}

[[gnu::cold]] inline Json write_entity(const EntityModel& entity, const Model& model) {
    const KeyOrder order{"id", "lastPropertyId", "name", "externalName", "flags", "properties", "relations"};
    Json json = entity.source;
    write_pair(json, "id", entity.id, order);
    write_pair(json, "lastPropertyId", entity.last_property_id, order);
    json.set("name", Json::of_string(entity.name), order);
    const std::uint32_t synced = entity.synced ? objectbox::flag::synced_entity : 0;
    write_flags(json, (Members(json, "").number("flags") ^ synced) & objectbox::flag::synced_entity, synced, order);
    write_list(json, "properties",
               write_each(entity.properties, [&](const PropertyModel& p) { return write_property(p, entity, model); }),
               order);
    if (entity.source.is_null()) {
        json.set("relations", Json::array());
    }
    write_list(json, "relations", write_each(entity.relations, write_relation), order);
    Json extension = json[extension_key];
    auto composites =
        write_each(entity.composites, [&](const CompositeModel& c) { return write_composite(c, entity); });
    extension.set("indexes", array_unless_empty(std::move(composites)));
    write_extension(json, std::move(extension));
    return json;
}

[[gnu::cold]] inline Json write_retired_name(const RetiredName& retired) {
    Json json;
    json.set("uid", Json::of_number(retired.uid));
    json.set("owner", retired.owner == 0 ? Json{} : Json::of_number(retired.owner));
    json.set("name", Json::of_string(retired.name));
    json.set("formerly", array_unless_empty(write_uids(retired.formerly)));
    return json;
}

[[gnu::cold]] inline Json blank_model_file() {
    Json json;
    json.set("_note1",
             Json::of_string("Commit this file: stores recognise their entities and properties by its UIDs."));
    json.set("_note2", Json::of_string("hanabox rewrites it when a store is opened with ModelMode::update."));
    json.set("_note3", Json::of_string("After a merge conflict, run: hanabox model repair FILE"));
    json.set("entities", Json::array());
    for (const std::string_view key : {"lastEntityId", "lastIndexId", "lastRelationId", "lastSequenceId"}) {
        json.set(key, Json::of_string(to_string(IdUid{})));
    }
    json.set("modelVersion", Json::of_number(objectbox_model_version));
    json.set("modelVersionParserMinimum", Json::of_number(objectbox_model_version));
    for (const std::string_view kind : {"Entity", "Index", "Property", "Relation"}) {
        json.set(concat({"retired", kind, "Uids"}), Json::array());
    }
    json.set("version", Json::of_number(1));
    return json;
}

[[gnu::cold]] inline std::string write_model(const Model& model) {
    const KeyOrder order{"entities",
                         "lastEntityId",
                         "lastIndexId",
                         "lastRelationId",
                         "lastSequenceId",
                         "modelVersion",
                         "modelVersionParserMinimum",
                         "retiredEntityUids",
                         "retiredIndexUids",
                         "retiredPropertyUids",
                         "retiredRelationUids"};
    Json json = model.source.is_null() ? blank_model_file() : model.source;
    write_list(json, "entities",
               write_each(model.entities, [&](const EntityModel& e) { return write_entity(e, model); }), order);
    write_pair(json, "lastEntityId", model.last_entity_id, order);
    write_pair(json, "lastIndexId", model.last_index_id, order);
    write_pair(json, "lastRelationId", model.last_relation_id, order);
    write_list(json, "retiredEntityUids", write_uids(model.retired.entities), order);
    write_list(json, "retiredIndexUids", write_uids(model.retired.indexes), order);
    write_list(json, "retiredPropertyUids", write_uids(model.retired.properties), order);
    write_list(json, "retiredRelationUids", write_uids(model.retired.relations), order);
    if (!model.foreign) {
        Json extension = json[extension_key];
        extension.set("version", Json::of_number(extension_version));
        extension.set("retiredNames", array_unless_empty(write_each(model.retired_names, write_retired_name)));
        write_extension(json, std::move(extension));
    }
    return to_string(json, model.style);
}

} // namespace hanabox::detail
