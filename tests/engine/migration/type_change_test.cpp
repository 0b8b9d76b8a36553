// Changes to the types of properties, to embedded values and to relations.
#include "support/models.hpp"

namespace type_change_test {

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

struct Relocated {
    std::string town;
    int floor = 0;
    std::string country = "Norway";
};
HANABOX_EMBEDDED(Relocated, town, floor, country);

struct RelocatedPlaces {
    hb::Id id = 0;
    Relocated home;
    std::optional<Relocated> office;
    std::vector<Relocated> earlier;
};
ITEM(RelocatedPlaces, home, office, earlier);

struct Other {
    hb::Id id = 0;
};
HANABOX_ENTITY(Other, id);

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

struct Bare : Links {};
HANABOX_ENTITY((Bare, hb::stored_as("Item")), id);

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

struct SelfOwned {
    hb::Id id = 0;
    hb::ToOne<SelfOwned> owner;
};
ITEM(SelfOwned, owner);

struct Related : Sandbox {
    Related() {
        const hb::Store store = open<Linked, Other>();
        store.box<Other>().put(std::vector<Other>(7));
        store.box<Linked>().put(Linked{{.owner = 7, .viewers = {Other{2}, Other{3}}}});
    }
};

} // namespace

TEST_CASE_METHOD(Sandbox, "lossless type changes keep values and indexes, and the way back is refused", "[migration]") {
    open<Narrow>().box<Narrow>().put(Narrow{0, INT32_MIN, 0.1F, "", {-1, 2}});
    const auto box = open<Wide>().box<Wide>();
    box.put(Wide{0, 1LL << 40U});
    const Wide old = box.query(Wide_::count < 0 && Wide_::ratio == 0.1F && Wide_::label == "").find_unique().value();
    CHECK(old.count == INT32_MIN);
    CHECK(old.counts == std::vector<std::int64_t>{-1, 2});
    const std::size_t before = files();
    fails_with<hb::SchemaConflict>([&] { return open<Narrow>(); },
                                   {"Item.count from int64 to int32", "Item.ratio", "Item.label", "hb::migration"});
    CHECK(files() == before);
}

TEST_CASE_METHOD(Sandbox, "embedded fields are added, renamed and removed, inside optionals and lists too",
                 "[migration]") {
    open<OldPlaces>().box<OldPlaces>().put(
        {OldPlaces{0, {"Oslo", 1}, OldPlace{"Moss", 2}, {{"Rome", 3}, {"Bern", 4}}}, OldPlaces{}});
    const std::vector<NewPlaces> all = open<NewPlaces>().box<NewPlaces>().all();
    CHECK(Strings{all[0].address->city, all[0].office->city, all[0].earlier.at(1).city, all[0].holiday.city} ==
          Strings{"Oslo", "Moss", "Bern", "Bergen"});
    CHECK(Strings{all[0].address->country, all[0].office->country, all[0].earlier.at(1).country} ==
          Strings(3, "Norway"));
    CHECK(all[1].address);
    CHECK(!all[1].office);
    CHECK(all[1].earlier.empty());
    CHECK(open<NewPlaces>().box<NewPlaces>().query(NewPlaces_::office.country == "Norway").find_ids() == Ids{1});
}

TEST_CASE_METHOD(Sandbox, "an older program is refused a property that a newer one has widened", "[migration]") {
    open<Narrow>();
    const hb::Options older{.model_json = read_file(model_file), .allow_newer_store = true};
    open<Wide, Other>();
    fails_with<hb::SchemaConflict>([&] { return verify<Narrow>(older); }, {"Item.count", "Use the newer program"});
}

TEST_CASE_METHOD(Sandbox, "a field that is new to this store alone gets a value in each element, without the code",
                 "[migration]") {
    open<OldPlaces>().box<OldPlaces>().put(OldPlaces{.office = OldPlace{"Moss"}, .earlier = {{"Rome"}, {"Bern"}}});
    const Sandbox other_branch;
    other_branch.open<RelocatedPlaces>();
    const std::string model = read_file(other_branch.model_file);
    CHECK(UntypedStore(store_path, model).objects(hb::detail::propose_uid(0, "Item")).size() == 1);
    const RelocatedPlaces now = verify<RelocatedPlaces>({.model_json = model}).box<RelocatedPlaces>().get(1).value();
    CHECK(Strings{now.office->town, now.office->country, now.earlier.at(1).town, now.earlier.at(1).country} ==
          Strings{"Moss", "", "Bern", ""});
}

