#pragma once

#include "server_state.hpp"

#include <hanabox/engine/changes/write_set.hpp>
#include <hanabox/sync/patcher.hpp>

namespace hanabox::tool {

/// Settles clients' transactions against the server's objects, by the rules in docs/sync.md. The result depends on
/// nothing but the log, so all servers that share one agree.
class Merge {
public:
    using Changes = std::span<const detail::SyncChange>;

    Merge(const ServerState& state, std::uint64_t position)
        : state_(state), context_(state.context), items_(context_.schema, true), position_(position) {}

    /// Applies all of them or none, and returns why not. No savepoint may be open.
    std::optional<std::string> settle(Changes changes) {
        detail::Transaction& transaction = context_.transaction();
        const detail::Transaction::Savepoint start = transaction.begin_savepoint();
        const auto refuse = [&](const Error& error) {
            transaction.undo_savepoint(start);
            return std::string(error.what());
        };
        try {
            apply(changes);
        } catch (const ConstraintViolation& error) {
            return refuse(error);
        } catch (const UniqueViolation& error) {
            return refuse(error);
        } catch (const UsageError& error) { // An object has grown too large.
            return refuse(error);
        }
        stamp_effects(transaction.take_undo_log());
        return std::nullopt;
    }

    /// Whatever became of them, their sender must be told the state of what they name.
    void stamp(Changes changes) const {
        for (const detail::SyncChange& change : changes) {
            state_.stamp(change.item, position_);
        }
    }

    [[nodiscard]] bool knows_all_of(Changes changes) const {
        return std::ranges::all_of(changes, [this](const detail::SyncChange& change) {
            return items_.knows(change) && std::ranges::all_of(change.values, [&](const detail::SyncValue& value) {
                       return items_.column(*items_.entity(change.item.kind), value.property) != detail::no_column;
                   });
        });
    }

private:
    using EntitySchema = detail::EntitySchema;
    using SyncOp = detail::SyncOp;

    void apply(Changes changes) {
        detail::Patcher patcher(context_, state_.ids);
        coming_.clear();
        doomed_.clear();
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
        for (const detail::SyncChange& change : changes) {
            if (items_.knows(change) && is_about_link(change.op)) {
                link(change);
            } else if (items_.knows(change) && change.op == SyncOp::remove) {
                const EntitySchema* entity = items_.entity(change.item.kind);
                doomed_.emplace_back(entity, state_.ids.local(*entity, change.item.id));
            }
        }
        detail::Removal removal(context_);
        for (const auto& [entity, id] : doomed_) {
            removal.include(*entity, id);
        }
        removal.remove_included();
        patcher.settle_unique_values(true);
    }

    [[nodiscard]] bool exists(const EntitySchema& entity, Id id) const {
        return id != 0 && (coming_.contains({entity.uid, id}) || detail::ObjectTable(context_, entity).contains(id));
    }

    /// A removed object keeps its pair of IDs. One without a pair was made in a transaction that was refused.
    [[nodiscard]] Id known(const EntitySchema& entity, const detail::GlobalId& global) const {
        const Id id = state_.ids.local(entity, global);
        if (id == 0) {
            detail::fail<ConstraintViolation>({"It uses a ", entity.name, " that was made in a refused transaction"});
        }
        return id;
    }

    /// The object that gets the change's values, or 0.
    Id place(const detail::Patcher& patcher, const detail::SyncChange& change) {
        const EntitySchema& entity = *items_.entity(change.item.kind);
        if (change.op == SyncOp::create ||
            (change.op == SyncOp::offer && state_.ids.local(entity, change.item.id) == 0)) {
            const Id id = patcher.place(entity, change.item.id);
            if (std::ranges::count(entity.relations, detail::RelationEnd::Form::from_to_one,
                                   &detail::RelationEnd::form) > 0) {
                coming_.emplace(entity.uid, id);
            }
            return id;
        }
        if (change.op == SyncOp::offer || change.values.empty()) {
            return 0;
        }
        const Id id =
            change.op == SyncOp::update ? known(entity, change.item.id) : state_.ids.local(entity, change.item.id);
        return exists(entity, id) ? id : 0;
    }

    /// A link to a removed object has the effect that the removal would have had on it.
    Id target_of(const EntitySchema& entity, Id id, std::size_t column, const EntitySchema& target_entity,
                 const detail::GlobalId& global) {
        const Id target = known(target_entity, global);
        if (exists(target_entity, target)) {
            return target;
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

    bool finds_what_it_expects(detail::Patcher& patcher, const EntitySchema& entity,
                               const detail::SyncChange& amend) const {
        const auto look_up = [this](const EntitySchema& of, const detail::GlobalId& it) {
            return state_.ids.local(of, it);
        };
        for (std::size_t i = 0; i < amend.values.size(); i += 2) {
            if (const std::size_t column = items_.column(entity, amend.values[i].property);
                column != detail::no_column) {
                const auto expected = patcher.fitted(column, amend.values[i], look_up);
                if (!expected || !patcher.holds(column, *expected)) {
                    return false;
                }
            }
        }
        return true;
    }

    void write(detail::Patcher& patcher, const detail::SyncChange& change, Id id) {
        const EntitySchema& entity = *items_.entity(change.item.kind);
        patcher.begin(entity, id);
        const std::size_t stride = change.op == SyncOp::amend ? 2 : 1;
        if (change.op == SyncOp::amend && !finds_what_it_expects(patcher, entity, change)) {
            return;
        }
        for (std::size_t i = stride - 1; i < change.values.size(); i += stride) {
            const std::size_t column = items_.column(entity, change.values[i].property);
            if (column == detail::no_column) {
                continue;
            }
            const auto cell =
                patcher.fitted(column, change.values[i], [&](const auto& target_entity, const auto& global) {
                    return target_of(entity, id, column, target_entity, global);
                });
            if (!cell) {
                detail::fail<ConstraintViolation>({entity.name, ".", entity.columns[column].name, " is a ",
                                                   to_string(entity.columns[column].type), " on the server, which ",
                                                   "cannot hold this ", to_string(change.values[i].type)});
            }
            patcher.set(column, *cell);
        }
        const auto [lost, unsound] = patcher.complete();
        if (lost != nullptr) {
            detail::fail<ConstraintViolation>({"It changes a list whose elements have ", entity.name, ".", lost->name,
                                               " from another schema version, and those values would be lost"});
        }
        if (unsound != detail::no_column) {
            detail::fail<ConstraintViolation>(
                {entity.name, ".", entity.columns[unsound].name,
                 " would have a key twice, or a variant without exactly one alternative"});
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
            receive_link(context_.transaction(), relation, owner, target, change);
        }
    }

    /// Removals reach objects and links that the changes do not name.
    void stamp_effects(const detail::UndoLog& undo) const {
        const detail::WriteSet diff(context_, undo, [](const EntitySchema& /*entity*/) { return true; });
        for (const auto& [entity, id, before] : diff.objects) {
            if (const auto global = before ? state_.ids.global(*entity, id) : std::nullopt) {
                state_.stamp({.kind = entity->uid, .id = *global}, position_);
            }
        }
        for (const detail::WriteSet::Link& link : diff.links) {
            if (const auto item = state_.ids.link_item(context_.schema, *link.relation, link.owner, link.target)) {
                state_.stamp(*item, position_);
            }
        }
    }

    const ServerState& state_;
    detail::TransactionContext context_;
    detail::SyncedItems items_;
    std::uint64_t position_;
    std::set<std::pair<detail::Uid, Id>> coming_;
    std::vector<std::pair<const EntitySchema*, Id>> doomed_;
};

} // namespace hanabox::tool
