#pragma once

#include <hanabox/search/text_calls.hpp>

#include <string_view>
#include <utility>
#include <vector>

namespace hanabox {

/// A query in the syntax of SQLite's FTS5: words, `"a phrase"`, `prefix*`, `AND`, `OR`, `NOT` and parentheses. Words
/// side by side must all match. Throws `TextQueryError`, which gives the position.
[[nodiscard]] inline TextQuery text_query(std::string_view query) {
    return detail::parse_text_query(query, detail::TextSyntax::operators);
}

/// All the words of any text, as `search` takes them from a string, but the last may be the start of a longer one.
[[nodiscard]] inline TextQuery as_you_type(std::string_view typed) {
    return detail::parse_text_query(typed, detail::TextSyntax::words_and_prefix);
}

/// Fields of `T` that are searched as one text: each word or phrase of a query may be in any of them.
template <class T>
class TextFields {
public:
    /// @private
    explicit TextFields(std::vector<detail::FieldToSearch> fields) : content_(std::move(fields)) {}

    /// As `Property::search`. Throws `UsageError` for a field that is listed twice, or a weight out of range.
    template <class X>
    [[nodiscard]] Condition<T> search(const X& words) const {
        return Condition<T>(detail::with_words(detail::search_of(content_), words));
    }

private:
    friend struct detail::InternalAccess;

    std::vector<detail::FieldToSearch> content_;
};

/// For `hb::text_fields`: each occurrence in this field counts `weight` times for relevance. That is 0 to 1e9.
template <class T, class V, class Place>
[[nodiscard]] TextFields<T> weighted(const Property<T, V, Place>& field, double weight) {
    static_assert(std::same_as<Place, detail::ColumnAt>,
                  "hanabox: hb::text_fields takes whole fields of the entity itself; search others with link");
    detail::FieldToSearch searched = detail::field_to_search(field);
    searched.weight = weight;
    return TextFields<T>({searched});
}

namespace detail {

template <class T, class V, class Place>
TextFields<T> as_text_fields(const Property<T, V, Place>& field) {
    return weighted(field, 1);
}

template <class T>
TextFields<T> as_text_fields(TextFields<T> fields) {
    return fields;
}

template <class X>
concept TextFieldsPart = requires(const X& part) { detail::as_text_fields(part); };

} // namespace detail

/// Joins fields of one entity for a search. Each is a property, or `hb::weighted` of one.
template <detail::TextFieldsPart First, detail::TextFieldsPart... More>
[[nodiscard]] auto text_fields(const First& first, const More&... more) {
    using Fields = decltype(detail::as_text_fields(first));
    static_assert((std::same_as<decltype(detail::as_text_fields(more)), Fields> && ...),
                  "hanabox: hb::text_fields takes fields of one entity");
    std::vector<detail::FieldToSearch> all;
    const auto add = [&all](const auto& part) {
        const std::vector<detail::FieldToSearch>& own = detail::InternalAccess::content(part);
        all.insert(all.end(), own.begin(), own.end());
    };
    add(detail::as_text_fields(first));
    (add(detail::as_text_fields(more)), ...);
    return Fields(std::move(all));
}

/// Where the text has the words and phrases of a query, but for those after NOT. `words` is what `search` was given: a
/// string or an `hb::TextQuery`. It needs no store.
template <detail::SearchWords Words>
[[nodiscard]] Highlights highlight(std::string_view text, const Words& words, const HighlightOptions& options = {}) {
    return detail::find_highlights(text, detail::as_text_query(words), options);
}

} // namespace hanabox
