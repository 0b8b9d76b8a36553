#pragma once

#include "../replica/bundles.hpp"
#include "../replica/item_numbers.hpp"
#include "sight.hpp"

#include <deque>

namespace hanabox::tool {

/// What a delivery is made for.
struct DeliveryOrder {
    std::shared_ptr<const View> view{};
    detail::Holdings holdings{};
    /// The last number of each origin that the client has pushed, and whose values it need not be sent.
    std::map<std::uint64_t, std::uint64_t> own{};
    std::uint64_t user_hash = 0;
    /// Such a client takes only whole objects, and no inventory. Its other view is one that the server has kept.
    bool is_protocol_1 = false;

    /// Whether only what has changed after its position can be new to the client.
    [[nodiscard]] bool is_plain() const {
        return holdings.version == view->version && !holdings.has_other_view && holdings.fresh.empty() &&
               !holdings.is_unsure;
    }
};

[[noreturn]] inline void fail_to_reconcile(std::string_view cause) {
    detail::fail<InputError>({cause, ", and a program built with hanabox 1.0 cannot be told what to drop. ",
                              "Build it with a later one, which keeps the store and what is unsent"});
}

/// For a client of protocol 1.
inline void require_no_inventory(const ServerState& state, const View& view, const detail::Holdings& holdings) {
    if (holdings.removals_after < state.head().reads_since) {
        fail_to_reconcile("the server's rules for reading have changed");
    }
    if (holdings.removals_after < state.horizon_of(view.channels())) {
        fail_to_reconcile("it has been away for longer than the server keeps removals");
    }
}

/// Decides, in one snapshot, what a client must be sent of each object to get from its holdings to its view.
class DeliveryPlan {
public:
    enum class Form : std::uint8_t { nothing, changes, whole, removal, hiding };

    struct Object {
        detail::SyncItem item;
        const detail::EntitySchema* entity = nullptr;
        Id id = 0;
        Form form = Form::nothing;
        bool is_visible = false;
        bool is_held = false; ///< The client is sure to have it.
        bool changes_links =
            false;             ///< It comes or goes while the objects that point at it may have stayed as they were.
        std::uint64_t age = 0; ///< The position by which it is ordered.
        bool is_new = false;   ///< It was made after the position of the holdings.
        std::uint64_t bundle = 0;
        std::vector<detail::Uid> properties{};
        std::vector<detail::SyncItem> links{};
        std::vector<Object*> companions{}; ///< They must be in the same step, or an earlier one.
        bool is_written = false;

        [[nodiscard]] bool has_news() const { return form != Form::nothing || !links.empty(); }
    };

    DeliveryPlan(const ServerState& state, const AccessRules& rules, const DeliveryOrder& order)
        : state_(state), order_(order), view_(*order.view), since_(order.holdings.position),
          items_(state.context.schema, true), sight_(state, items_, rules, view_), bundles_(state) {
        const Head head = state.head();
        const detail::Holdings& holdings = order.holdings;
        if (order.is_protocol_1) {
            require_no_inventory(state, view_, holdings);
        }
        has_missed_removals_ = holdings.removals_after < state.horizon_of(view_.channels());
        sweeps_ = !order.is_protocol_1 && (holdings.is_unsure || holdings.has_other_view || has_missed_removals_ ||
                                           holdings.removals_after < head.reads_since);
        fresh_.insert(holdings.fresh.begin(), holdings.fresh.end());
        if (since_ != 0 && (holdings.has_other_view || holdings.version != view_.version)) {
            recall_former_view(rules);
        }
        gather(sweeps_ || !order.is_plain() ? 0 : since_);
    }

    /// In the order in which they were met.
    [[nodiscard]] std::deque<Object>& objects() { return objects_; }
    [[nodiscard]] const detail::SyncedItems& items() const { return items_; }
    /// Whether the client may have more than it can be told of, so that it needs a list of what it should have.
    [[nodiscard]] bool sweeps() const { return sweeps_; }
    /// What has been forgotten may have shared a transaction with anything else.
    [[nodiscard]] bool is_one_step() const { return has_missed_removals_ && since_ != 0; }

    /// Null if the view lacks it.
    Object* visible(const detail::EntitySchema& entity, Id id) {
        const std::optional<detail::GlobalId> global = state_.ids.global(entity, id);
        Object* found =
            global && view_.scope.contains(entity.uid) ? &object({.kind = entity.uid, .id = *global}) : nullptr;
        return found != nullptr && found->is_visible ? found : nullptr;
    }

