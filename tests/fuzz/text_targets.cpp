#include "fuzz/targets.hpp"

#include <hanabox/search/words/tokenizer.hpp>
#include <hanabox/text_search.hpp>

namespace fuzz {

struct Passage {
    hanabox::Id id = 0;
    std::string indexed;
    std::string plain;
};
HANABOX_ENTITY(Passage, id, (indexed, hanabox::text_indexed), plain);

namespace {

/// Among some fixed texts and this one, the index must find what reading them finds. Returns the number of matches.
template <class Words>
std::size_t search_both_ways(std::string_view text, const Words& words) {
    static const hanabox::Store store = hanabox::Store::in_memory<Passage>();
    const auto box = store.box<Passage>();
    box.remove_all();
    for (const std::string_view each : {text, {"the red fox"}, {"a grey vixen can't"}, {"東京都に住む a b"}}) {
        box.put(Passage{.indexed = std::string(each), .plain = std::string(each)});
    }
    const auto by_index = box.query(Passage_::indexed.search(words));
    const std::vector<hanabox::Id> found = box.query(Passage_::plain.search(words)).find_ids();
    require(by_index.find_ids() == found, "an index changes no result");
    require(by_index.order_by_relevance().find_ids().size() == found.size(), "ranking keeps every match");

    const hanabox::Highlights highlights = hanabox::highlight(text, words, {.snippet_words = 3});
    std::size_t end = 0;
    for (const hanabox::TextRange& match : highlights.matches) {
        require(end <= match.begin && match.begin < match.end && match.end <= text.size(), "matches are in order");
        end = match.end;
    }
    require(highlights.snippet.begin <= highlights.snippet.end && highlights.snippet.end <= text.size(),
            "the snippet is a part of the text");
    return found.size();
}

} // namespace

bool words(std::string_view text) {
    using namespace hanabox::detail;
    std::size_t count = 0;
    Tokenizer tokenizer;
    tokenizer.start(text);
    for (std::size_t end = 0; tokenizer.next(); end = tokenizer.end(), ++count) {
        const std::string_view word = tokenizer.word();
        require(end <= tokenizer.begin() && tokenizer.begin() < tokenizer.end() && tokenizer.end() <= text.size(),
                "words do not overlap");
        require(word.size() <= max_word_size && is_utf8(word) && word.find('\0') == std::string_view::npos,
                "a word fits in a key");
    }
    if (count <= max_query_words) {
        require((search_both_ways(text, text) > 0) == (count > 0), "a text with words finds itself");
        require((search_both_ways(text, hanabox::as_you_type(text)) > 0) == (count > 0), "so it does with a prefix");
    }
    return true;
}

bool text_query(std::string_view text) {
    try {
        search_both_ways(text, hanabox::text_query(text));
        return true;
    } catch (const hanabox::TextQueryError& error) {
        require(error.position() <= text.size(), "an error is inside the query");
        return false;
    }
}

} // namespace fuzz
