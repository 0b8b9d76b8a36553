#include "support/notes.hpp"
#include "support/random.hpp"

#include <future>
#include <thread>

namespace transaction_test {

using namespace notes;

TEST_CASE_METHOD(OpenStore, "write and read return what their function returns", "[store]") {
    int local = 0;
    CHECK(store.write([&] { return notes.put(Note{}); }) == 1);
    CHECK(*store.read([] { return std::make_unique<int>(7); }) == 7);
    CHECK(&store.read([&]() -> int& { return local; }) == &local);
}

TEST_CASE_METHOD(OpenStore, "an exception rolls back, and a box first used in that transaction still works",
                 "[store]") {
    roll_back(store, [&] {
        store.box<Author>().put(Author{.name = "Ada"});
        CHECK(authors.count() == 1);
    });
    CHECK(authors.query(Author_::name == "Ada").count() == 0);
    CHECK(authors.contains(authors.put(Author{})));
}

TEST_CASE_METHOD(OpenStore, "a put that throws changes nothing, even if the transaction commits", "[store]") {
    authors.put(Author{.name = "Ada", .email = "taken"});
    store.write([&] {
        fails_with<hb::UniqueViolation>([&] { return authors.put(Author{.name = "Bob", .email = "taken"}); });
        fails_with<hb::UniqueViolation>([&] { return notes.put(Note{.author = Author{.email = "taken"}}); });
        notes.put(Note{.text = "kept"});
    });
    CHECK(authors.query().property(Author_::name).find() == Strings{"Ada"});
    CHECK(notes.query().property(Note_::text).find() == Strings{"kept"});
}

TEST_CASE_METHOD(OpenStore, "a write inside a read throws", "[store]") {
    notes.put(Note{});
    fails_with<hb::UsageError>([&] { store.read([&] { notes.put(Note{}); }); }, {"inside a read"});
    fails_with<hb::UsageError>([&] { store.read([&] { store.write([] {}); }); }, {"inside a read"});
    fails_with<hb::UsageError>([&] { store.write([&] { store.read([&] { notes.remove(1); }); }); }, {"inside a read"});
    fails_with<hb::UsageError>([&] { notes.visit([&](Note& note) { notes.put(note); }); }, {"around visit"});
    CHECK(notes.count() == 1);
}

TEST_CASE_METHOD(OpenStore, "inside write, a visitor may write and meets each earlier result once", "[store]") {
    notes.put(std::vector<Note>(500));
    store.write([&] {
        notes.query(Note_::date < hb::Date::max()).order_by(Note_::date).visit([&](Note& note) {
            note.date += std::chrono::days(1);
            ++note.stars;
            notes.put(note);
            notes.put(Note{.stars = 0});
        });
    });
    CHECK(notes.query().group_by(Note_::stars).count() == std::map<int, std::uint64_t>{{0, 500}, {4, 500}});
}

TEST_CASE_METHOD(OpenStore, "a put that is retried after a rollback overwrites nothing", "[store][fork]") {
    Note retried{.text = "retried", .author = Author{.name = "Ada"}};
    roll_back(store, [&] { notes.put(retried); });
    CHECK(in_child_process([&] { return verify<All>().box<Note>().put(Note{.text = "child"}) != retried.id; }) == 0);
    notes.put(Note{.text = "between", .author = Author{.name = "Bob"}});
    notes.put(retried);
    CHECK(notes.query().property(Note_::text).find() == Strings{"retried", "child", "between"});
    CHECK(notes.get(retried.id)->author->name == "Ada");
    CHECK(authors.count() == 2);
}

TEST_CASE_METHOD(OpenStore, "a read keeps its snapshot, and others do not see a running write", "[store]") {
    const auto on_other_thread = [](auto work) { return std::async(std::launch::async, work).get(); };
    store.read([&] {
        on_other_thread([&] { return notes.put(Note{}); });
        CHECK(notes.empty());
    });
    store.write([&] {
        notes.put(Note{});
        CHECK(on_other_thread([&] { return notes.count(); }) == 1);
    });
    CHECK(notes.count() == 2);
}

TEST_CASE_METHOD(OpenStore, "transactions on two stores do not mix", "[store]") {
    const Sandbox elsewhere;
    const auto others = elsewhere.open<All>().box<Note>();
    roll_back(store, [&] {
        notes.put(Note{});
        others.put(Note{});
    });
    CHECK(notes.empty());
    CHECK(others.count() == 1);
}

TEST_CASE_METHOD(Sandbox, "writers on several threads take turns", "[store][threads]") {
    const hb::Store store = open<All>({.durability = hb::Durability::none});
    const auto notes = store.box<Note>();
    notes.put(Note{.stars = 0});
    const auto count_up = [&] {
        for (int i = 0; i < 250; ++i) {
            store.write([&] { notes.put(Note{.id = 1, .stars = notes.get(1)->stars + 1}); });
        }
    };
    {
        const std::array threads{std::jthread(count_up), std::jthread(count_up), std::jthread(count_up),
                                 std::jthread(count_up)};
    }
    CHECK(notes.get(1)->stars == 1000);
}

namespace {

/// Random puts, removals and savepoints, on a box and on a map.
struct Savepoints {
    hb::Store store;
    Random random;
    hb::Box<Author> authors = store.box<Author>();
    std::map<hb::Id, std::string> expected{};

    void step(int depth) {
        const hb::Id some = expected.empty() || random.one_in(2) ? 0 : random.pick(expected).first;
        const std::string name(random.one_of<std::size_t>({1, 20, 600, 5000}), random.one_of({'a', 'b', 'c'}));
        const std::size_t choice = random.below(depth < 4 ? 20 : 14);
        if (choice < 10) {
            expected[authors.put(Author{.id = some, .name = name})] = name;
        } else if (choice < 13) {
            REQUIRE(authors.remove(some) == (expected.erase(some) == 1));
        } else if (choice < 14) {
            REQUIRE(authors.remove_all() == std::exchange(expected, {}).size());
        } else if (const auto before = expected; choice < 17) {
            roll_back(store, [&] { steps(depth + 1); });
            expected = before;
        } else {
            store.write([&] { steps(depth + 1); });
        }
    }

    void steps(int depth) {
        for (std::size_t left = depth == 0 ? 40 : random.below(8); left > 0; --left) {
            step(depth);
            std::map<hb::Id, std::string> found;
            authors.query().order_by(Author_::name).visit([&](const Author& author) {
                found[author.id] = author.name;
            });
            REQUIRE((found == expected));
        }
    }
};

} // namespace

TEST_CASE_METHOD(Sandbox, "nested writes are savepoints, as in a model of them", "[store][both]") {
    const unsigned seed = GENERATE(range(0U, seed_count(20)));
    CAPTURE(seed);
    Savepoints{.store = open<All>({.durability = hb::Durability::none}), .random = Random(seed)}.steps(0);
}

namespace {

struct Task {
    struct promise_type;
};

constexpr auto coroutine = [](auto&... /*object*/) { return Task{}; };
constexpr auto function = [](auto&... /*object*/) { return std::future<int>(); };

template <class Work>
constexpr bool can_write = requires(const hb::Store& store, Work work) { store.write(work); };
template <class Work>
constexpr bool can_read = requires(const hb::Store& store, Work work) { store.read(work); };
template <class Work>
constexpr bool can_update = requires(const hb::Live<Note>& note, Work work) { note.update(work); };

} // namespace

static_assert(!can_write<decltype(coroutine)> && !can_update<decltype(coroutine)>);
static_assert(can_write<decltype(function)> && can_read<decltype(function)> && can_update<decltype(function)>);

} // namespace transaction_test
