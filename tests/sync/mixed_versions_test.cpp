// Devices of several schema versions change the same objects.
#include "support/devices.hpp"
#include "support/random.hpp"

#include <map>
#include <set>

namespace sync_mixed_versions_test {

using namespace devices;

struct NarrowPart {
    std::string name;
    std::int16_t grams = 0;
};
HANABOX_EMBEDDED(NarrowPart, name, grams);

struct Part {
    std::string name;
    std::int64_t grams = 0;
    int hint = 0;
};
HANABOX_EMBEDDED(Part, name, grams, hint);

struct OldDish {
    hb::Id id = 0;
    std::string name;
    std::string rating = "0";
    std::int16_t cost = 0;
    std::map<std::string, std::int16_t> prices;
    std::vector<NarrowPart> parts;
    NarrowPart base;
    std::set<int> days;
};
HANABOX_ENTITY((OldDish, hb::synced, hb::stored_as("Dish")), id, (name, hb::primary_key), rating, cost, prices, parts,
               base, days);

struct Dish {
    hb::Id id = 0;
    std::string name;
    std::string rating = "0";
    std::int64_t cost = 0;
    std::map<std::string, hb::Decimal> prices;
    std::vector<Part> parts;
    Part base;
    std::vector<int> days;
    int stars = 0;
};
HANABOX_ENTITY((Dish, hb::synced), id, (name, hb::primary_key), rating, cost, prices, parts, base, days, stars);

struct NewDish : Dish {
    std::string label;
};
HANABOX_ENTITY((NewDish, hb::synced, hb::stored_as("Dish")), id, (name, hb::primary_key), rating, cost, prices, parts,
               base, days, stars, label);

struct Slot {
    int day = 0;
    std::string meal;
    friend auto operator<=>(const Slot&, const Slot&) = default;
};
HANABOX_EMBEDDED(Slot, day, meal);

template <template <class...> class Many>
struct Menu {
    hb::Id id = 0;
    std::string name;
    int visits = 0;
    Many<hb::Decimal> prices;
    Many<Slot> slots;
    Many<Many<int>> tables;
    std::map<std::string, Many<int>> hours;
};
using SetMenu = Menu<std::set>;
using ListMenu = Menu<std::vector>;
HANABOX_ENTITY((SetMenu, hb::synced, hb::stored_as("Menu")), id, name, visits, prices, slots, tables, hours);
HANABOX_ENTITY((ListMenu, hb::synced, hb::stored_as("Menu")), id, name, visits, prices, slots, tables, hours);

namespace {

struct SetsAndLists : Sandbox {
    SetsAndLists() {
        server.ask("POST /api/schema-versions", read_file(old.model_file));
        modern.reopen<ListMenu>();
        server.ask("POST /api/schema-versions", read_file(modern.model_file));
        modern.box<ListMenu>().put(ListMenu{.name = "m",
                                            .prices = {3, 1, 2},
                                            .slots = {{2, "tea"}, {1, "tea"}, {1, "lunch"}},
                                            .tables = {{9, 8}, {2, 1}},
                                            .hours = {{"b", {5, 4}}, {"a", {7, 6}}}});
        modern.sync(server);
        old.sync(server);
    }

    ServerProcess server{folder};
    Device<SetMenu> old;
    Device<SetMenu> modern;
};

struct ThreeVersions : Sandbox {
    ThreeVersions() {
        modern.reopen<Dish>();
        add_versions();
    }

    void add_versions() const {
        Device<OldDish> developer;
        server.ask("POST /api/schema-versions", read_file(developer.model_file));
        developer.reopen<Dish>();
        server.ask("POST /api/schema-versions", read_file(developer.model_file));
        developer.reopen<NewDish>();
        server.ask("POST /api/schema-versions", read_file(developer.model_file));
    }

