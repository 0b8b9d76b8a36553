// The model's ID counters, each with the items that it numbers.
#pragma once

#include <hanabox/model/model.hpp>

#include <string>
#include <type_traits>
#include <vector>

namespace hanabox::detail {

/// `Pair` is `IdUid`, const or not.
template <class Pair>
struct Numbering {
    struct Item {
        std::string name;
        Pair* id;
    };

    std::string_view kind; ///< "entity", "property", "index" or "relation".
    std::string counter;   ///< The key in the file.
    Uid owner = 0;         ///< The entity, for properties.
    Pair* last = nullptr;
    std::vector<Item> items{};
};

/// Entities, indexes, relations, then each entity's properties. The result points into the model.
template <class AnyModel>
auto numberings_of(AnyModel& model) {
    using Pair = std::conditional_t<std::is_const_v<AnyModel>, const IdUid, IdUid>;
    std::vector<Numbering<Pair>> all{
        {.kind = "entity", .counter = "lastEntityId", .last = &model.last_entity_id},
        {.kind = "index", .counter = "lastIndexId", .last = &model.last_index_id},
        {.kind = "relation", .counter = "lastRelationId", .last = &model.last_relation_id}};
    for (auto& entity : model.entities) {
        all[0].items.push_back({entity.name, &entity.id});
        all.push_back({.kind = "property",
                       .counter = "lastPropertyId of " + entity.name,
                       .owner = entity.id.uid,
                       .last = &entity.last_property_id});
        for (auto& property : entity.properties) {
            all.back().items.push_back({qualified_name(entity, property), &property.id});
            if (property.index_id.uid != 0) {
                all[1].items.push_back({qualified_name(entity, property), &property.index_id});
            }
        }
        for (auto& composite : entity.composites) {
            all[1].items.push_back({qualified_name(entity, composite), &composite.id});
        }
        for (auto& relation : entity.relations) {
            all[2].items.push_back({qualified_name(entity, relation), &relation.id});
        }
    }
    return all;
}

/// Gives `uid` the ID after `last`, and moves `last` on.
inline IdUid issue_id(IdUid& last, Uid uid) {
    if (last.id == UINT32_MAX) {
        fail<ModelError>({"The model has used up its IDs: a counter stands at ", to_string(last)});
    }
    last = {.id = last.id + 1, .uid = uid};
    return last;
}

} // namespace hanabox::detail
