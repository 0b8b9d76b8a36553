#pragma once

#include <hanabox/core/text.hpp>
#include <hanabox/core/unicode/case_folding_table.hpp>
#include <hanabox/core/unicode/utf8.hpp>

#include <algorithm>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Indexes that ignore case are named after it, so another table of foldings builds them anew.
inline constexpr std::string_view case_folding_version = "Unicode 15.0";

/// Unicode simple case folding of one code point.
inline char32_t fold_case(char32_t code) {
    const auto* run =
        std::ranges::lower_bound(fold_runs, code, {}, [](const FoldRun& it) { return char32_t{it.first + it.extent}; });
    if (run == fold_runs.end() || code < run->first || (code - run->first) % run->step != 0) {
        return code;
    }
    return code + static_cast<char32_t>(run->shift);
}

/// Replaces `out` with the folded text and returns it. Bytes that are not UTF-8 stay as they are.
inline std::string_view fold_case(std::string_view text, std::string& out) {
    out.clear();
    while (!text.empty()) {
        const CodePoint code = decode_utf8(text);
        if (code.size <= 1) {
            out += ascii_lower(text[0]);
        } else {
            append_utf8(out, fold_case(code.value));
        }
        text.remove_prefix(std::max<std::size_t>(code.size, 1));
    }
    return out;
}

} // namespace hanabox::detail
