#pragma once

#include <hanabox/engine/objects/links.hpp>

namespace hanabox::detail {

/// The objects and links that a savepoint has written to, each once, from its undo log. It borrows that log.
struct WriteSet {
    struct Object {
        const EntitySchema* entity = nullptr;
        Id id = 0;
        std::optional<Record> before; ///< In the layout that it was written in.
        std::size_t undo_entry = 0;
    };

    /// One that was added or taken away.
    struct Link {
        const RelationEnd* relation = nullptr;
        Id owner = 0;
        Id target = 0;
        bool is_present = false;
    };

    WriteSet(const TransactionContext& context, const UndoLog& undo, FunctionRef<bool(const EntitySchema&)> is_wanted) {
        std::map<Table, const EntitySchema*> entities;
        std::map<Table, const RelationEnd*> relations;
        for (const EntitySchema& entity : context.schema.entities) {
            if (is_wanted(entity)) {
                entities[entity.table] = &entity;
                std::ranges::for_each(entity.to_manys(), [&relations](const RelationEnd* relation) {
                    relations[relation->table] = relation;
                });
            }
        }
        std::map<std::pair<Table, std::string_view>, bool> were_present;
        for (std::size_t i = 0; i < undo.size(); ++i) {
            const UndoLog::Entry entry = undo.at(i);
            if (const auto entity = entities.find(entry.table); entity != entities.end()) {
                objects.push_back(
                    {.entity = entity->second,
                     .id = load<Id>(entry.key.data()),
                     .before = entry.value ? std::optional(context.transaction().record_in(entry)) : std::nullopt,
                     .undo_entry = i});
            } else if (relations.contains(entry.table) && entry.key.starts_with('>')) {
                were_present.try_emplace({entry.table, entry.key}, entry.value.has_value());
            }
        }
        const auto place = [](const Object& object) { return std::pair(object.entity, object.id); };
        std::ranges::sort(objects, {}, [&](const Object& it) { return std::pair(place(it), it.undo_entry); });
        objects.erase(std::ranges::unique(objects, {}, place).begin(), objects.end());

        for (const auto& [pair, was_present] : were_present) {
            if (context.transaction().get(pair.first, pair.second).has_value() != was_present) {
                links.push_back({.relation = relations[pair.first],
                                 .owner = BigEndian::read(pair.second.substr(1, sizeof(Id))),
                                 .target = BigEndian::read(pair.second.substr(1 + sizeof(Id))),
                                 .is_present = !was_present});
            }
        }
    }

    std::vector<Object> objects;
    std::vector<Link> links;
};

} // namespace hanabox::detail
