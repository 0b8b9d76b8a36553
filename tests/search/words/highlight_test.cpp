#include "support/text.hpp"

namespace highlight_test {
namespace {

Strings marked(std::string_view text, const auto& words, const hb::HighlightOptions& options = {}) {
    Strings parts;
    for (const hb::TextRange& match : hb::highlight(text, words, options).matches) {
        parts.emplace_back(match.of(text));
    }
    return parts;
}

std::string_view snippet(std::string_view text, const char* query, std::size_t words) {
    return hb::highlight(text, hb::text_query(query), {.snippet_words = words}).snippet.of(text);
}

} // namespace

TEST_CASE("highlights are the bytes of the words and phrases that a query wants", "[search]") {
    CHECK(hb::highlight("<b>Café</b> cafe", "CAFE").matches == std::vector<hb::TextRange>{{3, 8}, {13, 17}});
    CHECK(marked("Red, fox; red vixen, grey", hb::text_query("\"red fox\" OR vix* NOT grey")) ==
          Strings{"Red, fox", "vixen"});
    CHECK(marked("a b c a", hb::text_query("\"a b\" \"b c\" a missing")) == Strings{"a b c", "a"});
    CHECK(marked("東京都に住む、京都", "京都 む") == Strings{"京都", "む", "京都"});
    CHECK(marked("\xff"
                 "fox\xff",
                 hb::as_you_type("f")) == Strings{"fox"});
    CHECK(marked("", "fox") == Strings{});
    const hb::Stemmer first_three = [](std::string_view word) { return std::string(word.substr(0, 3)); };
    CHECK(marked("Foxes hunt", "fox", {.stemmer = first_three}) == Strings{"Foxes"});
}

TEST_CASE("a snippet has the most different matches, in its middle", "[search]") {
    const std::string_view text = "(x x x) one two three x y four five six.";
    CHECK(snippet(text, "x y", 4) == "three x y four");
    CHECK(snippet(text, "x", 3) == "(x x x");
    CHECK(snippet(text, "six", 3) == "four five six.");
    CHECK(snippet(text, "\"one two three\"", 2) == "one two");
    CHECK(snippet("a red b c big fox d red big fox", "red \"big fox\"", 4) == "big fox d red");
    CHECK(snippet(text, "none", 4) == "(x x x) one");
    CHECK(snippet(text, "y", 11) == text);
    CHECK(snippet("?", "y", 1) == "?");
    fails_with<hb::UsageError>([&] { return snippet(text, "x", 0); }, {"snippet_words"});
}

} // namespace highlight_test
