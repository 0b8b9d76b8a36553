#pragma once

#include <hanabox/codec/number_order.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/condition_node.hpp>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <type_traits>

namespace hanabox::detail {

/// The values of one column that meet a comparison. The intervals are sorted, and none overlap.
struct KeyIntervals {
    Vector<KeyInterval> intervals;
    bool has_null = false;

    [[nodiscard]] bool overlaps(KeyInterval keys) const {
        const auto* first = std::ranges::lower_bound(intervals, keys.low, {}, &KeyInterval::high);
        return keys.low <= keys.high && first != intervals.end() && first->low <= keys.high;
    }

    [[nodiscard]] KeyIntervals complement(std::uint64_t highest_key) const {
        KeyIntervals rest{.intervals = {{.low = 0, .high = highest_key}}, .has_null = !has_null};
        for (const KeyInterval& taken : intervals) {
            const KeyInterval around = rest.intervals.back();
            rest.intervals.pop_back();
            if (taken.low > around.low) {
                rest.intervals.push_back({.low = around.low, .high = taken.low - 1});
            }
            if (taken.high < highest_key) {
                rest.intervals.push_back({.low = taken.high + 1, .high = highest_key});
            }
        }
        return rest;
    }
};

/// Turns a comparison into intervals. It finds their ends by asking `compare`, as the `Matcher` does, so the two agree
/// on every operand, also on one that the column cannot hold.
class IntervalFinder {
public:
    IntervalFinder(Kind kind, NumberOrder order)
        : kind_(kind == Kind::id ? Kind::uint64 : kind), order_(order),
          values_{.low = kind == Kind::link ? 1U : 0U, .high = order.highest_key()} {
        if (order.is_real()) {
            values_ = {.low = order.key_of(order.infinity() | order.sign_bit), .high = order.key_of(order.infinity())};
        }
    }

    /// The node's operation is from `is_null` to `greater_equal`.
    [[nodiscard, gnu::cold]] KeyIntervals find(const ConditionNode& node) const {
        KeyIntervals found{.intervals = {}, .has_null = node.op == ConditionNode::Op::is_null};
        for (const OwnedValue& owned : node.values) {
            const Value operand = owned.view();
            found.has_null = found.has_null || (operand.is_null() && node.op == ConditionNode::Op::in);
            const std::optional<KeyInterval> keys = interval_for(node.op, operand);
            if (keys && (found.intervals.empty() || keys->low > found.intervals.back().high)) { // Operands may repeat.

                found.intervals.push_back(*keys);
            }
        }
        if (found.has_null && kind_ == Kind::link) {
            found.intervals.insert(found.intervals.begin(), KeyInterval{});
        }
        return found;
    }

private:
    [[nodiscard]] std::partial_ordering compare_key(std::uint64_t key, const Value& operand) const {
        const std::uint64_t bits = order_.bits_of(key);
        return compare(value_in({.kind = kind_}, {.bytes = bytes_of(bits)}), operand);
    }

    [[nodiscard]] std::optional<KeyInterval> interval_for(ConditionNode::Op op, const Value& operand) const {
        using Op = ConditionNode::Op;
        if (compare_key(values_.low, operand) == std::partial_ordering::unordered) {
            return std::nullopt;
        }
        const bool is_open_below = op == Op::less || op == Op::less_equal;
        const auto low = is_open_below ? std::optional(values_.low) : first_above(operand, op != Op::greater);
        if (!low) {
            return std::nullopt;
        }
        if (op < Op::greater) {
            if (const auto end = first_above(operand, op == Op::less)) {
                return *end <= *low ? std::nullopt : std::optional(KeyInterval{.low = *low, .high = *end - 1});
            }
        }
        return KeyInterval{.low = *low, .high = values_.high};
    }

    /// A binary search that first tries around the operand's own key.
    [[nodiscard]] std::optional<std::uint64_t> first_above(const Value& operand, bool or_equal) const {
        const auto is_above = [&](std::uint64_t key) {
            const std::partial_ordering order = compare_key(key, operand);
            return or_equal ? std::is_gteq(order) : std::is_gt(order);
        };
        if (!is_above(values_.high)) {
            return std::nullopt;
        }
        const std::uint64_t guess = order_.key_of(operand.bits & order_.highest_key());
        KeyInterval left = values_;
        for (std::uint64_t probe = guess - 1; left.low < left.high; ++probe) {
            const bool is_near = probe - (guess - 1) < 3 && probe >= left.low && probe < left.high;
            const std::uint64_t middle = is_near ? probe : left.low + ((left.high - left.low) / 2);
            left = is_above(middle) ? KeyInterval{left.low, middle} : KeyInterval{middle + 1, left.high};
        }
        return left.low;
    }

    Kind kind_;
    NumberOrder order_;
    KeyInterval values_; ///< Without NaNs, and without a to-one's none.
};

} // namespace hanabox::detail
