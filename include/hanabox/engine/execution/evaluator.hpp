#pragma once

#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/scan/batch.hpp>

#include <span>

namespace hanabox::detail {

/// What running a query needs of engine/expression/. It comes from `ConditionNode::make_evaluator`, and lasts for one
/// run.
class Evaluator {
public:
    virtual ~Evaluator() = default;

    /// For a `computed` condition. `record` has been through `with_valid_choices`.
    virtual bool test(const ConditionNode& node, const EntitySchema& entity, Id id, const Record& record) = 0;

    /// The same within an embedded value, whose cells are all that there is.
    virtual bool test(const ConditionNode& node, CellReader fields) = 0;

    /// Unselects the rows that fail any condition.
    virtual void narrow(const ConditionNode& condition, const EntitySchema& entity, Batch& batch) = 0;

    /// Hands over each object with its value for each of the orders.
    virtual void read_orders(std::span<const Order> orders, const EntitySchema& entity, std::span<const Id> ids,
                             FunctionRef<void(Id, CellReader)> sink) = 0;

    /// What an `after` term of the query stands for.
    virtual ConditionNode spell_out(const ConditionNode& after, const QuerySpec& query) = 0;
};

} // namespace hanabox::detail
