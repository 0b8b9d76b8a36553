// Which levels an object joins and leaves. Level 1 is kept from running empty, so that the entrance never lies within a
// chain of twins, which a search could not leave.
#pragma once

#include <hanabox/core/hash.hpp>
#include <hanabox/search/vectors/level_editor.hpp>

#include <algorithm>
#include <bit>
#include <vector>

namespace hanabox::detail {

/// One object in 16 is on level 1, one in 256 on level 2, and so on.
inline std::size_t top_level_for(Id id) {
    return static_cast<std::size_t>(std::countl_zero(Hasher(id).value()) / 4);
}

/// For an object whose vector has no flaw, and which is not in the graph.
inline void link_object(Graph& graph, Id id) {
    const Point own = graph.add_point(id);
    const std::size_t lowest_top = graph.entrance().level == 0 ? 1 : 0;
    std::vector<std::vector<Neighbour>> nearby(std::max(top_level_for(id), lowest_top) + 1);
    if (graph.entrance().id != 0) {
        const std::size_t top = std::min(nearby.size() - 1, graph.entrance().level);
        GraphSearch search(graph, graph.metric(), own);
        for (std::size_t level = top + 1; level-- > 0;) {
            search.start(level, {.candidates = graph.settings().build_effort});
            search.run();
            nearby[level] = search.results();
        }
        if (const Id nearest = nearby[0][0].id; graph.metric().are_twins(own, graph.point(nearest))) {
            LevelEditor(graph, 0).add_twin(id, nearest);
            return;
        }
    }
    for (std::size_t level = 0; level < nearby.size(); ++level) {
        LevelEditor(graph, level).add(id, nearby[level]);
    }
}

/// For an object that still has the vector that it was linked by, in a graph without unsaved changes.
inline void unlink_object(Graph& graph, Id id) {
    if (!graph.has_saved_node(0, id)) {
        return;
    }
    const Id twin = LevelEditor(graph, 0).linked_twin(id);
    const Id neighbour = graph.links(0, id).empty() ? 0 : graph.links(0, id)[0];
    for (std::size_t level = 0; graph.has_saved_node(level, id); ++level) {
        if (twin != 0) {
            LevelEditor(graph, level).replace(id, twin);
        } else if (level == 1 && graph.links(1, id).empty() && neighbour != 0) {
            LevelEditor(graph, level).replace(id, neighbour);
        } else {
            LevelEditor(graph, level).remove(id);
        }
    }
}

} // namespace hanabox::detail
