#pragma once

#include <hanabox/search/vectors/graph_search.hpp>

#include <algorithm>
#include <functional>
#include <numeric>
#include <tuple>
#include <vector>

namespace hanabox::detail {

/// Chooses the links of one level, and keeps its nodes within reach of each other.
class LevelEditor {
public:
    LevelEditor(Graph& graph, std::size_t level)
        : graph_(graph), level_(level), max_links_(graph.settings().links_at(level)) {}

    /// Links a new node to those of `nearby` that no nearer one hides, so that its links point in different directions.
    /// If that leaves it few, as where one node lies amid all others, it takes the nearest of the rest too.
    void add(Id id, std::span<const Neighbour> nearby) {
        graph_.add_node(level_, id);
        std::vector<Neighbour> chosen;
        for (const Neighbour& next : nearby) {
            const auto hides = [&](const Neighbour& nearer) {
                return distance(next.id, nearer.id, next.distance) < next.distance;
            };
            if (chosen.size() < graph_.settings().max_links / 2 && std::ranges::none_of(chosen, hides)) {
                chosen.push_back(next);
            }
        }
        for (const Neighbour& next : nearby) {
            if (chosen.size() < few_links && std::ranges::count(chosen, next.id, &Neighbour::id) == 0) {
                chosen.push_back(next);
            }
        }
        for (const Neighbour& next : chosen) {
            connect(id, next.id);
        }
    }

    /// Twins hang in a chain from the first of them, which alone has other links and higher levels.
    void add_twin(Id id, Id first) {
        graph_.add_node(level_, id);
        if (const Id second = linked_twin(first); second != 0) {
            graph_.cut(level_, first, second);
            graph_.link(level_, id, second);
        }
        connect(id, first);
    }

    /// 0 if it has none.
    Id linked_twin(Id id) {
        const std::span<const Id> links = graph_.links(level_, id);
        const auto found = std::ranges::find_if(links, [&](Id other) { return are_twins(id, other); });
        return found == links.end() ? 0 : *found;
    }

    /// Removes a node, and gives its links to `heir`, which joins the level if it is not on it.
    void replace(Id id, Id heir) {
        if (!graph_.has_saved_node(level_, heir)) {
            graph_.add_node(level_, heir);
        }
        for (const Id other : take_out(id)) {
            if (other != heir) {
                connect(heir, other);
            }
        }
    }

    /// Links the node's neighbours to each other in its place: first so that they stay connected, and then in pairs, so
    /// that each keeps its number of links. The shortest links go first.
    void remove(Id id) {
        const std::vector<Id> around = take_out(id);
        std::vector<std::size_t> groups(around.size());
        std::iota(groups.begin(), groups.end(), 0);
        std::vector<bool> is_repaid(around.size());
        const std::vector<Gap> gaps = gaps_among(around, groups);
        for (const bool only_connects : {true, false}) {
            for (const auto& [length, a, b] : gaps) {
                const bool is_wanted = only_connects ? unite(groups, a, b) : !is_repaid[a] && !is_repaid[b];
                if (is_wanted) {
                    connect(around[a], around[b]);
                    is_repaid[a] = is_repaid[b] = true;
                }
            }
        }
    }

private:
    static constexpr std::size_t few_links = 4;

    /// Two positions in a list of nodes that have no link.
    struct Gap {
        float length = 0;
        std::size_t a = 0;
        std::size_t b = 0;
    };

    float distance(Id a, Id b, float bound = no_bound) {
        ++graph_.counters().keys_read;
        const Point first = graph_.point(a);
        return graph_.metric()(first, graph_.point(b), bound);
    }

    bool are_twins(Id a, Id b) {
        const Point first = graph_.point(a);
        return graph_.metric().are_twins(first, graph_.point(b));
    }

    std::vector<Id> copy_of_links(Id id) {
        const std::span<const Id> links = graph_.links(level_, id);
        return {links.begin(), links.end()};
    }

    /// Returns the links that the node had.
    std::vector<Id> take_out(Id id) {
        std::vector<Id> around = copy_of_links(id);
        for (const Id other : around) {
            graph_.cut(level_, id, other);
        }
        graph_.erase_node(level_, id);
        return around;
    }

    /// Says whether the two were in different groups.
    static bool unite(std::vector<std::size_t>& groups, std::size_t a, std::size_t b) {
        const std::size_t old = groups[a];
        const std::size_t now = groups[b];
        if (old != now) {
            std::ranges::replace(groups, old, now);
        }
        return old != now;
    }

    /// The shortest first. It unites the groups of the nodes that are linked.
    std::vector<Gap> gaps_among(const std::vector<Id>& nodes, std::vector<std::size_t>& groups) {
        std::vector<Gap> gaps;
        for (std::size_t a = 0; a < nodes.size(); ++a) {
            for (std::size_t b = 0; b < a; ++b) {
                if (graph_.are_linked(level_, nodes[a], nodes[b])) {
                    unite(groups, a, b);
                } else {
                    gaps.push_back({.length = distance(nodes[a], nodes[b]), .a = a, .b = b});
                }
            }
        }
        std::ranges::sort(gaps, {}, [](const Gap& gap) { return std::tie(gap.length, gap.a, gap.b); });
        return gaps;
    }

    void connect(Id a, Id b) {
        if (graph_.are_linked(level_, a, b)) {
            return;
        }
        graph_.link(level_, a, b);
        for (const Id end : {a, b}) {
            if (graph_.links(level_, end).size() > max_links_) {
                shed_link(end);
            }
        }
    }

    /// Cuts the longest link that has a way round it through a nearer neighbour. If none has, the longest of all goes,
    /// and a neighbour with room takes that over if it is nearer, or the far end has few others.
    void shed_link(Id id) {
        std::vector<Neighbour> around;
        for (const Id other : copy_of_links(id)) {
            around.push_back({.distance = distance(id, other), .id = other});
        }
        std::ranges::sort(around, std::less());
        for (std::size_t i = around.size(); i-- > 1;) {
            const Neighbour distant = around[i];
            const auto leads_there = [&](const Neighbour& nearer) {
                return graph_.are_linked(level_, distant.id, nearer.id) &&
                       distance(distant.id, nearer.id, distant.distance) < distant.distance;
            };
            if (std::ranges::any_of(std::span(around).first(i), leads_there)) {
                graph_.cut(level_, id, distant.id);
                return;
            }
        }
        const Neighbour distant = around.back();
        around.pop_back();
        graph_.cut(level_, id, distant.id);
        const std::size_t left = graph_.links(level_, distant.id).size();
        Neighbour heir{.distance = left < few_links - 1 ? no_bound : distant.distance};
        for (const Neighbour& other : around) {
            if (graph_.links(level_, other.id).size() < max_links_ && !are_twins(id, other.id) &&
                !graph_.are_linked(level_, distant.id, other.id)) {
                heir = std::min(heir, {.distance = distance(distant.id, other.id, heir.distance), .id = other.id});
            }
        }
        if (heir.id != 0 && left < max_links_) {
            graph_.link(level_, distant.id, heir.id);
        }
    }

    Graph& graph_;
    std::size_t level_;
    std::size_t max_links_;
};

} // namespace hanabox::detail
