// What stays in memory of an encrypted store that is larger than its cache, and what stays valid.
#include "support/encryption.hpp"

#include <future>
#include <sstream>

namespace encrypted_memory_test {

namespace {

struct Tome {
    hb::Id id = 0;
    std::int64_t rank = 0;
    std::int64_t pages = 0;
    std::string text;
    hb::ToOne<Tome> sequel;
};
HANABOX_ENTITY(Tome, id, (rank, hb::indexed), pages, text, sequel);

struct Shelf {
    hb::Id id = 0;
    hb::ToMany<Tome> tomes;
};
HANABOX_ENTITY(Shelf, id, tomes);

struct Reader;

struct Loan {
    hb::Id id = 0;
    std::int64_t days = 0;
    std::string remark;
    hb::ToOne<Reader> reader;
    hb::ToOne<Reader> clerk;
};
HANABOX_ENTITY(Loan, id, days, remark, (reader, hb::cascade), clerk);

struct Reader {
    hb::Id id = 0;
    hb::Backlink<Loan> loans;
    hb::Backlink<Loan> lent;
    hb::ToMany<Loan> history;
};
HANABOX_ENTITY(Reader, id, (loans, hb::via("reader")), (lent, hb::via("clerk")), (history, hb::ordered));

std::string text_for(hb::Id id, std::size_t size) {
    return std::to_string(id) + std::string(size, static_cast<char>('a' + (id % 26)));
}

struct Archive : Sandbox {
    Archive() { key = key_of('a'); }

