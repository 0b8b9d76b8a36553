#pragma once

#include <hanabox/core/unicode/case_folding.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/execution/evaluator.hpp>
#include <hanabox/engine/index/indexed_lookup.hpp>
#include <hanabox/engine/objects/links.hpp>
#include <hanabox/engine/scan/comparison.hpp>

#include <memory>
#include <optional>

namespace hanabox::detail {

/// Says whether an object meets a condition, reading its fields in place. It alone defines what conditions mean: an
/// index only narrows down which objects it is asked about.
class Matcher {
public:
    explicit Matcher(const TransactionContext& context) : context_(context) {}

    /// `record` has been through `with_valid_choices`.
    bool matches(const ConditionNode& node, const EntitySchema& entity, Id id, const Record& record) {
        return node.is_always_true() ||
               test(node, ObjectRow{.entity = entity, .id = id, .record = entity.view(record), .whole = record});
    }

    /// For a condition that follows no relation.
    bool matches(const ConditionNode& node, CellReader cells) { return test(node, InnerRow{cells}); }

    /// Whether the condition holds for the missing target of a to-one.
    [[gnu::noinline]] bool matches_nulls(const ConditionNode& node) {
        if (node.op == ConditionNode::Op::computed) {
            return matches_nulls(node.children[1]);
        }
        return matches(node, [](std::size_t /*column*/) { return null_cell; });
    }

    /// From now on it takes these terms to hold where they are searches or chains of `||`, which may be slow.
    void assume(const Terms* terms) { assumed_ = terms; }

    /// For a node that has a `make_evaluator`.
    [[gnu::noinline]] Evaluator& evaluator(const ConditionNode& node) {
        if (!evaluator_) {
            evaluator_ = node.make_evaluator(context_, *this);
        }
        return *evaluator_;
    }

private:
    struct ObjectRow {
        const EntitySchema& entity;
        Id id = 0;
        RecordView record;
        const Record& whole;

        [[nodiscard]] Cell cell(std::size_t column) const { return record.cell(column); }
    };

    /// One embedded value of a list, or what a look-up shows.
    struct InnerRow {
        static constexpr Id id = 0;
        CellReader cell;
    };

    /// What it keeps for one link or search of the condition.
    struct NodeState {
        const ConditionNode* node = nullptr;
        /// Of the targets that were met last, each at the place that the end of its ID gives.
        Vector<std::pair<Id, bool>> verdicts{};
        std::size_t misses = 0;
        std::optional<LinkWalk> walk{};
        std::shared_ptr<void> memory{};
    };

    template <class Row>
    bool test(const ConditionNode& node, const Row& row) {
        const auto test_child = [&](const ConditionNode& child) { return test(child, row); };
        switch (node.op) {
        case ConditionNode::Op::all: return std::ranges::all_of(node.children, test_child);
        case ConditionNode::Op::any: return is_assumed(node) || std::ranges::any_of(node.children, test_child);
        case ConditionNode::Op::negate: return !test_child(node.children[0]);
        case ConditionNode::Op::has_element: return has_element(node, row.cell(node.column));
        case ConditionNode::Op::has_embedded:
            return has_embedded(node, [&row](std::size_t column) { return row.cell(column); });
        case ConditionNode::Op::look_up:
            if (const std::optional<bool> verdict = node.is_search ? ask_index(node, row) : std::nullopt) {
                return *verdict;
            }
            return looks_up(node, [&](std::size_t column) { return row.cell(node.column + column); });
        case ConditionNode::Op::link:
        case ConditionNode::Op::follow: return is_linked(node, row);
        case ConditionNode::Op::filter:
        case ConditionNode::Op::computed: return calls_out(node, row);
        case ConditionNode::Op::is_null:
            return node.type.is_list() ? row.cell(node.column).null : value_in(node, row).is_null();
        default: return test_value(node, value_in(node, row));
        }
    }

    template <class Row>
    static Value value_in(const ConditionNode& node, const Row& row) {
        if (node.type.kind == Kind::id) {
            return row.id == 0 ? Value{} : Value::of_unsigned(row.id);
        }
        return value_of(node.type.kind, row.cell(node.column));
    }

    [[nodiscard]] bool is_assumed(const ConditionNode& node) const {
        return assumed_ != nullptr && std::ranges::find(*assumed_, &node) != assumed_->end();
    }

    static std::optional<bool> ask_index(const ConditionNode& /*node*/, const InnerRow& /*row*/) {
        return std::nullopt;
    }

