// The calls that search_engine.hpp declares.
#pragma once

#include <hanabox/engine/local_database.hpp>
#include <hanabox/search/search_engine.hpp>
#include <hanabox/search/vectors/nearest_search.hpp>

#include <algorithm>
#include <string>
#include <vector>

// NOLINTBEGIN(misc-definitions-in-headers): see search_engine.hpp.
namespace hanabox::detail {

/// Puts the hits in the query's order. Its ties keep the order that they have.
inline void sort_hits(const TransactionContext& context, const QuerySpec& query, std::vector<Hit>& hits) {
    const EntitySchema& entity = context.entity(query.entity);
    const ResultOrder order = ResultOrder::of(entity, query);
    const std::size_t ignored = order.orders.size() == query.orders.size() ? sizeof(Id) : 0;
    Matcher matcher(context);
    SortKeyMaker maker(entity, order, matcher);
    ObjectTable objects(context, entity);
    OwnedRecord buffer;
    std::vector<std::pair<std::string, Hit>> keyed;
    keyed.reserve(hits.size());
    for (const Hit& hit : hits) {
        const std::string& key = maker.make(hit.second, with_valid_choices(entity, objects.get(hit.second), buffer));
        keyed.emplace_back(key.substr(0, key.size() - ignored), hit);
    }
    std::ranges::sort(keyed);
    std::ranges::transform(keyed, hits.begin(), [](const auto& each) { return each.second; });
}

/// The query's results.
inline std::vector<Hit> find_hits(const TransactionContext& context, const QuerySpec& query) {
    context.transaction().flush(); // A flush later on could move a vector that is being read.
    std::vector<Hit> hits = NearestSearch(context, query, SearchRanking::of(query).nearest).run();
    if (!query.orders.empty()) {
        sort_hits(context, query, hits);
    }
    hits.resize(std::min<std::uint64_t>(hits.size(), query.wanted()));
    hits.erase(hits.begin(),
               hits.begin() + static_cast<std::ptrdiff_t>(std::min<std::uint64_t>(hits.size(), query.offset)));
    return hits;
}

HANABOX_SEARCH_ENTRY_POINT const IndexType& vector_index_type() {
    return VectorIndex::instance();
}

HANABOX_SEARCH_ENTRY_POINT void select_ranked(const TransactionContext& context, const QuerySpec& query,
                                              RecordSink sink) {
    const EntitySchema& entity = context.entity(query.entity);
    ObjectTable objects(context, entity);
    OwnedRecord buffer;
    const auto deliver = [&](const IndexEntry& entry, const Record& record) {
        return sink(entry.id, with_valid_choices(entity, record, buffer));
    };
    Fetcher fetcher(objects, no_limit, deliver);
    if (std::ranges::all_of(find_hits(context, query),
                            [&](const Hit& hit) { return fetcher.add({.value_part = {}, .id = hit.second}); })) {
        fetcher.finish();
    }
}

HANABOX_SEARCH_ENTRY_POINT std::vector<std::pair<Id, double>> scored_ids(Database& database, const QuerySpec& query) {
    std::vector<std::pair<Id, double>> results;
    local(database).within(Access::read_only, [&](const TransactionContext& context) {
        for (const auto& [score, id] : find_hits(context, query)) {
            results.emplace_back(id, score);
        }
    });
    return results;
}

HANABOX_SEARCH_ENTRY_POINT std::string explain_ranked(const TransactionContext& context, const QuerySpec& query) {
    NearestSearch search(context, query, SearchRanking::of(query).nearest);
    search.run();
    return search.explain() + (query.orders.empty() ? "" : ", then sort");
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
