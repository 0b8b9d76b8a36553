// Observers of random queries hear what running those queries again would show, at a cost that follows the commit.
#include "support/shop_queries.hpp"
#include "support/storage.hpp"

#include <map>

namespace observer_model_test {

using namespace shop;

namespace {

/// All that counts as an update, for each object of a result.
using Snapshot = std::map<hb::Id, std::string>;

hb::Changes difference(const Snapshot& before, const Snapshot& after) {
    hb::Changes changes;
    for (const auto& [id, values] : after) {
        if (!before.contains(id) || before.at(id) != values) {
            (before.contains(id) ? changes.updated : changes.inserted).push_back(id);
        }
    }
    for (const auto& [id, values] : before) {
        if (!after.contains(id)) {
            changes.removed.push_back(id);
        }
    }
    return changes;
}

struct Watcher {
    std::string sql;
    std::function<Snapshot()> look;
    Snapshot last;
    std::vector<hb::Changes> heard;
    hb::Subscription subscription;

    Watcher(const hb::Box<Item>& items, QueryMaker& maker) {
        const Condition condition = maker.random.one_in(5) ? Condition{} : maker.condition(1);
        hb::Query<Item> query = items.query(condition.thing);
        sql = condition.sql;
        if (maker.random.one_in(2)) {
            sql += " by " + maker.add_order(query);
            sql += maker.add_window(query);
        }
        const Both<Integer> shown = maker.random.one_in(3) ? maker.integer(0) : Both<Integer>{Item_::stock + 0, ""};
        sql += " showing " + shown.sql;
        // No two sets of the six tags have the same sum of fourth powers.
        const auto rows =
            query.select(Item_::id, shown.thing, Item_::serial, Item_::lot, Item_::stock, Item_::weight, Item_::name,
                         Item_::aisle, Item_::maker, Item_::tags.sum(Tag_::id * Tag_::id * Tag_::id * Tag_::id));
        look = [rows] {
            Snapshot now;
            rows.visit([&now](const auto& row) { now[std::get<0>(row)] = Sqlite::shown(row); });
            return now;
        };
        last = look();
        const hb::Observer note = [this](const hb::Changes& changes) { heard.push_back(changes); };
        subscription = shown.sql.empty() ? query.observe(note) : query.select(shown.thing).observe(note);
    }

    void check() {
        const Snapshot now = look();
        const hb::Changes expected = difference(std::exchange(last, now), now);
        INFO(sql);
        REQUIRE(heard.size() == (expected.empty() ? 0 : 1));
        for (const hb::Changes& changes : std::exchange(heard, {})) {
            REQUIRE(changes.inserted == expected.inserted);
            REQUIRE(changes.updated == expected.updated);
            REQUIRE(changes.removed == expected.removed);
        }
    }
};

void change_something(const hb::Store& store, QueryMaker& maker) {
    Random& random = maker.random;
    const auto items = store.box<Item>();
    const auto some =
        items.query().offset(random.below(items.count() + 1)).limit(random.one_of<std::size_t>({1, 1, 3, 45}));
    const auto a_maker = store.box<Maker>().query(Maker_::id >= random.below(12)).limit(1);
    const Ids tags = store.box<Tag>().query().find_ids();
    switch (random.below(13)) {
    case 0: some.remove(); break;
    case 1:
        for (auto count = random.one_of<std::size_t>({1, 40}); count > 0; --count) {
            items.put(Item{.serial = maker.number(),
                           .stock = maker.number(),
                           .name = word(random, 2),
                           .aisle = 1 + random.below(8)});
        }
        break;
    case 2: some.update(hb::set(Item_::serial, maker.number()), hb::set(Item_::lot, maker.number())); break;
    case 3:
        some.update(hb::set(Item_::stock, Item_::weight / maker.number()), hb::set(Item_::name, word(random, 2)));
        break;
    case 4:
        some.update(hb::set(Item_::maker, random.one_in(3) || a_maker.count() == 0 ? 0 : a_maker.find_ids()[0]));
        break;
    case 5: some.update([&](Item& item) { item.tags.add(random.pick(tags)); }); break;
    case 6: some.update([&](Item& item) { item.tags.remove(random.pick(tags)); }); break;
    case 7: some.update([](Item& item) { item.tags.replace(item.tags.ids()); }); break;
    case 8: a_maker.update(hb::set(Maker_::size, maker.number())); break;
    case 9: a_maker.update(hb::set(Maker_::aisle, random.below(9))); break;
    case 10: store.box<Aisle>().live(1 + random.below(8)).set(Aisle_::floor, maker.number()); break;
    case 11: roll_back(store, [&] { change_something(store, maker); }); break;
    default:
        if (random.one_in(12)) {
            items.remove_all();
        } else if (random.one_in(4) && tags.size() > 2) {
            store.box<Tag>().remove(random.pick(tags));
        } else {
            a_maker.remove();
        }
    }
}

struct Track {
    hb::Id id = 0;
    int chat = 0;
    int plain = 0;
};
HANABOX_ENTITY(Track, id, chat, plain);

struct Mix {
    hb::Id id = 0;
    std::string name;
    int plays = 0;
    hb::ToMany<Track> tracks;
    hb::ToOne<Mix> source;
};
HANABOX_ENTITY(Mix, id, name, plays, (tracks, hb::ordered), source);

struct Mixes {
    static constexpr int size = 3000;
    hb::Store store = hb::Store::in_memory<Track, Mix>(
        {.on_observer_error = [this](const std::exception_ptr& error) { errors.push_back(error); }});
    hb::Box<Track> tracks = store.box<Track>();
    hb::Box<Mix> mixes = store.box<Mix>();
    std::vector<std::exception_ptr> errors;
    std::vector<hb::Changes> heard;
    hb::Observer note = [this](const hb::Changes& changes) { heard.push_back(changes); };
    std::vector<hb::Subscription> subscriptions;

