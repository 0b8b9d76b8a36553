// The bodies of the calls of `Query` that give scores.
#pragma once

#include <hanabox/search/ranking_engine.hpp>
#include <hanabox/store/query.hpp>

#include <tuple>
#include <utility>
#include <vector>

namespace hanabox::detail {

template <class T>
struct NeedsASearchHeader {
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
};

} // namespace hanabox::detail
