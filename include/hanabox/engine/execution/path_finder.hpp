#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/execution/access_path.hpp>
#include <hanabox/engine/index/index_types.hpp>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>

namespace hanabox::detail {

/// Lists the ways by which IDs, indexes and links can narrow down the objects that may meet a condition.
class PathFinder {
public:
    PathFinder(const Schema& schema, const EntitySchema& entity, const ConditionNode& condition)
        : schema_(schema), entity_(entity), terms_(terms_of(condition)) {}

    /// Every path that is narrower than a scan.
    Vector<AccessPath> run() {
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
    void add_id_path() {
        const auto id =
            std::ranges::find(entity_.columns, Kind::id, [](const PropertyModel& column) { return column.type.kind; });
        const ColumnKeys keys(entity_, static_cast<std::size_t>(id - entity_.columns.begin()), IndexKind::value);
        if (IndexLookup lookup = keys.intersection(terms_); !lookup.terms.empty()) {
            lookup.is_exact = lookup.terms.size() == terms_.size();
            add({.entity = &entity_, .lookup = std::move(lookup)});
        }
    }

    void add_index_path(const Index& index) {
        if (std::optional<IndexLookup> lookup = type_of_index(index).plan(entity_, index, terms_)) {
            add({.form = index.is_ordered_type() ? AccessPath::Form::index : AccessPath::Form::candidates,
                 .entity = &entity_,
                 .lookup = *std::move(lookup),
                 .index = &index});
        }
    }

    void add(AccessPath path) {
        served_.append(path.lookup.terms);
        paths_.push_back(std::move(path));
    }

    void add_link_path(const ConditionNode& term) {
        const RelationEnd& relation = entity_.declared_relations[term.column];
        const EntitySchema& target = schema_.entities[relation.target];
        AccessPath inner{.form = AccessPath::Form::best_of,
                         .parts = PathFinder(schema_, target, term.children[0]).run()};
        AccessPath path{.form = AccessPath::Form::link,
                        .entity = &target,
                        .lookup = {.is_exact = terms_.size() == 1},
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
    Vector<const ConditionNode*> served_;
    Vector<AccessPath> paths_;
};

} // namespace hanabox::detail
