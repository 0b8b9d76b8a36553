// Kills, failing calls and power cuts, in the middle of each kind of work that changes a store.
#include "support/encryption.hpp"
#include "support/faulty_disk.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

#include <sys/mman.h>

#include <set>
#include <sstream>
#include <thread>

namespace fault_test {

namespace {

struct Counter {
    hb::Id id = 0;
    int step = 0;
    std::string text;
    hb::ToOne<Counter> next;
};
HANABOX_ENTITY(Counter, id, (step, hb::indexed), text, next);

struct IndexedCounter {
    hb::Id id = 0;
    int step = 0;
    std::string text;
    hb::ToOne<IndexedCounter> next;
};
HANABOX_ENTITY((IndexedCounter, hb::stored_as("Counter")), id, step, (text, hb::indexed), next);

enum class Work : std::uint8_t { write, migration, import, compaction, key_change };

/// A change of keys goes round these, so it encrypts, rekeys and decrypts.
const std::array<hb::Encryption, 3>& keys() {
    static const std::array all{test_key(), key_of('a'), key_of('b')};
    return all;
}

std::size_t position_of_key(const fs::path& store) {
    for (std::size_t i = 0; i + 1 < keys().size(); ++i) {
        try {
            std::ignore = open_without_types(store, {.checks_pages = true, .encryption = keys().at(i)});
            return i;
        } catch (const hb::WrongKey&) { // NOLINT(bugprone-empty-catch): it is one of the others.
        }
    }
    return keys().size() - 1;
}

/// A ring of objects that all hold the number of the last step, so work that is half done shows.
class Ring : public Sandbox {
public:
    static constexpr hb::Id size = 60;
    static constexpr const char* other_ring = "ring-lmdb-1.0.mdb";

    Ring() {
        const hb::Store store = open<Counter>();
        import_step(store, 0);
    }

    Ring(const Ring&) = delete;
    Ring& operator=(const Ring&) = delete;
    ~Ring() { key = keys().at(position_of_key(store_path)); }

    /// Puts the store back to step 0, as release 1.0 wrote it. The next step upgrades it.
    void go_back_to_format_1() const { install_data_file(released_file(1, "ring.mdb"), store_path); }

    /// The same, in a file that the next step must convert first.
    void go_back_to_another_lmdb() const {
        go_back_to_format_1();
        const bool is_1_0 = lmdb_format_of(store_path / "data.mdb") == lmdb_format_of(released_file(1, other_ring));
        write_file(store_path / "data.mdb", read_file(released_file(1, is_1_0 ? "ring.mdb" : other_ring)));
    }

    void take_step(Work work, int step, hb::Durability durability = hb::Durability::full) const {
        if (work == Work::migration) {
            step % 2 == 0 ? migrate<Counter>(step) : migrate<IndexedCounter>(step);
            return;
        }
        const std::size_t now = position_of_key(store_path);
        const hb::Store store = verify<Counter>({.durability = durability, .encryption = keys().at(now)});
        work == Work::import ? import_step(store, step) : write_step(store, step);
        store.close();
        if (work == Work::compaction) {
            compact_test_store(store_path);
        } else if (work == Work::key_change) {
            hb::detail::compact_store(store_path, {.now = keys().at(now), .next = keys().at((now + 1) % 3)}, {});
        }
    }

    /// The step that a sound and whole store is at, or else -1. It changes nothing.
    static int step_of(const fs::path& store) {
        std::ostringstream text;
        const hb::Encryption& own = keys().at(position_of_key(store));
        if (!faults_of(store, own).empty() ||
            hb::detail::export_objects(*open_without_types(store, {.encryption = own}), "Counter", text, {}) != size) {
            return -1;
        }
        const int step = std::stoi(text.str().substr(text.str().find("\"step\":") + 7));
        return text.str() == lines_for(step) ? step : -1;
    }

private:
    static std::string text_for(int step) {
        return "a" + std::string(100 + (static_cast<std::size_t>(step) % 3 * 100), 'x');
    }

    static std::string lines_for(int step) {
        std::string lines;
        for (hb::Id id = 1; id <= size; ++id) {
            lines += hb::detail::concat({R"({"id":)", id, R"(,"step":)", step, R"(,"text":")", text_for(step),
                                         R"(","next":)", (id % size) + 1, "}\n"});
        }
        return lines;
    }

    static void import_step(const hb::Store& store, int step) {
        std::istringstream lines(lines_for(step));
        hb::import_json(store.box<Counter>(), lines, {.replace = true});
    }

    static void write_step(const hb::Store& store, int step) {
        store.write([&] {
            for (Counter& counter : store.box<Counter>().all()) {
                counter.step = step;
                counter.text = text_for(step);
                store.box<Counter>().put(counter);
            }
        });
    }

    /// It adds one, so running it twice shows too.
    template <class Version>
    void migrate(int step) const {
        open<Version>({.migrations = {hb::migration<Version>(
                           std::to_string(step), [](const auto&, Version& it) { it.text = text_for(++it.step); })}});
    }
};

/// The data files that a power cut could leave.
class PowerCut {
public:
    explicit PowerCut(const fs::path& store)
        : folder_(inode_of(store)), named_(inode_of(store / "data.mdb")), durably_named_(named_) {
        files_[named_].durable = read_file(store / "data.mdb");
    }

