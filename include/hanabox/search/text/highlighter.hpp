#pragma once

#include <hanabox/search/text/highlights.hpp>
#include <hanabox/search/text/phrase_finder.hpp>

#include <algorithm>
#include <compare>
#include <cstddef>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Finds in one text each phrase of a query that is not after a NOT. The text need not match the whole query, since
/// other fields may have the rest.
class Highlighter {
public:
    Highlighter(std::string_view text, const ParsedQuery& query, Stemmer stemmer)
        : text_size_(text.size()), finder_(query.phrases, stemmer) {
        Tokenizer tokenizer(stemmer);
        for (tokenizer.start(text); tokenizer.next();) {
            finder_.note(findings_, tokenizer.word(), static_cast<WordPosition>(words_.size()));
            words_.push_back({.begin = tokenizer.begin(), .end = tokenizer.end()});
        }
        add_instances(query.root);
        std::ranges::sort(instances_, std::less());
    }

    [[nodiscard]] std::vector<TextRange> matches() const {
        std::vector<TextRange> ranges;
        for (const Instance& instance : instances_) {
            const TextRange range{.begin = words_[instance.first].begin, .end = words_[instance.last].end};
            if (!ranges.empty() && range.begin < ranges.back().end) {
                ranges.back().end = std::max(ranges.back().end, range.end);
            } else {
                ranges.push_back(range);
            }
        }
        return ranges;
    }

    /// `size` is in words, and at least 1.
    [[nodiscard]] TextRange snippet(std::size_t size) const {
        if (words_.size() <= size) {
            return {.begin = 0, .end = text_size_};
        }
        const auto [first, last] = best_stretch(size);
        const std::size_t margin = (size - std::min(size, last - first + 1)) / 2;
        const std::size_t start = std::min(first - std::min(first, margin), words_.size() - size);
        return {.begin = start == 0 ? 0 : words_[start].begin,
                .end = start + size == words_.size() ? text_size_ : words_[start + size - 1].end};
    }

private:
    /// A phrase, from one word of the text to another.
    struct Instance {
        std::size_t first = 0;
        std::size_t last = 0;
        std::size_t phrase = 0;

        friend auto operator<=>(const Instance&, const Instance&) = default;
    };

    void add_instances(const TextQueryNode& node) {
        if (node.op == TextQueryNode::Op::phrase) {
            const Phrase& phrase = finder_.phrases()[node.phrase];
            // A phrase that the query repeats counts once, and so cannot multiply the instances.
            const auto is_same = [&](std::size_t other) { return finder_.phrases()[other] == phrase; };
            if (std::ranges::none_of(added_, is_same)) {
                added_.push_back(node.phrase);
                for (const std::size_t start : finder_.starts_of(node.phrase, findings_)) {
                    instances_.push_back({.first = start, .last = start + phrase.size() - 1, .phrase = node.phrase});
                }
            }
        }
        for (const TextQueryNode& child : node.children) {
            if (node.op != TextQueryNode::Op::but_not || &child == node.children.data()) {
                add_instances(child);
            }
        }
    }

    /// The first and last word of the best instances that start within so many words.
    [[nodiscard]] std::pair<std::size_t, std::size_t> best_stretch(std::size_t size) const {
        std::pair<std::size_t, std::size_t> best;
        std::pair<std::size_t, std::size_t> best_merit;
        std::vector<std::size_t> counts(finder_.phrases().size());
        std::size_t different = 0;
        for (std::size_t from = 0, to = 0; from < instances_.size(); ++from) {
            for (; to < instances_.size() && instances_[to].first - instances_[from].first < size; ++to) {
                different += counts[instances_[to].phrase]++ == 0 ? 1U : 0U;
            }
            if (const std::pair merit(different, to - from); merit > best_merit) {
                best_merit = merit;
                best = {instances_[from].first, instances_[to - 1].last};
            }
            different -= --counts[instances_[from].phrase] == 0 ? 1U : 0U;
        }
        return best;
    }

    std::size_t text_size_;
    PhraseFinder finder_;
    PhraseFinder::Findings findings_;
    std::vector<TextRange> words_;
    std::vector<std::size_t> added_;
    std::vector<Instance> instances_;
};

} // namespace hanabox::detail
