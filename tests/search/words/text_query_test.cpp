// What a query finds, and which are refused.
#include "support/text.hpp"

namespace text_query_test {

using namespace texts;

namespace {

/// Texts with the IDs 1, 2 and so on, with an index and without.
class Shelf {
public:
    explicit Shelf(const Strings& all) {
        for (const std::string& text : all) {
            indexed_.put(Page{.text = text});
            bare_.put(BarePage{{.text = text}});
        }
    }

    [[nodiscard]] Ids find(const auto& words) const {
        Ids found = indexed_.query(Page_::text.search(words)).find_ids();
        CHECK(bare_.query(BarePage_::text.search(words)).find_ids() == found);
        return found;
    }

private:
    hb::Box<Page> indexed_ = hb::Store::in_memory<Page>().box<Page>();
    hb::Box<BarePage> bare_ = hb::Store::in_memory<BarePage>().box<BarePage>();
};

std::string repeated(const std::string& part, std::size_t times) {
    std::string text;
    for (; times > 0; --times) {
        text += part;
    }
    return text;
}

} // namespace

TEST_CASE("typed text needs all its words, and has no syntax", "[search]") {
    const Shelf shelf({"The red fox", "fox, not red or grey", "a vixen's café", ""});
    CHECK(shelf.find("FOX red") == Ids{1, 2});
    CHECK(shelf.find("\"fox red") == Ids{1, 2});
    CHECK(shelf.find("fox NOT (red* OR -grey") == Ids{2});
    CHECK(shelf.find("vix*") == Ids{});
    CHECK(shelf.find(std::string("cafe\xff\0 vixen’s", 16)) == Ids{3});
    for (const char* nothing : {"", " ", "*", "\"\"", "?!", static_cast<const char*>(nullptr)}) {
        CHECK(shelf.find(nothing) == Ids{});
    }
    CHECK(shelf.find(hb::TextQuery()) == Ids{});
    CHECK(shelf.find(hb::as_you_type("fox gr")) == Ids{2});
    CHECK(shelf.find(hb::as_you_type("fo grey")) == Ids{});
    CHECK(shelf.find(hb::as_you_type("vixen'")) == Ids{3});
    CHECK(shelf.find(hb::as_you_type("")) == Ids{});
}

TEST_CASE("the syntax has FTS5's precedence, and takes a little more", "[search]") {
    const Shelf shelf({"red fox", "fox red", "grey vixen", "red vixen can't", "and or"});
    const auto find = [&shelf](const char* query) { return shelf.find(hb::text_query(query)); };
    CHECK(find("\"red fox\" OR vix* NOT grey") == Ids{1, 4});
    CHECK(find("red NOT fox vixen") == Ids{1, 2, 4});
    CHECK(find("red NOT fox AND vixen") == Ids{4});
    CHECK(find("(fox OR vixen) red NOT can't") == Ids{1, 2});
    CHECK(find("r* + f*") == Ids{1});
    CHECK(find("r* + \"\"") == Ids{});
    CHECK(find("\"red f\" + \"\"*") == Ids{1});
    CHECK(find("and or") == Ids{5});
    CHECK(find("\"OR\" \"\"") == Ids{5});
    CHECK(find("red AND \"\"") == Ids{});
    CHECK(find("\"red \"\"fox\"\"\"") == Ids{1});
}

TEST_CASE("a malformed query is refused with its position", "[search]") {
    const auto [query, position, cause] = GENERATE(table<std::string, std::size_t, std::string>({
        {"", 0, "a word, a phrase or ( is missing"},
        {"red AND", 7, "is missing"},
        {"red OR OR fox", 7, "is missing"},
        {"()", 1, "is missing"},
        {"NOT red", 0, "NOT needs something to match before it"},
        {"red \"fox", 4, "this quote is not closed"},
        {"a (b (c)", 2, "this ( is not closed"},
        {"a b)", 3, "this ) closes nothing"},
        {"*a", 0, "* must follow a word"},
        {"(a)*", 3, "* must follow a word"},
        {"é -fox", 3, "\"-\" has no meaning here"},
        {"title:fox", 5, "\":\" has no meaning here"},
        {"a NEAR(b c)", 2, "NEAR is not supported"},
        {std::string(1'000'000, '('), 64, "limit of 64 levels"},
        {repeated("a ", 500'000), 2048, "limit of 1024 words"},
        {repeated("\"\" OR ", 100'000), 6146, "limit of 1024 words"},
    }));
    const std::string text = query;
    fails_with<hb::TextQueryError>([&text] { return hb::text_query(text); },
                                   {cause, "position " + std::to_string(position) + ","});
    try {
        std::ignore = hb::text_query(text);
    } catch (const hb::TextQueryError& error) {
        CHECK(error.position() == position);
    }
}

TEST_CASE("queries at the limits work, and so does a word of a megabyte", "[search]") {
    const std::string huge(1U << 20U, 'x');
    const Shelf shelf({"a b", "start " + huge + " end", repeated("a ", 3000)});
    CHECK(shelf.find(repeated("a ", 1024)) == Ids{1, 3});
    CHECK(shelf.find(hb::text_query('"' + repeated("a ", 1024) + '"')) == Ids{3});
    CHECK(shelf.find(hb::text_query(repeated("(b AND ", 64) + "a" + repeated(")", 64))) == Ids{1});
    fails_with<hb::TextQueryError>([] { return Page_::text.search(repeated("a ", 1025)); }, {"1024 words"});
    CHECK(shelf.find(hb::text_query("\"start " + huge + " end\"")) == Ids{2});
    CHECK(shelf.find(huge.substr(0, 240)) == Ids{2});
    CHECK(shelf.find(huge.substr(0, 239)) == Ids{});
}

TEST_CASE("without spaces, any characters in a row are found, and no others", "[search]") {
    const Strings alphabet{"東", "京", "か", "が", "タ", "ー", "한", "하", "ก", "ก่"};
    Random random(1);
    const auto random_run = [&](std::size_t size, bool has_stops) {
        Strings run;
        for (; size > 0; --size) {
            run.push_back(has_stops && random.one_in(6) ? "。" : random.pick(alphabet));
        }
        return run;
    };
    std::vector<Strings> runs;
    Strings joined;
    for (int i = 0; i < 200; ++i) {
        joined.push_back(hb::detail::join(runs.emplace_back(random_run(random.below(20), true)), ""));
    }
    const Shelf shelf(joined);
    for (unsigned round = 0; round < seed_count(60); ++round) {
        const Strings wanted = random_run(1 + random.below(4), false);
        const std::string typed = hb::detail::join(wanted, "");
        Ids expected;
        Ids with_more_marks;
        for (std::size_t i = 0; i < runs.size(); ++i) {
            expected.insert(expected.end(), std::ranges::search(runs[i], wanted).empty() ? 0 : 1, i + 1);
            with_more_marks.insert(with_more_marks.end(), has(joined[i], typed) ? 1 : 0, i + 1);
        }
        CAPTURE(typed);
        REQUIRE(shelf.find(typed) == expected);
        REQUIRE(shelf.find(hb::text_query(typed + "*")) == with_more_marks);
        REQUIRE(shelf.find(hb::as_you_type(typed)) == with_more_marks);
    }
    CHECK(
        Shelf({"서울에서 iPhone을 샀다", "東京のiPhone 15"}).find(hb::text_query("\"東京のiphone\" OR \"iphone을\"")) ==
        Ids{1, 2});
}

} // namespace text_query_test