    void take(const FaultyDisk::Event& event) {
        using Kind = FaultyDisk::Event::Kind;
        File& file = files_[event.file];
        if (event.kind == Kind::durable_write) {
            overwrite(file.durable, event.offset, event.bytes);
        } else if (event.kind == Kind::write) {
            file.cached.push_back(event);
        } else if (event.kind == Kind::flush) {
            for (const FaultyDisk::Event& cached : std::exchange(file.cached, {})) {
                overwrite(file.durable, cached.offset, cached.bytes);
            }
        } else if (event.kind == Kind::rename) {
            named_ = event.file;
        } else if (event.file == folder_) {
            durably_named_ = named_;
        }
    }

    /// Each page that was not flushed is kept with a chance of `kept_in_four`.
    std::string image(Random& random, std::size_t kept_in_four) {
        const File& file = files_[random.one_in(2) ? named_ : durably_named_];
        std::string bytes = file.durable;
        for (const FaultyDisk::Event& cached : file.cached) {
            for (std::size_t at = 0; at < cached.bytes.size(); at += 4096) {
                if (random.below(4) < kept_in_four) {
                    overwrite(bytes, cached.offset + at, cached.bytes.substr(at, 4096));
                }
            }
        }
        return bytes;
    }

private:
    struct File {
        std::string durable;
        std::vector<FaultyDisk::Event> cached;
    };

    static void overwrite(std::string& file, std::size_t offset, const std::string& bytes) {
        file.resize(std::max(file.size(), offset + bytes.size()));
        file.replace(offset, bytes.size(), bytes);
    }

    std::uint64_t folder_;
    std::uint64_t named_;
    std::uint64_t durably_named_;
    std::map<std::uint64_t, File> files_;
};

/// How far each possible power cut sets the store back from the last step that had returned. Damage counts as 100.
std::set<int> setbacks_of_power_cuts(const Ring& ring, Work work, hb::Durability durability) {
    PowerCut cut(ring.store_path);
    Random random(1);
    std::vector<FaultyDisk::Event> events;
    std::vector<std::size_t> returned_after;
    {
        const FaultyDisk disk(ring.folder);
        for (int step = 1; step <= 3; ++step) {
            ring.take_step(work, step, durability);
            returned_after.push_back(disk.events.size());
        }
        events = disk.events;
    }
    std::set<int> setbacks;
    const fs::path rebooted = ring.folder / "rebooted";
    for (std::size_t seen = 1; seen <= events.size(); ++seen) {
        cut.take(events[seen - 1]);
        const auto returned = std::ranges::upper_bound(returned_after, seen) - returned_after.begin();
        for (std::size_t round = 0; round < seed_count(3); ++round) {
            fs::remove_all(rebooted);
            fs::create_directory(rebooted);
            write_file(rebooted / "data.mdb", cut.image(random, round % 3 * 2));
            int step = -1;
            try {
                step = Ring::step_of(rebooted);
            } catch (const hb::StorageError&) { // NOLINT(bugprone-empty-catch): it counts as damage.
            }
            setbacks.insert(step < 0 ? 100 : static_cast<int>(returned) - step);
        }
    }
    return setbacks;
}

} // namespace

