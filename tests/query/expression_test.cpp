// What expressions mean where SQLite has no twin. tests/engine/expression compares the rest with it.
#include "support/random.hpp"
#include "support/test.hpp"

#include <set>

namespace expression_test {

using namespace std::chrono_literals;
using std::nullopt;
using std::optional;
using std::chrono::sys_days;

namespace {

struct Size {
    int width = 0;
    int height = 0;

    friend bool operator==(const Size&, const Size&) = default;
};
HANABOX_EMBEDDED(Size, width, height);

enum class Mood : std::uint8_t { calm, loud };

struct Song;

struct Band {
    hb::EntityId<Band> id;
    std::string name;
    Size stage;
    std::map<std::string, int> awards;
    hb::Flex extra;
    hb::ToOne<Band> parent;
    hb::Backlink<Song> songs;
};
HANABOX_ENTITY(Band, id, name, stage, awards, extra, parent, songs);

struct Song {
    hb::Id id = 0;
    std::string title;
    std::int64_t plays = 0;
    std::uint64_t bytes = 0;
    optional<double> rating;
    hb::Decimal price;
    hb::Date released;
    hb::DateNano seen;
    std::chrono::seconds length{};
    optional<std::chrono::year_month_day> day;
    Mood mood = Mood::calm;
    hb::Any label;
    std::vector<std::string> words;
    Size cover;
    std::vector<Size> posters;
    hb::ToOne<Band> band;
};
HANABOX_ENTITY(Song, id, title, (plays, hb::indexed), bytes, rating, price, released, seen, length, day,
               (mood, hb::one_of(Mood::calm, Mood::loud)), label, words, cover, posters, band);

namespace early {

struct Band {
    hb::Id id = 0;
    std::string name;
};
HANABOX_ENTITY(Band, id, name);

struct Song {
    hb::Id id = 0;
    std::string title;
    hb::ToOne<Band> band;
};
HANABOX_ENTITY(Song, id, title, band);

} // namespace early

struct Songs : Sandbox {
    hb::Store store = open<Band, Song>({.durability = hb::Durability::none});
    hb::Box<Song> songs = store.box<Song>();
    hb::Box<Band> bands = store.box<Band>();

    /// For each song.
    template <class Expression>
    [[nodiscard]] auto all(const Expression& value) const {
        return songs.query().property(value).find();
    }

