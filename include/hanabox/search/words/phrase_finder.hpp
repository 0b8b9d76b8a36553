#pragma once

#include <hanabox/search/words/text_query.hpp>
#include <hanabox/search/words/tokenizer.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Finds a query's phrases in a text itself, with no index. Any number of threads may use one.
class PhraseFinder {
public:
    /// For each different word of the query, its positions in a text.
    using Findings = std::vector<std::vector<WordPosition>>;

    PhraseFinder(std::vector<Phrase> phrases, Stemmer stemmer) : phrases_(std::move(phrases)) {
        for (Phrase& phrase : phrases_) {
            std::vector<std::size_t>& slots = slots_.emplace_back();
            for (QueryWord& word : phrase) {
                word.word = word.is_character ? word.word : stem_of(word.word, stemmer);
                const std::size_t next = words_.size() + prefixes_.size();
                slots.push_back((word.is_prefix ? prefixes_ : words_).emplace(word.word, next).first->second);
            }
        }
    }

    /// With their words stemmed.
    [[nodiscard]] const std::vector<Phrase>& phrases() const { return phrases_; }

    /// To be called for each word of the text in turn. The findings are empty at first.
    void note(Findings& findings, std::string_view word, WordPosition position) const {
        const auto add = [&](std::size_t slot) {
            findings.resize(words_.size() + prefixes_.size());
            findings[slot].push_back(position);
        };
        if (const auto known = words_.find(word); known != words_.end()) {
            add(known->second);
        }
        for (auto prefix = prefixes_.lower_bound(word.substr(0, 1)); prefix != prefixes_.end() && prefix->first <= word;
             ++prefix) {
            if (word.starts_with(prefix->first)) {
                add(prefix->second);
            }
        }
    }

    /// The positions at which the phrase with that number starts.
    [[nodiscard]] std::vector<WordPosition> starts_of(std::size_t phrase, const Findings& findings) const {
        if (findings.empty()) {
            return {};
        }
        const std::vector<std::size_t>& slots = slots_[phrase];
        std::vector<WordPosition> starts = findings[slots[0]];
        for (std::size_t offset = 1; offset < slots.size(); ++offset) {
            keep_phrase_starts(starts, findings[slots[offset]], offset);
        }
        return starts;
    }

private:
    std::vector<Phrase> phrases_;
    // A slot is a word's place in the findings.
    std::vector<std::vector<std::size_t>> slots_;
    std::map<std::string, std::size_t, std::less<>> words_;
    std::map<std::string, std::size_t, std::less<>> prefixes_;
};

} // namespace hanabox::detail
