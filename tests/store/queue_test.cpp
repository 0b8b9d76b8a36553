#include "support/notes.hpp"

#ifndef _WIN32
#include <sys/resource.h>
#endif

#include <csignal>
#include <thread>

namespace queue_test {

using namespace notes;

TEST_CASE_METHOD(OpenStore, "queued writes take effect in order, and their futures give the results",
                 "[store][threads]") {
    auto first = notes.put_async(Note{.text = "first", .author = Author{.name = "Ada"}});
    auto update = notes.put_async(Note{.id = 1, .text = "second"});
    auto removed = authors.remove_async(1);
    auto missing = authors.remove_async(1);
    CHECK(first.get() == 1);
    CHECK(update.get() == 1);
    CHECK(removed.get());
    CHECK(!missing.get());
    CHECK(notes.get(1)->text == "second");
}

TEST_CASE_METHOD(OpenStore, "many queued writes share a commit, and one that fails spares its neighbours",
                 "[store][threads]") {
    int commits = 0;
    const hb::Subscription subscription = authors.observe([&commits](const hb::Changes&) { ++commits; });
    std::vector<std::future<hb::Id>> futures;
    store.write([&] { // Holds the queue's thread up, as a slow disk would.
        std::jthread([&] {
            for (int i = 0; i < 1000; ++i) {
                futures.push_back(authors.put_async(Author{.email = std::to_string(i == 500 ? 499 : i)}));
            }
        }).join();
        CHECK(futures[0].wait_for(std::chrono::seconds(0)) == std::future_status::timeout);
    });
    store.flush();
    fails_with<hb::UniqueViolation>([&] { return futures[500].get(); }, {"499"});
    CHECK(authors.contains(futures[501].get()));
    CHECK(authors.count() == 999);
    CHECK(commits <= 2);
}

TEST_CASE_METHOD(Sandbox, "a full queue blocks its callers until there is room", "[store][threads]") {
    const hb::Store store = open<All>({.max_queued_writes = 5});
    std::atomic<int> accepted = 0;
    std::jthread producer;
    store.write([&] {
        producer = std::jthread([&] {
            for (; accepted < 100; ++accepted) {
                store.box<Note>().put_async(Note{});
            }
        });
        while (accepted < 5) {
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
        CHECK(accepted <= 10); // One batch in hand, and one waiting.
    });
    producer.join();
    store.flush();
    CHECK(store.box<Note>().count() == 100);
    fails_with<hb::UsageError>([&] { return open<All>({.max_queued_writes = 0}); }, {"max_queued_writes"});
}

TEST_CASE_METHOD(Sandbox, "closing a store drains its queue, and so does dropping its last handle",
                 "[store][threads]") {
    {
        const hb::Store store = open<All>();
        const auto notes = store.box<Note>();
        for (int i = 0; i < 2000; ++i) {
            notes.put_async(Note{});
        }
        if (GENERATE(false, true)) {
            store.close();
            fails_with<hb::StoreClosed>([&] { return notes.put_async(Note{}); });
        }
    }
    const auto notes = verify<All>({.read_only = true}).box<Note>();
    CHECK(notes.count() == 2000);
    fails_with<hb::UsageError>([&] { return notes.remove_async(1); }, {"read_only"});
}

TEST_CASE_METHOD(Sandbox,
                 "an observer's handles go with its subscription, so the queue drains at the end of their scope",
                 "[store][threads]") {
    std::vector<std::function<void()>> never_run;
    std::future<hb::Id> last;
    {
        const hb::Store store = open<All>();
        const auto notes = store.box<Note>();
        const hb::Subscription subscription = notes.observe(
            [notes](const hb::Changes&) {}, [&](std::function<void()> call) { never_run.push_back(std::move(call)); });
        notes.put(Note{});
        store.flush();
        for (int i = 0; i < 2000; ++i) {
            last = notes.put_async(Note{});
        }
    }
    CHECK(last.wait_for(std::chrono::seconds(0)) == std::future_status::ready);
}

TEST_CASE_METHOD(OpenStore, "another open's last handle can be dropped inside a write, with writes queued",
                 "[store][threads]") {
    std::optional<hb::Box<Note>> other = verify<All>().box<Note>();
    store.write([&] {
        std::jthread([&] { other->put_async(Note{}); }).join();
        other.reset();
    });
    CHECK(notes.count() == 1);
}

#ifndef _WIN32
TEST_CASE_METHOD(Sandbox, "a write whose future was ready outlives its process", "[store][fork]") {
    CHECK(in_child_process([&] {
              const auto notes = open<All>().box<Note>();
              return notes.put_async(Note{}).get() == 1 && std::raise(SIGKILL) == 0;
          }) == SIGKILL);
    CHECK(verify<All>().box<Note>().count() == 1);
}
#endif

#ifndef _WIN32
TEST_CASE_METHOD(Sandbox,
                 "a write that makes the whole commit fail is the only one to fail, and no observer hears of it",
                 "[store][fork]") {
    CHECK(in_child_process([&] {
              const hb::Store store = open<All>();
              const auto notes = store.box<Note>();
              std::size_t reported = 0;
              const hb::Subscription subscription =
                  notes.observe([&](const hb::Changes& changes) { reported += changes.inserted.size(); });
              std::ignore = std::signal(SIGXFSZ, SIG_IGN);
              const rlimit small_disk{.rlim_cur = 1U << 20U, .rlim_max = 1U << 20U};
              setrlimit(RLIMIT_FSIZE, &small_disk);
              store.write([&] {
                  std::jthread([&] {
                      for (const int i : std::views::iota(0, 20)) {
                          notes.put_async(Note{.text = std::string(i == 13 ? 2'000'000 : 1, 'x')});
                      }
                  }).join();
              });
              store.flush();
              return notes.count() == 19 && reported == 19;
          }) == 0);
}
#endif

} // namespace queue_test
