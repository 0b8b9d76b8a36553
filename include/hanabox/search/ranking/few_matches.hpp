#pragma once

#include <hanabox/engine/execution/query_executor.hpp>

#include <cstdint>
#include <optional>
#include <vector>

namespace hanabox::detail {

/// The query's matches in any order, if a little work shows that they are fewer than `limit`. A search uses that to
/// choose between its index and going through the matches.
inline std::optional<std::vector<Id>> few_matches(const TransactionContext& context, QuerySpec query,
                                                  std::uint64_t limit) {
    constexpr std::uint64_t reads_for_a_match = 8;
    query.limit = limit;
    return QueryExecutor(context, query).ids_below_limit(reads_for_a_match * limit);
}

} // namespace hanabox::detail
