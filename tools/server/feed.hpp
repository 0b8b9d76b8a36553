#pragma once

#include "server_state.hpp"
#include "united_model.hpp"

#include <hanabox/sync/synced_items.hpp>

namespace hanabox::tool {

/// One client's way through the items in the order in which they were last touched. Each page comes from a snapshot of
/// its own, so a slow client holds nothing. An item that changes meanwhile moves to the end and is met again, so the
/// pages up to a last one add up to the state in that one's snapshot.
class Feed {
public:
    /// A client that has seen nothing is spared what was removed before `head`.
    Feed(const detail::Bookmark& seen, std::uint64_t version, detail::Model model, const Head& head)
        : model_(std::move(model)), scope_(synced_uids(model_)), removals_after_(seen.epoch == 0 ? head.position : 0),
          next_(detail::BigEndian(seen.epoch != 0 && seen.version == version ? seen.position + 1 : 0).bytes()) {}

    /// Says whether it was the last.
    bool read_page(const ServerState& state, detail::ChangeSetWriter& out) {
        constexpr int max_items = 20'000;
        std::optional<detail::SyncedItems> items;
        detail::Cursor cursor = state.context.transaction().cursor(state.tables.changes);
        for (int seen = 0; seen == 0 ? cursor.seek(next_) : cursor.next(); ++seen) {
            if (seen == max_items || out.size() > detail::usual_message_size) {
                next_ = cursor.key();
                return false;
            }
            detail::ByteReader key(cursor.key());
            const bool tells_of_removal = detail::BigEndian::read(key.take(sizeof(Id))) > removals_after_;
            const detail::SyncItem item{.kind = key.take_number<detail::Uid>(),
                                        .id = key.take_number<detail::GlobalId>(),
                                        .target =
                                            key.done() ? detail::GlobalId{} : key.take_number<detail::GlobalId>()};
            if (scope_.contains(item.kind)) {
                describe(state, items ? *items : items.emplace(state.context.schema, true), item, tells_of_removal,
                         out);
            }
        }
        next_ = detail::BigEndian(state.head().position + 1).bytes();
        return true;
    }

private:
    void describe(const ServerState& state, const detail::SyncedItems& items, const detail::SyncItem& item,
                  bool tells_of_removal, detail::ChangeSetWriter& out) const {
        using detail::SyncOp;
        const detail::TransactionContext& context = state.context;
        if (const detail::RelationEnd* relation = items.relation(item.kind)) {
            const auto place =
                find_pair(context.transaction(), *relation, state.ids.local(context.entity(relation->source), item.id),
                          state.ids.local(context.entity(relation->target), item.target));
            if (place || tells_of_removal) {
                out.begin(place ? SyncOp::link : SyncOp::unlink, item);
            }
            if (place && find_by_uid(own_entity(context.entity(relation->source)).relations, item.kind)->ordered) {
                out.add_place(item.kind, *place);
            }
        } else if (const detail::EntitySchema* entity = items.entity(item.kind)) {
            detail::ObjectTable objects(context, *entity);
            const auto record = objects.find(state.ids.local(*entity, item.id));
            if (record || tells_of_removal) {
                out.begin(record ? SyncOp::create : SyncOp::remove, item);
            }
            for (std::size_t i = 0; record && i < entity->columns.size(); ++i) {
                if (scope_.contains(entity->columns[i].id.uid)) {
                    add_value(state, *entity, i, entity->view(*record).cell(i), out);
                }
            }
        }
    }

    /// Release 1.0 takes a type that it does not know for a malformed message. So where a later version has widened a
    /// property to one, its clients get the value in their own type, if that can hold it.
    void add_value(const ServerState& state, const detail::EntitySchema& entity, std::size_t column, detail::Cell cell,
                   detail::ChangeSetWriter& out) const {
        const detail::PropertyModel& property = entity.columns[column];
        const detail::PropertyModel* own =
            is_in_protocol_1(property.type) ? nullptr : find_by_uid(own_entity(entity).properties, property.id.uid);
        if (own == nullptr || !is_in_protocol_1(own->type)) {
            state.ids.write_value(out, state.context.schema, property, cell);
        } else if (const auto fitted = fit(property.type, own->type, cell)) {
            out.add_value(*own, fitted->view());
        }
    }

    /// As the client's version has it. It must be in the scope.
    [[nodiscard]] const detail::EntityModel& own_entity(const detail::EntitySchema& entity) const {
        return *find_by_uid(model_.entities, entity.uid);
    }

    static bool is_in_protocol_1(detail::ValueType type) {
        return !type.is_refined() && type.kind <= detail::Kind::embedded;
    }

    detail::Model model_;
    std::set<detail::Uid> scope_;
    std::uint64_t removals_after_;
    std::string next_;
};

} // namespace hanabox::tool
