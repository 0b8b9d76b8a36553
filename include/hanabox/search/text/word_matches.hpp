#pragma once

#include <hanabox/search/text/posting_cursor.hpp>
#include <hanabox/search/text/text_query.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Moves forward through the objects that have a word of a query in one field.
class WordMatches {
public:
    WordMatches(TextTable table, const TextTotals& totals, const QueryWord& word)
        : cursor_(table, totals, word.word, word.is_prefix), is_prefix_(word.is_prefix) {
        while (cursor_.next_word() && is_prefix_) {
            for (const Posting* at = cursor_.seek(1); at != nullptr; at = cursor_.seek(at->id + 1)) {
                listed_.push_back(*at);
            }
        }
        sort_listed();
    }

    /// The first such object from that ID on, or 0.
    Id seek(Id id) {
        if (!is_prefix_) {
            const Posting* found = cursor_.seek(id);
            here_ = {found, found != nullptr ? 1U : 0U};
        } else {
            while (passed_ < listed_.size() && listed_[passed_].id < id) {
                ++passed_;
            }
            const std::span<const Posting> rest = std::span(listed_).subspan(passed_);
            here_ = {rest.begin(),
                     std::ranges::find_if(rest, [rest](const Posting& it) { return it.id != rest[0].id; })};
        }
        return here_.empty() ? 0 : here_[0].id;
    }

    // These are of the object that `seek` has found.

    [[nodiscard]] std::uint64_t field_length() const { return Occurrences::of(here_[0].occurrences).field_length; }

    [[nodiscard]] std::uint64_t count() const {
        std::uint64_t count = 0;
        for (const Posting& posting : here_) {
            count += Occurrences::of(posting.occurrences).count;
        }
        return count;
    }

    void read_positions(std::vector<WordPosition>& positions) const {
        positions.clear();
        for (const Posting& posting : here_) {
            Occurrences::of(posting.occurrences).add_positions_to(positions);
        }
        if (here_.size() > 1) {
            std::ranges::sort(positions);
        }
    }

    /// For a whole word, before any `seek`: the number of all its objects. It reads only the heads of their runs.
    [[nodiscard]] std::uint64_t count_objects() const { return PostingCursor(cursor_).count_rest(); }

private:
    /// A radix sort, since a short prefix lists a large part of the index.
    void sort_listed() {
        constexpr unsigned digit_bits = 8;
        if (listed_.size() < 256) {
            std::ranges::sort(listed_, {}, &Posting::id);
            return;
        }
        const auto [least, greatest] = std::ranges::minmax(listed_, {}, &Posting::id);
        std::vector<Posting> sorted(listed_.size());
        for (unsigned shift = 0; shift < 64 && (greatest.id - least.id) >> shift != 0; shift += digit_bits) {
            const auto digit_of = [shift, base = least.id](const Posting& it) {
                return static_cast<std::uint8_t>((it.id - base) >> shift);
            };
            std::array<std::size_t, 1U << digit_bits> places{};
            for (const Posting& posting : listed_) {
                ++places[digit_of(posting)];
            }
            for (std::size_t total = 0; std::size_t& place : places) {
                total += std::exchange(place, total);
            }
            for (const Posting& posting : listed_) {
                sorted[places[digit_of(posting)]++] = posting;
            }
            listed_.swap(sorted);
        }
    }

    PostingCursor cursor_;
    bool is_prefix_;
    std::vector<Posting> listed_; ///< For a prefix: those of all its words, by ID.
    std::size_t passed_ = 0;
    std::span<const Posting> here_;
};

} // namespace hanabox::detail
