#pragma once

#include <hanabox/search/vectors/graph.hpp>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace hanabox::detail {

struct Neighbour {
    float distance = 0;
    Id id = 0;

    friend bool operator<(const Neighbour& a, const Neighbour& b) {
        return a.distance != b.distance ? a.distance < b.distance : a.id < b.id;
    }
};

/// Walks a graph towards a point. On each level it looks around the nearest node that it has not looked around yet,
/// until that is further away than all the candidates that it keeps.
///
/// Twins, which are objects with the same vector, count as one candidate. Else they would crowd out all others.
class GraphSearch {
public:
    struct Goal {
        std::uint64_t candidates = 1;
        std::uint64_t twins = 0; ///< How many of them to find beside each candidate.
        /// Whether an object may be a result. The walk goes through the others too.
        std::optional<FunctionRef<bool(Id)>> accepts{};
    };

    /// The graph must not be empty.
    GraphSearch(Graph& graph, const GraphMetric& metric, const Point& target)
        : graph_(graph), metric_(metric), target_(target), level_(graph.entrance().level + 1) {
        Comparison first{.id = graph.entrance().id, .point = graph.point(graph.entrance().id)};
        metric.measure(target, {&first, 1}, no_bound);
        candidates_.push_back({.distance = first.distance, .id = first.id});
    }

    /// Goes down to the level, and starts there from what it has found above. It keeps several candidates on the way,
    /// since a single one often ends in the wrong cluster.
    void start(std::size_t level, const Goal& goal) {
        while (level_ > level + 1) {
            step_down({.candidates = std::max<std::uint64_t>(goal.candidates / 6, 1)});
            run();
        }
        step_down(goal);
    }

    /// Goes on until it is done, or has compared about so many more nodes. Says whether it is done.
    bool run(std::uint64_t comparisons = UINT64_MAX) {
        while (!frontier_.empty() && frontier_[0].node.distance <= bound()) {
            if (comparisons == 0) {
                return false;
            }
            std::ranges::pop_heap(frontier_, is_further);
            const Lead lead = frontier_.back();
            frontier_.pop_back();
            comparisons -= std::min<std::uint64_t>(comparisons, look_around(lead));
        }
        return true;
    }

    /// The nearest first.
    [[nodiscard]] std::vector<Neighbour> results() const {
        std::vector<Neighbour> all = candidates_;
        all.insert(all.end(), twins_.begin(), twins_.end());
        std::ranges::sort(all, std::less());
        return all;
    }

private:
    struct Lead {
        Neighbour node;
        std::uint64_t found_twins = 0; ///< The results among this node and the twins that have led to it.
    };

    static constexpr auto is_further = [](const Lead& a, const Lead& b) { return b.node < a.node; };

    [[nodiscard]] float bound() const {
        return candidates_.size() < goal_.candidates ? no_bound : candidates_[0].distance;
    }

    void step_down(const Goal& goal) {
        --level_;
        goal_ = goal;
        visit_ = graph_.begin_visit();
        frontier_.clear();
        twins_.clear();
        for (const Neighbour& node : std::exchange(candidates_, {})) {
            graph_.point(node.id).visit = visit_;
            meet(node, 0);
        }
    }

    /// Returns how many nodes it has compared. Their memory is asked for ahead, so that the cache misses overlap.
    std::size_t look_around(const Lead& lead) {
        const std::span<const Id> links = graph_.links(level_, lead.node.id);
        for (const Id id : links) {
            graph_.prefetch_point(id);
        }
        unseen_.clear();
        for (const Id id : links) {
            if (Point& point = graph_.point(id); std::exchange(point.visit, visit_) != visit_) {
                prefetch_line(point.bytes);
                unseen_.push_back({.id = id, .point = point});
            }
        }
        if (!frontier_.empty()) {
            graph_.prefetch_links(level_, frontier_[0].node.id);
        }
        metric_.measure(target_, unseen_, bound());
        for (const auto& [id, point, distance] : unseen_) {
            const Neighbour next{.distance = distance, .id = id};
            if (next.distance == lead.node.distance && metric_.are_twins(point, graph_.point(lead.node.id))) {
                if (lead.found_twins <= goal_.twins) {
                    meet(next, lead.found_twins);
                }
            } else if (next.distance < bound()) {
                meet(next, 0);
            }
        }
        graph_.counters().keys_read += unseen_.size();
        return unseen_.size();
    }

    void meet(const Neighbour& node, std::uint64_t found_twins) {
        const bool is_result = !goal_.accepts || (*goal_.accepts)(node.id);
        graph_.prefetch_node(level_, node.id);
        frontier_.push_back({.node = node, .found_twins = found_twins + (is_result ? 1 : 0)});
        std::ranges::push_heap(frontier_, is_further);
        if (is_result && found_twins > 0) {
            twins_.push_back(node);
        } else if (is_result) {
            candidates_.push_back(node);
            std::ranges::push_heap(candidates_, std::less());
            if (candidates_.size() > goal_.candidates) {
                std::ranges::pop_heap(candidates_, std::less());
                candidates_.pop_back();
            }
        }
    }

    Graph& graph_;
    GraphMetric metric_;
    Point target_;
    std::size_t level_;
    Goal goal_;
    std::uint32_t visit_ = 0;
    std::vector<Lead> frontier_;        ///< A heap, with the nearest first.
    std::vector<Neighbour> candidates_; ///< A heap, with the furthest first.
    std::vector<Neighbour> twins_;
    std::vector<Comparison> unseen_;
};

} // namespace hanabox::detail
