#pragma once

#include <hanabox/engine/execution/query_executor.hpp>
#include <hanabox/engine/objects/removal.hpp>

#include <chrono>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// The objects whose `hb::expires` date has passed, earliest first, by its index.
[[gnu::cold]] inline std::vector<Id> expired_ids(const TransactionContext& context, const EntitySchema& entity,
                                                 std::uint64_t offset = 0, std::uint64_t limit = no_limit) {
    const PropertyModel* date = std::ranges::find(entity.columns, true, &PropertyModel::expires);
    if (date == entity.columns.end()) {
        return {};
    }
    const Tick tick = Tick::of(date->type);
    const std::chrono::nanoseconds since_1970 = std::chrono::system_clock::now().time_since_epoch();
    const auto ticks = Uint128{static_cast<std::uint64_t>(std::max<std::int64_t>(since_1970.count(), 0))} *
                       static_cast<std::uint64_t>(tick.parts) /
                       static_cast<std::uint64_t>(tick.seconds * 1'000'000'000);
    const std::size_t column = entity.column_of(date->id.uid);
    QuerySpec query{.entity = entity.position,
                    .condition =
                        ConditionNode{.op = ConditionNode::Op::less_equal, .column = column, .type = date->type},
                    .offset = offset,
                    .limit = limit};
    query.condition.values.push_back(Value::of_unsigned(
        static_cast<std::uint64_t>(ticks), date->type.has_ticks() ? Value::Sort::integer : Value::Sort::date));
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
/// that this program cannot keep.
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
        if (!objection_.empty()) {
            fail<SchemaConflict>({std::exchange(objection_, {})});
        }
        return false;
    }

    [[gnu::cold]] void remove_some(const TransactionContext& context) {
        const EntitySchema& entity = context.entity(entity_);
        const std::vector<Id> ids = expired_ids(context, entity, held_back_, batch_size);
        if (!try_to_remove(context, entity, ids)) {
            for (const Id& id : ids) {
                held_back_ += try_to_remove(context, entity, {&id, 1}) ? 0U : 1U;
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
};

} // namespace hanabox::detail
