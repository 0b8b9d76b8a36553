#pragma once

#include <hanabox/search/ranking_definitions.hpp>
#include <hanabox/search/vector_engine.hpp>
#include <hanabox/search/vectors/nearest_search.hpp>

#include <string>
#include <vector>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

HANABOX_DETAIL_SEARCH_ENTRY_POINT const IndexType& vector_index_type() {
    return VectorIndex::instance();
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT std::vector<Hit> rank_by_distance(const TransactionContext& context,
                                                                    const QuerySpec& query, std::string* plan) {
    NearestSearch search(context, query, SearchRanking::of(query).nearest);
    std::vector<Hit> hits = search.run();
    if (plan != nullptr) {
        *plan = search.explain();
    }
    return hits;
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
