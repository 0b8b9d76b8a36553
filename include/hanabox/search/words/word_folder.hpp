#pragma once

#include <hanabox/core/unicode/case_folding.hpp>
#include <hanabox/core/unicode/character_traits.hpp>
#include <hanabox/core/unicode/normalization.hpp>

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Gives one spelling to the words that differ only in case, accents, width or normalization. It is in form C.
class WordFolder {
public:
    /// Appends at most `most` bytes of whole characters. The work does not grow with the rest of the word.
    void append(std::string& out, std::string_view word, std::size_t most) {
        codes_.clear();
        bool is_complex = false;
        for (std::size_t at = 0; at < word.size() && codes_.size() < max_characters;) {
            const TextCharacter character = character_at(word, at);
            codes_ += character.code;
            is_complex = is_complex || character.traits.is_complex();
            at += character.size;
        }
        if (is_complex) {
            normalize();
        }
        const std::size_t limit = out.size() + most;
        for (const char32_t code : codes_) {
            const std::size_t before = out.size();
            append_utf8(out, is_complex ? code : fold_case(code));
            if (out.size() > limit) {
                out.resize(before);
                break;
            }
        }
    }

private:
    /// It is more than any word keeps, unless that consists of ignored characters.
    static constexpr std::size_t max_characters = 1024;

    void normalize() {
        decomposed_.clear();
        for (const char32_t code : codes_) {
            const auto* variant = find_row(spelling_variants, code);
            for (const char32_t part : variant != nullptr ? std::span(*variant).subspan(1) : std::span(&code, 1)) {
                if (part != 0) {
                    append_decomposed(decomposed_, part);
                }
            }
        }
        codes_.clear();
        for (const char32_t code : decomposed_) {
            if (!CharacterTraits::of(code).is_ignored()) {
                codes_ += fold_case(code);
            } else if (!codes_.empty() && makes_another_letter(codes_.back(), code)) {
                codes_ += code;
            }
        }
        compose(codes_);
    }

    /// In Cyrillic, a mark makes a letter of its own, as in й and ї. The exceptions are ё, which is mostly printed as
    /// е, and ѐ and ѝ, which show stress.
    static bool makes_another_letter(char32_t base, char32_t mark) {
        const char32_t letter = base >= 0x400 && base < 0x500 ? composite_of(base, mark) : 0;
        return letter != 0 && letter != U'\u0451' && letter != U'\u0450' && letter != U'\u045d';
    }

    std::u32string codes_;
    std::u32string decomposed_;
};

} // namespace hanabox::detail
