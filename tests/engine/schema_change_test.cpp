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

TEST_CASE_METHOD(Stock, "old objects read an added field as the default it was added with", "[engine]") {
    const hb::Store store = open<WithStars>();
    CHECK(store.migration().changes == Strings{"add property Item.stars (int32, value index)"});
    CHECK(store.box<WithStars>().get(1)->name == "bolt");
    CHECK(store.box<WithStars>().query(WithStars_::stars == 3).count() == 2);
    CHECK(values(OtherDefault_::stars) == std::vector{3, 3});
    CHECK(load(read_file(model_file)).entities[0].last_property_id.id == 4);
}

TEST_CASE_METHOD(Stock, "a removed property is hidden until a purge, and its UID is never used again", "[engine]") {
    const hb::Store store = open<Nameless>();
    CHECK(store.migration().changes == Strings{"retire property Item.name"});
    CHECK(load(read_file(model_file)).retired.properties == std::vector{propose_uid(item_uid, "name")});
    store.box<Nameless>().put(Nameless{{.id = 1}});
    const hb::PurgeReport purged = store.purge_retired();
    CHECK((purged.items == Strings{"property Item.name"} && purged.objects_rewritten == 1));
    CHECK(store.purge_retired().items.empty());
    fails_with<hb::ModelError>([&] { return open<ByUid>(); }, {"retired"});
    CHECK(values(First_::name) == Strings{"", ""});
    CHECK(values(First_::weight) == std::vector{0.0, 1.0});
    CHECK(load(read_file(model_file)).entities[0].last_property_id.id == 4);
}

TEST_CASE_METHOD(Stock, "a rename keeps the values, and its hint may stay in the code", "[engine]") {
    const hb::MigrationReport report = GENERATE(false, true) ? open<ByHint>().migration() : open<ByUid>().migration();
    CHECK(report.to_string() == "rename property Item.name to title\n");
    CHECK(values(ByHint_::title) == Strings{"bolt", "nut"});
    CHECK(values(WithoutHint_::title) == Strings{"bolt", "nut"});
}

TEST_CASE_METHOD(Stock, "a rename without a hint is reported, and can be put right", "[engine]") {
    const std::string committed = read_file(model_file);
    fails_with<hb::ModelError>([&] { return verify<WithoutHint>(); }, {"retire property Item.name"});
    const std::string stray_uid = std::to_string(propose_uid(item_uid, "title"));
    const Strings warnings = open<WithoutHint>().migration().warnings;
    CHECK((has(warnings, "hb::renamed_from(\"name\")") && has(warnings, "add " + stray_uid)));
    CHECK(values(WithoutHint_::title) == Strings{"untitled", "untitled"});
    write_file(model_file, replaced(committed, "\"retiredPropertyUids\": [", "\"retiredPropertyUids\": [" + stray_uid));
    CHECK(values(ByHint_::title) == Strings{"bolt", "nut"});
}

TEST_CASE_METHOD(Stock, "UIDs can swap two names, and a hint that fits two items is refused", "[engine]") {
    open<Both>();
    fails_with<hb::ModelError>([&] { return open<ByHint>(); }, {"both names"});
    CHECK(values(Swapped_::title) == Strings{"bolt", "nut"});
    CHECK(values(Swapped_::name) == Strings{"untitled", "untitled"});
}

TEST_CASE_METHOD(Stock, "an empty uid() prints the UIDs for a rename and for a reset", "[engine]") {
    const std::size_t before = files();
    const auto offer = [](hb::detail::Uid uid) {
        return "keep its data, hb::uid(" + std::to_string(uid) + "); to reset it and start empty, hb::uid(";
    };
    fails_with<hb::ModelError>([&] { return open<Asking>(); }, {"entity Item", offer(item_uid), "property Item.name",
                                                                offer(propose_uid(item_uid, "name"))});
    CHECK(files() == before);
}

TEST_CASE_METHOD(Stock, "a new UID resets a property or an entity", "[engine]") {
    CHECK(open<Reset>().migration().warnings.empty());
    CHECK(values(Reset_::name) == Strings{"", ""});
    CHECK(values(Reset_::weight) == std::vector{2.0, 1.0});
    CHECK(values(Fresh_::name).empty());
    CHECK(open<Fresh>().purge_retired().objects_erased == 2);
}

