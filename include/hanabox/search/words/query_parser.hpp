#pragma once

#include <hanabox/search/words/text_query.hpp>
#include <hanabox/search/words/tokenizer.hpp>

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Reads one query, which must outlast it. Throws `TextQueryError`.
class TextQueryParser {
public:
    explicit TextQueryParser(std::string_view text) : text_(text) {}

    /// All the text's words. Characters of a script without spaces must stay together as they are here.
    ParsedQuery read_typed(bool last_is_prefix) {
        Phrase words;
        add_words(words, text_, 0);
        if (last_is_prefix) {
            end_in_prefix(words);
        }
        std::vector<TextQueryNode> parts;
        Phrase run;
        for (const QueryWord& word : words) {
            run.push_back(word);
            if (!is_pair(word)) {
                parts.push_back(add_phrase(std::exchange(run, {})));
            }
        }
        return {.root = joined(Op::all, std::move(parts)), .phrases = std::move(phrases_)};
    }

    /// By the grammar of SQLite's FTS5, but for columns, `^` and NEAR.
    ParsedQuery read_syntax() {
        TextQueryNode root = read_any();
        if (!is_at_end()) {
            refuse_next("this ) closes nothing");
        }
        return {.root = std::move(root), .phrases = std::move(phrases_)};
    }

private:
    using Op = TextQueryNode::Op;

    static bool is_pair(const QueryWord& word) {
        return word.is_character && word.word.find(pair_separator) < word.word.size() - 1;
    }

    /// A character then also stands for itself with further marks.
    static void end_in_prefix(Phrase& words) {
        if (words.empty()) {
            return;
        }
        if (words.back().is_character) {
            words.back().word.pop_back();
        }
        words.back().is_prefix = true;
        if (words.back().is_implied) {
            words[words.size() - 2].is_prefix = true;
        }
    }

