#include "support/latch.hpp"
#include "support/notes.hpp"
#include "support/random.hpp"

#include <set>

template <>
struct Catch::StringMaker<hb::Changes> {
    static std::string convert(const hb::Changes& changes) {
        const auto text = StringMaker<Ids>::convert;
        return "+" + text(changes.inserted) + " ~" + text(changes.updated) + " -" + text(changes.removed);
    }
};

namespace observer_test {

using namespace notes;
using Log = std::vector<hb::Changes>;

namespace {

struct Observed : OpenStore {
    Log log;
    hb::Observer record = [this](const hb::Changes& changes) { log.push_back(changes); };

    /// What was reported since the last call.
    Log reported() {
        store.flush();
        return std::exchange(log, {});
    }
};

struct Tag {
    hb::Id id = 0;
    hb::ToMany<Tag> related;
};
HANABOX_ENTITY(Tag, id, related);

std::ptrdiff_t thread_count() {
    return std::distance(fs::directory_iterator("/proc/self/task"), fs::directory_iterator());
}

} // namespace

TEST_CASE_METHOD(Observed, "a box observer hears of each commit, in order, and of nothing else", "[changes][threads]") {
    notes.put(Note{});
    const hb::Subscription subscription = notes.observe(record);
    CHECK(reported().empty());
    notes.put({Note{}, Note{}});
    notes.put(Note{.id = 2, .stars = 1});
    notes.put(Note{.id = 2, .stars = 1});
    authors.put(Author{});
    roll_back(store, [&] { notes.remove_all(); });
    store.write([&] {
        roll_back(store, [&] { notes.remove(2); });
        notes.remove(notes.put(Note{}));
        notes.put(Note{.id = 3, .stars = 5});
        notes.remove(1);
    });
    notes.remove_all();
    CHECK(reported() ==
          Log{{.inserted = {2, 3}}, {.updated = {2}}, {.updated = {3}, .removed = {1}}, {.removed = {2, 3}}});
}

TEST_CASE_METHOD(Observed, "an object observer hears of that object, cascades included", "[changes][threads]") {
    notes.put({Note{}, Note{.author = Author{}}});
    const hb::Subscription subscription = notes.observe(2, record);
    notes.put(Note{.id = 1, .stars = 1});
    notes.live(2).set(Note_::stars, 1);
    authors.remove(1);
    CHECK(reported() == Log{{.updated = {2}}, {.removed = {2}}});
}

TEST_CASE_METHOD(Observed, "a query observer follows links, order and limit", "[changes][threads]") {
    const hb::Id ada = authors.put(Author{.name = "Ada"});
    notes.put({Note{.stars = 1, .author = ada}, Note{.stars = 2, .author = ada}, Note{.stars = 3, .author = ada}});
    const hb::Subscription best = notes.query(Note_::author.link(Author_::name == "Ada"))
                                      .order_by(Note_::stars, hb::descending)
                                      .limit(2)
                                      .observe(record);
    notes.live(1).set(Note_::text, "outside the result");
    notes.live(1).set(Note_::stars, 9);
    authors.live(ada).set(Author_::email, "no part of the condition");
    authors.live(ada).set(Author_::name, "Bob");
    CHECK(reported() == Log{{.inserted = {1}, .removed = {2}}, {.removed = {1, 3}}});
}

TEST_CASE_METHOD(Sandbox, "a change to a to-many updates its owner", "[changes][threads]") {
    const hb::Store store = open<Tag>();
    const auto tags = store.box<Tag>();
    tags.put({Tag{}, Tag{}});
    Log log;
    const hb::Subscription subscription = tags.observe([&log](const hb::Changes& changes) { log.push_back(changes); });
    tags.live(1).update([](Tag& tag) { tag.related.add(2); });
    tags.remove(2);
    store.flush();
    CHECK(log == Log{{.updated = {1}}, {.updated = {1}, .removed = {2}}});
}

TEST_CASE_METHOD(OpenStore, "a commit by another process is noticed without any call", "[changes][fork]") {
    notes.put({Note{}, Note{}});
    const ChildProcess writer([&] {
        while (!fs::exists(folder / "go")) {
        }
        const hb::Store own = verify<All>();
        return own.write([&] {
            return own.box<Note>().put({Note{.id = 1, .stars = 0}, Note{}}).size() == 2 && own.box<Note>().remove(2);
        });
    });
    std::promise<hb::Changes> noticed;
    const hb::Subscription subscription =
        notes.observe([&noticed](const hb::Changes& changes) { noticed.set_value(changes); });
    write_file(folder / "go", "");
    CHECK(writer.wait() == 0);
    auto future = noticed.get_future();
    REQUIRE(future.wait_for(std::chrono::minutes(1)) == std::future_status::ready);
    CHECK(future.get() == hb::Changes{{3}, {1}, {2}});
}

TEST_CASE_METHOD(Observed, "flush reports what another handle has committed", "[changes][threads]") {
    const hb::Subscription subscription = notes.observe(record);
    verify<All>().box<Note>().put(Note{});
    CHECK(reported() == Log{{.inserted = {1}}});
}

TEST_CASE_METHOD(Observed, "an executor runs the calls, and those of an ended subscription do nothing",
                 "[changes][threads]") {
    std::vector<std::function<void()>> tasks;
    hb::Subscription subscription =
        notes.observe(record, [&tasks](std::function<void()> task) { tasks.push_back(std::move(task)); });
    notes.put(Note{});
    notes.put(Note{});
    CHECK(reported().empty());
    REQUIRE(tasks.size() == 2);
    tasks[0]();
    subscription = {};
    tasks[1]();
    CHECK(log == Log{{.inserted = {1}}});
}

TEST_CASE_METHOD(Observed, "an observer may use the store, and end its own subscription", "[changes][threads]") {
    hb::Subscription subscription;
    subscription = notes.observe([&](const hb::Changes& changes) {
        authors.put(Author{.name = notes.get(changes.inserted.at(0))->text});
        store.flush();
        subscription.cancel();
    });
    notes.put(Note{.text = "first"});
    notes.put(Note{.text = "second"});
    store.flush();
    CHECK(authors.query().property(Author_::name).find() == Strings{"first"});
}

TEST_CASE_METHOD(Sandbox, "an observer may close the store, or drop its last handle", "[changes][threads]") {
    const bool closes = GENERATE(false, true);
    const auto done = std::make_shared<Latch>(1);
    Latch committed(1);
    std::optional<hb::Store> store = open<All>();
    hb::Subscription subscription = store->box<Note>().observe([&, done](const hb::Changes&) {
        committed.wait();
        if (closes) {
            store->close();
        }
        store.reset();
        subscription.cancel();
        done->count_down();
    });
    store->box<Note>().put(Note{});
    committed.count_down();
    done->wait();
    CHECK(verify<All>().box<Note>().count() == 1);
}

TEST_CASE_METHOD(Sandbox, "an observer that throws is reported, and harms no one else", "[changes][threads]") {
    int errors = 0;
    int calls = 0;
    const hb::Store store = open<All>({.on_observer_error = [&errors](const std::exception_ptr&) { ++errors; }});
    const auto notes = store.box<Note>();
    const hb::Subscription failing = notes.observe([](const hb::Changes&) { throw Rollback(); });
    const hb::Subscription sound = notes.observe([&calls](const hb::Changes&) { ++calls; });
    notes.put(Note{});
    notes.put(Note{});
    store.flush();
    CHECK(errors == 2);
    CHECK(calls == 2);
    CHECK(notes.count() == 2);
    open<All, Tag>();
    store.flush();
    CHECK(errors == 4); // Both subscriptions have ended, since the store has another model.
}

TEST_CASE_METHOD(Observed, "what could only wait for its own transaction is refused", "[changes][threads]") {
    store.write([&] {
        fails_with<hb::UsageError>([&] { return notes.observe(record); }, {"inside a write"});
        fails_with<hb::UsageError>([&] { return notes.put_async(Note{}); }, {"inside a write"});
        fails_with<hb::UsageError>([&] { store.flush(); }, {"inside a write"});
    });
    fails_with<hb::UsageError>([&] { return notes.observe(nullptr); }, {"empty"});
}

TEST_CASE_METHOD(Sandbox, "no thread is started until an observer or the queue needs one", "[changes][fork][native]") {
    CHECK(in_child_process([&] {
              const hb::Store store = open<All>();
              store.box<Note>().put(Note{});
              store.flush();
              const bool was_alone = thread_count() == 1;
              return was_alone && store.box<Note>().put_async(Note{}).get() == 2 && thread_count() == 2;
          }) == 0);
}

namespace {

/// A query's result, kept up to date by its observer alone.
struct Mirror {
    hb::Query<Note> query;
    std::set<hb::Id> ids{};
    std::set<hb::Id> updated{};
    bool is_consistent = true;
    hb::Subscription subscription = query.observe([this](const hb::Changes& changes) {
        is_consistent = is_consistent && !changes.empty() &&
                        std::ranges::all_of(changes.removed, [this](hb::Id id) { return ids.erase(id) == 1; }) &&
                        std::ranges::all_of(changes.updated, [this](hb::Id id) { return ids.contains(id); }) &&
                        std::ranges::all_of(changes.inserted, [this](hb::Id id) { return ids.insert(id).second; });
        updated.insert(changes.updated.begin(), changes.updated.end());
    });
    std::map<hb::Id, std::pair<int, hb::Id>> values{};

