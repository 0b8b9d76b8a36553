#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/core/unicode/word_breaks.hpp>
#include <hanabox/search/words/text_settings.hpp>
#include <hanabox/search/words/word_folder.hpp>
#include <hanabox/search/words/word_position.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Parts the two characters of a pair.
inline constexpr char pair_separator = '\1';

/// The word's stem, cut to what an index can hold.
inline std::string stem_of(std::string_view word, Stemmer stemmer) {
    std::string stem = stemmer != nullptr ? stemmer(word) : "";
    stem.resize(std::min({stem.size(), stem.find('\0'), max_word_size}));
    return stem.empty() ? std::string(word) : stem;
}

/// Splits a text into words, and folds them.
///
/// In a script without spaces, each character gives a word: itself, `pair_separator`, and the next character if that
/// is of such a script too. So two characters are found as one word, more as a phrase, and one as a prefix.
class Tokenizer {
public:
    explicit Tokenizer(Stemmer stemmer = nullptr) : stemmer_(stemmer) {}

    /// The text must last until `next` is false.
    void start(std::string_view text) {
        text_ = text;
        end_ = 0;
    }

    /// Moves to the next word, unless there is none.
    bool next() {
        for (word_.clear(); word_.empty() && end_ < text_.size();) {
            begin_ = end_;
            is_character_ = false;
            if (!read_plain_word()) {
                read_segment();
            }
        }
        if (stemmer_ != nullptr && !word_.empty() && !is_character_) {
            word_ = stem_of(word_, stemmer_);
        }
        return !word_.empty();
    }

    /// It has 1 to `max_word_size` bytes, and no zero among them.
    [[nodiscard]] std::string_view word() const { return word_; }
    /// Whether it stands for one character of a script without spaces.
    [[nodiscard]] bool is_character() const { return is_character_; }
    /// Its bytes in the text.
    [[nodiscard]] std::size_t begin() const { return begin_; }
    [[nodiscard]] std::size_t end() const { return end_; }

private:
    static bool is_plain(char c) { return (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || (c >= '0' && c <= '9'); }

    /// Whether the text ends there, or has an ASCII character that cannot begin a word.
    [[nodiscard]] bool has_gap_at(std::size_t at) const {
        return at >= text_.size() || (is_ascii_at(at) && !is_plain(text_[at]) && text_[at] != '_');
    }

    [[nodiscard]] bool is_ascii_at(std::size_t at) const {
        return at < text_.size() && static_cast<unsigned char>(text_[at]) < 0x80;
    }

    /// A shortcut for ASCII letters and digits that nothing else joins. False if the next word may be any other.
    bool read_plain_word() {
        while (is_ascii_at(begin_ + 1) && has_gap_at(begin_)) {
            ++begin_;
        }
        end_ = begin_;
        while (end_ < text_.size() && is_plain(text_[end_])) {
            ++end_;
        }
        if (end_ == begin_ || !has_gap_at(end_) || !(has_gap_at(end_ + 1) || text_[end_] == ' ')) {
            return false;
        }
        for (std::size_t at = begin_; at < std::min(end_, begin_ + max_word_size); ++at) {
            word_ += ascii_lower(text_[at]);
        }
        return true;
    }

    void read_segment() {
        is_character_ = character_at(text_, begin_).traits.is_unspaced();
        if (is_character_) {
            end_ = append_character(begin_);
            word_ += word_.empty() ? "" : std::string_view(&pair_separator, 1);
            if (!word_.empty() && character_at(text_, end_).traits.is_unspaced()) {
                append_character(end_);
            }
            return;
        }
        end_ = WordBreaker(text_, true).after(begin_);
        for (std::size_t at = begin_; at < end_;) {
            const TextCharacter character = character_at(text_, at);
            if (character.traits.is_alphanumeric()) {
                folder_.append(word_, text_.substr(begin_, end_ - begin_), max_word_size);
                return;
            }
            at += character.size;
        }
    }

    /// Folds the character with its marks, or the Hangul syllable that may be spelt in parts. Returns its end.
    std::size_t append_character(std::size_t start) {
        const auto continues = [](const TextCharacter& it) {
            const WordBreak kind = it.traits.word_break();
            const bool is_vowel_or_trail =
                (it.code >= 0x1160 && it.code <= 0x11ff) || (it.code >= 0xd7b0 && it.code <= 0xd7ff);
            return is_vowel_or_trail || (kind >= WordBreak::extend && kind <= WordBreak::zero_width_joiner);
        };
        std::size_t end = start;
        for (TextCharacter next = character_at(text_, end); end == start || continues(next);
             next = character_at(text_, end)) {
            end += next.size;
        }
        folder_.append(word_, text_.substr(start, end - start), (max_word_size - 1) / 2);
        return end;
    }

    Stemmer stemmer_;
    WordFolder folder_;
    std::string_view text_;
    std::string word_;
    std::size_t begin_ = 0;
    std::size_t end_ = 0;
    bool is_character_ = false;
};

/// Calls `take` with each word of a string, or of the strings in a list, and its position.
template <std::invocable<std::string_view, WordPosition> Take>
void for_each_word(Tokenizer& tokenizer, ValueType type, std::string_view bytes, WordPosition& position,
                   const Take& take) {
    if (type.is_list()) {
        const ValueType element = type.element();
        for (ByteReader elements(bytes); !elements.done();) {
            for_each_word(tokenizer, element, take_element(elements, element).bytes, position, take);
        }
        return;
    }
    for (tokenizer.start(bytes); tokenizer.next(); ++position) {
        take(tokenizer.word(), position);
    }
    ++position;
}

} // namespace hanabox::detail
