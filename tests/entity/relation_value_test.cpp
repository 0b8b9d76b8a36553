// Relations are values: what one shows is what putting its owner stores, or the put throws.
#include "support/notes.hpp"
#include "support/random.hpp"

#include <set>

namespace relation_value_test {

namespace {

struct List;

struct Song {
    hb::Id id = 0;
    std::string title;
    hb::Backlink<List> lists;
};
HANABOX_ENTITY(Song, (id, hb::assignable), title, (lists, hb::via("songs")));

struct List {
    hb::Id id = 0;
    hb::ToOne<Song> opener;
    hb::ToMany<Song> songs;
    hb::ToMany<Song> skipped;
};
HANABOX_ENTITY(List, (id, hb::assignable), opener, songs, skipped);

static_assert(std::is_nothrow_move_constructible_v<List> && std::is_nothrow_move_assignable_v<List>);

using Titles = std::set<std::string>;

Titles titles_of(const hb::ToMany<Song>& songs) {
    Titles titles;
    for (const Song& song : songs) {
        titles.insert(song.title);
    }
    return titles;
}

struct Library : Sandbox {
    hb::Store store = open<Song, List>({.durability = hb::Durability::none});
    hb::Box<Song> songs = store.box<Song>();
    hb::Box<List> lists = store.box<List>();

