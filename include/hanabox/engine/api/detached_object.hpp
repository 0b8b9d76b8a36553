#pragma once

#include <hanabox/core/id.hpp>

#include <optional>
#include <string>
#include <vector>

namespace hanabox::detail {

/// An object apart from any store.
struct DetachedObject {
    Id id = 0;
    std::string record{};

    /// For each of the entity's to-manys: the targets, or nothing if it is not mentioned.
    std::vector<std::optional<std::vector<Id>>> targets{};
};

} // namespace hanabox::detail
