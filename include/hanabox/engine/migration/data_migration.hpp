#pragma once
// Running the user's migrations over the objects, inside a schema change.

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/migration/old_record.hpp>
#include <hanabox/engine/objects/object_writer.hpp>

namespace hanabox::detail {

/// Carries links over to relations that change their form, and then runs the migrations. It writes records and pairs
/// only: the indexes of `migrated` entities must be built afterwards, and `doomed` objects removed.
class DataMigration {
public:
    DataMigration(const TransactionContext& context, const Catalog& before, const MigrationPlan& plan)
        : context_(context), before_(before), retyped_(plan.retyped), changed_forms_(plan.changed_forms),
          unsettled_(retyped_) {}

    [[gnu::cold]] void run(std::span<const MigrationStep* const> pending) {
        for (const ChangedForm& form : changed_forms_) {
            carry_links_over(form, *context_.schema.find(form.entity));
        }
        for (std::size_t i = 0; i < pending.size(); ++i) {
            const std::uint64_t shape = pending[i]->shape;
            const bool is_last = std::ranges::count(pending.subspan(i), shape, &MigrationStep::shape) == 1;
            run_step(*pending[i], *std::ranges::find(context_.schema.entities, shape, &EntitySchema::shape), is_last);
        }
        for (const std::unique_ptr<OldEntity>& old : old_entities_) {
            if (old) {
                old->discard_saved();
            }
        }
        if (!unsettled_.empty()) {
            std::vector<std::string> changes(unsettled_.size());
            std::ranges::transform(unsettled_, changes.begin(), &Retyped::change);
            fail<SchemaConflict>(
                {"The stored values do not fit these type changes:", bullet_list(changes),
                 "\nNothing was changed. Convert the values in an hb::migration that reads them with old.get, or ",
                 "reset the property with a new UID, which hb::uid() prints"});
        }
    }

    [[nodiscard]] bool migrated(Uid entity) const { return history_.doomed.contains(entity); }
    [[nodiscard]] bool has_changed(Uid property) const { return history_.changed_by.contains(property); }
    [[nodiscard]] const std::map<Uid, std::set<Id>>& doomed() const { return history_.doomed; }
    [[nodiscard]] const std::set<std::string>& warnings() const { return history_.warnings; }

    /// Whether objects of the entity were rewritten, and so have lost their retired values.
    [[nodiscard]] bool has_rewritten(Uid entity) const { return rewritten_.contains(entity); }

private:
    [[gnu::cold]] OldEntity& old_entity(const EntitySchema& entity) {
        old_entities_.resize(context_.schema.entities.size());
        std::unique_ptr<OldEntity>& old = old_entities_[entity.position];
        if (!old) {
            old = std::make_unique<OldEntity>(context_, before_, entity);
        }
        return *old;
    }

    /// An object whose links do not fit gets none, and leaves the change for a migration to settle.
    [[gnu::cold]] void carry_links_over(const ChangedForm& form, const EntitySchema& entity) {
        if (!form.keeps_target) {
            unsettled_.push_back({.entity = entity.uid, .property = form.to, .change = form.change});
            return;
        }
        OldEntity& old = old_entity(entity);
        ObjectTable objects(context_, entity);
        const std::size_t to_one = entity.column_of(form.to);
        const auto* to_many = std::ranges::find_if(entity.relations, [&form](const RelationEnd& relation) {
            return relation.form == RelationEnd::Form::to_many && relation.uid == form.to;
        });
        objects.for_each_id([&](Id id) {
            old.select(id);
            const std::vector<Id> targets = old.links(*old.find(form.from));
            if (to_one == no_column) {
                std::ranges::for_each(targets, [&](Id it) { add_pair(context_.transaction(), *to_many, id, it); });
            } else if (targets.size() == 1) {
                old.save_record();
                const OwnedRecord record = with_link(entity, objects.get(id), to_one, targets[0]);
                objects.write_record(id, record);
                rewritten_.insert(entity.uid);
            } else if (targets.size() > 1 && std::ranges::count(unsettled_, form.to, &Retyped::property) == 0) {
                unsettled_.push_back(
                    {.entity = entity.uid,
                     .property = form.to,
                     .change = concat({form.change, ": ", entity.name, " ", id, " has ", targets.size(), " links"})});
            }
        });
    }

    [[gnu::cold]] void run_step(const MigrationStep& step, const EntitySchema& entity, bool is_last) {
        const bool is_first = !migrated(entity.uid);
        OldEntity& old = old_entity(entity);
        OldRecord old_record(old, entity, context_, changed_forms_, step.name, history_);
        ObjectTable objects(context_, entity);
        std::set<Id>& doomed = history_.doomed[entity.uid];
        std::set<Id> newly_doomed;
        changed_.clear();
        objects.for_each_id([&](Id id) {
            if (doomed.contains(id)) {
                return;
            }
            old.select(id);
            if (!is_last) {
                old.save_record();
            }
            if (migrate_object(step, objects, old, old_record, id, is_first) == Fate::remove) {
                newly_doomed.insert(id);
            }
        });
        doomed.merge(newly_doomed);
        settle(entity, old_record, doomed.size() == objects.count());
        for (const Uid item : changed_) {
            history_.changed_by[item] = step.name;
        }
    }

