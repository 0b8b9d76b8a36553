#pragma once

#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/migration/data_migration.hpp>

namespace hanabox::detail {

/// Brings the data in line with a new schema, in the caller's write transaction. Objects are read only for migrations,
/// for indexes that are new, for ticks that become finer, and where a required link is empty.
class MigrationExecutor {
public:
    [[gnu::cold]] MigrationExecutor(const TransactionContext& context, const Schema& before)
        : context_(context), before_(before) {
        before.for_each_table([this](Table table) { was_in_use_.insert(table); });
    }

    /// It comes before sync takes note of the changes, since the server has an order of its own for those links.
    [[gnu::cold]] void build_orders() const {
        for (const EntitySchema& entity : context_.schema.entities) {
            for (const RelationEnd* relation : entity.to_manys()) {
                if (relation->order != 0 && !was_in_use_.contains(relation->order)) {
                    build_order(context_.transaction(), *relation);
                }
            }
        }
    }

    [[gnu::cold]] void run(const MigrationPlan& plan, DataMigration& migrations,
                           std::span<const MigrationStep* const> pending, const Progress& progress) {
        std::ranges::for_each(plan.rescaled, [this](const Retyped& one) { refuse_overflow(one); });
        note_empty_links();
        migrations.run(pending);
        clear_dropped_indexes();
        Vector<std::pair<const EntitySchema*, const Index*>> built;
        std::uint64_t total = 0;
        for (const EntitySchema& entity : context_.schema.entities) {
            drop_stale_links(entity);
            for (const Index& index : entity.indexes) {
                if (!was_in_use_.contains(index.table) || is_stale(entity, index, migrations)) {
                    built.emplace_back(&entity, &index);
                    total += context_.transaction().count_records(*entity.records);
                }
            }
        }
        ProgressMeter meter(progress, total);
        for (const auto& [entity, index] : built) {
            ObjectTable(context_, *entity).build_index(*index, &meter);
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
            // An older program brings back a retired field, which is empty in the objects that were put meanwhile.
            if (!plan.is_newer || migrations.migrated(entity->uid)) {
                type_of_index(*index).require_all_fit({context_, *entity, *index});
            }
        }
        for (const EntitySchema& entity : context_.schema.entities) {
            refuse_empty_links(entity);
        }
    }

private:
    /// A text or vector index is slow to build, and the program may lack its type. So it stays if its field has.
    [[gnu::cold]] static bool is_stale(const EntitySchema& entity, const Index& index,
                                       const DataMigration& migrations) {
        return index.has_named_type() ? migrations.has_changed(entity.columns[index.columns[0]].id.uid)
                                      : migrations.migrated(entity.uid);
    }

    [[gnu::cold]] void clear_dropped_indexes() const {
        std::set<std::uint64_t> in_use;
        context_.schema.for_each_table([&in_use](Table table) { in_use.insert(table); });
        const auto clear_unless_in_use = [&](Table table) {
            if (table != 0 && !in_use.contains(table)) {
                context_.transaction().clear(table);
            }
        };
        for (const EntitySchema& entity : before_.entities) {
            std::ranges::for_each(entity.indexes, clear_unless_in_use, &Index::table);
            std::ranges::for_each(entity.relations, clear_unless_in_use, &RelationEnd::order);
        }
    }

    /// While a relation was retired, nothing applied its rules to the objects that were removed.
    [[gnu::cold]] void drop_stale_links(const EntitySchema& entity) const {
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

    [[gnu::cold]] void refuse_overflow(const Retyped& rescaled) const {
        ObjectTable objects(context_, *context_.schema.find(rescaled.entity));
        objects.for_each_id([&](Id id) {
            try {
                objects.get(id);
            } catch (const SchemaConflict& error) {
                fail<SchemaConflict>({"Cannot change ", rescaled.change, ", because of object ", id, ". ", error.what(),
                                      ". Nothing was changed. Change or remove that object first"});
            }
        });
    }

    /// Reads no object if all have the target that the relation requires.
    [[gnu::cold]] static void for_each_unmet(const TransactionContext& context, const RelationEnd& relation,
                                             FunctionRef<void(Id)> visit) {
        if (count_unmet(context, relation) == 0) {
            return;
        }
        const EntitySchema& entity = context.entity(relation.source);
        ObjectTable(context, entity).walk({}, [&](Id id, const Record& record) {
            if (link_in(entity.view(record), relation.column) == 0) {
                visit(id);
            }
            return true;
        });
    }

    /// Sync may have left some required links empty, by hiding their targets. A schema change must add none to them.
    [[gnu::cold]] void note_empty_links() {
        for (const EntitySchema& entity : before_.entities) {
            for (const RelationEnd& relation : entity.relations) {
                for_each_unmet({before_, context_.thread}, relation,
                               [&](Id id) { empty_before_[entity.columns[relation.column].id.uid].insert(id); });
            }
        }
    }

    [[gnu::cold]] void refuse_empty_links(const EntitySchema& entity) {
        for (const RelationEnd& relation : entity.relations) {
            std::uint64_t empty = 0;
            for_each_unmet(context_, relation, [&](Id id) {
                empty += empty_before_[entity.columns[relation.column].id.uid].contains(id) ? 0U : 1U;
            });
            if (empty > 0) {
                fail<SchemaConflict>({relation.name, " cannot be required: it is empty in ",
                                      counted(empty, "object", "objects"),
                                      ". Nothing was changed. Give them targets first, or in an hb::migration"});
            }
        }
    }

    [[gnu::cold]] void refuse_duplicates(const EntitySchema& entity, const Index& index) const {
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
    const Schema& before_;
    std::set<std::uint64_t> was_in_use_;
    std::map<Uid, std::set<Id>> empty_before_;
};

} // namespace hanabox::detail
