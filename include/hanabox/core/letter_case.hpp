#pragma once

#include <cstdint>

namespace hanabox {

/// The type of the flags below, for a choice made at run time.
enum class Case : std::uint8_t {
    match,  ///< See `match_case`.
    ignore, ///< See `ignore_case`.
};

/// Strings are compared by their bytes. This is the default.
inline constexpr Case match_case = Case::match;
/// Strings are compared after Unicode simple case folding. As an option of a string field, it makes all the indexes
/// and unique rules that have this field compare it so.
inline constexpr Case ignore_case = Case::ignore;

} // namespace hanabox
