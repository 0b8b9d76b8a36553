#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/condition_node.hpp>

#include <limits>

namespace hanabox::detail {

struct Order {
    std::size_t column = 0;
    bool descending = false;
    bool ignore_case = false;
    bool nulls_last = false;
    std::shared_ptr<const Lookup> lookup{};
};

inline constexpr std::uint64_t no_limit = std::numeric_limits<std::uint64_t>::max();

/// A query without its types.
struct QuerySpec {
    std::size_t entity = 0;
    ConditionNode condition{};
    Vector<Order> orders{};
    std::uint64_t offset = 0;
    std::uint64_t limit = no_limit;

    /// Whether being a result depends on the other objects too.
    [[nodiscard]] bool is_window() const { return offset != 0 || limit != no_limit; }
};

/// How a caller takes the results. An offset or a limit always counts in the query's order.
enum class ResultMode : std::uint8_t {
    materialized, ///< In order, to keep them all.
    streamed,     ///< In order, keeping none, so the query should hold little too.
    unordered,    ///< The same in any order.
};

} // namespace hanabox::detail
