#pragma once

#include "../access/write_guard.hpp"
#include "amend.hpp"

#include <hanabox/engine/changes/write_set.hpp>
#include <hanabox/sync/patcher.hpp>

namespace hanabox::tool {

/// Applies one transaction to the server's objects, by the rules in docs/sync.md. The result depends on nothing but the
/// log, so all servers that share one agree.
class Merge {
public:
    using Changes = std::span<const detail::SyncChange>;

    Merge(const ServerState& state, const detail::SyncedItems& items, const WriteGuard& guard, const Source& source,
          std::optional<detail::Restoration> restoration = {})
        : state_(state), context_(state.context), items_(items), guard_(guard), source_(source),
          outcome_{.is_verbatim = true, .restoration = restoration} {}

    /// Applies all of them or none. No savepoint may be open.
    Outcome settle(Changes changes) && {
        detail::Transaction& transaction = context_.transaction();
        const detail::Transaction::Savepoint start = transaction.begin_savepoint();
        const auto refuse = [&](const Error& error) {
            transaction.undo_savepoint(start);
            return Outcome{.refusal = error.what(), .restoration = outcome_.restoration};
        };
        try {
            guard_.require_before(changes);
            apply(changes);
            list_effects(transaction.undo_log());
            guard_.require_removable(outcome_.effects);
        } catch (const ConstraintViolation& error) {
            return refuse(error);
        } catch (const UniqueViolation& error) {
            return refuse(error);
        } catch (const UsageError& error) { // An object has grown too large.
            return refuse(error);
        }
        transaction.keep_savepoint();
        outcome_.is_applied = true;
        return std::move(outcome_);
    }

private:
    using EntitySchema = detail::EntitySchema;
    using SyncOp = detail::SyncOp;

    static constexpr std::string_view add_the_model = ". If the server lacks this program's model file, add that";

    void apply(Changes changes) {
        detail::Patcher patcher(context_, state_.ids);
        std::vector<std::pair<const detail::SyncChange*, Id>> placed;
        for (const detail::SyncChange& change : changes) {
            if (const Id id = items_.knows(change) && change.op < SyncOp::remove ? place(patcher, change) : 0;
                id != 0) {
                placed.emplace_back(&change, id);
            }
        }
        for (const auto& [change, id] : placed) {
            write(patcher, *change, id);
        }
        for (const auto& [change, id] : placed) {
            guard_.require_writable(*items_.entity(change->item.kind), id);
            guard_.require_own_id(*items_.entity(change->item.kind), id, change->item);
        }
        for (const detail::SyncChange& change : changes) {
            if (items_.knows(change) && is_about_link(change.op)) {
                link(change);
            } else if (items_.knows(change) && change.op == SyncOp::remove) {
                const EntitySchema* entity = items_.entity(change.item.kind);
                doomed_.emplace_back(entity, state_.ids.local(*entity, change.item.id));
                require_still_expired(change, *entity, doomed_.back().second);
            }
        }
        remove_doomed();
        patcher.settle_unique_values(true);
    }

    void require_still_expired(const detail::SyncChange& removal, const EntitySchema& entity, Id id) const {
        if (!removal.expired_at || id == 0) {
            return;
        }
        const detail::SyncValue& date = *removal.expired_at;
        const std::size_t column = items_.column(entity, date.property);
        detail::ObjectTable objects(context_, entity);
        const auto found = column != detail::no_column ? objects.find(id) : std::nullopt;
        if (found && !is_same_value(date, entity.columns[column].type, entity.view(*found).cell(column))) {
            detail::fail<ConstraintViolation>({"It removes a ", entity.name,
                                               " that had expired, and another device has changed its ",
                                               entity.columns[column].name});
        }
    }

    /// The engine's own words have the server's IDs, which mean other objects on a device.
    void remove_doomed() const {
        detail::Removal removal(context_);
        for (const auto& [entity, id] : doomed_) {
            removal.include(*entity, id);
        }
        try {
            removal.remove_included();
        } catch (const ConstraintViolation&) {
            const auto [relation, id] = removal.obstacle();
            const EntitySchema& entity = context_.entity(relation->source);
            const bool can_be_named = source_.sender != nullptr && source_.sender->protocol > 1 &&
                                      std::ranges::count(doomed_, std::pair(&entity, id)) > 0;
            const auto global = can_be_named ? state_.ids.global(entity, id) : std::nullopt;
            detail::fail<ConstraintViolation>(
                {"Cannot remove ", global ? entity.name + " " + detail::name_in_reason(*global) : "a " + entity.name,
                 ": a ", context_.entity(relation->target).name, " points at it, and ", relation->name,
                 relation->required ? " has hb::required" : " has hb::restrict_removal"});
        }
    }

