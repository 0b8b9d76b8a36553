#pragma once

#include <hanabox/core/instructions.hpp>
#include <hanabox/search/postings/posting_writer.hpp>
#include <hanabox/search/postings/word_numbers.hpp>
#include <hanabox/search/words/tokenizer.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Works out, in memory, the postings that changes to one field call for.
class PostingBatch {
public:
    PostingBatch(ValueType type, Stemmer stemmer) : type_(type), tokenizer_(stemmer) {}

    /// Objects come by rising ID. The texts are the bytes of the field's cells, and none where there is no object.
    void change(Id id, std::string_view before, std::string_view after) {
        text_bytes_ += before.size() + after.size() + sizeof id;
        occurrences_.clear();
        added_words_ -= read(before, before_);
        added_words_ += read(after, after_);
        for (auto old = before_.begin(), now = after_.begin(); old != before_.end() || now != after_.end();) {
            const WordNumber word =
                std::min(old != before_.end() ? old->word : no_word, now != after_.end() ? now->word : no_word);
            const std::string_view had = old != before_.end() && old->word == word ? bytes_of_use(*old++) : "";
            const std::string_view has = now != after_.end() && now->word == word ? bytes_of_use(*now++) : "";
            if (had != has) {
                List& list = lists_[word];
                Posting{.id = id, .overrides = !had.empty(), .occurrences = has}.append_to(list.postings, list.last_id);
                list.last_id = id;
            }
        }
    }

    /// Whether it should be written before it takes more memory.
    [[nodiscard]] bool is_full() const { return text_bytes_ >= max_text_bytes || lists_.size() >= max_words; }
    [[nodiscard]] std::int64_t added_words() const { return added_words_; }

    /// Calls `visit` with each word and each of its postings, in their order.
    template <std::invocable<std::string_view, const Posting&> Visit>
    void for_each(const Visit& visit) const {
        std::vector<std::pair<std::string_view, const List*>> sorted;
        sorted.reserve(lists_.size());
        for (WordNumber word = 0; word < lists_.size(); ++word) {
            sorted.emplace_back(numbers_.word(word), &lists_[word]);
        }
        std::ranges::sort(sorted, std::less());
        for (const auto& [word, list] : sorted) {
            Posting posting;
            for (VarintReader postings(list->postings); !postings.done();) {
                posting.take_next(postings);
                visit(word, posting);
            }
        }
    }

    [[nodiscard]] std::vector<PostingBlock> blocks(std::size_t block_size) const {
        PostingWriter writer(block_size);
        for_each([&writer](std::string_view word, const Posting& posting) { writer.add(word, posting); });
        writer.end_block();
        return writer.take_blocks();
    }

    static constexpr std::size_t max_text_bytes = 32U << 20U;

private:
    static constexpr std::size_t max_words = 1U << 18U;
    static constexpr WordNumber no_word = UINT32_MAX;

    struct List {
        std::string postings;
        Id last_id = 0;
    };

    /// A word of one text, with its part of `occurrences_`.
    struct Use {
        WordNumber word = 0;
        std::size_t start = 0;
        std::size_t end = 0;
    };

    [[nodiscard]] std::string_view bytes_of_use(const Use& use) const {
        return {occurrences_.data() + use.start, use.end - use.start};
    }

    /// Lists the text's different words by their numbers, and returns its length in words.
    std::int64_t read(std::string_view text, std::vector<Use>& uses) {
        constexpr unsigned position_bits = 32;
        const auto add = [this](std::string_view word, WordPosition position) {
            words_.push_back((std::uint64_t{numbers_.of(word)} << position_bits) | position);
        };
        uses.clear();
        words_.clear();
        WordPosition next = 0;
        for_each_word(tokenizer_, type_, text, next, add);
        const std::size_t length = words_.size();
        if (length > 0) {
            add(length_word, 0);
        }
        lists_.resize(numbers_.count());
        std::ranges::sort(words_);
        for (auto word = words_.begin(); word != words_.end();) {
            const auto number = static_cast<WordNumber>(*word >> position_bits);
            prefetch_line(&lists_[number]);
            for (positions_.clear(); word != words_.end() && *word >> position_bits == number; ++word) {
                positions_.push_back(static_cast<WordPosition>(*word));
            }
            const std::size_t start = occurrences_.size();
            Occurrences::append(occurrences_, length, positions_);
            uses.push_back({.word = number, .start = start, .end = occurrences_.size()});
        }
        return static_cast<std::int64_t>(length);
    }

    ValueType type_;
    Tokenizer tokenizer_;
    WordNumbers numbers_;
    std::vector<List> lists_; ///< By the numbers of their words.
    std::size_t text_bytes_ = 0;
    std::int64_t added_words_ = 0;

    // For the object at hand.
    std::vector<std::uint64_t> words_; ///< The number and the position of each.
    std::vector<WordPosition> positions_;
    std::vector<Use> before_;
    std::vector<Use> after_;
    std::string occurrences_;
};

} // namespace hanabox::detail
