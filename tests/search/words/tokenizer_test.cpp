#include "support/text.hpp"

#include <hanabox/search/words/tokenizer.hpp>

namespace tokenizer_test {

using namespace texts;

namespace {

/// The separator of a pair is shown as a bar.
Strings words_of(std::string_view text) {
    Strings words;
    hb::detail::Tokenizer tokenizer;
    for (tokenizer.start(text); tokenizer.next();) {
        std::ranges::replace(words.emplace_back(tokenizer.word()), hb::detail::pair_separator, '|');
    }
    return words;
}

} // namespace

TEST_CASE("words follow Unicode's rules, and need a letter or a number", "[search]") {
    CHECK(words_of("The quick (\"brown\") fox can’t jump 32.3 feet, right?") ==
          Strings{"the", "quick", "brown", "fox", "can't", "jump", "32.3", "feet", "right"});
    CHECK(words_of("e-mail a_b example.com 1,000 a,b end.") ==
          Strings{"e", "mail", "a_b", "example.com", "1,000", "a", "b", "end"});
    CHECK(words_of(" ... ___ 😀 © \t\r\n") == Strings{});
    CHECK(words_of("«\u202fmot\u202f» 10\u202fkm\u00a0!") == Strings{"mot", "10", "km"});
    CHECK(words_of("co\u00adoperate") == Strings{"cooperate"});
}

TEST_CASE("case and width are folded, and accents go unless they make another letter", "[search]") {
    CHECK(words_of("Café NAÏVE Việt İstanbul Łódź Søren") ==
          Strings{"cafe", "naive", "viet", "istanbul", "łodz", "søren"});
    CHECK(words_of("Straße STRASSE ﬁsh ＡＢＣ１") == Strings{"strasse", "strasse", "fish", "abc1"});
    CHECK(words_of("Άλφα ΟΔΟΣ οδός ᾳ") == Strings{"αλφα", "οδοσ", "οδοσ", "α"});
    CHECK(words_of("Ёлка МОЙ мои Україна за\u0301мок ўѓ") == Strings{"елка", "мой", "мои", "україна", "замок", "ўѓ"});
    CHECK(words_of("שָׁלוֹם كَتَبَ") == Strings{"שלום", "كتب"});
    CHECK(words_of("हिन्दी भाषा தமிழ்") == Strings{"हिन्दी", "भाषा", "தமிழ்"});
    CHECK(words_of("が か ｶﾞ") == Strings{"が|", "か|", "ガ|"});
}

TEST_CASE("scripts without spaces give a pair for each character", "[search]") {
    CHECK(words_of("東京都。タワー") == Strings{"東|京", "京|都", "都|", "タ|ワ", "ワ|ー", "ー|"});
    CHECK(words_of("iPhone을 사다2개") == Strings{"iphone", "을|", "사|다", "다|", "2", "개|"});
    CHECK(words_of("น้ำดี") == Strings{"น้|ำ", "ำ|ดี", "ดี|"});
}

TEST_CASE("bytes that are not UTF-8 part words, and only the start of a long word counts", "[search]") {
    CHECK(words_of(std::string("caf\xe9 au\xff\xc3lait\0x\xed\xa0\x80y\xe2\x82", 21)) ==
          Strings{"caf", "au", "lait", "x", "y"});
    const std::size_t megabyte = 1U << 20U;
    CHECK(words_of(std::string(megabyte, 'A') + " b") == Strings{std::string(240, 'a'), "b"});
    CHECK(words_of("x" + utf8_of(std::u32string(megabyte, U'Ж'))) == Strings{"x" + utf8_of(std::u32string(119, U'ж'))});
    std::u32string marks = U"a";
    while (marks.size() < megabyte) {
        marks += U"\u0301\u0323";
    }
    CHECK(words_of(utf8_of(marks)) == Strings{"a"});
}

TEST_CASE("texts that are canonically equivalent have the same words", "[search]") {
    Strings wrong;
    for (const auto& forms : normalization_cases()) {
        const Strings words = words_of(utf8_of(forms[0]));
        if (words != words_of(utf8_of(forms[1])) || words != words_of(utf8_of(forms[2]))) {
            wrong.push_back(utf8_of(forms[0]));
        }
    }
    CHECK(wrong == Strings{});
}

TEST_CASE("the shortcut for ASCII finds the words that the rules do", "[search]") {
    Random random(1);
    for (unsigned round = 0; round < seed_count(20'000); ++round) {
        std::string text;
        for (std::size_t size = random.below(9); size > 0; --size) {
            text +=
                random.one_of({"a", "Z", "7", " ", "_", ".", ",", ":", ";", "'", "\"", "-", "\n", "é", "\u0301", "א"});
        }
        Strings expected;
        for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end) {
            end = hb::detail::WordBreaker(text, true).after(begin);
            if (const std::string part = text.substr(begin, end - begin);
                part.find_first_of("aZ7\xc3\xd7") != std::string::npos) {
                hb::detail::WordFolder().append(expected.emplace_back(), part, 99);
            }
        }
        if (words_of(text) != expected) {
            FAIL(text);
        }
    }
    SUCCEED();
}

// If this fails, stored indexes no longer fit their texts. Change `tokenizer_version` too.
TEST_CASE("version 1 of the tokenizer gives the same words for every character", "[search]") {
    hb::detail::Hasher hasher;
    for (char32_t code = 1; code < 0x20000; ++code) {
        for (const std::string& word :
             words_of(utf8_of(std::u32string{code, ' ', 'a', code, 'b', ' ', '1', code, '2'}))) {
            hasher.add(word);
        }
    }
    CHECK(hb::detail::tokenizer_version == "1");
    CHECK(hasher.value() == 0x594a4f07250957ac);
}

} // namespace tokenizer_test