    [[gnu::noinline]] std::optional<bool> ask_index(const ConditionNode& node, const ObjectRow& row) {
        if (is_assumed(node)) {
            return true;
        }
        const IndexedLookup::Question question{context_, row.entity, row.id, row.record, node.column};
        return static_cast<const IndexedLookup&>(*node.lookup).ask_index(question, state_for(node).memory);
    }

    bool calls_out(const ConditionNode& node, const InnerRow& row) { return evaluator(node).test(node, row.cell); }

    [[gnu::noinline]] bool calls_out(const ConditionNode& node, const ObjectRow& row) {
        if (node.op == ConditionNode::Op::computed) {
            return evaluator(node).test(node, row.entity, row.id, row.whole);
        }
        // A write would move what the query is reading.
        const std::unique_ptr<unsigned, void (*)(unsigned*)> reading(&++context_.thread.read_scopes,
                                                                     [](unsigned* scopes) { --*scopes; });
        if (!node.filter) {
            fail<UsageError>({"This query on ", row.entity.name, ", or a condition in it, has been moved from"});
        }
        OwnedRecord buffer;
        Record record = narrowed(row.entity, row.whole, buffer);
        const auto source = context_.transaction().share_large_values(*row.entity.records, record);
        return node.filter->accepts(row.id, record);
    }

    bool test_value(const ConditionNode& node, Value value) {
        if (node.ignore_case && value.sort == Value::Sort::text) {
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

    /// Only the object of nulls gets here.
    bool is_linked(const ConditionNode& node, const InnerRow& /*row*/) {
        return node.op == ConditionNode::Op::follow && matches_nulls(node.children[0]);
    }

    bool is_linked(const ConditionNode& node, const ObjectRow& row) {
        constexpr std::size_t few = 64;
        const RelationEnd& relation = row.entity.declared_relations[node.column];
        const ConditionNode& inner = node.children[0];
        NodeState& state = state_for(node);
        const auto fails = [&](Id target) {
            return !target_matches(inner, context_.entity(relation.target), target, state);
        };
        if (relation.form == RelationEnd::Form::to_one) {
            const Id target = link_in(row.record, relation.column);
            return target != 0 ? !fails(target) : node.op == ConditionNode::Op::follow && matches_nulls(inner);
        }
        if (inner.op == ConditionNode::Op::in && inner.type.kind == Kind::id && inner.values.size() <= few) {
            return std::ranges::any_of(inner.values, [&](const OwnedValue& id) {
                return meets(inner, Value::of_unsigned(id.view().bits)) &&
                       detail::is_linked(context_, relation, row.id, id.view().bits);
            });
        }
        if (!state.walk) {
            state.walk.emplace(context_.transaction(), relation);
        }
        return !state.walk->run(row.id, fails);
    }

    /// Nodes are mostly tested in the same order, so the search starts at the last.
    [[gnu::noinline]] NodeState& state_for(const ConditionNode& node) {
        for (std::size_t tried = 0; tried < states_.size(); ++tried) {
            if (states_[last_state_]->node == &node) {
                return *states_[last_state_];
            }
            last_state_ = last_state_ + 1 == states_.size() ? 0 : last_state_ + 1;
        }
        last_state_ = states_.size();
        NodeState& state = *states_.push_back(std::make_unique<NodeState>());
        state.node = &node;
        return state;
    }

    /// Many objects share a target, and nested links would otherwise multiply the work.
    bool target_matches(const ConditionNode& node, const EntitySchema& entity, Id id, NodeState& state) {
        constexpr std::size_t max_remembered = 1U << 16U;
        if (node.is_always_true()) {
            return true;
        }
        if (state.misses >= state.verdicts.size() && state.verdicts.size() < max_remembered) {
            state.verdicts.assign(std::max<std::size_t>(16, 4 * state.verdicts.size()), {});
        }
        std::pair<Id, bool>& known = state.verdicts[static_cast<std::size_t>(id) & (state.verdicts.size() - 1)];
        if (known.first != id) {
            ObjectTable objects(context_, entity);
            OwnedRecord buffer;
            known = {id, matches(node, entity, id, with_valid_choices(entity, objects.get(id), buffer))};
            ++state.misses;
        }
        return known.second;
    }

    TransactionContext context_;
    std::string folded_;
    Vector<std::unique_ptr<NodeState>> states_;
    std::size_t last_state_ = 0;
    const Terms* assumed_ = nullptr;
    std::unique_ptr<Evaluator> evaluator_;
};

} // namespace hanabox::detail
