// One change at a time: what it keeps, what it hides and what it reports.
#include "support/models.hpp"

namespace schema_change_test {

using hb::detail::propose_uid;

namespace {

constexpr auto item_uid = propose_uid(0, "Item");

struct Fields {
    hb::Id id = 0;
    std::string name;
    std::string title = "untitled";
    int stars = 3;
    double weight = 0;
};

struct First : Fields {};
ITEM(First, name, weight);

struct Stock : Sandbox {
    Stock() {
        open<First>().box<First>().put({First{{.name = "bolt", .weight = 2}}, First{{.name = "nut", .weight = 1}}});
    }

    template <class T, class V>
    [[nodiscard]] std::vector<V> values(const hb::Property<T, V>& property) const {
        return open<T>().template box<T>().query().property(property).find();
    }
};

struct WithStars : Fields {};
ITEM(WithStars, weight, (stars, hb::indexed), name);

struct OtherDefault : Fields {
    int stars = 5;
};
ITEM(OtherDefault, name, weight, (stars, hb::indexed));

struct Defaults : Fields {
    bool flag = true;
    float ratio = 0.1F;
    double whole = -2;
    double endless = HUGE_VAL;
    std::uint64_t large = UINT64_MAX;
    std::string latin1 = "\xe4";
    std::vector<int> list{1, 2};
    std::optional<int> zero = 0;
    hb::Any any = 1.5;
};
ITEM(Defaults, name, weight, flag, ratio, whole, endless, large, latin1, list, zero, any);

struct Nameless : Fields {};
ITEM(Nameless, weight);

struct ByHint : Fields {};
ITEM(ByHint, (title, hb::renamed_from("name")), weight);

struct ByUid : Fields {};
ITEM(ByUid, (title, hb::uid(propose_uid(item_uid, "name"))), weight);

struct WithoutHint : Fields {};
ITEM(WithoutHint, title, weight);

struct Both : Fields {};
ITEM(Both, name, title, weight);

struct Swapped : Fields {};
ITEM(Swapped, (name, hb::uid(propose_uid(item_uid, "title"))), (title, hb::uid(propose_uid(item_uid, "name"))), weight);

struct Asking : Fields {};
HANABOX_ENTITY((Asking, hb::stored_as("Item"), hb::uid()), id, (name, hb::uid()), weight);

struct Reset : Fields {};
ITEM(Reset, (name, hb::uid(4711)), weight);

struct Article : Fields {};
HANABOX_ENTITY((Article, hb::renamed_from("Item")), id, name, weight);

struct Product : Fields {};
HANABOX_ENTITY((Product, hb::uid(item_uid)), id, name, weight);

struct Fresh : Fields {};
HANABOX_ENTITY((Fresh, hb::stored_as("Item"), hb::uid(4712)), id, name, weight);

struct Indexed : Fields {};
ITEM(Indexed, (name, hb::hash_indexed), (weight, hb::indexed));

struct Other {
    hb::Id id = 0;
};
HANABOX_ENTITY(Other, id);

} // namespace

TEST_CASE_METHOD(Stock, "old objects read an added field as the default it was added with", "[migration]") {
    const hb::Store store = open<WithStars>();
    CHECK(store.migration().changes == Strings{"add property Item.stars (int32, value index)"});
    CHECK(store.box<WithStars>().get(1)->name == "bolt");
    CHECK(store.box<WithStars>().query(WithStars_::stars == 3).count() == 2);
    CHECK(values(OtherDefault_::stars) == std::vector{3, 3});
    CHECK(load(read_file(model_file)).entities[0].last_property_id.id == 4);
}

TEST_CASE_METHOD(Stock, "a default of any type reaches a store through the model file alone", "[migration]") {
    const Stock developer;
    developer.open<Defaults>();
    const std::string model = read_file(developer.model_file);
    CHECK(UntypedStore(store_path, model).objects(item_uid).size() == 2);
    Defaults expected;
    static_cast<Fields&>(expected) = {.id = 1, .name = "bolt", .weight = 2};
    CHECK(hb::to_json(*verify<Defaults>({.model_json = model}).box<Defaults>().get(1)) == hb::to_json(expected));
}

TEST_CASE_METHOD(Stock, "a removed property is hidden until a purge, and its UID is never used again", "[migration]") {
    const hb::Store store = open<Nameless>();
    CHECK(store.migration().changes == Strings{"retire property Item.name"});
    CHECK(load(read_file(model_file)).retired.properties == std::vector{propose_uid(item_uid, "name")});
    store.box<Nameless>().put(Nameless{{.id = 1}});
    const hb::PurgeReport purged = store.purge_retired();
    CHECK(purged.items == Strings{"property Item.name"});
    CHECK(purged.objects_rewritten == 1);
    CHECK(store.purge_retired().items.empty());
    fails_with<hb::ModelError>([&] { return open<ByUid>(); }, {"retired"});
    CHECK(values(First_::name) == Strings{"", ""});
    CHECK(values(First_::weight) == std::vector{0.0, 1.0});
    CHECK(load(read_file(model_file)).entities[0].last_property_id.id == 4);
}

TEST_CASE_METHOD(Stock, "a rename keeps the values, and its hint may stay in the code", "[migration]") {
    const hb::MigrationReport report = GENERATE(false, true) ? open<ByHint>().migration() : open<ByUid>().migration();
    CHECK(report.to_string() == "rename property Item.name to title\n");
    CHECK(values(ByHint_::title) == Strings{"bolt", "nut"});
    CHECK(values(WithoutHint_::title) == Strings{"bolt", "nut"});
}

TEST_CASE_METHOD(Stock, "a rename without a hint is reported, and can be put right", "[migration]") {
    const std::string committed = read_file(model_file);
    fails_with<hb::ModelError>([&] { return verify<WithoutHint>(); }, {"retire property Item.name"});
    const std::string stray_uid = std::to_string(propose_uid(item_uid, "title"));
    const Strings warnings = open<WithoutHint>().migration().warnings;
    CHECK(has(warnings, "hb::renamed_from(\"name\")"));
    CHECK(has(warnings, "add " + stray_uid));
    CHECK(values(WithoutHint_::title) == Strings{"untitled", "untitled"});
    write_file(model_file, replaced(committed, "\"retiredPropertyUids\": [", "\"retiredPropertyUids\": [" + stray_uid));
    CHECK(values(ByHint_::title) == Strings{"bolt", "nut"});
}

TEST_CASE_METHOD(Stock, "UIDs can swap two names, and a hint that fits two items is refused", "[migration]") {
    open<Both>();
    fails_with<hb::ModelError>([&] { return open<ByHint>(); }, {"both names"});
    CHECK(values(Swapped_::title) == Strings{"bolt", "nut"});
    CHECK(values(Swapped_::name) == Strings{"untitled", "untitled"});
}

TEST_CASE_METHOD(Stock, "an empty uid() prints the UIDs for a rename and for a reset", "[migration]") {
    const std::size_t before = files();
    const auto offer = [](hb::detail::Uid uid) {
        return "keep its data, hb::uid(" + std::to_string(uid) + "); to reset it and start empty, hb::uid(";
    };
    fails_with<hb::ModelError>([&] { return open<Asking>(); }, {"entity Item", offer(item_uid), "property Item.name",
                                                                offer(propose_uid(item_uid, "name"))});
    CHECK(files() == before);
}

TEST_CASE_METHOD(Stock, "a new UID resets a property or an entity", "[migration]") {
    CHECK(open<Reset>().migration().warnings.empty());
    CHECK(values(Reset_::name) == Strings{"", ""});
    CHECK(values(Reset_::weight) == std::vector{2.0, 1.0});
    CHECK(values(Fresh_::name).empty());
    CHECK(open<Fresh>().purge_retired().objects_erased == 2);
}

TEST_CASE_METHOD(Stock, "an entity is renamed by hint or by UID", "[migration]") {
    CHECK(open<Article>().migration().changes == Strings{"rename entity Item to Article"});
    CHECK(values(Product_::name) == Strings{"bolt", "nut"});
}

TEST_CASE_METHOD(Stock, "update mode retires an entity that the code lacks, and keeps its objects until a purge",
                 "[migration]") {
    const std::string committed = read_file(model_file);
    CHECK(open<Other>().migration().changes == Strings{"add entity Other with 1 property", "retire entity Item"});
    CHECK(verify<First>({.model_json = committed, .allow_newer_store = true}).box<First>().count() == 2);
    const hb::PurgeReport purged = open<Other>().purge_retired();
    CHECK(purged.items == Strings{"entity Item"});
    CHECK(purged.objects_erased == 2);
    CHECK(values(First_::name).empty());
}

TEST_CASE_METHOD(Stock, "an index can be added, dropped and added again over changing values", "[migration]") {
    const auto light = [&] { return open<Indexed>().box<Indexed>().query(Indexed_::weight < 1.5); };
    CHECK(light().find_ids() == Ids{2});
    CHECK(light().explain().starts_with("index"));
    open<First>().box<First>().put(
        {First{{.id = 1, .weight = -1}}, First{{.id = 2, .weight = 9}}, First{{.weight = 0}}});
    CHECK(load(read_file(model_file)).retired.indexes.size() == 2);
    CHECK(light().find_ids() == Ids{1, 3});
}

TEST_CASE_METHOD(Stock, "the store keeps each model version, with a base hash and a full hash", "[migration]") {
    const std::string first = read_file(model_file);
    open<Indexed>();
    const std::vector<hb::ModelVersion> versions = open<ByHint>().model_versions();
    REQUIRE(versions.size() == 3);
    CHECK(versions[0].json == first);
    CHECK(versions[2].json == read_file(model_file));
    CHECK(versions[2].number == 3);
    CHECK(versions[0].base_hash == versions[1].base_hash);
    CHECK(versions[0].full_hash != versions[1].full_hash);
    CHECK(versions[0].base_hash != versions[2].base_hash);
}

} // namespace schema_change_test
