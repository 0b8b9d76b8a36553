#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/execution/access_path.hpp>
#include <hanabox/engine/execution/matcher.hpp>
#include <hanabox/engine/index/index_types.hpp>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>

namespace hanabox::detail {

/// Whether the index has an entry for each object. That of a to-one has none for an object without a target.
[[gnu::noinline]] inline bool has_all_objects(const TransactionContext& context, const EntitySchema& entity,
                                              const Index& index) {
    return !index.skips_null || context.transaction().count(index.table) == ObjectTable(context, entity).count();
}

/// Lists the ways by which IDs, indexes and links can narrow down the objects that may meet a condition.
class PathFinder {
public:
    /// The `outer` terms hold too. They only sharpen paths that the condition's own terms take part in.
    [[gnu::noinline]] PathFinder(const TransactionContext& context, Matcher& matcher, const EntitySchema& entity,
                                 const ConditionNode& condition, const Terms& outer = {})
        : context_(context), matcher_(matcher), entity_(entity), own_(terms_of(condition)) {
        for (const ConditionNode& term : own_) {
            terms_.push_back(&term);
        }
        terms_.append(outer);
    }

    /// Every path that is narrower than a scan.
    [[gnu::cold]] Vector<AccessPath> run() {
        if (own_.empty()) {
            return {};
        }
        add({.entity = &entity_, .lookup = id_lookup()});
        for (const Index& index : entity_.indexes) {
            add_index_path(index);
        }
        for (const ConditionNode& term : own_) {
            if (needs_a_target(term)) {
                add_link_path(term);
            } else if (term.op == ConditionNode::Op::any && !is_served(term)) {
                add_alternatives(term);
            }
        }
        return std::move(paths_);
    }

    /// Whether the term holds only for objects with a related one that meets its child.
    bool needs_a_target(const ConditionNode& term) {
        return term.op == ConditionNode::Op::link ||
               (term.op == ConditionNode::Op::follow && !matcher_.matches_nulls(term.children[0]));
    }

    /// For such a term.
    [[gnu::cold]] AccessPath link_path(const ConditionNode& term) {
        const RelationEnd& relation = entity_.declared_relations[term.column];
        const EntitySchema& target = context_.entity(relation.target);
        AccessPath inner{.form = AccessPath::Form::best_of,
                         .parts = PathFinder(context_, matcher_, target, term.children[0]).run()};
        AccessPath path{.form = AccessPath::Form::link,
                        .entity = &target,
                        .lookup = {.terms = {&term}, .meets_terms = true},
                        .relation = &relation,
                        .filter = term.children.data()};
        path.parts.push_back(inner.parts.empty() ? AccessPath::scan(target) : std::move(inner));
        return path;
    }

private:
    [[nodiscard]] IndexLookup id_lookup() const {
        return ColumnKeys(entity_, entity_.id_column(), IndexKind::value).intersection(terms_);
    }

    [[nodiscard]] bool is_served(const ConditionNode& term) const {
        return std::ranges::any_of(paths_, [&term](const AccessPath& path) {
            return std::ranges::find(path.lookup.terms, &term) != path.lookup.terms.end();
        });
    }

    [[gnu::noinline, gnu::cold]] void add(AccessPath&& path) {
        const auto is_own = [this](const ConditionNode* term) {
            return std::less_equal<>()(own_.data(), term) && std::less_equal<>()(term, &own_.back());
        };
        IndexLookup& lookup = path.lookup;
        if (std::ranges::any_of(lookup.terms, is_own)) {
            lookup.is_exact = lookup.meets_terms && lookup.terms.size() == terms_.size();
            paths_.push_back(std::move(path));
        }
    }

    [[gnu::cold]] void add_index_path(const Index& index) {
        std::optional<IndexLookup> lookup = type_of_index(index).plan(entity_, index, terms_);
        const bool wants_null = lookup && !lookup->ranges.empty() && lookup->ranges[0].low[0] <= key_tag::null;
        if (lookup && (!wants_null || has_all_objects(context_, entity_, index))) {
            add({.form = index.kind != IndexKind::extension ? AccessPath::Form::index : AccessPath::Form::candidates,
                 .entity = &entity_,
                 .lookup = *std::move(lookup),
                 .index = &index});
        }
    }

