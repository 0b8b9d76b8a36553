#pragma once

#include <hanabox/search/words/text_settings.hpp>

#include <cstddef>
#include <string_view>
#include <vector>

namespace hanabox {

/// The bytes of a text from `begin` up to `end`.
struct TextRange {
    std::size_t begin = 0; ///< The offset of the first byte.
    std::size_t end = 0;   ///< The offset after the last byte.

    /// That part of the text.
    [[nodiscard]] std::string_view of(std::string_view text) const { return text.substr(begin, end - begin); }

    /// Compares both offsets.
    friend bool operator==(const TextRange&, const TextRange&) = default;
};

/// How `hb::highlight` reads a text.
struct HighlightOptions {
    /// The most words that the snippet has: at least 1. In a script without spaces, each character counts as one.
    std::size_t snippet_words = 20;
    /// That of the field's index, if it has one.
    Stemmer stemmer = nullptr;
};

/// Where a text has what a query looks for.
struct Highlights {
    /// Each word or phrase that is found, in the text's order. Those that overlap are joined.
    std::vector<TextRange> matches;
    /// The stretch with the most different parts of the query, and then the most matches, or else the text's start. It
    /// may end inside a further match.
    TextRange snippet;
};

} // namespace hanabox
