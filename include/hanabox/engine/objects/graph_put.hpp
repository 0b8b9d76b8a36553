#pragma once

#include <hanabox/core/hash.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/objects/attachment.hpp>
#include <hanabox/engine/objects/foreign_target.hpp>
#include <hanabox/engine/objects/graph_store.hpp>

#include <memory>

namespace hanabox::detail {

/// Puts an object with the new objects and edits in its relations, all or nothing. It works through a list, so neither
/// depth nor cycles matter. Objects in memory change only in `update_objects`, once the store has accepted everything.
class GraphPut {
public:
    explicit GraphPut(GraphStore& store) : store_(store) {}

    Id put(const EntityType& type, void* object, std::size_t entity, PutMode mode) {
        run([&] { enlist(type, object, entity, type.id(object), mode); });
        return nodes_[0]->id;
    }

    void apply(ToManyState& relation) {
        run([&] { plan_edits(relation, relation.attachment()); });
    }

    /// Gives the objects their IDs, ties them to the store, and marks the edits as handed over.
    void update_objects() {
        for (ToManyState::Edit* edit : edits_) {
            edit->status = status_;
        }
        for (ToManyState* list : replacements_) {
            list->note_replaced(status_);
        }
        for (const auto& [target, id] : resolved_) {
            target->known_id = id;
            target->origin = store_.key();
            target->lender = nullptr;
        }
        for (auto& [list, place] : lists_) {
            list->note_stored_for(std::move(place));
        }
        for (const Placed& placed : placed_) {
            placed.type->set_id(placed.object, placed.id);
            attach_relations(*placed.type, placed.object, store_, placed.entity);
        }
        for (const auto& [to_one, owner] : back_pointers_) {
            dropped_.push_back(std::move(to_one->held)); // Other pointers here may lead into it.
            *to_one = {.known_id = owner, .origin = store_.key()};
        }
    }

private:
    struct Placed {
        const EntityType* type = nullptr;
        void* object = nullptr;
        std::size_t entity = 0;
        Id id = 0;
    };

    struct Node : Placed {
        std::string record{};
        /// The to-one that a backlink has set, whatever the object says.
        std::optional<std::size_t> settled_edge{};
    };

    struct Step {
        enum class Action : std::uint8_t { unlink_all, unlink, link };
        Action action;
        RelationRef relation;
        Id owner = 0;
        Id target = 0;
        std::optional<ListSpot> spot{};
    };

    void run(FunctionRef<void()> start) {
        store_.transact(Access::savepoint, [&] {
            status_ = store_.commit_status();
            start();
            for (std::size_t i = 0; i < nodes_.size(); ++i) { // NOLINT(modernize-loop-convert): the list grows.
                follow_relations(*nodes_[i]);
            }
            // Old links go first, so that a replacement does not clash with what it replaces.
            const Vector<Step> cut = cut_links();
            for (const std::unique_ptr<Node>& node : nodes_) {
                store_.put(node->entity, node->id, node->record, PutMode::put);
            }
            for (const Step& step : steps_) {
                if (step.action == Step::Action::link) {
                    store_.link(step.relation, step.owner, step.target, step.spot);
                }
            }
            for (const Step& step : cut) {
                store_.require_relinked(step.relation, step.target);
            }
        });
    }

    /// Returns a step for each link that it has cut.
    Vector<Step> cut_links() {
        Vector<Step> cut;
        for (Step step : steps_) {
            if (step.action == Step::Action::unlink) {
                cut.push_back(step);
            } else if (step.action == Step::Action::unlink_all) {
                store_.list_related(step.relation, step.owner, [&](Id target) {
                    cut.push_back(step).target = target;
                    return true;
                });
            }
        }
        for (const Step& step : cut) {
            store_.unlink(step.relation, step.owner, step.target);
        }
        return cut;
    }

    Node& enlist(const EntityType& type, void* object, std::size_t entity, Id id, PutMode mode) {
        Node& node =
            *nodes_.push_back(std::make_unique<Node>(Node{{.type = &type, .object = object, .entity = entity}}));
        type.encode(object, node.record);
        node.id = store_.promise_id(entity, id, node.record, mode);
        placed_.push_back(node);
        return node;
    }

