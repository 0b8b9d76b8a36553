#pragma once

#include <hanabox/engine/execution/access_path.hpp>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Lists the ways by which IDs, indexes and links can narrow down the objects that may meet a condition.
class PathFinder {
public:
    PathFinder(const Schema& schema, const EntitySchema& entity, const ConditionNode& condition)
        : schema_(schema), entity_(entity), terms_(terms_of(condition)) {}

    /// Every path that is narrower than a scan.
    std::vector<AccessPath> run() {
        if (terms_.empty()) {
            return {};
        }
        add_id_path();
        for (const Index& index : entity_.indexes) {
            add_index_path(index);
        }
        for (const ConditionNode& term : terms_) {
            if (term.op == ConditionNode::Op::link) {
                add_link_path(term);
            } else if (term.op == ConditionNode::Op::any && std::ranges::find(served_, &term) == served_.end()) {
                add_union_path(term);
            }
        }
        return std::move(paths_);
    }

private:
    /// The intersection of what the terms say about a column, and how many say something.
    std::pair<KeyRanges, std::size_t> ranges_of(const ColumnKeys& keys) {
        KeyRanges all;
        std::size_t used = 0;
        for (const ConditionNode& term : terms_) {
            if (auto part = keys.ranges(term)) {
                all = used++ == 0 ? std::move(*part) : intersected(all, *part);
                served_.push_back(&term);
            }
        }
        return {std::move(all), used};
    }

    [[nodiscard]] std::optional<std::vector<std::string>> fewest_points(const ColumnKeys& keys) const {
        std::optional<std::vector<std::string>> fewest;
        for (const ConditionNode& term : terms_) {
            if (auto points = keys.points(term); points && (!fewest || points->size() < fewest->size())) {
                fewest = std::move(points);
            }
        }
        return fewest;
    }

    void add_id_path() {
        const auto id =
            std::ranges::find(entity_.columns, Kind::id, [](const PropertyModel& column) { return column.type.kind; });
        auto [ranges, used] =
            ranges_of({entity_, static_cast<std::size_t>(id - entity_.columns.begin()), IndexKind::value});
        if (used > 0) {
            paths_.push_back({.entity = &entity_, .ranges = std::move(ranges), .is_exact = used == terms_.size()});
        }
    }

    /// Leading columns with a few values each, then ranges of the next one.
    void add_index_path(const Index& index) {
        constexpr std::size_t max_prefixes = 4096;
        AccessPath path{.form = AccessPath::Form::index, .entity = &entity_, .index = &index};
        std::vector<std::string> prefixes{""};
        KeyRanges tails{{.low = "", .high = std::string(1, past_key)}};
        std::size_t used = 0;
        for (std::size_t i = 0; i < index.columns.size(); ++i) {
            const ColumnKeys keys(entity_, index.columns[i], index.kind);
            const auto points = fewest_points(keys);
            if (!points || (i > 0 && points->size() * prefixes.size() > max_prefixes)) {
                if (auto [ranges, terms] = ranges_of(keys); terms > 0) {
                    tails = std::move(ranges);
                    used += terms;
                }
                break;
            }
            ++used;
            path.fixed_columns += path.fixed_columns == i && points->size() == 1 ? 1U : 0U;
            prefixes = product(prefixes, *points);
        }
        if (used == 0) {
            return;
        }
        path.is_exact = used == terms_.size() && index.kind == IndexKind::value;
        for (const std::string& prefix : prefixes) {
            for (const KeyRange& tail : tails) {
                path.ranges.push_back(as_stored({.low = prefix + tail.low, .high = prefix + tail.high}, path.is_exact));
            }
        }
        path.ranges = united(std::move(path.ranges));
        if (!index.skips_null || path.ranges.empty() || path.ranges[0].low[0] > key_tag::null) {
            paths_.push_back(std::move(path));
        }
    }

    static std::vector<std::string> product(const std::vector<std::string>& prefixes,
                                            const std::vector<std::string>& points) {
        std::vector<std::string> all;
        for (const std::string& prefix : prefixes) {
            for (const std::string& point : points) {
                all.push_back(prefix + point);
            }
        }
        return all;
    }

    /// Widens the range to take in the entries that were cut where its bounds go on.
    static KeyRange as_stored(KeyRange range, bool& is_exact) {
        if (range.low.size() >= max_value_part) {
            range.low.resize(max_value_part);
            is_exact = false;
        }
        if (range.high.size() >= max_value_part) {
            range.high = past_prefix(range.high.substr(0, max_value_part));
            is_exact = false;
        }
        return range;
    }

    void add_link_path(const ConditionNode& term) {
        const RelationEnd& relation = entity_.declared_relations[term.column];
        const EntitySchema& target = schema_.entities[relation.target];
        AccessPath inner{.form = AccessPath::Form::best_of,
                         .parts = PathFinder(schema_, target, term.children[0]).run()};
        AccessPath path{.form = AccessPath::Form::link,
                        .entity = &target,
                        .is_exact = terms_.size() == 1,
                        .relation = &relation,
                        .filter = term.children.data()};
        path.parts.push_back(inner.parts.empty() ? AccessPath::scan(target) : std::move(inner));
        paths_.push_back(std::move(path));
    }

    void add_union_path(const ConditionNode& term) {
        AccessPath path{.form = AccessPath::Form::union_of, .entity = &entity_};
        for (const ConditionNode& alternative : term.children) {
            path.parts.push_back(
                {.form = AccessPath::Form::best_of, .parts = PathFinder(schema_, entity_, alternative).run()});
            if (path.parts.back().parts.empty()) {
                return;
            }
        }
        paths_.push_back(std::move(path));
    }

    const Schema& schema_;
    const EntitySchema& entity_;
    std::span<const ConditionNode> terms_;
    std::vector<const ConditionNode*> served_;
    std::vector<AccessPath> paths_;
};

} // namespace hanabox::detail
