#pragma once

#include "../access/write_guard.hpp"

#include <deque>

namespace hanabox::tool {

/// The part of a rejoining device's transaction that is newer than what the server has, as plain changes. That is what
/// no user has written since the histories parted, and no device that had seen more has restored.
class Restorable {
public:
    Restorable(const ServerState& state, const detail::SyncedItems& items, const WriteGuard& guard, const User& user,
               detail::Restoration restoration, std::span<const detail::SyncChange> offered)
        : state_(state), items_(items), restoration_(restoration) {
        for (const detail::SyncChange& change : offered) {
            if (!items.knows(change)) {
                changes_.push_back(change);
            } else if (const Stamp stamp = state.stamp(change.item); guard.may_write(change.item)) {
                // Anyone can name an object that the server has never had, so under rules that binds only the same
                // user.
                const bool is_hearsay =
                    guard.is_active() && stamp.is_absent && stamp.created == 0 && !is_about_link(change.op) &&
                    std::ranges::none_of(stamp.past, [&](auto& it) { return it.is_user && it.content == user.name; });
                add(change, is_hearsay || stamp.was_refused ? Stamp{} : stamp);
            }
        }
    }

    [[nodiscard]] std::span<const detail::SyncChange> changes() const { return changes_; }

private:
    using SyncOp = detail::SyncOp;

    void add(detail::SyncChange change, const Stamp& stamp) {
        const bool removes = change.op == SyncOp::remove || change.op == SyncOp::unlink;
        if (stamp.made > restoration_.fork || stamp.rank > restoration_.rank ||
            (removes && stamp.rank == restoration_.rank) ||
            (change.op == SyncOp::remove && restoration_.is_early && has_dependants(change.item))) {
            return;
        }
        if (change.op == SyncOp::offer) {
            std::ranges::copy_if(change.values, std::back_inserter(values_.emplace_back()),
                                 [&](const detail::SyncValue& value) {
                                     return stamp.property(value.property).edited <= restoration_.fork;
                                 });
            change.op = SyncOp::create;
            change.values = values_.back();
        }
        changes_.push_back(change);
    }

    [[nodiscard]] bool has_dependants(const detail::SyncItem& object) const {
        const detail::EntitySchema& entity = *items_.entity(object.kind);
        const Id id = state_.ids.local(entity, object.id);
        return id != 0 && std::ranges::any_of(entity.relations, [&](const detail::RelationEnd& relation) {
                   return relation.form == detail::RelationEnd::Form::from_to_one &&
                          !walk_related(state_.context, relation, id, [](Id /*owner*/) { return false; });
               });
    }

    const ServerState& state_;
    const detail::SyncedItems& items_;
    detail::Restoration restoration_;
    std::vector<detail::SyncChange> changes_;
    std::deque<std::vector<detail::SyncValue>> values_;
};

} // namespace hanabox::tool
