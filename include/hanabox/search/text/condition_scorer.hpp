#pragma once

#include <hanabox/engine/execution/matcher.hpp>
#include <hanabox/search/text/search_terms.hpp>
#include <hanabox/search/text/text_lookup.hpp>

#include <algorithm>
#include <map>
#include <memory>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// A cursor that scores, for a condition that `is_only_searches`.
inline std::unique_ptr<Matches> open_scored(const TransactionContext& context, const EntitySchema& entity,
                                            const ConditionNode& node) {
    if (!is_text_search(node)) {
        JoinedMatches::Parts parts;
        for (const ConditionNode& child : node.children) {
            parts.push_back(open_scored(context, entity, child));
        }
        using Op = TextQueryNode::Op;
        return JoinedMatches::of(node.op == ConditionNode::Op::all ? Op::all : Op::any, std::move(parts));
    }
    return TextLookup::of(node).open(context, entity, node.column, true);
}

[[noreturn]] inline void fail_unindexed(const EntitySchema& entity, const PropertyModel& property,
                                        const SearchedField& field) {
    const std::string cause =
        is_text_index(property.index_type)
            ? concat({" has the index ", property.index_type, " in the store, but this program searches it as ",
                      field.index_type.data(), ". Declare it with the same stemmer"})
            : " has no text index. Declare it with hb::text_indexed";
    fail<UsageError>({"Cannot rank by relevance: ", entity.name, ".", property.name, cause});
}

/// Throws `UsageError` if a search that counts for relevance has a field without an index.
inline void require_text_indexes(const TransactionContext& context, const EntitySchema& entity,
                                 const ConditionNode& node) {
    if (is_text_search(node)) {
        for (const SearchedField& field : TextLookup::of(node).fields()) {
            if (TextLookup::index_of(entity, node.column, field) == nullptr) {
                fail_unindexed(entity, entity.columns[node.column + field.column], field);
            }
        }
    } else if (has_scored_search(node)) {
        const EntitySchema& inner =
            node.follows_relation() ? context.entity(entity.declared_relations[node.column].target) : entity;
        for (const ConditionNode& child : node.children) {
            require_text_indexes(context, inner, child);
        }
    }
}

/// Gives the relevance of single objects to any condition: the sum of the scores of its searches, as far as they lie in
/// parts that hold. A link counts with the best of its targets.
class ConditionScorer {
public:
    explicit ConditionScorer(const TransactionContext& context) : context_(context), matcher_(context) {}

    /// For an object that meets the condition. It is quickest by rising ID.
    double score(const ConditionNode& node, const EntitySchema& entity, Id id) {
        using Op = ConditionNode::Op;
        if (is_only_searches(node)) {
            return score_searches(node, entity, id);
        }
        if (!has_scored_search(node)) {
            return 0;
        }
        double total = 0;
        if (node.follows_relation()) {
            const RelationEnd& relation = entity.declared_relations[node.column];
            const ObjectTable targets(context_, context_.entity(relation.target));
            targets.for_each_of(related_ids(context_, relation, id), [&](Id target) {
                total = std::max(total, score_if_met(node.children[0], targets.entity(), target));
            });
            return total;
        }
        for (const ConditionNode& child : node.children) {
            total += node.op == Op::all ? score(child, entity, id) : score_if_met(child, entity, id);
        }
        return total;
    }

private:
    /// A cursor while the IDs rise, and from then on a list of all its matches.
    struct Scores {
        std::unique_ptr<Matches> cursor;
        Id last_asked = 0;
        std::vector<std::pair<Id, double>> listed;
    };

    double score_if_met(const ConditionNode& node, const EntitySchema& entity, Id id) {
        if (!is_only_searches(node) && has_scored_search(node)) {
            ObjectTable objects(context_, entity);
            OwnedRecord buffer;
            if (!matcher_.matches(node, entity, id, with_valid_choices(entity, objects.get(id), buffer))) {
                return 0;
            }
        }
        return score(node, entity, id);
    }

    /// 0 for an object that does not match.
    double score_searches(const ConditionNode& node, const EntitySchema& entity, Id id) {
        Scores& scores = scores_[&node];
        const bool goes_back = scores.cursor && id < scores.last_asked;
        if (std::exchange(scores.last_asked, id) == 0 || goes_back) {
            scores.cursor = open_scored(context_, entity, node);
        }
        if (goes_back) {
            for (const std::unique_ptr<Matches> all = std::move(scores.cursor); all->next() != 0;) {
                scores.listed.emplace_back(all->current(), all->score());
            }
        }
        if (scores.cursor) {
            return scores.cursor->seek(id) == id ? scores.cursor->score() : 0;
        }
        const auto found = std::ranges::lower_bound(scores.listed, id, {}, &std::pair<Id, double>::first);
        return found != scores.listed.end() && found->first == id ? found->second : 0;
    }

    TransactionContext context_;
    Matcher matcher_;
    std::map<const ConditionNode*, Scores> scores_;
};

} // namespace hanabox::detail
