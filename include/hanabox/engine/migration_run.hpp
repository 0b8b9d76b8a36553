#pragma once
// Running the user's migrations over the objects, inside a schema change.

#include <hanabox/engine/evolution.hpp>
#include <hanabox/engine/object_writer.hpp>
#include <hanabox/entity/migration.hpp>

namespace hanabox::detail {

/// Answers `OldObject` for one entity, and notes which properties were asked for.
class OldRecord final : public OldValues {
public:
    /// `before` has the entity's properties as they were, hidden ones last.
    OldRecord(const EntitySchema& before, const EntitySchema& after) : before_(before), after_(after) {}

    void point_at(Id id, std::string_view old_record, std::string_view new_record) {
        id_ = id;
        old_record_ = old_record;
        new_record_ = new_record;
    }

    [[nodiscard]] bool was_read(Uid property) const { return read_.contains(property); }
    [[nodiscard]] Id id() const override { return id_; }
    [[nodiscard]] bool has(std::string_view property) const override { return find_old(property) != nullptr; }

    [[nodiscard]] OwnedCell get(std::string_view name, ValueType wanted) const override {
        const PropertyModel* old = find_old(name);
        const PropertyModel* property = old != nullptr ? old : find_by_name(after_.columns, name);
        if (property == nullptr) {
            fail<SchemaConflict>({"A migration reads ", after_.name, ".", name,
                                  ", which this store does not have. Check the name, or ask old.has first"});
        }
        read_.insert(property->id.uid);
        const EntitySchema& entity = old != nullptr ? before_ : after_;
        const bool is_id = property->type.kind == Kind::id;
        const Cell cell =
            is_id ? Cell{.bytes = bytes_of(id_)}
                  : entity.view(old != nullptr ? old_record_ : new_record_).cell(entity.column_of(property->id.uid));
        const ValueType type = is_id ? ValueType{.kind = Kind::uint64} : property->type.as_optional(cell.null);
        if (!is_lossless(type, wanted)) {
            fail<SchemaConflict>({"A migration reads ", after_.name, ".", name, " of object ", id_, " as ",
                                  to_string(wanted), ", but it is ", cell.null ? "null" : to_string(property->type),
                                  ". Read it as ", to_string(property->type), " and convert it"});
        }
        return convert(type, wanted, cell);
    }

private:
    /// By the name that it had, or else by the one that it is given now.
    [[nodiscard]] const PropertyModel* find_old(std::string_view name) const {
        if (const PropertyModel* found = find_by_name(before_.columns, name)) {
            return found;
        }
        const PropertyModel* renamed = find_by_name(after_.columns, name);
        const PropertyModel* found = renamed != nullptr ? find_by_uid(before_.columns, renamed->id.uid)
                                                        : find_by_name(before_.columns, concat({name, "Id"}));
        return renamed != nullptr || (found != nullptr && found->type.kind == Kind::link) ? found : nullptr;
    }

    const EntitySchema& before_;
    const EntitySchema& after_;
    Id id_ = 0;
    std::string_view old_record_;
    std::string_view new_record_;
    mutable std::set<Uid> read_;
};

/// Rewrites records only: the indexes of `migrated` entities must be built afterwards, and `doomed` objects removed.
class MigrationRun {
public:
    MigrationRun(const Context& context, const Catalog& before, std::vector<Retyped> retyped)
        : context_(context), before_(before), unsettled_(std::move(retyped)), retyped_(unsettled_) {}

