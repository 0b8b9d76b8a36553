// The model's ID counters, each with the items that it numbers.
#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/model/model.hpp>

#include <string>

namespace hanabox::detail {

struct Numbering {
    struct Item {
        std::string name;
        const IdUid* id;
    };

    std::string_view kind; ///< "entity", "property", "index" or "relation".
    std::string counter;   ///< The key in the file.
    Uid owner = 0;         ///< The entity, for properties.
    const IdUid* last = nullptr;
    Vector<Item> items{};
};

/// Entities, indexes, relations, then each entity's properties. The result points into the model.
[[gnu::cold]] inline Vector<Numbering> numberings_of(const Model& model) {
    Vector<Numbering> all;
    const auto add_counter = [&all](std::string_view kind, std::string_view counter, const IdUid& last, Uid owner) {
        all.push_back({.kind = kind, .counter = std::string(counter), .owner = owner, .last = &last});
    };
    // NOLINTNEXTLINE(performance-unnecessary-value-param): it is moved.
    const auto add_item = [](Numbering& numbering, std::string name, const IdUid& id) {
        numbering.items.push_back({.name = std::move(name), .id = &id});
    };
    add_counter("entity", "lastEntityId", model.last_entity_id, 0);
    add_counter("index", "lastIndexId", model.last_index_id, 0);
    add_counter("relation", "lastRelationId", model.last_relation_id, 0);
    for (const auto& entity : model.entities) {
        add_item(all[0], entity.name, entity.id);
        add_counter("property", "lastPropertyId of " + entity.name, entity.last_property_id, entity.id.uid);
        for (const auto& property : entity.properties) {
            add_item(all.back(), qualified_name(entity, property), property.id);
            if (property.index_id.uid != 0) {
                add_item(all[1], qualified_name(entity, property), property.index_id);
            }
        }
        for (const auto& composite : entity.composites) {
            add_item(all[1], qualified_name(entity, composite), composite.id);
        }
        for (const auto& relation : entity.relations) {
            add_item(all[2], qualified_name(entity, relation), relation.id);
        }
    }
    return all;
}

/// For what the numberings of a model point to, if that model is not const.
inline IdUid& editable(const IdUid* id) {
    return *const_cast<IdUid*>(id);
}

/// Gives `uid` the ID after `last`, and moves `last` on.
[[gnu::cold]] inline IdUid issue_id(IdUid& last, Uid uid) {
    if (last.id == UINT32_MAX) {
        fail<ModelError>({"The model has used up its IDs: a counter stands at ", to_string(last)});
    }
    last = {.id = last.id + 1, .uid = uid};
    return last;
}

} // namespace hanabox::detail
