// The bodies of the calls of `Query` that rank by vectors.
#pragma once

#include <hanabox/search/ranking_calls.hpp>
#include <hanabox/search/vector_engine.hpp>

#ifndef HANABOX_DETAIL_SEPARATE_SEARCH
#include <hanabox/search/vector_definitions.hpp>
#endif

#include <cstdint>
#include <optional>
#include <span>
#include <utility>

namespace hanabox::detail {

template <class T>
struct NeedsVectorSearchHpp {
    template <class Owner, class V, class Place, class Floats>
    static Selection nearest(Selection selection, const Property<Owner, V, Place>& field, const Floats& target,
                             std::uint64_t count, std::optional<Distance> distance = {}) {
        require_own<T, Owner>();
        constexpr bool is_vector_field = is_list_of_floats(type_of<V>) && !is_computed<Place>;
        constexpr bool is_vector = std::constructible_from<std::span<const float>, const Floats&>;
        static_assert(is_vector_field, "hanabox: nearest needs a field that is a std::vector<float> or a "
                                       "std::array<float, N>, which may be optional");
        static_assert(is_vector, "hanabox: nearest searches for floats in a row, such as a std::vector<float>");
        if constexpr (is_vector_field && is_vector) {
            const std::span<const float> floats(target);
            rank(selection.spec, column_ref_of(field),
                 {.target = {reinterpret_cast<const char*>(floats.data()), floats.size_bytes()},
                  .count = count,
                  .distance = distance});
        }
        return selection;
    }

    static Selection effort(Selection selection, std::uint64_t candidates) {
        if (!has_nearest(selection.spec)) {
            fail<UsageError>({candidates == no_limit ? "exact" : "effort",
                              " needs a query that ranks its results by distance. Call nearest first"});
        }
        SearchRanking::to_change(selection.spec).nearest.effort = candidates;
        return selection;
    }

private:
    static void rank(QuerySpec& query, const ColumnRef& field, NearestSpec spec) {
        if (field.lookup) {
            fail<UsageError>({"nearest needs a field, not an element of a list or a map"});
        }
        if (has_nearest(query)) {
            fail<UsageError>({"A query can have only one nearest"});
        }
        SearchRanking& ranking = SearchRanking::to_change(query);
        ranking.only_orders = false;
        ranking.by_vector = rank_by_distance;
        ranking.nearest = std::move(spec);
        ranking.nearest.column = field.position;
    }
};

} // namespace hanabox::detail
