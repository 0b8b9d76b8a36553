#pragma once

#include <hanabox/search/words/highlights.hpp>
#include <hanabox/search/words/phrase_finder.hpp>

#include <algorithm>
#include <compare>
#include <cstddef>
#include <functional>
#include <set>
#include <span>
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
        if (node.op == TextQueryNode::Op::phrase && added_.insert(node.phrase).second) {
            const std::size_t size = finder_.phrases()[node.phrase].size();
            for (const std::size_t start : finder_.starts_of(node.phrase, findings_)) {
                instances_.push_back({.first = start, .last = start + size - 1, .phrase = node.phrase});
            }
        }
        for (const TextQueryNode& child : node.children) {
            if (node.op != TextQueryNode::Op::but_not || &child == node.children.data()) {
                add_instances(child);
            }
        }
    }

    /// The first and last word of the best instances that lie within so many words, or of one that is longer.
    [[nodiscard]] std::pair<std::size_t, std::size_t> best_stretch(std::size_t size) const {
        std::span<const Instance> best;
        std::size_t most_different = 0;
        std::vector<std::size_t> counts(finder_.phrases().size());
        std::size_t different = 0;
        for (auto from = instances_.begin(), to = from; from != instances_.end(); ++from) {
            for (; to != instances_.end() && (to == from || to->last - from->first < size); ++to) {
                different += counts[to->phrase]++ == 0 ? 1U : 0U;
            }
            if (const std::span stretch(from, to);
                std::pair(different, stretch.size()) > std::pair(most_different, best.size())) {
                most_different = different;
                best = stretch;
            }
            different -= --counts[from->phrase] == 0 ? 1U : 0U;
        }
        if (best.empty()) {
            return {};
        }
        return {best[0].first, std::ranges::max(best, {}, &Instance::last).last};
    }

    std::size_t text_size_;
    PhraseFinder finder_;
    PhraseFinder::Findings findings_;
    std::vector<TextRange> words_;
    std::set<std::size_t> added_;
    std::vector<Instance> instances_;
};

} // namespace hanabox::detail
