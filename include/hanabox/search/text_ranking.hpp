// The steps of a `SearchRanking` that rank by text.
#pragma once

#include <hanabox/search/ranking_engine.hpp>
#include <hanabox/search/text/relevance_search.hpp>

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

inline std::vector<Hit> rank_by_relevance(const TransactionContext& context, const QuerySpec& query,
                                          std::string* plan) {
    RelevanceSearch search(context, query.entity, query.condition);
    if (has_nearest(query)) {
        std::vector<Id> ids;
        for (const Hit& hit : SearchRanking::of(query).by_vector(context, query, plan)) {
            ids.push_back(hit.second);
        }
        if (plan != nullptr) {
            *plan += ", by relevance";
        }
        return search.scored(std::move(ids), no_limit);
    }
    std::vector<Hit> hits = search.best(query.orders.empty() ? query.wanted() : no_limit);
    if (plan != nullptr) {
        *plan = search.explain();
    }
    return hits;
}

/// Reciprocal rank fusion, after Cormack, Clarke and Buettcher, with their constant.
inline std::vector<Hit> rank_by_fusion(const TransactionContext& context, const QuerySpec& query, std::string* plan) {
    constexpr double damping = 60;
    const SearchRanking& ranking = SearchRanking::of(query);
    QuerySpec filter{.entity = query.entity, .ranking = query.ranking};
    ConditionNode search;
    for (const ConditionNode& term : terms_of(query.condition)) {
        if (is_fused_search(term)) {
            search = term.children[1];
        } else {
            filter.condition.adopt(term);
        }
    }
    std::map<Id, double> scores;
    const auto add = [&scores](const std::vector<Hit>& hits, double weight) {
        for (std::size_t i = 0; i < hits.size(); ++i) {
            scores[hits[i].second] += weight / (damping + static_cast<double>(i + 1));
        }
    };
    add(ranking.by_vector(context, filter, plan), 1);
    RelevanceSearch by_text(context, query.entity, search, filter.condition);
    add(by_text.best(ranking.nearest.count), ranking.text_weight);
    if (plan != nullptr) {
        *plan = concat({"fusion of [", *plan, "] and [", by_text.explain(), "]"});
    }
    std::vector<Hit> hits;
    hits.reserve(scores.size());
    for (const auto& [id, score] : scores) {
        hits.emplace_back(score, id);
    }
    std::ranges::sort(hits, IsMoreRelevant());
    return hits;
}

/// The query's own ranking, if it has none by text yet and the condition has a search to rank by.
inline SearchRanking& ranking_for_text(std::string_view call, QuerySpec& query, const ConditionNode& condition) {
    if (query.ranking && SearchRanking::of(query).by_text != nullptr) {
        fail<UsageError>({"A query can have only one order_by_relevance or fuse"});
    }
    if (!has_scored_search(condition)) {
        fail<UsageError>({call, " needs a condition with a search of a whole field, which is not negated"});
    }
    return SearchRanking::to_change(query);
}

} // namespace hanabox::detail
