// The calls that engine/api/query_calls.hpp declares.
#pragma once

#include <hanabox/engine/expression/pattern_condition.hpp>
#include <hanabox/engine/expression/selector.hpp>
#include <hanabox/engine/expression/updater.hpp>
#include <hanabox/engine/snapshot_cursor.hpp>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

HANABOX_DETAIL_ENTRY_POINT std::unique_ptr<Evaluator> make_evaluator(const TransactionContext& context,
                                                                     Matcher& matcher) {
    return std::make_unique<BatchEvaluator>(context, matcher);
}

HANABOX_DETAIL_ENTRY_POINT void select_rows(Database& database, const SelectSpec& select, RowSink sink) {
    local(database).within(Access::read_only,
                           [&](const TransactionContext& context) { Selector(context, select, sink).run(); });
}

HANABOX_DETAIL_ENTRY_POINT QueryProfile profile_rows(Database& database, const SelectSpec& select) {
    return local(database).within(Access::read_only, [&](const TransactionContext& context) {
        return measure_query(context, select.query, [&] {
            std::uint64_t rows = 0;
            const auto count = [&rows](const Cell* /*cells*/) { return ++rows > 0; };
            Selector(context, select, count).run();
            return rows;
        });
    });
}

HANABOX_DETAIL_ENTRY_POINT Vector<Order> inputs_of(const SelectSpec& select) {
    using Op = ConditionNode::Op;
    Vector<Order> inputs;
    for_each_input(select, [&inputs](const ExpressionNode& node) {
        const ExpressionNode* input = is_aggregate(node) ? node.children.data() : &node;
        if (input == nullptr || input->op == Op::field) {
            return;
        }
        const bool is_condition =
            input->op < Op::field && (input->op != Op::look_up || input->children[0].op != Op::field);
        ExpressionNode value = is_condition ? wrap({.op = Op::when}, *input) : *input;
        value.make_evaluator = make_evaluator;
        inputs.push_back({.computed = {std::move(value)}});
    });
    return inputs;
}

HANABOX_DETAIL_ENTRY_POINT std::uint64_t update_objects(Database& database, const QuerySpec& query,
                                                        std::span<const AssignmentSpec> assignments,
                                                        Validate validate) {
    return local(database).within(Access::savepoint, [&](const TransactionContext& context) {
        return Updater(context, query, assignments, validate).run();
    });
}

HANABOX_DETAIL_ENTRY_POINT Id insert_absent(Database& database, std::size_t entity, const Record& record,
                                            FunctionRef<Id()> insert) {
    return local(database).within(Access::savepoint, [&](const TransactionContext& context) {
        if (const Id holder = ObjectWriter(context, context.entity(entity)).id_for_key(0, record); holder != 0) {
            return holder;
        }
        const Id id = insert();
        Outbox::note_offer(context, context.entity(entity), id);
        return id;
    });
}

HANABOX_DETAIL_ENTRY_POINT std::unique_ptr<ResultCursor> open_cursor(Database& database, const QuerySpec& query) {
    return std::make_unique<SnapshotCursor>(local(database), query, make_evaluator);
}

HANABOX_DETAIL_ENTRY_POINT void set_pattern(ConditionNode& node, std::string_view pattern, bool hint) {
    give_pattern(node, pattern, hint);
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
