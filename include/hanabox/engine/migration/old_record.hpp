#pragma once
// What a migration sees of the store from before the open.

#include <hanabox/engine/migration/migration_planner.hpp>
#include <hanabox/engine/migration/old_entity.hpp>
#include <hanabox/entity/migration.hpp>

namespace hanabox::detail {

/// What the migrations of one open have done so far.
struct MigrationHistory {
    /// For each property and to-many: the last migration that has changed it in some object.
    std::map<Uid, std::string> changed_by;
    /// For each entity that has had a migration: the objects that go once all migrations have run.
    std::map<Uid, std::set<Id>> doomed;
    std::set<std::string> warnings;

    /// For what may turn out otherwise in a store that takes the program's versions one at a time.
    [[gnu::cold]] void warn(std::string_view migration, std::initializer_list<MessagePart> what) {
        warnings.insert(concat({"the migration ", in_quotes(migration), " ", concat(what),
                                ". Stores that took other versions of the program may hold other values"}));
    }
};

/// Answers `OldObject` for one migration. It notes what was read, and warns where a store that took the program's
/// versions one at a time may have given another answer.
class OldRecord final : public OldValues {
public:
    OldRecord(const OldEntity& before, const EntitySchema& after, const TransactionContext& context,
              std::span<const ChangedForm> changed_forms, std::string migration, MigrationHistory& history)
        : before_(before), after_(after), context_(context), changed_forms_(changed_forms),
          migration_(std::move(migration)), history_(history), has_forerunner_(history.doomed.contains(after.uid)) {}

    /// The selected object, as the earlier migrations left it.
    void set_current(const Record& record) { current_ = record; }

    [[nodiscard]] bool was_read(Uid item) const { return read_.contains(item); }
    [[nodiscard]] Id id() const override { return before_.id(); }

    [[nodiscard]] bool has(std::string_view name) const override {
        const bool is_known = find_old(name) != nullptr;
        if (!is_known) {
            warn({"asks for ", after_.name, ".", name, ", which this store did not have before this open"});
        }
        return is_known;
    }

    [[nodiscard]] OwnedCell get(std::string_view name, ValueType wanted) const override {
        const OldEntity::Item* old = find_old(name);
        if (old == nullptr) {
            return get_added(name, wanted);
        }
        if (read_.insert(old->uid).second) {
            warn_of_other_meanings(*old, name);
        }
        if (old->column == no_column || (wanted.is_list() && before_.type_of(*old).kind == Kind::link)) {
            return as_wanted(name, before_.links(*old), wanted);
        }
        if (old->is_retired && !before_.holds_value(*old)) {
            warn({"reads the retired ", after_.name, ".", name,
                  " as its default in objects that were written without it"});
        }
        return as_wanted(name, before_.type_of(*old), before_.cell(*old), wanted);
    }

private:
    /// The UID of the property or to-many that has the name now, or 0.
    [[nodiscard]] Uid find_new(std::string_view name) const {
        if (const PropertyModel* property = find_by_name(after_.columns, name)) {
            return property->id.uid;
        }
        const RelationEnd* relation = find_new_to_many(name);
        return relation != nullptr ? relation->uid : 0;
    }

    [[nodiscard, gnu::cold]] const RelationEnd* find_new_to_many(std::string_view name) const {
        for (const RelationEnd& relation : after_.relations) {
            if (relation.form == RelationEnd::Form::to_many &&
                same_name(relation.name.substr(after_.name.size() + 1), name)) {
                return &relation;
            }
        }
        return nullptr;
    }

    /// By the name that it had, or else by the one that it is given now.
    [[nodiscard, gnu::cold]] const OldEntity::Item* find_old(std::string_view name) const {
        if (const OldEntity::Item* found = before_.find(name)) {
            return found;
        }
        if (const Uid uid = find_new(name); uid != 0) {
            const auto form = std::ranges::find(changed_forms_, uid, &ChangedForm::to);
            return before_.find(form != changed_forms_.end() ? form->from : uid);
        }
        const OldEntity::Item* found = before_.find(concat({name, "Id"}));
        const bool is_to_one =
            found != nullptr && found->column != no_column && before_.type_of(*found).kind == Kind::link;
        return is_to_one ? found : nullptr;
    }

