#pragma once

#include <hanabox/search/ranking_definitions.hpp>
#include <hanabox/search/text/text_index.hpp>
#include <hanabox/search/text_engine.hpp>
#include <hanabox/search/text_ranking.hpp>
#include <hanabox/search/words/highlighter.hpp>
#include <hanabox/search/words/query_parser.hpp>

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

inline void require_weight(double weight, std::string_view of) {
    if (!(weight >= 0) || weight > 1e9) {
        fail<UsageError>({"The weight of ", of, " must be from 0 to 1e9"});
    }
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT const IndexType& text_index_type() {
    static constexpr TextIndex plain(nullptr);
    return plain;
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT const IndexType& new_text_index_type(Stemmer stemmer) {
    return *new TextIndex(stemmer);
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT TextQuery parse_text_query(std::string_view text, TextSyntax syntax) {
    TextQueryParser parser(text);
    return TextQuery(syntax == TextSyntax::operators ? parser.read_syntax()
                                                     : parser.read_typed(syntax == TextSyntax::words_and_prefix));
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT ConditionNode search_of(std::span<const FieldToSearch> fields) {
    std::vector<SearchedField> searched;
    for (const FieldToSearch& field : fields) {
        require_weight(field.weight, "a searched field");
        if (std::ranges::count(fields, field.column, &FieldToSearch::column) > 1) {
            fail<UsageError>({"hb::text_fields has the same field twice"});
        }
        SearchedField& own = searched.emplace_back(SearchedField{field.column, field.type, field.weight});
        if (field.facts != nullptr && is_text_index(field.facts->index_type.name.data())) {
            own.stemmer = static_cast<const TextIndex&>(field.facts->index_type.type()).stemmer();
            own.index_type = field.facts->index_type.name;
        }
    }
    using Op = ConditionNode::Op;
    return wrap({.op = Op::look_up,
                 .is_search = true,
                 .lookup = std::make_shared<TextLookup>(std::move(searched), TextQuery())},
                negated({.op = Op::is_null, .type = {.kind = Kind::string}}));
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT void set_text_query(ConditionNode& search, const TextQuery& query) {
    search.lookup = std::make_shared<TextLookup>(TextLookup::of(search).fields(), query);
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT Highlights find_highlights(std::string_view text, const TextQuery& query,
                                                             const HighlightOptions& options) {
    if (options.snippet_words == 0) {
        fail<UsageError>({"snippet_words must be at least 1"});
    }
    const Highlighter highlighter(text, parsed_form_of(query), options.stemmer);
    return {.matches = highlighter.matches(), .snippet = highlighter.snippet(options.snippet_words)};
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT void add_relevance_order(QuerySpec& query) {
    SearchRanking& ranking = ranking_for_text("order_by_relevance", query, query.condition);
    ranking.only_orders = ranking.by_vector == nullptr;
    ranking.by_text = rank_by_relevance;
    ranking.orders_before = query.orders.size();
}

HANABOX_DETAIL_SEARCH_ENTRY_POINT void add_fusion(QuerySpec& query, ConditionNode search, double weight) {
    if (!has_nearest(query)) {
        fail<UsageError>({"fuse needs a query that ranks its results by distance. Call nearest first"});
    }
    require_weight(weight, "fuse");
    SearchRanking& ranking = ranking_for_text("fuse", query, search);
    ranking.by_text = rank_by_fusion;
    ranking.text_weight = weight;
    query.condition = combine(ConditionNode::Op::all, std::move(query.condition), fused_search(std::move(search)));
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
