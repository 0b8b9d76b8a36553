#pragma once

#include <hanabox/core/unicode/pattern.hpp>
#include <hanabox/engine/api/query_calls.hpp>

#include <algorithm>
#include <memory>

namespace hanabox::detail {

/// Shows a string only if the pattern matches it.
class PatternLookup final : public Lookup {
public:
    explicit PatternLookup(const PatternParts& parts) : pattern_(parts) {}

    [[nodiscard]] Cell cell(CellReader object, std::size_t column) const override {
        const Cell text = object(column);
        return !text.null && pattern_.matches(text.bytes) ? text : null_cell;
    }

private:
    Pattern pattern_;
};

/// See `set_pattern`.
inline void give_pattern(ConditionNode& node, std::string_view pattern, bool hint) {
    const PatternSyntax syntax = node.syntax;
    using Op = ConditionNode::Op;
    const PatternParts parts = syntax.is_glob ? PatternParts::of_glob(pattern)
                                              : PatternParts::of_like(pattern, syntax.ignore_case, syntax.escape);
    if (!hint) {
        node.lookup = std::make_shared<PatternLookup>(parts);
        node.op = Op::look_up;
        if (node.children.empty()) {
            node.adopt(negated({.op = Op::is_null, .type = node.type}));
        }
        return;
    }
    // A prefix is for an index, and any other stretch is for a scan, which searches only in one case.
    const bool has_prefix = !parts.literals[0].empty();
    const std::string& longest = *std::ranges::max_element(parts.literals, {}, &std::string::size);
    const std::string_view part = has_prefix || syntax.ignore_case ? parts.literals[0] : longest;
    constexpr std::size_t most_searched = 32; // Searching for more could take more than linear time.
    node.op = has_prefix ? Op::starts_with : Op::contains;
    node.ignore_case = has_prefix && syntax.ignore_case;
    node.values = {node.folded(Value::of_bytes(has_prefix ? part : part.substr(0, most_searched), Value::Sort::text))};
}

} // namespace hanabox::detail
