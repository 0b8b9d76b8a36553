// The rules for a cell's text that export and import share.
#pragma once

#include <hanabox/json/json.hpp>

#include <algorithm>
#include <string_view>

namespace hanabox::tool {

/// It stands before the base64 of a string that is not UTF-8. Text that starts so gets an apostrophe too.
inline constexpr std::string_view not_utf8_prefix = "not-utf8:";

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe stands before it. This is also true for
/// such text behind apostrophes of its own, so that taking one off again is never in doubt.
inline bool needs_formula_guard(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of('\''), text.size()));
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
    // The last four are the full-width forms, which some spreadsheets take for the first four.
    const auto starts = {"=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20"};
    return text.starts_with(not_utf8_prefix) ||
           std::ranges::any_of(starts, [text](std::string_view start) { return text.starts_with(start); });
}

inline std::string_view without_formula_guard(std::string_view text) {
    return text.substr(text.starts_with('\'') && needs_formula_guard(text) ? 1 : 0);
}

/// Empty text needs quotes to differ from null. So does text with what any reader may take for a delimiter.
inline bool can_stand_bare(std::string_view text) {
    return !text.empty() && text.front() != ' ' && text.back() != ' ' && !needs_formula_guard(text) &&
           text.find_first_of("\",;\t\r\n") == std::string_view::npos;
}

/// Whether import reads a cell of an `hb::Any` as JSON, and not as text.
inline bool looks_like_json(std::string_view text) {
    const std::string_view digits = text.substr(text.starts_with('-') ? 1 : 0);
    const bool has_leading_zero = digits.size() > 1 && digits[0] == '0' && digits[1] >= '0' && digits[1] <= '9';
    const bool is_number = !digits.empty() && digits[0] >= '0' && digits[0] <= '9' && !has_leading_zero &&
                           detail::parse_number<double>(text);
    return is_number || text == "true" || text == "false" || text.starts_with('"') || text.starts_with("{\"");
}

} // namespace hanabox::tool
