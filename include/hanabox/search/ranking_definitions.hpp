#pragma once

#include <hanabox/engine/local_database.hpp>
#include <hanabox/search/ranking/hit_order.hpp>
#include <hanabox/search/ranking_engine.hpp>

#include <algorithm>
#include <string>
#include <vector>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

/// The query's results.
inline std::vector<Hit> find_hits(const TransactionContext& context, const QuerySpec& query,
                                  std::string* plan = nullptr) {
    context.prepare_query(query.condition);
    const SearchRanking& ranking = SearchRanking::of(query);
    std::vector<Hit> hits = (ranking.by_text != nullptr ? ranking.by_text : ranking.by_vector)(context, query, plan);
    if (!query.orders.empty()) {
        sort_hits(context, query, ranking.orders_before, hits);
    }
    hits.resize(static_cast<std::size_t>(std::min<std::uint64_t>(hits.size(), query.wanted())));
    hits.erase(hits.begin(),
               hits.begin() + static_cast<std::ptrdiff_t>(std::min<std::uint64_t>(hits.size(), query.offset)));
    return hits;
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT void select_ranked(const TransactionContext& context, const QuerySpec& query,
                                                     RecordSink sink) {
    const EntitySchema& entity = context.entity(query.entity);
    ObjectTable objects(context, entity);
    OwnedRecord buffer;
    const auto deliver = [&](const IndexEntry& entry, const Record& record) {
        return sink(entry.id, with_valid_choices(entity, record, buffer));
    };
    Fetcher fetcher(objects, no_limit, deliver);
    ReadWindow window = context.transaction().window();
    const auto add = [&](const Hit& hit) {
        window.advance();
        return fetcher.add({.value_part = {}, .id = hit.second});
    };
    if (std::ranges::all_of(find_hits(context, query), add)) {
        fetcher.finish();
    }
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT std::vector<std::pair<Id, double>> scored_ids(Database& database,
                                                                                const QuerySpec& query) {
    std::vector<std::pair<Id, double>> results;
    local(database).within(Access::read_only, [&](const TransactionContext& context) {
        for (const auto& [score, id] : find_hits(context, query)) {
            results.emplace_back(id, score);
        }
    });
    return results;
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT std::string explain_ranked(const TransactionContext& context,
                                                             const QuerySpec& query) {
    std::string plan;
    find_hits(context, query, &plan);
    return plan + (query.orders.empty() ? "" : ", then sort");
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
