// Flipped bits: what reads, writes, `check` and a salvage make of them.
#include "support/random.hpp"
#include "support/storage.hpp"

#include <hanabox/storage/lmdb/lmdb_format.hpp>

#include <csignal>

#include <iostream>

#ifndef _WIN32
#include <sys/wait.h>
#include <unistd.h>
#endif

namespace corruption_test {

namespace {

struct Shelf {
    hb::Id id = 0;
};
HANABOX_ENTITY(Shelf, id);

struct Book {
    hb::Id id = 0;
    int year = 0;
    double price = 0;
    std::string text;
    hb::ToOne<Book> sequel;
    hb::ToMany<Shelf> shelves;
};
HANABOX_ENTITY(Book, id, (year, hb::indexed), (price, hb::columnar), text, sequel, shelves);

using Summary = std::tuple<hb::Id, int, double, std::string>;

Summary summary_of(const Book& it) {
    return {it.id, it.year, it.price, it.text};
}

std::vector<Summary> summaries_of(const std::vector<Book>& books) {
    std::vector<Summary> all(books.size());
    std::ranges::transform(books, all.begin(), summary_of);
    return all;
}

/// A compact store, closed, of which most is objects. Book 150 has a large value.
struct Library : Sandbox {
    static constexpr hb::Id size = 300;

