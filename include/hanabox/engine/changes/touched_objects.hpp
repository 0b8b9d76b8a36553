// Which objects a transaction's writes can have changed for a query. Its dirty keys must be tracked, and sorted.
#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/objects/links.hpp>

#include <algorithm>
#include <span>
#include <vector>

namespace hanabox::detail {

/// Those of a table: of one ID, or else all.
[[gnu::noinline]] inline std::span<const DirtyKey> dirty_keys_of(const TransactionContext& context, Table table,
                                                                 bool is_target = false, Id id = 0) {
    const std::optional<Vector<DirtyKey>>& all = context.transaction().dirty_keys();
    if (!all) {
        return {};
    }
    const DirtyKey* first = std::lower_bound(all->begin(), all->end(), DirtyKey{table, is_target, id, 0});
    return {first, std::upper_bound(first, all->end(), DirtyKey{table, is_target, id == 0 ? UINT64_MAX : id})};
}

/// Adds the IDs of the keys whose change has one of these bits.
[[gnu::noinline]] inline void add_dirty_ids(std::span<const DirtyKey> keys, std::vector<Id>& ids,
                                            std::uint64_t bits = 0) {
    for (const DirtyKey& key : keys) {
        if (bits == 0 || (key.change & bits) != 0) {
            ids.push_back(key.id);
        }
    }
}

/// The objects whose fields or to-manys were written to, sorted. 0 stands for all.
[[gnu::noinline]] inline std::vector<Id> touched_objects(const TransactionContext& context,
                                                         const EntitySchema& entity) {
    std::vector<Id> ids;
    add_dirty_ids(dirty_keys_of(context, entity.table), ids);
    for (const RelationEnd& relation : entity.relations) {
        if (relation.form == RelationEnd::Form::to_many) {
            add_dirty_ids(dirty_keys_of(context, relation.table), ids);
        }
    }
    sort_ids(ids);
    return ids;
}

/// The relations that a query follows, as a tree from its entity, and the columns that it reads at the end of each.
class LinkDependencies {
public:
    [[gnu::cold]] void add(const TransactionContext& context, const EntitySchema& entity, const ConditionNode& node,
                           std::size_t at = root) {
        using Op = ConditionNode::Op;
        const RelationEnd* relation = node.follows_relation() ? &entity.declared_relations[node.column] : nullptr;
        const bool reads_any = node.op == Op::look_up || node.op == Op::has_embedded;
        const bool reads_one = relation != nullptr
                                   ? relation->form == RelationEnd::Form::to_one
                                   : node.children.empty() && node.op > Op::negate && node.op <= Op::field;
        if (at != root && (reads_any || reads_one)) {
            steps_[at].columns |=
                reads_any ? UINT64_MAX : 1ULL << ((relation != nullptr ? relation->column : node.column) % 64);
        }
        if (relation != nullptr) {
            at = step_for(*relation, at);
        }
        for (const ConditionNode& child : node.children) {
            if (node.op != Op::computed || &child != &node.children[1]) {
                add(context, relation != nullptr ? context.entity(relation->target) : entity, child, at);
            }
        }
    }

    void for_each_table(const TransactionContext& context, FunctionRef<void(Table)> visit) const {
        for (const Step& step : steps_) {
            visit(step.relation->table);
            visit(context.entity(step.relation->target).table);
        }
    }

    /// Adds the objects at the start of the relations from which those lead to something that has changed. Links that
    /// are gone need no following, since the first such on any way is a change itself. 0 stands for all.
    [[gnu::cold]] void add_affected(const TransactionContext& context, std::vector<Id>& ids,
                                    std::size_t from = root) const {
        for (std::size_t at = 0; at < steps_.size(); ++at) {
            if (steps_[at].from != from) {
                continue;
            }
            const RelationEnd& relation = *steps_[at].relation;
            if (relation.form != RelationEnd::Form::to_one) {
                add_dirty_ids(dirty_keys_of(context, relation.table, relation.form != RelationEnd::Form::to_many), ids);
            }
            std::vector<Id> targets;
            if (steps_[at].columns != 0) {
                add_dirty_ids(dirty_keys_of(context, context.entity(relation.target).table), targets,
                              steps_[at].columns);
            }
            add_affected(context, targets, at);
            sort_ids(targets);
            const std::span<const DirtyKey> links = dirty_keys_of(context, relation.table);
            if ((!links.empty() && links[0].id == 0) || (!targets.empty() && targets[0] == 0)) {
                ids.push_back(0);
                return;
            }
            const RelationEnd back = relation.reversed();
            for (const Id target : targets) {
                const std::vector<Id> owners = related_ids(context, back, target);
                ids.insert(ids.end(), owners.begin(), owners.end());
            }
        }
    }

private:
    static constexpr std::size_t root = SIZE_MAX;

    struct Step {
        const RelationEnd* relation = nullptr;
        std::size_t from = root;
        std::uint64_t columns = 0; ///< As `DirtyKey::change` has them.
    };

    std::size_t step_for(const RelationEnd& relation, std::size_t from) {
        for (std::size_t at = 0; at < steps_.size(); ++at) {
            if (steps_[at].relation == &relation && steps_[at].from == from) {
                return at;
            }
        }
        steps_.push_back({.relation = &relation, .from = from});
        return steps_.size() - 1;
    }

    Vector<Step> steps_;
};

} // namespace hanabox::detail
