#pragma once

#include <hanabox/core/letter_case.hpp>

#include <cstdint>

namespace hanabox {

/// The direction of an order, for a choice made at run time.
enum class Direction : std::uint8_t {
    ascending,  ///< The lowest value comes first.
    descending, ///< The highest value comes first.
};

/// Where an order puts nulls, for a choice made at run time.
enum class Nulls : std::uint8_t {
    lowest,  ///< Null is below every value. This is the default.
    last,    ///< See `nulls_last`.
    as_zero, ///< See `nulls_as_zero`.
};

/// For `order_by`: the lowest value comes first. This is the default.
inline constexpr Direction ascending = Direction::ascending;
/// For `order_by`: the highest value comes first.
inline constexpr Direction descending = Direction::descending;

/// Nulls come last in either direction. Without it, null is the lowest value.
inline constexpr Nulls nulls_last = Nulls::last;
/// Nulls are ordered as zero, or as the empty string.
inline constexpr Nulls nulls_as_zero = Nulls::as_zero;

} // namespace hanabox
