#include "support/storage.hpp"

namespace update_test {

namespace {

struct Place {
    std::string town;
    int floor = 0;

    friend bool operator==(const Place&, const Place&) = default;
};
HANABOX_EMBEDDED(Place, town, floor);

struct Clerk {
    hb::Id id = 0;
    int desk = 0;
    int row = 0;
    int seat = 0;
    std::int8_t grade = 0;
    int pay = 0;
    std::optional<int> bonus;
    std::optional<std::string> badge;
    std::string photo;
    Place home;
    std::optional<Place> office;
    hb::ToOne<Clerk> boss;
    hb::ToMany<Clerk> friends;
};
HANABOX_ENTITY((Clerk, hb::unique_on("row", "seat")), id, (desk, hb::unique), row, seat, grade, (pay, hb::indexed),
               (bonus, hb::validate([](int bonus) { return bonus < 100; })), (badge, hb::unique_replace), photo, home,
               office, boss, friends);

/// Three clerks, each the boss of the next.
struct Clerks : Sandbox {
    hb::Store store = open<Clerk>({.durability = hb::Durability::none});
    hb::Box<Clerk> clerks = store.box<Clerk>();
    const hb::Query<Clerk> all = clerks.query();

    Clerks() {
        for (int n = 1; n <= 3; ++n) {
            clerks.put(Clerk{.desk = n, .row = n, .seat = 0, .pay = 10 * n, .boss = static_cast<hb::Id>(n - 1)});
        }
    }

