// The bodies of the calls of `Property` and `Query` that search text.
#pragma once

#include <hanabox/search/ranking_calls.hpp>
#include <hanabox/search/text_engine.hpp>

#ifndef HANABOX_DETAIL_SEPARATE_SEARCH
#include <hanabox/search/text_definitions.hpp>
#endif

#include <array>
#include <concepts>
#include <utility>

namespace hanabox::detail {

template <class X>
concept SearchWords = Text<X> || std::same_as<X, TextQuery>;

template <class X>
inline constexpr bool is_search_parameter = false;
template <SearchWords X>
inline constexpr bool is_search_parameter<Param<X>> = true;

template <SearchWords X>
TextQuery as_text_query(const X& words) {
    if constexpr (std::same_as<X, TextQuery>) {
        return words;
    } else if constexpr (std::is_pointer_v<X>) {
        return parse_text_query(words != nullptr ? words : "", TextSyntax::words);
    } else {
        return parse_text_query(words, TextSyntax::words);
    }
}

/// The search, with what it looks for.
template <class X>
ConditionNode with_words(ConditionNode search, [[maybe_unused]] const X& words) {
    static_assert(SearchWords<X> || is_search_parameter<X>,
                  "hanabox: search takes a string, an hb::TextQuery, or an hb::Param of either");
    if constexpr (SearchWords<X>) {
        set_text_query(search, as_text_query(words));
    } else if constexpr (is_search_parameter<X>) {
        search.parameter = InternalAccess::content(words);
        search.bind = [](ConditionNode& bound, const void* value) {
            set_text_query(bound, as_text_query(*static_cast<decltype(InternalAccess::content(words).get())>(value)));
        };
        search.bind(search, search.parameter.get());
    }
    return search;
}

template <class T, class V, class Place>
FieldToSearch field_to_search(const Property<T, V, Place>& field) {
    static_assert(type_of<V>.kind == Kind::string, "hanabox: search needs a field that is a string, or a list of them");
    const Place& place = place_of(field);
    const ColumnDeclaration* columns = columns_of<T>.data();
    if constexpr (is_computed<Place>) {
        columns = place.value.empty() ? place.target_columns : nullptr;
    }
    return {.column = place.column,
            .type = type_of<V>,
            .facts = columns != nullptr ? &columns[place.column].facts : nullptr};
}

template <class T>
struct NeedsTextSearchHpp {
    template <class V, class Place, class X>
    static Condition<T> search(const Property<T, V, Place>& field, const X& words) {
        return Condition<T>(place_of(field).finish(with_words(search_of(std::array{field_to_search(field)}), words)));
    }

    static void order(QuerySpec& query) { add_relevance_order(query); }

    static Selection fuse(Selection selection, ConditionNode search, double weight) {
        add_fusion(selection.spec, std::move(search), weight);
        return selection;
    }
};

} // namespace hanabox::detail
