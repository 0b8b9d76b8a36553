#pragma once

#include <hanabox/search/ranking_engine.hpp>
#include <hanabox/search/words/highlights.hpp>
#include <hanabox/search/words/text_query.hpp>

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// For the index without a stemmer.
const IndexType& text_index_type();
/// It lasts to the end of the program, past any store that a static object holds.
const IndexType& new_text_index_type(Stemmer stemmer);

enum class TextSyntax : std::uint8_t { words, words_and_prefix, operators };

/// Throws `TextQueryError`.
TextQuery parse_text_query(std::string_view text, TextSyntax syntax);

struct FieldToSearch {
    std::size_t column = 0;
    ValueType type{};
    const Facts* facts = nullptr; ///< Null if the code has no declaration of it.
    double weight = 1;
};

/// A condition that matches nothing until it has a query. Throws `UsageError` for an unfit weight, or a field that is
/// listed twice.
ConditionNode search_of(std::span<const FieldToSearch> fields);
void set_text_query(ConditionNode& search, const TextQuery& query);

Highlights find_highlights(std::string_view text, const TextQuery& query, const HighlightOptions& options);

// These throw `UsageError` for a query that cannot be ranked so.

void add_relevance_order(QuerySpec& query);
void add_fusion(QuerySpec& query, ConditionNode search, double weight);

} // namespace hanabox::detail
