#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/objects/links.hpp>

namespace hanabox::detail {

/// The objects and links that a savepoint has written to, each once, from its undo log. It borrows that log.
struct WriteSet {
    struct Object {
        const EntitySchema* entity = nullptr;
        Id id = 0;
        std::optional<Record> before; ///< In the layout that it was written in.
    };

    /// One that was added, taken away or moved.
    struct Link {
        const RelationEnd* relation = nullptr;
        Id owner = 0;
        Id target = 0;
        bool was_present = false;
        bool is_present = false;
    };

    [[gnu::cold]] WriteSet(const TransactionContext& context, const UndoLog& undo,
                           FunctionRef<bool(const EntitySchema&)> is_wanted) {
        const Vector<Owner> owners = owners_by_table(context.schema, is_wanted);
        for (const Write& write : first_writes(undo, owners)) {
            const UndoLog::Entry entry = undo.at(write.undo_entry);
            const auto [entity, relation] = owners[entry.table];
            if (relation == nullptr) {
                objects.push_back(
                    {.entity = entity,
                     .id = write.id,
                     .before = entry.value ? std::optional(context.transaction().record_in(entry)) : std::nullopt});
            } else if (const auto now = context.transaction().get(entry.table, entry.key);
                       relation->order != 0 ? now != entry.value : now.has_value() != entry.value.has_value()) {
                links.push_back({.relation = relation,
                                 .owner = write.id,
                                 .target = write.target,
                                 .was_present = entry.value.has_value(),
                                 .is_present = now.has_value()});
            }
        }
    }

    Vector<Object> objects;
    Vector<Link> links;

private:
    /// Whose objects a table holds or, with a relation, whose links.
    struct Owner {
        const EntitySchema* entity = nullptr;
        const RelationEnd* relation = nullptr;
    };

    struct Write {
        std::size_t group = 0; ///< Twice the entity's position, or twice the table of links and one.
        Id id = 0;
        Id target = 0;
        std::size_t undo_entry = 0;

        friend auto operator<=>(const Write&, const Write&) = default;
    };

    static Vector<Owner> owners_by_table(const Schema& schema, FunctionRef<bool(const EntitySchema&)> is_wanted) {
        Vector<Owner> owners;
        const auto add = [&owners](Table table, Owner owner) {
            owners.resize(std::max<std::size_t>(owners.size(), table + 1));
            owners[table] = owner;
        };
        for (const EntitySchema& entity : schema.entities) {
            if (is_wanted(entity)) {
                add(entity.table, {.entity = &entity});
                for (const RelationEnd* relation : entity.to_manys()) {
                    add(relation->table, {.entity = &entity, .relation = relation});
                }
            }
        }
        return owners;
    }

    /// The entry that has what each object and link was before, in the order of entities, tables and IDs.
    [[gnu::cold]] static Vector<Write> first_writes(const UndoLog& undo, const Vector<Owner>& owners) {
        Vector<Write> writes;
        for (std::size_t i = 0; i < undo.size(); ++i) {
            const UndoLog::Entry entry = undo.at(i);
            const Owner owner = entry.table < owners.size() ? owners[entry.table] : Owner{};
            if (owner.entity != nullptr && owner.relation == nullptr) {
                writes.push_back(
                    {.group = 2 * owner.entity->position, .id = load<Id>(entry.key.data()), .undo_entry = i});
            } else if (owner.relation != nullptr && entry.key.starts_with('>')) {
                writes.push_back({.group = (2 * std::size_t{entry.table}) + 1,
                                  .id = BigEndian::read(entry.key.substr(1, sizeof(Id))),
                                  .target = BigEndian::read(entry.key.substr(1 + sizeof(Id))),
                                  .undo_entry = i});
            }
        }
        sort_plainly(writes);
        const auto place = [](const Write& write) { return std::tuple(write.group, write.id, write.target); };
        writes.erase(std::ranges::unique(writes, {}, place).begin(), writes.end());
        return writes;
    }
};

} // namespace hanabox::detail
