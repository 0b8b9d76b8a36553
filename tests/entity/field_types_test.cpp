#include "support/test.hpp"

namespace field_types_test {

using namespace std::chrono_literals;
using namespace std::string_literals;

namespace {

enum class Colour : std::uint8_t { red = 0, green = 1, blue = 2, ultraviolet = 200 };

struct Money {
    std::int64_t cents = 0;
    bool operator==(const Money&) const = default;
};

} // namespace
} // namespace field_types_test

template <>
struct hanabox::Converter<field_types_test::Money> {
    using Money = field_types_test::Money;
    using stored = std::int64_t;
    static stored to_stored(const Money& money) { return money.cents; }
    static Money from_stored(stored cents) { return {cents}; }
};

namespace field_types_test {
namespace {

struct Place {
    double latitude = 0;
    std::optional<std::string> label;
    bool operator==(const Place&) const = default;
};
HANABOX_EMBEDDED(Place, latitude, label);

struct Address {
    std::string city = "Nowhere";
    std::vector<int> floors;
    std::optional<Place> place;
    std::vector<Place> doors;
    bool operator==(const Address&) const = default;
};
HANABOX_EMBEDDED(Address, city, floors, place, doors);

struct Scalars {
    hb::Id id = 0;
    bool flag = false;
    std::int8_t i8 = 0;
    std::int16_t i16 = 0;
    std::int32_t i32 = 0;
    std::int64_t i64 = 0;
    std::uint8_t u8 = 0;
    std::uint16_t u16 = 0;
    std::uint32_t u32 = 0;
    std::uint64_t u64 = 0;
    float single = 0;
    double real = 0;
    std::string text;
    hb::Date date;
    hb::DateNano instant;
    Colour colour = Colour::red;
    hb::Bytes bytes;
    std::array<std::uint8_t, 3> triple{};
    hb::Uuid uuid;
    hb::Any any;
    Money price;
    bool operator==(const Scalars&) const = default;
};
HANABOX_ENTITY(Scalars, id, flag, i8, i16, i32, i64, u8, u16, u32, u64, single, real, text, date, instant, colour,
               bytes, triple, uuid, any, price);

struct Compound {
    hb::Id id = 0;
    std::optional<int> number = 5;
    std::optional<std::string> text;
    std::optional<Money> price;
    std::vector<bool> flags;
    std::vector<std::optional<std::string>> words;
    std::optional<std::vector<std::vector<double>>> matrix;
    std::vector<hb::Any> mixed;
    std::vector<Money> prices;
    Address home;
    std::optional<Address> office;
    std::vector<std::optional<Address>> earlier;
    bool operator==(const Compound&) const = default;
};
HANABOX_ENTITY(Compound, id, number, text, price, flags, words, matrix, mixed, prices, home, office, earlier);

struct Span {
    int from = 0;
    int to = 0;
};
HANABOX_EMBEDDED((Span, hb::validate([](const Span& span) { return span.from <= span.to; })), from, to);

struct Checked {
    hb::Id id = 0;
    int age = 0;
    std::optional<std::string> email;
    std::vector<Span> spans;
};
HANABOX_ENTITY((Checked, hb::validate([](const Checked& it) { return it.age < 18 || it.email; })), id,
               (age, hb::validate([](int age) { return age >= 0; })),
               (email, hb::validate([](const std::string& email) { return has(email, "@"); })), spans);

namespace lax {
struct Tint {
    Colour colour = Colour::red;
};
HANABOX_EMBEDDED(Tint, colour);

struct Paint {
    hb::Id id = 0;
    Colour colour = Colour::green;
    int coats = 1;
    std::vector<Tint> tints;
};
HANABOX_ENTITY(Paint, id, (colour, hb::indexed), coats, tints);
} // namespace lax

struct Tint : lax::Tint {};
HANABOX_EMBEDDED(Tint, (colour, hb::one_of(Colour::red, Colour::blue)));

struct Paint {
    hb::Id id = 0;
    Colour colour = Colour::green;
    int coats = 1;
    std::vector<Tint> tints;
};
HANABOX_ENTITY(Paint, id, (colour, hb::indexed, hb::one_of(Colour::red, Colour::green, Colour::blue)), coats, tints);

/// Puts the objects, and reads them after the store and the originals' transaction are gone.
template <class T>
void check_round_trip(const Sandbox& sandbox, std::vector<T> objects) {
    sandbox.open<T>().template box<T>().put(objects);
    const std::vector<T> read = sandbox.verify<T>().template box<T>().all();
    REQUIRE(read.size() == objects.size());
    for (std::size_t i = 0; i < read.size(); ++i) {
        CAPTURE(i);
        CHECK((read[i] == objects[i]));
    }
}

} // namespace

TEST_CASE_METHOD(Sandbox, "every scalar type keeps its extreme values", "[entity]") {
    std::vector<Scalars> objects{{},
                                 {0,
                                  true,
                                  INT8_MIN,
                                  INT16_MIN,
                                  INT32_MIN,
                                  INT64_MIN,
                                  UINT8_MAX,
                                  UINT16_MAX,
                                  UINT32_MAX,
                                  UINT64_MAX,
                                  -HUGE_VALF,
                                  5e-324,
                                  "a\0b\xff"s,
                                  hb::Date::min(),
                                  hb::DateNano::max(),
                                  Colour::ultraviolet,
                                  {0, 255},
                                  {1, 2, 3},
                                  hb::Uuid::parse("123e4567-e89b-12d3-a456-426614174000"),
                                  "any",
                                  {-150}},
                                 {.text = std::string(3'000'000, 'x')}};
    for (const hb::Any& any : std::vector<hb::Any>{false, INT64_MIN, 0.25, "", hb::Bytes{}, hb::Date(-1ms)}) {
        objects.push_back({.any = any});
    }
    check_round_trip(*this, objects);
}

TEST_CASE_METHOD(Sandbox, "NaN and the sign of zero survive", "[entity]") {
    const auto box = open<Scalars>().box<Scalars>();
    const Scalars read = box.get(box.put(Scalars{.single = NAN, .real = -0.0})).value();
    CHECK(std::isnan(read.single));
    CHECK(std::signbit(read.real));
}

TEST_CASE_METHOD(Sandbox, "optionals, lists and embedded values nest, and null differs from empty", "[entity]") {
    const Address full{
        .city = "Oslo", .floors = {1, -2}, .place = Place{.latitude = 59.9}, .doors = {{.label = ""}, {}, {1, "back"}}};
    check_round_trip<Compound>(
        *this, {{},
                {.number = std::nullopt, .text = "", .matrix = std::vector<std::vector<double>>{}, .office = Address{}},
                {.number = 0,
                 .price = Money{99},
                 .flags = {true, false, true},
                 .words = {"a", std::nullopt, ""},
                 .matrix = {{{1.5, 2}, {}, {3}}},
                 .mixed = {nullptr, 1, "one"},
                 .prices = {{1}, {2}},
                 .home = full,
                 .office = full,
                 .earlier = {full, std::nullopt, Address{}, full}}});
}

TEST_CASE_METHOD(Sandbox, "queries take enums, converted types and dates as they are declared", "[entity]") {
    const auto box = open<Scalars>().box<Scalars>();
    box.put({Scalars{.date = hb::Date(1ms), .colour = Colour::blue, .price = {250}},
             Scalars{.date = hb::Date(2ms), .price = {100}}});
    CHECK(box.query(Scalars_::colour == Colour::blue).find_ids() == Ids{1});
    CHECK(box.query(Scalars_::colour.in({Colour::red, Colour::green})).find_ids() == Ids{2});
    CHECK(box.query(Scalars_::price < Money{200}).find_ids() == Ids{2});
    CHECK(box.query().property(Scalars_::price).max()->cents == 250);
    CHECK(box.query(Scalars_::date > hb::DateNano(1'500'000ns)).find_ids() == Ids{2});
    CHECK(box.query(Scalars_::date == hb::DateNano(1'500'000ns)).count() == 0);
    CHECK(box.query(Scalars_::instant < std::chrono::sys_days(std::chrono::year(9999) / 1 / 1)).count() == 2);
}

TEST_CASE_METHOD(Sandbox, "a time in floating point keeps the precision of its own type", "[entity]") {
    const auto box = open<Scalars>().box<Scalars>();
    const hb::DateNano start(1'700'000'000'123'456'789ns);
    box.put({Scalars{.date = hb::Date(100ms), .instant = start + 500ms}, Scalars{.date = hb::Date(700ms)}});
    const auto at = [](float seconds) { return hb::Date() + std::chrono::duration<float>(seconds); };
    CHECK(box.query(Scalars_::date == at(0.1F)).find_ids() == Ids{1});
    CHECK(box.query(Scalars_::date == at(0.7F)).find_ids() == Ids{2});
    CHECK(box.query(Scalars_::date < at(0.1005F)).find_ids() == Ids{1});
    if constexpr (std::numeric_limits<decltype(0.5s)::rep>::digits >= 64) {
        CHECK(box.query(Scalars_::instant == start + 0.5s).find_ids() == Ids{1});
        CHECK(box.query(Scalars_::instant >= start + 0.5s + 1ns).count() == 0);
    }
}

TEST_CASE_METHOD(Sandbox, "validators of fields, entities and embedded values run at each put", "[entity]") {
    const auto box = open<Checked>().box<Checked>();
    Checked good{.age = 9};
    box.put(good);
    fails_with<hb::ConstraintViolation>([&] { return box.put(Checked{.age = -1}); }, {"Checked.age", "-1"});
    fails_with<hb::ConstraintViolation>([&] { return box.put(Checked{.email = "nobody"}); },
                                        {"Checked.email", "\"nobody\""});
    fails_with<hb::ConstraintViolation>([&] { return box.put(Checked{.spans = {{1, 2}, {4, 3}}}); }, {"Checked.spans"});
    good.age = 30;
    fails_with<hb::ConstraintViolation>([&] { return box.update(good); }, {"Checked"});
    CHECK(box.query().property(Checked_::age).find() == std::vector{9});
}

TEST_CASE_METHOD(Sandbox, "a value that one_of does not list reads as the default, in queries too", "[entity]") {
    open<lax::Paint>().box<lax::Paint>().put({lax::Paint{.colour = Colour::ultraviolet},
                                              lax::Paint{.colour = Colour::blue},
                                              lax::Paint{.tints = {{Colour::blue}, {Colour::green}}}});
    const auto box = verify<Paint>().box<Paint>();
    CHECK(box.get(1)->colour == Colour::green);
    CHECK(box.get(3)->tints.at(0).colour == Colour::blue);
    CHECK(box.get(3)->tints.at(1).colour == Colour::red);
    CHECK(box.query(Paint_::colour == Colour::green).find_ids() == Ids{1, 3});
    CHECK(box.query(Paint_::colour == Colour::ultraviolet).count() == 0);
    CHECK(box.query(Paint_::colour > Colour::green).find_ids() == Ids{2});
    CHECK(box.query().order_by(Paint_::colour).find_ids() == Ids{1, 3, 2});
    box.live(1).set(Paint_::coats, 2);
    CHECK(verify<lax::Paint>().box<lax::Paint>().get(1)->colour == Colour::ultraviolet);
}

} // namespace field_types_test
