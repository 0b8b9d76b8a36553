#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/scan/batch.hpp>
#include <hanabox/engine/scan/comparison.hpp>
#include <hanabox/engine/scan/key_intervals.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// Whether a `Batch` can gather a column of the type.
inline bool is_gatherable(ValueType type) {
    return !type.is_variable() && type.fixed_size() <= max_columnar_size;
}

/// As much of a condition as can be tested a column at a time. It keeps every row that meets the condition, and if it
/// `is_exact`, no other.
class BatchFilter {
public:
    /// With a `copy`, it uses only the columns that this has.
    BatchFilter(const EntitySchema& entity, const ConditionNode& condition, const Index* copy)
        : entity_(entity), copy_(copy), root_(compile(condition, false)) {
        if (root_.form != Step::Form::all) {
            Step only = std::exchange(root_, {});
            root_.children.push_back(std::move(only));
        }
    }

    [[nodiscard]] bool is_exact() const { return is_exact_; }
    [[nodiscard]] bool keeps_all() const { return keeps_all(root_); }

    void apply(Batch& batch) { narrow(root_, batch, batch.selection()); }

    /// Whether a block of the copy could have a row that it keeps.
    [[nodiscard]] bool may_match(const ColumnBounds& bounds) const { return may_match(root_, bounds); }

private:
    using Op = ConditionNode::Op;

    /// Negations are pushed down to the leaves.
    struct Step {
        enum class Form : std::uint8_t {
            all,
            any,
            numbers,
            bytes, ///< A comparison on a UUID or a byte array.
            text,  ///< Keeps the rows that hold the operand anywhere.
        };

        Form form = Form::all;
        const ConditionNode* node = nullptr;
        bool is_negated = false;
        NumberOrder order{};
        KeyIntervals keys{};
        std::size_t bounds_at = no_column;
        Vector<Step> children{};
        Mask mask{};
    };

    static bool keeps_all(const Step& step) { return step.form == Step::Form::all && step.children.empty(); }

    [[gnu::cold]] Step compile(const ConditionNode& node, bool is_negated) {
        if (node.op == Op::negate) {
            return compile(node.children[0], !is_negated);
        }
        if (node.op != Op::all && node.op != Op::any) {
            return compile_leaf(node, is_negated);
        }
        Step step{.form = (node.op == Op::all) != is_negated ? Step::Form::all : Step::Form::any};
        for (const ConditionNode& child : node.children) {
            Step part = compile(child, is_negated);
            if (!step.children.empty() && join(step.children.back(), part, step.form)) {
                continue;
            }
            if (!keeps_all(part)) {
                step.children.push_back(std::move(part));
            } else if (step.form == Step::Form::any) {
                return {};
            }
        }
        return step;
    }

    /// Makes one step of two bounds on the same column, as `between` has them.
    static bool join(Step& first, const Step& second, Step::Form form) {
        if (form != Step::Form::all || first.keys.intervals.size() != 1 || second.keys.intervals.size() != 1 ||
            first.node->column != second.node->column) {
            return false;
        }
        KeyInterval& keys = first.keys.intervals[0];
        keys = {.low = std::max(keys.low, second.keys.intervals[0].low),
                .high = std::min(keys.high, second.keys.intervals[0].high)};
        first.keys.intervals.resize(keys.low <= keys.high ? 1 : 0);
        first.keys.has_null = first.keys.has_null && second.keys.has_null;
        return true;
    }

    [[gnu::cold]] Step compile_leaf(const ConditionNode& node, bool is_negated) {
        const bool is_at_hand =
            copy_ == nullptr || node.type.kind == Kind::id || std::ranges::count(copy_->columns, node.column) > 0;
        if (is_at_hand && node.op >= Op::is_null && node.op <= Op::greater_equal && is_gatherable(node.type)) {
            const std::optional<NumberOrder> order = NumberOrder::of(node.type);
            if (!order) {
                return {.form = Step::Form::bytes, .node = &node, .is_negated = is_negated};
            }
            KeyIntervals keys = IntervalFinder(node.type.kind, *order).find(node);
            return {.form = Step::Form::numbers,
                    .node = &node,
                    .order = *order,
                    .keys = is_negated ? keys.complement(order->highest_key()) : std::move(keys),
                    .bounds_at = position_in_copy(node.column)};
        }
        is_exact_ = false;
        const bool holds_operand = node.op == Op::in || (node.op >= Op::starts_with && node.op <= Op::has_element);
        if (is_at_hand && holds_operand && !is_negated && !node.ignore_case && node.type.is_variable() &&
            node.values.size() == 1 && !node.values[0].view().bytes.empty()) {
            return {.form = Step::Form::text, .node = &node};
        }
        return {};
    }

