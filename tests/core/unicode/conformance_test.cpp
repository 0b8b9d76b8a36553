// Against the test files of Unicode 15.0, or what 15.1 has kept of them.
#include "support/text.hpp"

#include <hanabox/core/unicode/normalization.hpp>
#include <hanabox/core/unicode/word_breaks.hpp>

namespace conformance_test {

using namespace texts;

namespace {

std::u32string form_d(const std::u32string& text) {
    std::u32string decomposed;
    for (const char32_t code : text) {
        hb::detail::append_decomposed(decomposed, code);
    }
    return decomposed;
}

std::u32string form_c(const std::u32string& text) {
    std::u32string composed = form_d(text);
    hb::detail::compose(composed);
    return composed;
}

} // namespace

TEST_CASE("words break where WordBreakTest.txt says", "[core]") {
    Strings lines = unicode_lines("auxiliary/WordBreakTest.txt");
    // Unicode 15.1 has given these two marks another class, and has added cases for them.
    std::erase_if(lines, [](const std::string& line) { return has(line, "06DD") || has(line, "070F"); });
    REQUIRE(lines.size() == 1823);
    for (const std::string& line : lines) {
        std::string text;
        std::vector<std::size_t> expected;
        std::istringstream parts(line);
        for (std::string part; parts >> part;) {
            if (part == "÷") {
                expected.push_back(text.size());
            } else if (part != "×") {
                hb::detail::append_utf8(text, static_cast<char32_t>(std::stoul(part, nullptr, 16)));
            }
        }
        std::vector<std::size_t> found{0};
        while (found.back() < text.size()) {
            found.push_back(hb::detail::WordBreaker(text, false).after(found.back()));
        }
        CAPTURE(line);
        REQUIRE(found == expected);
    }
}

TEST_CASE("forms C and D are those of NormalizationTest.txt, and leave all else alone", "[core]") {
    Strings wrong;
    std::vector<bool> is_listed(0x110000);
    for (const auto& forms : normalization_cases()) {
        is_listed[forms[0][0]] = is_listed[forms[0][0]] || forms[0].size() == 1;
        for (std::size_t i = 0; i < forms.size(); ++i) {
            if (form_c(forms[i]) != forms[i < 3 ? 1 : 3] || form_d(forms[i]) != forms[i < 3 ? 2 : 4]) {
                wrong.push_back(utf8_of(forms[i]));
            }
        }
    }
    for (std::u32string one(1, 0); one[0] < 0x30000; ++one[0]) {
        if (!is_listed[one[0]] && form_c(one) != one) {
            wrong.push_back(utf8_of(one));
        }
    }
    CHECK(wrong == Strings{});
}

} // namespace conformance_test
