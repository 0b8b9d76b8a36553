#pragma once

#include <hanabox/core/id.hpp>

#include <functional>
#include <vector>

namespace hanabox {

/// What a commit did to the objects that an observer watches. Each list is sorted, and no ID is in two.
struct Changes {
    std::vector<Id> inserted{}; ///< They entered the box or the query's result.
    std::vector<Id> updated{};  ///< They stayed, and a field or a to-many of theirs has another value.
    std::vector<Id> removed{};  ///< They left.

    /// Whether all three lists are empty.
    [[nodiscard]] bool empty() const { return inserted.empty() && updated.empty() && removed.empty(); }

    /// Compares the three lists.
    friend bool operator==(const Changes&, const Changes&) = default;
};

/// Told of each commit that changes what it watches. The `Changes` are valid during the call.
using Observer = std::function<void(const Changes&)>;

/// Takes a call to an observer and has it run elsewhere, such as on a UI thread. It should keep the calls in order.
using Executor = std::function<void(std::function<void()>)>;

} // namespace hanabox