    Mixes() {
        Mix mix;
        mix.tracks.replace(tracks.put(std::views::iota(0, size) |
                                      std::views::transform([](int i) { return Track{.chat = i, .plain = i}; })));
        mixes.put(mix);
    }

    /// Checks how many calls the commit causes, and that it reads little.
    void expect(std::size_t calls, hb::detail::FunctionRef<void()> commit, std::uint64_t most_reads = 100) {
        CHECK(work_in(store, commit).reads() < most_reads);
        store.flush();
        CHECK(std::exchange(heard, {}).size() == calls);
    }
};

} // namespace

TEST_CASE("observers of random queries hear of exactly the changes to their results", "[changes][both]") {
    for (unsigned seed = 0; seed < seed_count(6); ++seed) {
        const Pair pair(130);
        QueryMaker maker(seed);
        std::array<std::optional<Watcher>, 14> watchers;
        for (std::optional<Watcher>& watcher : watchers) {
            watcher.emplace(pair.items, maker);
        }
        for (int step = 0; step < 50; ++step) {
            INFO("seed " << seed << ", step " << step);
            pair.store.write([&] {
                for (std::size_t changes = 1 + maker.random.below(2); changes > 0; --changes) {
                    change_something(pair.store, maker);
                }
            });
            pair.store.flush();
            for (std::optional<Watcher>& watcher : watchers) {
                watcher->check();
            }
            maker.random.pick(watchers).emplace(pair.items, maker);
        }
    }
}

TEST_CASE_METHOD(Mixes, "a commit looks only at the observers that it concerns", "[changes]") {
    for (int i = 0; i < size; i += 3) {
        subscriptions.push_back(tracks.observe(static_cast<hb::Id>(i + 1), note));
        subscriptions.push_back(tracks.query(Track_::plain >= 0 && Track_::chat == i).limit(5).observe(note));
        subscriptions.push_back(tracks.query(Track_::plain.between(i, i + 2)).observe(note));
    }
    expect(4, [&] { tracks.put(Track{.id = 1501, .chat = 3, .plain = 1500}); }, 300);
    expect(0, [&] { mixes.put(Mix{}); });
    subscriptions.clear();
    expect(0, [&] { tracks.put(Track{}); });
}

TEST_CASE_METHOD(Mixes, "an observed window follows commits without an index, and without running again", "[changes]") {
    subscriptions.push_back(tracks.query().order_by(Track_::plain).offset(2).limit(3).observe(note));
    expect(0, [&] { tracks.put(Track{.plain = size}); });
    expect(1, [&] { tracks.put(Track{.plain = -1}); });
    expect(1, [&] { tracks.remove(4); });
    const auto empty_the_queue = [&] {
        for (hb::Id id = 5; id < size; ++id) {
            tracks.remove(id);
        }
    };
    expect(size - 5, empty_the_queue, std::uint64_t{40} * size);
}

TEST_CASE_METHOD(Mixes, "large relations and links cost an observer only what has changed", "[changes]") {
    mixes.put(std::vector(size, Mix{.source = 1}));
    subscriptions.push_back(mixes.observe(1, note));
    subscriptions.push_back(mixes.query(Mix_::source[Mix_::name] == "").observe(note));
    expect(1, [&] { mixes.live(1).set(Mix_::plays, 1); });
    expect(1, [&] { mixes.live(1).update([](Mix& mix) { mix.tracks.remove(9); }); }, 300);
    expect(1, [&] { mixes.live(1).update([](Mix& mix) { mix.tracks.move(5, 7); }); }, 1000);
    const auto there_and_back = [&] {
        mixes.live(1).update([](Mix& mix) { mix.tracks.move(0, 2); });
        mixes.live(1).update([](Mix& mix) { mix.tracks.move(2, 0); });
    };
    expect(0, [&] { store.write(there_and_back); }, 1000);
    expect(1, [&] {
        mixes.live(7).set(Mix_::source, 8);
        mixes.live(8).set(Mix_::plays, 0);
    });
    expect(2, [&] { mixes.live(1).set(Mix_::name, "all"); }, std::uint64_t{10} * size);
}

TEST_CASE_METHOD(Mixes, "groups are observed by their objects, and an error ends only its own subscription",
                 "[changes]") {
    mixes.put(Mix{.source = 1});
    subscriptions.push_back(mixes.query()
                                .group_by(Mix_::source[Mix_::name])
                                .select(hb::count(Mix_::source[Mix_::plays] > 5))
                                .observe(note));
    subscriptions.push_back(tracks.query(Track_::plain * (INT64_MAX / size) < 0).observe(note));
    mixes.live(1).set(Mix_::plays, 1);
    mixes.live(1).set(Mix_::plays, 9);
    tracks.put(Track{.plain = 2 * size});
    tracks.put(Track{.plain = -1});
    store.flush();
    CHECK(heard == std::vector<hb::Changes>{{.updated = {1}}, {.updated = {1, 2}}});
    CHECK(tracks.count() == size + 2);
    REQUIRE(errors.size() == 1);
    fails_with<hb::UsageError>([&] { std::rethrow_exception(errors[0]); }, {"overflows"});
}

} // namespace observer_model_test
