#pragma once

#include <hanabox/core/instructions.hpp>
#include <hanabox/search/text/open_field.hpp>

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

namespace hanabox::detail {

/// Okapi BM25 as SQLite's FTS5 computes it, with the fields as a table's columns, but with higher scores for better
/// matches. Objects must be scored by rising ID.
class Bm25 {
public:
    Bm25(std::span<const OpenField> fields, std::uint64_t objects) : objects_(static_cast<double>(objects)) {
        for (const OpenField& field : fields) {
            average_length_ += static_cast<double>(field.total_words());
            if (fields.size() > 1) {
                lengths_.push_back(field.cursor_for(length_word));
            }
        }
        average_length_ /= objects_;
    }

    /// The inverse document frequency of a phrase that so many objects have.
    [[nodiscard]] double rarity(std::uint64_t objects_with_it) const {
        const auto with_it = static_cast<double>(objects_with_it);
        const double rarity = std::log((objects_ - with_it + 0.5) / (with_it + 0.5));
        return rarity > 0 ? rarity : 1e-6;
    }

    /// For one phrase. `field_length` is that of a field in which it occurs.
    double score(Id id, double rarity, double weighted_count, std::uint64_t field_length) {
        constexpr double k1 = 1.2;
        constexpr double b = 0.75;
        const auto length = static_cast<double>(lengths_.empty() ? field_length : length_of(id));
        const double damping = rounded_now(k1 * (1 - b + (b * length / average_length_)));
        return rounded_now(rarity * (weighted_count * (k1 + 1) / (weighted_count + damping)));
    }

private:
    std::uint64_t length_of(Id id) {
        std::uint64_t length = 0;
        for (PostingCursor& field : lengths_) {
            const Posting* found = field.seek(id);
            length += found != nullptr && found->id == id ? Occurrences::of(found->occurrences).field_length : 0;
        }
        return length;
    }

    double objects_;
    double average_length_ = 0;
    std::vector<PostingCursor> lengths_; ///< For several fields.
};

} // namespace hanabox::detail
