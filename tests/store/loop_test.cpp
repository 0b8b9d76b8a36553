// Range-for over a query.
#include "support/notes.hpp"
#include "support/storage.hpp"

#include <thread>

namespace loop_test {

using namespace notes;

static_assert(std::ranges::input_range<const hb::Query<Note>>);

TEST_CASE_METHOD(OpenStore, "a loop reads one snapshot while it and other threads write", "[store][threads]") {
    const Ids all = notes.put(std::vector<Note>(500));
    Ids met;
    for (Note& note : notes.query()) {
        REQUIRE(note.stars == Note{}.stars);
        met.push_back(note.id);
        if (note.id == 2) {
            std::thread([&] { notes.query(Note_::id > 100).remove(); }).join();
            notes.query().update(hb::set(Note_::stars, 1));
        }
        note.id = 0;
        notes.put(note);
    }
    CHECK(met == all);
    CHECK(notes.count() == 100 + 499); // The copy of the first note was removed too.
}

TEST_CASE_METHOD(OpenStore, "a loop inside a transaction uses it, and does not outlive it", "[store]") {
    const hb::Query<Note> query = notes.query();
    store.write([&] {
        notes.put(std::vector<Note>(200));
        Ids met;
        for (const Note& note : query) {
            met.push_back(note.id);
            notes.remove(note.id + 1);
            notes.put(Note{});
        }
        CHECK(met.size() == 100);
        CHECK(met.back() == 199);
    });
    auto left_over = store.read([&] { return query.begin(); });
    CHECK(left_over->id == 1);
    fails_with<hb::UsageError>([&] { ++left_over; }, {"transaction that has ended"});
}

TEST_CASE_METHOD(OpenStore, "loops nest, end in any order, and hold back only close", "[store]") {
    notes.put(std::vector<Note>(3));
    std::optional first = notes.query().begin();
    int pairs = 0;
    for (const Note& outer : notes.query()) {
        first.reset();
        for (const Note& inner : notes.query(Note_::id > outer.id)) {
            pairs += inner.id > outer.id ? 1 : 0;
        }
        fails_with<hb::UsageError>([&] { store.close(); }, {"inside a loop"});
    }
    CHECK(pairs == 3);
    CHECK(notes.query(Note_::id > 3).begin() == std::default_sentinel);
    store.close();
    fails_with<hb::StoreClosed>([&] { return notes.query().begin(); });
}

TEST_CASE_METHOD(OpenStore, "a loop reads ahead only a little, and all of a box in linear work", "[store]") {
    notes.put(std::vector<Note>(20'000));
    store.read([&] {
        CHECK(work_in(store, [&] { CHECK(notes.query().begin()->id == 1); }).reads() < 1000);
        for (const auto& query : {notes.query(), notes.query().order_by(Note_::text, hb::descending)}) {
            CHECK(work_in(store, [&] { CHECK(std::ranges::distance(query) == 20'000); }).reads() < 100'000);
        }
    });
}

} // namespace loop_test
