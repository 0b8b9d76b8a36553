// The default word boundaries of Unicode Standard Annex #29. Comments name its rules.
#pragma once

#include <hanabox/core/unicode/character_traits.hpp>

#include <cstddef>
#include <string_view>

namespace hanabox::detail {

/// Finds the boundaries in one text, which must outlast it.
class WordBreaker {
public:
    /// If it `is_for_search`, each letter of an unspaced script stands alone, as Chinese does by default. The narrow
    /// no-break space then parts words too, since French sets it before punctuation.
    WordBreaker(std::string_view text, bool is_for_search) : text_(text), is_for_search_(is_for_search) {}

    /// The first boundary after `start`, which is one, and is not the end of the text.
    [[nodiscard]] std::size_t after(std::size_t start) const {
        const TextCharacter first = character_at(text_, start);
        if (is_line_end(class_of(first))) { // WB3, WB3a
            return start + (text_.substr(start).starts_with("\r\n") ? 2 : first.size);
        }
        std::size_t end = start + first.size;
        WordBreak last = class_of(first); // Of the last character that WB4 does not pass over.
        WordBreak adjacent = last;
        for (TextCharacter next; (next = character_at(text_, end)).size != 0; end += next.size) {
            WordBreak own = class_of(next);
            if (is_attached(own)) { // WB4
                adjacent = own;
                continue;
            }
            if (const std::size_t far_side = across(last, own, end + next.size); far_side != 0) {
                end = far_side;
                next = character_at(text_, end);
                own = class_of(next);
            } else if (last == regional_indicator && own == regional_indicator) { // WB15, WB16
                own = other;
            } else if (!joins(last, own) && !(adjacent == space && own == space) &&       // WB3d
                       !(adjacent == zero_width_joiner && next.traits.is_pictograph())) { // WB3c
                break;
            }
            last = adjacent = own;
        }
        return end;
    }

private:
    using enum WordBreak;

    static bool is_line_end(WordBreak it) { return it >= carriage_return && it <= newline; }
    static bool is_attached(WordBreak it) { return it >= extend && it <= zero_width_joiner; }
    static bool is_letter(WordBreak it) { return it == letter || it == hebrew_letter; }

    static bool joins(WordBreak before, WordBreak behind) {
        const auto is_part = [](WordBreak it) { return it >= letter && it <= connector; };
        if (!is_part(before) || !is_part(behind)) {
            return before == hebrew_letter && behind == single_quote; // WB7a
        }
        // WB5, WB8 to WB10, WB13 to WB13b
        return before == connector || behind == connector || (before == katakana) == (behind == katakana);
    }

    [[nodiscard]] WordBreak class_of(const TextCharacter& character) const {
        return is_for_search_ && (character.traits.is_unspaced() || character.code == 0x202f)
                   ? other
                   : character.traits.word_break();
    }

    /// Where the word goes on after a `middle` character that ends at `position`, as in "can't" and "3.14", or else 0.
    [[nodiscard]] std::size_t across(WordBreak before, WordBreak middle, std::size_t position) const {
        if (middle < mid_letter) {
            return 0;
        }
        TextCharacter next = character_at(text_, position);
        while (is_attached(class_of(next))) {
            position += next.size;
            next = character_at(text_, position);
        }
        const WordBreak behind = class_of(next);
        if (middle == double_quote) { // WB7b, WB7c
            return before == hebrew_letter && behind == hebrew_letter ? position : 0;
        }
        const bool joins_letters = middle != mid_number && is_letter(before) && is_letter(behind); // WB6, WB7
        const bool joins_numbers = middle != mid_letter && before == numeric && behind == numeric; // WB11, WB12
        return joins_letters || joins_numbers ? position : 0;
    }

    std::string_view text_;
    bool is_for_search_;
};

} // namespace hanabox::detail
