#pragma once

#include <hanabox/search/text/bm25.hpp>
#include <hanabox/search/text/field_matches.hpp>
#include <hanabox/search/words/phrase_finder.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// What BM25 needs of one phrase in one object.
struct PhraseMatch {
    Id id = 0;
    double weighted_count = 0;
    std::uint64_t field_length = 0;
};

/// What the phrases of one search share while it runs.
struct OpenSearch {
    std::span<const PhraseFinder> finders{}; ///< Each has the phrases for one field.
    std::vector<OpenField> fields{};
    std::unique_ptr<Bm25> bm25{};
    std::map<std::size_t, std::vector<PhraseMatch>> listed{}; ///< All the matches of some phrases, by their numbers.
};

/// The objects that have a phrase in any of the fields. It reads nothing until it is first asked for one.
class PhraseMatches final : public Matches {
public:
    /// If it `scores`, the search has `bm25`.
    PhraseMatches(std::shared_ptr<OpenSearch> search, std::size_t phrase, bool scores)
        : search_(std::move(search)), phrase_(phrase), bm25_(scores ? search_->bm25.get() : nullptr) {}

    double score() override {
        const PhraseMatch match = fields_.empty() ? listed_[0] : describe(current());
        return bm25_->score(match.id, rarity_, match.weighted_count, match.field_length);
    }

private:
    Id find(Id id) override {
        if (current() == 0) {
            open();
        }
        if (!fields_.empty()) {
            return find_in_fields(id);
        }
        listed_ = {std::ranges::find_if(listed_, [id](const PhraseMatch& it) { return it.id >= id; }), listed_.end()};
        return listed_.empty() ? 0 : listed_[0].id;
    }

    void open() {
        fields_.reserve(search_->fields.size());
        for (std::size_t i = 0; i < search_->fields.size(); ++i) {
            fields_.emplace_back(search_->fields[i], search_->finders[i].phrases()[phrase_]);
        }
        if (bm25_ != nullptr) {
            const std::optional<std::uint64_t> count = fields_.size() == 1 ? fields_[0].count_objects() : std::nullopt;
            rarity_ = bm25_->rarity(count ? *count : list_all());
        }
    }

    /// Counting the matches is as much work as finding them, so they are kept. Returns their number.
    std::uint64_t list_all() {
        const auto [known, is_new] = search_->listed.try_emplace(phrase_);
        for (Id id = is_new ? find_in_fields(1) : 0; id != 0; id = find_in_fields(id + 1)) {
            known->second.push_back(describe(id));
        }
        fields_.clear();
        listed_ = known->second;
        return listed_.size();
    }

    Id find_in_fields(Id id) {
        Id least = 0;
        for (FieldMatches& field : fields_) {
            least = earlier_of(least, field.seek(id));
        }
        return least;
    }

    [[nodiscard]] PhraseMatch describe(Id id) const {
        PhraseMatch match{.id = id};
        for (const FieldMatches& field : fields_) {
            if (field.current() == id) {
                match.weighted_count += field.weighted_count();
                match.field_length = field.field_length();
            }
        }
        return match;
    }

    std::shared_ptr<OpenSearch> search_;
    std::size_t phrase_;
    Bm25* bm25_;
    double rarity_ = 0;
    std::vector<FieldMatches> fields_;    ///< Empty if the matches are listed.
    std::span<const PhraseMatch> listed_; ///< Those that it has not passed.
};

} // namespace hanabox::detail