TEST_CASE_METHOD(Ring, "a kill loses no acknowledged step and leaves none half done",
                 "[storage][faults][kills][both]") {
    const Work work = GENERATE(Work::write, Work::migration, Work::import, Work::compaction, Work::key_change);
    auto* acknowledged = static_cast<std::atomic<int>*>(
        mmap(nullptr, sizeof(std::atomic<int>), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
    Random random(static_cast<std::uint64_t>(work));
    for (unsigned kill = 0; kill < seed_count(10); ++kill) {
        CAPTURE(work, kill);
        const auto start = std::chrono::steady_clock::now();
        take_step(work, ++*acknowledged);
        const auto step_time = std::chrono::steady_clock::now() - start;
        REQUIRE(step_of(store_path) == *acknowledged);

        const ChildProcess child([&] {
            for (;; ++*acknowledged) {
                take_step(work, *acknowledged + 1);
            }
            return false;
        });
        std::this_thread::sleep_for(step_time * static_cast<int>(random.below(300)) / 100);
        REQUIRE(child.kill());
        const int step = step_of(store_path);
        REQUIRE((step == *acknowledged || step == *acknowledged + 1));
    }
    munmap(acknowledged, sizeof *acknowledged);
}

TEST_CASE_METHOD(Ring, "whichever write or flush fails, a step is whole or absent", "[storage][faults][both]") {
    using Fault = FaultyDisk::Fault;
    const Work work = GENERATE(Work::write, Work::migration, Work::import, Work::compaction, Work::key_change);
    const Fault fault = GENERATE(Fault::error, Fault::full, Fault::short_write);
    int errors = 0;
    for (int step = 1;; ++step) {
        CAPTURE(work, fault, step);
        std::optional<FaultyDisk> disk(std::in_place, folder, fault, static_cast<unsigned>(step - 1));
        bool has_failed = false;
        try {
            take_step(work, step);
        } catch (const hb::Error& error) {
            CHECK((fault != Fault::full || has(error.what(), "No space")));
            has_failed = true;
        }
        const bool has_struck = disk->has_struck();
        disk.emplace(folder);
        const int found = step_of(store_path);
        REQUIRE((found == step || (has_failed && found == step - 1)));
        REQUIRE((has_failed || !has_struck || fault == Fault::short_write));
        errors += has_failed ? 1 : 0;
        if (!has_struck) {
            break;
        }
        take_step(work, step);
        REQUIRE(step_of(store_path) == step);
    }
    CHECK(errors >= 3);
}

TEST_CASE_METHOD(Sandbox, "whichever call fails while a store is made, it can be made later",
                 "[storage][faults][both]") {
    const auto fault = GENERATE(FaultyDisk::Fault::full, FaultyDisk::Fault::short_write);
    bool has_struck = true;
    for (unsigned call = 0; has_struck; ++call) {
        CAPTURE(fault, call);
        fs::remove_all(store_path);
        fs::remove(model_file);
        try {
            const FaultyDisk disk(folder, fault, call);
            open<Counter>();
            has_struck = disk.has_struck();
        } catch (const hb::Error&) { // NOLINT(bugprone-empty-catch): it is expected.
        }
        REQUIRE(open<Counter>().box<Counter>().put(Counter{}) == 1);
    }
}

TEST_CASE_METHOD(Ring, "a power cut undoes no step that had returned", "[storage][faults][both]") {
    const Work work = GENERATE(Work::write, Work::migration, Work::import, Work::compaction, Work::key_change);
    CAPTURE(work);
    const std::set<int> setbacks = setbacks_of_power_cuts(*this, work, hb::Durability::full);
    CHECK(*setbacks.begin() >= -1);
    CHECK(*setbacks.rbegin() == 0);
}

TEST_CASE_METHOD(Ring, "an upgrade from format 1 survives a power cut, a failing call and a kill",
                 "[storage][faults][plain]") {
    go_back_to_format_1();
    CHECK(*setbacks_of_power_cuts(*this, Work::write, hb::Durability::full).rbegin() == 0);
    CHECK(format_of(store_path) == 2);

    bool has_struck = true;
    for (unsigned call = 0; has_struck; ++call) {
        CAPTURE(call);
        go_back_to_format_1();
        try {
            const FaultyDisk disk(folder, FaultyDisk::Fault::error, call);
            take_step(Work::compaction, 1);
            has_struck = disk.has_struck();
        } catch (const hb::Error&) { // NOLINT(bugprone-empty-catch): it is expected.
        }
        REQUIRE(step_of(store_path) >= 0);
    }

    Random random(1);
    for (unsigned kill = 0; kill < seed_count(10); ++kill) {
        go_back_to_format_1();
        const ChildProcess child([&] {
            for (int step = 1;; ++step) {
                take_step(Work::write, step);
            }
            return false;
        });
        std::this_thread::sleep_for(std::chrono::microseconds(random.below(20'000)));
        REQUIRE(child.kill());
        REQUIRE(step_of(store_path) >= 0);
    }
}

TEST_CASE_METHOD(Ring, "a conversion from another LMDB is whole or absent, whichever call fails",
                 "[storage][faults][plain]") {
    using Kind = FaultyDisk::Event::Kind;
    const auto fault = GENERATE(FaultyDisk::Fault::error, FaultyDisk::Fault::full, FaultyDisk::Fault::short_write);
    const auto convert = [this] { open_without_types(store_path, {.writes = true}); };
    for (unsigned call = 0;; ++call) {
        CAPTURE(fault, call);
        go_back_to_another_lmdb();
        const std::string before = read_file(store_path / "data.mdb");
        std::optional<FaultyDisk> disk(std::in_place, folder, fault, call);
        try {
            convert();
        } catch (const hb::Error&) {
            CHECK(disk->has_struck());
        }
        if (!disk->has_struck()) { // No power cut can keep the new name without the content.
            const auto renaming = std::ranges::find(disk->events, Kind::rename, &FaultyDisk::Event::kind);
            REQUIRE((call >= 4 && renaming != disk->events.end()));
            CHECK((renaming[-1].kind == Kind::flush && renaming[-1].file == renaming->file));
            CHECK(renaming[1].kind == Kind::flush_folder);
            break;
        }
        disk.emplace(folder);
        REQUIRE((read_file(store_path / "data.mdb") == before || step_of(store_path) == 0));
        convert();
        REQUIRE(step_of(store_path) == 0);
    }
}

TEST_CASE_METHOD(Ring, "a power cut damages no store with relaxed durability, and can one with none",
                 "[storage][faults]") {
    CHECK(*setbacks_of_power_cuts(*this, Work::write, hb::Durability::relaxed).rbegin() <= 1);
    CHECK(setbacks_of_power_cuts(Ring(), Work::write, hb::Durability::none).contains(100));
}

} // namespace fault_test
