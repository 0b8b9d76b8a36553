#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/migration/data_migration.hpp>

namespace hanabox::detail {

/// Brings the data in line with a new schema, in the caller's write transaction. Objects are read only for migrations
/// and for indexes that are new.
class MigrationExecutor {
public:
    MigrationExecutor(const TransactionContext& context, const Schema& before) : context_(context) {
        before.for_each_table([this](Table table) { was_in_use_.insert(table); });
        std::set<std::uint64_t> in_use;
        context.schema.for_each_table([&in_use](Table table) { in_use.insert(table); });
        for (const EntitySchema& entity : before.entities) {
            for (const Index& index : entity.indexes) {
                if (!in_use.contains(index.table)) {
                    dropped_.push_back(index.table);
                }
            }
        }
    }

    void run(DataMigration& migrations, std::span<const MigrationStep* const> pending) {
        migrations.run(pending);
        for (const Table table : dropped_) {
            context_.transaction().clear(table);
        }
        Vector<std::pair<const EntitySchema*, const Index*>> built;
        for (const EntitySchema& entity : context_.schema.entities) {
            drop_stale_links(entity);
            for (const Index& index : entity.indexes) {
                if (!was_in_use_.contains(index.table) || migrations.migrated(entity.uid)) {
                    ObjectTable(context_, entity).build_index(index);
                    built.emplace_back(&entity, &index);
                }
            }
        }
        Removal removal(context_);
        for (const auto& [entity, ids] : migrations.doomed()) {
            for (const Id id : ids) {
                removal.include(*context_.schema.find(entity), id);
            }
        }
        removal.remove_included();
        for (const auto& [entity, index] : built) {
            if (index->uniqueness != Uniqueness::none) {
                refuse_duplicates(*entity, *index);
            }
        }
    }

private:
    /// While a relation was retired, nothing applied its rules to the objects that were removed.
    void drop_stale_links(const EntitySchema& entity) const {
        ObjectTable objects(context_, entity);
        for (const RelationEnd& relation : entity.relations) {
            const ObjectTable targets(context_, context_.entity(relation.target));
            if (relation.form == RelationEnd::Form::to_many && !was_in_use_.contains(relation.table)) {
                for_each_pair(context_.transaction(), relation, [&](Id owner, Id target) {
                    if (!objects.contains(owner) || !targets.contains(target)) {
                        erase_pair(context_.transaction(), relation, owner, target);
                    }
                });
            } else if (relation.form == RelationEnd::Form::to_one && !was_in_use_.contains(relation.table)) {
                objects.for_each_id([&](Id id) {
                    if (const Id target = link_in(entity.view(objects.get(id)), relation.column);
                        target != 0 && !targets.contains(target)) {
                        const OwnedRecord record = with_link(entity, objects.get(id), relation.column, 0);
                        objects.write_record(id, record);
                    }
                });
            }
        }
    }

    void refuse_duplicates(const EntitySchema& entity, const Index& index) const {
        ObjectTable others(context_, entity);
        ObjectTable(context_, entity).walk({}, [&](Id id, const Record& record) {
            if (const Id other = others.find_duplicate(index, id, entity.view(record)); other != 0) {
                fail<SchemaConflict>(
                    {index.name, " cannot be unique: the objects with IDs ", id, " and ", other, " both have ",
                     describe_values(entity, index, entity.view(record)),
                     ". Nothing was changed. Change or remove one of them first, or in an hb::migration"});
            }
            return true;
        });
    }

    TransactionContext context_;
    std::set<std::uint64_t> was_in_use_;
    Vector<Table> dropped_;
};

} // namespace hanabox::detail