    ServerProcess server{folder};
    Device<OldDish> old;
    Device<OldDish> modern;
};

template <class T>
Strings dishes_of(const hb::Store& store) {
    Strings lines;
    for (T dish : store.box<T>().query().find()) {
        dish.id = 0;
        lines.push_back(hb::to_json(dish));
    }
    std::ranges::sort(lines);
    return lines;
}

/// `clears` makes the first one change an old field too.
template <class T>
hb::Options migrations_to(bool clears) {
    hb::Options options{.migrations = {hb::migration<T>("stars", [clears](const hb::OldObject&, T& dish) {
                            dish.stars = std::stoi(dish.rating);
                            dish.rating = clears ? "" : dish.rating;
                        })}};
    if constexpr (std::same_as<T, NewDish>) {
        options.migrations.push_back(
            hb::migration<T>("label", [](const hb::OldObject&, T& dish) { dish.label = "the " + dish.name; }));
    }
    return options;
}

template <class T>
void change_something(Random& random, const hb::Store& store, int serial) {
    constexpr bool is_modern = std::same_as<T, Dish>;
    using Number = decltype(T::cost);
    const auto number = static_cast<Number>(is_modern && random.one_in(2) ? 100'000 + serial : serial);
    const std::string name = std::to_string(random.below(4));
    T dish = store.box<T>().get_by_key(name).value_or(T{.name = name});
    switch (random.below(10)) {
    case 0: dish.rating = std::to_string(serial); break;
    case 1: dish.cost = number; break;
    case 2: dish.prices[std::to_string(random.below(2))] = number; break;
    case 3: dish.prices.clear(); break;
    case 4: dish.parts.push_back({.name = "p", .grams = number}); break;
    case 5: dish.parts.clear(); break;
    case 6: dish.base.grams = number; break;
    case 7: dish.base.name = std::to_string(serial); break;
    default:
        if constexpr (is_modern) {
            (dish.parts.empty() || random.one_in(2) ? dish.stars : dish.parts[0].hint) = serial;
        }
    }
    store.box<T>().put(dish);
}

} // namespace

TEST_CASE_METHOD(ThreeVersions, "an older device neither sees nor overwrites a part of a value that it cannot hold",
                 "[sync]") {
    old.box<OldDish>().put(
        OldDish{.name = "d", .prices = {{"a", 1}}, .parts = {{"a", 1}}, .base = {"a", 1}, .days = {1}});
    old.sync(server);
    modern.sync(server);
    const Strings before = dishes_of<OldDish>(old.store);
    modern.edit<Dish>("d", [](Dish& it) {
        it.prices["b"] = 99'999;
        it.parts.push_back({.name = "b", .grams = 99'999});
        it.base.grams = 99'999;
        it.days = {2, 2};
    });
    modern.sync(server);
    const Strings wide = dishes_of<Dish>(modern.store);
    old.sync(server);
    CHECK(dishes_of<OldDish>(old.store) == before);

    using Edit = std::pair<const char*, void (*)(OldDish&)>;
    for (const auto& [field, edit] : {Edit{"Dish.prices", [](OldDish& it) { it.prices["c"] = 1; }},
                                      Edit{"Dish.parts", [](OldDish& it) { it.parts[0].name = "c"; }},
                                      Edit{"Dish.base", [](OldDish& it) { it.base.name = "c"; }},
                                      Edit{"Dish.days", [](OldDish& it) { it.days.insert(3); }}}) {
        old.edit<OldDish>("d", edit);
        CHECK(has(old.sync(server).at(0).reason, field));
    }
    modern.sync(server);
    CHECK(dishes_of<Dish>(modern.store) == wide);

    old.edit<OldDish>("d", [](OldDish& it) { it.prices.clear(); });
    CHECK(old.sync(server).empty());
    modern.sync(server);
    CHECK(modern.named<Dish>("d").prices.empty());
}

TEST_CASE_METHOD(SetsAndLists, "a list keeps its order while a device that has it as a set edits other fields",
                 "[sync]") {
    auto expected = modern.named<ListMenu>("m");
    const auto seen = old.named<SetMenu>("m");
    CHECK(seen.slots == std::set<Slot>(expected.slots.begin(), expected.slots.end()));
    CHECK(seen.tables == std::set<std::set<int>>{{1, 2}, {8, 9}});
    CHECK(old.store.check().empty());

    old.edit<SetMenu>("m", [](SetMenu& it) {
        it.visits = 1;
        it.prices.insert(0);
    });
    CHECK(old.sync(server).empty());
    modern.sync(server);
    expected.visits = 1;
    expected.prices = {0, 1, 2, 3};
    CHECK(hb::to_json(modern.named<ListMenu>("m")) == hb::to_json(expected));
}

TEST_CASE_METHOD(SetsAndLists, "a device that has a list as a set neither sees nor overwrites equal elements",
                 "[sync]") {
    const Strings before = dishes_of<SetMenu>(old.store);
    modern.edit<ListMenu>("m", [](ListMenu& it) {
        it.prices = {hb::Decimal("1.0"), hb::Decimal("1.00")};
        it.slots.push_back(it.slots[0]);
        it.tables.push_back({1, 2});
        it.hours["a"].push_back(7);
    });
    modern.sync(server);
    const Strings repeated = dishes_of<ListMenu>(modern.store);
    old.sync(server);
    CHECK(dishes_of<SetMenu>(old.store) == before);
    CHECK(old.store.check().empty());

    using Edit = std::pair<const char*, void (*)(SetMenu&)>;
    for (const auto& [field, edit] : {Edit{"Menu.prices", [](SetMenu& it) { it.prices.insert(5); }},
                                      Edit{"Menu.slots", [](SetMenu& it) { it.slots.emplace(); }},
                                      Edit{"Menu.tables", [](SetMenu& it) { it.tables.emplace(); }},
                                      Edit{"Menu.hours", [](SetMenu& it) { it.hours["c"] = {1}; }}}) {
        old.edit<SetMenu>("m", edit);
        CHECK(has(old.sync(server).at(0).reason, field));
    }
    modern.sync(server);
    CHECK(dishes_of<ListMenu>(modern.store) == repeated);
}

TEST_CASE_METHOD(ThreeVersions, "a device that skips a version adds its results to those of the others", "[sync]") {
    const bool clears = GENERATE(false, true);
    Device<OldDish> skipping;
    old.box<OldDish>().put(OldDish{.name = "d", .rating = "5"});
    old.sync(server);
    skipping.sync(server);
    old.reopen<Dish>(migrations_to<Dish>(clears));
    old.sync(server);
    skipping.reopen<NewDish>(migrations_to<NewDish>(clears));
    const Strings migrated = dishes_of<NewDish>(skipping.store);
    skipping.sync(server);
    CHECK(has(migrated.at(0), R"("stars":5,"label":"the d")"));
    CHECK(dishes_of<NewDish>(skipping.store) == migrated);
}

TEST_CASE_METHOD(ThreeVersions, "a late migration leaves an edit of its field alone, even one back to the default",
                 "[sync]") {
    const int stars = GENERATE(0, 1);
    Device<OldDish> late;
    old.box<OldDish>().put(OldDish{.name = "d", .rating = "5"});
    old.sync(server);
    late.sync(server);
    old.reopen<Dish>(migrations_to<Dish>(false));
    old.edit<Dish>("d", [&](Dish& it) { it.stars = stars; });
    old.sync(server);
    late.reopen<NewDish>(migrations_to<NewDish>(false));
    late.sync(server);
    CHECK(late.named<NewDish>("d").stars == stars);
    CHECK(late.named<NewDish>("d").label == "the d");
}

TEST_CASE_METHOD(ThreeVersions, "a migration that moves a stale value waits for the device that has the edit",
                 "[sync]") {
    Device<OldDish> stale;
    old.box<OldDish>().put(OldDish{.name = "d", .rating = "5"});
    old.sync(server);
    stale.sync(server);
    old.edit<OldDish>("d", [](OldDish& it) { it.rating = "1"; });
    old.sync(server);
    for (Device<OldDish>* device : {&stale, &old}) {
        device->reopen<Dish>(migrations_to<Dish>(true));
        device->sync(server);
    }
    CHECK(old.named<Dish>("d").stars == 1);
    CHECK(old.named<Dish>("d").rating.empty());
}

TEST_CASE_METHOD(ThreeVersions, "devices of mixed versions restore every value, in whatever order they come back",
                 "[sync]") {
    const unsigned seed = GENERATE(range(0U, seed_count(4)));
    CAPTURE(seed);
    Random random(seed);
    Device<OldDish> other_old;
    Device<OldDish> other_modern;
    other_modern.reopen<Dish>();
    std::vector<Device<OldDish>*> all{&old, &other_old, &modern, &other_modern};
    const auto latest = [this] {
        Device<OldDish> witness;
        witness.reopen<Dish>();
        witness.sync(server);
        return dishes_of<Dish>(witness.store);
    };
    for (int turn = 0, serial = 0; turn < 12; ++turn) {
        Device<OldDish>* one = random.pick(all);
        one->sync(server);
        for (int changes = 0; changes < 8; ++changes) {
            (one == &old || one == &other_old ? change_something<OldDish> : change_something<Dish>)(random, one->store,
                                                                                                    ++serial);
        }
        one->sync(server);
    }
    const Strings before = latest();

    server.daemon.reset();
    fs::remove_all(store_path);
    server.start("");
    add_versions();
    while (!all.empty()) {
        Device<OldDish>* one = random.pick(all);
        std::erase(all, one);
        one->connect({.urls = {server.url()}, .rejoin = true});
        one->wait();
        one->client->stop();
        CHECK(one->client->take_refusals().empty());
    }
    CHECK(latest() == before);
}

} // namespace sync_mixed_versions_test