    [[nodiscard]] Titles stored(hb::Id list) const { return titles_of(lists.get(list).value().songs); }
};

/// List 1 has a and b, and list 2 has c.
struct TwoLists : Library {
    TwoLists() {
        lists.put({List{.songs = {Song{.title = "a"}, Song{.title = "b"}}}, List{.songs = {Song{.title = "c"}}}});
    }
};

} // namespace

TEST_CASE_METHOD(TwoLists, "an assigned list is a snapshot, which its giver cannot change", "[entity]") {
    List first = lists.get(1).value();
    List second = lists.get(2).value();
    std::swap(first.songs, second.songs);
    lists.put(first);
    lists.put(second);
    CHECK(stored(1) == Titles{"c"});
    CHECK(stored(2) == Titles{"a", "b"});

    REQUIRE(second.songs.size() == 2);
    const hb::ToMany<Song> saved = second.songs;
    second.songs = {};
    lists.put(second);
    CHECK(stored(2).empty());
    second.songs = saved;
    second.songs.apply();
    CHECK(stored(2) == Titles{"a", "b"});
}

TEST_CASE_METHOD(TwoLists, "apply follows an assigned owner, and refuses an assigned list", "[entity]") {
    std::vector<List> all = lists.all();
    std::ranges::sort(all, std::greater(), &List::id);
    all[0].songs.add(1);
    all[0].songs.apply();
    all[0] = all[1];
    all[0].songs.remove(1);
    all[0].songs.apply();
    CHECK(stored(1) == Titles{"b"});
    CHECK(stored(2) == Titles{"a", "c"});

    const List giver = lists.get(1).value();
    List receiver = lists.get(2).value();
    receiver.songs = giver.songs;
    receiver.songs.add(3);
    fails_with<hb::UsageError>([&] { receiver.songs.apply(); }, {"Put its owner"});
    receiver.songs.reset();
    CHECK(titles_of(receiver.songs) == Titles{"a", "c"});
    receiver.songs = {Song{.title = "d"}};
    receiver.songs.apply();
    CHECK(stored(1) == Titles{"b"});
    CHECK(stored(2) == Titles{"d"});
}

TEST_CASE_METHOD(TwoLists, "resetting the IDs of the targets duplicates them too", "[entity]") {
    List copy = lists.get(1).value();
    copy.id = 0;
    for (Song& song : copy.songs) {
        song.id = 0;
        song.lists.clear();
    }
    lists.put(copy);
    CHECK(lists.get(3)->songs.ids() == Ids{4, 5});
    CHECK(lists.get(1)->songs.ids() == Ids{1, 2});
    CHECK(stored(3) == Titles{"a", "b"});
}

TEST_CASE_METHOD(Library, "a copy of a new target that was changed is another object", "[entity]") {
    const List first{.opener = Song{.title = "a"}};
    List second = first;
    second.opener->title = "b";
    lists.put({first, second, first});
    CHECK(lists.query().property(List_::opener).find() == Ids{1, 2, 1});
    CHECK(songs.query().property(Song_::title).find() == Strings{"a", "b"});
}

TEST_CASE_METHOD(TwoLists, "an object that is built with a stored ID keeps the links that it does not mention",
                 "[entity]") {
    lists.put(List{.id = 1});
    List second{.id = 2};
    second.songs.add(1);
    lists.put(second);
    CHECK(stored(1) == Titles{"a", "b"});
    CHECK(stored(2) == Titles{"a", "c"});
    CHECK(titles_of(second.songs) == Titles{"a", "c"});
}

TEST_CASE_METHOD(TwoLists, "a store is the same after a reopen, and another one after it was made anew", "[entity]") {
    List first = lists.get(1).value();
    List unread = lists.get(2).value();
    List counted = lists.get(1).value();
    REQUIRE(titles_of(first.songs).size() == 2);
    REQUIRE(counted.songs.size() == 2);
    store.close();
    unread.id = 0;
    {
        const auto again = verify<List, Song>().box<List>();
        CHECK(titles_of(again.get(again.put(unread))->songs) == Titles{"c"});
    }
    fs::remove_all(store_path);
    const hb::Store anew = verify<Song, List>();
    anew.box<Song>().put({Song{.title = "x"}, Song{.title = "y"}});
    fails_with<hb::UsageError>([&] { return anew.box<List>().put(first); }, {"List.songs", "another store"});
    fails_with<hb::StoreClosed>([&] { return anew.box<List>().put(counted); });
}

TEST_CASE_METHOD(TwoLists, "objects keep their links in a store that has the same targets", "[entity]") {
    const Library other;
    List first = lists.get(1).value();
    first.opener = 2;
    lists.put(first);
    fails_with<hb::UsageError>([&] { return other.lists.put(lists.all()); }, {"List.opener", "another store"});
    other.songs.put(songs.all());
    other.lists.put(lists.all());
    CHECK(other.stored(1) == Titles{"a", "b"});
    CHECK(other.lists.get(1)->opener->title == "b");

    other.songs.put(Song{.id = 3, .title = "not c"});
    fails_with<hb::UsageError>([&] { return other.lists.put(*lists.get(2)); }, {"List.songs", "object 3"});
}

TEST_CASE_METHOD(TwoLists, "a list that cannot be read any more is not stored as empty", "[entity]") {
    const Library other;
    const List unread = lists.get(1).value();
    store.close();
    fails_with<hb::StoreClosed>([&] { return other.lists.put(unread); });
    List receiver;
    receiver.songs = unread.songs;
    fails_with<hb::StoreClosed>([&] { return receiver.songs.size(); });
    fails_with<hb::StoreClosed>([&] { return other.lists.put(receiver); });
    CHECK(other.lists.empty());
}

TEST_CASE_METHOD(TwoLists, "a duplicate has the backlinks of a many-to-many", "[entity]") {
    Song copy = songs.get(3).value();
    copy.id = 0;
    copy.title = "another c";
    songs.put(copy);
    CHECK(stored(2) == Titles{"another c", "c"});
}

TEST_CASE_METHOD(notes::OpenStore, "a duplicate takes no to-one from its original, unless it is told to", "[entity]") {
    using notes::Author;
    authors.put(Author{.notes = {notes::Note{}, notes::Note{}}});
    Author unread = authors.get(1).value();
    unread.id = 0;
    authors.put(unread);
    CHECK(unread.notes.empty());

    Author read = authors.get(1).value();
    REQUIRE(read.notes.size() == 2);
    read.id = 0;
    fails_with<hb::UsageError>([&] { return authors.put(read); }, {"Note.author", "clear()"});
    CHECK(authors.get(1)->notes.ids() == Ids{1, 2});
    unread.notes = read.notes;
    authors.put(unread);
    CHECK(authors.get(2)->notes.ids() == Ids{1, 2});
}

namespace {

/// A list as plain values. Titles are unique, and some stand in both stores under the same ID.
struct Plain {
    std::string opener{};
    Titles songs{};
    Titles skipped{};

