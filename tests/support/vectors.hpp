// Random vectors, and a search that compares every one of them in the plainest way.
#pragma once

#include "support/random.hpp"
#include "support/test.hpp"

#include <hanabox/vector_search.hpp>

#include <cmath>
#include <map>
#include <numbers>

namespace vectors {

using Floats = std::vector<float>;
using Scored = std::vector<std::pair<hb::Id, double>>;
using FloatsById = std::map<hb::Id, Floats>;

struct Spot {
    hb::Id id = 0;
    int group = 0;
    Floats at;
};
HANABOX_ENTITY(Spot, id, (group, hb::indexed), (at, hb::vector_indexed(4)));

/// Each number is between -1 and 1.
inline Floats random_floats(Random& random, std::size_t size) {
    Floats floats(size);
    std::ranges::generate(floats, [&] { return (static_cast<float>(random.below(200'001)) / 100'000) - 1; });
    return floats;
}

/// Their groups count from 0 to 999, and start again.
template <class T = Spot>
std::vector<T> random_spots(Random& random, std::size_t count, std::size_t dimensions = 4) {
    std::vector<T> spots(count);
    for (std::size_t i = 0; i < count; ++i) {
        spots[i].group = static_cast<int>(i % 1000);
        spots[i].at = random_floats(random, dimensions);
    }
    return spots;
}

template <class T>
FloatsById floats_of(const std::vector<T>& spots) {
    FloatsById all;
    for (const T& spot : spots) {
        all[spot.id] = spot.at;
    }
    return all;
}

/// By the straight line between the two places, which the library does not use.
inline double kilometres(const Floats& a, const Floats& b) {
    const auto in_space = [](const Floats& place) {
        const double north = place[0] * std::numbers::pi / 180;
        const double east = place[1] * std::numbers::pi / 180;
        return std::array{std::cos(north) * std::cos(east), std::cos(north) * std::sin(east), std::sin(north)};
    };
    const auto [x, y, z] = in_space(a);
    const auto [u, v, w] = in_space(b);
    return 2 * 6371.0088 * std::asin(std::min(std::hypot(x - u, y - v, z - w) / 2, 1.0));
}

inline double distance_of(hb::Distance distance, const Floats& a, const Floats& b) {
    double squares = 0;
    double dot = 0;
    double a_square = 0;
    double b_square = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        const double x = a[i];
        const double y = b[i];
        squares += (x - y) * (x - y);
        dot += x * y;
        a_square += x * x;
        b_square += y * y;
    }
    switch (distance) {
    case hb::Distance::euclidean: return std::sqrt(squares);
    case hb::Distance::cosine: return 1 - (dot / std::sqrt(a_square * b_square));
    case hb::Distance::dot_product: return 1 - dot;
    case hb::Distance::geo: break;
    }
    return kilometres(a, b);
}

/// Judges results against all the objects that could be among them.
class Judge {
public:
    /// Requires as many results as there can be, each once, in order and with its true distance. Returns how many of
    /// them are not among the true nearest.
    std::size_t misses_in(const Scored& found, const FloatsById& all, const Floats& target, std::size_t count,
                          hb::Distance distance = hb::Distance::euclidean) {
        std::vector<double> truth;
        truth.reserve(all.size());
        for (const auto& [id, floats] : all) {
            truth.push_back(distance_of(distance, target, floats));
        }
        REQUIRE(found.size() == std::min(count, all.size()));
        std::ranges::partial_sort(truth, truth.begin() + std::ssize(found));
        std::size_t misses = 0;
        for (std::size_t i = 0; i < found.size(); ++i) {
            const auto [id, score] = found[i];
            const double error = 1e-6 * (1 + std::abs(score));
            REQUIRE(all.contains(id));
            REQUIRE(std::abs(score - distance_of(distance, target, all.at(id))) < error);
            REQUIRE((i == 0 || std::pair(found[i - 1].second, found[i - 1].first) < std::pair(score, id)));
            misses += score > truth[found.size() - 1] + error ? 1U : 0U;
        }
        results_ += found.size();
        misses_ += misses;
        return misses;
    }

    [[nodiscard]] double recall() const { return 1 - (static_cast<double>(misses_) / static_cast<double>(results_)); }

private:
    std::size_t results_ = 0;
    std::size_t misses_ = 0;
};

/// Of the nearest 10, for random targets, among the results of `query`.
template <class T>
double recall_of(const hb::Query<T>& query, const auto& field, hb::Distance distance = hb::Distance::euclidean) {
    const FloatsById all = floats_of(query.find());
    Random random(all.size());
    Judge judge;
    for (int round = 0; round < 20; ++round) {
        const Floats target = random_floats(random, all.begin()->second.size());
        judge.misses_in(query.nearest(field, target, 10).find_ids_with_scores(), all, target, 10, distance);
    }
    return judge.recall();
}

} // namespace vectors
