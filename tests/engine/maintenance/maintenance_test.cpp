// Backups, compaction, sizes and damage.
#include "support/notes.hpp"

#include <cstdlib>
#include <set>
#include <thread>

namespace maintenance_test {

using namespace notes;

TEST_CASE_METHOD(Sandbox, "a backup is one snapshot, while a writer goes on", "[maintenance][threads]") {
    const hb::Store store = open<All>({.durability = hb::Durability::none});
    const auto notes = store.box<Note>();
    notes.put(std::vector<Note>(300));
    std::atomic<int> commits = 0;
    const std::jthread writer([&](const std::stop_token& stop) {
        for (; !stop.stop_requested(); ++commits) {
            store.write([&] {
                notes.put(Note{.author = Author{}});
                notes.query().limit(1).remove();
            });
        }
    });
    const auto wait_for_commits = [&](std::uint64_t /*done*/, std::uint64_t /*total*/) {
        for (const int enough = commits + 3; commits < enough;) {
            std::this_thread::yield();
        }
    };
    store.backup(folder / "backup", wait_for_commits);

    const auto copy = open_store<All>(folder / "backup", {.model_file = model_file});
    CHECK(copy.check().empty());
    CHECK(copy.box<Note>().count() == 300);
    CHECK(copy.box<Note>().put(Note{}) == 301 + copy.box<Author>().count());
    CHECK(copy.box<Author>().count() < store.box<Author>().count());
}

TEST_CASE_METHOD(OpenStore, "a backup overwrites no store, and one that is stopped leaves none", "[maintenance]") {
    notes.put(Note{});
    fails_with<hb::StorageError>([&] { store.backup(store_path); }, {"holds a store"});
    fails_with<hb::UsageError>([&] { store.read([&] { store.backup(folder / "copy"); }); }, {"inside"});
    fails_with<Rollback>([&] { store.backup(folder / "copy", [](auto, auto) { throw Rollback(); }); });
    CHECK_FALSE(fs::exists(folder / "copy"));
}

TEST_CASE_METHOD(Sandbox, "compaction shrinks 100 MB of which 99% is gone, and keeps links and the next ID",
                 "[maintenance][fork]") {
    hb::Store store = open<All>({.durability = hb::Durability::none});
    const hb::Id ada = store.box<Author>().put(Author{.name = "Ada"});
    Ids gone = store.box<Note>().put(std::vector(10'000, Note{.text = std::string(10'000, 'x'), .author = ada}));
    std::erase_if(gone, [](hb::Id id) { return id % 100 == 1; });
    store.box<Note>().remove(gone);
    const hb::StoreInfo loose = store.info();
    CHECK(loose.free_bytes > loose.file_bytes / 100 * 95);
    CHECK(loose.entities.at(1).objects == 100);
    CHECK(loose.entities.at(1).object_bytes > 1'000'000);

    fails_with<hb::StorageError>([&] { return compact_test_store(store_path); }, {"is open"});
    CHECK(in_child_process([&] {
              try {
                  compact_test_store(store_path);
              } catch (const hb::StorageError& error) {
                  return has(error.what(), "is open");
              }
              return false;
          }) == 0);
    store.close();
    const hb::CompactionReport report = compact_test_store(store_path);
    CHECK(report.bytes_before == loose.file_bytes);
    CHECK(report.bytes_after < loose.file_bytes / 50);

    CHECK(fs::file_size(store_path / "data.mdb") == report.bytes_after);
    store = verify<All>();
    CHECK(store.box<Author>().get(ada)->notes.size() == 100);
    CHECK(store.box<Note>().get(9901)->text == std::string(10'000, 'x'));
    CHECK(store.box<Note>().put(Note{}) == 10'001);
}

TEST_CASE_METHOD(OpenStore, "the next writer removes what a killed compaction has left", "[maintenance][fork]") {
    notes.put(std::vector<Note>(500));
    store.close();
    const std::set<fs::path> tidy = files_in(store_path);
    const auto die = [](std::uint64_t /*done*/, std::uint64_t /*total*/) { std::_Exit(0); };
    REQUIRE(in_child_process([&] {
                hb::detail::compact_store(store_path, {.now = key}, die);
                return false;
            }) == 0);
    std::set<fs::path> left = files_in(store_path);
    std::erase_if(left, [&tidy](const fs::path& entry) { return tidy.contains(entry); });
    REQUIRE(left.size() == 1);
    if (GENERATE(false, true)) { // As after a kill that comes just after the new file has taken the old one's place.
        REQUIRE(fs::remove(*left.begin() / "data.mdb"));
    }

    const hb::Store reader = verify<All>({.read_only = true});
    CHECK(fs::exists(*left.begin()));
    CHECK(verify<All>().box<Note>().count() == 500);
    CHECK(files_in(store_path) == tidy);
}

TEST_CASE_METHOD(Sandbox, "stores whose data files are links into one folder are compacted apart",
                 "[maintenance][posix]") {
    fs::create_directory(folder / "disk");
    const auto open_named = [this](const char* name) {
        return open_store<All>(folder / name, {.model_file = model_file, .model_mode = hb::ModelMode::update});
    };
    for (const char* name : {"first", "second"}) {
        open_named(name).box<Note>().put(Note{.text = name});
        fs::rename(folder / name / "data.mdb", folder / "disk" / name);
        fs::create_symlink(folder / "disk" / name, folder / name / "data.mdb");
    }
    unsigned interruptions = 0;
    hb::detail::compact_store(folder / "first", {.now = key}, [&](std::uint64_t /*done*/, std::uint64_t /*total*/) {
        ++interruptions;
        compact_test_store(folder / "second");
        open_named("second");
    });

    CHECK(interruptions > 0);
    CHECK(files_in(folder / "disk") == std::set{folder / "disk" / "first", folder / "disk" / "second"});
    for (const char* name : {"first", "second"}) {
        CHECK(open_named(name).box<Note>().get(1)->text == name);
    }
}

TEST_CASE_METHOD(OpenStore, "an object of 64 MiB is stored and backed up", "[maintenance]") {
    const Note large{.text = std::string(64U << 20U, 'x')};
    notes.put(large);
    store.backup(folder / "copy");
    CHECK((open_store<All>(folder / "copy", {.model_file = model_file}).box<Note>().get(1)->text == large.text));
}

TEST_CASE_METHOD(OpenStore, "a damaged record gives an error, and the check names it", "[maintenance][plain]") {
    expects_sound_store = false;
    authors.put(Author{.name = "landmark", .email = "x"});
    store.close();
    std::string file = read_file(store_path / "data.mdb");
    const std::size_t name = file.find("landmarkx");
    REQUIRE(name != std::string::npos);
    file[name - GENERATE(1U, 7U)] = '\x7f'; // Where the e-mail starts; the layout's number.
    write_file(store_path / "data.mdb", file);
    fails_with<hb::StorageError>([&] { return verify<All>().box<Author>().get(1); }, {"damaged"});
    CHECK(has(verify<All>().check(), "Author"));
}

TEST_CASE_METHOD(OpenStore, "a file that is cut short anywhere is refused", "[maintenance]") {
    expects_sound_store = false;
    notes.put(std::vector<Note>(500));
    store.close();
    for (auto size = compact_test_store(store_path).bytes_after - 1; size > 2000; size -= 2000) {
        CAPTURE(size);
        fs::resize_file(store_path / "data.mdb", size);
        fails_with<hb::StorageError>([&] { return verify<All>(); });
    }
}

} // namespace maintenance_test
