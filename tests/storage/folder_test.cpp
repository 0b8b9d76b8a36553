// What a store's path may be, and what it may hold.
#include "support/notes.hpp"

#include <lmdb.h>

namespace folder_test {

using namespace notes;

namespace {

/// Changes a store, or makes a plain LMDB database, as another program would. No value removes the table's first key.
void write_with_lmdb(const fs::path& folder, const std::string& table_prefix, std::string key,
                     std::optional<std::string> value) {
    MDB_env* environment = nullptr;
    MDB_txn* transaction = nullptr;
    MDB_cursor* cursor = nullptr;
    MDB_dbi table = 0;
    fs::create_directories(folder);
    mdb_env_create(&environment);
    mdb_env_set_maxdbs(environment, 4);
    REQUIRE(mdb_env_open(environment, folder.string().c_str(), 0, 0600) == 0);
    mdb_txn_begin(environment, nullptr, 0, &transaction);
    mdb_dbi_open(transaction, nullptr, 0, &table);
    std::string name = table_prefix;
    MDB_val found{name.size(), name.data()};
    MDB_val ignored{};
    if (!name.empty()) {
        mdb_cursor_open(transaction, table, &cursor);
        REQUIRE(mdb_cursor_get(cursor, &found, &ignored, MDB_SET_RANGE) == 0);
        REQUIRE(mdb_dbi_open(transaction, std::string(static_cast<char*>(found.mv_data), found.mv_size).c_str(), 0,
                             &table) == 0);
    }
    mdb_cursor_open(transaction, table, &cursor);
    MDB_val lmdb_key{key.size(), key.data()};
    if (value) {
        MDB_val lmdb_value{value->size(), value->data()};
        REQUIRE(mdb_cursor_put(cursor, &lmdb_key, &lmdb_value, 0) == 0);
    } else {
        REQUIRE(mdb_cursor_get(cursor, &lmdb_key, &ignored, MDB_FIRST) == 0);
        REQUIRE(mdb_cursor_del(cursor, 0) == 0);
    }
    REQUIRE(mdb_txn_commit(transaction) == 0);
    mdb_env_close(environment);
}

} // namespace

TEST_CASE_METHOD(Sandbox, "a path that is no store is refused, and nothing is written", "[storage][plain]") {
    expects_sound_store = false;
    std::string cause;
    SECTION("a file") {
        write_file(store_path, "a letter");
        cause = "it is a file";
    }
    SECTION("a folder of other things") {
        fs::create_directory(store_path);
        write_file(store_path / "letter.txt", "");
        cause = "letter.txt";
    }
    SECTION("a data file that is not LMDB's") {
        fs::create_directory(store_path);
        write_file(store_path / "data.mdb", std::string(GENERATE(10U, 20'000U), 'x'));
        cause = "not an LMDB file";
    }
    SECTION("another program's LMDB database") {
        write_with_lmdb(store_path, "", "key", "value");
        cause = "another program's";
    }
    SECTION("a store of a later format") {
        open<All>();
        write_with_lmdb(store_path, "hanabox", "format", std::string(hb::detail::BigEndian(99).bytes()));
        cause = "format 99";
    }
    SECTION("a store that is cut short") {
        open<All>().box<Note>().put(std::vector<Note>(5000));
        fs::resize_file(store_path / "data.mdb", fs::file_size(store_path / "data.mdb") / 2);
        cause = "cut short";
    }
    const std::size_t before = files();
    fails_with<hb::StorageError>([&] { return open<All>(); }, {store_path.string(), cause});
    CHECK(files() == before);
}

TEST_CASE_METHOD(Sandbox, "a file whose last pages were freed before they were written is not taken for cut short",
                 "[storage][posix]") {
    int short_files = 0;
    for (std::size_t round = 1; round <= 12; ++round) {
        const hb::Store store = open<All>({.durability = hb::Durability::none});
        const auto notes = store.box<Note>();
        CHECK(notes.count() == round - 1);
        store.write([&] {
            notes.put(Note{});
            notes.remove(notes.put(Note{.text = std::string(round * 300'000, 'x')}));
        });
        short_files += fs::file_size(store_path / "data.mdb") < round * 300'000 ? 1 : 0;
    }
    CHECK(short_files > 0);
}

TEST_CASE_METHOD(Sandbox, "read_only makes no store, and an empty path is refused", "[storage]") {
    fails_with<hb::StorageError>([&] { return open<All>({.read_only = true}); }, {"does not exist"});
    CHECK(fs::is_empty(folder));
    fails_with<hb::UsageError>([] { return open_store<All>("", {.model_mode = hb::ModelMode::update}); }, {"empty"});
}

TEST_CASE_METHOD(Sandbox, "missing folders are made, and the model file may live in the store's", "[storage]") {
    store_path = folder / "a b" / "\xc3\xa4" / "notes.db";
    model_file = store_path / "model.json";
    open<All>().box<Note>().put(Note{});
    CHECK(verify<All>().box<Note>().count() == 1);
}

TEST_CASE_METHOD(OpenStore, "every spelling of a path shares one environment", "[storage][posix]") {
    fs::create_directory_symlink(store_path, folder / "alias");
    for (const fs::path& spelling : {folder / "alias", store_path / ".." / "store" / "", fs::relative(store_path)}) {
        const auto again = open_store<All>(spelling, {.model_file = model_file}).box<Note>();
        roll_back(store, [&] {
            again.put(Note{});
            CHECK(notes.count() == 1);
        });
    }
    fails_with<hb::UsageError>([&] { store.write([&] { verify<All>(); }); }, {"inside"});
}

TEST_CASE_METHOD(OpenStore, "the integrity check finds planted damage", "[storage][plain]") {
    expects_sound_store = false;
    notes.put(Note{.author = Author{.name = "Ada"}});
    CHECK(store.check().empty());
    store.close();
    write_with_lmdb(store_path, GENERATE("index/", "objects/"), "", std::nullopt);
    CHECK(has(verify<All>().check(), "index "));
}

} // namespace folder_test
