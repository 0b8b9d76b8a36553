#pragma once

#include <hanabox/entity/options.hpp>
#include <hanabox/search/text_engine.hpp>

#include <string_view>

namespace hanabox {
namespace detail {

/// A constant expression cannot call it, so its name is the compiler's message.
inline void a_stemmers_name_has_1_to_32_letters_digits_dots_dashes_or_underscores() {}

/// The type of `hb::text_indexed`.
struct TextIndexOption {
    /// The index and searches of the field use the stems that `stemmer` gives. The name is part of the model, so give
    /// another whenever the function changes: that builds the index anew.
    template <Stemmer stemmer>
    [[nodiscard]] consteval IndexTypeOption stemmed(std::string_view name) const {
        if (name.empty() || text_index_name(name)[0] == 0) {
            a_stemmers_name_has_1_to_32_letters_digits_dots_dashes_or_underscores();
        }
        return {{.name = text_index_name(name), .type = type_with<stemmer>, .fits = fits}};
    }

    /// @private
    static constexpr void apply(Facts& facts) {
        IndexTypeOption{{.name = text_index_name(), .type = text_index_type, .fits = fits}}.apply(facts);
    }

private:
    static constexpr bool fits(std::string_view /*name*/, ValueType field) { return field.kind == Kind::string; }

    template <Stemmer stemmer>
    static const IndexType& type_with() {
        static const IndexType& only = new_text_index_type(stemmer);
        return only;
    }
};

} // namespace detail

/// An index of the words in a string, or in an optional or a list of strings. It makes `search` fast, and
/// `Query::order_by_relevance` possible.
inline constexpr detail::TextIndexOption text_indexed{};

} // namespace hanabox
