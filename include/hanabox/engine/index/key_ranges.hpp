#pragma once
// The keys that a condition on one column allows. Lists of ranges are sorted, and their ranges never overlap.

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/index/index_keys.hpp>
#include <hanabox/engine/index/index_type.hpp>

namespace hanabox::detail {

using KeyRanges = Vector<KeyRange>;

/// For the ID, a key is its eight big-endian bytes.
inline KeyRange all_id_keys() {
    return {.low = std::string(sizeof(Id), '\0'), .high = std::string(sizeof(Id) + 1, past_key)};
}

/// Each bound is the key of an ID, or that key with `past_key` after it.
inline IdRange ids_in(const KeyRange& range) {
    const auto id_in = [](std::string_view bound) { return BigEndian::read(bound.substr(0, sizeof(Id))); };
    return {.first = id_in(range.low) + (range.low.size() - sizeof(Id)),
            .last = id_in(range.high) - 1 + (range.high.size() - sizeof(Id))};
}

inline KeyRanges united(KeyRanges ranges) {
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
    std::ranges::sort(lows);
    std::ranges::sort(highs);
    ranges.clear();
    for (std::size_t first = 0, last = 0; last < highs.size(); ++last) {
        if (last + 1 == lows.size() || highs[last] < lows[last + 1]) {
            ranges.push_back({.low = std::move(lows[first]), .high = std::move(highs[last])});
            first = last + 1;
        }
    }
    return ranges;
}

inline KeyRanges intersected(const KeyRanges& a, const KeyRanges& b) {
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
        : column_(column), kind_(entity.columns[column].type.kind), index_(index) {
        if (const auto choice = std::ranges::find(entity.choices, column, &Choice::column);
            choice != entity.choices.end()) {
            choice_ = &*choice;
        }
    }

    /// The distinct keys of the values that meet the condition, if it names them one by one.
    [[nodiscard]] std::optional<std::vector<std::string>> points(const ConditionNode& node) const {
        if (node.column != column_ || node.ignore_case ||
            (node.op != ConditionNode::Op::in && node.op != ConditionNode::Op::is_null)) {
            return std::nullopt;
        }
        std::vector<std::string> keys;
        for (std::size_t i = 0; i < (node.op == ConditionNode::Op::in ? node.values.size() : 1); ++i) {
            const Value value = node.op == ConditionNode::Op::in ? node.values[i].view() : Value{};
            if (choice_ != nullptr && !reads_as_itself(value)) {
                return std::nullopt;
            }
            if (has_key(value)) {
                keys.push_back(key_of(value));
            }
        }
        std::ranges::sort(keys);
        keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
        return keys;
    }

    /// The same for `in` with one value, if that has a key.
    [[nodiscard]] std::optional<std::string> only_point(const ConditionNode& node) const {
        const Value value = node.values[0].view();
        const bool is_served = !node.ignore_case && has_key(value) && (choice_ == nullptr || reads_as_itself(value));
        return is_served ? std::optional(key_of(value)) : std::nullopt;
    }

    /// Exactly the keys that meet the condition, if it is on this column alone and the index can tell.
    [[nodiscard]] std::optional<KeyRanges> ranges(const ConditionNode& node) const {
        if (const auto keys = points(node)) {
            KeyRanges result;
            for (const std::string& key : *keys) {
                result.push_back({.low = key, .high = key + past_key});
            }
            return result;
        }
        if ((node.op == ConditionNode::Op::all || node.op == ConditionNode::Op::any) && !node.children.empty()) {
            return combined_ranges(node);
        }
        const bool is_range = node.op >= ConditionNode::Op::less && node.op <= ConditionNode::Op::starts_with;
        if (!is_range || node.column != column_ || node.ignore_case || !is_ordered()) {
            return std::nullopt;
        }
        const Value bound = node.values[0].view();
        return bound.is_null() || bound.is_nan() ? KeyRanges{} : united({range_for(node.op, bound)});
    }

    /// The keys that all the terms on this column allow, with those terms.
    [[nodiscard]] IndexLookup intersection(std::span<const ConditionNode> terms) const {
        IndexLookup all;
        for (const ConditionNode& term : terms) {
            if (auto part = ranges(term)) {
                all.ranges = all.terms.empty() ? std::move(*part) : intersected(all.ranges, *part);
                all.terms.push_back(&term);
            }
        }
        return all;
    }

    /// Whether the keys are in the order of the values that the code reads.
    [[nodiscard]] bool is_ordered() const { return index_ == IndexKind::value && choice_ == nullptr; }

private:
    /// False for a value that nothing stored can equal.
    static bool has_key(const Value& value) { return !value.is_nan() && !value.between_ticks; }

    /// An index holds what is stored, and `one_of` reads some of that as the default.
    [[nodiscard]] bool reads_as_itself(const Value& value) const {
        const auto is_it = [&](const OwnedCell& cell) {
            return std::is_eq(compare(value_of(kind_, cell.view()), value));
        };
        return !is_it(choice_->replacement) && std::ranges::any_of(choice_->valid, is_it);
    }

    [[nodiscard]] std::string key_of(const Value& value) const {
        if (kind_ == Kind::id) {
            return std::string(BigEndian(value.negative ? 0 : value.bits).bytes()); // No object has ID 0.
        }
        std::string key;
        append_index_value(key, index_, kind_, value);
        return key;
    }

    [[nodiscard]] std::optional<KeyRanges> combined_ranges(const ConditionNode& node) const {
        KeyRanges all;
        for (const ConditionNode& child : node.children) {
            const auto part = ranges(child);
            if (!part) {
                return std::nullopt;
            }
            if (node.op == ConditionNode::Op::any || &child == node.children.data()) {
                all.append(*part);
            } else {
                all = intersected(all, *part);
            }
        }
        return united(std::move(all));
    }

    [[nodiscard]] KeyRange range_for(ConditionNode::Op op, const Value& bound) const {
        if (op == ConditionNode::Op::starts_with) {
            std::string prefix;
            append_prefix_key(prefix, bound);
            return {.low = prefix, .high = past_prefix(prefix)};
        }
        const std::string key = key_of(bound);
        KeyRange range = kind_ == Kind::id ? all_id_keys() : comparable_keys(key);
        const bool splits_after =
            op == ConditionNode::Op::less_equal || op == ConditionNode::Op::greater || bound.between_ticks;
        std::string split = splits_after ? key + past_key : key;
        if (op == ConditionNode::Op::less || op == ConditionNode::Op::less_equal) {
            range.high = std::move(split);
        } else {
            range.low = std::move(split);
        }
        return range;
    }

    std::size_t column_;
    Kind kind_;
    IndexKind index_;
    const Choice* choice_ = nullptr;
};

} // namespace hanabox::detail
