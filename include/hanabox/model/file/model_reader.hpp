// From a model file's JSON to a `Model`. Failures throw `ModelError` with the cause alone. Whether the model is
// consistent is for `check_model` to say.
#pragma once

#include <hanabox/codec/type_parser.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/json/json.hpp>
#include <hanabox/model/file/default_json.hpp>
#include <hanabox/model/model.hpp>
#include <hanabox/model/objectbox_codes.hpp>

#include <limits>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// The key under which a file, an entity or a property says what ObjectBox's format cannot.
inline constexpr std::string_view extension_key = "hanabox";
inline constexpr std::uint32_t extension_version = 1;
inline constexpr std::uint32_t objectbox_model_version = 5;

/// The members of one JSON object, with errors that say where they are. A missing member reads as zero or empty.
class Members {
public:
    Members(const Json& json, std::string place) : json_(json), place_(std::move(place)) {
        if (json.type != Json::Type::object && !json.is_null()) {
            reject("must be a JSON object");
        }
    }

    [[noreturn]] void reject(std::string_view fault) const { fail<ModelError>({place_, " ", fault}); }

    [[nodiscard]] Members extension() const { return {json_[extension_key], concat({"\"hanabox\" of ", place_})}; }

    [[nodiscard]] const std::string& text(std::string_view key) const {
        return get(key, Json::Type::string, "a string").text;
    }
    [[nodiscard]] bool flag(std::string_view key) const {
        return get(key, Json::Type::boolean, "true or false").text == "true";
    }

    [[nodiscard]] const Vector<Json>& list(std::string_view key) const {
        return get(key, Json::Type::array, "an array").items;
    }

    template <class Number = std::uint32_t>
    [[nodiscard, gnu::cold]] Number number(std::string_view key) const {
        const auto value = json_[key].as_number<Number>();
        if (!value && !json_[key].is_null()) {
            reject_member(key, concat({"a whole number from 0 to ", std::numeric_limits<Number>::max()}));
        }
        return value.value_or(0);
    }

    [[nodiscard, gnu::cold]] IdUid pair(std::string_view key) const {
        const std::string_view both = get(key, Json::Type::string, "a string like \"1:4711\"").text;
        const std::size_t colon = std::min(both.find(':'), both.size());
        const auto id = parse_number<std::uint32_t>(both.substr(0, colon));
        const auto uid = parse_number<Uid>(both.substr(std::min(colon + 1, both.size())));
        if (!both.empty() && !(id && uid)) {
            reject_member(key, concat({"an ID and a UID like \"1:4711\", not ", in_quotes(both)}));
        }
        return {.id = id.value_or(0), .uid = uid.value_or(0)};
    }

    [[nodiscard, gnu::cold]] std::vector<Uid> uids(std::string_view key) const {
        std::vector<Uid> result;
        for (const Json& item : list(key)) {
            const auto uid = item.as_number<Uid>();
            if (!uid) {
                reject_member(key, "an array of UIDs, written as whole numbers");
            }
            result.push_back(*uid);
        }
        return result;
    }

private:
    [[noreturn]] void reject_member(std::string_view key, std::string_view expected) const {
        fail<ModelError>({in_quotes(key), " of ", place_, " must be ", expected});
    }

    [[nodiscard, gnu::cold]] const Json& get(std::string_view key, Json::Type type, std::string_view expected) const {
        const Json& member = json_[key];
        if (member.type != type && !member.is_null()) {
            reject_member(key, expected);
        }
        return member;
    }

    const Json& json_;
    std::string place_;
};

/// What every entity, property and relation has.
struct ItemIdentity {
    IdUid& id;
    std::string& name;
    Json& source;
};

/// Reads the ID and the name, and keeps the JSON.
[[gnu::cold, gnu::noinline]] inline Members read_identity(ItemIdentity item, const Json& json, std::string_view kind,
                                                          std::string_view owner) {
    const std::string_view dot = owner.empty() ? "" : ".";
    const Members unnamed(json, concat({"an unnamed ", kind, owner.empty() ? "" : " of ", owner}));
    item.name = unnamed.text("name");
    if (item.name.empty()) {
        unnamed.reject("needs a \"name\"");
    }
    Members members(json, concat({kind, " ", owner, dot, item.name}));
    item.id = members.pair("id");
    if (item.id.id == 0 || item.id.uid == 0) {
        members.reject("needs an \"id\" whose ID and UID are above 0");
    }
    item.source = json;
    return members;
}

