// What happens to the files around an open store never costs a commit: it works, or the next call says what happened.
#include "support/notes.hpp"

#include <grp.h>
#include <sched.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <future>
#include <set>
#include <sstream>
#include <thread>

namespace file_events_test {

using namespace notes;

namespace {

/// A signal from one process to another.
class Pipe {
public:
    Pipe() { REQUIRE(pipe(ends_.data()) == 0); }
    Pipe(const Pipe&) = delete;
    Pipe& operator=(const Pipe&) = delete;
    ~Pipe() { std::ranges::for_each(ends_, close); }

    void send() const { std::ignore = write(ends_[1], "x", 1); }

    void wait() const {
        char byte = 0;
        std::ignore = read(ends_[0], &byte, 1);
    }

private:
    std::array<int, 2> ends_{};
};

/// The message of the `StorageError` that `work` throws, or nothing.
std::string error_of(hb::detail::FunctionRef<void()> work) {
    try {
        work();
    } catch (const hb::StorageError& error) {
        return error.what();
    }
    return "";
}

/// 200 notes of 3 stars, and a backup from when there was one.
struct Site : Sandbox {
    Site() {
        const hb::Store store = open<All>();
        store.box<Note>().put(Note{});
        store.backup(backup);
        verify_at(backup).box<Note>().put(Note{.id = 1});
        for (int commit = 0; commit < 4; ++commit) {
            store.box<Note>().put(std::vector(commit == 0 ? 49 : 50, Note{.text = std::string(100, 'x')}));
        }
    }

    [[nodiscard]] hb::Store verify_at(const fs::path& path, bool read_only = false) const {
        return open_store<All>(path,
                               {.model_file = model_file, .read_only = read_only, .durability = hb::Durability::none});
    }

    [[nodiscard]] hb::Store again() const { return verify_at(store_path); }

    static std::int64_t stars_in(const hb::Store& store) {
        return store.box<Note>().query().property(Note_::stars).sum();
    }

    /// Each commit rewrites all notes, so soon no page of an earlier snapshot is left, unless a reader holds it.
    static void churn(const hb::Store& store, int commits) {
        std::vector<Note> all = store.box<Note>().all();
        for (int commit = 0; commit < commits; ++commit) {
            std::ranges::for_each(all, [](Note& note) { ++note.stars; });
            store.box<Note>().put(all);
        }
    }

    void replace(const char* name) const {
        fs::copy(backup / name, folder / "incoming");
        fs::rename(folder / "incoming", store_path / name);
    }

    void overwrite(const char* name) const { write_file(store_path / name, read_file(backup / name)); }

