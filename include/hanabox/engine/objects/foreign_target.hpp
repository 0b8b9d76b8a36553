#pragma once
// An ID from one store may name quite another object in a second one.

#include <hanabox/engine/objects/graph_store.hpp>
#include <hanabox/entity/target.hpp>

namespace hanabox::detail {

/// Whether `store` has the object that a relation from another store shows, with the same ID and values. A target that
/// was never loaded, and whose store is closed, shows only its ID.
[[gnu::cold]] inline bool has_twin(GraphStore& store, std::size_t entity, const Target& target,
                                   const Attachment& attachment) {
    const std::optional<std::string> here = store.values_of(entity, target.id());
    if (!here) {
        return false;
    }
    if (target.held) {
        std::string record;
        target.held.type().encode(target.held.object(), record);
        return *here == record;
    }
    try {
        const Attachment& source = target.source(attachment);
        const auto origin = source.lock();
        return origin->key() == target.origin &&
               here == static_cast<GraphStore&>(*origin).values_of(origin->relation_target(source.relation).entity,
                                                                   target.id());
    } catch (const StoreClosed&) {
        return true;
    }
}

} // namespace hanabox::detail