    Library() {
        const hb::Store store = open<Book, Shelf>();
        store.write([&] {
            const hb::Id shelf = store.box<Shelf>().put(Shelf{});
            for (hb::Id id = 1; id <= size; ++id) {
                Book book{.year = static_cast<int>(id % 50),
                          .price = static_cast<double>(id) / 4,
                          .text = std::string(id == 150 ? 10'000 : 200 + id, static_cast<char>('a' + (id % 26))),
                          .sequel = id - 1};
                book.shelves.add(shelf);
                store.box<Book>().put(book);
                books.push_back(summary_of(book));
            }
        });
        store.close();
        compact_test_store(store_path);
        for (const StoredPiece& piece : pieces_in(store_path)) {
            if (piece.size > 1000) {
                (piece.kind == StoredPiece::Kind::block ? blocks : large_values).push_back(piece);
            }
        }
        expects_sound_store = false;
    }

    [[nodiscard]] hb::Store reopen() const { return verify<Book, Shelf>(); }

    std::vector<Summary> books;
    std::vector<StoredPiece> blocks;
    std::vector<StoredPiece> large_values;
};

hb::CorruptionError corruption_in(const auto& action) {
    try {
        static_cast<void>(action());
    } catch (const hb::CorruptionError& error) {
        return error;
    }
    FAIL("no CorruptionError");
    throw std::logic_error("not reached");
}

enum Outcome : std::uint8_t { harmless, detected, silent, crashed };

#ifndef _WIN32
/// Reads everything in every way, in a process that may crash.
Outcome outcome_of_reading(const Library& library) {
    const int status = in_child_process([&] {
        for (const int signal : {SIGSEGV, SIGBUS, SIGABRT, SIGFPE}) {
            static_cast<void>(std::signal(signal, [](int /*signal*/) { _exit(crashed); }));
        }
        close(STDERR_FILENO);
        alarm(60);
        try {
            const auto box = library.verify<Book, Shelf>({.read_only = true}).box<Book>();
            const std::vector<Book> all = box.all();
            const auto is_right = [&box](const Book& it) {
                return summary_of(box.get(it.id).value_or(Book{})) == summary_of(it) && it.sequel.id() == it.id - 1 &&
                       ids_of(it.shelves) == Ids{1};
            };
            const bool is_whole = summaries_of(all) == library.books && std::ranges::all_of(all, is_right) &&
                                  box.count() == Library::size &&
                                  box.query(Book_::price > 0).property(Book_::price).sum() == 11'287.5 &&
                                  box.query(Book_::year >= 0).order_by(Book_::year).property(Book_::id).sum() == 45'150;
            _exit(is_whole ? harmless : silent);
        } catch (const hb::Error&) {
            _exit(detected);
        }
        return false;
    });
    return WIFEXITED(status) && WEXITSTATUS(status) <= silent ? static_cast<Outcome>(WEXITSTATUS(status)) : crashed;
}
#endif

} // namespace

TEST_CASE_METHOD(Library, "a damaged block is named, and the objects around it can be read and written",
                 "[maintenance][plain]") {
    const PortableCode portable(GENERATE(false, true));
    flip_bit(store_path, blocks.at(3).offset + GENERATE(0U, 5U, 8U, 11U, 17U, 60U, 200U, 2000U));
    const hb::Store store = reopen();
    const auto box = store.box<Book>();
    const hb::CorruptionError error = corruption_in([&] { return box.all(); });
    const hb::Id first = error.first_id();
    const hb::Id last = error.last_id();
    const std::string range = hb::detail::concat({"Book ", first, " to ", last});
    CHECK(error.entity() == "Book");
    CHECK(has(error.what(), range));
    CHECK(store.check() == Strings{"the bytes of " + range + " fail their checksum"});
    CHECK(corruption_in([&] { return box.get(last); }).first_id() == first);
    CHECK(corruption_in([&] { return box.query().order_by(Book_::id, hb::descending).find(); }).last_id() == last);
    corruption_in([&] { return box.query(Book_::year == static_cast<int>(first % 50)).find(); });
    corruption_in([&] { return box.query(Book_::text.contains("?")).count(); });
    corruption_in([&] { return box.put(Book{.id = first}); });
    corruption_in([&] { return box.remove(last); });
    corruption_in([&] { store.backup(folder / "copy"); });
    CHECK(box.query().limit(first - 1).find().size() == first - 1);
    CHECK(box.query(Book_::id > last + 1).remove() == size - last - 1);
    CHECK(box.remove(last + 1)); // What is left above the damage cannot be merged into it.
    CHECK(summary_of(box.get(first - 1).value()) == books.at(first - 2));
    CHECK(box.get(box.put(Book{})).has_value());
    corruption_in([&] { return box.get(first); });
}

TEST_CASE_METHOD(Library, "damage after the first read gets no fresh checksum, and check and backup find it",
                 "[maintenance][plain]") {
    const hb::Store store = reopen();
    const auto box = store.box<Book>();
    REQUIRE(summaries_of(box.all()) == books);
    flip_bit(store_path, blocks.at(0).offset + blocks.at(0).size - 1);
    SECTION("a put") {
        corruption_in([&] { return box.put(Book{.id = 1}); });
    }
    SECTION("a write that goes on after the error") {
        fails_with<hb::StorageError>([&] {
            store.write([&] {
                box.live(1).set(Book_::year, 1999);
                corruption_in([&] { return box.all(); });
            });
        });
    }
    SECTION("a removal of all that is undone") {
        store.write([&] { corruption_in([&] { store.write([&] { box.remove_all(); }); }); });
    }
    SECTION("a backup") {
        corruption_in([&] { store.backup(folder / "copy"); });
    }
    CHECK(has(store.check(), "Book 1 to"));
    corruption_in([&] { return box.get(1); });
    flip_bit(store_path, blocks.at(0).offset + blocks.at(0).size - 1);
    CHECK(summaries_of(box.all()) == books);
}

TEST_CASE_METHOD(Library, "a damaged large value affects nothing else, and a put replaces it", "[maintenance][plain]") {
    flip_bit(store_path, large_values.at(0).offset + 9999);
    const hb::Store store = reopen();
    const hb::Live<Book> book = store.box<Book>().live(150);
    book.set(Book_::year, 2001);
    CHECK(book.get(Book_::year) == 2001);
    const hb::CorruptionError error = corruption_in([&] { return book.object(); });
    CHECK(std::pair(error.first_id(), error.last_id()) == std::pair<hb::Id, hb::Id>(150, 150));
    CHECK(store.check() == Strings{"the bytes of Book 150 fail their checksum"});
    book.set(Book_::text, std::get<3>(books.at(149)));
    CHECK(store.check() == Strings{});
}

TEST_CASE_METHOD(Library, "a damaged counter of IDs overwrites no object", "[maintenance][plain]") {
    const std::string entry = hb::detail::concat({"#last-id", hb::detail::BigEndian(size).bytes()});
    const auto [offset, cause] = GENERATE(std::pair(7U, "in use already"), std::pair(14U, "last ID of Book fails"));
    flip_bit(store_path, read_file(store_path / "data.mdb").find(entry) + offset);
    fails_with<hb::StorageError>([this] { return reopen().box<Book>().put(Book{}); }, {cause});
    CHECK(salvaged(store_path, folder / "new") ==
          Strings{"the last ID that Book has given out, so those above 300 may be given out again"});
    CHECK(open_store<Book, Shelf>(folder / "new", {.model_file = model_file}).box<Book>().put(Book{}) == size + 1);
}

TEST_CASE_METHOD(Library, "a salvage keeps what is intact, mends the links and names the rest",
                 "[maintenance][plain]") {
    flip_bit(store_path, blocks.at(0).offset + 900);
    flip_bit(store_path, large_values.at(0).offset);
    flip_bit(store_path, pieces_in(store_path, "columns/").at(0).offset + 100);
    const hb::Id last = corruption_in([&] { return reopen().box<Book>().get(1); }).last_id();
    {
        const hb::Store open_store = reopen();
        fails_with<hb::StorageError>([&] { return salvaged(store_path, folder / "new"); }, {"is open"});
    }
    const std::string damaged = read_file(store_path / "data.mdb");
    CHECK(salvaged(store_path, folder / "new") == Strings{hb::detail::concat({"Book 1 to ", last}), "Book 150",
                                                          "2 links of Book.sequel",
                                                          hb::detail::concat({last + 1, " links of Book.shelves"})});
    CHECK((read_file(store_path / "data.mdb") == damaged));
    const hb::Store store = open_store<Book, Shelf>(folder / "new", {.model_file = model_file});
    std::erase_if(books, [last](const Summary& it) { return std::get<0>(it) <= last || std::get<0>(it) == 150; });
    CHECK(summaries_of(store.box<Book>().all()) == books);
    CHECK(store.migration().empty());
    CHECK(store.check() == Strings{});
}

TEST_CASE_METHOD(Library, "a flipped bit beside the objects costs a salvage none of them", "[maintenance][plain]") {
    const std::string file = read_file(store_path / "data.mdb");
    SECTION("in the number of pages that a block takes") {
        flip_bit(store_path, blocks.at(0).offset - 4, 4);
    }
    SECTION("in the number of the format") {
        flip_bit(store_path, file.find(hb::detail::concat({"format", hb::detail::BigEndian(2).bytes()})) + 9);
    }
    CHECK(salvaged(store_path, folder / "new") == Strings{});
    CHECK(summaries_of(open_store<Book, Shelf>(folder / "new", {.model_file = model_file}).box<Book>().all()) == books);
}

TEST_CASE_METHOD(Sandbox, "a wrong number of a commit in either header is told, and crashes no check",
                 "[maintenance][plain]") {
    expects_sound_store = false;
    const auto shelves = GENERATE(2U, 3U); // So that each header is the latest once.
    for (unsigned i = 0; i < shelves; ++i) {
        open<Shelf>().box<Shelf>().put(Shelf{});
    }
    const std::string sound = read_file(store_path / "data.mdb");
    const std::size_t number_at = hb::detail::LmdbFormat::linked().commit_at();
    for (const std::size_t at : {number_at, 4096 + number_at}) {
        const auto right = static_cast<unsigned char>(sound[at]);
        for (const int wrong : {0, right - 1, right + 1, right + 4, 254, 255}) {
            CAPTURE(shelves, at, right, wrong);
            fs::remove_all(store_path);
            fs::remove_all(folder / "new");
            fs::create_directory(store_path);
            write_file(store_path / "data.mdb", std::string(sound).replace(at, 1, 1, static_cast<char>(wrong)));
            CHECK(has(salvaged(store_path, folder / "new"), "the last commit"));
            const hb::Store store = verify<Shelf>({.read_only = true});
            CHECK(has(store.check(), "headers of its data file do not agree"));
            fails_with<hb::StorageError>([&] { store.backup(folder / "copy"); }, {"do not agree"});
            CHECK(open_store<Shelf>(folder / "new", {.model_file = model_file}).box<Shelf>().count() == shelves);
        }
    }
}

TEST_CASE_METHOD(Sandbox, "a salvage reads the latest commit that damage to a header or a list of tables has spared",
                 "[maintenance]") {
    expects_sound_store = false;
    const auto shelves = GENERATE(4U, 5U);
    for (unsigned i = 0; i < shelves; ++i) {
        open<Shelf>().box<Shelf>().put(Shelf{});
    }
    const std::string sound = read_file(store_path / "data.mdb");
    const auto format = hb::detail::LmdbFormat::linked();
    const auto number_at = [&sound](std::size_t at) { return hb::detail::load<std::uint32_t>(&sound[at]); };
    const std::size_t latest = number_at(format.commit_at()) > number_at(4096 + format.commit_at()) ? 0 : 4096;

    for (const std::size_t header : {0U, 4096U}) {
        const std::size_t root_at = header + format.last_page_at() - format.word;
        const std::array<std::pair<std::size_t, std::size_t>, 5> places{{{header, 4096},
                                                                         {header + format.free_tree_at(), 4},
                                                                         {header + format.main_tree_at(), 1000},
                                                                         {root_at, format.word},
                                                                         {number_at(root_at) * 4096UL, 4096}}};
        for (const auto& [start, size] : places) {
            for (const char filler : {'\0', '\xff'}) {
                CAPTURE(shelves, latest, header, start, size, filler);
                fs::remove_all(folder / "new");
                write_file(store_path / "data.mdb", std::string(sound).replace(start, size, size, filler));
                const Strings losses = salvaged(store_path, folder / "new", key);
                CHECK((header != latest || has(losses, "the last commit")));
                const hb::Store store = open_store<Shelf>(folder / "new", {.model_file = model_file});
                CHECK(store.box<Shelf>().count() == (header == latest ? shelves - 1 : shelves));
                CHECK(store.check() == Strings{});
            }
        }
    }
}

TEST_CASE_METHOD(Library, "either header of a fresh copy leads to all of it", "[maintenance]") {
    SECTION("a compacted store") {}
    SECTION("a backup") {
        reopen().backup(folder / "copy");
    }
    SECTION("a salvaged store") {
        REQUIRE(salvaged(store_path, folder / "copy", key).empty());
    }
    const std::string sound = read_file((fs::exists(folder / "copy") ? folder / "copy" : store_path) / "data.mdb");
    const auto is_whole = [this](const fs::path& path) {
        const auto box = open_store<Book, Shelf>(path, {.model_file = model_file}).box<Book>();
        return summaries_of(box.all()) == books && box.query(Book_::year == 7).count() == size / 50;
    };
    for (const std::size_t header : {0U, 4096U}) {
        CAPTURE(header);
        const std::size_t number_at = header + hb::detail::LmdbFormat::linked().commit_at();
        write_file(store_path / "data.mdb", std::string(sound).replace(number_at, 4, 4, '\0'));
        CHECK(is_whole(store_path));
        write_file(store_path / "data.mdb", std::string(sound).replace(header, 4096, 4096, '\0'));
        fs::remove_all(folder / "new");
        CHECK(salvaged(store_path, folder / "new", key).size() == 1);
        CHECK(is_whole(folder / "new"));
    }
}

TEST_CASE_METHOD(Library, "a salvage gets past a damaged catalog, lost pages and a file that is cut short",
                 "[maintenance][plain]") {
    const std::string sound = read_file(store_path / "data.mdb");
    Random random(1);
    unsigned rescues = 0;
    for (unsigned round = 0; round < seed_count(24); ++round) {
        CAPTURE(round);
        std::string bytes = sound;
        if (round == 0) {
            bytes[bytes.find("sequel", bytes.find("catalog"))] = 'S';
        } else if (round % 4 == 0) {
            bytes.resize(bytes.size() - random.below(20'000));
        } else {
            bytes.replace((2 + random.below((bytes.size() / 4096) - 2)) * 4096, 4096, 4096,
                          round % 2 == 0 ? '\0' : '\xff');
        }
        write_file(store_path / "data.mdb", bytes);
        fs::remove_all(folder / "new");
        Strings losses;
        try {
            losses = salvaged(store_path, folder / "new");
        } catch (const hb::StorageError& error) {
            REQUIRE(round != 0);
            REQUIRE(has(error.what(), "no intact description"));
            continue;
        }
        const hb::Store store = open_store<Book, Shelf>(folder / "new", {.model_file = model_file});
        const std::vector<Summary> rescued = summaries_of(store.box<Book>().all());
        REQUIRE(std::ranges::includes(books, rescued));
        REQUIRE((rescued.size() < size) ==
                std::ranges::any_of(losses, [](const std::string& it) { return it.starts_with("Book "); }));
        REQUIRE(store.check() == Strings{});
        rescues += rescued.size() > size * 9 / 10 ? 1U : 0U;
    }
    CHECK(rescues > seed_count(24) * 2 / 3);
}

// docs/operations.md has the tally of a run with HANABOX_TEST_SCALE=100.
#ifndef _WIN32
TEST_CASE_METHOD(Library, "no flipped bit in an object is silent", "[faults][flips][plain][fork]") {
    std::vector<StoredPiece> pieces = pieces_in(store_path);
    std::ranges::copy(pieces_in(store_path, "columns/"), std::back_inserter(pieces));
    std::array<std::array<unsigned, 4>, 2> tally{};
    Random random(1);
    REQUIRE(outcome_of_reading(*this) == harmless);
    for (unsigned flip = 0; flip < seed_count(100); ++flip) {
        const std::size_t offset = random.below(fs::file_size(store_path / "data.mdb"));
        const auto bit = static_cast<unsigned>(random.below(8));
        const bool is_in_object =
            std::ranges::any_of(pieces, [offset](const StoredPiece& it) { return offset - it.offset < it.size; });
        flip_bit(store_path, offset, bit);
        fs::remove(store_path / "lock.mdb");
        const Outcome outcome = outcome_of_reading(*this);
        flip_bit(store_path, offset, bit);
        CAPTURE(offset, bit);
        CHECK((!is_in_object || outcome == detected));
        ++tally.at(is_in_object ? 0 : 1).at(outcome);
    }
    for (const auto& [place, row] : {std::pair("objects", tally[0]), {"elsewhere", tally[1]}}) {
        std::cout << place << ": " << row[harmless] << " harmless, " << row[detected] << " detected, " << row[silent]
                  << " silent, " << row[crashed] << " crashed\n";
    }
    CHECK(tally[0][detected] > seed_count(100) / 4);
}
#endif

} // namespace corruption_test
