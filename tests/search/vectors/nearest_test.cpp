// `nearest` beside the other calls of a query, and the vectors that it refuses.
#include "support/vectors.hpp"

#include <future>
#include <thread>

namespace nearest_test {

using namespace vectors;

struct Look {
    Floats colour{1, 1, 1};
};
HANABOX_EMBEDDED(Look, (colour, hb::vector_indexed(3, hb::Distance::cosine)));

struct Town {
    hb::Id id = 0;
    std::string name;
    std::array<float, 2> place{};
    Look look;
    Floats notes;
};
HANABOX_ENTITY(Town, id, name, (place, hb::vector_indexed(2, hb::Distance::geo)), look, notes);

namespace {

/// Object N is N steps from the origin, and in the group N modulo 3.
struct Row : Sandbox {
    Row() {
        store.write([this] {
            for (int step = 1; step <= 200; ++step) {
                box.put(Spot{.group = step % 3, .at = {static_cast<float>(step), 0, 0, 0}});
            }
        });
    }

    hb::Store store = open<Spot>({.durability = hb::Durability::none});
    hb::Box<Spot> box = store.box<Spot>();
    hb::Query<Spot> five = box.query().nearest(Spot_::at, {100.25F, 0, 0, 0}, 5);
};

} // namespace

TEST_CASE_METHOD(Row, "every way to run a query sees only the nearest", "[search]") {
    const Ids expected{100, 101, 99, 102, 98};
    CHECK(five.find_ids() == expected);
    CHECK(ids_of(five.find()) == expected);
    CHECK(ids_of(five) == expected);
    CHECK(five.find_first().value().id == 100);
    CHECK(five.count() == 5);
    CHECK(five.property(Spot_::group).find() == std::vector{1, 2, 0, 0, 2});
    CHECK(five.property(Spot_::group).sum() == 5);
    CHECK(five.property(Spot_::id).max() == 102U);
    CHECK(five.select(Spot_::group + 1).find().size() == 5);
    CHECK(five.group_by(Spot_::group).select(hb::count()).find().size() == 3);
    fails_with<hb::Error>([this] { return five.find_unique(); });

    const auto scored = five.find_with_scores();
    REQUIRE(scored.size() == 5);
    CHECK(scored[1].first.at == Floats{101, 0, 0, 0});
    CHECK(scored[1].second == 0.75);

    CHECK(five.update(hb::set(Spot_::group, 7)) == 5);
    CHECK(box.query(Spot_::group == 7).find_ids() == Ids{98, 99, 100, 101, 102});
    CHECK(five.remove() == 5);
    CHECK(five.find_ids() == Ids{103, 97, 104, 96, 105});
}

TEST_CASE_METHOD(Row, "an order, an offset and a limit apply to the nearest", "[search]") {
    CHECK(hb::Query(five).offset(1).limit(2).find_ids() == Ids{101, 99});
    CHECK(hb::Query(five).offset(4).count() == 1);
    CHECK(hb::Query(five).offset(9).find_ids_with_scores().empty());
    CHECK(hb::Query(five).order_by(Spot_::group).find_ids() == Ids{99, 102, 100, 101, 98});
    CHECK(hb::Query(five).order_by(Spot_::id, hb::descending).limit(2).find_ids_with_scores() ==
          Scored{{102, 1.75}, {101, 0.75}});
    CHECK(box.query().nearest(Spot_::at, {100.5F, 0, 0, 0}, 2).find_ids() == Ids{100, 101});
    CHECK(box.query().nearest(Spot_::at, {0, 0, 0, 0}, UINT64_MAX).count() == 200);
    CHECK(box.query().nearest(Spot_::at, {0, 0, 0, 0}, 1ULL << 63U).effort(0).count() == 200);
    CHECK(five.effort(0).count() == 5);
    CHECK(five.effort(UINT64_MAX - 1).count() == 5);
}

TEST_CASE_METHOD(Row, "a query keeps its own copy of the target, and its parameters", "[search]") {
    auto target = std::make_unique<std::array<float, 4>>(std::array<float, 4>{50, 0, 0, 0});
    const hb::Param<int> group{0};
    auto query = box.query(Spot_::group == group).nearest(Spot_::at, *target, 2);
    target.reset();
    CHECK(query.find_ids() == Ids{51, 48});
    CHECK(query.set(group, 1).find_ids() == Ids{49, 52});
}

TEST_CASE_METHOD(Row, "calls that do not go with nearest, or need it, say so", "[search]") {
    const Spot first = box.query().find_first().value();
    fails_with<hb::UsageError>([this] { return box.query().exact(); }, {"exact", "nearest"});
    fails_with<hb::UsageError>([this] { return box.query().effort(9); }, {"effort", "nearest"});
    fails_with<hb::UsageError>([this] { return box.query().find_with_scores(); }, {"scores", "nearest"});
    fails_with<hb::UsageError>([&] { return five.nearest(Spot_::at, first.at, 1); }, {"only one"});
    fails_with<hb::UsageError>([&] { return five.after(first); }, {"after", "offset"});
    fails_with<hb::UsageError>([&] { return box.query().after(first).nearest(Spot_::at, first.at, 1); }, {"after"});
}

TEST_CASE_METHOD(Row, "a snapshot keeps its nearest while another thread writes and the file grows",
                 "[search][threads]") {
    store.read([this] {
        const Ids before = five.find_ids();
        std::async(std::launch::async, [this] { five.remove(); }).get();
        CHECK(five.find_ids() == before);
    });
    const Ids after{103, 97, 104, 96, 105};
    std::atomic<bool> is_done = false;
    const auto read = [&] {
        bool is_right = true;
        while (!is_done && is_right) {
            is_right = five.find_ids() == after;
        }
        return is_right;
    };
    std::array readers{std::async(std::launch::async, read), std::async(std::launch::async, read)};
    Random random(1);
    for (int round = 0; round < 20; ++round) {
        box.put(random_spots(random, 10));
        box.remove(static_cast<hb::Id>(round) + 1);
    }
    is_done = true;
    CHECK(readers[0].get());
    CHECK(readers[1].get());
}

TEST_CASE_METHOD(Row, "a search sees what another process has committed", "[search][fork]") {
    CHECK(five.find_first().value().id == 100);
    CHECK(in_child_process([this] {
              const auto own = verify<Spot>().box<Spot>();
              own.remove(101);
              return own.put(Spot{.at = {100.25F, 0, 0, 0}}) == 201;
          }) == 0);
    CHECK(five.find_ids() == Ids{201, 100, 99, 102, 98});
}

TEST_CASE_METHOD(Row, "an observer of the nearest hears of those that come, go and change", "[search]") {
    std::vector<hb::Changes> heard;
    const auto observer = five.observe([&heard](const hb::Changes& changes) { heard.push_back(changes); });
    const auto last = [&] {
        store.flush();
        const std::vector<hb::Changes> all = std::exchange(heard, {});
        return all.empty() ? std::vector<Ids>{}
                           : std::vector{all.back().inserted, all.back().updated, all.back().removed};
    };
    last();
    box.put(Spot{.at = {500, 0, 0, 0}});
    CHECK(last().empty());
    box.put(Spot{.at = {100, 0.5F, 0, 0}});
    CHECK(last() == std::vector<Ids>{{202}, {}, {98}});
    box.put(Spot{.id = 99, .group = 9, .at = {99, 0, 0, 0}});
    CHECK(last() == std::vector<Ids>{{}, {99}, {}});
    box.remove(100);
    CHECK(last() == std::vector<Ids>{{98}, {}, {100}});
}

TEST_CASE_METHOD(Sandbox, "places are kilometres apart, across the date line too", "[search]") {
    const auto towns = open<Town>().box<Town>();
    towns.put({Town{.name = "London", .place = {51.5074F, -0.1278F}},
               Town{.name = "Apia", .place = {-13.83F, -171.76F}},
               Town{.name = "Brisbane", .place = {-27.47F, 153.03F}}});
    const auto from_paris = towns.query().nearest(Town_::place, {48.8566F, 2.3522F}, 1).find_with_scores();
    CHECK(from_paris.at(0).first.name == "London");
    CHECK(from_paris.at(0).second == Approx(343.5).margin(0.5));
    CHECK(towns.query().nearest(Town_::place, {-18.14F, 178.44F}, 3).find_ids() == Ids{2, 3, 1});
}

TEST_CASE_METHOD(Sandbox, "any field of floats can be searched by any distance", "[search]") {
    const auto towns = open<Town>().box<Town>();
    towns.put({Town{.look = {{1, 0, 0}}, .notes = {1, 0}}, Town{.look = {{9, 1, 0}}, .notes = {9, 1}},
               Town{.notes = {0, 0}}, Town{.notes = {NAN, 0}}, Town{.notes = {1, 0, 0}}});
    const auto all = towns.query();
    CHECK(all.nearest(Town_::notes, {2, 0.3F}, 9).find_ids() == Ids{1, 3, 2});
    CHECK(all.nearest(Town_::notes, {2, 0.3F}, 9, hb::Distance::cosine).exact().find_ids() == Ids{2, 1});
    CHECK(all.nearest(Town_::look.colour, {2, 0.3F, 0}, 1).find_ids() == Ids{2});
    CHECK(all.nearest(Town_::look.colour, {2, 0.3F, 0}, 1, hb::Distance::euclidean).find_ids() == Ids{1});
}

TEST_CASE_METHOD(Sandbox, "a vector that has no distance is refused by its field's name, and changes nothing",
                 "[search]") {
    const hb::Store store = open<Town>();
    const auto towns = store.box<Town>();
    const std::vector<std::pair<Floats, std::string>> flawed{{{1, 2}, "has 2 numbers, and needs 3"},
                                                             {{1, 2, 3, 4}, "has 4 numbers"},
                                                             {{}, "std::optional"},
                                                             {{1, NAN, 3}, "NaN"},
                                                             {{1, 2, -INFINITY}, "infinite"},
                                                             {{0, -0.0F, 0}, "is zero"},
                                                             {{1e30F, 0, 0}, "longer than"}};
    store.write([&] {
        towns.put(Town{.name = "kept"});
        for (const auto& [floats, cause] : flawed) {
            const Strings parts{"Town.look.colour", cause};
            fails_with<hb::ConstraintViolation>([&] { towns.put(Town{.look = {floats}}); }, parts);
            fails_with<hb::ConstraintViolation>([&] { towns.put(Town{.id = 1, .place = {1, 1}, .look = {floats}}); },
                                                parts);
            fails_with<hb::ConstraintViolation>([&] { towns.put({Town{}, Town{.look = {floats}}}); }, parts);
            fails_with<hb::ConstraintViolation>(
                [&] { return towns.query().update(hb::set(Town_::look.colour, floats)); }, parts);
            fails_with<hb::ConstraintViolation>(
                [&] { return towns.query().nearest(Town_::look.colour, floats, 1).find(); }, {parts[0]});
        }
        fails_with<hb::ConstraintViolation>([&] { towns.put(Town{.place = {91, 0}}); }, {"Town.place", "latitude"});
        fails_with<hb::ConstraintViolation>(
            [&] { return towns.query().nearest(Town_::notes, Floats(20'000), 1).find(); }, {"Town.notes", "16,384"});
    });
    CHECK(towns.query().property(Town_::name).find() == Strings{"kept"});
    CHECK(store.check() == Strings{});
}

} // namespace nearest_test
