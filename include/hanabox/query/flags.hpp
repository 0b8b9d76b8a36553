#pragma once

#include <cstdint>

namespace hanabox {

/// The types of the flags below, for a choice made at run time.
enum class Case : std::uint8_t { match, ignore };
enum class Direction : std::uint8_t { ascending, descending };
enum class Nulls : std::uint8_t { lowest, last };

/// Strings are compared by their bytes. This is the default.
inline constexpr Case match_case = Case::match;
/// Strings are compared after Unicode simple case folding.
inline constexpr Case ignore_case = Case::ignore;

/// For `order_by`; ascending is the default.
inline constexpr Direction ascending = Direction::ascending;
inline constexpr Direction descending = Direction::descending;

/// Nulls come last in either direction. Without it, null is the lowest value.
inline constexpr Nulls nulls_last = Nulls::last;

} // namespace hanabox
