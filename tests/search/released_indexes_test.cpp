// The guard of the promise that the indexes which a release has stored work in every later one, without a rebuild.
// engine/released_store_test.cpp has the value, hash and composite indexes, and the columnar copy.
#include "support/random.hpp"
#include "support/storage.hpp"
#include "support/test.hpp"

#include <hanabox/text_search.hpp>
#include <hanabox/vector_search.hpp>

#include <map>
#include <set>

namespace released_indexes_test {

namespace {

std::string without_s(std::string_view word) {
    return std::string(word.ends_with('s') ? word.substr(0, word.size() - 1) : word);
}

} // namespace

struct Spot {
    hb::Id id = 0;
    std::string name;
    std::string text;
    std::vector<std::string> remarks;
    std::vector<float> look;
    std::optional<std::array<float, 4>> mood;
    std::array<float, 2> place{};
    std::set<int> lines;
    std::map<std::string, int> prices;
    hb::Decimal rent;
    std::optional<hb::Date> closes;

    friend bool operator==(const Spot&, const Spot&) = default;
};
HANABOX_ENTITY(Spot, id, (name, hb::unique, hb::ignore_case), (text, hb::text_indexed),
               (remarks, hb::text_indexed.stemmed<without_s>("s-1")), (look, hb::vector_indexed(3).max_links(8)),
               (mood, hb::vector_indexed(4, hb::Distance::cosine).max_links(8).quantized()),
               (place, hb::vector_indexed(2, hb::Distance::geo).max_links(8)), (lines, hb::indexed),
               (prices, hb::indexed), (rent, hb::indexed), (closes, hb::expires));

namespace {

Spot spot(Random& random, hb::Id number) {
    const std::array words{"Café", "STRASSE", "can't", "東京都", "ёлка", "quay", "quays", "mill", "red", "fox"};
    const auto sentence = [&](std::size_t length) {
        std::string text;
        for (std::size_t i = 0; i < length; ++i) {
            text += random.one_in(2) ? random.pick(words) : "w" + std::to_string(random.below(300));
            text += ' ';
        }
        return text;
    };
    const auto real = [&random] { return static_cast<float>(1 + random.below(640)) / 8; };
    const auto small = [&random] { return static_cast<int>(random.below(9)); };
    Spot made{.name = "Île " + std::to_string(number),
              .text = sentence(1 + random.below(30)),
              .remarks = {sentence(2), sentence(3)},
              .look = {real(), real(), real()},
              .place = {real(), real()},
              .lines = {small(), small()},
              .prices = {{random.pick(words), 1}},
              .rent = hb::Decimal(small()) * hb::Decimal("0.25")};
    if (!random.one_in(4)) {
        made.mood = {real(), real(), real(), real()};
        made.closes = hb::Date(std::chrono::hours(small()));
    }
    return made;
}

/// What the released store was given. It is many commits, so that a text index has several levels, with postings that
/// override older ones.
void fill(const hb::Box<Spot>& spots) {
    Random random(11);
    for (hb::Id id = 1; id <= 200;) {
        std::vector<Spot> some;
        while (some.size() < 20) {
            some.push_back(spot(random, id++));
        }
        spots.put(some);
    }
    for (hb::Id id = 7; id < 200; id += 14) {
        Spot other = spot(random, id);
        other.id = id;
        spots.put(other);
        spots.remove(id + 1);
    }
}

} // namespace

TEST_CASE_METHOD(Sandbox, "each kind of index in a released store answers as a new one does", "[search][plain]") {
    install_data_file(released_file(2, "indexes.mdb"), store_path);
    const hb::Store store = open<Spot>();
    CHECK(store.migration().empty());
    const hb::Store fresh = hb::Store::in_memory<Spot>();
    fill(fresh.box<Spot>());

    const auto agree = [&](const auto& query_of) {
        CHECK(!query_of(fresh.box<Spot>()).find_ids().empty());
        CHECK(query_of(store.box<Spot>()).find_ids() == query_of(fresh.box<Spot>()).find_ids());
        CHECK(has(query_of(store.box<Spot>()).explain(), "index"));
    };
    for (int round = 0; round < 2; ++round) {
        CHECK(store.check().empty());
        CHECK(store.box<Spot>().all() == fresh.box<Spot>().all());
        for (const hb::Condition<Spot>& condition :
             std::vector<hb::Condition<Spot>>{Spot_::name.equals("îLE 7", hb::ignore_case), Spot_::lines.contains(3),
                                              Spot_::prices.contains_key("mill"), Spot_::rent == hb::Decimal("0.5"),
                                              Spot_::closes == hb::Date(std::chrono::hours(2))}) {
            agree([&](const auto& spots) { return spots.query(condition); });
        }
        for (const char* words : {"cafe straße", "京都", "елка can’t", "\"red fox\"", "w1*"}) {
            agree([&](const auto& spots) {
                return spots.query(Spot_::text.search(hb::text_query(words))).order_by_relevance();
            });
        }
        agree([](const auto& spots) { return spots.query(Spot_::remarks.search("quays")).order_by_relevance(); });
        agree([](const auto& spots) { return spots.query().nearest(Spot_::look, {9, 40, 70}, 3); });
        agree([](const auto& spots) { return spots.query().nearest(Spot_::mood, {1, 2, 3, 4}, 3); });
        agree([](const auto& spots) { return spots.query().nearest(Spot_::place, {60, 11}, 3); });

        for (const hb::Store& each : {store, fresh}) {
            Random random(12);
            each.box<Spot>().query(Spot_::id > 120 && Spot_::id < 160).remove();
            each.box<Spot>().put(spot(random, 1000U + static_cast<hb::Id>(round)));
        }
    }
}

} // namespace released_indexes_test
