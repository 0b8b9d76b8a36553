// Arithmetic that must give the same on every target, with or without 128-bit integers and a wide `long double`.
#include "support/exact_number.hpp"
#include "support/random.hpp"
#include "support/test.hpp"

#include <hanabox/codec/key.hpp>
#include <hanabox/core/integer_sum.hpp>
#include <hanabox/core/parse_number.hpp>
#include <hanabox/core/real_sum.hpp>
#include <hanabox/core/two_word_integer.hpp>

#include <sstream>

namespace numbers_test {

using namespace hb::detail;

namespace {

/// Of any length, and often near a power of two.
std::uint64_t random_word(Random& random) {
    const std::uint64_t bits = random.one_in(2) ? random.bits() : (1ULL << 63U);
    return ((bits >> random.below(64)) + random.below(5) - 2) * (random.one_in(2) ? 1 : UINT64_MAX);
}

template <class Wide>
Wide random_wide(Random& random) {
    const std::uint64_t high = random.one_in(3) ? 0 : random_word(random);
    return std::bit_cast<Wide>(std::array{random_word(random), high});
}

double mean_of(std::initializer_list<double> terms, std::uint64_t count) {
    SmallRealSum small;
    RealSum full;
    for (const double term : terms) {
        small.add(term);
        full.add(term);
    }
    CHECK(small.divided_by(count) == full.divided_by(count));
    return full.divided_by(count);
}

} // namespace

TEMPLATE_TEST_CASE("an integer of two words obeys the laws of arithmetic", "[core]", TwoWordInteger<true>,
                   TwoWordInteger<false>) {
    Random random(1);
    for (unsigned round = 0; round < seed_count(3000); ++round) {
        const auto a = random_wide<TestType>(random);
        const auto b = random_wide<TestType>(random);
        const std::size_t bits = random.below(127);
        bool holds = (a + b) - b == a && a * (b + 1) == (a * b) + a && a << bits == a * (TestType{1} << bits);
        holds = holds && (b == 0 || ((a / b * b) + (a % b) == a && (a < 0 || b < 0 || (a % b >= 0 && a % b < b))));
#ifdef HANABOX_DETAIL_HAS_INT128
        using Builtin = std::conditional_t<(TestType{-1} < 0), BuiltinInt128, BuiltinUint128>;
        const auto same = [](TestType own, Builtin builtin) { return std::bit_cast<Builtin>(own) == builtin; };
        const auto x = std::bit_cast<Builtin>(a);
        const auto y = std::bit_cast<Builtin>(b);
        const auto product = static_cast<BuiltinUint128>(x) * static_cast<BuiltinUint128>(y);
        holds = holds && (a <=> b) == (x <=> y) && same(a >> bits, x >> bits) && same(a & b, x & y) &&
                same(a | b, x | y) && same(a * b, static_cast<Builtin>(product)) &&
                (y == 0 || y + 1 == 0 || (same(a / b, x / y) && same(a % b, x % y)));
#endif
        CAPTURE(round);
        REQUIRE(holds);
    }
}

TEST_CASE("integers and reals compare by value, and their keys sort so", "[core]") {
    Random random(2);
    const auto random_number = [&random](std::uint64_t around) {
        const std::uint64_t bits = around + random.below(3) - 1;
        const auto whole = static_cast<std::int64_t>(bits);
        switch (random.below(4)) {
        case 0: return std::pair(Value::of_signed(whole), exact_number(whole));
        case 1: return std::pair(Value::of_unsigned(bits), exact_number(bits));
        case 2: return std::pair(Value::of_real(static_cast<double>(whole)), ExactNumber(whole, 0));
        default: return std::pair(Value::of_real(static_cast<double>(bits)), ExactNumber(bits, 0));
        }
    };
    const auto key_of = [](const Value& value) {
        std::string key;
        append_key(key, Kind::any, value);
        return key;
    };
    for (unsigned round = 0; round < seed_count(5000); ++round) {
        const std::uint64_t around = random_word(random);
        const auto [a, exact_a] = random_number(around);
        const auto [b, exact_b] = random_number(around);
        CAPTURE(to_string(a), to_string(b));
        REQUIRE((compare(a, b) == (exact_a <=> exact_b) && (key_of(a) <=> key_of(b)) == (exact_a <=> exact_b)));
    }
    // As release 1.0 has stored them.
    CHECK(to_hex(key_of(Value::of_signed((1LL << 53U) + 1))) == "30c3400000000000000001");
    CHECK(to_hex(key_of(Value::of_signed(-(1LL << 53U) - 1))) == "303cbffffffffffffe0001");
}

TEST_CASE("a sum and a mean are the doubles nearest to the exact ones", "[core]") {
    constexpr double most = std::numeric_limits<double>::max();
    constexpr double least = std::numeric_limits<double>::denorm_min();
    CHECK(mean_of({}, 1) == 0);
    CHECK(mean_of({most, most, most}, 3) == most);
    CHECK(std::isinf(mean_of({-most, -most}, 1)));
    CHECK(mean_of({0x1p53, 1}, 1) == 0x1p53);
    CHECK(mean_of({0x1p53, 3}, 1) == 0x1p53 + 4);
    CHECK(mean_of({0x1p53, 1, least}, 1) == 0x1p53 + 2);
    CHECK(mean_of({-0x1p53, -1, -0x1p-20}, 2) == -0x1p52 - 1);
    CHECK(mean_of({least}, 2) == 0);
    CHECK(mean_of({least, least, least}, 2) == 2 * least);
    CHECK(mean_of({least, least}, 3) == least);
    CHECK(mean_of({0x1p64, -1}, UINT64_MAX) == 1);

    Random random(3);
    for (unsigned round = 0; round < seed_count(2000); ++round) {
        const auto term = std::bit_cast<double>(random.bits() & ~(1ULL << (52 + random.below(11))));
        const std::uint64_t count = 1 + (random.bits() >> (12 + random.below(52)));
        const std::uint64_t whole = random_word(random);
        IntegerSum twice;
        twice.add(whole, round % 2 == 0 && whole >> 63U != 0);
        twice.add(whole, round % 2 == 0 && whole >> 63U != 0);
        CAPTURE(term, count, whole);
        REQUIRE(mean_of({term}, count) == term / static_cast<double>(count));
        REQUIRE(SmallRealSum(twice.parts()).divided_by(2) ==
                (round % 2 == 0 ? static_cast<double>(static_cast<std::int64_t>(whole)) : static_cast<double>(whole)));
    }
}

TEMPLATE_TEST_CASE("reals are read alike with and without from_chars", "[core]", float, double) {
    for (const auto parse : {parse_real_with_strtod<TestType>, parse_number<TestType>}) {
        for (const char* text : {"", "-", "+1", " 1", "1 ", ".", "1e", "1e+", "e1", "0x10", "1,5", "--1", "1e400",
                                 "1e-400", "1e99999999999999999999", "1.2.3"}) {
            CAPTURE(text);
            CHECK(!parse(text));
        }
        CHECK(parse("-.5") == -0.5F);
        CHECK(parse("5.") == 5.0F);
        CHECK(parse("0012.50E+1") == 125.0F);
        CHECK(parse("0e99999999999999999999") == 0.0F);
        CHECK(std::signbit(parse("-0.0").value()));
        CHECK(parse("-Infinity") == -std::numeric_limits<TestType>::infinity());
        CHECK(std::isnan(parse("NaN").value()));
        using Bits = std::conditional_t<sizeof(TestType) == 4, std::uint32_t, std::uint64_t>;
        Random random(4);
        for (unsigned round = 0; round < seed_count(1000); ++round) {
            const auto real = std::bit_cast<TestType>(static_cast<Bits>(random_word(random)));
            std::array<char, 32> text{};
            const std::string_view digits(text.data(), std::to_chars(text.data(), &text.back(), real).ptr);
            CAPTURE(digits);
            REQUIRE((std::isnan(real) || parse(digits) == real));
        }
    }
}

} // namespace numbers_test
