#pragma once

#include "bundles.hpp"

#include <hanabox/sync/synced_items.hpp>

namespace hanabox::tool {

/// Erases what is kept of removed objects and links once it is old. Transactions carry no time, so each `forget` entry
/// that finds new graves leaves a mark with its own, and a later one erases the graves before the marks that are old.
class Forgetting {
public:
    Forgetting(const ServerState& state, Date now, std::chrono::milliseconds age)
        : state_(state), marks_(state.numbered("mark/")), now_(now), age_(age) {}

    [[nodiscard]] bool has_graves_to_erase() const { return !graves_up_to(old_position(), 1).empty(); }

    [[nodiscard]] bool has_graves_to_mark() const {
        detail::Cursor cursor = state_.context.transaction().cursor(state_.tables.graves);
        return cursor.last() && !marks_.first_from(position_in(cursor.key()));
    }

    /// One entry erases only so many, so that pushes get their turn.
    void run(Head& head) const {
        constexpr std::size_t most = 20'000;
        const std::uint64_t old = old_position();
        const detail::SyncedItems items(state_.context.schema, true);
        Bundles bundles(state_);
        for (const detail::SyncItem& item : graves_up_to(old, most)) {
            Stamp stamp = state_.stamp(item);
            head.horizon = std::max(head.horizon, stamp.position);
            bundles.move(stamp.bundle, 0);
            state_.set_stamp(item, ServerState::Listing(stamp), {});
            if (const detail::EntitySchema* entity = items.entity(item.kind)) {
                state_.ids.unbind(*entity, state_.ids.local(*entity, item.id));
            }
        }
        bundles.save();
        if (!has_graves_to_erase()) {
            marks_.erase(0, old);
        }
        if (has_graves_to_mark()) {
            marks_.put(head.position, detail::packed(now_));
        }
    }

private:
    static std::uint64_t position_in(std::string_view key) {
        return detail::BigEndian::read(key.substr(0, sizeof(std::uint64_t)));
    }

    [[nodiscard]] std::uint64_t old_position() const {
        std::uint64_t position = 0;
        for (auto mark = marks_.first_from(0); mark && detail::unpacked<Date>(mark->value) + age_ <= now_;
             mark = marks_.first_from(position + 1)) {
            position = mark->number;
        }
        return position;
    }

    [[nodiscard]] std::vector<detail::SyncItem> graves_up_to(std::uint64_t position, std::size_t most) const {
        std::vector<detail::SyncItem> items;
        detail::Cursor cursor = state_.context.transaction().cursor(state_.tables.graves);
        for (bool more = cursor.seek(""); more && items.size() < most && position_in(cursor.key()) <= position;
             more = cursor.next()) {
            items.push_back(detail::SyncItem::of_key(cursor.key().substr(sizeof position)));
        }
        return items;
    }

    const ServerState& state_;
    detail::NumberedValues marks_;
    Date now_;
    std::chrono::milliseconds age_;
};

} // namespace hanabox::tool
