#pragma once

#include <hanabox/core/unicode/character_table.hpp>
#include <hanabox/core/unicode/utf8.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace hanabox::detail {

/// The values of Unicode's property Word_Break, numbered as in tools/scripts/word_tables.py.
enum class WordBreak : std::uint8_t {
    other,
    carriage_return,
    line_feed,
    newline,
    extend,
    format,
    zero_width_joiner,
    space,
    regional_indicator,
    letter,
    hebrew_letter,
    numeric,
    katakana,
    connector,
    mid_letter,
    mid_number,
    mid_either,
    single_quote,
    double_quote,
};

/// What splitting text into words needs to know of a code point.
class CharacterTraits {
public:
    constexpr CharacterTraits() = default;

    static CharacterTraits of(char32_t code) {
        static const BasicPlane plane;
        return CharacterTraits(code < plane.traits.size() ? plane.traits[code] : search(code));
    }

    [[nodiscard]] WordBreak word_break() const { return static_cast<WordBreak>(bits_ & 0x1fU); }
    [[nodiscard]] bool is_pictograph() const { return has(5); }
    /// A letter, a number or a character for private use.
    [[nodiscard]] bool is_alphanumeric() const { return has(6); }
    /// A letter of a script whose words cannot be found without a dictionary, such as Chinese or Thai.
    [[nodiscard]] bool is_unspaced() const { return has(7); }
    /// An accent, a vowel point of Hebrew or Arabic, or a character that is not shown.
    [[nodiscard]] bool is_ignored() const { return has(8); }
    /// False if a word of such characters needs only its case folded.
    [[nodiscard]] bool is_complex() const { return has(9); }

private:
    static constexpr unsigned trait_bits = 10;
    static constexpr std::uint32_t trait_mask = (1U << trait_bits) - 1;

    /// The runs spelt out, for the code points that nearly all text consists of.
    struct BasicPlane {
        BasicPlane() {
            for (std::size_t run = 0, code = 0; code < traits.size(); ++code) {
                run += trait_runs[run + 1] >> trait_bits == code ? 1U : 0U;
                traits[code] = static_cast<std::uint16_t>(trait_runs[run] & trait_mask);
            }
        }

        std::array<std::uint16_t, 0x10000> traits{};
    };

    explicit CharacterTraits(std::uint32_t bits) : bits_(bits) {}

    static std::uint32_t search(char32_t code) {
        return *(std::ranges::upper_bound(trait_runs, (code << trait_bits) | trait_mask) - 1) & trait_mask;
    }

    [[nodiscard]] bool has(unsigned bit) const { return ((bits_ >> bit) & 1U) != 0; }

    std::uint32_t bits_ = 0;
};

/// One code point of a text.
struct TextCharacter {
    char32_t code = 0;
    std::size_t size = 0; ///< In bytes.
    CharacterTraits traits{};
};

/// A byte that is not UTF-8 counts as U+FFFD, which is no part of any word. The end of the text has a size of 0.
inline TextCharacter character_at(std::string_view text, std::size_t position) {
    if (position == text.size()) {
        return {};
    }
    const CodePoint found = decode_utf8(text.substr(position));
    if (found.size == 0) {
        return {.code = 0xfffd, .size = 1};
    }
    return {.code = found.value, .size = found.size, .traits = CharacterTraits::of(found.value)};
}

} // namespace hanabox::detail
