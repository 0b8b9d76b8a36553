#include "support/notes.hpp"

#include <list>

namespace box_test {

using namespace notes;

TEST_CASE_METHOD(OpenStore, "put gives out IDs from 1, and sets them where it can", "[store]") {
    Note note{.text = "first", .scratch = 9};
    CHECK(notes.put(note) == 1);
    CHECK(note.id == 1);
    const Note constant{.text = "second"};
    CHECK(notes.put(constant) == 2);
    CHECK(constant.id == 0);
    note.text = "changed";
    CHECK(notes.put(note) == 1);
    CHECK(notes.count() == 2);
    CHECK(notes.get(1)->text == "changed");
    CHECK(notes.get(1)->scratch == 0);
    CHECK_FALSE(notes.get(0));
    CHECK_FALSE(notes.get(3));
    CHECK(notes.contains(2));
    CHECK(!notes.contains(3));
    CHECK(authors.empty());
}

TEST_CASE_METHOD(OpenStore, "insert and update insist on what they say", "[store]") {
    Note note;
    fails_with<hb::NotFound>([&] { return notes.update(note); }, {"Note"});
    notes.insert(note);
    fails_with<hb::UniqueViolation>([&] { return notes.insert(note); }, {"Note 1"});
    note.stars = 5;
    notes.update(note);
    CHECK(notes.get(note.id)->stars == 5);
    fails_with<hb::UsageError>([&] { return notes.put(Note{.id = 99}); }, {"99", "hb::assignable"});
    CHECK(notes.count() == 1);
}

TEST_CASE_METHOD(OpenStore, "a range is put whole or not at all", "[store]") {
    std::list<Author> people{{.email = "a"}, {.email = "b"}, {.email = "a"}};
    fails_with<hb::UniqueViolation>([&] { return authors.put(people); }, {"Author.email", "\"a\""});
    CHECK(authors.empty());
    CHECK(ids_of(people) == Ids{0, 0, 0});
    people.pop_back();
    const Ids ids = authors.put(people);
    CHECK(ids == ids_of(people));
    CHECK(ids == ids_of(authors.all()));
    CHECK(notes.put(std::views::iota(0, 3) | std::views::transform([](int stars) { return Note{.stars = stars}; })) ==
          Ids{1, 2, 3});
    CHECK(notes.put(std::vector<Note>{}).empty());
}

TEST_CASE_METHOD(OpenStore, "get takes several IDs, and visit can stop", "[store]") {
    notes.put({Note{.text = "a"}, Note{.text = "b"}, Note{.text = "c"}});
    const auto found = notes.get({3, 7, 1});
    REQUIRE(found.size() == 3);
    CHECK(found[0]->text == "c");
    CHECK(!found[1]);
    CHECK(found[2]->text == "a");
    std::string seen;
    notes.visit([&](const Note& note) { seen += note.text; });
    notes.visit([&](const Note& note) { return (seen += note.text).size() < 5; });
    CHECK(seen == "abcab");
}

TEST_CASE_METHOD(OpenStore, "remove takes an ID, an object or a range of either", "[store]") {
    std::vector<Note> all(8);
    notes.put(all);
    CHECK(notes.remove(1));
    CHECK_FALSE(notes.remove(1));
    CHECK(notes.remove(all[1]));
    CHECK(notes.remove(Ids{3, 3, 99}) == 1);
    CHECK(notes.remove({4, 5}) == 2);
    CHECK(notes.remove(std::span(all).first(6)) == 1);
    CHECK(notes.remove_all() == 2);
    CHECK(notes.empty());
}

TEST_CASE_METHOD(OpenStore, "IDs are never reused, even after remove_all and a restart", "[store]") {
    notes.put(std::vector<Note>(3));
    notes.remove_all();
    store.close();
    CHECK(verify<All>().box<Note>().put(Note{}) == 4);
}

TEST_CASE_METHOD(OpenStore, "close ends every handle of that open, and no other", "[store]") {
    const hb::Store other = verify<All>();
    const auto query = notes.query();
    Note note = notes.get(notes.put(Note{.author = Author{}})).value();
    fails_with<hb::UsageError>([&] { store.read([&] { store.close(); }); }, {"inside"});
    hb::Store(store).close();
    store.close();
    CHECK(store.is_closed());
    fails_with<hb::StoreClosed>([&] { return notes.count(); }, {"closed"});
    fails_with<hb::StoreClosed>([&] { return notes.put(note); });
    fails_with<hb::StoreClosed>([&] { return query.find(); });
    fails_with<hb::StoreClosed>([&] { return store.box<Note>(); });
    fails_with<hb::StoreClosed>([&] { return note.author.target(); });
    CHECK(other.box<Note>().count() == 1);
}

TEST_CASE_METHOD(Sandbox, "a read-only store reads every box and refuses writes", "[store]") {
    open<All>().box<Note>().put(Note{});
    const std::size_t before = files();
    const hb::Store store = verify<All>({.read_only = true});
    CHECK(store.box<Note>().count() == 1);
    CHECK(store.box<Author>().query(Author_::name == "x").count() == 0);
    fails_with<hb::UsageError>([&] { return store.box<Note>().put(Note{}); }, {"read_only"});
    fails_with<hb::UsageError>([&] { store.write([] {}); }, {"read_only"});
    CHECK(files() == before);
}

} // namespace box_test