TEST_CASE_METHOD(Sandbox, "an older program keeps a newer one's embedded fields, or is refused", "[migration]") {
    open<OldPlaces>();
    const hb::Options older{.model_json = read_file(model_file), .allow_newer_store = true};
    open<RelocatedPlaces>().box<RelocatedPlaces>().put(
        RelocatedPlaces{0, {"Lund", 1, "Sweden"}, Relocated{"Bonn", 2, "Germany"}, {{"Rome", 3, "Italy"}}});
    {
        const auto places = verify<OldPlaces>(older).box<OldPlaces>().live(1);
        places.update([](OldPlaces& it) { it.home.floor = 9; });
        places.update([](OldPlaces& it) { it.office.reset(); });
        places.update([](OldPlaces& it) { it.office.emplace(); });
        fails_with<hb::SchemaConflict>([&] { places.update([](OldPlaces& it) { it.earlier.emplace_back(); }); },
                                       {"Item.earlier.country", "would be lost"});
    }
    const RelocatedPlaces now = verify<RelocatedPlaces>().box<RelocatedPlaces>().get(1).value();
    CHECK(now.home.floor == 9);
    CHECK(now.earlier.size() == 1);
    CHECK(Strings{now.home.country, now.office->country, now.earlier[0].country} ==
          Strings{"Sweden", "Norway", "Italy"});
}

TEST_CASE_METHOD(Related, "relations that come back have their links, but for those to what went meanwhile",
                 "[migration]") {
    const std::string reverted = read_file(model_file);
    open<Bare, Other>().box<Other>().remove(Ids{2, 7});
    const hb::Store store = verify<Linked, Other>({.model_json = reverted});
    const Linked item = store.box<Linked>().get(1).value();
    CHECK(item.owner.id() == 0);
    CHECK(item.viewers.ids() == Ids{3});
}

TEST_CASE_METHOD(Related, "relations are renamed with their links, and take a new rule", "[migration]") {
    const hb::Store store = open<Relinked, Other>();
    const Relinked item = store.box<Relinked>().get(1).value();
    CHECK(item.keeper.id() == 7);
    CHECK(item.readers.ids() == Ids{2, 3});
    store.box<Other>().remove(7);
    CHECK(store.box<Relinked>().empty());
}

TEST_CASE_METHOD(Related, "relations are reset by a new UID, which a new target needs", "[migration]") {
    fails_with<hb::ModelError>([&] { return open<AskingLinks, Other>(); },
                               {"property Item.owner: to rename", "relation Item.viewers: to rename"});
    fails_with<hb::SchemaConflict>([&] { return open<Retargeted, Other>(); }, {"Item.viewers", "hb::uid()"});
    const hb::Store store = open<ResetLinks, Other>();
    const ResetLinks item = store.box<ResetLinks>().get(1).value();
    CHECK(!item.owner);
    CHECK(item.viewers.empty());
    CHECK(store.purge_retired().items == Strings{"property Item.owner", "relation Item.viewers"});
}

TEST_CASE_METHOD(Related, "a to-one that becomes a plain ID keeps its number and loses its rule", "[migration]") {
    const hb::Store store = open<Unlinked, Other>();
    store.box<Other>().remove(7);
    CHECK(store.box<Unlinked>().get(1)->owner == 7);
    fails_with<hb::SchemaConflict>([&] { return open<Linked, Other>(); }, {"Item.owner from uint64 to to-one"});
}

TEST_CASE_METHOD(Related, "a migration points a to-one at another entity, and only at objects that exist",
                 "[migration]") {
    const auto own = [](hb::Id owner) {
        return hb::migration<SelfOwned>("own", [owner](const hb::OldObject&, SelfOwned& item) {
            CHECK(item.owner.id() == 0);
            item.owner = owner;
        });
    };
    fails_with<hb::ConstraintViolation>([&] { return open<SelfOwned, Other>({.migrations = {own(7)}}); }, {"Item 7"});
    CHECK(open<SelfOwned, Other>({.migrations = {own(1)}}).box<SelfOwned>().get(1)->owner.id() == 1);
}

} // namespace type_change_test