    /// An object that the step removes stays as it was, for the steps that follow to read.
    [[gnu::cold]] Fate migrate_object(const MigrationStep& step, ObjectTable& objects, OldEntity& old,
                                      OldRecord& old_record, Id id, bool is_first) {
        const EntitySchema& entity = objects.entity();
        const std::string before =
            is_first ? without_retargeted_links(entity, objects.get(id)) : in_one_piece(entity.view(objects.get(id)));
        const MigratedLinks links_before = links_of(entity, id);
        warn_of_doomed_targets(step, entity, entity.view(before), links_before);
        std::array<OwnedRecord, 2> buffers;
        std::string record(as_declared(entity, before, buffers).bytes);
        MigratedLinks links = links_before;
        old_record.set_current(before);
        const Fate fate = step.run(OldObject(old_record), record, links);
        if (fate == Fate::remove) {
            record = before;
        } else {
            widen(entity, record, before);
            review(entity, entity.view(before), entity.view(record));
            store_links(entity, old, links_before, links);
        }
        objects.write_record(id, record);
        rewritten_.insert(entity.uid);
        return fate;
    }

    /// A type change is settled once a migration reads the old value or writes a new one.
    [[gnu::cold]] void settle(const EntitySchema& entity, const OldRecord& old_record, bool leaves_no_object) {
        unsettled_.erase_if([&](const Retyped& one) {
            const auto* form = std::ranges::find(changed_forms_, one.property, &ChangedForm::to);
            const bool was_read = old_record.was_read(form != changed_forms_.end() ? form->from : one.property);
            if (one.entity == entity.uid && (was_read || leaves_no_object)) {
                changed_.insert(one.property);
            }
            return changed_.contains(one.property);
        });
    }

    /// The IDs in a to-one mean nothing once it points at another entity.
    [[nodiscard, gnu::cold]] std::string without_retargeted_links(const EntitySchema& entity,
                                                                  const Record& current) const {
        std::string record = in_one_piece(entity.view(current));
        for (const Retyped& one : retyped_) {
            const std::size_t column = one.entity == entity.uid ? entity.column_of(one.property) : no_column;
            if (column != no_column && entity.columns[column].type.kind == Kind::link) {
                record = with_link(entity, record, column, 0).bytes;
            }
        }
        return record;
    }

    [[nodiscard, gnu::cold]] MigratedLinks links_of(const EntitySchema& entity, Id id) const {
        MigratedLinks links(entity.declared_relations.size());
        for (std::size_t i = 0; i < links.size(); ++i) {
            if (entity.declared_relations[i].form == RelationEnd::Form::to_many) {
                links[i] = related_ids(context_, entity.declared_relations[i], id);
            }
        }
        return links;
    }

    [[gnu::cold]] void warn_of_doomed_targets(const MigrationStep& step, const EntitySchema& entity,
                                              const RecordView& record, const MigratedLinks& links) {
        for (std::size_t i = 0; i < links.size(); ++i) {
            const RelationEnd& relation = entity.declared_relations[i];
            const auto doomed = history_.doomed.find(context_.entity(relation.target).uid);
            const auto is_doomed = [&](Id id) {
                return doomed != history_.doomed.end() && doomed->second.contains(id);
            };
            const auto& targets = links[i];
            if (targets ? std::ranges::any_of(*targets, is_doomed)
                        : relation.form == RelationEnd::Form::to_one && is_doomed(link_in(record, relation.column))) {
                history_.warn(step.name, {"still sees links in ", relation.name,
                                          " to objects that an earlier migration in this same open removes"});
            }
        }
    }

    [[gnu::cold]] void review(const EntitySchema& entity, const RecordView& before, const RecordView& after) {
        for (const RelationEnd& relation : entity.relations) {
            const Id target = relation.form == RelationEnd::Form::to_one ? link_in(after, relation.column) : 0;
            if (target != 0 && target != link_in(before, relation.column)) {
                require_target(context_, relation, relation.target, target);
            }
        }
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            if (before.cell(i) != after.cell(i)) {
                changed_.insert(entity.columns[i].id.uid);
            }
        }
    }

    [[gnu::cold]] void store_links(const EntitySchema& entity, OldEntity& old, const MigratedLinks& before,
                                   MigratedLinks& after) {
        for (std::size_t i = 0; i < after.size(); ++i) {
            auto& targets = after[i];
            const auto& old_targets = before[i];
            if (!targets || !old_targets) {
                continue;
            }
            const RelationEnd& relation = entity.declared_relations[i];
            if (relation.order == 0) {
                sort_ids(*targets);
            }
            if (targets == old_targets) {
                continue;
            }
            const std::set<Id> were_linked(old_targets->begin(), old_targets->end());
            changed_.insert(relation.uid);
            old.save_links(relation.uid);
            for (const Id target : *old_targets) {
                erase_pair(context_.transaction(), relation, old.id(), target);
            }
            for (const Id target : *targets) {
                if (!were_linked.contains(target)) {
                    require_target(context_, relation, relation.target, target);
                }
                add_pair(context_.transaction(), relation, old.id(), target);
            }
        }
    }

    TransactionContext context_;
    const Catalog& before_;
    const Vector<Retyped>& retyped_;
    const Vector<ChangedForm>& changed_forms_;
    Vector<Retyped> unsettled_;
    Vector<std::unique_ptr<OldEntity>> old_entities_; ///< By position, each made at its first use.
    MigrationHistory history_;
    std::set<Uid> changed_; ///< By the migration that is running.
    std::set<Uid> rewritten_;
};

} // namespace hanabox::detail