    /// `after_one_commit` allows the updates to be checked too.
    void check(bool after_one_commit) {
        std::set<hb::Id> changed;
        const auto before = std::exchange(values, {});
        for (const Note& note : query.find()) {
            values[note.id] = {note.stars, note.author.id()};
            if (before.contains(note.id) && before.at(note.id) != values[note.id]) {
                changed.insert(note.id);
            }
        }
        REQUIRE(is_consistent);
        REQUIRE(std::ranges::equal(ids, values | std::views::keys));
        REQUIRE((std::exchange(updated, {}) == changed || !after_one_commit));
    }
};

void change_something(const hb::Store& store, Random& random) {
    const auto some = [&random](const auto& box) {
        const Ids ids = box.query().find_ids();
        return ids.empty() || random.one_in(3) ? 0 : random.pick(ids);
    };
    const auto notes = store.box<Note>();
    const auto authors = store.box<Author>();
    const std::size_t choice = random.below(40);
    if (choice < 26) {
        notes.put(Note{.id = some(notes), .stars = static_cast<int>(random.below(6)), .author = some(authors)});
    } else if (choice < 33) {
        authors.put(Author{.id = some(authors), .name = random.one_of({"a", "b"})});
    } else if (choice < 39) {
        std::ignore = choice % 2 == 0 ? notes.remove(some(notes)) : authors.remove(some(authors));
    } else {
        notes.remove_all();
    }
}

} // namespace

TEST_CASE_METHOD(Sandbox, "applying the reported changes to a result always gives the new one", "[changes][threads]") {
    const unsigned seed = GENERATE(range(0U, seed_count(3)));
    CAPTURE(seed);
    const hb::Store store = open<All>({.durability = hb::Durability::none});
    const hb::Store other_handle = verify<All>({.durability = hb::Durability::none});
    const auto notes = store.box<Note>();
    std::array<Mirror, 4> mirrors{
        {{notes.query()},
         {notes.query(Note_::stars >= 3)},
         {notes.query().order_by(Note_::stars).offset(1).limit(3)},
         {notes.query(Note_::author.link(Author_::name == "a" && Author_::notes.link(Note_::stars == 5)))}}};
    const auto commit = [](const hb::Store& handle, std::uint64_t its_seed) {
        Random random(its_seed);
        handle.write([&] {
            for (std::size_t left = random.below(5); left > 0; --left) {
                change_something(handle, random);
            }
        });
    };
    Random random(seed);
    for (int round = 0; round < 100; ++round) {
        const bool is_alone = !random.one_in(4);
        std::vector<std::future<void>> writers;
        for (int left = is_alone ? 1 : 3; left > 0; --left) {
            writers.push_back(
                std::async(std::launch::async, commit, random.one_in(5) ? other_handle : store, random.bits()));
        }
        roll_back(store, [&] { change_something(store, random); });
        std::ranges::for_each(writers, &std::future<void>::get);
        store.flush();
        std::ranges::for_each(mirrors, [is_alone](Mirror& mirror) { mirror.check(is_alone); });
    }
}

} // namespace observer_test
