#pragma once

#include <hanabox/engine/changes/change_set.hpp>
#include <hanabox/engine/objects/links.hpp>

namespace hanabox::detail {

/// Objects with the same primary key get the same one, wherever they are made. Nothing if the entity has no such key.
[[gnu::cold]] inline std::optional<GlobalId> global_id_by_key(const TransactionContext& context,
                                                              const EntitySchema& entity, Id id) {
    const auto* key = std::ranges::find(entity.indexes, Uniqueness::primary, &Index::uniqueness);
    if (key == entity.indexes.end() || entity.columns[key->columns[0]].type.kind == Kind::link) {
        return std::nullopt;
    }
    ObjectTable objects(context, entity);
    std::string bytes;
    append_index_value(bytes, IndexKind::value, entity.columns[key->columns[0]],
                       entity.value(entity.view(objects.get(id)), key->columns[0]), SIZE_MAX);
    return std::bit_cast<GlobalId>(std::array{Hasher(1).add(bytes).value(), Hasher(2).add(bytes).value()});
}

/// Which of this store's objects has which global ID. A pair may outlast its object.
class GlobalIds {
public:
    GlobalIds(Transaction& transaction, const SyncTables& tables) : transaction_(transaction), tables_(tables) {}

    /// 0 for none.
    [[nodiscard]] Id local(const EntitySchema& entity, const GlobalId& global) const {
        const auto found = transaction_.get(tables_.local_ids, bytes_of(Key{entity.uid, global}));
        return found ? BigEndian::read(*found) : 0;
    }

    [[nodiscard, gnu::noinline]] std::optional<GlobalId> global(const EntitySchema& entity, Id id) const {
        const auto found = id == 0 ? std::nullopt : transaction_.get(tables_.global_ids, bytes_of(key_of(entity, id)));
        return found ? std::optional(ByteReader(*found).take_number<GlobalId>()) : std::nullopt;
    }

    /// Neither may have a pair.
    [[gnu::noinline]] void bind(const EntitySchema& entity, Id id, const GlobalId& global) const {
        transaction_.put(tables_.local_ids, bytes_of(Key{entity.uid, global}), BigEndian(id).bytes());
        transaction_.put(tables_.global_ids, bytes_of(key_of(entity, id)), bytes_of(global));
    }

    void unbind(const EntitySchema& entity, Id id) const {
        if (const std::optional<GlobalId> found = global(entity, id)) {
            transaction_.erase(tables_.local_ids, bytes_of(Key{entity.uid, *found}));
            transaction_.erase(tables_.global_ids, bytes_of(key_of(entity, id)));
        }
    }

    /// Adds one column of a record to the writer's last change.
    [[gnu::cold]] void write_value(ChangeSetWriter& out, const Schema& schema, const PropertyModel& property,
                                   Cell cell) const {
        if (property.type.kind == Kind::link) {
            const auto target = global(*schema.find(property.target), load<Id>(cell.bytes.data()));
            out.add_value(property, target ? Cell{.bytes = bytes_of(*target)} : null_cell);
        } else if (property.type.kind != Kind::id) {
            out.add_value(property, cell);
        }
    }

    /// Nothing if an end has no global ID.
    [[nodiscard]] std::optional<SyncItem> link_item(const Schema& schema, const RelationEnd& relation, Id owner,
                                                    Id target) const {
        const auto from = global(schema.entities[relation.source], owner);
        const auto to = global(schema.entities[relation.target], target);
        return from && to ? std::optional(SyncItem{.kind = relation.uid, .id = *from, .target = *to}) : std::nullopt;
    }

private:
    struct Key {
        Uid entity;
        GlobalId global;
    };

    static std::array<Id, 2> key_of(const EntitySchema& entity, Id id) {
        return {entity.uid, load<Id>(BigEndian(id).bytes().data())};
    }

    Transaction& transaction_;
    SyncTables tables_;
};

} // namespace hanabox::detail
