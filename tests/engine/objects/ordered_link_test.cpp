// To-manys with hb::ordered.
#include "support/models.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

#include <sstream>

namespace ordered_link_test {

struct Playlist;

struct Song {
    hb::Id id = 0;
    int length = 0;
    hb::Backlink<Playlist> lists;
};
HANABOX_ENTITY(Song, id, length, lists);

struct Playlist {
    hb::Id id = 0;
    hb::ToMany<Song> songs;
};
HANABOX_ENTITY(Playlist, id, (songs, hb::ordered));

namespace {

struct Lists : Sandbox {
    hb::Store store = open<Song, Playlist>({.durability = hb::Durability::none});
    hb::Box<Song> songs = store.box<Song>();
    hb::Box<Playlist> lists = store.box<Playlist>();

    [[nodiscard]] Playlist filled(std::size_t size) const {
        std::vector<Song> all(size);
        Playlist list;
        list.songs.replace(songs.put(all));
        return *lists.get(lists.put(list));
    }

    [[nodiscard]] Ids stored(hb::Id list) const { return lists.get(list)->songs.ids(); }
};

/// One edit of both. The lengths of the songs are their IDs.
void edit(Random& random, hb::ToMany<Song>& list, Ids& model) {
    const hb::Id id = 1 + random.below(30);
    const auto at = [&model](std::size_t position) { return model.begin() + static_cast<std::ptrdiff_t>(position); };
    const std::size_t kind = random.below(model.empty() ? 3 : 7);
    if (kind == 0) {
        list.add(id);
        model.insert(model.end(), std::ranges::count(model, id) == 0 ? 1 : 0, id);
    } else if (kind < 3) {
        std::erase(model, id);
        const std::size_t position = random.below(model.size() + 1);
        list.insert(position, id);
        model.insert(at(position), id);
    } else if (kind == 3) {
        REQUIRE(list.remove(id) == (std::erase(model, id) > 0));
    } else if (kind == 4 && random.one_in(5)) {
        std::ranges::reverse(list);
        std::ranges::reverse(model);
    } else {
        const std::size_t from = random.below(model.size());
        const std::size_t to = random.below(model.size());
        const hb::Id moved = model[from];
        list.move(from, to);
        model.erase(at(from));
        model.insert(at(to), moved);
    }
}

} // namespace

TEST_CASE_METHOD(Lists, "seeded edits give what a vector gives, read or unread, rolled back or not", "[objects]") {
    Random random(1);
    Playlist list = filled(30);
    Ids model = list.songs.ids();
    const auto edit_some = [&] {
        for (std::size_t edits = random.one_in(2) ? 1 : random.below(5); edits > 0; --edits) {
            edit(random, list.songs, model);
        }
        if (random.one_in(8)) {
            REQUIRE(list.songs.ids() == model);
        }
    };
    for (unsigned round = 0; round < seed_count(2000); ++round) {
        CAPTURE(round);
        if (random.one_in(2)) {
            list = *lists.get(list.id);
        }
        edit_some();
        if (random.one_in(4)) {
            roll_back(store, [&] {
                list.songs.apply();
                edit_some();
                lists.put(list);
            });
            edit_some();
        }
        random.one_in(2) ? list.songs.apply() : static_cast<void>(lists.put(list));
        REQUIRE(stored(list.id) == model);
    }
}

TEST_CASE_METHOD(Lists, "an edit's work follows the logarithm of the length, wherever the edits fall", "[objects]") {
    const auto work_per_edit = [this](std::size_t size, const auto& position) {
        constexpr std::size_t edits = 1000;
        const hb::Id id = filled(size).id;
        Ids model = stored(id);
        std::uint64_t writes = 0;
        for (std::size_t i = 0; i < edits; ++i) {
            Playlist list = *lists.get(id);
            const std::size_t at = position(i);
            const bool inserts = i % 4 != 3;
            writes += writes_during(store, [&] {
                inserts ? list.songs.insert(at, Song{}) : list.songs.move(0, at);
                lists.put(list);
            });
            REQUIRE_FALSE(state_of(list.songs).is_loaded());
            const hb::Id placed = inserts ? songs.count() : model[0];
            model.erase(model.begin(), model.begin() + (inserts ? 0 : 1));
            model.insert(model.begin() + static_cast<std::ptrdiff_t>(at), placed);
        }
        CHECK(stored(id) == model);
        return writes / edits;
    };
    Random random(1);
    CHECK(work_per_edit(5000, [&](std::size_t) { return random.below(5000); }) < 16);
    CHECK(work_per_edit(5000, [](std::size_t) { return std::size_t{0}; }) < 16);
    const auto same_gap = [](std::size_t i) { return 20 + (i / 2); };
    CHECK(work_per_edit(5000, same_gap) < 2 * work_per_edit(50, same_gap));
}

TEST_CASE_METHOD(Lists, "the order holds through copies, removals, backlinks, JSON, backups and observers",
                 "[objects][plain]") {
    Playlist list{.songs = {Song{.length = 1}, Song{.length = 2}}};
    list.songs.insert(1, Song{.length = 3});
    lists.put(list);
    int calls = 0;
    const hb::Subscription subscription = lists.observe([&](const hb::Changes&) { ++calls; });
    list.songs.move(2, 0);
    list.songs.apply();
    store.flush();
    CHECK(calls == 1);
    CHECK(stored(1) == Ids{3, 1, 2});
    CHECK(lists.get(1)->songs[2].length == 3);

    Playlist copy = *lists.get(1);
    copy.id = 0;
    copy.songs.insert(1, Song{});
    CHECK(stored(lists.put(copy)) == Ids{3, 4, 1, 2});
    songs.put(Song{.lists = {list}});
    songs.remove(1);
    CHECK(stored(1) == Ids{3, 2, 5});

    std::stringstream text;
    hb::export_json(store, text);
    const hb::Store other = hb::Store::in_memory<Song, Playlist>();
    hb::import_json(other, text);
    other.backup(folder / "saved");
    CHECK(
        open_store<Song, Playlist>(folder / "saved", {.model_file = model_file}).box<Playlist>().get(1)->songs.ids() ==
        Ids{3, 2, 5});
    CHECK(lists.query(Playlist_::songs.link(Song_::length == 2)).find_ids() == Ids{1, 2});
    songs.remove_all();
    CHECK(stored(1).empty());
}

TEST_CASE_METHOD(Lists, "edits from two copies both land, and one past the end throws", "[objects]") {
    Playlist first = filled(3);
    Playlist second = first;
    CHECK(second.songs.size() == 3);
    fails_with<hb::UsageError>([&] { first.songs.insert(4, Song{}); }, {"Position 4 is past the end"});
    std::istringstream twice(R"({"songs": [2, 1, 2]})");
    fails_with<hb::InputError>([&] { return hb::import_json(lists, twice); }, {"Playlist.songs", "2 twice"});
    fails_with<hb::UsageError>([&] { first.songs.move(0, 3); }, {"past the end"});
    fails_with<hb::UsageError>([&] { second.songs.insert(3, 1); }, {"past the end"});
    first.songs.insert(2, Song{});
    second.songs.remove(2);
    second.songs.insert(0, Song{});
    lists.put(second);
    lists.put(first);
    CHECK(stored(1) == Ids{4, 1, 5, 3});
}

struct Loose {
    hb::Id id = 0;
    hb::ToMany<Loose> others;
};
ITEM(Loose, others);

struct Sorted {
    hb::Id id = 0;
    hb::ToMany<Sorted> others;
};
ITEM(Sorted, (others, hb::ordered));

TEST_CASE_METHOD(Sandbox, "a set of links becomes a list, and back", "[objects][migration]") {
    {
        const auto box = open<Loose>().box<Loose>();
        Loose item{.others = {Loose{}, Loose{}}};
        item.others.insert(0, Loose{});
        fails_with<hb::UsageError>([&] { return box.put(item); }, {"Item.others", "hb::ordered"});
        box.put(Loose{.others = {Loose{}, Loose{}, Loose{}}});
        fails_with<hb::UsageError>([&] { box.all().at(0).others.move(0, 1); }, {"hb::ordered"});
    }
    const auto rotate = hb::migration<Sorted>("rotate", [](const hb::OldObject&, Sorted& it) {
        if (!it.others.empty()) {
            it.others.move(2, 0);
        }
    });
    const Ids rising = verify<Loose>().box<Loose>().all().at(0).others.ids();
    CHECK(open<Sorted>({.migrations = {rotate}}).box<Sorted>().all().at(0).others.ids() ==
          Ids{rising.at(2), rising[0], rising[1]});
    CHECK(faults_of(store_path).empty());
    CHECK(open<Loose>().box<Loose>().all().at(0).others.ids() == rising);
}

} // namespace ordered_link_test
