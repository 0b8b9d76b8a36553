#pragma once
// The keys that a condition on one column allows. Lists of ranges are sorted, and their ranges never overlap.

#include <hanabox/codec/key_order.hpp>
#include <hanabox/core/sort_strings.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/index/index_keys.hpp>
#include <hanabox/engine/index/index_type.hpp>

namespace hanabox::detail {

using KeyRanges = Vector<KeyRange>;

/// For the ID, a key is its eight big-endian bytes.
[[gnu::noinline]] inline KeyRange all_id_keys() {
    return {.low = std::string(sizeof(Id), '\0'), .high = std::string(sizeof(Id) + 1, past_key)};
}

/// The keys of all values but null.
inline KeyRange keys_of_values() {
    return {.low = std::string(1, key_tag::null + 1), .high = std::string(1, past_key)};
}

/// Each bound is the key of an ID, or that key with `past_key` after it.
inline IdRange ids_in(const KeyRange& range) {
    const auto id_in = [](std::string_view bound) { return BigEndian::read(bound.substr(0, sizeof(Id))); };
    return {.first = id_in(range.low) + (range.low.size() - sizeof(Id)),
            .last = id_in(range.high) - 1 + (range.high.size() - sizeof(Id))};
}

[[gnu::noinline, gnu::cold]] inline KeyRanges united(KeyRanges ranges) {
    ranges.erase_if([](const KeyRange& range) { return range.low >= range.high; });
    if (ranges.size() < 2) {
        return ranges;
    }
    // Sorted apart, the bounds show the gaps: where as many ranges have ended as have begun.
    std::vector<std::string> lows;
    std::vector<std::string> highs;
    for (KeyRange& range : ranges) {
        lows.push_back(std::move(range.low));
        highs.push_back(std::move(range.high));
    }
    sort_strings(lows);
    sort_strings(highs);
    ranges.clear();
    for (std::size_t first = 0, last = 0; last < highs.size(); ++last) {
        if (last + 1 == lows.size() || highs[last] < lows[last + 1]) {
            ranges.push_back({.low = std::move(lows[first]), .high = std::move(highs[last])});
            first = last + 1;
        }
    }
    return ranges;
}

[[gnu::noinline, gnu::cold]] inline KeyRanges intersected(const KeyRanges& a, const KeyRanges& b) {
    KeyRanges result;
    for (auto x = a.begin(), y = b.begin(); x != a.end() && y != b.end();) {
        if (KeyRange both{.low = std::max(x->low, y->low), .high = std::min(x->high, y->high)}; both.low < both.high) {
            result.push_back(std::move(both));
        }
        if (x->high < y->high) {
            ++x;
        } else {
            ++y;
        }
    }
    return result;
}

/// Reads conditions as ranges of one column's keys: in an index of some kind, or in the object table for the ID.
class ColumnKeys {
public:
    ColumnKeys(const EntitySchema& entity, std::size_t column, IndexKind index)
        : property_(entity.columns[column]), column_(column), kind_(property_.type.kind), index_(index) {
        if (const auto* choice = std::ranges::find(entity.choices, column, &Choice::column);
            choice != entity.choices.end()) {
            choice_ = &*choice;
        }
    }

    /// Whether the range holds the keys of just one value.
    static bool is_point(const KeyRange& range) {
        return range.high == range.low + past_key &&
               (range.low[0] != key_tag::text || range.low.ends_with(std::string_view("\0\0", 2)));
    }

    /// Whether the keys that it has given so far are only those of values that meet their conditions.
    [[nodiscard]] bool is_exact() const { return is_exact_; }

    /// Whether the keys are in the order of the values that the code reads, with case ignored or not.
    [[nodiscard]] bool is_ordered(bool ignore_case) const {
        return index_ == IndexKind::value && choice_ == nullptr &&
               (kind_ != Kind::string || ignore_case == property_.ignores_case);
    }

    /// The key of the one value that the node compares with, if the index can find that.
    [[nodiscard]] std::optional<std::string> only_point(const ConditionNode& node) {
        const Value value = node.values[0].view();
        return has_key(value) && can_find(node, value) ? std::optional(key_of(value)) : std::nullopt;
    }

    /// The keys that all the terms on this column allow, with those terms.
    [[nodiscard, gnu::cold]] IndexLookup intersection(const Terms& terms) {
        IndexLookup all;
        for (const ConditionNode* term : terms) {
            if (auto part = ranges(*term)) {
                all.ranges = all.terms.empty() ? std::move(*part) : intersected(all.ranges, *part);
                all.terms.push_back(term);
            }
        }
        all.meets_terms = is_exact_;
        return all;
    }

private:
    using Op = ConditionNode::Op;

