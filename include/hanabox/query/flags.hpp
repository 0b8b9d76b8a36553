#pragma once

#include <hanabox/core/letter_case.hpp>

#include <cstdint>

namespace hanabox {

/// The types of the flags below, for a choice made at run time.
enum class Direction : std::uint8_t { ascending, descending };
enum class Nulls : std::uint8_t { lowest, last, as_zero };

/// For `order_by`; ascending is the default.
inline constexpr Direction ascending = Direction::ascending;
inline constexpr Direction descending = Direction::descending;

/// Nulls come last in either direction. Without it, null is the lowest value.
inline constexpr Nulls nulls_last = Nulls::last;
/// Nulls are ordered as zero, or as the empty string.
inline constexpr Nulls nulls_as_zero = Nulls::as_zero;

} // namespace hanabox
