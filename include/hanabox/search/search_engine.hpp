// The calls by which typed code enters the engine's search. search_definitions.hpp has their bodies.
#pragma once

#include <hanabox/engine/api/database.hpp>
#include <hanabox/search/vectors/nearest_spec.hpp>

#include <string>
#include <utility>
#include <vector>

// Search is compiled with a separate engine, but for that of hanabox::compiled, which spares it to most programs.
#if defined(HANABOX_SEPARATE_ENGINE) && !defined(HANABOX_DETAIL_ENGINE_LACKS_SEARCH) &&                                \
    !defined(HANABOX_DETAIL_SEPARATE_SEARCH)
#define HANABOX_DETAIL_SEPARATE_SEARCH
#endif

#ifdef HANABOX_DETAIL_SEPARATE_SEARCH
#define HANABOX_SEARCH_ENTRY_POINT
#else
#define HANABOX_SEARCH_ENTRY_POINT inline
#endif

namespace hanabox::detail {

const IndexType& vector_index_type();

// These take a query whose ranking is a `SearchRanking`.

void select_ranked(const TransactionContext& context, const QuerySpec& query, RecordSink sink);
/// It reads no object that the ranking does not need.
std::vector<std::pair<Id, double>> scored_ids(Database& database, const QuerySpec& query);
std::string explain_ranked(const TransactionContext& context, const QuerySpec& query);

/// The only kind of `Ranking`.
struct SearchRanking final : Ranking {
    explicit SearchRanking(NearestSpec its_nearest) : nearest(std::move(its_nearest)) {}

    /// Throws `UsageError`, which names the `call`, if the query has none.
    static const SearchRanking& of(const QuerySpec& query, std::string_view call = "This") {
        if (!query.ranking) {
            fail<UsageError>({call, " needs a query that ranks its results. Call nearest first"});
        }
        return static_cast<const SearchRanking&>(*query.ranking);
    }

    void select(const TransactionContext& context, const QuerySpec& query, RecordSink sink) const override {
        select_ranked(context, query, sink);
    }

    [[nodiscard]] std::string explain(const TransactionContext& context, const QuerySpec& query) const override {
        return explain_ranked(context, query);
    }

    NearestSpec nearest;
};

} // namespace hanabox::detail
