#pragma once

#include <hanabox/search/text/open_field.hpp>
#include <hanabox/search/words/text_query.hpp>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace hanabox::detail {

/// Moves forward through the objects that have a word of a query in one field.
class WordMatches {
public:
    /// The field must outlast it.
    WordMatches(OpenField& field, const QueryWord& word) {
        if (word.is_prefix) {
            listed_ = field.postings_with(word.word);
        } else {
            cursor_ = field.cursor_for(word.word);
        }
    }

    /// The first such object from that ID on, or 0.
    Id seek(Id id) {
        if (cursor_) {
            const Posting* found = cursor_->seek(id);
            here_ = {found, found != nullptr ? 1U : 0U};
        } else {
            listed_ = {std::ranges::find_if(listed_, [id](const Posting& it) { return it.id >= id; }), listed_.end()};
            here_ = {listed_.begin(),
                     std::ranges::find_if(listed_, [this](const Posting& it) { return it.id != listed_[0].id; })};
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

    /// Before any `seek`: the number of all its objects, unless it is a prefix. It reads only the heads of their runs.
    [[nodiscard]] std::optional<std::uint64_t> count_objects() const {
        return cursor_ ? std::optional(PostingCursor(*cursor_).count_rest()) : std::nullopt;
    }

private:
    std::optional<PostingCursor> cursor_; ///< For a whole word.
    std::span<const Posting> listed_;     ///< For a prefix: those that it has not passed.
    std::span<const Posting> here_;
};

} // namespace hanabox::detail
