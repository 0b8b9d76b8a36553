#pragma once

#include <hanabox/search/text/matches.hpp>
#include <hanabox/search/text/word_matches.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace hanabox::detail {

/// The objects that have a phrase in one field.
class FieldMatches : public ForwardCursor<FieldMatches> {
public:
    FieldMatches(OpenField& field, const Phrase& phrase) : weight_(field.weight()) {
        words_.reserve(phrase.size());
        for (std::size_t offset = 0; offset < phrase.size(); ++offset) {
            if (!phrase[offset].is_implied) {
                words_.emplace_back(field, phrase[offset]);
                offsets_.push_back(offset);
            }
        }
    }

    // These are of the current match.

    [[nodiscard]] double weighted_count() const {
        return rounded_now(weight_ * static_cast<double>(words_.size() == 1 ? words_[0].count() : starts_.size()));
    }
    [[nodiscard]] std::uint64_t field_length() const { return words_[0].field_length(); }

    /// Before any `seek`: the number of all its objects, if that is quick to tell.
    [[nodiscard]] std::optional<std::uint64_t> count_objects() const {
        return words_.size() == 1 ? words_[0].count_objects() : std::nullopt;
    }

private:
    friend ForwardCursor;

    Id find(Id id) {
        if (words_.size() == 1) {
            return words_[0].seek(id);
        }
        for (;; ++id) {
            id = leapfrog(words_, id, [](WordMatches& word, Id from) { return word.seek(from); });
            if (id == 0 || find_starts()) {
                return id;
            }
        }
    }

    bool find_starts() {
        words_[0].read_positions(starts_);
        for (std::size_t i = 1; i < words_.size() && !starts_.empty(); ++i) {
            words_[i].read_positions(positions_);
            keep_phrase_starts(starts_, positions_, offsets_[i]);
        }
        return !starts_.empty();
    }

    double weight_;
    std::vector<WordMatches> words_;
    std::vector<std::size_t> offsets_;
    std::vector<WordPosition> starts_;
    std::vector<WordPosition> positions_;
};

} // namespace hanabox::detail
