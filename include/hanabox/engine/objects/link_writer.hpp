#pragma once
// The writes behind a relation field's edits. `cut_link` is in links.hpp, since removals need it too.

#include <hanabox/engine/objects/object_writer.hpp>

namespace hanabox::detail {

/// Adds a link from either end of a to-many, or from the backlink of a to-one.
inline void add_link(const TransactionContext& context, const RelationEnd& relation, Id owner, Id target) {
    require_target(context, relation, relation.source, owner);
    require_target(context, relation, relation.target, target);
    if (relation.has_pairs()) {
        require_room(context, 0);
        add_pair(context.transaction(), relation, owner, target);
    } else {
        ObjectWriter(context, context.entity(relation.target))
            .set_cell(target, relation.column, {.bytes = bytes_of(owner)});
    }
}

/// Takes away all the links of `owner`, which is not at the `to_one` end.
inline void cut_all_links(const TransactionContext& context, const RelationEnd& relation, Id owner) {
    for (const Id target : related_ids(context, relation, owner)) {
        cut_link(context, relation, owner, target);
    }
}

} // namespace hanabox::detail
