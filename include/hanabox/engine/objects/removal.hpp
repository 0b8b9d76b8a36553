#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/objects/links.hpp>

#include <unordered_set>

namespace hanabox::detail {

/// Removes objects and applies the rules of the relations that point at them. It first finds everything that goes, by
/// a list rather than recursion, and writes only when nothing forbids it.
class Removal {
public:
    /// What `hb::restrict_removal` does. It cannot hold back what another device has removed.
    enum class Restriction : std::uint8_t { enforce, nullify };

    explicit Removal(const TransactionContext& context, Restriction restriction = Restriction::enforce)
        : context_(context), restriction_(restriction) {}

    /// Returns how many of the objects existed.
    std::uint64_t remove(const EntitySchema& entity, std::span<const Id> given) {
        std::vector<Id> ids(given.begin(), given.end());
        sort_ids(ids); // So that each block is rewritten once.
        ObjectTable objects(context_, entity);
        const auto is_to_one = [](const RelationEnd& relation) { return relation.form == RelationEnd::Form::to_one; };
        if (std::ranges::all_of(entity.relations, is_to_one) && std::ranges::none_of(entity.indexes, is_undeclared)) {
            std::uint64_t existed = 0;
            objects.for_each_of(ids, [&](Id id) { existed += objects.erase(id) ? 1U : 0U; });
            return existed;
        }
        objects.for_each_of(ids, [&](Id id) { include(entity, id); });
        return remove_included();
    }

    /// For objects of several entities that go together.
    void include(const EntitySchema& entity, Id id) {
        is_doomed_.resize(context_.schema.entities.size());
        if (ObjectTable(context_, entity).contains(id)) {
            doom(entity.position, id);
        }
    }

    [[gnu::cold]] std::uint64_t remove_included() {
        const std::uint64_t existed = doomed_.size();
        follow_cascades();
        if (restriction_ == Restriction::enforce) {
            refuse_if_restricted();
        }
        erase_doomed();
        return existed;
    }

    /// The relation that forbade the removal, from the end of the object that it holds back, and that object's ID.
    [[nodiscard]] std::pair<const RelationEnd*, Id> obstacle() const { return obstacle_; }

    [[gnu::cold]] std::uint64_t remove_all(const EntitySchema& entity) {
        const ObjectTable objects(context_, entity);
        const bool concerns_others = std::ranges::any_of(entity.relations, [&](const RelationEnd& relation) {
            return relation.form == RelationEnd::Form::from_to_one && relation.target != entity.position &&
                   context_.transaction().count(relation.table) > 0;
        });
        if (concerns_others) {
            std::vector<Id> ids;
            objects.for_each_id([&ids](Id id) { ids.push_back(id); });
            return remove(entity, ids);
        }
        const std::uint64_t existed = objects.count();
        objects.clear();
        for (const RelationEnd& relation : entity.relations) {
            if (relation.has_pairs()) {
                context_.transaction().clear(relation.table);
            }
            if (relation.order != 0) {
                context_.transaction().clear(relation.order);
            }
        }
        return existed;
    }

private:
    struct Object {
        std::size_t entity = 0;
        Id id = 0;
    };

    void doom(std::size_t entity, Id id) {
        if (is_doomed_[entity].empty()) {
            require_declared_indexes(context_, context_.entity(entity), id);
        }
        if (is_doomed_[entity].insert(id).second) {
            doomed_.push_back({.entity = entity, .id = id});
        }
    }

    /// With those that `visit` dooms.
    [[gnu::noinline]] void for_each_doomed(FunctionRef<void(Object)> visit) const {
        ReadWindow window = context_.transaction().window();
        for (std::size_t i = 0; i < doomed_.size(); ++i, window.advance()) {
            visit(doomed_[i]);
        }
    }

    /// Each object whose to-one with that rule points at `object`.
    [[gnu::noinline]] void for_each_dependant(Object object, OnRemove rule,
                                              FunctionRef<void(const RelationEnd&, Id)> visit) const {
        for (const RelationEnd& relation : context_.entity(object.entity).relations) {
            if (relation.form == RelationEnd::Form::from_to_one && relation.on_remove == rule) {
                for (const Id id : related_ids(context_, relation, object.id)) {
                    visit(relation, id);
                }
            }
        }
    }

    void follow_cascades() {
        for_each_doomed([this](Object object) {
            for_each_dependant(object, OnRemove::cascade,
                               [this](const RelationEnd& relation, Id id) { doom(relation.target, id); });
        });
    }

    void refuse_if_restricted() {
        for_each_doomed([this](Object object) {
            for_each_dependant(object, OnRemove::restrict_removal, [&](const RelationEnd& relation, Id id) {
                if (!is_doomed_[relation.target].contains(id)) {
                    obstacle_ = {&relation, object.id};
                    fail<ConstraintViolation>({"Cannot remove ", context_.entity(object.entity).name, " ", object.id,
                                               ": ", context_.entity(relation.target).name, " ", id,
                                               " points at it, and ", relation.name,
                                               relation.required ? " has hb::required" : " has hb::restrict_removal",
                                               ". Remove that object or change its link first"});
                }
            });
        });
    }

    void erase_doomed() const {
        for_each_doomed([this](Object object) {
            const EntitySchema& entity = context_.entity(object.entity);
            for (const RelationEnd& relation : entity.relations) {
                if (relation.has_pairs() ||
                    (relation.form == RelationEnd::Form::from_to_one && relation.on_remove != OnRemove::cascade)) {
                    cut_links(relation, object.id);
                }
            }
            ObjectTable(context_, entity).erase(object.id);
        });
    }

    void cut_links(const RelationEnd& relation, Id owner) const {
        const ObjectTable others(context_, context_.entity(relation.target));
        others.for_each_of(related_ids(context_, relation, owner), [&](Id other) {
            if (relation.has_pairs() || !is_doomed_[relation.target].contains(other)) {
                cut_link(context_, relation, owner, other);
            }
        });
    }

    TransactionContext context_;
    Restriction restriction_;
    std::pair<const RelationEnd*, Id> obstacle_;
    Vector<Object> doomed_;
    Vector<std::unordered_set<Id>> is_doomed_;
};

} // namespace hanabox::detail
