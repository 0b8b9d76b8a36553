// The meta model as plain data. Items refer to each other by UID.
#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/codec/conversion.hpp>
#include <hanabox/codec/type_spelling.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/json/json.hpp>
#include <hanabox/model/hnsw_params.hpp>
#include <hanabox/model/property_options.hpp>

#include <algorithm>
#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

namespace hanabox::detail {

/// A counted ID with the UID that it was issued to. 0:0 is "none".
struct IdUid {
    std::uint32_t id = 0;
    Uid uid = 0;

    friend bool operator==(const IdUid&, const IdUid&) = default;

    static auto members(auto& it) { return std::tie(it.id, it.uid); }
};

[[gnu::cold]] inline std::string to_string(IdUid pair) {
    return concat({pair.id, ":", pair.uid});
}

/// What an object that was stored without a property reads it as.
struct PropertyDefault {
    OwnedCell cell;
    /// Set where the property was added inside an optional or listed embedded value, to that value's UID: each such
    /// value that an object has then gets `cell`.
    Uid within = 0;

    friend bool operator==(const PropertyDefault&, const PropertyDefault&) = default;

    static auto members(auto& it) { return std::tie(it.cell.bytes, it.cell.null, it.within); }
};

// Each item's `source` is the JSON it was read from. Writing starts from it, which keeps what hanabox does not know.

struct PropertyModel {
    IdUid id;
    std::string name; ///< A path, such as `address.city`, inside an embedded value.
    ValueType type;
    Uid parent = 0; ///< The embedded property that this one is a field of.
    Uid target = 0; ///< The entity that a to-one points at.
    bool assignable = false;
    IndexKind index = IndexKind::none;
    std::string index_type{}; ///< For `IndexKind::extension`.
    IdUid index_id;
    // A store keeps these four apart from the `members`, which are those of format 1.
    bool columnar = false;
    bool required = false;
    bool expires = false;
    bool ignores_case = false; ///< In all the indexes that it is part of.
    Uniqueness uniqueness = Uniqueness::none;
    OnRemove on_remove = OnRemove::nullify;
    PropertyDefault default_value;
    std::vector<Uid> formerly{}; ///< For a to-one: see `RelationModel::formerly`.
    Json source;

    /// The target of a required to-one cannot be taken from it.
    [[nodiscard]] OnRemove removal_rule() const {
        return required && on_remove == OnRemove::nullify ? OnRemove::restrict_removal : on_remove;
    }

    [[nodiscard]] bool has_vector_index() const { return index == IndexKind::extension && is_hnsw(index_type); }

    [[nodiscard]] bool has_element_index() const {
        return type.is_list() && index != IndexKind::none && index != IndexKind::extension;
    }

    static auto members(auto& it) {
        return std::tie(it.id, it.name, it.type, it.parent, it.target, it.assignable, it.index, it.index_id,
                        it.uniqueness, it.on_remove, it.default_value);
    }
    /// Stored after the others, and only where it is used.
    static auto* optional_member(auto& it) { return it.index == IndexKind::extension ? &it.index_type : nullptr; }
};

/// An option of a property that is on or off, with its name in the code, the file and the store.
struct PropertyFlag {
    std::string_view name;
    bool PropertyModel::* is_set;
};

inline constexpr std::array<PropertyFlag, 4> property_flags{{{"columnar", &PropertyModel::columnar},
                                                             {"required", &PropertyModel::required},
                                                             {"expires", &PropertyModel::expires},
                                                             {"ignoreCase", &PropertyModel::ignores_case}}};

struct CompositeModel {
    IdUid id;
    std::vector<Uid> properties;
    bool unique = false;

    static auto members(auto& it) { return std::tie(it.id, it.properties, it.unique); }
};

/// A many-to-many relation.
struct RelationModel {
    IdUid id;
    std::string name;
    IdUid target;
    bool ordered = false; ///< A store keeps it apart from the `members`.
    /// The to-ones and to-manys whose links it takes over, latest first. Only the file has this, not the store.
    std::vector<Uid> formerly{};
    Json source;

