#pragma once

#include <hanabox/search/vectors/vector_settings.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace hanabox::detail {

/// What `Query::nearest` and the calls after it have asked for.
struct NearestSpec {
    std::size_t column = 0;
    std::string target; ///< The bytes of its floats.
    std::uint64_t count = 0;
    std::optional<Distance> distance{};
    std::optional<std::uint64_t> effort{}; ///< `no_limit` for an exact search.
};

} // namespace hanabox::detail