    void run(std::span<const MigrationStep* const> pending) {
        for (const MigrationStep* step : pending) {
            const EntitySchema& entity =
                *std::ranges::find(context_.schema.entities, step->shape, &EntitySchema::shape);
            const bool has_several = std::ranges::count(pending, step->shape, &MigrationStep::shape) > 1;
            if (has_several && !originals_) {
                originals_ = context_.transaction().open_table("originals", true);
            }
            run_step(*step, entity, has_several);
        }
        if (originals_) {
            context_.transaction().clear(*originals_);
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

    [[nodiscard]] bool migrated(Uid entity) const { return doomed_.contains(entity); }
    [[nodiscard]] const std::map<Uid, std::set<Id>>& doomed() const { return doomed_; }

private:
    [[nodiscard]] EntitySchema entity_before(const EntitySchema& entity) const {
        EntitySchema old;
        old.uid = entity.uid;
        old.name = entity.name;
        for (const auto* entities : {&before_.model.entities, &before_.hidden}) {
            if (const EntityModel* model = find_by_uid(*entities, entity.uid)) {
                old.columns.insert(old.columns.end(), model->properties.begin(), model->properties.end());
            }
        }
        old.layout = Layout(stored_layout(old.columns).types);
        for (const StoredLayout& layout : MetaTable(context_.transaction(), context_.schema.meta).layouts(entity.uid)) {
            old.mappings.emplace_back(layout, old.columns);
        }
        return old;
    }

    void run_step(const MigrationStep& step, const EntitySchema& entity, bool keeps_originals) {
        const bool is_first = !migrated(entity.uid);
        const EntitySchema old_entity = entity_before(entity);
        ObjectTable old_objects(context_, old_entity);
        ObjectTable objects(context_, entity);
        OldRecord old(old_entity, entity);
        std::set<Id>& doomed = doomed_[entity.uid];
        objects.for_each_id([&](Id id) {
            if (doomed.contains(id)) {
                return;
            }
            const std::string original = original_record(objects, id, keeps_originals, is_first);
            const std::string before =
                is_first ? without_retargeted_links(entity, objects.get(id)) : std::string(objects.get(id));
            std::array<std::string, 2> buffers;
            std::string record(as_declared(entity, before, buffers));
            old.point_at(id, old_objects.current(original), before);
            if (step.run(OldObject(old), record) == Fate::remove) {
                doomed.insert(id);
                record = before;
            } else {
                widen(entity, record, before);
                review(entity, entity.view(before), entity.view(record));
            }
            objects.write_record(id, record);
        });
        std::erase_if(unsettled_, [&](const Retyped& one) {
            return one.entity == entity.uid && (old.was_read(one.property) || doomed.size() == objects.count());
        });
    }

    /// Each migration of an entity reads the values from before the first, which rewrites the records.
    [[nodiscard]] std::string original_record(const ObjectTable& objects, Id id, bool is_kept, bool is_first) const {
        const std::string key = std::string(BigEndian(objects.entity().uid).bytes()).append(BigEndian(id).bytes());
        const auto stored = is_first ? objects.stored(id) : context_.transaction().get(originals_.value_or(0), key);
        std::string record(stored.value_or(""));
        if (is_first && is_kept) {
            context_.transaction().put(originals_.value_or(0), key, record);
        }
        return record;
    }

    /// The IDs in a to-one mean nothing once it points at another entity.
    [[nodiscard]] std::string without_retargeted_links(const EntitySchema& entity, std::string_view current) const {
        std::string record(current);
        for (const Retyped& one : retyped_) {
            const std::size_t column = one.entity == entity.uid ? entity.column_of(one.property) : no_column;
            if (column != no_column && entity.columns[column].type.kind == Kind::link) {
                record = with_link(entity, record, column, 0);
            }
        }
        return record;
    }

    void review(const EntitySchema& entity, const RecordView& before, const RecordView& after) {
        for (const Edge& edge : entity.relations) {
            const Id target = edge.form == Edge::Form::to_one ? link_in(after, edge.column) : 0;
            if (target != 0 && target != link_in(before, edge.column)) {
                require_target(context_, edge, edge.target, target);
            }
        }
        std::erase_if(unsettled_, [&](const Retyped& one) {
            return one.entity == entity.uid &&
                   before.cell(entity.column_of(one.property)) != after.cell(entity.column_of(one.property));
        });
    }

    Context context_;
    const Catalog& before_;
    /// A type change is settled once a migration reads the old value or writes a new one.
    std::vector<Retyped> unsettled_;
    std::vector<Retyped> retyped_;
    std::map<Uid, std::set<Id>> doomed_;
    std::optional<Table> originals_;
};

} // namespace hanabox::detail
