#pragma once

#include <hanabox/search/ranking_engine.hpp>

#include <string>
#include <vector>

namespace hanabox::detail {

const IndexType& vector_index_type();

/// A `SearchRanking::Step`.
std::vector<Hit> rank_by_distance(const TransactionContext& context, const QuerySpec& query, std::string* plan);

} // namespace hanabox::detail
