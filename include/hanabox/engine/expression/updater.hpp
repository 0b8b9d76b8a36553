#pragma once

#include <hanabox/engine/api/query_calls.hpp>
#include <hanabox/engine/execution/query_executor.hpp>
#include <hanabox/engine/expression/batch_evaluator.hpp>
#include <hanabox/engine/objects/object_writer.hpp>

#include <algorithm>
#include <span>
#include <string>
#include <vector>

namespace hanabox::detail {

/// Gives fields of a query's results new values, under the rules of a put. It finds all the objects and computes all
/// the values before it writes, so none of those depends on the update itself. It needs a savepoint around it.
class Updater {
public:
    Updater(const TransactionContext& context, const QuerySpec& query, std::span<const AssignmentSpec> assignments,
            Validate validate)
        : context_(context), entity_(context.entity(query.entity)), assignments_(assignments), validate_(validate),
          ids_(QueryExecutor(context, query).ids()), new_cells_(entity_.columns.size()) {
        for (const AssignmentSpec& assignment : assignments) {
            if (std::ranges::count(assignments, assignment.column, &AssignmentSpec::column) > 1) {
                fail<UsageError>({"This update sets ", name_of(assignment), " twice"});
            }
        }
    }

    /// Returns how many of the objects remain. An object replaces another only if their final values are the same.
    std::uint64_t run() {
        const std::string computed = compute();
        ByteReader values(computed);
        const ObjectTable objects(context_, entity_);
        std::vector<Id> replacing;
        objects.for_each_of(ids_, [&](Id id) {
            for (const AssignmentSpec& assignment : assignments_) {
                const Value constant = is_constant(assignment) ? assignment.value.values[0].view() : Value{};
                new_cells_[assignment.column] = is_constant(assignment)
                                                    ? Cell{.bytes = constant.bytes, .null = constant.is_null()}
                                                    : take_element(values, any_cell);
            }
            if (write(id)) {
                replacing.push_back(id);
            }
        });
        if (replacing.empty()) {
            return ids_.size();
        }
        std::ranges::reverse(replacing); // The last one wins, as with puts.
        objects.for_each_of(replacing, [this](Id id) { ObjectWriter(context_, entity_).remove_rivals(id); });
        std::uint64_t remaining = 0;
        objects.for_each_of(ids_, [&](Id id) { remaining += objects.contains(id) ? 1U : 0U; });
        return remaining;
    }

private:
    static constexpr ValueType any_cell{.kind = Kind::bytes, .optional_levels = 1};

    /// It has its field's type already.
    static bool is_constant(const AssignmentSpec& assignment) {
        return assignment.value.op == ConditionNode::Op::constant;
    }

    [[nodiscard]] std::string name_of(const AssignmentSpec& assignment) const {
        return concat({entity_.name, ".", entity_.columns[assignment.column].name});
    }

    /// For each object, the values that are no constants.
    [[nodiscard]] std::string compute() const {
        Matcher matcher(context_);
        BatchEvaluator evaluator(context_, matcher);
        std::string all;
        for_each_slice(context_, ids_, [&](std::span<const Id> ids) {
            const Scratch::Scope scope(evaluator.scratch());
            Rows rows(context_, entity_, ids);
            const Picks picks = rows.all();
            Vector<Cells> columns;
            for (const AssignmentSpec& assignment : assignments_) {
                if (!is_constant(assignment)) {
                    fit(assignment, rows,
                        columns.push_back(evaluator.evaluate(assignment.value, {.rows = &rows}, picks)),
                        evaluator.scratch());
                }
            }
            for (const std::uint32_t row : picks) {
                for (const Cells& cells : columns) {
                    append_element(all, any_cell, cells[row]);
                }
            }
            return true;
        });
        return all;
    }

    /// Gives the cells their field's type.
    void fit(const AssignmentSpec& assignment, const Rows& rows, Cells& cells, Scratch& scratch) const {
        const ValueType type = entity_.columns[assignment.column].type;
        const std::string name = name_of(assignment);
        const bool encodes_null = !type.is_list() && (type.kind == Kind::link || is_dynamic(type.kind));
        const OwnedCell blank = OwnedCell::blank(type);
        CellWriter out(type, cells.size(), scratch, name);
        for (std::size_t row = 0; row < cells.size(); ++row) {
            cells[row] = converted(assignment.value.type, cells[row], out);
            if (cells[row].null && !type.is_optional() && !encodes_null) {
                fail<ConstraintViolation>({name, " is not optional, and this update would make it null in object ",
                                           rows.id(row), ". Narrow the query, or use value_or"});
            }
            cells[row] = cells[row].null ? scratch.copy_of(blank.view()) : cells[row];
        }
    }

    /// Says whether the object has rivals to replace.
    [[nodiscard]] bool write(Id id) {
        ObjectTable objects(context_, entity_);
        const RecordView before = entity_.view(objects.get(id));
        SharingRecordWriter writer(entity_.layout, record_);
        for (std::size_t column = 0; column < new_cells_.size(); ++column) {
            if (const std::optional<Cell>& cell = new_cells_[column]) {
                writer.put(column, *cell);
            } else {
                writer.copy(column, before, column);
            }
        }
        if (Record(record_).size() > max_record_size) {
            fail_too_large(record_.bytes.size());
        }
        if (validate_ != nullptr) {
            std::array<OwnedRecord, 2> buffers;
            validate_(id, as_declared(entity_, record_, buffers));
        }
        return ObjectWriter(context_, entity_).overwrite(id, record_);
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    std::span<const AssignmentSpec> assignments_;
    Validate validate_;
    std::vector<Id> ids_;
    Vector<std::optional<Cell>> new_cells_; ///< By column, for the object at hand.
    OwnedRecord record_;
};

} // namespace hanabox::detail
