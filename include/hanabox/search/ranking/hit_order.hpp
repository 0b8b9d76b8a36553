#pragma once

#include <hanabox/engine/execution/sort_key.hpp>
#include <hanabox/search/ranking/hit.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Puts hits, which come with the best first, in the query's order. Their scores are a key of that, after so many of
/// its `orders`. It may drop those that come after the query's window.
inline void sort_hits(const TransactionContext& context, const QuerySpec& query, std::size_t orders_before,
                      std::vector<Hit>& hits) {
    const EntitySchema& entity = context.entity(query.entity);
    const ResultOrder order = ResultOrder::of(entity, query);
    const std::size_t split = std::min(orders_before, order.orders.size());
    const bool scores_count = split == std::min(orders_before, query.orders.size()); // Not after an order by ID.
    Matcher matcher(context);
    SortKeyMaker before(entity, {.orders = order.orders.first(split)}, matcher);
    SortKeyMaker after(entity, {.orders = order.orders.subspan(split), .ids_descending = order.ids_descending},
                       matcher);
    ObjectTable objects(context, entity);
    OwnedRecord buffer;
    std::vector<std::pair<std::string, Hit>> keyed;
    for (std::size_t i = 0, rank = 0; i < hits.size(); ++i) {
        rank = hits[i].first == hits[rank].first ? rank : i;
        if (orders_before == 0 && rank >= query.wanted()) {
            break;
        }
        const Id id = hits[i].second;
        const Record record = with_valid_choices(entity, objects.get(id), buffer);
        std::string key = before.make(id, record);
        key.resize(key.size() - sizeof(Id));
        key.append(BigEndian(scores_count ? rank : 0).bytes()).append(after.make(id, record));
        keyed.emplace_back(std::move(key), hits[i]);
    }
    std::ranges::sort(keyed);
    hits.resize(keyed.size());
    std::ranges::transform(keyed, hits.begin(), [](const auto& each) { return each.second; });
}

} // namespace hanabox::detail