    const std::uint8_t* run(Step& step, Batch& batch) {
        step.mask.assign(batch.selection().size(), step.form == Step::Form::all ? 1 : 0);
        switch (step.form) {
        case Step::Form::all: narrow(step, batch, step.mask); break;
        case Step::Form::any:
            for (Step& child : step.children) {
                add_marked(step.mask, run(child, batch));
            }
            break;
        case Step::Form::numbers: mark_numbers(step, batch.column(step.node->column)); break;
        case Step::Form::bytes: mark_bytes(step, batch); break;
        case Step::Form::text: mark_text(step, batch); break;
        }
        return step.mask.data();
    }

    /// Searching all the text comes last, and is left out where the other terms have left few rows.
    void narrow(Step& all, Batch& batch, Mask& mask) {
        for (const bool searches : {false, true}) {
            for (Step& child : all.children) {
                if ((child.form == Step::Form::text) != searches ||
                    (searches && count_marked(mask) <= batch.size() / 8)) {
                    continue;
                }
                if (child.keys.intervals.size() == 1 && !child.node->type.is_optional()) {
                    mark_interval(batch.column(child.node->column).values, child.order, child.keys.intervals[0], mask,
                                  Marking::keep_hits);
                } else {
                    keep_marked(mask, run(child, batch));
                }
            }
        }
    }

    static void mark_numbers(Step& step, const Batch::Column& column) {
        constexpr std::size_t max_passes = 48;
        if (step.keys.intervals.size() <= max_passes) {
            for (const KeyInterval& keys : step.keys.intervals) {
                mark_interval(column.values, step.order, keys, step.mask);
            }
        } else {
            for (std::size_t row = 0; row < step.mask.size(); ++row) {
                const std::uint64_t key = step.order.key_of(column.bits(row));
                step.mask[row] = step.keys.overlaps({.low = key, .high = key}) ? 1 : 0;
            }
        }
        if (column.present != nullptr && step.keys.has_null) {
            add_unmarked(step.mask, column.present);
        } else if (column.present != nullptr) {
            keep_marked(step.mask, column.present);
        }
    }

    static void mark_bytes(Step& step, Batch& batch) {
        const Batch::Column column = batch.column(step.node->column);
        for (std::size_t row = 0; row < batch.size(); ++row) {
            step.mask[row] =
                meets(*step.node, value_of(step.node->type.kind, column.cell(row))) != step.is_negated ? 1 : 0;
        }
    }

    static void mark_text(Step& step, Batch& batch) {
        const std::string_view operand = step.node->values[0].view().bytes;
        const std::span parts = batch.parts();
        for (std::size_t i = 0; i < parts.size(); ++i) {
            const auto& [block, begin, end, first_row] = parts[i];
            if (!batch.has_in_rows(block, step.node->column)) {
                std::fill_n(&step.mask[first_row], end - begin, 1);
                continue;
            }
            if (i + 1 < parts.size()) {
                prefetch(parts[i + 1].block.rows(parts[i + 1].begin, parts[i + 1].end).substr(0, 4096));
            }
            for (std::size_t position = begin; position < end; ++position) {
                const std::size_t from = position;
                const std::size_t found = run_vectorized<kernel::find_text>(block.rows(from, end), operand);
                if (found == std::string_view::npos) {
                    break;
                }
                while (block.rows(from, position + 1).size() <= found) {
                    ++position;
                }
                step.mask[first_row + position - begin] = 1;
            }
        }
    }

    /// Bounds are of the stored values, which `one_of` may replace.
    [[nodiscard]] std::size_t position_in_copy(std::size_t column) const {
        if (copy_ == nullptr || std::ranges::count(entity_.choices, column, &Choice::column) > 0) {
            return no_column;
        }
        return static_cast<std::size_t>(std::ranges::find(copy_->columns, column) - copy_->columns.begin());
    }

    static bool may_match(const Step& step, const ColumnBounds& bounds) {
        const auto child_may_match = [&](const Step& child) { return may_match(child, bounds); };
        if (step.form == Step::Form::all || step.form == Step::Form::any) {
            return step.form == Step::Form::all ? std::ranges::all_of(step.children, child_may_match)
                                                : std::ranges::any_of(step.children, child_may_match);
        }
        if (step.bounds_at == no_column) {
            return true;
        }
        const ColumnBounds::Bounds own = bounds.of(step.bounds_at);
        return (own.has_null && step.keys.has_null) || step.keys.overlaps(own.keys);
    }

    const EntitySchema& entity_;
    const Index* copy_;
    bool is_exact_ = true;
    Step root_;
};

} // namespace hanabox::detail