    bool operator==(const Plain&) const = default;
};

Plain shown_by(const List& list) {
    return {list.opener ? list.opener->title : "", titles_of(list.songs), titles_of(list.skipped)};
}

std::ostream& operator<<(std::ostream& out, const Plain& list) {
    const auto text = [](const Titles& titles) { return hb::detail::join({titles.begin(), titles.end()}, " "); };
    return out << list.opener << " [" << text(list.songs) << "] [" << text(list.skipped) << "]";
}

/// Random operations on a few variables and two stores, each done to the lists and to their plain twins.
class Trial {
public:
    explicit Trial(unsigned seed) : random_(seed) {
        for (Place& place : places_) {
            for (int song = 1; song <= shared_songs; ++song) {
                place.songs.put(Song{.title = "shared" + std::to_string(song)});
            }
        }
    }

    void step() {
        Variable& a = random_.pick(variables_);
        Variable& b = random_.pick(variables_);
        Place& place = places_.at(random_.one_in(4) ? 1 : 0);
        switch (random_.below(12)) {
        case 0:
        case 1: get(a, place); break;
        case 2: change_owner(a, b); break;
        case 3:
        case 4: change_list(a, b); break;
        case 5: a.list.id = random_.one_in(2) || place.expected.empty() ? 0 : random_.pick(place.expected).first; break;
        case 6:
        case 7: edit(a); break;
        case 8: remove(place); break;
        default: put(a, place); break;
        }
        compare();
    }

    unsigned puts = 0;
    unsigned refusals = 0;

private:
    static constexpr int shared_songs = 3;

    struct Place : Library {
        std::map<hb::Id, Plain> expected;
        Titles titles; ///< Of the songs that have been given an ID here, apart from the shared ones.
    };

    struct Variable {
        List list;
        Plain plain;
        /// The stored list that it was loaded or put as.
        std::pair<const Place*, hb::Id> home{};
    };

    std::string new_title() { return "song" + std::to_string(++titles_); }

    void get(Variable& it, const Place& place) {
        if (!place.expected.empty()) {
            const auto& [id, plain] = random_.pick(place.expected);
            it = {place.lists.get(id).value(), plain, {&place, id}};
        }
    }

    void change_owner(Variable& a, Variable& b) {
        switch (random_.below(5)) {
        case 0: a = b; break;
        case 1: a = Variable(b); break;
        case 2: std::swap(a, b); break;
        case 3: a = Variable{}; break;
        default: a = std::exchange(b, {}); break;
        }
    }

    void change_list(Variable& a, Variable& b) {
        const bool is_songs = random_.one_in(2);
        hb::ToMany<Song>& source = is_songs ? b.list.songs : b.list.skipped;
        Titles& plain = is_songs ? b.plain.songs : b.plain.skipped;
        switch (random_.below(7)) {
        case 0: a.list.songs = source; break;
        case 1: a.list.songs = std::as_const(source); break;
        case 2: a.list.songs = hb::ToMany<Song>(source); break;
        case 3:
            a.list.songs = std::exchange(source, {});
            a.plain.songs = std::exchange(plain, {});
            return;
        case 4:
            std::swap(a.list.songs, source);
            std::swap(a.plain.songs, plain);
            return;
        case 5:
            std::swap(a.list.opener, b.list.opener);
            std::swap(a.plain.opener, b.plain.opener);
            return;
        default: // A new owner is built around the relations of another.
            a = {List{.opener = b.list.opener, .songs = source}, {b.plain.opener, plain, {}}, b.home};
            return;
        }
        a.plain.songs = Titles(plain);
    }

    void edit(Variable& it) {
        const std::string title = new_title();
        const std::size_t choice = random_.below(7);
        if (choice == 0) {
            it.list.opener = Song{.title = it.plain.opener = title};
        } else if (choice == 1 && it.list.opener) {
            *it.list.opener = Song{.title = it.plain.opener = title};
        } else if (choice == 2) {
            it.list.songs.clear();
            it.plain.songs.clear();
        } else if (choice == 3 && !it.plain.songs.empty()) {
            Song& song = random_.pick(it.list.songs);
            it.plain.songs.erase(song.title);
            it.plain.songs.insert(title);
            song = Song{.title = title};
        } else if (choice == 4 && !it.plain.songs.empty()) {
            const Song& song = random_.pick(it.list.songs);
            it.plain.songs.erase(song.title);
            it.list.songs.remove(song);
        } else {
            it.list.songs.add(Song{.title = title});
            it.plain.songs.insert(title);
            add_shared_song(it);
        }
    }