    /// False for a value that nothing stored can equal.
    static bool has_key(const Value& value) { return !value.is_nan() && !value.between_ticks; }

    /// At least the keys that meet the condition, if it is on this column alone and the index can tell.
    [[gnu::cold]] std::optional<KeyRanges> ranges(const ConditionNode& node) {
        if (node.op == Op::all || node.op == Op::any) {
            return node.children.empty() ? std::nullopt : combined_ranges(node);
        }
        const ConditionNode& leaf = node.op == Op::negate ? node.children[0] : node;
        if (leaf.column != column_) {
            return std::nullopt;
        }
        if (leaf.op == Op::is_null && kind_ != Kind::id) {
            const std::string null(1, key_tag::null);
            return KeyRanges{node.op == Op::negate ? keys_of_values() : KeyRange{.low = null, .high = null + past_key}};
        }
        if (node.op == Op::in) {
            return points(node);
        }
        if ((node.op < Op::less || node.op > Op::starts_with) && node.op != Op::sorts_before &&
            node.op != Op::sorts_after) {
            return std::nullopt;
        }
        const Value bound = node.values[0].view();
        if (bound.is_null() || (bound.is_nan() && node.op <= Op::starts_with)) {
            return KeyRanges{};
        }
        // The texts with a prefix are among those that have it in any case.
        const bool has_prefix = node.op == Op::starts_with && is_ordered(true) && is_utf8(bound.bytes);
        if (!(is_ordered(node.ignore_case) || has_prefix) || !can_find(node, bound)) {
            return std::nullopt;
        }
        return united({range_for(node.op, bound)});
    }

    [[gnu::cold]] std::optional<KeyRanges> points(const ConditionNode& node) {
        KeyRanges all;
        for (const OwnedValue& owned : node.values) {
            const Value value = owned.view();
            if (has_key(value) && !can_find(node, value)) {
                return std::nullopt;
            }
            if (has_key(value)) {
                const std::string key = key_of(value);
                all.push_back({.low = key, .high = key + past_key});
            }
        }
        return united(std::move(all));
    }

    bool can_find(const ConditionNode& node, const Value& value) {
        const bool is_beyond_integers = value.sort == Value::Sort::real && !is_real(kind_) && !is_dynamic(kind_);
        if ((node.ignore_case && !property_.ignores_case) || is_beyond_integers ||
            (choice_ != nullptr && !reads_as_itself(value))) {
            return false;
        }
        is_exact_ = is_exact_ && index_ == IndexKind::value && node.ignore_case == property_.ignores_case;
        return true;
    }

    /// An index holds what is stored, and `one_of` reads some of that as the default.
    [[nodiscard, gnu::cold]] bool reads_as_itself(const Value& value) const {
        const auto is_it = [&](const OwnedCell& cell) {
            return std::is_eq(compare(value_in(property_.type.leaf(), cell.view()), value));
        };
        return !is_it(choice_->replacement) && std::ranges::any_of(choice_->valid, is_it);
    }

    [[nodiscard, gnu::noinline]] std::string key_of(const Value& value) const {
        if (kind_ == Kind::id) {
            return std::string(BigEndian(value.negative ? 0 : value.bits).bytes()); // No object has ID 0.
        }
        std::string key;
        append_index_value(key, index_, property_, value, SIZE_MAX);
        return key;
    }

    [[gnu::cold]] std::optional<KeyRanges> combined_ranges(const ConditionNode& node) {
        KeyRanges all;
        for (const ConditionNode& child : node.children) {
            const auto part = ranges(child);
            if (!part) {
                return std::nullopt;
            }
            if (node.op == Op::any || &child == node.children.data()) {
                all.append(*part);
            } else {
                all = intersected(all, *part);
            }
        }
        return united(std::move(all));
    }

    [[nodiscard, gnu::cold]] KeyRange range_for(Op op, const Value& bound) const {
        if (op == Op::starts_with) {
            std::string room;
            std::string prefix;
            append_prefix_key(prefix, as_indexed(property_, bound, room));
            return {.low = prefix, .high = past_prefix(prefix)};
        }
        std::string split = key_of(bound);
        KeyRange range = op > Op::starts_with ? keys_of_values() : comparable_keys(split);
        if (kind_ == Kind::id) {
            range = all_id_keys();
        }
        if (op == Op::less_equal || op == Op::greater || op == Op::sorts_after || bound.between_ticks) {
            split += past_key;
        }
        (op == Op::less || op == Op::less_equal || op == Op::sorts_before ? range.high : range.low) = std::move(split);
        return range;
    }

    const PropertyModel& property_;
    std::size_t column_;
    Kind kind_;
    IndexKind index_;
    const Choice* choice_ = nullptr;
    bool is_exact_ = true;
};

} // namespace hanabox::detail
