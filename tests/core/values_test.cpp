#include "support/random.hpp"
#include "support/test.hpp"

#include <hanabox/core/integer_sum.hpp>
#include <hanabox/core/real_sum.hpp>

#include <fstream>

namespace values_test {

using namespace hb::detail;

TEST_CASE("a UUID reads in either case and prints in lower case", "[core]") {
    const auto uuid = hb::Uuid::parse("123E4567-e89b-12d3-a456-426614174000");
    CHECK(uuid.bytes.front() == 0x12);
    CHECK(uuid.to_string() == "123e4567-e89b-12d3-a456-426614174000");
    CHECK(hb::Uuid{} < uuid);
    for (const char* text : {"", "123e4567e89b12d3a456426614174000", "123e4567-e89b-12d3-a456-42661417400g",
                             "1-23e4567e89b-12d3-a456-426614174000"}) {
        fails_with<hb::UsageError>([&] { return hb::Uuid::parse(text); }, {"is not a UUID"});
    }
}

TEST_CASE("an Any keeps the type that it was given", "[core]") {
    CHECK(hb::Any().is_null());
    CHECK(std::holds_alternative<bool>(hb::Any(true)));
    CHECK(std::get<std::int64_t>(hb::Any(7U)) == 7);
    CHECK(std::get<std::string>(hb::Any("text")) == "text");
    CHECK(hb::Any(1) != hb::Any(1.0));
    fails_with<hb::UsageError>([] { return hb::Any(UINT64_MAX); }, {"too large"});
}

TEST_CASE("text in a message is quoted and shortened", "[core]") {
    CHECK(in_quotes(std::string("a\"\x1b\0", 4)) == R"("a\"\x1b\x00")");
    CHECK(in_quotes(std::string(1000, 'x')).ends_with("... (1000 bytes)"));
}

TEST_CASE("the hash that stores and model files depend on keeps its values", "[core]") {
    static_assert(Hasher().value() == 0xe220a8397b1dcdaf, "SplitMix64's first output from seed 0");
    STATIC_REQUIRE(propose_uid(0, "Kind") == 3512860852827951202);
    STATIC_REQUIRE(Hasher().add("ab").add("c").value() != Hasher().add("a").add("bc").value());
}

TEST_CASE("a sum of doubles does not depend on their order", "[core]") {
    std::vector<double> terms{1e300, 1.0, -1e300, 1e-30, 2.5, -1e-30};
    std::ranges::sort(terms);
    do {
        RealSum sum;
        std::ranges::for_each(terms, [&sum](double term) { sum.add(term); });
        REQUIRE(sum.divided_by(1) == 3.5);
    } while (std::ranges::next_permutation(terms).found);
}

namespace {

std::vector<std::string> data_lines(const std::string& name) {
    std::ifstream file("/usr/share/unicode/" + name);
    REQUIRE(file);
    std::vector<std::string> lines;
    for (std::string line; std::getline(file, line);) {
        if (!line.empty() && !line.starts_with('#')) {
            lines.push_back(line.substr(0, line.find('#')));
        }
    }
    return lines;
}

char32_t code_at(const std::string& line, std::size_t offset) {
    return static_cast<char32_t>(std::stoul(line.substr(offset), nullptr, 16));
}

/// The simple foldings of Unicode 15.0, from the installed data, which may be of a later version.
std::map<char32_t, char32_t> simple_foldings() {
    std::map<char32_t, char32_t> simple;
    for (const std::string& line : data_lines("CaseFolding.txt")) {
        if (has(line, "; C; ") || has(line, "; S; ")) {
            simple[code_at(line, 0)] = code_at(line, line.find(';') + 4);
        }
    }
    for (const std::string& line : data_lines("DerivedAge.txt")) {
        if (std::stod(line.substr(line.find(';') + 1)) > 15.0) {
            const char32_t last = code_at(line, has(line, "..") ? line.find("..") + 2 : 0);
            simple.erase(simple.lower_bound(code_at(line, 0)), simple.upper_bound(last));
        }
    }
    for (const char32_t older_but_folded_since_15_1 : {U'\u1fd3', U'\u1fe3', U'\ufb05'}) {
        simple.erase(older_but_folded_since_15_1);
    }
    return simple;
}

} // namespace

TEST_CASE("case folding is the simple folding of Unicode 15.0, for every code point", "[core]") {
    std::map<char32_t, char32_t> simple = simple_foldings();
    REQUIRE(simple.size() > 1400);
    std::vector<std::uint32_t> wrong;
    std::string buffer;
    for (char32_t code = 0; code <= 0x10ffff; ++code) {
        std::string text;
        std::string expected;
        append_utf8(text, code);
        append_utf8(expected, simple.contains(code) ? simple[code] : code);
        if (fold_case(text, buffer) != expected) {
            wrong.push_back(code);
        }
    }
    CHECK(wrong == std::vector<std::uint32_t>{});
}

TEST_CASE("case folding leaves bytes that are not UTF-8 as they are", "[core]") {
    std::string buffer;
    CHECK(fold_case("A\xff\xc3 \xc3\x84\xe2\x82", buffer) == "a\xff\xc3 \xc3\xa4\xe2\x82");
}

} // namespace values_test
