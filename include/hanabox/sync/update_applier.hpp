#pragma once

#include <hanabox/sync/patcher.hpp>
#include <hanabox/sync/pending.hpp>

#include <deque>
#include <unordered_set>

namespace hanabox::detail {

/// Makes a client's store hold the server's state, beneath its pending changes. It throws `ConstraintViolation` or
/// `UniqueViolation` where the two do not go together; they will once the server has settled those changes.
class UpdateApplier {
public:
    UpdateApplier(const TransactionContext& context, const SyncTables& tables, const PendingChanges& pending)
        : context_(context), items_(context.schema, false), ids_(context.transaction(), tables), pending_(pending) {}

    /// Of an item that is in several parts, the last counts.
    void apply(const std::deque<std::string>& parts) {
        std::deque<ChangeSet> sets(parts.begin(), parts.end());
        std::vector<const SyncChange*> changes;
        std::unordered_set<SyncItem, SyncItem::Hash> seen;
        for (std::size_t part = sets.size(); part-- > 0;) {
            const Vector<SyncChange>& listed = sets[part].changes();
            for (std::size_t i = listed.size(); i-- > 0;) {
                const SyncChange& change = listed[i];
                if (items_.knows(change) && (sets.size() == 1 || seen.insert(change.item).second) &&
                    !pending_.covers_whole(pending_.find(change.item))) {
                    changes.push_back(&change);
                }
            }
        }
        std::ranges::reverse(changes);
        write_objects(changes);
        write_links(changes);
        remove_objects(changes);
        patcher_.settle_unique_values(false);
    }

private:
    using Changes = std::span<const SyncChange* const>;

    void wait_if_pending() const {
        if (!pending_.empty()) {
            throw ConstraintViolation("a link clashes with a change that the server has yet to see");
        }
    }

    [[nodiscard]] Id existing(const EntitySchema& entity, const GlobalId& global) const {
        const Id id = ids_.local(entity, global);
        return id != 0 && (ObjectTable(context_, entity).contains(id) || coming_.contains({entity.uid, id})) ? id : 0;
    }

    void write_objects(Changes changes) {
        std::vector<std::pair<const SyncChange*, Id>> placed;
        for (const SyncChange* change : changes) {
            if (change->op == SyncOp::create) {
                const EntitySchema& entity = *items_.entity(change->item.kind);
                placed.emplace_back(change, patcher_.place(entity, change->item.id));
                if (std::ranges::count(entity.relations, RelationEnd::Form::from_to_one, &RelationEnd::form) > 0) {
                    coming_.emplace(entity.uid, placed.back().second);
                }
            }
        }
        for (const auto& [change, id] : placed) {
            write_object(*change, id);
        }
    }

    /// A value that this model's type cannot hold is left out.
    void write_object(const SyncChange& change, Id id) {
        const auto resolve = [this](const EntitySchema& entity, const GlobalId& global) {
            const Id target = existing(entity, global);
            if (target == 0) {
                wait_if_pending();
            }
            return target;
        };
        const EntitySchema& entity = *items_.entity(change.item.kind);
        const PendingChanges::Entry* mine = pending_.find(change.item);
        patcher_.begin(entity, id);
        for (const SyncValue& value : change.values) {
            const std::size_t column = items_.column(entity, value.property);
            if (column == no_column || pending_.covers(mine, value.property)) {
                continue;
            }
            if (const std::optional<Cell> cell = patcher_.fitted(column, value, resolve)) {
                patcher_.set(column, *cell);
            }
        }
        for (std::size_t field = patcher_.complete().unsound; field != no_column; field = patcher_.complete().unsound) {
            patcher_.leave_out(field);
        }
        patcher_.write();
    }

    void write_links(Changes changes) const {
        for (const SyncChange* change : changes) {
            if (!is_about_link(change->op)) {
                continue;
            }
            const RelationEnd& relation = *items_.relation(change->item.kind);
            const Id owner = existing(context_.entity(relation.source), change->item.id);
            const Id target = existing(context_.entity(relation.target), change->item.target);
            const bool has_both_ends = owner != 0 && target != 0;
            if (has_both_ends && change->op == SyncOp::link) {
                receive_link(context_.transaction(), relation, owner, target, *change);
            } else if (has_both_ends) {
                erase_pair(context_.transaction(), relation, owner, target);
            } else if (change->op == SyncOp::link) {
                wait_if_pending();
            }
        }
    }

    /// The server has applied the removal rules to what is synced. What is left for them is this store's own.
    void remove_objects(Changes changes) const {
        std::set<std::pair<std::size_t, Id>> gone;
        Removal removal(context_, Removal::Restriction::nullify);
        for (const SyncChange* change : changes) {
            const EntitySchema* entity = change->op == SyncOp::remove ? items_.entity(change->item.kind) : nullptr;
            if (const Id id = entity == nullptr ? 0 : ids_.local(*entity, change->item.id); id != 0) {
                gone.emplace(entity->position, id);
                removal.include(*entity, id);
                ids_.unbind(*entity, id);
            }
        }
        for (const auto& [entity, id] : gone) {
            for (const RelationEnd& relation : context_.entity(entity).relations) {
                if (relation.form == RelationEnd::Form::from_to_one && context_.entity(relation.target).synced &&
                    !walk_related(context_, relation, id,
                                  [&](Id other) { return gone.contains({relation.target, other}); })) {
                    wait_if_pending();
                }
            }
        }
        removal.remove_included();
    }

    TransactionContext context_;
    SyncedItems items_;
    GlobalIds ids_;
    const PendingChanges& pending_;
    Patcher patcher_{context_, ids_};
    std::set<std::pair<Uid, Id>> coming_;
};

} // namespace hanabox::detail
