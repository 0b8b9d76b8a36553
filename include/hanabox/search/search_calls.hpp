// The bodies of the calls of `Query` that rank.
#pragma once

#include <hanabox/search/search_engine.hpp>
#include <hanabox/store/query.hpp>

#ifndef HANABOX_DETAIL_SEPARATE_SEARCH
#include <hanabox/search/search_definitions.hpp>
#endif

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace hanabox::detail {

template <class T>
struct RankingNeedsVectorSearchHpp {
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
        NearestSpec spec = SearchRanking::of(selection.spec, candidates == no_limit ? "exact" : "effort").nearest;
        spec.effort = candidates;
        selection.spec.ranking = std::make_shared<SearchRanking>(std::move(spec));
        return selection;
    }

    static std::vector<std::pair<Id, double>> ids_with_scores(const Selection& selection) {
        std::ignore = SearchRanking::of(selection.spec, "A result with scores");
        return scored_ids(*selection.database, selection.spec);
    }

    static std::vector<std::pair<T, double>> with_scores(const Selection& selection) {
        std::vector<std::pair<T, double>> results;
        Database& database = *selection.database;
        database.transact(Access::read_only, [&] {
            for (const auto& [id, score] : ids_with_scores(selection)) {
                T& object = results.emplace_back(InternalAccess::make<T>(), score).first;
                database.load(selection.spec.entity, id, [&](Id found, const Record& record) {
                    load_object(database, selection.spec.entity, found, record, object);
                    return true;
                });
            }
        });
        return results;
    }

private:
    static void rank(QuerySpec& query, const ColumnRef& field, NearestSpec spec) {
        if (field.lookup) {
            fail<UsageError>({"nearest needs a field, not an element of a list or a map"});
        }
        if (query.ranking) {
            fail<UsageError>({"A query can have only one nearest"});
        }
        if (std::ranges::count(terms_of(query.condition), ConditionNode::Op::after, &ConditionNode::op) > 0) {
            fail_after_ranking();
        }
        spec.column = field.position;
        query.ranking = std::make_shared<SearchRanking>(std::move(spec));
    }
};

} // namespace hanabox::detail
