#pragma once
// An ID from one store may name quite another object in a second one.

#include <hanabox/entity/target.hpp>

namespace hanabox::detail {

/// Without its layout number, which is each store's own. Nothing if there is no such object.
inline std::optional<std::string> values_in(ObjectAccess& store, std::size_t entity, Id id) {
    std::optional<std::string> values;
    store.load(entity, id, [&values](Id /*id*/, std::string_view record) {
        values = record.substr(sizeof(LayoutNumber));
        return true;
    });
    return values;
}

/// Whether `store` has the object that a relation from another store shows, with the same ID and values. A target that
/// was never loaded, and whose store is closed, shows only its ID.
inline bool has_twin(ObjectAccess& store, std::size_t entity, const Target& target, const Attachment& attachment) {
    const std::optional<std::string> here = values_in(store, entity, target.id());
    if (!here) {
        return false;
    }
    if (target.held) {
        std::string record;
        target.held.type().encode(target.held.object(), record);
        return *here == std::string_view(record).substr(sizeof(LayoutNumber));
    }
    try {
        const Attachment& source = target.source(attachment);
        const auto origin = source.lock();
        return origin->key() == target.origin &&
               here == values_in(*origin, origin->relation_target(source.relation).entity, target.id());
    } catch (const StoreClosed&) {
        return true;
    }
}

} // namespace hanabox::detail