    /// The ID that a target has or gets. A new one is enlisted. `source` is where its relation came from, and `place`
    /// where that goes.
    Id resolve(Target& target, const Attachment& source, const Attachment& place) {
        if (target.was_overwritten()) {
            target.accept_overwrite();
        }
        const RelationTarget end = store_.relation_target(place.relation);
        Id id = target.id();
        if (target.is_foreign_to(store_.key())) {
            const bool is_its_owner = end.entity == place.relation.entity && id == source.owner && id == place.owner;
            if (!is_its_owner && !has_twin(store_, end.entity, target, source)) {
                fail<UsageError>({end.relation, " links object ", id, " of another store, and this store does not ",
                                  "have the same object under that ID. Assign a target of this store or its ID, ",
                                  "or clear the relation"});
            }
        } else if (target.held.identity() != nullptr) {
            id = place_assigned(target.held, end);
        }
        resolved_.emplace_back(&target, id);
        return id;
    }

    [[gnu::cold]] Id place_assigned(const HeldObject& held, const RelationTarget& end) {
        const std::uint64_t values = held.id() == 0 ? hash_values(held) : 0;
        Identity::Placement& known = held.identity()->placement(store_.key(), held.id(), values);
        if (!known.status.stands()) {
            known.status = status_;
            const bool may_be_new = known.was_inserted || end.assignable;
            if (known.id == 0 || (may_be_new && !store_.contains(end.entity, known.id))) {
                known.id = enlist(held.type(), held.object(), end.entity, known.id, PutMode::put).id;
                known.was_inserted = true;
                return known.id;
            }
        }
        placed_.push_back({.type = &held.type(), .object = held.object(), .entity = end.entity, .id = known.id});
        return known.id;
    }

    static std::uint64_t hash_values(const HeldObject& held) {
        std::string record;
        held.type().encode(held.object(), record);
        return Hasher().add(record).value();
    }

    void follow_relations(Node& node) {
        for (std::size_t relation = 0; relation < node.type->relation_count; ++relation) {
            const Attachment place =
                attachment_for(*node.type, store_, {.entity = node.entity, .position = relation}, node.id);
            const RelationField field = node.type->relation(node.object, relation);
            if (field.to_many != nullptr) {
                plan_list(*field.to_many, place);
            } else if (relation != node.settled_edge) {
                node.type->set_link(node.record, relation,
                                    resolve(field.to_one->target, field.to_one->attachment, place));
            }
        }
    }

    /// Its edits say all only where the links that they start from are stored already.
    void plan_list(ToManyState& list, const Attachment& place) {
        const Attachment& source = list.attachment();
        const bool starts_from_stored_links = source.is_set() && !list.clearing().is_pending();
        bool is_stored_whole = false;
        if (starts_from_stored_links && source.has_same_owner(place)) {
            is_stored_whole = list.is_loaded() && !store_.contains(place.relation.entity, place.owner);
        } else if (starts_from_stored_links && stays_behind(list, place)) {
            list.forget_stored_targets();
        } else {
            is_stored_whole = starts_from_stored_links;
        }
        if (is_stored_whole) {
            plan_replacement(list, place);
        } else {
            plan_edits(list, place);
        }
        lists_.emplace_back(&list, place);
    }

    /// The links of a backlink belong to the other end. One that was never read does not take them from its former
    /// owner, nor into a store where that end may be yet to come.
    [[nodiscard]] bool stays_behind(const ToManyState& list, const Attachment& place) const {
        const RelationTarget end = store_.relation_target(place.relation);
        return end.is_backlink && !list.is_loaded() && (end.to_one || list.attachment().store_key != store_.key());
    }

