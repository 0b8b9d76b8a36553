#include "support/notes.hpp"

namespace aggregate_test {

namespace {

struct Sale {
    hb::Id id = 0;
    std::optional<std::string> shop;
    std::optional<std::int64_t> cents;
    std::uint8_t items = 0;
    double weight = 0;
};
HANABOX_ENTITY(Sale, id, (shop, hb::indexed), cents, items, weight);

struct Sales : Sandbox {
    hb::Box<Sale> box = open<Sale>().box<Sale>();

    Sales() {
        box.put({Sale{0, "north", 30, 200, 0.5}, Sale{0, "South", -10, 200, 1}, Sale{0, "NORTH", {}, 1, 2},
                 Sale{0, {}, 7, 1, 4}, Sale{0, "north", 13, 1, 8}});
    }
};

using Shop = std::optional<std::string>;

} // namespace

TEST_CASE_METHOD(Sales, "aggregates skip nulls, and have no value for no objects", "[query]") {
    const auto cents = box.query().property(Sale_::cents);
    CHECK(std::tuple(cents.count(), cents.min(), cents.max(), cents.sum(), cents.average()) ==
          std::tuple(4U, -10, 30, 40, 10.0));
    CHECK(box.query().property(Sale_::items).sum() == 403);
    CHECK(box.query().property(Sale_::weight).sum() == 15.5);
    CHECK(box.query().property(Sale_::shop).min() == "NORTH");
    const auto none = box.query(Sale_::shop == "west").property(Sale_::cents);
    CHECK(
        (none.count() == 0 && none.sum() == 0 && !none.min() && !none.max() && !none.average() && !none.find_unique()));
}

TEST_CASE_METHOD(Sales, "a sum never wraps, and may pass the limit on its way", "[query]") {
    box.put({Sale{.cents = INT64_MAX}, Sale{.cents = INT64_MAX}});
    fails_with<hb::UsageError>([&] { return box.query().property(Sale_::cents).sum(); }, {"does not fit"});
    CHECK(box.query(Sale_::id > 5).property(Sale_::cents).average() == 0x1p63);
    box.put({Sale{.cents = -INT64_MAX}, Sale{.cents = -INT64_MAX}});
    CHECK(box.query().property(Sale_::cents).sum() == 40);
}

TEST_CASE_METHOD(Sales, "a sum of reals is exact, whatever its sign, until a term is not finite", "[query]") {
    const auto weights = box.query().property(Sale_::weight);
    box.put({Sale{.weight = 1e300}, Sale{.weight = -100.25}, Sale{.weight = -1e300}});
    CHECK(weights.sum() == -84.75);
    CHECK(weights.average() == -84.75 / 8);
    box.put(Sale{.weight = -HUGE_VAL});
    CHECK(weights.sum() == -HUGE_VAL);
    box.put(Sale{.weight = HUGE_VAL});
    CHECK(std::isnan(weights.sum()));
}

TEST_CASE_METHOD(Sales, "distinct keeps the first of each value, in the query's order", "[query]") {
    const auto shops = box.query().property(Sale_::shop);
    CHECK(shops.distinct().find() == std::vector<Shop>{"north", "South", "NORTH", std::nullopt});
    CHECK(shops.distinct(hb::ignore_case).find() == std::vector<Shop>{"north", "South", std::nullopt});
    CHECK(shops.distinct().count() == 3);
    CHECK(box.query().order_by(Sale_::items).property(Sale_::items).distinct().find() ==
          std::vector<std::uint8_t>{1, 200});
    const auto heavy = box.query(Sale_::weight >= 2).property(Sale_::items);
    fails_with<hb::NonUniqueResult>([&] { return heavy.find_unique(); });
    CHECK(heavy.distinct().find_unique() == 1);
    fails_with<hb::NonUniqueResult>([&] { return shops.distinct().find_unique(); });
}

TEST_CASE_METHOD(Sales, "group_by gives each aggregate for each value, null included", "[query]") {
    const auto by_shop = box.query(Sale_::shop != "South").group_by(Sale_::shop);
    CHECK(by_shop.count() == std::map<Shop, std::uint64_t>{{std::nullopt, 1}, {"NORTH", 1}, {"north", 2}});
    CHECK(by_shop.count(Sale_::cents).at("NORTH") == 0);
    CHECK(by_shop.sum(Sale_::cents) == std::map<Shop, std::int64_t>{{std::nullopt, 7}, {"NORTH", 0}, {"north", 43}});
    CHECK(by_shop.min(Sale_::cents).at("north") == 13);
    CHECK(by_shop.max(Sale_::weight).at("north") == 8);
    CHECK(by_shop.average(Sale_::cents).at("NORTH") == std::nullopt);
    box.put({Sale{.weight = NAN}, Sale{.weight = NAN}});
    CHECK(box.query().group_by(Sale_::weight).count().rbegin()->second == 2);
}

TEST_CASE_METHOD(notes::OpenStore, "a to-one is projected and grouped as its target's ID", "[query]") {
    using notes::Note;
    const hb::Id ada = authors.put(notes::Author{});
    notes.put({Note{.author = ada}, Note{}, Note{.author = ada}});
    CHECK(notes.query().property(notes::Note_::author).find() == Ids{ada, 0, ada});
    CHECK(notes.query().group_by(notes::Note_::author).count() == std::map<hb::Id, std::uint64_t>{{0, 1}, {ada, 2}});
}

} // namespace aggregate_test
