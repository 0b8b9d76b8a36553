#pragma once

#include "../replica/item_numbers.hpp"

namespace hanabox::tool {

/// Keeps out of the log what no client writes and the server cannot take. Throws `InputError`.
inline void require_sound(const detail::SyncTransaction& transaction) {
    const auto require = [](bool holds, const char* otherwise) {
        if (!holds) {
            detail::fail<InputError>({"the message is malformed: ", otherwise});
        }
    };
    require(transaction.origin != 0, "a transaction has no origin");
    ItemNumbers objects;
    std::map<detail::Uid, detail::ValueType> types;
    const auto note_type = [&](detail::Uid property, detail::ValueType type) {
        require(types.try_emplace(property, type).first->second == type, "a property has two types");
    };
    for (const detail::ChangeSet set(transaction.changes); const detail::SyncChange& change : set.changes()) {
        const bool is_link = is_about_link(change.op);
        require(change.item.kind == 0 || (is_link ? change.item.target : change.item.id) != detail::GlobalId{},
                "a global ID is all zeros");
        // Each write of an object keeps a copy until the transaction ends, so repeats could take any amount of memory.
        require(is_link || objects.add(change.item).second, "a transaction names an object twice");
        std::ranges::for_each(change.values,
                              [&](const detail::SyncValue& value) { note_type(value.property, value.type); });
        if (!change.place.empty()) {
            note_type(change.item.kind, detail::link_place_type);
        }
    }
}

} // namespace hanabox::tool