    [[nodiscard]] bool exists(const EntitySchema& entity, Id id) const {
        return id != 0 && (coming_.contains({entity.uid, id}) || detail::ObjectTable(context_, entity).contains(id));
    }

    /// A removed object keeps its pair of IDs until it is forgotten, and 0 stands for it then.
    [[nodiscard]] Id known(const EntitySchema& entity, const detail::GlobalId& global) const {
        const Id id = state_.ids.local(entity, global);
        if (id == 0 && (source_.sender == nullptr || state_.stamp({.kind = entity.uid, .id = global}).was_refused)) {
            detail::fail<ConstraintViolation>({"It uses a ", entity.name, " that was made in a refused transaction"});
        }
        return id;
    }

    /// In protocol 1 only rejoining devices made offers, which must not bring back what has been removed.
    [[nodiscard]] bool takes_offer(const EntitySchema& entity, const detail::GlobalId& global) const {
        const Id id = state_.ids.local(entity, global);
        return id == 0 ||
               (source_.sender != nullptr && source_.sender->protocol > 1 && !exists(entity, id) &&
                std::ranges::count(entity.indexes, detail::Uniqueness::primary, &detail::Index::uniqueness) > 0);
    }

    /// The object that gets the change's values, or 0.
    Id place(const detail::Patcher& patcher, const detail::SyncChange& change) {
        const EntitySchema& entity = *items_.entity(change.item.kind);
        if (change.op == SyncOp::create || (change.op == SyncOp::offer && takes_offer(entity, change.item.id))) {
            const Id id = patcher.place(entity, change.item.id);
            if (std::ranges::count(entity.relations, detail::RelationEnd::Form::from_to_one,
                                   &detail::RelationEnd::form) > 0) {
                coming_.emplace(entity.uid, id);
            }
            return id;
        }
        // Every device runs a migration, also on the objects that it may only read.
        if (change.op == SyncOp::offer || change.values.empty() ||
            (change.op == SyncOp::amend && !guard_.may_write(change.item))) {
            return 0;
        }
        const Id id =
            change.op == SyncOp::update ? known(entity, change.item.id) : state_.ids.local(entity, change.item.id);
        return exists(entity, id) ? id : 0;
    }

    /// A link to a removed object has the effect that the removal would have had on it. A rejoining device
    /// sends the objects of a circle twice, so the first time a target may be yet to come.
    Id target_of(const EntitySchema& entity, Id id, std::size_t column, const EntitySchema& target_entity,
                 const detail::GlobalId& global) {
        const Id target = known(target_entity, global);
        if (exists(target_entity, target)) {
            return target;
        }
        outcome_.is_verbatim = false;
        if (outcome_.restoration && target == 0 && !entity.columns[column].required) {
            return 0;
        }
        if (entity.columns[column].removal_rule() == detail::OnRemove::restrict_removal) {
            detail::fail<ConstraintViolation>(
                {entity.name, ".", entity.columns[column].name,
                 entity.columns[column].required ? " has hb::required" : " has hb::restrict_removal",
                 ", and points at a ", target_entity.name, " that has been removed"});
        }
        if (entity.columns[column].on_remove == detail::OnRemove::cascade) {
            doomed_.emplace_back(&entity, id);
        }
        return 0;
    }

    /// A device that has had to leave a value out would overwrite it unknowingly with a change to another part of the
    /// same container or embedded value. It may still clear it.
    void require_seen(const detail::Patcher& patcher, const EntitySchema& entity, std::size_t column,
                      const detail::SyncValue& value) const {
        const std::size_t outer = entity.parent_of(column);
        const bool is_part = value.type.is_list() || (outer != detail::no_column &&
                                                      entity.columns[outer].type.meaning != detail::Meaning::variant);
        const bool clears = value.cell.null || (value.type.is_list() && value.cell.bytes.empty());
        if (source_.sender != nullptr && !outcome_.restoration && is_part && !clears &&
            patcher.is_beyond(column, value.type)) {
            detail::fail<ConstraintViolation>(
                {"It changes ", entity.name, ".", entity.columns[entity.outermost(column)].name,
                 ", which has a value that this schema version cannot hold, and that would be lost"});
        }
    }