    fs::path backup = folder / "backup";
    fs::path data = store_path / "data.mdb";
    fs::path lock = store_path / "lock.mdb";
};

struct Event {
    std::string name;
    std::function<void(const Site&)> happen;
    /// What a write through an open handle throws, if anything.
    std::string writer{};
    /// The same for an open in another process.
    std::string newcomer{};
    /// Whether the bytes that the handle has mapped stay as they were.
    bool spares_readers = true;
};

std::vector<Event> events() {
    return {
        {"the folder is copied", [](const Site& it) { fs::copy(it.store_path, it.folder / "copy"); }},
        {"the lock file is read", [](const Site& it) { std::ignore = read_file(it.lock); }},
        {"a compaction is refused", [](const Site& it) { error_of([&] { compact_test_store(it.store_path); }); }},
        {"spent-ids is deleted", [](const Site& it) { fs::remove(it.store_path / "spent-ids"); }},
        {"the folder is moved and moved back",
         [](const Site& it) {
             fs::rename(it.store_path, it.folder / "away");
             fs::rename(it.folder / "away", it.store_path);
         }},
        {"the folder is deleted", [](const Site& it) { fs::remove_all(it.store_path); },
         "data.mdb was deleted or moved"},
        {"the folder is moved", [](const Site& it) { fs::rename(it.store_path, it.folder / "away"); },
         "data.mdb was deleted or moved"},
        {"the folder is replaced",
         [](const Site& it) {
             fs::rename(it.store_path, it.folder / "away");
             fs::copy(it.backup, it.store_path);
         },
         "data.mdb was replaced"},
        {"the data file is deleted", [](const Site& it) { fs::remove(it.data); }, "data.mdb was deleted or moved",
         "still open with another data.mdb"},
        {"the data file is replaced", [](const Site& it) { it.replace("data.mdb"); }, "data.mdb was replaced",
         "still open with another data.mdb"},
        {"the lock file is deleted", [](const Site& it) { fs::remove(it.lock); }, "lock.mdb was deleted or moved",
         "still open with another lock.mdb"},
        {"the lock file is replaced", [](const Site& it) { it.replace("lock.mdb"); }, "lock.mdb was replaced",
         "still open with another lock.mdb"},
        {"the data file is overwritten", [](const Site& it) { it.overwrite("data.mdb"); }, "overwritten", "overwritten",
         false},
    };
}

} // namespace

TEST_CASE_METHOD(Site, "after each event, a commit is kept or refused", "[storage]") {
    const Event event = GENERATE(from_range(events()));
    const bool is_in_transaction = GENERATE(false, true);
    const bool by_another_process = GENERATE(false, true);
    CAPTURE(event.name, is_in_transaction, by_another_process);
    const auto happen = [&] {
        const auto work = [&] {
            event.happen(*this);
            return true;
        };
        REQUIRE((by_another_process ? in_child_process(work) == 0 : work()));
    };
    const hb::Store store = again();
    roll_back(store, [&] { store.box<Note>().put(Note{}); });
    if (!is_in_transaction) {
        happen();
    }
    const std::string error = error_of([&] {
        store.write([&] {
            store.box<Note>().put(Note{.text = "new"});
            if (is_in_transaction) {
                happen();
            }
        });
    });
    CHECK(error.empty() == event.writer.empty());
    CHECK(has(error, event.writer));
    if (event.spares_readers) {
        store.backup(folder / "rescued");
        CHECK(verify_at(folder / "rescued").box<Note>().count() == (error.empty() ? 201 : 200));
    }
    store.close();
    CHECK(again().box<Note>().query(Note_::text == "new").count() == (error.empty() ? 1 : 0));
}

TEST_CASE_METHOD(Site, "after each event, a reader keeps its snapshot or is told, and a newcomer joins or is refused",
                 "[storage]") {
    const Event event = GENERATE(from_range(events()));
    CAPTURE(event.name);
    const hb::Store store = again();
    std::int64_t stars = 0;
    const std::string error = error_of([&] {
        store.read([&] {
            REQUIRE(stars_in(store) == 600);
            event.happen(*this);
            CHECK(in_child_process([&] {
                      const std::string refusal = error_of([&] { churn(again(), 6); });
                      return refusal.empty() == event.newcomer.empty() && has(refusal, event.newcomer);
                  }) == 0);
            stars = stars_in(store);
        });
    });
    CHECK(stars == (event.spares_readers ? 600 : 0));
    CHECK(has(error, "overwritten") != event.spares_readers);
}

TEST_CASE_METHOD(Site, "after each event, a second open in the same process loses nothing", "[storage]") {
    const Event event = GENERATE(from_range(events()));
    CAPTURE(event.name);
    const hb::Store store = again();
    event.happen(*this);
    const std::string error = error_of([&] { again().box<Note>().put(Note{.text = "new"}); });
    CHECK(error.empty() == event.newcomer.empty());
    store.close();
    CHECK(again().box<Note>().query(Note_::text == "new").count() == (error.empty() ? 1 : 0));
}

TEST_CASE_METHOD(Site, "a file that is emptied or overwritten in place stops writers", "[storage]") {
    expects_sound_store = false;
    const hb::Store store = again();
    churn(store, 1);
    SECTION("the data file") {
        fs::resize_file(data, 0);
    }
    SECTION("the lock file") {
        overwrite("lock.mdb");
        fails_with<hb::StorageError>([&] { return std::async([&] { return stars_in(store); }).get(); },
                                     {"overwritten"});
    }
    fails_with<hb::StorageError>([&] { return store.box<Note>().put(Note{}); }, {"overwritten"});
}

TEST_CASE_METHOD(Site, "writers still take turns after the program has copied its own store", "[storage]") {
    const hb::Store store = again();
    fs::copy(store_path, folder / "copy");
    const Pipe has_opened;
    std::optional<ChildProcess> other;
    store.write([&] {
        store.box<Note>().put(Note{});
        other.emplace([&] {
            const auto notes = again().box<Note>();
            has_opened.send();
            return notes.put(Note{}) == 202;
        });
        has_opened.wait();
        std::this_thread::sleep_for(std::chrono::milliseconds(100)); // Time for the other to go wrong, if it can.
    });
    CHECK(other->wait() == 0);
    CHECK(store.box<Note>().count() == 202);
}

TEST_CASE_METHOD(Site, "a forked child does not keep its dead parent's reader alive", "[storage]") {
    const Pipe may_end;
    const Pipe has_forked;
    CHECK(in_child_process([&] {
              return again().read([&] {
                  const ChildProcess orphan([&] {
                      has_forked.send();
                      may_end.wait();
                      return true;
                  });
                  has_forked.wait();
                  return std::raise(SIGKILL) == 0;
              });
          }) == SIGKILL);
    churn(again(), 200);
    may_end.send();
    CHECK(fs::file_size(data) < 2'000'000);
}

namespace {

constexpr uid_t nobody = 65534;

bool become_nobody() {
    return setgroups(0, nullptr) == 0 && setgid(nobody) == 0 && setuid(nobody) == 0;
}

/// Root's store, which everyone may read.
struct SharedSite : Site {
    SharedSite() {
        fs::permissions(folder, fs::perms(0755));
        for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
            fs::permissions(entry, fs::perms(entry.is_directory() ? 0755 : 0644));
        }
    }

    static bool can_change_user() {
        const bool can = in_child_process([] { return become_nobody(); }) == 0;
        if (!can) {
            WARN("Skipped, since this user cannot become another");
        }
        return can;
    }
};

} // namespace