    [[nodiscard, gnu::cold]] OwnedCell get_added(std::string_view name, ValueType wanted) const {
        if (const PropertyModel* property = find_by_name(after_.columns, name)) {
            const Cell cell = after_.view(current_).cell(after_.column_of(property->id.uid));
            return property->type.kind == Kind::link && wanted.is_list()
                       ? as_wanted(name, links_in(cell), wanted)
                       : as_wanted(name, property->type, cell, wanted);
        }
        if (const RelationEnd* relation = find_new_to_many(name)) {
            return as_wanted(name, related_ids(context_, *relation, id()), wanted);
        }
        fail<SchemaConflict>({"A migration reads ", after_.name, ".", name,
                              ", which this store does not have. Check the name, or ask old.has first"});
    }

    [[nodiscard, gnu::cold]] OwnedCell as_wanted(std::string_view name, ValueType stored, Cell cell,
                                                 ValueType wanted) const {
        const Id own_id = id();
        const ValueType type = stored.kind == Kind::id ? id_type : stored.as_optional(cell.null);
        if (!is_lossless(type, wanted)) {
            fail<SchemaConflict>({"A migration reads ", after_.name, ".", name, " of object ", own_id, " as ",
                                  to_string(wanted), ", but it is ", cell.null ? "null" : to_string(stored),
                                  ". Read it as ", to_string(stored), " and convert it"});
        }
        return convert(type, wanted, stored.kind == Kind::id ? Cell{.bytes = bytes_of(own_id)} : cell);
    }

    /// Links read in either form where they fit it, since a store that skipped a version may still have the other.
    [[nodiscard]] OwnedCell as_wanted(std::string_view name, const std::vector<Id>& links, ValueType wanted) const {
        if (!wanted.is_list() && links.size() <= 1) {
            const Id target = links.empty() ? 0 : links[0];
            return as_wanted(name, id_type, {.bytes = bytes_of(target)}, wanted);
        }
        const std::string_view bytes(reinterpret_cast<const char*>(links.data()), links.size() * sizeof(Id));
        return as_wanted(name, id_type.as_list(), {.bytes = bytes}, wanted);
    }

    [[gnu::cold]] void warn_of_other_meanings(const OldEntity::Item& old, std::string_view name) const {
        const auto form = std::ranges::find(changed_forms_, old.uid, &ChangedForm::from);
        const Uid successor = form != changed_forms_.end() ? form->to : old.uid;
        if (const auto earlier = history_.changed_by.find(successor); earlier != history_.changed_by.end()) {
            warn({"reads ", after_.name, ".", name, " with old.get, which gives the value from before the migration ",
                  in_quotes(earlier->second), " changed it in this same open; the object's field has the new value"});
        }
        if (has_forerunner_ && after_.column_of(successor) == no_column &&
            std::ranges::count(after_.relations, successor, &RelationEnd::uid) == 0) {
            warn({"reads the retired ", after_.name, ".", name, ", which an earlier migration in this same open ",
                  "can no longer change"});
        }
        if (const Uid holder = find_new(name); holder != 0 && holder != successor) {
            warn({"reads ", after_.name, ".", name, " as the item that had this name before this open, ",
                  "which gives the name to another"});
        }
    }

    void warn(std::initializer_list<MessagePart> what) const { history_.warn(migration_, what); }

    static constexpr ValueType id_type{.kind = Kind::uint64};

    const OldEntity& before_;
    const EntitySchema& after_;
    TransactionContext context_;
    std::span<const ChangedForm> changed_forms_;
    std::string migration_;
    MigrationHistory& history_;
    bool has_forerunner_; ///< Whether another migration of the entity has run in this open.
    Record current_;
    mutable std::set<Uid> read_;
};

} // namespace hanabox::detail