    [[nodiscard]] Ids ids(const hb::Condition<Song>& condition) const { return songs.query(condition).find_ids(); }
};

template <class V>
using Some = std::vector<optional<V>>;

} // namespace

TEST_CASE_METHOD(Songs, "a path reaches any kind of field, and is null where a link is empty", "[query]") {
    const Band label{
        .name = "Label", .stage = {3, 4}, .awards = {{"gold", 2}}, .extra = hb::Flex::Map{{"city", "Oslo"}}};
    songs.put({Song{.band = Band{.name = "Trio", .parent = label}}, Song{.band = Band{.name = "Solo"}}, Song{}});
    const auto parent = Song_::band[Band_::parent];
    CHECK(all(parent[Band_::name]) == Some<std::string>{"Label", nullopt, nullopt});
    CHECK(all(Song_::band[Band_::parent[Band_::name]]) == all(parent[Band_::name]));
    CHECK(all(parent) == Ids{bands.query(Band_::name == "Label").find_ids().at(0), 0, 0});
    CHECK(all(parent[Band_::stage].width) == Some<int>{3, nullopt, nullopt});
    CHECK(all(parent[Band_::stage.height]) == Some<int>{4, nullopt, nullopt});
    CHECK(all(parent[Band_::awards].at("gold")) == Some<int>{2, nullopt, nullopt});
    CHECK(all(Song_::band[Band_::awards.size()]) == Some<std::uint64_t>{0, 0, nullopt});
    CHECK(all(Song_::band[Band_::songs].count()) == Some<std::uint64_t>{1, 1, nullopt});
    CHECK(songs.query().select(parent[Band_::stage]).find() ==
          std::vector<std::tuple<optional<Size>>>{{Size{3, 4}}, {}, {}});

    CHECK(ids(parent[Band_::extra].at("city") == "Oslo") == Ids{1});
    CHECK(ids(parent[Band_::stage] == Size{3, 4}) == Ids{1});
    CHECK(ids(parent[Band_::name] != "Label") == Ids{2, 3});
    CHECK(ids(parent[Band_::name] == nullopt) == Ids{2, 3});
    CHECK(ids(parent[Band_::id].is_null()) == Ids{2, 3});
    CHECK(ids(Song_::band[Band_::songs.count()].is_null()) == Ids{3});
    CHECK(ids(Song_::band[Band_::songs].contains(2)) == Ids{2});
    CHECK(ids(Song_::band == Song_::band[Band_::id]) == Ids{1, 2, 3});

    CHECK(songs.live(1).get(parent[Band_::name]) == "Label");
    CHECK(songs.query()
              .filter([&](const hb::View<Song>& it) { return it[Song_::band[Band_::name]] == "Solo"; })
              .find_ids() == Ids{2});
}

TEST_CASE_METHOD(Songs, "integers overflow with an error, and compare with reals by value", "[query]") {
    constexpr std::int64_t odd = (1LL << 53) + 1;
    songs.put({Song{.plays = INT64_MIN}, Song{.plays = -3}, Song{.plays = odd, .rating = odd - 1},
               Song{.plays = INT64_MAX, .bytes = UINT64_MAX}});
    for (const auto& value : {Song_::plays + 1, Song_::plays - 1, Song_::plays * 2, -Song_::plays,
                              Song_::bytes * Song_::bytes, Song_::bytes + 0}) {
        fails_with<hb::UsageError>([&] { return all(value); }, {"overflows", "int64"});
    }
    fails_with<hb::UsageError>([&] { return all(Song_::plays / -1); }, {"overflows"});
    fails_with<hb::UsageError>([&] { return all(Song_::plays * 1e300); }, {"overflows", "double"});
    fails_with<hb::UsageError>([&] { return songs.query(Song_::plays > 0).select(hb::sum(Song_::plays)).find(); },
                               {"does not fit"});
    CHECK(ids(Song_::plays.between(-9, 9) && Song_::plays * Song_::plays == 9) == Ids{2});
    CHECK(all(Song_::bytes / 2) == Some<std::int64_t>{0, 0, 0, INT64_MAX});
    CHECK(all(Song_::plays / 0) == Some<std::int64_t>(4));
    CHECK(all(Song_::plays / 0.0) == Some<double>(4));
    CHECK(all(Song_::plays % 2) == Some<std::int64_t>{0, -1, 1, 1});

    CHECK(ids(Song_::plays > Song_::rating) == Ids{3});
    CHECK(ids(Song_::plays < Song_::bytes) == Ids{1, 2, 4});
    CHECK(ids(Song_::plays == 0x1p53).empty());
    CHECK(ids(Song_::plays < -2.5) == Ids{1, 2});
    CHECK(ids(Song_::plays > -3.5) == Ids{2, 3, 4});
    CHECK(ids(Song_::plays >= -0x1p63) == Ids{1, 2, 3, 4});
    CHECK(ids(Song_::plays > -1e30 && Song_::plays < 1e30 && Song_::bytes < 0x1p64) == Ids{1, 2, 3, 4});
    CHECK(ids(Song_::plays < -1e30 || Song_::plays >= 0x1p63 || Song_::plays < std::nan("") ||
              Song_::plays > std::nan(""))
              .empty());
    CHECK(ids(Song_::plays.in({-3.0, 0.5})) == Ids{2});
}

TEST_CASE_METHOD(Songs, "decimals stay exact in expressions", "[query]") {
    using hb::Decimal;
    songs.put(
        {Song{.plays = 3, .price = Decimal("0.10")}, Song{.plays = -2, .price = Decimal("9999999999999999999.99")}});
    const auto earned = Song_::price * Song_::plays;
    CHECK(all(earned).at(0).to_string() == "0.30");
    CHECK(songs.query().property(earned + Decimal("0.01")).sum() == Decimal("-19999999999999999999.66"));
    CHECK(all(Song_::price / 4).at(0) == 0.025);
    CHECK(ids(Song_::price < Song_::plays) == Ids{1});
    fails_with<hb::UsageError>([&] { return all(Song_::price * Song_::price); }, {"does not fit an hb::Decimal"});
}

TEST_CASE_METHOD(Songs, "dates and durations go together whatever their ticks", "[query]") {
    const hb::Date last_moment = hb::Date(sys_days(1969y / 12 / 31)) + 24h - 1ms;
    songs.put({Song{.released = last_moment, .seen = last_moment + 1ns, .length = 90s, .day = 2024y / 2 / 29},
               Song{.released = sys_days(2000y / 3 / 1), .length = 30s}});
    using Day = std::tuple<int, int, int, optional<int>>;
    CHECK(songs.query()
              .select(hb::year(Song_::released), hb::month(Song_::released), hb::day(Song_::released),
                      hb::day(Song_::day))
              .find() == std::vector<Day>{{1969, 12, 31, 29}, {2000, 3, 1, nullopt}});
    CHECK(all(hb::year(Song_::released + Song_::length)) == std::vector{1970, 2000});
    CHECK(all(Song_::seen - Song_::released).at(0) == 1ns);
    CHECK(all(Song_::length * 2 + 500ms) == std::vector{180'500ms, 60'500ms});
    CHECK(all(Song_::length / 1min) == Some<std::chrono::seconds::rep>{1, 0});
    CHECK(ids(Song_::released < Song_::seen) == Ids{1});
    CHECK(ids(Song_::released - std::chrono::days(1) == sys_days(2000y / 2 / 29)) == Ids{2});
    CHECK(songs.query().select(hb::sum(Song_::length), hb::average(Song_::length)).find_first() ==
          std::tuple(120s, optional(60.0s)));
    songs.put(Song{.released = hb::Date::max()});
    fails_with<hb::UsageError>([&] { return all(hb::year(Song_::released)); }, {"outside the years"});
}

TEST_CASE_METHOD(Songs, "one field is compared with another, also inside an embedded value", "[query]") {
    songs.put({Song{.title = "Été",
                    .plays = 2,
                    .label = 2.0,
                    .words = {"x", "Été"},
                    .cover = {2, 1},
                    .posters = {{1, 1}, {1, 2}}},
               Song{.title = "a\xff", .label = "a", .cover = {1, 2}, .posters = {{3, 2}}, .band = Band{.name = "A"}}});
    CHECK(all(hb::length(Song_::title)) == std::vector<std::uint64_t>{3, 2});
    CHECK(ids(Song_::words.size() == Song_::posters.size()) == Ids{1});
    CHECK(ids(Song_::words.contains(Song_::title)) == Ids{1});
    CHECK(ids(Song_::title.starts_with(Song_::band[Band_::name], hb::ignore_case)) == Ids{2});
    CHECK(ids(Song_::label == Song_::plays) == Ids{1});
    CHECK(ids(Song_::plays.between(Song_::cover.height, 5)) == Ids{1});
    CHECK(ids(Song_::cover.matches(Size_::width > Size_::height)) == Ids{1});
    CHECK(ids(Song_::posters.matches(Size_::width * Size_::height == 6)) == Ids{2});
    CHECK(ids(Song_::words.at(1).value_or(Song_::title) == Song_::title) == Ids{1, 2});
}

TEST_CASE_METHOD(Songs, "parameters reach every part of a query, and a select changes only in a copy", "[query]") {
    songs.put({Song{.title = "one", .plays = 1}, Song{.title = "two", .plays = 2}, Song{.title = "three", .plays = 2}});
    const hb::Param<int> factor{1};
    const hb::Param<std::string> pattern{"%"};
    auto query = songs.query(Song_::title.like(pattern)).order_by(Song_::plays * factor);
    CHECK(query.find_ids() == Ids{1, 2, 3});
    CHECK(query.set(factor, -1).find_ids() == Ids{2, 3, 1});
    CHECK(query.set(pattern, "t_o%").find_ids() == Ids{2});
    CHECK(query.set(pattern, "%e").find_ids() == Ids{3, 1});

    auto groups = songs.query()
                      .group_by(Song_::plays * factor)
                      .select(hb::sum(Song_::plays + factor))
                      .having(hb::count() >= factor);
    using Rows = std::vector<std::tuple<std::int64_t, std::int64_t>>;
    const auto copy = groups;
    CHECK(groups.limit(1).count() == 1);
    CHECK(groups.find() == Rows{{1, 2}, {2, 6}});
    groups.set(factor, 2);
    fails_with<hb::UsageError>([&] { return groups.set(pattern, ""); }, {"does not use that hb::Param"});
    CHECK(groups.find() == Rows{{4, 8}});
    CHECK(copy.find() == Rows{{1, 2}, {2, 6}});
}

TEST_CASE_METHOD(Songs, "groups have values of their first object, and aggregates of nothing are one row", "[query]") {
    CHECK(songs.query().select(hb::count(), hb::sum(Song_::price), hb::min(Song_::title)).find_first() ==
          std::tuple(0U, hb::Decimal(), optional<std::string>()));
    CHECK(songs.query().group_by(Song_::title, Song_::mood).find().empty());
    songs.put({Song{.title = "z", .plays = 9, .rating = -0.0, .mood = Mood::loud},
               Song{.title = "y", .plays = 1, .rating = 0.0, .mood = Mood::loud},
               Song{.title = "x", .plays = 5, .mood = Mood{7}}});
    using Row = std::tuple<Mood, std::string, optional<std::int64_t>>;
    const auto moods =
        songs.query(Song_::plays > 0).group_by(Song_::mood).select(Song_::title, hb::sum(Song_::plays) / hb::count());
    CHECK(moods.find() == std::vector<Row>{{Mood::calm, "x", 5}, {Mood::loud, "z", 5}});
    CHECK(moods.having(Song_::mood == Mood::loud && hb::max(Song_::plays) == Song_::plays).count() == 1);
    CHECK(std::signbit(songs.query(Song_::plays > 0).property(Song_::rating).max().value()));
    CHECK(songs.query().order_by(Song_::plays).limit(2).select(hb::sum(Song_::plays)).find_first() == std::tuple(6));
    CHECK(songs.query().group_by(hb::length(Song_::title)).count() == std::map<std::uint64_t, std::uint64_t>{{1, 3}});
    CHECK(songs.query().group_by(Song_::mood).sum(Song_::plays * 2) ==
          std::map<Mood, std::int64_t>{{Mood::calm, 10}, {Mood::loud, 20}});
    fails_with<hb::UsageError>([&] { return songs.query().select(hb::sum(Song_::plays) + Song_::plays).find(); },
                               {"beside aggregates", "group_by"});
}

TEST_CASE_METHOD(Songs, "a filter counts before the window, leaves its query alone, and cannot write", "[query]") {
    songs.put({Song{.title = "otto"}, Song{.title = "ada", .plays = 1}, Song{.title = "emil"}, Song{.title = "bob"}});
    auto unplayed = songs.query(Song_::plays == 0).limit(2);
    std::set<hb::Id> asked;
    const auto palindromes = unplayed.filter([&asked](const hb::View<Song>& it) {
        asked.insert(it.id());
        return std::ranges::equal(it[Song_::title], it[Song_::title] | std::views::reverse);
    });
    CHECK(palindromes.find_ids() == Ids{1, 4});
    CHECK(!asked.contains(2));
    CHECK(unplayed.find_ids() == Ids{1, 3});
    CHECK(palindromes.filter([](const Song& song) { return song.title.size() == 3; }).count() == 1);
    store.write([&] {
        fails_with<hb::UsageError>(
            [&] { return unplayed.filter([&](const Song& song) { return songs.remove(song); }).count(); },
            {"Cannot write"});
        CHECK(songs.query().filter([](const Song& song) { return song.title == "emil"; }).remove() == 1);
    });
    CHECK(songs.query().after(songs.get(2).value()).remove() == 1);
    CHECK(songs.count() == 2);
}

TEST_CASE_METHOD(Songs, "pages follow orders that have NaN, mixed types and look-ups", "[query]") {
    Random random(3);
    for (int i = 0; i < 120; ++i) {
        songs.put(Song{.rating = random.one_of<optional<double>>({nullopt, -0.0, 0.0, -1, 2, INFINITY, std::nan("")}),
                       .label = random.one_of<hb::Any>(
                           {{}, true, 0, -1, 1.0, 1, std::nan(""), "a", "A", hb::Bytes{65}, hb::Date()}),
                       .words = Strings(random.below(3), random.one_of({"", "b", "B"}))});
    }
    const auto direction = GENERATE(hb::ascending, hb::descending);
    const auto nulls = GENERATE(hb::Nulls::lowest, hb::nulls_last, hb::nulls_as_zero);
    for (const auto& query :
         {songs.query().order_by(Song_::rating, direction, nulls),
          songs.query().order_by(Song_::label, direction, nulls, hb::ignore_case).order_by(Song_::rating),
          songs.query().order_by(Song_::words.at(1), direction, nulls).order_by(Song_::id, hb::descending)}) {
        const std::vector<Song> in_order = query.find();
        for (std::size_t i = 0; i < in_order.size(); ++i) {
            REQUIRE(query.after(in_order[i]).find_ids() == ids_of(std::span(in_order).subspan(i + 1)));
        }
    }
    const Song gone = songs.query().order_by(Song_::rating).find_first().value();
    songs.remove(gone);
    CHECK(songs.query().after(gone).order_by(Song_::rating).count() == 119);
}

TEST_CASE_METHOD(Sandbox, "expressions read objects that were written before their fields changed", "[query]") {
    {
        const hb::Store store = open<early::Band, early::Song>();
        store.box<early::Song>().put(std::vector(
            1500, early::Song{.title = std::string(40, 't'), .band = early::Band{.name = std::string(40, 'n')}}));
    }
    const auto songs = open<Band, Song>().box<Song>();
    const hb::Id later = songs.put(Song{.title = std::string(9000, 'l'), .mood = Mood::loud});
    const auto rows = songs.query().select(Song_::title + Song_::band[Band_::name].value_or("?"), Song_::mood).find();
    CHECK(std::ranges::count(rows, std::tuple(std::string(40, 't') + std::string(40, 'n'), Mood::calm)) == 1500);
    CHECK(rows.at(later - 1) == std::tuple(std::string(9000, 'l') + "?", Mood::loud));
}

} // namespace expression_test
