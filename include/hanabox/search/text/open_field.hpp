#pragma once

#include <hanabox/search/postings/posting_cursor.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// A radix sort, since a short prefix lists a large part of an index.
inline void sort_by_id(std::vector<Posting>& postings) {
    constexpr unsigned digit_bits = 8;
    if (postings.size() < 256) {
        std::ranges::sort(postings, {}, &Posting::id);
        return;
    }
    const auto [least, greatest] = std::ranges::minmax(postings, {}, &Posting::id);
    std::vector<Posting> sorted(postings.size());
    for (unsigned shift = 0; shift < 64 && (greatest.id - least.id) >> shift != 0; shift += digit_bits) {
        const auto digit_of = [shift, base = least.id](const Posting& it) {
            return static_cast<std::uint8_t>((it.id - base) >> shift);
        };
        std::array<std::size_t, 1U << digit_bits> places{};
        for (const Posting& posting : postings) {
            ++places[digit_of(posting)];
        }
        for (std::size_t total = 0; std::size_t& place : places) {
            total += std::exchange(place, total);
        }
        for (const Posting& posting : postings) {
            sorted[places[digit_of(posting)]++] = posting;
        }
        postings.swap(sorted);
    }
}

/// A field's index, while one search reads it.
class OpenField {
public:
    OpenField(TextTable table, double its_weight) : table_(table), totals_(table.totals()), weight_(its_weight) {}

    [[nodiscard]] double weight() const { return weight_; }
    [[nodiscard]] std::uint64_t total_words() const { return totals_.words; }

    /// It stands before the word's first posting.
    [[nodiscard]] PostingCursor cursor_for(std::string_view word) const {
        PostingCursor cursor(table_, totals_, word, false);
        cursor.next_word();
        return cursor;
    }

    /// Those of all the words that start so, by ID. They are listed once, however often a query has the prefix.
    std::span<const Posting> postings_with(const std::string& prefix) {
        const auto [known, is_new] = prefixes_.try_emplace(prefix);
        if (is_new) {
            for (PostingCursor cursor(table_.keeping_blocks_in(blocks_), totals_, prefix, true); cursor.next_word();) {
                for (const Posting* at = cursor.seek(1); at != nullptr; at = cursor.seek(at->id + 1)) {
                    known->second.push_back(*at);
                }
            }
            sort_by_id(known->second);
        }
        return known->second;
    }

private:
    TextTable table_;
    TextTotals totals_;
    double weight_;
    std::map<std::string, std::vector<Posting>> prefixes_;
    TextTable::Owners blocks_; ///< In which those postings lie.
};

} // namespace hanabox::detail