TEST_CASE_METHOD(Stock, "an entity is renamed by hint or by UID", "[engine]") {
    CHECK(open<Article>().migration().changes == Strings{"rename entity Item to Article"});
    CHECK(values(Product_::name) == Strings{"bolt", "nut"});
}

TEST_CASE_METHOD(Stock, "update mode retires an entity that the code lacks, and keeps its objects until a purge",
                 "[engine]") {
    const std::string committed = read_file(model_file);
    CHECK(open<Other>().migration().changes == Strings{"add entity Other with 1 property", "retire entity Item"});
    CHECK(verify<First>({.model_json = committed, .allow_newer_store = true}).box<First>().count() == 2);
    const hb::PurgeReport purged = open<Other>().purge_retired();
    CHECK((purged.items == Strings{"entity Item"} && purged.objects_erased == 2));
    CHECK(values(First_::name).empty());
}

TEST_CASE_METHOD(Stock, "an index can be added, dropped and added again over changing values", "[engine]") {
    const auto light = [&] { return open<Indexed>().box<Indexed>().query(Indexed_::weight < 1.5); };
    CHECK(light().find_ids() == Ids{2});
    CHECK(light().explain().starts_with("index"));
    open<First>().box<First>().put(
        {First{{.id = 1, .weight = -1}}, First{{.id = 2, .weight = 9}}, First{{.weight = 0}}});
    CHECK(load(read_file(model_file)).retired.indexes.size() == 2);
    CHECK(light().find_ids() == Ids{1, 3});
}

TEST_CASE_METHOD(Stock, "the store keeps each model version, with a base hash and a full hash", "[engine]") {
    const std::string first = read_file(model_file);
    open<Indexed>();
    const std::vector<hb::ModelVersion> versions = open<ByHint>().model_versions();
    REQUIRE(versions.size() == 3);
    CHECK((versions[0].json == first && versions[2].json == read_file(model_file) && versions[2].number == 3));
    CHECK((versions[0].base_hash == versions[1].base_hash && versions[0].full_hash != versions[1].full_hash));
    CHECK(versions[0].base_hash != versions[2].base_hash);
}

namespace {

template <class Count, class Ratio, class Label>
struct Typed {
    hb::Id id = 0;
    Count count{};
    Ratio ratio{};
    Label label{};
    std::vector<Count> counts{};
};
using Narrow = Typed<std::int32_t, float, std::string>;
using Wide = Typed<std::int64_t, double, std::optional<std::string>>;
ITEM(Narrow, (count, hb::indexed), (ratio, hb::indexed), (label, hb::unique), counts);
ITEM(Wide, (count, hb::indexed), (ratio, hb::indexed), (label, hb::unique), counts);

struct OldPlace {
    std::string town;
    int floor = 0;
};
HANABOX_EMBEDDED(OldPlace, town, floor);

struct NewPlace {
    std::string city;
    std::string country = "Norway";
};
HANABOX_EMBEDDED(NewPlace, (city, hb::renamed_from("town")), country);

struct OldPlaces {
    hb::Id id = 0;
    OldPlace home;
    std::optional<OldPlace> office;
    std::vector<OldPlace> earlier;
};
ITEM(OldPlaces, home, office, earlier);

struct NewPlaces {
    hb::Id id = 0;
    std::optional<NewPlace> address;
    std::optional<NewPlace> office;
    std::vector<NewPlace> earlier;
    NewPlace holiday{.city = "Bergen"};
};
ITEM(NewPlaces, (address, hb::renamed_from("home")), office, earlier, holiday);

struct Links {
    hb::Id id = 0;
    hb::ToOne<Other> owner;
    hb::ToOne<Other> keeper;
    hb::ToMany<Other> viewers;
    hb::ToMany<Other> readers;
};
struct Linked : Links {};
ITEM(Linked, owner, viewers);
struct Relinked : Links {};
ITEM(Relinked, (keeper, hb::renamed_from("owner"), hb::cascade), (readers, hb::renamed_from("viewers")));
struct AskingLinks : Links {};
ITEM(AskingLinks, (owner, hb::uid()), (viewers, hb::uid()));
struct ResetLinks : Links {};
ITEM(ResetLinks, (owner, hb::uid(901)), (viewers, hb::uid(902)));

struct Unlinked {
    hb::Id id = 0;
    hb::Id owner = 0;
};
ITEM(Unlinked, owner);

struct Retargeted {
    hb::Id id = 0;
    hb::ToOne<Other> owner;
    hb::ToMany<Retargeted> viewers;
};
ITEM(Retargeted, owner, viewers);

struct Related : Sandbox {
    Related() {
        const hb::Store store = open<Linked, Other>();
        store.box<Other>().put(std::vector<Other>(7));
        store.box<Linked>().put(Linked{{.owner = 7, .viewers = {Other{2}, Other{3}}}});
    }
};

} // namespace

