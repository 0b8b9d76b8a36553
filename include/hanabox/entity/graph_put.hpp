#pragma once

#include <hanabox/entity/relation_state.hpp>

#include <deque>

namespace hanabox::detail {

/// Puts an object with the new objects and edits in its relations, all or nothing. It works through a list, so neither
/// depth nor cycles matter. Objects in memory change only in `update_objects`, once the store has accepted everything.
class GraphPut {
public:
    explicit GraphPut(ObjectAccess& store) : store_(store) {}

    /// Whether putting the object takes more than writing its record.
    static bool is_needed(const EntityType& type, void* object) {
        for (std::size_t edge = 0; edge < type.edges; ++edge) {
            const RelationField field = type.relation(object, edge);
            if (field.to_one != nullptr ? field.to_one->target.held.identity() != nullptr
                                        : field.to_many->has_pending_edits()) {
                return true;
            }
        }
        return false;
    }

    Id put(const EntityType& type, void* object, std::size_t entity, PutMode mode) {
        run([&] { enlist(type, object, entity, type.id(object), mode); });
        return nodes_.front().id;
    }

    void apply(ToManyState& relation) {
        run([&] { plan_edits(relation, relation.attachment().edge, relation.attachment().owner); });
    }

    /// Gives the objects their IDs, ties them to the store, and marks the edits as handed over.
    void update_objects() {
        for (const Placed& placed : placed_) {
            placed.type->set_id(placed.object, placed.id);
            attach(*placed.type, placed.object, store_, placed.entity);
        }
        for (ToManyState::Edit* edit : edits_) {
            edit->receipt = receipt_;
        }
        for (const auto& [to_one, owner] : back_pointers_) {
            to_one->target.bare_id = owner;
            dropped_.push_back(std::exchange(to_one->target.held, {})); // Other pointers here may lead into it.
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
        EdgeOf edge;
        Id owner = 0;
        Id target = 0;
    };

    void run(FunctionRef<void()> start) {
        store_.transact(Access::savepoint, [&] {
            receipt_ = store_.issue_receipt();
            start();
            for (std::size_t i = 0; i < nodes_.size(); ++i) { // NOLINT(modernize-loop-convert): the list grows.
                follow_relations(nodes_[i]);
            }
            // Old links go first, so that a replacement does not clash with what it replaces.
            take_steps(false);
            for (Node& node : nodes_) {
                store_.put(node.entity, node.id, node.record, PutMode::put);
            }
            take_steps(true);
        });
    }

    void take_steps(bool linking) {
        for (const Step& step : steps_) {
            if (linking && step.action == Step::Action::link) {
                store_.link(step.edge, step.owner, step.target);
            } else if (!linking && step.action == Step::Action::unlink) {
                store_.unlink(step.edge, step.owner, step.target);
            } else if (!linking && step.action == Step::Action::unlink_all) {
                store_.unlink_all(step.edge, step.owner);
            }
        }
    }

    Node& enlist(const EntityType& type, void* object, std::size_t entity, Id id, PutMode mode) {
        Node& node = nodes_.emplace_back(Node{{.type = &type, .object = object, .entity = entity}});
        type.encode(object, node.record);
        node.id = store_.promise_id(entity, id, node.record, mode);
        placed_.push_back(node);
        return node;
    }

    /// The ID that a target has or gets. A new one is enlisted.
    Id resolve(const Target& target, const FarEnd& end) {
        Identity* identity = target.held.identity();
        if (identity == nullptr) {
            return target.id();
        }
        Id id = target.id() != 0 ? target.id() : identity->id;
        if (!identity->receipt.stands()) {
            const bool may_be_new = identity->was_inserted || end.assignable;
            if (id == 0 || (may_be_new && !store_.contains(end.entity, id))) {
                id = enlist(target.held.type(), target.held.object(), end.entity, id, PutMode::put).id;
                *identity = {.id = id, .was_inserted = true, .receipt = receipt_};
                return id;
            }
            identity->receipt = receipt_;
        }
        placed_.push_back(
            {.type = &target.held.type(), .object = target.held.object(), .entity = end.entity, .id = id});
        return id;
    }

    void follow_relations(Node& node) {
        for (std::size_t edge = 0; edge < node.type->edges; ++edge) {
            const EdgeOf where{.entity = node.entity, .edge = edge};
            const RelationField field = node.type->relation(node.object, edge);
            if (field.to_many != nullptr) {
                plan_edits(*field.to_many, where, node.id);
            } else if (edge != node.settled_edge) {
                node.type->set_link(node.record, edge, resolve(field.to_one->target, store_.far_end(where)));
            }
        }
    }

    bool take_edit(ToManyState::Edit& edit) {
        if (edit.is_pending()) {
            edits_.push_back(&edit);
        }
        return edit.is_pending();
    }

    void plan_edits(ToManyState& relation, EdgeOf edge, Id owner) {
        if (take_edit(relation.clearing())) {
            steps_.push_back({.action = Step::Action::unlink_all, .edge = edge, .owner = owner});
        }
        for (ToManyState::Entry& removal : relation.removals()) {
            if (take_edit(removal.edit)) {
                steps_.push_back(
                    {.action = Step::Action::unlink, .edge = edge, .owner = owner, .target = removal.target.id()});
            }
        }
        for (ToManyState::Entry& entry : relation.entries()) {
            if (take_edit(entry.edit)) {
                plan_link(entry.target, edge, owner);
            }
        }
    }

    void plan_link(const Target& target, EdgeOf edge, Id owner) {
        const FarEnd end = store_.far_end(edge);
        const std::size_t enlisted = nodes_.size();
        const Id id = resolve(target, end);
        if (end.to_one && target.held) {
            back_pointers_.emplace_back(target.held.type().relation(target.held.object(), *end.to_one).to_one, owner);
        }
        if (end.to_one && nodes_.size() > enlisted) {
            nodes_.back().settled_edge = end.to_one;
            target.held.type().set_link(nodes_.back().record, *end.to_one, owner);
        } else {
            steps_.push_back({.action = Step::Action::link, .edge = edge, .owner = owner, .target = id});
        }
    }

    ObjectAccess& store_;
    Receipt receipt_;
    std::deque<Node> nodes_;
    std::vector<Step> steps_;
    std::vector<Placed> placed_;
    std::vector<ToManyState::Edit*> edits_;
    std::vector<std::pair<ToOneState*, Id>> back_pointers_;
    std::vector<HeldObject> dropped_;
};

} // namespace hanabox::detail