    void add_shared_song(Variable& it) {
        const Song song = random_.pick(places_).songs.get(1 + random_.below(shared_songs)).value();
        it.list.skipped.add(song);
        it.plain.skipped.insert(song.title);
    }

    void remove(Place& place) {
        if (!place.expected.empty()) {
            const hb::Id id = random_.pick(place.expected).first;
            for (Variable& it : variables_) {
                if (it.home == std::pair<const Place*, hb::Id>(&place, id)) {
                    std::ignore = shown_by(it.list); // What it has read, it can put back.
                }
            }
            place.lists.remove(id);
            place.expected.erase(id);
        }
    }

    void put(Variable& it, Place& place) {
        // A list that never met a store keeps the links of a stored owner, which has its own test.
        for (hb::ToMany<Song>* list : {&it.list.songs, &it.list.skipped}) {
            if (it.list.id != 0 && !state_of(*list).attachment().is_set()) {
                *list = hb::ToMany<Song>(*list);
            }
        }
        hb::Id id = 0;
        const bool is_const = random_.one_in(4);
        try {
            if (random_.one_in(4)) {
                try_and_roll_back(it, place);
            }
            id = is_const ? place.lists.put(std::as_const(it.list)) : place.lists.put(it.list);
        } catch (const hb::UsageError& error) {
            REQUIRE(has(error.what(), "another store"));
            REQUIRE(has_foreign_song(it.plain, place));
            ++refusals;
            return;
        }
        ++puts;
        place.expected[id] = it.plain;
        place.titles.merge(own_songs_of(it.plain));
        it.home = is_const ? it.home : std::pair<const Place*, hb::Id>(&place, id);
        for (Variable& other : variables_) { // An old copy of an owner stores only its edits, which has its own test.
            if ((&other != &it || is_const) && other.home == std::pair<const Place*, hb::Id>(&place, id)) {
                other = {place.lists.get(id).value(), place.expected[id], other.home};
            }
        }
    }

    static void try_and_roll_back(Variable& it, Place& place) {
        try {
            place.store.write([&] {
                place.lists.put(it.list);
                throw Rollback();
            });
        } catch (const Rollback&) {
            it.home = {&place, it.list.id};
            place.titles.merge(own_songs_of(it.plain));
        }
    }

    static Titles own_songs_of(const Plain& list) {
        Titles all{list.opener};
        all.insert(list.songs.begin(), list.songs.end());
        all.insert(list.skipped.begin(), list.skipped.end());
        std::erase_if(all, [](const std::string& title) { return !title.starts_with("song"); });
        return all;
    }

    [[nodiscard]] bool has_foreign_song(const Plain& list, const Place& place) const {
        const Place& other = places_.at(&place == places_.data() ? 1 : 0);
        return std::ranges::any_of(own_songs_of(list),
                                   [&other](const std::string& title) { return other.titles.contains(title); });
    }

    void compare() {
        for (const Variable& it : variables_) {
            REQUIRE(shown_by(List(it.list)) == it.plain); // A copy, so that the variable stays as unread as it is.
        }
        for (const Place& place : places_) {
            std::map<hb::Id, Plain> stored;
            place.lists.visit([&stored](const List& list) { stored[list.id] = shown_by(list); });
            REQUIRE(stored == place.expected);
        }
    }

    Random random_;
    int titles_ = 0;
    std::array<Place, 2> places_;
    std::array<Variable, 4> variables_;
};

} // namespace

TEST_CASE("random copies, moves, swaps and duplicates of relations agree with plain values", "[entity]") {
    const unsigned seed = GENERATE(range(0U, seed_count(20)));
    CAPTURE(seed);
    Trial trial(seed);
    for (int step = 0; step < 300; ++step) {
        CAPTURE(step);
        trial.step();
    }
    CHECK(trial.puts > trial.refusals);
}

} // namespace relation_value_test
