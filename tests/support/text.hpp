// What the tests of Unicode and of full-text search share.
#pragma once

#include "random.hpp"
#include "test.hpp"

#include <hanabox/core/unicode/utf8.hpp>
#include <hanabox/text_search.hpp>

#include <cmath>
#include <sstream>

namespace texts {

using Scored = std::vector<std::pair<hb::Id, double>>;

struct Page {
    hb::Id id = 0;
    int book = 0;
    std::string title;
    std::optional<std::string> text;
};
HANABOX_ENTITY(Page, (id, hb::assignable), (book, hb::indexed), (title, hb::text_indexed), (text, hb::text_indexed));

/// Without text indexes.
struct BarePage : Page {};
HANABOX_ENTITY((BarePage, hb::stored_as("Page")), (id, hb::assignable), (book, hb::indexed), title, text);

/// A few words are in most texts, and most are in few. Many are prefixes of others.
inline std::string random_word(Random& random) {
    std::string word;
    for (std::size_t number = random.below(std::size_t{2} << random.below(11)); word.empty() || number > 0;
         number /= 5) {
        word += "abcde"[number % 5];
    }
    return word;
}

inline std::string random_text(Random& random, std::size_t most_words = 16) {
    std::string text;
    for (std::size_t words = random.below(most_words + 1); words > 0; --words) {
        text += random_word(random) + random.one_of({" ", " ", " ", ", ", "-", ". ", "\n", " ("});
    }
    return text;
}

template <class T = Page>
std::vector<T> random_pages(Random& random, std::size_t count) {
    std::vector<T> pages(count);
    for (T& page : pages) {
        page.book = static_cast<int>(random.below(100));
        page.title = random_text(random, 3);
        page.text = random.one_in(20) ? std::nullopt : std::optional(random_text(random, random.one_in(50) ? 400 : 16));
    }
    return pages;
}

inline bool is_close(double a, double b) {
    return std::abs(a - b) <= 1e-9 * std::abs(a);
}

/// The lines of a file of Debian's unicode-data, without comments. It may be packed with bzip2.
inline Strings unicode_lines(const std::string& name) {
    std::istringstream text(output_of({"bzcat", "--force", "/usr/share/unicode/" + name}));
    Strings lines;
    for (std::string line; std::getline(text, line);) {
        if (line.resize(std::min(line.find_first_of("#@"), line.size())); !line.empty()) {
            lines.push_back(line);
        }
    }
    return lines;
}

inline std::string utf8_of(std::u32string_view codes) {
    std::string text;
    for (const char32_t code : codes) {
        hb::detail::append_utf8(text, code);
    }
    return text;
}

/// The cases of NormalizationTest.txt: a source, and its forms C, D, KC and KD.
inline std::vector<std::array<std::u32string, 5>> normalization_cases() {
    std::vector<std::array<std::u32string, 5>> cases;
    for (const std::string& line : unicode_lines("NormalizationTest.txt.bz2")) {
        std::istringstream fields(line);
        for (std::u32string& form : cases.emplace_back()) {
            for (std::uint32_t code = 0; fields >> std::hex >> code;) {
                form += static_cast<char32_t>(code);
            }
            fields.clear();
            fields.ignore(1);
        }
    }
    REQUIRE(cases.size() == 19'074);
    return cases;
}

} // namespace texts
