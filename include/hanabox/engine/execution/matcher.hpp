#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/objects/links.hpp>
#include <hanabox/engine/scan/comparison.hpp>

#include <map>
#include <unordered_map>

namespace hanabox::detail {

/// Says whether an object meets a condition, reading its fields in place. It alone defines what conditions mean: an
/// index only narrows down which objects it is asked about.
class Matcher {
public:
    explicit Matcher(const TransactionContext& context) : context_(context) {}

    /// `record` has been through `with_valid_choices`.
    bool matches(const ConditionNode& node, const EntitySchema& entity, Id id, const Record& record) {
        return node.is_always_true() ||
               test(node, ObjectRow{.entity = entity, .id = id, .record = entity.view(record)});
    }

private:
    struct ObjectRow {
        const EntitySchema& entity;
        Id id = 0;
        RecordView record;

        [[nodiscard]] Cell cell(std::size_t column) const { return record.cell(column); }
    };

    /// One embedded value of a list, or what a look-up shows.
    struct InnerRow {
        static constexpr Id id = 0;
        CellReader cell;
    };

    template <class Row>
    bool test(const ConditionNode& node, const Row& row) {
        const auto test_child = [&](const ConditionNode& child) { return test(child, row); };
        switch (node.op) {
        case ConditionNode::Op::all: return std::ranges::all_of(node.children, test_child);
        case ConditionNode::Op::any: return std::ranges::any_of(node.children, test_child);
        case ConditionNode::Op::negate: return !test_child(node.children[0]);
        case ConditionNode::Op::has_element: return has_element(node, row.cell(node.column));
        case ConditionNode::Op::has_embedded:
            return has_embedded(node, [&row](std::size_t column) { return row.cell(column); });
        case ConditionNode::Op::look_up:
            return looks_up(node, [&](std::size_t column) { return row.cell(node.column + column); });
        case ConditionNode::Op::link: return is_linked(node, row);
        case ConditionNode::Op::is_null:
            return node.type.is_list() ? row.cell(node.column).null : value_in(node, row).is_null();
        default: return test_value(node, value_in(node, row));
        }
    }

    template <class Row>
    static Value value_in(const ConditionNode& node, const Row& row) {
        return node.type.kind == Kind::id ? Value::of_unsigned(row.id)
                                          : value_of(node.type.kind, row.cell(node.column));
    }

    bool test_value(const ConditionNode& node, Value value) {
        if (node.ignore_case) {
            value.bytes = fold_case(value.bytes, folded_);
        }
        return meets(node, value);
    }

    bool has_element(const ConditionNode& node, Cell list) {
        const ValueType element = node.type.element();
        for (ByteReader elements(list.bytes); !elements.done();) {
            if (test_value(node, detail::value_in(element, take_element(elements, element)))) {
                return true;
            }
        }
        return false;
    }

    bool looks_up(const ConditionNode& node, CellReader object) {
        const auto shown = [&](std::size_t column) { return node.lookup->cell(object, column); };
        return test(node.children[0], InnerRow{shown});
    }

    bool has_embedded(const ConditionNode& node, CellReader object) {
        Vector<ByteReader> lists;
        lists.reserve(node.element_types.size());
        for (std::size_t i = 0; i < node.element_types.size(); ++i) {
            lists.emplace_back(object(node.column + i).bytes);
        }
        Vector<Cell> cells(lists.size());
        while (!lists[0].done()) {
            for (std::size_t i = 0; i < lists.size(); ++i) {
                cells[i] = take_element(lists[i], node.element_types[i]);
            }
            const auto field = [&cells](std::size_t column) { return cells[column + 1]; };
            if (!cells[0].null && test(node.children[0], InnerRow{field})) {
                return true;
            }
        }
        return false;
    }

    static bool is_linked(const ConditionNode& /*node*/, const InnerRow& /*row*/) { return false; }

    bool is_linked(const ConditionNode& node, const ObjectRow& row) {
        const RelationEnd& relation = row.entity.declared_relations[node.column];
        const auto fails = [&](Id target) {
            return !target_matches(node.children[0], context_.entity(relation.target), target);
        };
        if (relation.form == RelationEnd::Form::to_one) {
            const Id target = link_in(row.record, relation.column);
            return target != 0 && !fails(target);
        }
        return !walk_related(context_, relation, row.id, fails);
    }

    /// Many objects share a target, and nested links would otherwise multiply the work.
    bool target_matches(const ConditionNode& node, const EntitySchema& entity, Id id) {
        constexpr std::size_t max_remembered = 1U << 16U;
        if (node.is_always_true()) {
            return true;
        }
        std::unordered_map<Id, bool>& known = verdicts_[&node];
        if (const auto found = known.find(id); found != known.end()) {
            return found->second;
        }
        if (known.size() == max_remembered) {
            known.clear();
        }
        ObjectTable objects(context_, entity);
        OwnedRecord buffer;
        const bool verdict = matches(node, entity, id, with_valid_choices(entity, objects.get(id), buffer));
        return known[id] = verdict;
    }

    TransactionContext context_;
    std::string folded_;
    std::map<const ConditionNode*, std::unordered_map<Id, bool>> verdicts_;
};

} // namespace hanabox::detail
