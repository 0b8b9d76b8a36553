#include "support/random.hpp"
#include "support/test.hpp"

#include <hanabox/core/unicode/pattern.hpp>

namespace pattern_test {

using hb::detail::Pattern;
using hb::detail::PatternParts;

namespace {

bool is_like(std::string_view text, std::string_view pattern, bool ignore_case = false, char escape = 0) {
    return Pattern(PatternParts::of_like(pattern, ignore_case, escape)).matches(text);
}

bool globs(std::string_view text, std::string_view pattern) {
    return Pattern(PatternParts::of_glob(pattern)).matches(text);
}

/// By a table of which starts of the text match which starts of the pattern. Each string is one character.
bool is_like_by_table(const Strings& text, const Strings& pattern) {
    std::vector<char> matches(text.size() + 1);
    matches[0] = 1;
    for (const std::string& step : pattern) {
        std::vector<char> next(matches.size());
        for (std::size_t end = 0; end < next.size(); ++end) {
            const bool takes_one = end > 0 && matches[end - 1] != 0 && (step == "_" || step == text[end - 1]);
            const bool takes_any = matches[end] != 0 || (end > 0 && next[end - 1] != 0);
            next[end] = static_cast<char>(step == "%" ? takes_any : takes_one);
        }
        matches = next;
    }
    return matches.back() != 0;
}

} // namespace

TEST_CASE("short and long patterns match what a plain table says", "[core]") {
    unsigned matched = 0;
    for (unsigned seed = 0; seed < seed_count(600); ++seed) {
        Random random(seed);
        Strings text(random.one_of<std::size_t>({0, 1, 5, 63, 64, 65, 130}));
        Strings pattern;
        for (std::string& character : text) {
            character = random.one_of<std::string>({"a", "b", "é", "語", "\xff", std::string(1, '\0')});
            const std::size_t choice = random.below(40);
            pattern.push_back(choice < 3 ? "%" : character);
            pattern.back() = choice == 4 ? "_" : pattern.back();
        }
        if (random.one_in(2)) {
            pattern.insert(pattern.begin() + static_cast<std::ptrdiff_t>(random.below(pattern.size() + 1)),
                           random.one_of({"_", "%", "a"}));
        }
        const bool expected = is_like_by_table(text, pattern);
        matched += expected ? 1 : 0;
        INFO("seed " << seed);
        REQUIRE(is_like(hb::detail::join(text, ""), hb::detail::join(pattern, "")) == expected);
    }
    CHECK(matched > seed_count(300));
    CHECK(matched < seed_count(500));
}

TEST_CASE("patterns know case, escapes and sets beyond ASCII", "[core]") {
    CHECK(is_like("ÉMILE", "é_i%", true));
    CHECK(!is_like("ÉMILE", "é_i%"));
    CHECK(is_like("\u212a", "K", true)); // The kelvin sign folds to k.
    CHECK(is_like("5%_!", "_!%!_!!", false, '!'));
    CHECK(!is_like("50", "5!%", false, '!'));
    CHECK(globs("é語]-", "[à-ü][^a-ü][]][a-]"));
    CHECK(!globs("a", "[^a]"));
    CHECK(globs("[*", "[[][*]"));
}

TEST_CASE("a pattern that would make a backtracking matcher hang takes one pass", "[core]") {
    std::string pattern;
    for (int i = 0; i < 200; ++i) {
        pattern += "%a_";
    }
    CHECK(!is_like(std::string(100'000, 'a'), pattern + "b"));
    CHECK(is_like(std::string(100'000, 'a') + "b", pattern + "%b"));
}

TEST_CASE("malformed patterns are refused with the cause", "[core]") {
    fails_with<hb::UsageError>([] { return globs("", "a[bc"); }, {"a[bc", "[ without a ]"});
    fails_with<hb::UsageError>([] { return globs("", "[]"); }, {"[ without a ]"});
    fails_with<hb::UsageError>([] { return is_like("", "a!", false, '!'); }, {"ends with its escape character"});
    fails_with<hb::UsageError>([] { return is_like("", std::string(16'385, '%')); }, {"16384 bytes", "16385"});
}

} // namespace pattern_test
