// The work and the room that a text index takes.
#include "support/storage.hpp"
#include "support/text.hpp"

namespace growth_test {

using namespace texts;

namespace {

/// Every page has the word "all", and page 777 the word "needle".
hb::Store library_of(const Sandbox& sandbox, std::size_t count) {
    Random random(1);
    std::vector<Page> pages = random_pages(random, count);
    for (Page& page : pages) {
        page.text = page.text.value_or("") + (&page == &pages[776] ? "all needle" : "all");
    }
    hb::Store store = sandbox.open<Page>({.durability = hb::Durability::none});
    store.box<Page>().put(pages);
    return store;
}

std::uint64_t index_bytes(const hb::Store& store) {
    return store.info().entities.at(0).index_bytes;
}

} // namespace

TEST_CASE_METHOD(Sandbox, "a search reads the objects that it gives, and skips through long lists", "[search]") {
    const hb::Store store = library_of(*this, 20'000);
    const auto box = store.box<Page>();
    const auto work_of = [&store](const auto& query) {
        return work_in(store, [&query] { std::ignore = query.find(); });
    };
    const auto all = Page_::text.search("all");

    CHECK(work_of(box.query(Page_::text.search("all needle"))).reads() < 12);
    CHECK(work_of(box.query(hb::text_fields(Page_::title, Page_::text).search("needle")).order_by_relevance()).reads() <
          12);
    CHECK(work_of(box.query(all && Page_::id == 19'000)).reads() < 12);
    CHECK(work_of(box.query(all).limit(5)).reads() < 200);
    CHECK(work_of(box.query(all).order_by_relevance().limit(10)).objects_read == 10);
    CHECK(work_of(box.query(all && Page_::book < 50).order_by_relevance().limit(10)).objects_read < 1500);
    CHECK(work_of(box.query(all && Page_::book == 7 && Page_::id < 300).order_by_relevance().limit(10)).reads() < 1500);
    CHECK(work_in(store, [&] { CHECK(box.query(all).order_by_relevance().count() == 20'000); }).objects_read == 0);
}

TEST_CASE_METHOD(Sandbox, "a prefix is listed only where that pays, and once", "[search]") {
    const hb::Store store = library_of(*this, 20'000);
    const auto box = store.box<Page>();
    const auto keys_for = [&store](const auto& query) {
        return work_in(store, [&query] { std::ignore = query.count(); }).keys_read;
    };
    const auto search = [](const char* query) { return Page_::text.search(hb::text_query(query)); };
    const std::uint64_t whole = keys_for(box.query(search("a*")));
    CHECK(whole > 100);
    CHECK(keys_for(box.query(search("a* a* (a* OR a* + a*) a*"))) < 3 * whole);
    CHECK(keys_for(box.query(search("a*") && Page_::id == 5)) < 12);
    CHECK(keys_for(box.query(search("a*")).limit(3)) < 24);
    CHECK(work_in(store, [&] { std::ignore = box.query(search("none a*")).order_by_relevance().find(); }).keys_read <
          12);

    const hb::Subscription subscription = box.query(search("a*")).observe([](const hb::Changes& /*changes*/) {});
    const Page long_page{.text = hb::detail::join(Strings(3000, "word"), " ")};
    CHECK(work_in(store, [&] { box.put(long_page); }).keys_read < whole / 2);
}

TEST_CASE_METHOD(Sandbox, "a small commit writes few blocks, however many words it has", "[search]") {
    const hb::Store store = library_of(*this, 20'000);
    Random random(2);
    std::uint64_t total = 0;
    std::uint64_t most = 0;
    for (Page& page : random_pages(random, 1000)) {
        page = {.id = 1 + random.below(30'000), .text = random_text(random)};
        const std::uint64_t writes = writes_during(store, [&] { store.box<Page>().put(page); });
        total += writes;
        most = std::max(most, writes);
    }
    CHECK(total / 1000 < 20);
    CHECK(most < 150); // The index has about 300 blocks.
}

TEST_CASE_METHOD(Sandbox, "other queries between the puts of a transaction leave them to be indexed together",
                 "[search]") {
    const hb::Store store = library_of(*this, 1000);
    Random random(2);
    const std::vector<Page> pages = random_pages(random, 500);
    const auto put_all = [&](bool asks) {
        store.write([&] {
            for (const Page& page : pages) {
                store.box<Page>().put(Page(page));
                std::ignore = asks && store.box<Page>().query(Page_::book == 3).find_first();
            }
        });
    };
    CHECK(writes_during(store, [&] { put_all(true); }) < 100 + writes_during(store, [&] { put_all(false); }));
}

TEST_CASE_METHOD(Sandbox, "the index stays small through changes, and shrinks with removals", "[search]") {
    const hb::Store store = library_of(*this, 6000);
    const std::uint64_t fresh = index_bytes(store);
    Random random(2);
    for (int round = 0; round < 300; ++round) {
        std::vector<Page> pages = random_pages(random, 30);
        std::ranges::for_each(pages, [&random](Page& page) { page.id = 1 + random.below(6000); });
        store.box<Page>().put(pages);
    }
    CHECK(index_bytes(store) < fresh + (fresh / 3));
    for (int book = 0; book < 97; ++book) {
        store.box<Page>().query(Page_::book == book).remove();
    }
    CHECK(index_bytes(store) < fresh / 8);
}

TEST_CASE_METHOD(Sandbox, "max_size counts the index, and removing still works at the limit", "[search]") {
    constexpr std::uint64_t max_size = 1U << 20U;
    const hb::Store store = open<Page>({.max_size = max_size});
    Random random(1);
    store.write([&] {
        fails_with<hb::StoreFull>([&] {
            while (true) {
                store.box<Page>().put(random_pages(random, 1).at(0));
            }
        });
    });
    const hb::EntitySize size = store.info().entities.at(0);
    CHECK(size.object_bytes + size.index_bytes < max_size);
    CHECK(store.box<Page>().query(Page_::book < 90).remove() > 1000);
}

TEST_CASE_METHOD(Sandbox, "the highest IDs and a list longer than a block are found", "[search]") {
    const auto box = open<Page>().box<Page>();
    std::string long_text;
    for (int i = 0; i < 20'000; ++i) {
        long_text += "same word ";
    }
    const Ids ids{1, 2, UINT64_MAX / 2, UINT64_MAX - 1, UINT64_MAX};
    for (const hb::Id id : ids) {
        box.put(Page{.id = id, .title = "same words", .text = id % 2 == 0 ? long_text : "same word"});
    }
    for (const char* query : {"same", "sa*", "\"same wo\"*", "word OR none", "word NOT none"}) {
        const auto matches = box.query(hb::text_fields(Page_::title, Page_::text).search(hb::text_query(query)));
        CHECK(matches.find_ids() == ids);
        CHECK(matches.order_by_relevance().find_ids().size() == ids.size());
    }
    box.remove({2, UINT64_MAX});
    CHECK(box.query(Page_::text.search(hb::text_query("\"word same\" OR w*"))).count() == 3);
}

} // namespace growth_test
