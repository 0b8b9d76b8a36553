#pragma once

#include <hanabox/model/declaration.hpp>

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

namespace hanabox {

/// Gives the stem that a word is indexed and searched by, or nothing to keep the word. The word comes in UTF-8, with
/// its case and accents folded. The same word must always give the same stem. Any thread may call it, and it must not
/// use a store.
using Stemmer = std::string (*)(std::string_view word);

namespace detail {

/// It must change with anything that gives a text other words, the version of Unicode included.
inline constexpr std::string_view tokenizer_version = "1";

/// In bytes. The rest of a longer word does not count.
inline constexpr std::size_t max_word_size = 240;

/// `text(1)`, or `text(1, english)` with a stemmer of that name. Empty if the name is unfit.
constexpr IndexTypeName text_index_name(std::string_view stemmer = {}) {
    constexpr std::size_t longest = 32;
    constexpr std::string_view allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    IndexTypeName name{};
    if (stemmer.size() <= longest && stemmer.find_first_not_of(allowed) == std::string_view::npos) {
        char* end = name.data();
        for (const std::string_view part : std::initializer_list<std::string_view>{
                 "text(", tokenizer_version, stemmer.empty() ? "" : ", ", stemmer, ")"}) {
            end = std::ranges::copy(part, end).out;
        }
    }
    return name;
}

constexpr bool is_text_index(std::string_view index_type) {
    return index_type.starts_with("text(");
}

/// Whether the index has this release's tokenizer and no stemmer, so that any program can keep it.
constexpr bool is_plain_text_index(std::string_view index_type, ValueType field) {
    return index_type == text_index_name().data() && field.kind == Kind::string;
}

} // namespace detail
} // namespace hanabox
