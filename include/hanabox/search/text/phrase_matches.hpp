#pragma once

#include <hanabox/search/text/bm25.hpp>
#include <hanabox/search/text/matches.hpp>
#include <hanabox/search/text/word_matches.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// The objects that have a phrase in one field.
class FieldMatches : public ForwardCursor<FieldMatches> {
public:
    FieldMatches(const OpenField& field, const Phrase& phrase)
        : weight_(field.weight), is_one_word_(phrase.size() == 1 && !phrase[0].is_prefix) {
        words_.reserve(phrase.size());
        for (std::size_t offset = 0; offset < phrase.size(); ++offset) {
            if (!phrase[offset].is_implied) {
                words_.emplace_back(field.table, field.totals, phrase[offset]);
                offsets_.push_back(offset);
            }
        }
    }

    // These are of the current match.

    [[nodiscard]] double weighted_count() const {
        return weight_ * static_cast<double>(words_.size() == 1 ? words_[0].count() : starts_.size());
    }
    [[nodiscard]] std::uint64_t field_length() const { return words_[0].field_length(); }

    /// Before any `seek`: the number of all its objects, if that is quick to tell.
    [[nodiscard]] std::optional<std::uint64_t> count_objects() const {
        return is_one_word_ ? std::optional(words_[0].count_objects()) : std::nullopt;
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
    bool is_one_word_;
    std::vector<WordMatches> words_;
    std::vector<std::size_t> offsets_;
    std::vector<WordPosition> starts_;
    std::vector<WordPosition> positions_;
};

/// The objects that have a phrase in any of the fields.
class PhraseMatches final : public Matches {
public:
    /// Without `bm25`, it does not score.
    PhraseMatches(std::vector<FieldMatches> fields, std::shared_ptr<Bm25> bm25)
        : fields_(std::move(fields)), bm25_(std::move(bm25)) {
        if (!bm25_) {
            return;
        }
        const std::optional<std::uint64_t> count = fields_.size() == 1 ? fields_[0].count_objects() : std::nullopt;
        if (!count) { // Counting them is as much work as finding them, so they are kept.
            for (Id id = find_in_fields(1); id != 0; id = find_in_fields(id + 1)) {
                listed_.push_back(describe(id));
            }
            fields_.clear();
        }
        rarity_ = bm25_->rarity(count.value_or(listed_.size()));
    }

    double score() override {
        const Match match = fields_.empty() ? listed_[passed_] : describe(current());
        return bm25_->score(match.id, rarity_, match.weighted_count, match.field_length);
    }

private:
    struct Match {
        Id id = 0;
        double weighted_count = 0;
        std::uint64_t field_length = 0;
    };

    Id find(Id id) override {
        if (!fields_.empty()) {
            return find_in_fields(id);
        }
        while (passed_ < listed_.size() && listed_[passed_].id < id) {
            ++passed_;
        }
        return passed_ < listed_.size() ? listed_[passed_].id : 0;
    }

    Id find_in_fields(Id id) {
        Id least = 0;
        for (FieldMatches& field : fields_) {
            least = earlier_of(least, field.seek(id));
        }
        return least;
    }

    [[nodiscard]] Match describe(Id id) const {
        Match match{.id = id};
        for (const FieldMatches& field : fields_) {
            if (field.current() == id) {
                match.weighted_count += field.weighted_count();
                match.field_length = field.field_length();
            }
        }
        return match;
    }

    std::vector<FieldMatches> fields_; ///< Empty once the matches are listed.
    std::shared_ptr<Bm25> bm25_;
    double rarity_ = 0;
    std::vector<Match> listed_;
    std::size_t passed_ = 0;
};

} // namespace hanabox::detail
