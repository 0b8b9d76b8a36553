#pragma once

#include <hanabox/engine/catalog/expiry_date.hpp>
#include <hanabox/engine/execution/query_executor.hpp>
#include <hanabox/engine/objects/removal.hpp>

#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// The objects whose `hb::expires` date has passed, earliest first, by its index.
[[gnu::cold]] inline std::vector<Id> expired_ids(const TransactionContext& context, const EntitySchema& entity,
                                                 std::uint64_t offset = 0, std::uint64_t limit = no_limit) {
    const std::size_t column = expiry_column(entity);
    if (column == no_column) {
        return {};
    }
    const ValueType type = entity.columns[column].type;
    QuerySpec query{.entity = entity.position,
                    .condition = ConditionNode{.op = ConditionNode::Op::less_equal, .column = column, .type = type},
                    .offset = offset,
                    .limit = limit};
    query.condition.values.push_back(present_time(type));
    query.orders.push_back({.column = column});
    return QueryExecutor(context, query).ids();
}

/// All or nothing, as any removal is.
[[gnu::cold]] inline std::uint64_t remove_all_expired(const TransactionContext& context) {
    Removal removal(context);
    for (const EntitySchema& entity : context.schema.entities) {
        for (const Id id : expired_ids(context, entity)) {
            removal.include(entity, id);
        }
    }
    return removal.remove_included();
}

/// Removes expired objects a batch at a time, and passes over those that a rule of a relation holds back, or an index
/// that this program cannot keep. A server may refuse the removal of a synced object, which then comes back. So each of
/// those is removed by itself, and only once.
class ExpirySweep {
public:
    /// Goes on to the next entity that has some. If there is none, the next call starts over. It then throws if an
    /// index has held objects back, since they would otherwise stay for good, unnoticed.
    [[gnu::cold]] bool has_work(const TransactionContext& context) {
        for (; entity_ < context.schema.entities.size(); ++entity_, held_back_ = 0) {
            if (!expired_ids(context, context.entity(entity_), held_back_, 1).empty()) {
                return true;
            }
        }
        entity_ = 0;
        if (context.schema.sync && context.transaction().count(context.schema.sync->outbox) == 0) {
            tried_earlier_.swap(tried_); // The next round meets all that have come back.
            tried_.clear();
        }
        if (!objection_.empty()) {
            fail<SchemaConflict>({std::exchange(objection_, {})});
        }
        return false;
    }

    [[gnu::cold]] void remove_some(const TransactionContext& context) {
        const EntitySchema& entity = context.entity(entity_);
        const std::vector<Id> ids = expired_ids(context, entity, held_back_, batch_size);
        if (!entity.synced && try_to_remove(context, entity, ids)) {
            return;
        }
        for (const Id& id : ids) {
            const std::uint64_t name = Hasher(entity.uid).add(id).value();
            const bool is_back = tried_.contains(name) || tried_earlier_.contains(name);
            const bool is_removed = !is_back && try_to_remove(context, entity, {&id, 1});
            held_back_ += is_removed ? 0U : 1U;
            if (entity.synced && (is_back || is_removed)) {
                tried_.insert(name);
                if (is_removed) {
                    return;
                }
            }
        }
    }

private:
    static constexpr std::uint64_t batch_size = 1000;

    [[gnu::cold]] bool try_to_remove(const TransactionContext& context, const EntitySchema& entity,
                                     std::span<const Id> ids) {
        try {
            Removal(context).remove(entity, ids);
            return true;
        } catch (const ConstraintViolation&) {
            return false;
        } catch (const RemovalNeedsIndex& error) {
            objection_ = error.what();
            return false;
        }
    }

    std::size_t entity_ = 0;
    std::uint64_t held_back_ = 0; ///< They come before all others.
    std::string objection_;
    std::set<std::uint64_t> tried_; ///< Hashes of synced objects.
    std::set<std::uint64_t> tried_earlier_;
};

} // namespace hanabox::detail
