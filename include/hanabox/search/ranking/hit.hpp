#pragma once

#include <hanabox/core/id.hpp>

#include <utility>

namespace hanabox::detail {

/// An object after its score, so that they sort by that, and ties by ID.
using Hit = std::pair<double, Id>;

} // namespace hanabox::detail