    static bool is_bare(char c) {
        return static_cast<unsigned char>(c) >= 0x80 || (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') ||
               (c >= '0' && c <= '9') || c == '_' || c == '\'' || c == '.';
    }

    static TextQueryNode joined(Op op, std::vector<TextQueryNode> parts) {
        if (parts.size() > 1) {
            return {.op = op, .children = std::move(parts)};
        }
        return parts.empty() ? TextQueryNode{} : std::move(parts[0]);
    }

    [[noreturn]] void refuse(std::size_t position, std::initializer_list<MessagePart> cause) const {
        throw TextQueryError(
            concat({"Cannot search for ", in_quotes(text_), ": at position ", position, ", ", concat(cause)}),
            position);
    }

    /// The cause counts unless the next character has no place in any query.
    [[noreturn]] void refuse_next(std::string_view cause) {
        if (is_at_end() || is_bare(text_[at_]) || text_[at_] == ')') {
            refuse(at_, {cause});
        }
        if (text_[at_] == '*' || text_[at_] == '+' || text_[at_] == '(') {
            refuse(at_, {text_.substr(at_, 1), " must follow a word or a phrase"});
        }
        refuse(at_, {in_quotes(text_.substr(at_, 1)), " has no meaning here. Put text with punctuation in quotes"});
    }

    void count_word(std::size_t position) {
        if (++word_count_ > max_query_words) {
            refuse(position, {"the query passes the limit of ", max_query_words, " words"});
        }
    }

    TextQueryNode add_phrase(Phrase phrase) {
        const auto number = static_cast<std::size_t>(std::ranges::find(phrases_, phrase) - phrases_.begin());
        if (number == phrases_.size()) {
            phrases_.push_back(std::move(phrase));
        }
        return {.op = Op::phrase, .phrase = number};
    }

    void add_words(Phrase& words, std::string_view text, std::size_t position) {
        for (tokenizer_.start(text); tokenizer_.next();) {
            count_word(position + tokenizer_.begin());
            QueryWord word{.word = std::string(tokenizer_.word()), .is_character = tokenizer_.is_character()};
            word.is_prefix = word.is_character && !is_pair(word);
            word.is_implied = word.is_prefix && !words.empty() && is_pair(words.back());
            words.push_back(std::move(word));
        }
    }

    /// Passes over white space first, as all that follow do.
    bool is_at_end() {
        at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
        return at_ == text_.size();
    }

    bool comes(char c) { return !is_at_end() && text_[at_] == c; }

    bool take(char c) {
        const bool is_there = comes(c);
        at_ += is_there ? 1 : 0;
        return is_there;
    }

    std::string_view next_bare_word() {
        const std::string_view rest = is_at_end() ? "" : text_.substr(at_);
        return {rest.begin(), std::ranges::find_if_not(rest, is_bare)};
    }

    bool take_operator(std::string_view name) {
        const bool is_there = next_bare_word() == name;
        at_ += is_there ? name.size() : 0;
        return is_there;
    }

    bool comes_string() {
        const std::string_view word = next_bare_word();
        return comes('"') || (!word.empty() && word != "AND" && word != "OR" && word != "NOT");
    }

    TextQueryNode read_chain(Op op, std::string_view name, TextQueryNode (TextQueryParser::*read_part)()) {
        std::vector<TextQueryNode> parts;
        for (bool more = true; more; more = take_operator(name)) {
            parts.push_back((this->*read_part)());
        }
        return joined(op, std::move(parts));
    }

    TextQueryNode read_any() { return read_chain(Op::any, "OR", &TextQueryParser::read_all); }
    TextQueryNode read_all() { return read_chain(Op::all, "AND", &TextQueryParser::read_but_not); }
    TextQueryNode read_but_not() { return read_chain(Op::but_not, "NOT", &TextQueryParser::read_row); }

    /// What stands side by side must all match. As in FTS5, a phrase without words does not count there.
    TextQueryNode read_row() {
        std::vector<TextQueryNode> parts;
        for (bool more = true; more; more = comes('(') || comes_string()) {
            if (comes('(')) {
                parts.push_back(read_group());
            } else if (Phrase phrase = read_phrase(); !phrase.empty()) {
                parts.push_back(add_phrase(std::move(phrase)));
            }
        }
        return joined(Op::all, std::move(parts));
    }

    TextQueryNode read_group() {
        const std::size_t start = at_++;
        if (++depth_ > max_query_depth) {
            refuse(start, {"the query passes the limit of ", max_query_depth, " levels of parentheses"});
        }
        TextQueryNode inner = read_any();
        if (is_at_end()) {
            refuse(start, {"this ( is not closed"});
        }
        if (!take(')')) {
            refuse_next("a ) is missing");
        }
        --depth_;
        return inner;
    }

    /// As in FTS5, the last word so far takes the star of a part without words, or its lack of one.
    Phrase read_phrase() {
        Phrase phrase;
        bool has_star = false;
        for (bool more = true; more; more = take('+')) {
            Phrase part;
            const std::string_view text = read_string();
            add_words(part, text, static_cast<std::size_t>(text.data() - text_.data()));
            if (part.empty()) {
                count_word(at_);
            } else if (has_star) {
                end_in_prefix(phrase);
            }
            phrase.insert(phrase.end(), part.begin(), part.end());
            has_star = take('*');
        }
        if (has_star) {
            end_in_prefix(phrase);
        }
        return phrase;
    }

    /// A bare word, or what is between quotes. Two quotes there stay two, which are no part of any word.
    std::string_view read_string() {
        if (!comes_string()) {
            refuse_next(next_bare_word() == "NOT" ? "NOT needs something to match before it, as in: fox NOT grey"
                                                  : "a word, a phrase or ( is missing");
        }
        const std::size_t start = at_;
        if (const std::string_view word = next_bare_word(); !word.empty()) {
            at_ += word.size();
            if (word == "NEAR" && comes('(')) {
                refuse(start, {"NEAR is not supported"});
            }
            return word;
        }
        while (at_ < text_.size() && text_[at_] == '"') {
            const std::size_t end = text_.find('"', at_ + 1);
            if (end == std::string_view::npos) {
                refuse(start, {"this quote is not closed"});
            }
            at_ = end + 1;
        }
        return text_.substr(start + 1, at_ - start - 2);
    }

    std::string_view text_;
    Tokenizer tokenizer_;
    std::vector<Phrase> phrases_;
    std::size_t at_ = 0;
    std::size_t word_count_ = 0;
    std::size_t depth_ = 0;
};

} // namespace hanabox::detail
