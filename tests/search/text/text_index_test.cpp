// A text index through schema changes, other programs, maintenance and kills.
#include "support/storage.hpp"
#include "support/text.hpp"

#include <thread>

namespace text_index_test {

using namespace texts;

namespace {

std::string first_letter(std::string_view word) {
    if (word == "boom") {
        throw Rollback();
    }
    return std::string(word.substr(0, 1));
}

} // namespace

struct Stemmed : Page {};
HANABOX_ENTITY((Stemmed, hb::stored_as("Page")), (id, hb::assignable), book, title,
               (text, hb::text_indexed.stemmed<first_letter>("first")));

/// As a program without the header declares it.
struct Unaware : Page {};
HANABOX_ENTITY((Unaware, hb::stored_as("Page")), (id, hb::assignable), (book, hb::indexed), (title, hb::indexed),
               (text, hb::indexed));

/// Its records have another layout, and a new field that old objects read as its default.
struct Later : Page {
    std::string note = "fresh note";
};
HANABOX_ENTITY((Later, hb::stored_as("Page")), (id, hb::assignable), (note, hb::text_indexed), (text, hb::text_indexed),
               book, title);

struct Volume {
    hb::Id id = 0;
    bool is_wanted = true;
};
HANABOX_ENTITY(Volume, id, is_wanted);

struct Leaf {
    hb::Id id = 0;
    std::string text;
    hb::ToOne<Volume> volume;
};
HANABOX_ENTITY(Leaf, id, (text, hb::text_indexed), (volume, hb::cascade));

namespace {

struct Unindexed : Sandbox {
    Unindexed() {
        const auto box = open<BarePage>().box<BarePage>();
        box.put(random_pages<BarePage>(random, 1000));
        expected = box.query(BarePage_::text.search("ab c")).find_ids();
        REQUIRE(expected.size() > 10);
    }

    void check_index(const hb::Store& store) const {
        const auto query = store.box<Page>().query(Page_::text.search("ab c"));
        CHECK(query.find_ids() == expected);
        CHECK(query.explain() == "index Page.text");
        CHECK(store.check() == Strings{});
    }

