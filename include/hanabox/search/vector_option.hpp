#pragma once

#include <hanabox/entity/options.hpp>
#include <hanabox/search/vector_engine.hpp>

#include <cstdint>
#include <string_view>

namespace hanabox {
namespace detail {

/// What `hb::vector_indexed` returns. Each call gives a copy with one setting changed.
class VectorIndexOption {
public:
    /// @private
    constexpr explicit VectorIndexOption(VectorSettings settings) : settings_(settings) {}

    /// The graph keeps a copy of each vector with a byte for each number, and walks over those, which are a
    /// quarter of the bytes. Results still have their exact distances and order.
    [[nodiscard]] constexpr VectorIndexOption quantized() const {
        VectorIndexOption changed = *this;
        changed.settings_.is_quantized = true;
        return changed;
    }

    /// The most links that an object has: 8 to 256, and 30 by default. More suit vectors that are hard to tell apart.
    [[nodiscard]] constexpr VectorIndexOption max_links(std::uint64_t links) const {
        VectorIndexOption changed = *this;
        changed.settings_.max_links = links;
        return changed;
    }

    /// Among how many candidates a new object chooses its links: 1 to 10,000, and 100 by default. More make a better
    /// graph, and slower puts.
    [[nodiscard]] constexpr VectorIndexOption build_effort(std::uint64_t candidates) const {
        VectorIndexOption changed = *this;
        changed.settings_.build_effort = candidates;
        return changed;
    }

    /// @private
    constexpr void apply(Facts& facts) const {
        const bool is_sound = settings_.objection().empty();
        IndexTypeOption{
            {.name = is_sound ? settings_.name() : IndexTypeName{}, .type = vector_index_type, .fits = fits}}
            .apply(facts);
    }

private:
    static constexpr bool fits(std::string_view name, ValueType field) {
        return VectorSettings::named(name).fits(field);
    }

    VectorSettings settings_;
};

} // namespace detail

/// An index for `Query::nearest`, on a `std::vector<float>`, a `std::array<float, N>` or an optional of either. A put
/// throws `ConstraintViolation` for a vector of another length, or one that has no such distance, as with a NaN.
/// `dimensions` is 1 to 16,384.
[[nodiscard]] constexpr detail::VectorIndexOption vector_indexed(std::uint64_t dimensions,
                                                                 Distance distance = Distance::euclidean) {
    return detail::VectorIndexOption({.dimensions = dimensions, .distance = distance});
}

} // namespace hanabox