[[gnu::cold]] inline ValueType read_type(const Members& members) {
    const std::uint32_t code = members.number("type");
    const std::uint32_t flags = members.number("flags");
    if (code == 0) {
        members.reject("has no type, so the file cannot describe a store. ObjectBox wrote types from model version 5 "
                       "on: let a current generator rewrite the file");
    }
    if ((flags & objectbox::flag::id) != 0) {
        if (code != objectbox::long_type) {
            members.reject(concat({"is the ID, so it must have type 6, not ", code}));
        }
        return {.kind = Kind::id};
    }
    const std::string& spelling = members.extension().text("type");
    const auto type = spelling.empty() ? objectbox::type_of_code(code, flags) : parse_value_type(spelling);
    if (!type) {
        members.reject(concat(
            {"has type ", spelling.empty() ? concat({code}) : in_quotes(spelling), ", which hanabox does not have"}));
    }
    const bool optional = (flags & objectbox::flag::nullable) != 0 || members.extension().flag("optional");
    return optional && type->kind != Kind::link ? type->as_optional() : *type;
}

[[gnu::cold]] inline void read_index(PropertyModel& property, const Members& members) {
    const auto has = [flags = members.number("flags")](std::uint32_t flag) { return (flags & flag) != 0; };
    property.index_id = members.pair("indexId");
    property.index_type = members.extension().text("indexType");
    if (!property.index_type.empty()) {
        if (property.type.kind == Kind::id || property.type.kind == Kind::link || has(objectbox::flag::unique)) {
            members.reject(R"(is an ID, a to-one or unique, and so cannot have an "indexType")");
        }
        property.index = IndexKind::extension;
        if (property.has_vector_index()) {
            property.index_type = hnsw_name(property.index_type, property.source[hnsw_key]);
        }
        return;
    }
    if (property.type.kind == Kind::id || property.type.kind == Kind::embedded ||
        (property.type.is_list() && (!members.extension().flag("elementIndex") || has(objectbox::flag::unique)))) {
        return; // On a list it is a vector index, which `check_model` names.
    }
    if (members.extension().flag("primaryKey") && !property.type.is_list()) {
        property.uniqueness = Uniqueness::primary;
    } else if (has(objectbox::flag::unique)) {
        property.uniqueness = has(objectbox::flag::replace_on_conflict) ? Uniqueness::replace : Uniqueness::unique;
    }
    const bool is_link = property.type.kind == Kind::link;
    if (!is_link && (has(objectbox::flag::hash_index) || has(objectbox::flag::hash64_index))) {
        property.index = has(objectbox::flag::hash_index) ? IndexKind::hash32 : IndexKind::hash64;
    } else if (is_link || has(objectbox::flag::value_index) || property.index_id.uid != 0 ||
               property.uniqueness != Uniqueness::none) {
        property.index = IndexKind::value;
    }
}

/// All but what refers to other items.
[[gnu::cold]] inline PropertyModel read_property(const Json& json, std::string_view entity) {
    PropertyModel property;
    const Members members = read_identity({property.id, property.name, property.source}, json, "property", entity);
    property.type = read_type(members);
    property.assignable =
        property.type.kind == Kind::id && (members.number("flags") & objectbox::flag::assignable) != 0;
    read_index(property, members);
    for (const PropertyFlag& flag : property_flags) {
        property.*flag.is_set = members.extension().flag(flag.name);
    }
    if (property.columnar && !can_be_columnar(property.type)) {
        members.reject(concat({"is \"columnar\", which only a single value of a fixed size, up to ", max_columnar_size,
                               " bytes, can be"}));
    }
    if (property.ignores_case && property.type.kind != Kind::string) {
        members.reject("has \"ignoreCase\", which only a string can have");
    }
    property.formerly = members.extension().uids("formerly");
    const std::string& rule = members.extension().text("onRemove");
    if (rule == "cascade" || rule == "restrict") {
        property.on_remove = rule == "cascade" ? OnRemove::cascade : OnRemove::restrict_removal;
    } else if (!rule.empty() && rule != "nullify") {
        members.reject(concat({"has \"onRemove\": ", in_quotes(rule), "; use nullify, cascade or restrict"}));
    }
    return property;
}

[[gnu::cold]] inline void resolve_property(PropertyModel& property, const EntityModel& entity, const Model& model) {
    const Members members(property.source, "property " + qualified_name(entity, property));
    const auto embedded_named = [&](std::string_view name) -> Uid {
        const PropertyModel* found = find_by_name(entity.properties, name);
        return found != nullptr && found->type.kind == Kind::embedded ? found->id.uid : 0;
    };
    if (const std::size_t dot = property.name.rfind('.'); dot != std::string::npos) {
        property.parent = embedded_named(std::string_view(property.name).substr(0, dot));
    }
    if (property.type.kind == Kind::link) {
        const std::string& name = members.text("relationTarget");
        const EntityModel* target = find_by_name(model.entities, name);
        if (target == nullptr) {
            members.reject(
                concat({"is a to-one whose \"relationTarget\", ", in_quotes(name), ", is no entity of the file"}));
        }
        property.target = target->id.uid;
    }
    if (const std::string& within = members.extension().text("defaultWithin"); !within.empty()) {
        property.default_value.within = embedded_named(within);
        if (property.default_value.within == 0 ||
            !same_name(property.name.substr(0, within.size() + 1), within + ".")) {
            members.reject(concat({"is no field of its \"defaultWithin\", ", in_quotes(within)}));
        }
    }
    const ValueType type = type_of_default(entity, property);
    const auto cell = default_from_json(type, property.source[extension_key]["default"]);
    if (!cell) {
        members.reject(concat({"has a \"default\" that is no ", to_string(type)}));
    }
    property.default_value.cell = *cell;
}