TEST_CASE_METHOD(Sandbox, "lossless type changes keep values and indexes, and the way back is refused", "[engine]") {
    open<Narrow>().box<Narrow>().put(Narrow{0, INT32_MIN, 0.1F, "", {-1, 2}});
    const auto box = open<Wide>().box<Wide>();
    box.put(Wide{0, 1LL << 40U});
    const Wide old = box.query(Wide_::count < 0 && Wide_::ratio == 0.1F && Wide_::label == "").find_unique().value();
    CHECK((old.count == INT32_MIN && old.counts == std::vector<std::int64_t>{-1, 2}));
    const std::size_t before = files();
    fails_with<hb::SchemaConflict>([&] { return open<Narrow>(); },
                                   {"Item.count from int64 to int32", "Item.ratio", "Item.label", "hb::migration"});
    CHECK(files() == before);
}

TEST_CASE_METHOD(Sandbox, "embedded fields are added, renamed and removed, inside optionals and lists too",
                 "[engine]") {
    open<OldPlaces>().box<OldPlaces>().put(
        {OldPlaces{0, {"Oslo", 1}, OldPlace{"Moss", 2}, {{"Rome", 3}, {"Bern", 4}}}, OldPlaces{}});
    const std::vector<NewPlaces> all = open<NewPlaces>().box<NewPlaces>().all();
    CHECK(Strings{all[0].address->city, all[0].office->city, all[0].earlier.at(1).city, all[0].holiday.city} ==
          Strings{"Oslo", "Moss", "Bern", "Bergen"});
    CHECK(Strings{all[0].address->country, all[0].office->country, all[0].earlier.at(1).country} ==
          Strings(3, "Norway"));
    CHECK((all[1].address && !all[1].office && all[1].earlier.empty()));
    CHECK(open<NewPlaces>().box<NewPlaces>().query(NewPlaces_::office.country == "Norway").find_ids() == Ids{1});
}

TEST_CASE_METHOD(Related, "relations are renamed with their links, and take a new rule", "[engine]") {
    const hb::Store store = open<Relinked, Other>();
    const Relinked item = store.box<Relinked>().get(1).value();
    CHECK((item.keeper.id() == 7 && item.readers.ids() == Ids{2, 3}));
    store.box<Other>().remove(7);
    CHECK(store.box<Relinked>().empty());
}

TEST_CASE_METHOD(Related, "relations are reset by a new UID, which a new target needs", "[engine]") {
    fails_with<hb::ModelError>([&] { return open<AskingLinks, Other>(); },
                               {"property Item.owner: to rename", "relation Item.viewers: to rename"});
    fails_with<hb::SchemaConflict>([&] { return open<Retargeted, Other>(); }, {"Item.viewers", "hb::uid()"});
    const hb::Store store = open<ResetLinks, Other>();
    const ResetLinks item = store.box<ResetLinks>().get(1).value();
    CHECK((!item.owner && item.viewers.empty()));
    CHECK(store.purge_retired().items == Strings{"property Item.owner", "relation Item.viewers"});
}

TEST_CASE_METHOD(Related, "a to-one that becomes a plain ID keeps its number and loses its rule", "[engine]") {
    const hb::Store store = open<Unlinked, Other>();
    store.box<Other>().remove(7);
    CHECK(store.box<Unlinked>().get(1)->owner == 7);
    fails_with<hb::SchemaConflict>([&] { return open<Linked, Other>(); }, {"Item.owner from uint64 to to-one"});
}

} // namespace schema_change_test
