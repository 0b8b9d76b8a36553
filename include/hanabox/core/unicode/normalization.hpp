// The steps of Unicode's normalization forms D and C.
#pragma once

#include <hanabox/core/unicode/normalization_table.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>

namespace hanabox::detail {

/// A Hangul syllable is a leading consonant, a vowel and perhaps a trailing consonant, by arithmetic.
namespace hangul {
inline constexpr char32_t first_syllable = 0xac00;
inline constexpr char32_t first_lead = 0x1100;
inline constexpr char32_t first_vowel = 0x1161;
inline constexpr char32_t no_trail = 0x11a7;
inline constexpr char32_t leads = 19;
inline constexpr char32_t vowels = 21;
inline constexpr char32_t trails = 28;
inline constexpr char32_t syllables = leads * vowels * trails;
} // namespace hangul

inline unsigned combining_class(char32_t code) {
    return *(std::ranges::upper_bound(combining_class_runs, (code << 8U) | 0xffU) - 1) & 0xffU;
}

/// The row of a table that is sorted by its first column, or null.
template <class Row, std::size_t size>
const Row* find_row(const std::array<Row, size>& table, char32_t code) {
    const Row* row = std::to_address(std::ranges::lower_bound(table, code, {}, [](const Row& it) { return it[0]; }));
    return row != table.data() + size && (*row)[0] == code ? row : nullptr;
}

/// Appends a code point to text in form D, which stays in that form. It takes time for each mark that the text ends in.
inline void append_decomposed(std::u32string& text, char32_t code) {
    if (const char32_t syllable = code - hangul::first_syllable; syllable < hangul::syllables) {
        text += static_cast<char32_t>(hangul::first_lead + (syllable / hangul::trails / hangul::vowels));
        text += static_cast<char32_t>(hangul::first_vowel + (syllable / hangul::trails % hangul::vowels));
        if (syllable % hangul::trails != 0) {
            text += static_cast<char32_t>(hangul::no_trail + (syllable % hangul::trails));
        }
    } else if (const auto* parts = find_row(decompositions, code)) {
        append_decomposed(text, (*parts)[1]);
        if ((*parts)[2] != 0) {
            append_decomposed(text, (*parts)[2]);
        }
    } else {
        const unsigned own = combining_class(code);
        std::size_t place = text.size();
        while (own != 0 && place > 0 && combining_class(text[place - 1]) > own) {
            --place;
        }
        text.insert(place, 1, code);
    }
}

/// The one code point that stands for the two in form C, or 0.
inline char32_t composite_of(char32_t first, char32_t second) {
    const char32_t lead = first - hangul::first_lead;
    if (const char32_t vowel = second - hangul::first_vowel; lead < hangul::leads && vowel < hangul::vowels) {
        return hangul::first_syllable + (((lead * hangul::vowels) + vowel) * hangul::trails);
    }
    if (const char32_t syllable = first - hangul::first_syllable; syllable < hangul::syllables) {
        const char32_t trail = second - hangul::no_trail;
        return syllable % hangul::trails == 0 && trail > 0 && trail < hangul::trails ? first + trail : 0;
    }
    const auto parts = [](std::uint16_t row) { return std::pair(decompositions[row][1], decompositions[row][2]); };
    const auto* row = std::ranges::lower_bound(compositions, std::pair(first, second), {}, parts);
    return row != compositions.end() && parts(*row) == std::pair(first, second) ? decompositions[*row][0] : 0;
}

/// Turns text in form D into form C.
inline void compose(std::u32string& text) {
    std::size_t kept = 0;
    std::size_t starter = SIZE_MAX;
    for (const char32_t code : text) {
        const unsigned own = combining_class(code);
        const bool can_join = starter != SIZE_MAX && (starter + 1 == kept || combining_class(text[kept - 1]) < own);
        if (const char32_t composite = can_join ? composite_of(text[starter], code) : 0; composite != 0) {
            text[starter] = composite;
        } else {
            starter = own == 0 ? kept : starter;
            text[kept++] = code;
        }
    }
    text.resize(kept);
}

} // namespace hanabox::detail
