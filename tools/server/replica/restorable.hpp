#pragma once

#include "../access/write_guard.hpp"

#include <deque>
#include <set>

namespace hanabox::tool {

/// The part of a rejoining device's transaction that is newer than what the server has, as plain changes. That is what
/// no user has written since the histories parted, and no device that had seen more has restored. That device may lack
/// some of an object's values, as one of an older schema version does.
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
        const bool is_outranked = stamp.rank > restoration_.rank;
        if (stamp.made > restoration_.fork || (is_outranked && (change.op != SyncOp::offer || stamp.lags.empty())) ||
            (removes && stamp.rank == restoration_.rank) ||
            (change.op == SyncOp::remove && restoration_.is_early && has_dependants(change.item))) {
            return;
        }
        if (change.op == SyncOp::offer) {
            std::vector<detail::SyncValue>& values = values_.emplace_back();
            std::ranges::copy_if(change.values, std::back_inserter(values), [&](const detail::SyncValue& value) {
                return stamp.property(value.property).edited <= restoration_.fork;
            });
            if (is_outranked) {
                keep_what_is_lacking(change.item, stamp, values);
            }
            change.op = is_outranked ? SyncOp::update : SyncOp::create;
            change.values = values;
        }
        if (!is_outranked || !change.values.empty()) {
            changes_.push_back(change);
        }
    }

    /// A part of a container or an embedded value is kept only if the other parts are those that the server has.
    void keep_what_is_lacking(const detail::SyncItem& object, const Stamp& stamp,
                              std::vector<detail::SyncValue>& values) const {
        const detail::EntitySchema& entity = *items_.entity(object.kind);
        detail::ObjectTable objects(state_.context, entity);
        const std::optional<detail::Record> found = objects.find(state_.ids.local(entity, object.id));
        if (!found) {
            values.clear();
            return;
        }
        const detail::RecordView record = entity.view(*found);
        const auto is_outranked = [&](const detail::SyncValue& it) {
            return stamp.rank_of(it.property) > restoration_.rank;
        };
        std::set<std::size_t> other_fields;
        for (const detail::SyncValue& value : values) {
            const std::size_t column = items_.column(entity, value.property);
            if (column != detail::no_column && value.type.kind != detail::Kind::link && is_outranked(value) &&
                !is_same_value(value, entity.columns[column].type, record.cell(column))) {
                other_fields.insert(entity.outermost(column));
            }
        }
        std::erase_if(values, [&](const detail::SyncValue& value) {
            const std::size_t column = items_.column(entity, value.property);
            return column == detail::no_column || is_outranked(value) ||
                   other_fields.contains(entity.outermost(column));
        });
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
