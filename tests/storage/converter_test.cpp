// Data files of another generation of LMDB, or of another word size. tests/targets has them written and read live.
#include "support/notes.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

#include <hanabox/storage/lmdb/lmdb_format.hpp>

#include <future>
#include <sstream>

namespace converter_test {

using hb::detail::LmdbFormat;

namespace {

/// The same store, as each build of LMDB but the linked one has written it.
std::vector<fs::path> foreign_files() {
    std::vector<fs::path> files;
    for (const char* name : {"data.mdb", "data-32-bit.mdb", "data-lmdb-1.0.mdb", "data-lmdb-1.0-32-bit.mdb"}) {
        if (lmdb_format_of(released_file(2, name)) != LmdbFormat::linked().name()) {
            files.push_back(released_file(2, name));
        }
    }
    return files;
}

/// Without types, a store lists its entities in another order.
std::multiset<std::string> lines_of(const std::string& text) {
    std::multiset<std::string> lines;
    std::istringstream in(text);
    for (std::string line; std::getline(in, line);) {
        lines.insert(line);
    }
    return lines;
}

struct Foreign : Sandbox {
    Foreign() { expects_sound_store = false; }

    void install(const fs::path& file) {
        fs::remove_all(store_path);
        fs::create_directory(store_path);
        write_file(data_file, bytes = read_file(file));
    }

    /// Converts it, and says whether all is there.
    [[nodiscard]] bool is_whole() const {
        const auto database = open_without_types(store_path, {.writes = true, .checks_pages = true});
        std::ostringstream text;
        hb::export_json(hb::Store(database), text);
        hb::export_json(hb::Store(database), text, {.retired = true});
        return database->find_faults({}).empty() &&
               lines_of(text.str()) == lines_of(read_file(released_file(2, "export.jsonl")));
    }

    [[nodiscard]] bool is_untouched() const {
        return read_file(data_file) == bytes && std::distance(fs::directory_iterator(store_path), {}) == 1;
    }

    fs::path data_file = store_path / "data.mdb";
    std::string bytes;
};

} // namespace

TEST_CASE_METHOD(Foreign, "a reader refuses another LMDB's file by name, and a writer converts it",
                 "[storage][plain]") {
    REQUIRE(foreign_files().size() == 3);
    install(GENERATE(from_range(foreign_files())));
    const std::string written_by = lmdb_format_of(data_file);
    fails_with<hb::StorageError>([&] { return open_without_types(store_path); },
                                 {"written by " + written_by, "has " + LmdbFormat::linked().name(), "hanabox upgrade"});
    CHECK(is_untouched());
    SECTION("by an open") {}
    SECTION("by a compaction") {
        hb::compact(store_path);
    }
    SECTION("by a salvage") {
        CHECK(salvaged(store_path, folder / "saved").empty());
        CHECK(is_untouched());
        fs::remove_all(store_path);
        fs::rename(folder / "saved", store_path);
    }
    SECTION("by many at once") {
        std::array<std::future<bool>, 4> threads;
        std::ranges::generate(threads, [&] { return std::async(std::launch::async, [&] { return is_whole(); }); });
        CHECK(std::ranges::all_of(threads, [](std::future<bool>& thread) { return thread.get(); }));
    }
    CHECK(is_whole());
    CHECK(lmdb_format_of(data_file) == LmdbFormat::linked().name());
}

TEST_CASE_METHOD(Foreign, "what cannot be converted is left as it is", "[storage][plain]") {
    install(GENERATE(from_range(foreign_files())));
    std::string cause;
    std::optional<hb::detail::platform::FolderLock> user;
    SECTION("cut short") {
        bytes.resize(bytes.size() / 2);
        cause = "cut short";
    }
    SECTION("another program's") {
        for (std::size_t at = 0; (at = bytes.find("hanabox", at)) != std::string::npos;) {
            bytes[at + 1] = 'b';
        }
        cause = "another program's";
    }
    SECTION("of a later LMDB") {
        bytes[bytes.find("\xde\xc0\xef\xbe") + 4] = 4;
        cause = "data version 4";
    }
    SECTION("without its second header, which may be the later") {
        bytes[bytes.find("\xde\xc0\xef\xbe", 4096)] = 0;
        cause = "headers of its data file do not agree";
    }
    SECTION("with a header whose commit is wrong") {
        const LmdbFormat format = LmdbFormat::of_header(bytes.substr(0, LmdbFormat::most_header_bytes));
        bytes[GENERATE(0U, 4096U) + format.commit_at() + 1] = 1;
        cause = "headers of its data file do not agree";
    }
    SECTION("open in a program with the other LMDB") {
        user.emplace(store_path).wait_for_shared();
        cause = "Close it everywhere";
    }
    write_file(data_file, bytes);
    fails_with<hb::StorageError>([&] { return is_whole(); }, {cause});
    CHECK(is_untouched());
}

TEST_CASE_METHOD(Foreign, "damage to the pages of another LMDB's file stops the conversion, or is harmless",
                 "[storage][plain]") {
    const fs::path file = GENERATE(from_range(foreign_files()));
    Random random(1);
    unsigned refused = 0;
    for (unsigned round = 0; round < seed_count(25); ++round) {
        install(file);
        const std::size_t at = (4096 * (2 + random.below((bytes.size() / 4096) - 2))) + random.below(32);
        bytes[at] = static_cast<char>(static_cast<unsigned char>(bytes[at]) ^ (1U << random.below(8)));
        write_file(data_file, bytes);
        CAPTURE(at);
        try {
            const bool is_sound = is_whole();
            CHECK((is_sound || !faults_of(store_path).empty()));
        } catch (const hb::StorageError& error) {
            CHECK(has(error.what(), "damaged"));
            refused += is_untouched() ? 1U : 0U;
        }
    }
    CHECK(refused >= 5);
}

TEST_CASE("an LMDB that is not known is refused by its version", "[storage]") {
    CHECK(has(LmdbFormat::of_lmdb(0, 9, 24).name(), "LMDB 0.9"));
    CHECK(LmdbFormat::of_lmdb(0, 9, 36) == LmdbFormat::of_lmdb(0, 9, 24));
    CHECK(has(LmdbFormat::of_lmdb(1, 0, 2).name(), "LMDB 1.0"));
    for (const auto& version : {std::array{0, 9, 23}, {0, 9, 70}, {0, 10, 0}, {1, 1, 0}, {2, 0, 0}}) {
        fails_with<hb::StorageError>([&] { return LmdbFormat::of_lmdb(version[0], version[1], version[2]); },
                                     {hb::detail::concat({"LMDB ", version[0], ".", version[1], ".", version[2]})});
    }
}

TEST_CASE_METHOD(Sandbox, "a new store has pages of 4 KiB, and a compaction gives them to an old one",
                 "[storage][plain]") {
    const auto block_size = [this] {
        open<notes::All>().box<notes::Note>().put(std::vector<notes::Note>(2000));
        return pieces_in(store_path).front().size;
    };
    CHECK(block_size() <= 4072);
    fs::remove_all(store_path);
    make_store_with_pages(store_path, 16'384);
    CHECK(block_size() > 16'000);
    hb::compact(store_path);
    CHECK(block_size() <= 4072);
}

} // namespace converter_test