TEST_CASE_METHOD(SharedSite, "a user who cannot write the lock file reads one snapshot, or is told", "[storage]") {
    if (!can_change_user()) {
        return;
    }
    const int commits = GENERATE(0, 1, 2, 6);
    const bool is_in_visitor = GENERATE(false, true);
    CAPTURE(commits, is_in_visitor);
    std::ignore = again(); // The first open in this mode is a commit of its own.
    const Pipe is_reading;
    const Pipe has_written;
    const ChildProcess reader([&] {
        const bool has_changed_user = become_nobody();
        const hb::Store store = verify_at(store_path, true);
        const auto pause = [&] {
            is_reading.send();
            has_written.wait();
        };
        bool is_consistent = true;
        const std::string error = error_of([&] {
            store.read([&] {
                if (!is_in_visitor) {
                    pause();
                }
                store.box<Note>().visit([&](const Note& note) {
                    is_consistent = is_consistent && note.stars == 3;
                    if (is_in_visitor && note.id == 1) {
                        pause();
                    }
                });
            });
        });
        return has_changed_user && is_consistent && has(error, "lock.mdb") == (commits > 1) &&
               stars_in(store) == 200LL * (3 + commits);
    });
    is_reading.wait();
    churn(again(), commits);
    has_written.send();
    CHECK(reader.wait() == 0);
}

TEST_CASE_METHOD(SharedSite, "such a user's exports and backups of a busy store never mix commits", "[storage][both]") {
    if (!can_change_user()) {
        return;
    }
    fs::create_directory(folder / "out");
    fs::permissions(folder / "out", fs::perms::all);
    const Pipe is_writing;
    const ChildProcess writer([&] {
        const hb::Store store = again();
        is_writing.send();
        for (int round = 0; round < 100'000; ++round) {
            churn(store, 1 + (round % 5));
            std::this_thread::sleep_for(std::chrono::microseconds(round % 7 * 500));
        }
        return true;
    });
    is_writing.wait();
    const int status = in_child_process([&] {
        bool is_sound = become_nobody();
        for (unsigned round = 0; round < seed_count(100); ++round) {
            const std::string error = error_of([&] {
                hb::Store store = verify_at(store_path, true);
                if (round % 4 == 0) {
                    store.backup(folder / "out" / std::to_string(round));
                    store = verify_at(folder / "out" / std::to_string(round), true);
                }
                std::stringstream lines;
                hb::export_json(store.box<Note>(), lines);
                std::set<int> stars;
                for (std::string line; std::getline(lines, line);) {
                    stars.insert(hb::from_json<Note>(line).stars);
                }
                is_sound = is_sound && stars.size() == 1;
            });
            is_sound = is_sound && (error.empty() || has(error, "cannot keep a snapshot"));
        }
        return is_sound;
    });
    CHECK(status == 0);
    CHECK(writer.kill());
}

TEST_CASE_METHOD(SharedSite, "another user leaves no file that shuts the owner out", "[storage]") {
    if (!can_change_user()) {
        return;
    }
    fs::remove(lock);
    SECTION("a reader who could make a lock file makes none") {
        fs::permissions(store_path, fs::perms::all);
        CHECK(in_child_process([&] { return become_nobody() && stars_in(verify_at(store_path, true)) == 600; }) == 0);
        CHECK_FALSE(fs::exists(lock));
    }
    SECTION("root gives the owner what it makes") {
        REQUIRE(chown(store_path.c_str(), nobody, nobody) == 0);
        REQUIRE(chown(data.c_str(), nobody, nobody) == 0);
        const mode_t usual = umask(077);
        const hb::Store store = again();
        roll_back(store, [&] { store.box<Note>().put(Note{}); });
        umask(usual);
        store.close();
        CHECK(in_child_process([&] { return become_nobody() && again().box<Note>().put(Note{}) == 202; }) == 0);
    }
    SECTION("a lock file that is in the way is named") {
        write_file(lock, "");
        REQUIRE(chown(data.c_str(), nobody, nobody) == 0);
        CHECK(in_child_process([&] {
                  return become_nobody() && has(error_of([&] { std::ignore = again(); }), "delete it while no program");
              }) == 0);
    }
}

TEST_CASE_METHOD(Site, "a second process with the same ID is refused by name, and harms no reader",
                 "[storage][native]") {
    const auto as_process_1 = [](hb::detail::FunctionRef<bool()> work) {
        return ChildProcess([work] { return unshare(CLONE_NEWPID) == 0 && in_child_process(work) == 0; });
    };
    if (as_process_1([] { return true; }).wait() != 0) {
        WARN("Skipped, since this user cannot make a PID namespace");
        return;
    }
    const Pipe is_reading;
    const Pipe has_written;
    const ChildProcess first = as_process_1([&] {
        const hb::Store store = again();
        return store.read([&] {
            is_reading.send();
            has_written.wait();
            return stars_in(store) == 600;
        });
    });
    is_reading.wait();
    CHECK(as_process_1([&] { return has(error_of([&] { std::ignore = again(); }), "the same ID, 1,"); }).wait() == 0);
    churn(again(), 6);
    has_written.send();
    CHECK(first.wait() == 0);
}

} // namespace file_events_test