    [[nodiscard]] std::vector<int> pays() const { return all.property(Clerk_::pay).find(); }
};

} // namespace

TEST_CASE_METHOD(Clerks, "an update meets each object once, and computes from the store as it was", "[store]") {
    CHECK(clerks.query(Clerk_::pay > 0).order_by(Clerk_::pay).update(hb::set(Clerk_::pay, Clerk_::pay + 15)) == 3);
    CHECK(pays() == std::vector{25, 35, 45});
    CHECK(clerks.query(Clerk_::boss.not_null()).update(hb::set(Clerk_::pay, Clerk_::boss[Clerk_::pay])) == 2);
    CHECK(pays() == std::vector{25, 25, 35});
    CHECK(all.update(hb::set(Clerk_::row, Clerk_::seat), hb::set(Clerk_::seat, Clerk_::row)) == 3);
    CHECK(all.property(Clerk_::seat).find() == std::vector{1, 2, 3});
    CHECK(all.order_by(Clerk_::desk, hb::descending).update(hb::set(Clerk_::desk, Clerk_::desk + 1)) == 3);
    CHECK(all.limit(0).update(hb::set(Clerk_::pay, 0)) == 0);
}

TEST_CASE_METHOD(Clerks, "an update takes constants, parameters, null, links and embedded values", "[store]") {
    const hb::Param<int> bonus{7};
    all.update(hb::set(Clerk_::bonus, bonus), hb::set(Clerk_::home, Place{"Oslo", 2}),
               hb::set(Clerk_::boss, Clerk_::boss[Clerk_::boss]));
    all.limit(1).update(hb::set(Clerk_::bonus, std::nullopt), hb::set(Clerk_::home.town, "Lima"),
                        hb::set(Clerk_::office, Clerk_::home), hb::set(Clerk_::boss, 3));
    using Row = std::tuple<std::optional<int>, Place, std::optional<Place>, hb::Id>;
    CHECK(all.select(Clerk_::bonus, Clerk_::home, Clerk_::office, Clerk_::boss).find() ==
          std::vector<Row>{{std::nullopt, {"Lima", 2}, Place{"Oslo", 2}, 3},
                           {7, {"Oslo", 2}, std::nullopt, 0},
                           {7, {"Oslo", 2}, std::nullopt, 1}});
}

TEST_CASE_METHOD(Clerks, "an update that breaks a rule changes nothing, also in a transaction that goes on",
                 "[store]") {
    const auto raise = hb::set(Clerk_::pay, Clerk_::pay + 1);
    const auto try_all = [&] {
        fails_with<hb::ConstraintViolation>([&] { return all.update(raise, hb::set(Clerk_::bonus, Clerk_::pay * 4)); },
                                            {"validator of Clerk.bonus", "120"});
        fails_with<hb::UniqueViolation>([&] { return all.update(raise, hb::set(Clerk_::desk, 9)); }, {"Clerk.desk"});
        fails_with<hb::ConstraintViolation>([&] { return all.update(raise, hb::set(Clerk_::boss, Clerk_::id + 1)); },
                                            {"Clerk 4"});
        fails_with<hb::ConstraintViolation>([&] { return all.update(hb::set(Clerk_::pay, Clerk_::bonus)); },
                                            {"Clerk.pay is not optional", "object 1"});
        fails_with<hb::UsageError>([&] { return all.update(raise, hb::set(Clerk_::grade, Clerk_::pay * 5)); },
                                   {"Clerk.grade overflows", "150", "int8"});
        fails_with<hb::UsageError>([&] { return all.update(hb::set(Clerk_::grade, 300)); }, {"Clerk.grade overflows"});
        fails_with<hb::UsageError>([&] { return all.update(raise, raise); }, {"sets Clerk.pay twice"});
        fails_with<hb::UniqueViolation>([&] { return all.update([](Clerk& it) { it.pay = it.desk = 9; }); });
    };
    try_all();
    store.write(try_all);
    CHECK(pays() == std::vector{10, 20, 30});
    fails_with<hb::UsageError>([] { return hb::set(Clerk_::id, 5); }, {"ID of a stored Clerk"});
    fails_with<hb::UsageError>([] { return hb::set(Clerk_::office.floor, 5); }, {"inside an optional"});
}

TEST_CASE_METHOD(Clerks, "an update passes over an object that it has replaced", "[store]") {
    clerks.live(3).set(Clerk_::badge, "x");
    CHECK(clerks.query(Clerk_::id != 2).update(hb::set(Clerk_::badge, "x")) == 1);
    CHECK(all.find_ids() == Ids{1, 2});
}

TEST_CASE_METHOD(Clerks, "an update replaces objects by their final values, in any order", "[store]") {
    const bool is_reversed = GENERATE(false, true);
    for (const hb::Id id : all.find_ids()) {
        clerks.live(id).set(Clerk_::badge, std::to_string(id));
        clerks.live(id).set(Clerk_::photo, std::to_string((id % 3) + 1));
    }
    const auto ordered = is_reversed ? all.order_by(Clerk_::id, hb::descending) : all;
    CHECK(ordered.update(hb::set(Clerk_::badge, Clerk_::photo)) == 3);
    CHECK(all.order_by(Clerk_::badge).find_ids() == Ids{3, 1, 2});
    CHECK(ordered.update(hb::set(Clerk_::badge, "x")) == 1);
    CHECK(all.find_ids() == Ids{is_reversed ? 1U : 3U});
}

TEST_CASE_METHOD(Clerks, "an update leaves a large value alone", "[store]") {
    all.update(hb::set(Clerk_::photo, std::string(50'000, 'p')));
    CHECK(work_in(store, [&] { all.update(hb::set(Clerk_::pay, 1)); }).large_values_written == 0);
    CHECK(all.property(hb::length(Clerk_::photo)).sum() == 150'000);
}

TEST_CASE_METHOD(Clerks, "an update by a function stores fields and relations, in one commit", "[store]") {
    int commits = 0;
    const hb::Subscription subscription = clerks.observe([&commits](const hb::Changes& /*changes*/) { ++commits; });
    CHECK(clerks.query(Clerk_::pay < 100).update([](Clerk& it) {
        it.pay += 10;
        it.friends.add(1);
        it.id = 0;
    }) == 3);
    store.flush();
    CHECK(commits == 1);
    CHECK(pays() == std::vector{20, 30, 40});
    CHECK(clerks.query(Clerk_::friends.contains(1)).count() == 3);
}

} // namespace update_test