    [[nodiscard]] hb::Store filled(hb::Id count, std::size_t text_size) const {
        const auto store = open<Tome, Shelf>({.durability = hb::Durability::none, .encryption_cache_size = 100'000});
        store.write([&] {
            Shelf shelf;
            for (hb::Id id = 1; id <= count; ++id) {
                const auto scattered = static_cast<std::int64_t>(id * 7919 % count);
                shelf.tomes.add(store.box<Tome>().put(
                    Tome{.rank = scattered, .pages = scattered, .text = text_for(id, text_size), .sequel = id - 1}));
            }
            store.box<Shelf>().put(shelf);
        });
        return store;
    }
};

} // namespace

TEST_CASE_METHOD(Archive, "no long piece of work holds the whole store decrypted", "[encryption]") {
    constexpr hb::Id count = 1500;
    const hb::Store store = filled(count, GENERATE(3000U, 5000U)); // A block for each object, or a large value.
    const auto box = store.box<Tome>();
    const auto visit = [](const auto& query) { query.visit([](const Tome& /*it*/) {}); };
    std::ostringstream text;
    const std::map<std::string, std::function<void()>> jobs{
        {"1 scan", [&] { visit(box.query()); }},
        {"1 filter", [&] { CHECK(box.query(Tome_::text.contains("?") || Tome_::text.ends_with("?")).count() == 0); }},
        {"1 index", [&] { visit(box.query().order_by(Tome_::rank, hb::descending)); }},
        {"1 sort", [&] { visit(box.query().order_by(Tome_::pages)); }},
        {"1 union", [&] { visit(box.query(Tome_::rank < 700 || Tome_::id > 800)); }},
        {"1 offset", [&] { visit(box.query().offset(count - 1)); }},
        {"1 link", [&] { CHECK(box.query(Tome_::sequel.link(Tome_::text.ends_with("?"))).count() == 0); }},
        {"1 relation", [&] { CHECK(ids_of(store.box<Shelf>().get(1)->tomes).size() == count); }},
        {"1 gets",
         [&] {
             store.read([&] {
                 for (hb::Id id = 1; id <= count; ++id) {
                     REQUIRE(box.get(id).has_value());
                 }
             });
         }},
        {"1 loop", [&] { store.read([&] { CHECK(ids_of(box.query()).size() == count); }); }},
        {"1 export", [&] { hb::export_json(store, text); }},
        {"1 check", [&] { CHECK(store.check().empty()); }},
        {"1 backup", [&] { store.backup(folder / "backup"); }},
        {"2 update", [&] { CHECK(box.query().update(hb::set(Tome_::pages, 1)) == count); }},
        {"3 removal", [&] { CHECK(box.query(Tome_::pages == 1).remove() == count); }}};
    for (const auto& [name, job] : jobs) {
        CAPTURE(name);
        const std::size_t most = most_nodes_held(store, job);
        CHECK(most > 0);
        CHECK(most < count / 4);
    }
}

TEST_CASE_METHOD(Archive, "nor does work that follows relations, with one large owner or many small ones",
                 "[encryption]") {
    constexpr hb::Id count = 6000;
    const auto store = open<Loan, Reader>({.durability = hb::Durability::none, .encryption_cache_size = 100'000});
    const auto readers = store.box<Reader>();
    const auto loans = store.box<Loan>();
    const hb::Id clerk = readers.put(Reader{});
    Ids every_second;
    store.write([&] {
        Reader own = readers.get(clerk).value();
        for (hb::Id id = 1; id <= count; ++id) {
            own.history.add(loans.put(
                Loan{.days = 1, .remark = text_for(id, 2500), .reader = readers.put(Reader{}), .clerk = clerk}));
            every_second.push_back(2 * id);
        }
        readers.put(own);
    });
    const auto days_in = [&](const auto& relation) { return readers.query(relation.sum(Loan_::days) > 0).count(); };
    const auto unread = Loan_::remark.ends_with("?");
    const std::map<std::string, std::function<void()>> jobs{
        {"1 sum of many", [&] { CHECK(days_in(Reader_::lent) == 1); }},
        {"1 many sums", [&] { CHECK(days_in(Reader_::loans) == count); }},
        {"1 link", [&] { CHECK(readers.query(Reader_::id == clerk && Reader_::lent.link(unread)).count() == 0); }},
        {"1 from the far end", [&] { CHECK(loans.query(Loan_::reader.link(Reader_::id > 1)).count() == count); }},
        {"1 listed IDs",
         [&] { CHECK(loans.query(Loan_::id.in(every_second) || Loan_::clerk == 2).count() == count / 2); }},
        {"1 ordered", [&] { CHECK(ids_of(readers.get(clerk)->history).size() == count); }},
        {"1 check", [&] { CHECK(store.check().empty()); }},
        {"2 cut links", [&] { CHECK(readers.remove(clerk)); }},
        {"3 cascade", [&] { CHECK(readers.query(Reader_::id > 1).remove() == count); }}};
    for (const auto& [name, job] : jobs) {
        CAPTURE(name);
        // Expressions work on a thousand objects at once.
        CHECK(most_nodes_held(store, job) < (has(name, "sum") ? count / 2 : count / 10));
    }
    CHECK(loans.count() == 0);
}

TEST_CASE_METHOD(Archive, "a writer's view keeps the large value that a call inside its visitor has read first",
                 "[encryption]") {
    constexpr std::size_t size = 50'000;
    const hb::Store store = filled(10, size);
    const auto box = store.box<Tome>();
    const auto is_kept = [&](const hb::View<Tome>& view) {
        std::string_view inner;
        box.visit([&](const Tome& /*it*/) { inner = inner.empty() ? view[Tome_::text] : inner; });
        return inner == text_for(view.id(), size);
    };
    store.write([&] {
        CHECK(box.query().filter(is_kept).count() == 10);
        store.read([&] { box.query().visit([&](const hb::View<Tome>& view) { CHECK(is_kept(view)); }); });
    });
}

TEST_CASE_METHOD(Archive, "what a view has given out lasts for its transaction, while the cache moves on",
                 "[encryption][threads]") {
    const std::size_t size = GENERATE(1000U, 50'000U);
    const hb::Store store = filled(100, size);
    const auto box = store.box<Tome>();
    store.read([&] {
        std::vector<std::string_view> texts;
        for (hb::Id id = 1; id <= 100; ++id) {
            texts.push_back(box.view(id).value()[Tome_::text]);
        }
        CHECK(box.all().size() == 100);
        for (hb::Id id = 1; id <= 100; ++id) {
            REQUIRE(texts[id - 1] == text_for(id, size));
        }
    });
    box.query().limit(10).visit([&](const hb::View<Tome>& view) {
        auto elsewhere = std::async(std::launch::async, [&view] { return view[Tome_::text]; });
        std::string_view inner;
        box.visit([&](const Tome& /*it*/) { inner = inner.empty() ? view[Tome_::text] : inner; });
        REQUIRE(elsewhere.get() == text_for(view.id(), size));
        REQUIRE(inner == text_for(view.id(), size));
    });
}

} // namespace encrypted_memory_test
