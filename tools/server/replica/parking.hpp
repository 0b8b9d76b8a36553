#pragma once
// Changes that the server cannot take yet, and keeps until it can.

#include "log_entry.hpp"
#include "server_state.hpp"

#include <hanabox/sync/synced_items.hpp>

#include <deque>

namespace hanabox::tool {

inline std::string bytes_of_changes(std::span<const detail::SyncChange> changes) {
    detail::ChangeSetWriter out;
    for (const detail::SyncChange& change : changes) {
        out.begin(change.is_fill ? detail::SyncOp::fill : change.op, change.item);
        out.add_place(change.item.kind, change.place);
        for (const detail::SyncValue& value : change.values) {
            out.add_value(value.property, value.type, value.cell);
        }
    }
    return out.take();
}

/// Restorations that link to an object which the server lacks, by that object. Another device may yet bring it.
class WaitingRestorations {
public:
    struct Entry {
        Sender sender{};
        std::string changes{};

        static auto members(auto& it) { return std::tie(it.sender, it.changes); }
    };

    WaitingRestorations(const ServerState& state, const detail::SyncedItems& items) : state_(state), items_(items) {
        detail::Cursor cursor = state.context.transaction().cursor(state.tables.state);
        may_have_any_ = cursor.seek(prefix) && cursor.key().starts_with(prefix);
    }

    /// `number` tells it from all others.
    void add_if_incomplete(std::span<const detail::SyncChange> changes, std::uint64_t number, const Sender& sender,
                           std::string_view bytes) {
        for (const detail::SyncChange& change : changes) {
            for (const detail::SyncItem& target :
                 items_.knows(change) ? objects_linked_by(change) : std::vector<detail::SyncItem>{}) {
                if (state_.stamp(target).position == 0) {
                    state_.numbered(key_of(target))
                        .put(number, detail::packed(Entry{.sender = sender, .changes = std::string(bytes)}));
                    may_have_any_ = true;
                    return;
                }
            }
        }
    }

    /// Moves those that have waited for the object to the end of `ready`.
    void take(const detail::SyncItem& object, std::deque<std::pair<std::uint64_t, Entry>>& ready) const {
        if (!may_have_any_) {
            return;
        }
        const std::string key = key_of(object);
        const detail::NumberedValues waiting = state_.numbered(key);
        while (const auto one = waiting.first_from(0)) {
            ready.emplace_back(one->number, detail::unpacked<Entry>(one->value));
            waiting.erase(one->number);
        }
    }

private:
    static constexpr std::string_view prefix = "waiting/";

    static std::string key_of(const detail::SyncItem& object) { return detail::concat({prefix, object.key(false)}); }

    [[nodiscard]] std::vector<detail::SyncItem> objects_linked_by(const detail::SyncChange& change) const {
        if (change.op == detail::SyncOp::link) {
            const detail::Uid targets = state_.context.entity(items_.relation(change.item.kind)->target).uid;
            return {items_.object_of(state_.context.schema, change.item), {.kind = targets, .id = change.item.target}};
        }
        std::vector<detail::SyncItem> targets;
        for (const detail::SyncValue& value : change.values) {
            const detail::EntitySchema& entity = *items_.entity(change.item.kind);
            const std::size_t column = items_.column(entity, value.property);
            if (column != detail::no_column && value.type.kind == detail::Kind::link && !value.cell.null) {
                targets.push_back({.kind = entity.columns[column].target,
                                   .id = detail::load<detail::GlobalId>(value.cell.bytes.data())});
            }
        }
        return targets;
    }

    const ServerState& state_;
    const detail::SyncedItems& items_;
    bool may_have_any_ = false;
};

} // namespace hanabox::tool