[[gnu::cold]] inline CompositeModel read_composite(const Json& json, const EntityModel& entity) {
    const Members members(json, "a composite index of " + entity.name);
    CompositeModel composite{.id = members.pair("id"), .properties = {}, .unique = members.flag("unique")};
    for (const Json& name : members.list("properties")) {
        const PropertyModel* property = find_by_name(entity.properties, name.text);
        if (property == nullptr) {
            members.reject(concat({"names ", in_quotes(name.text), ", which is no property of it"}));
        }
        composite.properties.push_back(property->id.uid);
    }
    if (composite.id.id == 0 || composite.id.uid == 0 || composite.properties.empty()) {
        members.reject(R"(needs an "id" and "properties")");
    }
    return composite;
}

[[gnu::cold]] inline EntityModel read_entity(const Json& json) {
    constexpr std::size_t max_properties = 4096;
    EntityModel entity;
    const Members members = read_identity({entity.id, entity.name, entity.source}, json, "entity", "");
    entity.last_property_id = members.pair("lastPropertyId");
    entity.synced = (members.number("flags") & objectbox::flag::synced_entity) != 0;
    if (members.list("properties").size() > max_properties) {
        members.reject(concat({"has more than ", max_properties, " properties, which is the limit"}));
    }
    for (const Json& item : members.list("properties")) {
        entity.properties.push_back(read_property(item, entity.name));
    }
    for (const Json& item : members.list("relations")) {
        RelationModel& relation = entity.relations.emplace_back();
        const Members its = read_identity({relation.id, relation.name, relation.source}, item, "relation", entity.name);
        relation.target = its.pair("targetId");
        relation.ordered = its.extension().flag("ordered");
        relation.formerly = its.extension().uids("formerly");
    }
    for (const Json& item : members.extension().list("indexes")) {
        entity.composites.push_back(read_composite(item, entity));
    }
    return entity;
}

[[gnu::cold]] inline void check_versions(const Json& json, const Members& members) {
    if (!json["metaVersion"].is_null()) {
        members.reject("has ObjectBox's layout of early 2017 (\"metaVersion\"), which holds no property types. Let a "
                       "current generator rewrite it");
    }
    const std::uint32_t version = members.number("modelVersion");
    if (!json["modelVersion"].is_null() && version < objectbox_model_version - 1) {
        members.reject(concat({"has model version ", version, ", and hanabox reads versions 4 and 5. Let a current ",
                               "ObjectBox generator rewrite it"}));
    }
    const std::uint32_t minimum = members.number("modelVersionParserMinimum");
    if ((minimum == 0 ? version : minimum) > objectbox_model_version) {
        members.reject(concat(
            {"needs a reader of model version ", std::max(minimum, version), ", and hanabox reads versions 4 and 5"}));
    }
    if (members.extension().number("version") > extension_version) {
        members.reject("was written by a later hanabox. Upgrade the library");
    }
}

[[gnu::cold]] inline Model read_model(const Json& json) {
    constexpr std::size_t max_entities = 4096;
    const Members members(json, "the file");
    check_versions(json, members);
    if (json["entities"].is_null() && json["lastEntityId"].is_null()) {
        members.reject("has no \"entities\", so it is no model");
    }
    if (members.list("entities").size() > max_entities) {
        members.reject(concat({"has more than ", max_entities, " entities, which is the limit"}));
    }
    Model model;
    for (const Json& item : members.list("entities")) {
        model.entities.push_back(read_entity(item));
    }
    for (EntityModel& entity : model.entities) {
        for (PropertyModel& property : entity.properties) {
            resolve_property(property, entity, model);
        }
    }
    model.last_entity_id = members.pair("lastEntityId");
    model.last_index_id = members.pair("lastIndexId");
    model.last_relation_id = members.pair("lastRelationId");
    model.retired = {.entities = members.uids("retiredEntityUids"),
                     .indexes = members.uids("retiredIndexUids"),
                     .properties = members.uids("retiredPropertyUids"),
                     .relations = members.uids("retiredRelationUids")};
    for (const Json& item : members.extension().list("retiredNames")) {
        const Members named(item, "a retired name");
        model.retired_names.push_back({.uid = named.number<Uid>("uid"),
                                       .owner = named.number<Uid>("owner"),
                                       .name = named.text("name"),
                                       .formerly = named.uids("formerly")});
    }
    model.foreign = json[extension_key].is_null();
    model.source = json;
    return model;
}

} // namespace hanabox::detail