    static auto members(auto& it) { return std::tie(it.id, it.name, it.target); }
};

struct EntityModel {
    IdUid id;
    std::string name;
    IdUid last_property_id;
    bool synced = false;
    Vector<PropertyModel> properties;
    Vector<RelationModel> relations;
    Vector<CompositeModel> composites;
    Json source;

    static auto members(auto& it) {
        return std::tie(it.id, it.name, it.last_property_id, it.synced, it.properties, it.relations, it.composites);
    }
};

struct RetiredUids {
    std::vector<Uid> entities;
    std::vector<Uid> indexes;
    std::vector<Uid> properties;
    std::vector<Uid> relations;

    static auto members(auto& it) { return std::tie(it.entities, it.indexes, it.properties, it.relations); }
};

/// What a retired entity, property or relation was called, so that `hb::restored` can find it.
struct RetiredName {
    Uid uid = 0;
    Uid owner = 0;    ///< Its entity or embedded value; 0 for an entity.
    std::string name; ///< Without the path of an embedded value around it.
    std::vector<Uid> formerly{};
};

struct Model {
    Vector<EntityModel> entities;
    IdUid last_entity_id;
    IdUid last_index_id;
    IdUid last_relation_id;
    RetiredUids retired;
    Vector<RetiredName> retired_names;
    /// The file has no "hanabox" key, so it is silent on what only hanabox can say. See `infer_missing_attributes`.
    bool foreign = false;
    Json source;
    JsonStyle style;