    Object& object(const detail::SyncItem& item) {
        const auto [number, is_new] = numbers_.add(item);
        if (is_new) {
            const detail::EntitySchema& entity = *items_.entity(item.kind);
            objects_.push_back({.item = item, .entity = &entity, .id = state_.ids.local(entity, item.id)});
            classify(objects_.back(), state_.stamp(item));
        }
        return objects_[number];
    }

    /// Its links whose targets are in the view.
    void list_links(const Object& owner, const detail::RelationEnd& relation, std::vector<detail::SyncItem>& links) {
        for (const Id id : related_ids(state_.context, relation, owner.id)) {
            if (const Object* target = visible(state_.context.entity(relation.target), id)) {
                links.push_back({.kind = relation.uid, .id = owner.item.id, .target = target->item.id});
            }
        }
    }

private:
    using RelationForm = detail::RelationEnd::Form;

    /// A client whose former view cannot be trusted or used is sent everything.
    void recall_former_view(const AccessRules& rules) {
        try {
            const ViewTerms terms =
                ViewTerms::parse(order_.holdings.has_other_view ? order_.holdings.view : view_.bytes());
            const std::string identity = terms.identity();
            if (!terms.user.claims.empty() && detail::packed(terms.user) != detail::packed(view_.user()) &&
                recall_identity(state_, view_.user().name, view_hash(identity)) != identity) {
                throw NotFound("the user has never had those claims");
            }
            former_view_.emplace(terms.user, terms.filters, rules, order_.holdings.version,
                                 state_.versions().model_of(order_.holdings.version));
            former_sight_.emplace(state_, items_, rules, *former_view_, &sight_);
        } catch (const Error&) {
            fresh_ = view_.scope;
            return;
        }
        for (const detail::EntityModel& entity : view_.model.entities) {
            const detail::EntityModel* old = former_view_->scope.contains(entity.id.uid)
                                                 ? find_by_uid(former_view_->model.entities, entity.id.uid)
                                                 : nullptr;
            if (old == nullptr) {
                fresh_.insert(entity.id.uid);
                continue;
            }
            note_fresh(entity.properties, old->properties, &detail::PropertyModel::type);
            note_fresh(entity.relations, old->relations, &detail::RelationModel::ordered);
        }
    }

    void note_fresh(const auto& items, const auto& old_items, auto trait) {
        for (const auto& item : items) {
            if (const auto* old = find_by_uid(old_items, item.id.uid); old == nullptr || old->*trait != item.*trait) {
                fresh_.insert(item.id.uid);
            }
        }
    }

    void gather(std::uint64_t after) {
        std::set<ChannelId> channels = view_.channels();
        if (former_view_ && order_.is_protocol_1) {
            channels.insert(former_view_->channels().begin(), former_view_->channels().end());
        }
        for (const ChannelId channel : channels) {
            state_.for_each_listed(channel, after, [&](const detail::SyncItem& item) {
                if (const detail::RelationEnd* relation =
                        view_.scope.contains(item.kind) ? items_.relation(item.kind) : nullptr) {
                    add_changed_link(*relation, item);
                } else if (view_.scope.contains(item.kind)) {
                    follow_filters(object(item));
                }
            });
        }
        for (std::size_t i = 0; i < objects_.size(); ++i) { // NOLINT(modernize-loop-convert): the list grows.
            add_links_around(objects_[i]);
        }
    }

    void classify(Object& object, const Stamp& stamp) {
        const detail::Uid entity = object.item.kind;
        const std::uint64_t removals_after = order_.holdings.removals_after;
        const bool may_read = sight_.may_read(entity, stamp);
        const Sight::Filtered filtered =
            may_read ? sight_.filter(*object.entity, object.id, removals_after) : Sight::Filtered{};
        object.is_visible = may_read && filtered.passes;
        object.bundle = bundles_.root_of(stamp.bundle);
        object.age = stamp.position;
        if (object.is_visible) {
            classify_visible(object, stamp);
            return;
        }
        object.changes_links =
            !filtered.is_steady || sight_.has_lost(entity, stamp, removals_after) ||
            (order_.is_protocol_1 && former_sight_ &&
             (former_sight_->may_read(entity, stamp) || former_sight_->has_lost(entity, stamp, removals_after)));
        if (object.changes_links || sight_.has_named(stamp, removals_after)) {
            object.form = stamp.is_absent && !stamp.was_refused ? Form::removal : Form::hiding;
        }
    }

    void classify_visible(Object& object, const Stamp& stamp) {
        if (has_own_changes_only(stamp) && (stamp.created > since_ || was_held(object, stamp, true))) {
            object.is_held = true;
            return;
        }
        object.is_held = was_held(object, stamp, false);
        object.changes_links = !object.is_held && stamp.created <= since_ && since_ != 0;
        if (!object.is_held || stamp.whole > since_) {
            object.form = Form::whole;
            object.is_new = stamp.created > since_;
            object.age = object.is_new ? stamp.created : stamp.position;
            return;
        }
        for (const detail::PropertyModel& column : object.entity->columns) {
            if (fresh_.contains(column.id.uid) || stamp.property(column.id.uid).position > since_) {
                add_property(object, column);
            }
        }
    }