    [[gnu::cold]] void add_link_path(const ConditionNode& term) {
        AccessPath path = link_path(term);
        const AccessPath& inner = path.parts[0].resolved();
        const bool has_ids =
            inner.form == AccessPath::Form::objects && inner.lookup.is_exact && inner.lookup.ranges.size() == 1;
        const IdRange targets = has_ids ? ids_in(inner.lookup.ranges[0]) : IdRange{};
        if (!path.relation->has_pairs() || targets.first != targets.last) {
            add(std::move(path));
            return;
        }
        IndexLookup lookup = id_lookup();
        if (lookup.terms.empty()) {
            lookup.ranges.push_back(all_id_keys());
        }
        lookup.terms.push_back(&term);
        lookup.prefixes = {pair_prefix(path.relation->reversed(), targets.first)};
        for (KeyRange& range : lookup.ranges) {
            range.low.insert(0, lookup.prefixes[0]);
            range.high.insert(0, lookup.prefixes[0]);
        }
        add({.form = AccessPath::Form::pairs,
             .entity = &entity_,
             .lookup = std::move(lookup),
             .relation = path.relation});
    }

    /// Each alternative is planned along with the other terms, as far as that stays linear in the condition's size.
    [[gnu::cold]] void add_alternatives(const ConditionNode& term) {
        constexpr std::size_t few = 8;
        Terms others;
        for (std::size_t i = 0; i < std::min(terms_.size(), 2 * few); ++i) {
            if (terms_[i] != &term && terms_[i]->values.size() + terms_[i]->children.size() <= few) {
                others.push_back(terms_[i]);
            }
        }
        AccessPath all{.form = AccessPath::Form::union_of, .entity = &entity_, .lookup = {.terms = {&term}}};
        for (const ConditionNode& alternative : term.children) {
            all.parts.push_back({.form = AccessPath::Form::best_of,
                                 .parts = PathFinder(context_, matcher_, entity_, alternative, others).run(),
                                 .filter = &alternative});
            if (all.parts.back().parts.empty()) {
                return;
            }
        }
        others.push_back(&term);
        bool is_settled = false;
        for (const Index& index : entity_.indexes) {
            is_settled = (index.is_ordered_type() && join_ranges(all, index, others)) || is_settled;
        }
        if (!is_settled) {
            paths_.push_back(std::move(all));
        }
    }

    /// Where one index serves all the alternatives, their ranges make a path that keeps its order, as paging by keys
    /// needs. It replaces the index's wider one. Says whether it reaches only objects that meet the `terms`, the last
    /// of which has the alternatives.
    [[gnu::cold]] bool join_ranges(const AccessPath& alternatives, const Index& index, const Terms& terms) {
        IndexLookup joined{.terms = terms, .prefixes = {""}, .meets_terms = true};
        for (const AccessPath& alternative : alternatives.parts) {
            const AccessPath* part = std::ranges::find(alternative.parts, &index, &AccessPath::index);
            if (part == alternative.parts.end()) {
                return false;
            }
            joined.ranges.append(part->lookup.ranges);
            joined.meets_terms = joined.meets_terms && part->lookup.is_exact;
        }
        joined.ranges = united(std::move(joined.ranges));
        if (AccessPath* wider = std::ranges::find(paths_, &index, &AccessPath::index); wider != paths_.end()) {
            joined.ranges = intersected(joined.ranges, wider->lookup.ranges);
            joined.listed_columns = wider->lookup.listed_columns;
            joined.prefixes = std::move(wider->lookup.prefixes);
            paths_.erase(wider);
        }
        const bool meets_terms = joined.meets_terms;
        if (!meets_terms) {
            joined.terms = {terms.back()}; // The others are still to be planned.
        }
        add({.form = AccessPath::Form::index, .entity = &entity_, .lookup = std::move(joined), .index = &index});
        return meets_terms;
    }

    TransactionContext context_;
    Matcher& matcher_;
    const EntitySchema& entity_;
    std::span<const ConditionNode> own_;
    Terms terms_;
    Vector<AccessPath> paths_;
};

} // namespace hanabox::detail
