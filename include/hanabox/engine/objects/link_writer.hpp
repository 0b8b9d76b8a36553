#pragma once
// The writes behind a relation field's edits. `cut_link` is in links.hpp, since removals need it too.

#include <hanabox/engine/objects/object_writer.hpp>

namespace hanabox::detail {

/// Adds a link from either end of a to-many, or from the backlink of a to-one.
inline void add_link(const TransactionContext& context, const RelationEnd& relation, Id owner, Id target,
                     std::optional<ListSpot> spot = std::nullopt) {
    require_target(context, relation, relation.source, owner);
    require_target(context, relation, relation.target, target);
    if (relation.has_pairs()) {
        require_room(context, 0);
        add_pair(context.transaction(), relation, owner, target, spot);
    } else {
        ObjectWriter(context, context.entity(relation.target))
            .set_cells(target, relation.column, std::array{OwnedCell::copy_of({.bytes = bytes_of(owner)})});
    }
}

} // namespace hanabox::detail
