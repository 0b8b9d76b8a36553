#include "support/models.hpp"

#include <utility>

namespace migration_test {

namespace {

struct First {
    hb::Id id = 0;
    std::string phone;
    std::int64_t amount = 0;
};
ITEM(First, phone, amount);

struct Narrowed {
    hb::Id id = 0;
    std::string phone;
    std::int32_t amount = 0;
};
ITEM(Narrowed, phone, (amount, hb::indexed));

struct UniquePhone : First {};
ITEM(UniquePhone, (phone, hb::unique), amount);

struct WithCode : First {
    std::string code;
};
ITEM(WithCode, amount, (code, hb::unique));

struct Pin {
    hb::Id id = 0;
    hb::ToOne<First> item;
};
HANABOX_ENTITY((Pin, hb::uid(INT64_MAX)), id, (item, hb::restrict_removal));

struct ServerState : Sandbox {
    ServerState() { open<First>().box<First>().put({First{0, "555", 20}, First{0, "555", 1LL << 40U}}); }
};

hb::Migration scale_amounts(std::int64_t divisor) {
    return hb::migration<Narrowed>("scale", [divisor](const hb::OldObject& old, Narrowed& item) {
        const std::int64_t scaled = old.get<std::int64_t>("amount") / divisor;
        item.amount = std::in_range<std::int32_t>(scaled) ? static_cast<std::int32_t>(scaled)
                                                          : throw std::range_error("too large");
    });
}

} // namespace

TEST_CASE_METHOD(ServerState,
                 "a lossy type change needs a migration that converts it, and one that throws changes nothing",
                 "[migration]") {
    const std::size_t before = files();
    fails_with<hb::SchemaConflict>([&] { return open<Narrowed>(); }, {"Item.amount from int64 to int32"});
    const auto idle = hb::migration<Narrowed>("idle", [](const hb::OldObject&, Narrowed& item) { item.phone += "!"; });
    fails_with<hb::SchemaConflict>([&] { return open<Narrowed>({.migrations = {idle}}); }, {"Item.amount"});
    fails_with<std::range_error>([&] { return open<Narrowed>({.migrations = {scale_amounts(1)}}); });
    CHECK(files() == before);
    CHECK(verify<First>().box<First>().get(2)->amount == 1LL << 40U);

    for (const Strings& expected : {Strings{"scale"}, Strings{}}) {
        const hb::Store store = open<Narrowed>({.migrations = {scale_amounts(1024)}});
        CHECK(store.migration().migrations == expected);
        CHECK(store.box<Narrowed>().query(Narrowed_::amount == 1 << 30).find_ids() == Ids{2});
    }
}

TEST_CASE_METHOD(ServerState, "unique over duplicates is refused, until a migration removes one", "[migration]") {
    const std::size_t before = files();
    fails_with<hb::SchemaConflict>([&] { return open<UniquePhone>(); }, {"Item.phone", "IDs 1 and 2", "\"555\""});
    CHECK(files() == before);
    std::set<std::string> seen;
    const auto deduplicate =
        hb::migration<UniquePhone>("deduplicate", [&seen](const hb::OldObject&, const UniquePhone& item) {
            return seen.insert(item.phone).second ? hb::Fate::keep : hb::Fate::remove;
        });
    CHECK(open<UniquePhone>({.migrations = {deduplicate}}).box<UniquePhone>().query().find_ids() == Ids{1});
}

TEST_CASE_METHOD(ServerState, "a new unique field is checked after the migration that fills it", "[migration]") {
    verify<First>().box<First>().put(std::vector<First>(98));
    fails_with<hb::SchemaConflict>([&] { return open<WithCode>(); }, {"Item.code"});
    const auto fill = hb::migration<WithCode>("fill", [](const hb::OldObject& old, WithCode& item) {
        item.code = old.get<std::string>("phone") + "-" + std::to_string(old.id());
    });
    const auto box = open<WithCode>({.migrations = {fill}}).box<WithCode>();
    CHECK(box.query(WithCode_::code == "555-2").find_ids() == Ids{2});
    CHECK(box.count() == 100);
}

TEST_CASE_METHOD(ServerState, "migrations run in list order, and each reads the values from before all of them",
                 "[migration]") {
    const auto append = [](const std::string& name) {
        return hb::migration<First>(name, [name](const hb::OldObject& old, First& item) {
            item.phone += name + old.get<std::string>("phone");
        });
    };
    const hb::Store both = verify<First>({.migrations = {append("b"), append("a")}});
    CHECK(both.box<First>().get(1)->phone == "555b555a555");
    REQUIRE(both.migration().warnings.size() == 1);
    CHECK(has(both.migration().warnings, R"("a" reads Item.phone with old.get)"));
    CHECK(has(both.migration().warnings, R"(before the migration "b")"));
    const hb::Store store = verify<First>({.migrations = {append("b"), append("c"), append("a")}});
    CHECK(store.migration().to_string() == "run migration c\n");
    fails_with<hb::UsageError>([&] { return verify<First>({.migrations = {append("d"), append("d")}}); },
                               {"Two migrations"});
    fails_with<hb::UsageError>([&] { return verify<First>({.migrations = {scale_amounts(1)}}); }, {"not listed"});
    fails_with<hb::SchemaConflict>([&] { return verify<First>({.migrations = {append("e")}, .read_only = true}); },
                                   {"read_only", "run migration e"});
}

TEST_CASE_METHOD(ServerState, "objects that migrations remove go together, so one does not restrict another",
                 "[migration]") {
    open<First, Pin>().box<Pin>().put(Pin{.item = 1});
    const auto remove = [](const hb::OldObject&, const auto&) { return hb::Fate::remove; };
    fails_with<hb::ConstraintViolation>(
        [&] { return open<First, Pin>({.migrations = {hb::migration<First>("items", remove)}}); }, {"Pin.item"});
    CHECK(open<First, Pin>({.migrations = {hb::migration<Pin>("pins", remove), hb::migration<First>("items", remove)}})
              .box<First>()
              .empty());
}

TEST_CASE_METHOD(Sandbox, "a new store counts its migrations as done", "[migration]") {
    open<Narrowed>({.migrations = {scale_amounts(10)}}).box<Narrowed>().put(Narrowed{.amount = 50});
    CHECK(open<Narrowed>({.migrations = {scale_amounts(10)}}).box<Narrowed>().get(1)->amount == 50);
}

TEST_CASE_METHOD(ServerState, "old.get refuses a name or a type that the store did not have", "[migration]") {
    const auto reading = [&](auto read) {
        return [&, read] {
            return verify<First>({.migrations = {hb::migration<First>(
                                      "read", [read](const hb::OldObject& old, First&) { read(old); })}});
        };
    };
    fails_with<hb::SchemaConflict>(reading([](const hb::OldObject& old) { return old.get<int>("amount"); }),
                                   {"Item.amount", "int32", "int64"});
    fails_with<hb::SchemaConflict>(reading([](const hb::OldObject& old) { return old.get<int>("nothing"); }),
                                   {"Item.nothing"});
    reading([](const hb::OldObject& old) {
        CHECK(old.has("phone"));
        CHECK(!old.has("nothing"));
        CHECK(old.get<std::optional<std::string>>("phone") == "555");
    })();
}

TEST_CASE_METHOD(ServerState, "a migration can read a property that an earlier change retired", "[migration]") {
    verify<First>().box<First>().remove(2);
    open<WithCode>();
    const auto rescue = hb::migration<WithCode>(
        "rescue", [](const hb::OldObject& old, WithCode& item) { item.code = old.get<std::string>("phone"); });
    CHECK(open<WithCode>({.migrations = {rescue}}).box<WithCode>().get(1)->code == "555");
}

} // namespace migration_test
