#pragma once

#include <hanabox/codec/key.hpp>
#include <hanabox/engine/execution/accumulator.hpp>
#include <hanabox/engine/expression/functions.hpp>
#include <hanabox/engine/expression/key_numbers.hpp>

#include <span>
#include <string>
#include <vector>

namespace hanabox::detail {

inline bool is_aggregate(const ExpressionNode& node) {
    return node.op >= ConditionNode::Op::count;
}

/// Whether two expressions are spelt the same.
inline bool is_same_expression(const ExpressionNode& a, const ExpressionNode& b) {
    const auto is_same_value = [](const OwnedValue& x, const OwnedValue& y) {
        return x.view().sort == y.view().sort && std::is_eq(compare(x.view(), y.view()));
    };
    return a.op == b.op && a.column == b.column && a.type == b.type && a.ignore_case == b.ignore_case &&
           a.lookup == b.lookup && a.filter == b.filter && std::ranges::equal(a.values, b.values, is_same_value) &&
           std::ranges::equal(a.children, b.children, is_same_expression);
}

/// The value of one aggregate node for each of some groups.
class AggregateColumn {
public:
    explicit AggregateColumn(const ExpressionNode& node)
        : node_(&node), input_(node.children.empty() ? ValueType{} : node.children[0].type), values_(spec(), input_) {}

    [[nodiscard]] const ExpressionNode& node() const { return *node_; }

    void grow_to(std::size_t groups) {
        while (values_.size() < groups) {
            values_.add_group();
        }
    }

    /// For a node without a child.
    void add_objects(std::size_t group, std::uint64_t objects) { values_.count(group, objects); }

    /// The child's value for each pick, and the group of that.
    void add(const Cells& cells, std::span<const std::uint32_t> groups, const Rows& rows, const Picks& picks) {
        const bool needs_ids = node_->op == Op::min || node_->op == Op::max;
        std::vector<std::uint32_t> numbers(node_->op == Op::count_distinct ? cells.size() : 0);
        std::size_t next_new = seen_.size();
        seen_.find(numbers, [&](std::size_t i, std::string& bytes) {
            append_key(bytes.append(bytes_of(groups[i])), input_.kind, value_in(input_, cells[i]));
        });
        for (std::size_t i = 0; i < cells.size(); ++i) {
            if (numbers.empty() || numbers[i] == next_new) {
                values_.add(groups[i], cells[i], needs_ids ? rows.id(picks[i]) : 0);
                ++next_new;
            }
        }
    }

    /// `out` is for the node's type.
    Cell result(std::size_t group, CellWriter& out) const {
        const AggregateResult found = values_.result(group);
        const bool is_decimal = input_.kind == Kind::decimal;
        switch (node_->op) {
        case Op::min:
        case Op::max: return found.extreme.null ? null_cell : out.bytes(found.extreme.bytes);
        case Op::sum: return is_decimal ? out.bytes(bytes_of(decimal_total(found))) : sum_cell(found, out);
        case Op::average:
            if (found.count == 0) {
                return null_cell;
            }
            return out.real(
                is_decimal ? decimal_total(found).to_double() / static_cast<double>(found.count) : found.mean, true);
        default: return out.integer(found.count);
        }
    }

private:
    using Op = ConditionNode::Op;

    [[nodiscard]] AggregateSpec spec() const {
        using Function = AggregateSpec::Function;
        switch (node_->op) {
        case Op::min: return {.function = Function::min};
        case Op::max: return {.function = Function::max};
        case Op::sum:
        case Op::average:
            return {.function = input_.kind == Kind::decimal ? Function::total : Function::sum,
                    .make_total = DecimalTotal::make};
        default: return {.function = Function::count};
        }
    }

    static Decimal decimal_total(const AggregateResult& found) {
        return Decimal(static_cast<const DecimalTotal*>(found.total)->sum.total());
    }

    static Cell sum_cell(const AggregateResult& found, CellWriter& out) {
        if (is_real(out.type().kind)) {
            return out.real(found.sum, true);
        }
        return is_signed_integer(out.type().kind) ? out.integer(found.fitting(found.signed_sum))
                                                  : out.integer(found.fitting(found.unsigned_sum));
    }

    const ExpressionNode* node_;
    ValueType input_;
    Accumulator values_;
    KeyNumbers seen_; ///< For `count_distinct`: each group with each of its values.
};

} // namespace hanabox::detail