    Random random{1};
    Ids expected;
};

} // namespace

TEST_CASE_METHOD(Unindexed, "a text index is added with progress, given a stemmer and dropped", "[search]") {
    std::uint64_t done = 0;
    const hb::Options options{.on_index_progress = [&done](std::uint64_t now, std::uint64_t /*total*/) { done = now; }};
    CHECK(open<Page>(options).migration().changes ==
          Strings{"add text(1) index on Page.title", "add text(1) index on Page.text"});
    CHECK(std::exchange(done, 0) == 2000);
    check_index(verify<Page>(options));
    CHECK(done == 0);
    {
        const hb::Store store = open<Later>();
        store.box<Later>().put(Later{{.id = 1}, "other"});
        CHECK(store.box<Later>().query(Later_::note.search("fresh")).count() == 999);
        CHECK(store.check() == Strings{});
    }
    {
        const hb::Store store = open<Stemmed>();
        CHECK(store.box<Stemmed>().query(Stemmed_::text.search("ax cx")).count() > expected.size());
        CHECK(store.check() == Strings{});
    }
    fails_with<hb::Error>([this] { return verify<Page>(); }, {"Page.text"});
    CHECK(open<BarePage>().info().entities.at(0).index_bytes < 40'000);
    CHECK(!has(read_file(model_file), "indexType"));
}

TEST_CASE_METHOD(Sandbox, "a migration's changes and cascades reach the index", "[search]") {
    {
        const hb::Store store = open<Volume, Leaf>();
        store.box<Volume>().put({Volume{}, Volume{.is_wanted = false}});
        store.box<Leaf>().put({Leaf{.text = "old leaf", .volume = 1}, Leaf{.text = "old leaf", .volume = 2}});
    }
    hb::Options options{.migrations = {hb::migration<Volume>("drop", [](const auto&, Volume& it) {
                            return it.is_wanted ? hb::Fate::keep : hb::Fate::remove;
                        })}};
    CHECK(open<Volume, Leaf>(options).box<Leaf>().query(Leaf_::text.search("old")).find_ids() == Ids{1});
    CHECK(faults_of(store_path) == Strings{});
    options.migrations.push_back(hb::migration<Leaf>("renew", [](const auto&, Leaf& it) { it.text = "new"; }));
    const hb::Store store = open<Volume, Leaf>(options);
    CHECK(store.box<Leaf>().query(Leaf_::text.search(hb::text_query("new NOT old"))).find_ids() == Ids{1});
    CHECK(store.check() == Strings{});
}

TEST_CASE_METHOD(Unindexed, "a program without the header reads, and cannot leave the words stale", "[search]") {
    open<Page>();
    {
        const auto box = verify<Unaware>().box<Unaware>();
        Unaware page = box.get(1).value();
        ++page.book;
        box.put(page);
        page.title += "x";
        fails_with<hb::SchemaConflict>([&] { box.put(page); }, {"Page.title", "text(1)"});
        fails_with<hb::SchemaConflict>([&] { box.remove(1); }, {"text(1)"});
        CHECK(box.query(Unaware_::text.search("ab c")).find_ids() == expected);
    }
    check_index(verify<Page>());
}

TEST_CASE_METHOD(Unindexed, "a transaction's searches and checks see its writes, and others do not", "[search]") {
    const hb::Store store = open<Page>();
    const auto box = store.box<Page>();
    const auto fresh = box.query(Page_::text.search("fresh"));
    roll_back(store, [&] {
        box.put(Page{.id = 5, .text = "fresh"});
        box.remove(6);
        CHECK(store.check() == Strings{});
        roll_back(store, [&] { CHECK(fresh.count() == 1); });
        CHECK(box.query().limit(3).filter([&](const Page& /*page*/) { return fresh.count() == 1; }).count() == 3);
        std::thread([&] { CHECK(fresh.count() == 0); }).join();
        box.put(Page{.id = 7, .text = "fresh"});
        box.remove_all();
        box.put(Page{.id = 7, .text = "fresh"});
        CHECK(fresh.find_ids() == Ids{7});
    });
    check_index(store);
}

TEST_CASE_METHOD(Unindexed, "a stemmer that throws fails the write, and changes nothing", "[search]") {
    const hb::Store store = open<Stemmed>();
    CHECK_THROWS_AS(store.box<Stemmed>().put(Stemmed{{.text = "a boom"}}), Rollback);
    CHECK(store.box<Stemmed>().count() == 1000);
    store.box<Stemmed>().put(Stemmed{{.text = "zebra"}});
    CHECK(store.box<Stemmed>().query(Stemmed_::text.search("zoo")).count() == 1);
    CHECK(store.check() == Strings{});
}

TEST_CASE_METHOD(Unindexed, "a backup, a compaction and a salvage keep the index's answers", "[search]") {
    open<Page>().backup(folder / "copy");
    check_index(open_store<Page>(folder / "copy", {.model_file = model_file, .read_only = true}));
    compact_test_store(store_path);
    check_index(verify<Page>());
    CHECK(salvaged(store_path, folder / "saved") == Strings{});
    check_index(open_store<Page>(folder / "saved", {.model_file = model_file, .on_schema_change = [](const auto&) {}}));
}

TEST_CASE_METHOD(Unindexed, "a damaged block is found by a check, and gives an error instead of a result",
                 "[search][plain]") {
    open<Page>().box<Page>().put(Page{.text = "ZEBRAFISH"});
    compact_test_store(store_path);
    flip_bit(store_path, read_file(store_path / "data.mdb").find("\x09zebrafish") + 3);
    expects_sound_store = false;
    const hb::Store store = verify<Page>();
    CHECK(has(store.check(), "the text index of Page.text fails its checksum"));
    fails_with<hb::CorruptionError>([&] { return store.box<Page>().query(Page_::text.search("zebrafish")).count(); },
                                    {"Page.text"});
    CHECK(store.box<Page>().all().size() == 1001);
}

TEST_CASE_METHOD(Unindexed, "a kill leaves the words in step with the objects", "[search][faults][kills][fork]") {
    for (unsigned kill = 0; kill < seed_count(8); ++kill) {
        CAPTURE(kill);
        const ChildProcess child([&] {
            for (Random changes(kill);;) {
                open<BarePage>();
                const auto box = open<Page>().box<Page>();
                for (int commit = 0; commit < 100; ++commit) {
                    std::vector<Page> pages = random_pages(changes, 1 + changes.below(9));
                    std::ranges::for_each(pages, [&changes](Page& page) { page.id = 1 + changes.below(1000); });
                    box.put(pages);
                }
            }
            return false;
        });
        std::this_thread::sleep_for(std::chrono::milliseconds(random.below(400)));
        REQUIRE(child.kill());
        REQUIRE(open<Page>().check() == Strings{});
    }
}

} // namespace text_index_test