    [[nodiscard]] bool has_own_changes_only(const Stamp& stamp) const {
        const Stamp::Author& author = stamp.author;
        const auto own = order_.own.find(author.origin);
        return own != order_.own.end() && author.number <= own->second && author.user == order_.user_hash &&
               author.since <= since_ && stamp.position > since_ && order_.is_plain() && !sweeps_;
    }

    /// A client has had an object that it has changed, whatever its filter says of the values before.
    bool was_held(const Object& object, const Stamp& stamp, bool has_changed_it) {
        Sight& sight = former_sight_ ? *former_sight_ : sight_;
        if (since_ == 0 || fresh_.contains(object.item.kind) ||
            !sight.could_always_read(object.item.kind, stamp, since_)) {
            return false;
        }
        const Sight::Filtered filtered = sight.filter(*object.entity, object.id, since_);
        return filtered.passes && (filtered.is_steady || has_changed_it);
    }

    void add_property(Object& object, const detail::PropertyModel& property) const {
        if (view_.scope.contains(property.id.uid) && property.type.kind != detail::Kind::id &&
            object.form != Form::whole) {
            object.form = Form::changes;
            object.properties.push_back(property.id.uid);
        }
    }

    /// Objects that have not changed come and go with those that their filters lead through.
    void follow_filters(const Object& changed) {
        for (const auto& [uid, filter] : view_.filters()) {
            for (const FieldPath& path : filter.paths()) {
                for (std::size_t hops = 1; hops < path.size(); ++hops) {
                    if (path[hops].entity == changed.item.kind && changed.id != 0 &&
                        !sight_.is_steady(path[hops], state_.stamp(changed.item), order_.holdings.removals_after)) {
                        FieldReader(state_.context, items_).walk_back(path, hops, changed.id, [&](Id id) {
                            visible(*items_.entity(uid), id);
                        });
                    }
                }
            }
        }
    }

    void add_changed_link(const detail::RelationEnd& relation, const detail::SyncItem& link) {
        const Stamp stamp = state_.stamp(link);
        if (stamp.position <= (stamp.is_absent ? order_.holdings.removals_after : since_)) {
            return;
        }
        Object& owner = object(items_.object_of(state_.context.schema, link));
        if (owner.is_visible && (owner.is_held || stamp.is_absent) &&
            object({.kind = state_.context.entity(relation.target).uid, .id = link.target}).is_visible) {
            owner.links.push_back(link);
            owner.age = owner.form == Form::nothing ? std::max(owner.age, stamp.position) : owner.age;
        }
    }

    /// A device has a link only while it has both ends.
    void add_links_around(Object& object) {
        for (const detail::RelationEnd& relation : object.entity->relations) {
            if (relation.form == RelationForm::to_many && object.is_visible && view_.scope.contains(relation.uid) &&
                (!object.is_held || fresh_.contains(relation.uid))) {
                list_links(object, relation, object.links);
            }
            if (object.changes_links && object.id != 0 &&
                (relation.form == RelationForm::from_to_one ||
                 (relation.form == RelationForm::from_to_many && object.is_visible &&
                  view_.scope.contains(relation.uid)))) {
                add_links_to(object, relation);
            }
        }
    }

    void add_links_to(Object& target, const detail::RelationEnd& relation) {
        const detail::EntitySchema& owners = state_.context.entity(relation.target);
        for (const Id id : related_ids(state_.context, relation, target.id)) {
            if (Object* owner = visible(owners, id); owner != nullptr && relation.has_pairs()) {
                owner->links.push_back({.kind = relation.uid, .id = owner->item.id, .target = target.item.id});
            } else if (owner != nullptr) {
                add_property(*owner, owners.columns[relation.column]);
                target.companions.insert(target.companions.end(), target.is_visible ? 0 : 1, owner);
            }
        }
    }

    const ServerState& state_;
    const DeliveryOrder& order_;
    const View& view_;
    std::uint64_t since_;
    detail::SyncedItems items_;
    Sight sight_;
    std::optional<View> former_view_;
    std::optional<Sight> former_sight_;
    Bundles bundles_;
    std::set<detail::Uid> fresh_;
    bool has_missed_removals_ = false;
    bool sweeps_ = false;
    std::deque<Object> objects_;
    ItemNumbers numbers_;
};

} // namespace hanabox::tool
