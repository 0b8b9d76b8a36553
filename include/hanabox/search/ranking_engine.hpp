#pragma once

#include <hanabox/engine/api/database.hpp>
#include <hanabox/search/entry_point.hpp>
#include <hanabox/search/ranking/hit.hpp>
#include <hanabox/search/vectors/nearest_spec.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

// These take a query whose ranking is a `SearchRanking`.

void select_ranked(const TransactionContext& context, const QuerySpec& query, RecordSink sink);
/// It reads no object that the ranking does not need.
std::vector<std::pair<Id, double>> scored_ids(Database& database, const QuerySpec& query);
std::string explain_ranked(const TransactionContext& context, const QuerySpec& query);

/// The only kind of `Ranking`. Its steps are pointers, so that a program compiles only those that it uses.
struct SearchRanking final : Ranking {
    /// Gives the best first: at least those that the query's window needs. It describes its work in `plan`, unless that
    /// is null.
    using Step = std::vector<Hit> (*)(const TransactionContext&, const QuerySpec&, std::string* plan);

    /// Throws `UsageError`, which names the `call`, if the query has none.
    static const SearchRanking& of(const QuerySpec& query, std::string_view call = "This") {
        if (!query.ranking) {
            fail<UsageError>({call, " needs a query that ranks its results. Call nearest or order_by_relevance first"});
        }
        return static_cast<const SearchRanking&>(*query.ranking);
    }

    /// Gives the query a ranking of its own, which is a copy of the one that it has.
    static SearchRanking& to_change(QuerySpec& query) {
        if (std::ranges::count(terms_of(query.condition), ConditionNode::Op::after, &ConditionNode::op) > 0) {
            fail_after_ranking();
        }
        const auto own = std::make_shared<SearchRanking>(query.ranking ? of(query) : SearchRanking());
        query.ranking = own;
        return *own;
    }

    void select(const TransactionContext& context, const QuerySpec& query, RecordSink sink) const override {
        select_ranked(context, query, sink);
    }

    [[nodiscard]] std::string explain(const TransactionContext& context, const QuerySpec& query) const override {
        return explain_ranked(context, query);
    }

    Step by_vector = nullptr;
    NearestSpec nearest;

    Step by_text = nullptr;               ///< It calls `by_vector`, if there is one.
    std::size_t orders_before = SIZE_MAX; ///< So many of the query's orders count before the score.
    double text_weight = 1;               ///< In a fusion.
};

inline bool has_nearest(const QuerySpec& query) {
    return query.ranking && SearchRanking::of(query).by_vector != nullptr;
}

} // namespace hanabox::detail