    [[gnu::cold]] void plan_replacement(ToManyState& list, const Attachment& place) {
        const Attachment& source = list.attachment();
        if (!list.is_loaded() && source.has_same_field(place)) {
            list.load(store_, place.relation, nullptr); // The handle that it came through may be closed.
        } else if (!list.is_loaded()) {
            list.load(*source.lock(), source.relation, nullptr);
        }
        list.accept_overwrites();
        refuse_taking_targets(list, place);
        steps_.push_back({.action = Step::Action::unlink_all, .relation = place.relation, .owner = place.owner});
        for (ToManyState::Entry& entry : list.entries()) {
            plan_link(entry, std::nullopt, source, place);
        }
        replacements_.push_back(&list);
    }

    /// Each target of a backlink over a to-one has room for one owner, so a copy cannot have what its original has.
    [[gnu::cold]] void refuse_taking_targets(ToManyState& list, const Attachment& place) {
        const Attachment& source = list.attachment();
        const RelationTarget end = store_.relation_target(place.relation);
        const auto is_inherited = [](const ToManyState::Entry& entry) { return !entry.edit.is_pending(); };
        if (end.to_one && source.has_same_field(place) && std::ranges::any_of(list.entries(), is_inherited) &&
            store_.contains(place.relation.entity, source.owner)) {
            fail<UsageError>({"This copy of object ", source.owner, " shows the backlink of ", end.relation,
                              ", and would take those targets away from the original. Call clear() on the backlink ",
                              "to put the copy without them, or replace(ids()) to move them"});
        }
    }

    bool take_edit(ToManyState::Edit& edit) {
        if (edit.is_pending()) {
            edits_.push_back(&edit);
        }
        return edit.is_pending();
    }

    void plan_edits(ToManyState& list, const Attachment& place) {
        list.require_readable();
        list.accept_overwrites();
        if (take_edit(list.clearing())) {
            steps_.push_back({.action = Step::Action::unlink_all, .relation = place.relation, .owner = place.owner});
        }
        for (ToManyState::Entry& removal : list.removals()) {
            if (take_edit(removal.edit)) {
                steps_.push_back({.action = Step::Action::unlink,
                                  .relation = place.relation,
                                  .owner = place.owner,
                                  .target = removal.target.id()});
            }
        }
        ListSpot next;
        for (ToManyState::Entry& entry : list.entries()) {
            Id id = entry.target.id();
            if (take_edit(entry.edit)) {
                if (entry.spot && list.shows_all()) {
                    entry.spot = next;
                }
                id = plan_link(entry, entry.spot, list.attachment(), place);
            }
            next = {.after = id, .position = next.position + 1};
        }
    }

    /// Returns the target's ID.
    Id plan_link(ToManyState::Entry& entry, std::optional<ListSpot> spot, const Attachment& source,
                 const Attachment& place) {
        Target& target = entry.target;
        const RelationTarget end = store_.relation_target(place.relation);
        if (entry.needs_order) {
            require_ordered(end);
        }
        const std::size_t enlisted = nodes_.size();
        const Id id = resolve(target, source, place);
        if (end.to_one && target.held) {
            ToOneState* back = target.held.type().relation(target.held.object(), *end.to_one).to_one;
            back_pointers_.emplace_back(&back->target, place.owner);
        }
        if (end.to_one && nodes_.size() > enlisted) {
            nodes_.back()->settled_edge = end.to_one;
            target.held.type().set_link(nodes_.back()->record, *end.to_one, place.owner);
        } else {
            steps_.push_back({.action = Step::Action::link,
                              .relation = place.relation,
                              .owner = place.owner,
                              .target = id,
                              .spot = spot});
        }
        return id;
    }

    GraphStore& store_;
    CommitStatus status_;
    Vector<std::unique_ptr<Node>> nodes_;
    Vector<Step> steps_;
    Vector<Placed> placed_;
    Vector<ToManyState::Edit*> edits_;
    Vector<std::pair<ToManyState*, Attachment>> lists_;
    Vector<ToManyState*> replacements_;
    Vector<std::pair<Target*, Id>> resolved_;
    Vector<std::pair<Target*, Id>> back_pointers_;
    Vector<HeldObject> dropped_;
};

} // namespace hanabox::detail