    void write(detail::Patcher& patcher, const detail::SyncChange& change, Id id) {
        const EntitySchema& entity = *items_.entity(change.item.kind);
        patcher.begin(entity, id);
        const bool amends = change.op == SyncOp::amend;
        const std::set<std::size_t> amended =
            amends ? fields_to_amend(state_, items_, source_, patcher, change) : std::set<std::size_t>();
        const std::size_t stride = amends ? 2 : 1;
        for (std::size_t i = stride - 1; i < change.values.size(); i += stride) {
            const std::size_t column = items_.column(entity, change.values[i].property);
            if (column == detail::no_column || (amends && !amended.contains(entity.outermost(column)))) {
                continue;
            }
            if (change.op == SyncOp::update) {
                require_seen(patcher, entity, column, change.values[i]);
            }
            const auto cell =
                patcher.fitted(column, change.values[i], [&](const auto& target_entity, const auto& global) {
                    return target_of(entity, id, column, target_entity, global);
                });
            if (!cell) {
                detail::fail<ConstraintViolation>({entity.name, ".", entity.columns[column].name, " has the type ",
                                                   to_string(entity.columns[column].type), " on the server, which ",
                                                   "cannot hold this ", to_string(change.values[i].type),
                                                   add_the_model});
            }
            if (entity.columns[column].type.kind == detail::Kind::link && !patcher.holds(column, *cell)) {
                guard_.require_readable(*context_.schema.find(entity.columns[column].target),
                                        detail::load<Id>(cell->bytes.data()));
            }
            patcher.set(column, *cell);
        }
        const auto [lost, unsound] = patcher.complete();
        if (lost != nullptr && !outcome_.restoration) { // A restored list is newer than the one that it replaces.
            detail::fail<ConstraintViolation>({"It changes a list whose elements have ", entity.name, ".", lost->name,
                                               " from another schema version, and those values would be lost"});
        }
        if (unsound != detail::no_column) {
            detail::fail<ConstraintViolation>({entity.name, ".", entity.columns[unsound].name,
                                               " would have a key twice, or a variant without exactly one alternative",
                                               add_the_model});
        }
        patcher.write();
    }

    void link(const detail::SyncChange& change) const {
        const detail::RelationEnd& relation = *items_.relation(change.item.kind);
        const EntitySchema& from = context_.entity(relation.source);
        const EntitySchema& to = context_.entity(relation.target);
        if (change.op == SyncOp::unlink) {
            erase_pair(context_.transaction(), relation, state_.ids.local(from, change.item.id),
                       state_.ids.local(to, change.item.target));
        } else if (const Id owner = known(from, change.item.id), target = known(to, change.item.target);
                   exists(from, owner) && exists(to, target)) {
            guard_.require_readable(to, target);
            receive_link(context_.transaction(), relation, owner, target, change);
        }
    }

    /// Removals reach objects and links that the changes do not name.
    void list_effects(const detail::UndoLog& undo) {
        const detail::WriteSet diff(context_, undo, [](const EntitySchema& /*entity*/) { return true; });
        for (const auto& [entity, id, before] : diff.objects) {
            const std::optional<detail::GlobalId> global = state_.ids.global(*entity, id);
            if (!global) { // Release 1.0 let other programs write to the store.
                continue;
            }
            const detail::SyncItem item{.kind = entity->uid, .id = *global};
            Outcome::Effect& effect = outcome_.effects.emplace_back(
                Outcome::Effect{.item = item,
                                .existed = before.has_value(),
                                .exists = detail::ObjectTable(context_, *entity).contains(id)});
            if (before && effect.exists) {
                effect.properties = changed_properties(*entity, id, *before);
            }
        }
        for (const detail::WriteSet::Link& link : diff.links) {
            if (const auto item = state_.ids.link_item(context_.schema, *link.relation, link.owner, link.target)) {
                outcome_.effects.push_back({.item = *item, .existed = link.was_present, .exists = link.is_present});
            }
        }
    }

    [[nodiscard]] std::vector<detail::Uid> changed_properties(const EntitySchema& entity, Id id,
                                                              const detail::Record& stored_before) const {
        detail::ObjectTable old_objects(context_, entity);
        detail::ObjectTable objects(context_, entity);
        const detail::RecordView before = entity.view(old_objects.current(stored_before));
        const detail::RecordView after = entity.view(objects.get(id));
        std::vector<detail::Uid> changed;
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            if (!before.has_same_cell(after, i)) {
                changed.push_back(entity.columns[i].id.uid);
            }
        }
        return changed;
    }

    const ServerState& state_;
    detail::TransactionContext context_;
    const detail::SyncedItems& items_;
    const WriteGuard& guard_;
    Source source_;
    Outcome outcome_;
    std::set<std::pair<detail::Uid, Id>> coming_;
    std::vector<std::pair<const EntitySchema*, Id>> doomed_;
};

} // namespace hanabox::tool
