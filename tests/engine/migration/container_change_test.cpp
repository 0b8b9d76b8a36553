// Changes to the type of a container, a variant, a time or a number, and programs that had converters for those.
#include "support/models.hpp"
#include "support/samples.hpp"

#include <deque>
#include <list>

namespace container_change_test {

using namespace std::chrono;
using samples::Circle;

struct Dot {
    int radius = 1;
    friend auto operator<=>(const Dot&, const Dot&) = default;
};
HANABOX_EMBEDDED((Dot, hb::stored_as("Circle")), radius);

struct Ring {
    int radius = 1;
    std::optional<std::string> label;
};
HANABOX_EMBEDDED((Ring, hb::renamed_from("Circle")), radius, label);

struct Narrow {
    hb::Id id = 0;
    std::set<std::int16_t> set;
    std::map<std::string, int> map;
    std::array<float, 2> array{};
    minutes span = minutes(5);
    std::vector<sys_days> days;
    std::optional<sys_seconds> time;
    std::variant<int, Circle> shape;
    std::vector<std::variant<int, std::string>> values;
    std::int64_t price = 7;
    hb::Any any;
};
ITEM(Narrow, (set, hb::indexed), map, array, (span, hb::indexed), days, (time, hb::indexed), shape, values,
     (price, hb::indexed), (any, hb::indexed));

struct Wide {
    hb::Id id = 0;
    std::vector<int> set;
    std::unordered_map<std::string, std::int64_t> map;
    std::deque<double> array;
    milliseconds span{};
    std::list<hb::Date> days;
    std::optional<hb::Date> time;
    std::variant<std::string, Ring, double, int> shape = "first";
    std::vector<std::variant<std::monostate, std::string, int>> values;
    hb::Decimal price;
    hb::Flex any;
};
ITEM(Wide, (set, hb::indexed), map, array, (span, hb::indexed), days, (time, hb::indexed), shape, values,
     (price, hb::indexed), (any, hb::indexed));

TEST_CASE_METHOD(Sandbox, "seeded values keep through every lossless change, in their indexes too", "[migration]") {
    samples::Maker make(1);
    std::vector<Narrow> before(100);
    for (Narrow& it : before) {
        it = {.set = make.some<std::set<std::int16_t>>([&] { return static_cast<std::int16_t>(make.number()); }),
              .map = make.sample().scores,
              .array = {0.5F, static_cast<float>(make.number())},
              .span = minutes(make.number()),
              .days = {make.sample().since},
              .time = make.sample().due,
              .shape = make.random.one_of<std::variant<int, Circle>>({make.number(), make.circle()}),
              .values = {make.number(), make.word()},
              .price = make.random.one_of<std::int64_t>({INT64_MIN, INT64_MAX, 0, 100}),
              .any = make.number()};
    }
    open<Narrow>().box<Narrow>().put(before);
    const auto box = open<Wide>().box<Wide>();
    for (const Narrow& old : before) {
        const Wide now = *box.get(old.id);
        CHECK(std::ranges::equal(now.set, old.set));
        CHECK(std::map<std::string, int>(now.map.begin(), now.map.end()) == old.map);
        CHECK(std::ranges::equal(now.array, old.array));
        CHECK(std::ranges::equal(now.days, old.days));
        const auto* circle = std::get_if<Circle>(&old.shape);
        CHECK((circle != nullptr ? std::get<Ring>(now.shape).label == circle->label
                                 : std::get<int>(now.shape) == std::get<int>(old.shape)));
        CHECK(std::get<int>(now.values.at(0)) == std::get<int>(old.values[0]));
        CHECK(std::get<std::string>(now.values.at(1)) == std::get<std::string>(old.values[1]));
        for (const auto& condition :
             {Wide_::span == old.span, Wide_::time == old.time, Wide_::price == old.price, Wide_::any == old.any}) {
            CHECK(std::ranges::count(box.query(condition).find_ids(), old.id) == 1);
        }
    }
    fails_with<hb::SchemaConflict>([&] { return open<Narrow>(); },
                                   {"Item.set", "Item.span", "Item.shape loses", "Item.price", "Item.any"});
}

struct One {
    hb::Id id = 0;
    std::variant<int, std::string> shape;
    std::set<Circle> rings;
    std::map<Circle, int> ranks;
    std::pair<int, int> pair;
    std::array<int, 2> array{};
    std::vector<int> list;
    seconds span{};
    std::variant<int, bool> twins;
};
ITEM(One, shape, rings, ranks, pair, array, list, span, twins);

struct Other {
    hb::Id id = 0;
    std::variant<int, double> shape;
    std::set<Dot> rings;
    std::map<Dot, int> ranks;
    std::tuple<int, int, int> pair;
    std::array<int, 3> array{};
    std::set<int> list;
    std::int64_t span = 0;
    std::variant<int, int, bool> twins;
};
ITEM(Other, shape, rings, ranks, pair, array, list, span, twins);

TEST_CASE_METHOD(Sandbox, "changes that could lose or mistake a value wait for a migration", "[migration]") {
    open<One>().box<One>().put(One{.shape = "2.5",
                                   .rings = {{1, "a"}, {1, "b"}},
                                   .ranks = {{{1, "a"}, 1}, {{1, "b"}, 2}},
                                   .pair = {1, 2},
                                   .array = {3, 4},
                                   .list = {5, 5},
                                   .span = seconds(6),
                                   .twins = 7});
    fails_with<hb::SchemaConflict>([&] { return open<Other>(); },
                                   {"Item.shape loses shape.string", "Item.rings loses", "Item.ranks loses",
                                    "tuple<2> to tuple<3>", "array<int32,2> to array<int32,3>",
                                    "list<int32> to set<int32>", "Item.span", "twins.int32#2"});

    const auto convert = [](const hb::OldObject& old, Other& it) {
        it.shape = std::stod(std::get<1>(old.get<decltype(One::shape)>("shape")));
        it.rings = {{static_cast<int>(old.get<decltype(One::rings)>("rings").size())}};
        it.ranks = {{{1}, old.get<decltype(One::ranks)>("ranks").rbegin()->second}};
        it.pair = std::tuple_cat(old.get<std::pair<int, int>>("pair"), std::tuple(0));
        it.array = {old.get<std::vector<int>>("array").at(1)};
        it.list = {old.get<std::vector<int>>("list").at(0)};
        it.span = old.get<milliseconds>("span").count();
        it.twins.emplace<1>(std::get<0>(old.get<decltype(One::twins)>("twins")));
    };
    CHECK(hb::to_json(*open<Other>({.migrations = {hb::migration<Other>("convert", convert)}}).box<Other>().get(1)) ==
          R"({"id":1,"shape":{"double":2.5},"rings":[{"radius":2}],"ranks":[[{"radius":1},2]],"pair":[1,2,0],)"
          R"("array":[4,0,0],"list":[5],"span":6000,"twins":{"int32#2":7}})");
}

enum class Colour { red, green }; // NOLINT(performance-enum-size): it is to be stored as an int is.
enum class Size { small, large }; // NOLINT(performance-enum-size)

struct Forward {
    hb::Id id = 0;
    std::set<std::variant<int, Colour, Size, std::string, fs::path>> values;
};
ITEM(Forward, values);

struct Backward {
    hb::Id id = 0;
    std::set<std::variant<fs::path, std::string, Size, Colour, int>> values;
};
ITEM(Backward, values);

TEST_CASE_METHOD(Sandbox, "alternatives that are stored alike keep their types in another order", "[migration]") {
    open<Forward>().box<Forward>().put(Forward{.values = {0, Colour::green, Size::small, fs::path("a")}});
    const auto box = open<Backward>().box<Backward>();
    const decltype(Backward::values) expected{0, Colour::green, Size::small, fs::path("a")};
    CHECK(box.get(1)->values == expected);
    CHECK(box.query(Backward_::values == expected).count() == 1);
    CHECK(has(hb::to_json(*box.get(1)), R"({"Colour":1})"));
}

struct Coarse {
    hb::Id id = 0;
    seconds span{};
    std::variant<int> shape;
};
ITEM(Coarse, span, shape);

struct Fine {
    hb::Id id = 0;
    nanoseconds span{};
    std::variant<int> shape;
};
ITEM(Fine, span, shape);

struct Varied {
    hb::Id id = 0;
    seconds span{};
    std::variant<int, bool> shape;
};
ITEM(Varied, span, shape);

TEST_CASE_METHOD(Sandbox, "finer ticks are refused while a value is too large for them", "[migration]") {
    open<Coarse>().box<Coarse>().put({Coarse{.span = seconds(-9'223'372'036)}, Coarse{.span = seconds(9'223'372'037)}});
    fails_with<hb::SchemaConflict>([&] { return open<Fine>(); }, {"Item.span", "object 2", "9223372037"});
    verify<Coarse>().box<Coarse>().remove(2);
    CHECK(open<Fine>().box<Fine>().get(1)->span == seconds(-9'223'372'036));
}

TEST_CASE_METHOD(Sandbox, "an older program is kept from a variant that has gained an alternative", "[migration]") {
    open<Coarse>();
    const std::string older = read_file(model_file);
    open<Varied>().box<Varied>().put(Varied{.shape = true});
    fails_with<hb::SchemaConflict>([&] { return verify<Coarse>({.model_json = older, .allow_newer_store = true}); },
                                   {"Item.shape", "newer program"});
}

struct Bare {
    hb::Id id = 0;
    int mark = 0;
};
ITEM(Bare, mark);

struct Grown {
    hb::Id id = 0;
    int mark = 0;
    std::map<std::string, std::array<Circle, 2>> map{{"a", {}}};
    samples::Shape shape = Circle{3, "new"};
    std::array<float, 3> position{};
    hb::Decimal price = hb::Decimal("0.10");
    year_month_day day = year(1999) / 12 / 31;
    hb::Flex extra = hb::Flex::List{1, "two"};
};
ITEM(Grown, mark, map, shape, position, price, day, extra);

TEST_CASE_METHOD(Sandbox, "added fields read as their defaults, and branches that add them merge", "[migration]") {
    open<Bare>().box<Bare>().put(Bare{});
    const std::string base = read_file(model_file);
    Sandbox ours;
    Sandbox theirs;
    write_file(ours.model_file, base);
    write_file(theirs.model_file, base);
    ours.open<Grown>();
    theirs.open<Bare, samples::Sample>();
    write_file(model_file, merged(base, read_file(theirs.model_file), read_file(ours.model_file)));
    CHECK(hb::to_json(*verify<Grown, samples::Sample>().box<Grown>().get(1)) == hb::to_json(Grown{.id = 1}));
}

using Weeks = duration<std::int16_t, weeks::period>;

struct Converting {
    hb::Id id = 0;
    std::map<char, char> map;
    Weeks span{};
    std::vector<std::array<char, 2>> codes;
    std::variant<char, bool> flag;
};

struct Converted {
    hb::Id id = 0;
    std::string map;
    std::string span;
    std::vector<std::string> codes;
    std::string flag;
};
ITEM(Converted, map, span, codes, flag);

/// Stores the name of a type's one value.
template <class V>
struct AsWord {
    using stored = std::string;
    static stored to_stored(const V& value) { return value == V{} ? "default" : "other"; }
    static V from_stored(const stored& /*word*/) { return V{}; }
};

} // namespace container_change_test

template <>
struct hanabox::Converter<std::map<char, char>> : container_change_test::AsWord<std::map<char, char>> {};
template <>
struct hanabox::Converter<container_change_test::Weeks> : container_change_test::AsWord<container_change_test::Weeks> {
};
template <std::size_t size>
struct hanabox::Converter<std::array<char, size>> : container_change_test::AsWord<std::array<char, size>> {};
template <>
struct hanabox::Converter<std::variant<char, bool>> : container_change_test::AsWord<std::variant<char, bool>> {};

namespace container_change_test {

ITEM(Converting, (map, hb::indexed), span, codes, flag);

TEST_CASE_METHOD(Sandbox, "a program's own converter comes before the library's way", "[migration]") {
    const auto box = open<Converting>().box<Converting>();
    box.put(Converting{.map = {{'a', 'b'}}, .codes = {{}}, .flag = true});
    CHECK(box.query(Converting_::span == Weeks(0) && Converting_::map != std::map<char, char>{}).count() == 1);
    CHECK(hb::to_json(*open<Converted>().box<Converted>().get(1)) ==
          R"({"id":1,"map":"other","span":"default","codes":["default"],"flag":"other"})");
}

} // namespace container_change_test
