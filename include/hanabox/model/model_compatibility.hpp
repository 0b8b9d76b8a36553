#pragma once
// File against store: whether the file descends from the model that the store has.

#include <hanabox/model/numbering.hpp>

namespace hanabox::detail {

struct Compatibility {
    /// IDs that the two gave to different items: they come from branches that were never merged.
    std::vector<std::string> clashes;
    /// What shows that the store has had a later model than the file.
    std::vector<std::string> newer;
};

/// An item that the file lacks counts as dropped, and shows in neither list, if the file has passed its ID and left it
/// unused. An index holds no data of its own, so indexes never clash.
[[gnu::cold]] inline void judge_unknown_item(Compatibility& compatibility, const Numbering::Item& item,
                                             const Numbering& filed, const std::set<Uid>& known_to_store) {
    const auto* holder = std::ranges::find(filed.items, item.id->id, [](const auto& other) { return other.id->id; });
    const bool is_held = holder != filed.items.end();
    const IdUid rival = is_held ? *holder->id : *filed.last;
    const std::string in_store = concat({filed.kind, " ", item.name, " is ", to_string(*item.id), " in the store"});
    if (item.id->id > filed.last->id || (rival.id == item.id->id && known_to_store.contains(rival.uid))) {
        compatibility.newer.push_back(in_store + ", and unknown to the model");
    } else if (rival.id == item.id->id && filed.kind != "index") {
        compatibility.clashes.push_back(
            concat({in_store, ", but the model gives that ID to ", is_held ? holder->name : "a retired item",
                    " with another UID, ", to_string(rival)}));
    }
}

[[gnu::cold]] inline Compatibility compatibility_of(const Model& store, const Model& file) {
    const std::set<Uid> known_to_store = issued_uids(store);
    const std::set<Uid> known_to_file = issued_uids(file);
    const auto file_numberings = numberings_of(file);
    Compatibility compatibility;
    for (const auto& stored : numberings_of(store)) {
        const auto* filed = std::ranges::find_if(file_numberings, [&](const auto& other) {
            return other.kind == stored.kind && other.owner == stored.owner;
        });
        if (filed == file_numberings.end()) {
            continue;
        }
        const IdUid last = *filed->last;
        if (stored.last->id > last.id && !known_to_file.contains(stored.last->uid)) {
            compatibility.newer.push_back(
                concat({"the last ", stored.kind, " ID (", stored.counter, ") is ", to_string(*stored.last),
                        " in the store, which is higher than ", to_string(last), " in the model"}));
        }
        for (const auto& item : stored.items) {
            if (!known_to_file.contains(item.id->uid)) {
                judge_unknown_item(compatibility, item, *filed, known_to_store);
            }
        }
    }
    return compatibility;
}

} // namespace hanabox::detail