    static auto members(auto& it) {
        return std::tie(it.entities, it.last_entity_id, it.last_index_id, it.last_relation_id, it.retired);
    }
};

/// The item with that UID in a list of entities, properties, relations or composites, or null.
template <class Items>
[[gnu::cold]] auto* find_by_uid(Items& items, Uid uid) {
    const auto found = std::ranges::find_if(items, [uid](const auto& item) { return item.id.uid == uid; });
    return found == items.end() ? nullptr : &*found;
}

template <class Items>
auto* find_by_name(Items& items, std::string_view name) {
    const auto found = std::ranges::find_if(items, [name](const auto& item) { return same_name(item.name, name); });
    return found == items.end() ? nullptr : &*found;
}

/// The name of the item with that UID, or the UID where there is none.
template <class Items>
std::string name_of(const Items& items, Uid uid) {
    const auto* item = find_by_uid(items, uid);
    return item != nullptr ? item->name : concat({"UID ", uid});
}

template <class Item>
[[gnu::cold]] std::string qualified_name(const EntityModel& entity, const Item& item) {
    return concat({entity.name, ".", item.name});
}

/// Such as `Note(author, date)`.
[[gnu::cold]] inline std::string qualified_name(const EntityModel& entity, const CompositeModel& composite) {
    std::vector<std::string> names;
    names.reserve(composite.properties.size());
    for (const Uid property : composite.properties) {
        names.push_back(name_of(entity.properties, property));
    }
    return concat({entity.name, "(", join(names, ", "), ")"});
}

/// The type of `default_value.cell`: the property's own, less the lists around the value that `default_value.within`
/// names.
[[gnu::cold]] inline ValueType type_of_default(const EntityModel& entity, const PropertyModel& property) {
    ValueType type = property.type;
    if (const PropertyModel* within = find_by_uid(entity.properties, property.default_value.within)) {
        while (type.is_list() && type.depth + within->type.depth > property.type.depth) {
            type = type.element();
        }
    }
    return type;
}

/// Every UID that the model has ever issued, live or retired.
[[gnu::cold]] inline std::set<Uid> issued_uids(const Model& model) {
    std::set<Uid> uids{model.last_entity_id.uid, model.last_index_id.uid, model.last_relation_id.uid};
    for (const auto* list :
         {&model.retired.entities, &model.retired.indexes, &model.retired.properties, &model.retired.relations}) {
        uids.insert(list->begin(), list->end());
    }
    for (const EntityModel& entity : model.entities) {
        uids.insert({entity.id.uid, entity.last_property_id.uid});
        for (const PropertyModel& property : entity.properties) {
            uids.insert({property.id.uid, property.index_id.uid});
        }
        for (const RelationModel& relation : entity.relations) {
            uids.insert(relation.id.uid);
        }
        for (const CompositeModel& composite : entity.composites) {
            uids.insert(composite.id.uid);
        }
    }
    uids.erase(0);
    return uids;
}

[[gnu::cold]] inline void retire_uid(std::vector<Uid>& retired, Uid uid) {
    if (uid != 0 && std::ranges::find(retired, uid) == retired.end()) {
        retired.push_back(uid);
    }
}

[[gnu::cold]] inline void retire(RetiredUids& retired, const PropertyModel& property) {
    retire_uid(retired.properties, property.id.uid);
    retire_uid(retired.indexes, property.index_id.uid);
}

inline void retire(RetiredUids& retired, const RelationModel& relation) {
    retire_uid(retired.relations, relation.id.uid);
}

inline void retire(RetiredUids& retired, const CompositeModel& composite) {
    retire_uid(retired.indexes, composite.id.uid);
}

[[gnu::cold]] inline void retire(RetiredUids& retired, const EntityModel& entity) {
    retire_uid(retired.entities, entity.id.uid);
    const auto retire_all = [&retired](const auto& items) {
        for (const auto& item : items) {
            retire(retired, item);
        }
    };
    retire_all(entity.properties);
    retire_all(entity.relations);
    retire_all(entity.composites);
}

inline std::string last_name_in(std::string_view path) {
    return std::string(path.substr(path.rfind('.') + 1));
}

/// ObjectBox's generators call the to-one `author` `authorId`.
inline bool is_name_of(std::string_view modelled, std::string_view declared, bool is_to_one) {
    return same_name(modelled, declared) || (is_to_one && same_name(modelled, concat({declared, "Id"})));
}

/// The default of `old`, in the type that it has now. That type holds all values of the old one.
[[gnu::cold]] inline PropertyDefault converted_default(const EntityModel& entity, PropertyModel now,
                                                       const PropertyModel& old) {
    now.default_value = old.default_value;
    const ValueType type = type_of_default(entity, now);
    try {
        return {.cell = convert(old.type.element(old.type.depth - type.depth), type, old.default_value.cell.view()),
                .within = old.default_value.within};
    } catch (const SchemaConflict& error) {
        fail<SchemaConflict>({"The default of ", qualified_name(entity, now), " cannot be kept. ", error.what()});
    }
}

inline bool is_unique_value(const PropertyModel& property) {
    return property.uniqueness != Uniqueness::none && property.type.kind != Kind::link;
}

inline void make_optional(PropertyModel& property) {
    property.type = property.type.as_optional();
    property.default_value = {.cell = OwnedCell::blank(property.type)};
}

/// A file from an ObjectBox generator cannot say whether a property is optional, a primary key or a Flex, whether it
/// is required or expires, what a removal does to it, or whether the program keeps its vector index. Those are taken
/// from `known`: the declaration in code, or else the store.
[[gnu::cold]] inline void infer_missing_attributes(PropertyModel& foreign, const PropertyModel& known) {
    if (known.type.is_optional() && !foreign.type.is_optional()) {
        make_optional(foreign);
    }
    if (foreign.uniqueness == Uniqueness::unique && known.uniqueness == Uniqueness::primary) {
        foreign.uniqueness = Uniqueness::primary;
    }
    if (foreign.type.kind == Kind::link) {
        foreign.on_remove = known.on_remove;
        foreign.required = known.required;
    }
    if (foreign.type.kind == Kind::any && known.type.kind == Kind::flex) {
        foreign.type.kind = Kind::flex;
    }
    if (known.has_vector_index() && foreign.index == IndexKind::none && foreign.index_id.uid != 0) {
        const Json& params = foreign.source[hnsw_key]; // Some generators leave them out.
        foreign.index = IndexKind::extension;
        foreign.index_type = params.is_null() ? known.index_type : hnsw_name(known.index_type, params);
    }
    foreign.expires = known.expires && is_moment(foreign.type);
}

} // namespace hanabox::detail
