#pragma once
// What ties the relation fields of objects in memory to a store.

#include <hanabox/entity/relation_state.hpp>

#include <cstddef>
#include <utility>

namespace hanabox::detail {

inline Attachment attachment_for(const EntityType& type, ObjectAccess& store, RelationRef relation, Id owner) {
    return {.store = store.weak_from_this(),
            .relation = relation,
            .owner = owner,
            .store_key = store.key(),
            .owner_shape = type.shape};
}

/// Lets the relations of an object that has its ID load and apply themselves.
inline void attach_relations(const EntityType& type, void* object, ObjectAccess& store, std::size_t entity) {
    for (std::size_t relation = 0; relation < type.relation_count; ++relation) {
        Attachment attachment = attachment_for(type, store, {.entity = entity, .position = relation}, type.id(object));
        const RelationField field = type.relation(object, relation);
        if (field.to_many != nullptr) {
            field.to_many->attach(std::move(attachment));
            continue;
        }
        field.to_one->attachment = std::move(attachment);
        if (Target& target = field.to_one->target; !target.held) {
            target.origin = store.key();
        }
    }
}

inline bool needs_resolving(const Target& target, StoreKey store) {
    return target.held.identity() != nullptr || target.was_overwritten() || target.is_foreign_to(store);
}

/// A list with entries and no edits needs it too, since its owner may have been removed meanwhile.
inline bool needs_planning(const ToManyState& list, const Attachment& place) {
    const bool has_moved = list.attachment().is_set() && !list.attachment().has_same_owner(place);
    return has_moved || list.holds_objects() || list.has_pending_edits();
}

/// Whether putting the object takes more than writing its record.
inline bool needs_graph_put(const EntityType& type, void* object, StoreKey store, PutMode mode) {
    for (std::size_t relation = 0; relation < type.relation_count; ++relation) {
        const RelationField field = type.relation(object, relation);
        const Attachment place{.relation = {.position = relation},
                               .owner = mode == PutMode::upsert ? 0 : type.id(object),
                               .store_key = store,
                               .owner_shape = type.shape};
        if (field.to_one != nullptr ? needs_resolving(field.to_one->target, store)
                                    : needs_planning(*field.to_many, place)) {
            return true;
        }
    }
    return false;
}

} // namespace hanabox::detail
