// Several processes and threads on one store.
#include "support/latch.hpp"
#include "support/notes.hpp"

#include <csignal>
#include <future>
#include <thread>

namespace process_test {

using namespace notes;

TEST_CASE_METHOD(OpenStore, "processes share a store and never give out an ID twice", "[storage][both][fork]") {
    const auto write = [&] {
        const auto own = verify<All>({.durability = hb::Durability::none}).box<Note>();
        return std::ranges::all_of(std::views::iota(0, 200),
                                   [&](int stars) { return own.contains(own.put(Note{.stars = stars})); });
    };
    const ChildProcess first(write);
    const ChildProcess second(write);
    CHECK(first.wait() == 0);
    CHECK(second.wait() == 0);
    CHECK(notes.count() == 400);
    CHECK(notes.query().property(Note_::id).max() == 400);
}

#ifndef _WIN32
TEST_CASE_METHOD(Sandbox, "a commit that returned outlives its process, and a running one leaves no trace",
                 "[storage][fork]") {
    const auto durability = GENERATE(hb::Durability::full, hb::Durability::relaxed, hb::Durability::none);
    CHECK(in_child_process([&] {
              const hb::Store store = open<All>({.durability = durability});
              store.box<Note>().put(Note{.text = "committed"});
              return store.write(
                  [&] { return store.box<Note>().put(Note{.text = "running"}) != 0 && std::raise(SIGKILL) == 0; });
          }) == SIGKILL);
    const auto notes = verify<All>().box<Note>();
    notes.put(Note{.text = "next"});
    CHECK(notes.query().property(Note_::text).find() == Strings{"committed", "next"});
}
#endif

TEST_CASE_METHOD(Sandbox, "a forked child cannot use its parent's store, and does it no harm", "[storage][fork]") {
    std::optional<hb::Store> store = open<All>();
    store->box<Note>().put(Note{});
    CHECK(store->box<Note>().count() == 1);
    CHECK(in_child_process([&] {
              try {
                  std::ignore = store->box<Note>().count();
              } catch (const hb::UsageError& error) {
                  store.reset();
                  return has(error.what(), "fork") && verify<All>().box<Note>().put(Note{}) == 2;
              }
              return false;
          }) == 0);
    CHECK(store->box<Note>().put(Note{}) == 3);
    CHECK(store->box<Note>().count() == 3);
}

TEST_CASE_METHOD(Sandbox, "closing a store while 4 threads use it ends each with StoreClosed", "[storage][threads]") {
    open<All>().box<Note>().put(std::vector<Note>(100));
    for (int round = 0; round < 30; ++round) {
        const hb::Store store = verify<All>({.durability = hb::Durability::none});
        const auto notes = store.box<Note>();
        const auto query = notes.query(Note_::stars == 3);
        Latch running(4);
        const auto use = [&](bool writes) {
            running.count_down();
            while (query.find().size() == 100 && (!writes || notes.put(Note{.id = 1}) == 1)) {
            }
        };
        std::vector<std::future<void>> threads;
        for (const bool writes : {false, false, false, true}) {
            threads.push_back(std::async(std::launch::async, use, writes));
        }
        running.wait();
        store.close();
        for (std::future<void>& thread : threads) {
            fails_with<hb::StoreClosed>([&] { thread.get(); });
        }
    }
}

TEST_CASE_METHOD(OpenStore, "a transaction that is running when the store is closed finishes", "[storage][threads]") {
    std::jthread closer;
    store.write([&] {
        closer = std::jthread([&] { store.close(); });
        while (!store.is_closed()) {
        }
        notes.put({Note{}, Note{.author = Author{}}});
    });
    closer.join();
    fails_with<hb::StoreClosed>([&] { return notes.count(); });
    CHECK(verify<All>().box<Note>().count() == 2);
}

TEST_CASE_METHOD(OpenStore, "threads that end give back their reader slots", "[storage][threads]") {
    notes.put(Note{});
    std::uint64_t seen = 0;
    for (int thread = 0; thread < 1100; ++thread) {
        seen += std::async(std::launch::async, [&] { return notes.count(); }).get();
    }
    CHECK(seen == 1100);
}

TEST_CASE_METHOD(OpenStore, "a reader past the last slot gets an error, and idle threads give theirs up", "[storage]") {
    constexpr int slots = 1024;
    Latch reading(slots);
    Latch may_stop_reading(1);
    Latch idle(slots);
    Latch may_end(1);
    std::vector<std::jthread> readers(slots);
    for (std::jthread& reader : readers) {
        reader = std::jthread([&] {
            store.read([&] {
                reading.count_down();
                may_stop_reading.wait();
            });
            idle.count_down();
            may_end.wait();
        });
    }
    reading.wait();
    fails_with<hb::StorageError>([&] { return notes.count(); }, {"1024 threads"});
    CHECK(notes.put(Note{}) == 1);
    may_stop_reading.count_down();
    idle.wait();
    CHECK(notes.count() == 1);
    may_end.count_down();
}

TEST_CASE_METHOD(OpenStore, "idle threads give up their slots while a long transaction is open", "[storage]") {
    const auto crowd = [&] {
        Latch may_end(1);
        std::vector<std::jthread> readers(1100);
        std::size_t served = 0;
        for (std::jthread& reader : readers) {
            std::packaged_task<bool()> read([&] { return notes.empty(); });
            std::future<bool> result = read.get_future();
            reader = std::jthread([&may_end, task = std::move(read)]() mutable {
                task();
                may_end.wait();
            });
            try {
                served += result.get() ? 1U : 0U;
            } catch (const hb::StorageError&) {
                break;
            }
        }
        may_end.count_down();
        return served;
    };
    CHECK((GENERATE(false, true) ? store.write(crowd) : store.read(crowd)) == 1100);
}

#ifndef _WIN32
TEST_CASE_METHOD(Sandbox, "a process that dies in a transaction pins no pages and blocks no writer",
                 "[storage][both][fork][native]") {
    const auto notes = open<All>({.durability = hb::Durability::none}).box<Note>();
    Note note{.text = std::string(100'000, 'x')};
    notes.put(note);
    const bool writes = GENERATE(false, true);
    CHECK(in_child_process([&] {
              const auto die = [] { return std::raise(SIGKILL) == 0; };
              return writes ? verify<All>().write(die) : verify<All>().read(die);
          }) == SIGKILL);
    for (; note.stars < 300; ++note.stars) {
        notes.put(note);
    }
    CHECK(fs::file_size(store_path / "data.mdb") < 4'000'000);
}
#endif

TEST_CASE_METHOD(Sandbox, "threads that open a new store at once all get it", "[storage][threads]") {
    std::array<std::future<hb::Id>, 4> threads;
    std::ranges::generate(
        threads, [&] { return std::async(std::launch::async, [&] { return open<All>().box<Note>().put(Note{}); }); });
    hb::Id sum = 0;
    for (auto& thread : threads) {
        sum += thread.get();
    }
    CHECK(sum == 1 + 2 + 3 + 4);
}

} // namespace process_test
