// A store against a model that is older, from another branch, or made anew.
#include "support/models.hpp"

namespace conflict_test {

using hb::detail::to_string;

namespace {

struct Animal {
    hb::Id id = 0;
    std::string name;
    int legs = 4;
    int wings = 0;
};

struct Item : Animal {};
HANABOX_ENTITY(Item, id, name);
struct Ant : Animal {};
HANABOX_ENTITY(Ant, id, name);
struct Bear : Animal {};
HANABOX_ENTITY(Bear, id, name);
struct Legged : Animal {};
ITEM(Legged, (name, hb::indexed), (legs, hb::indexed));
struct Winged : Animal {};
ITEM(Winged, name, wings);
struct Complete : Animal {};
ITEM(Complete, (name, hb::indexed), wings, (legs, hb::indexed));
struct Regenerated : Animal {};
HANABOX_ENTITY((Regenerated, hb::stored_as("Item"), hb::uid(12345)), id, name);

struct Collar {
    hb::Id id = 0;
    hb::ToOne<Legged> wearer;
};
HANABOX_ENTITY(Collar, id, (wearer, hb::cascade));

struct WingedAnt : Animal {};
HANABOX_ENTITY((WingedAnt, hb::stored_as("Ant")), id, name, wings);
template <class Insect>
struct Hive : Animal {
    hb::ToMany<Insect> members;
    hb::ToMany<Insect> workers;
};
using Pack = Hive<Ant>;
ITEM(Pack, name, members);
struct Colony : Hive<Ant> {};
ITEM(Colony, name, (workers, hb::renamed_from("members")));
using Swarm = Hive<WingedAnt>;
ITEM(Swarm, name, members);
struct WingedColony : Hive<WingedAnt> {};
ITEM(WingedColony, name, workers);

/// A developer's checkout and store, with one Item in it.
struct Developer : Sandbox {
    Developer() { open<Item>().box<Item>().put(Item{{.name = "old"}}); }

    [[nodiscard]] std::string model() const { return read_file(model_file); }
    [[nodiscard]] std::string last_entity() const { return to_string(load(model()).last_entity_id); }
};

} // namespace

TEST_CASE_METHOD(Developer, "a model made anew is refused with both pairs, and the right one still opens",
                 "[migration]") {
    open<Item, Ant, Bear>().box<Bear>().put(Bear{});
    const Sandbox elsewhere;
    elsewhere.open<Regenerated, Ant, Bear>();
    const std::size_t before = files();
    fails_with<hb::SchemaConflict>(
        [&] { return verify<Regenerated>({.model_json = read_file(elsewhere.model_file), .allow_newer_store = true}); },
        {"entity Item", to_string(load(model()).entities[0].id), "1:12345", "hanabox model recover"});
    CHECK(files() == before);
    const hb::Store store = verify<Item, Bear>();
    CHECK(store.box<Item>().count() == 1);
    CHECK(store.box<Bear>().count() == 1);
}

TEST_CASE_METHOD(Developer, "a lost model file comes back from the store, with its retired UIDs", "[migration]") {
    open<Legged, Ant>();
    open<Winged>();
    const std::string lost = model();
    REQUIRE(load(lost).retired.entities.size() == 1);
    fs::remove(model_file);
    CHECK(recovered(store_path) == lost);
    CHECK(open<Winged>().box<Winged>().get(1)->name == "old");
    CHECK(model() == lost);
}

TEST_CASE_METHOD(Developer, "an older model is refused with both counters and the remedy", "[migration]") {
    const std::string older = model();
    const std::string older_last = last_entity();
    open<Item, Bear>().box<Bear>().put(Bear{});
    const std::size_t before = files();
    fails_with<hb::SchemaConflict>([&] { return verify<Item>({.model_json = older}); },
                                   {"newer", last_entity(), older_last, "allow_newer_store"});
    CHECK(files() == before);
    CHECK(verify<Item, Bear>().box<Bear>().count() == 1);
}

TEST_CASE_METHOD(Developer, "with allow_newer_store, an older program keeps what it does not know", "[migration]") {
    const hb::Options older{.model_json = model(), .allow_newer_store = true};
    open<Legged, Collar>().box<Collar>().put(
        {Collar{.wearer = Legged{{.legs = 6}}}, Collar{.wearer = Legged{{.legs = 8}}}});
    fails_with<hb::SchemaConflict>([&] { return verify<Item>({.model_json = older.model_json}); },
                                   {"lastPropertyId of Item"});
    {
        const hb::Store store = verify<Item>(older);
        CHECK(store.migration().empty());
        store.box<Item>().put({Item{{.id = 2, .name = "updated"}}, Item{{.name = "inserted"}}});
        store.box<Item>().remove(3);
        CHECK(store.box<Item>().query(Item_::name >= "old").property(Item_::name).find() == Strings{"old", "updated"});
    }
    const hb::Store store = verify<Legged, Collar>();
    CHECK(store.migration().empty());
    CHECK(store.box<Legged>().query().order_by(Legged_::name).property(Legged_::legs).find() == std::vector{4, 4, 6});
    CHECK(store.box<Collar>().query().find_ids() == Ids{1});
}

TEST_CASE_METHOD(Developer, "a handle never writes under a model that another process has replaced",
                 "[migration][fork]") {
    const auto stale = verify<Item>().box<Item>();
    CHECK(in_child_process([&] { return open<Legged>().box<Legged>().put(Legged{{.id = 1, .legs = 2}}) == 1; }) == 0);
    fails_with<hb::SchemaConflict>([&] { return stale.put(Item{{.id = 1}}); }, {"another model", "Open it again"});
    fails_with<hb::SchemaConflict>([&] { return stale.get(1); });
    CHECK(verify<Legged>().box<Legged>().get(1)->legs == 2);
}

TEST_CASE_METHOD(Developer, "a read-only open refuses a model that would change the store", "[migration]") {
    const std::size_t before = files();
    fails_with<hb::SchemaConflict>([&] { return open<Winged>({.read_only = true}); },
                                   {"read_only", "add property Item.wings"});
    CHECK(files() == before);
}

TEST_CASE("after the Ant and Bear merge, both developers' stores open with all their objects", "[migration]") {
    const Developer alice;
    const Developer bob;
    const std::string base = alice.model();
    alice.open<Item, Ant>().box<Ant>().put(Ant{{.name = "ant"}});
    bob.open<Item, Bear>().box<Bear>().put(Bear{{.name = "bear"}});
    fails_with<hb::SchemaConflict>([&] { return bob.verify<Item>({.model_json = alice.model()}); },
                                   {alice.last_entity(), bob.last_entity(), "hanabox model merge"});

    std::string result = merged(base, alice.model(), bob.model());
    if (GENERATE(false, true)) { // A text merge that keeps both entities.
        hb::detail::Model both = load(alice.model());
        both.entities.push_back(load(bob.model()).entities[1]);
        fails_with<hb::ModelError>([&] { return bob.verify<Item>({.model_json = text_of(both)}); },
                                   {"Ant", "Bear", "same ID", "hanabox model repair"});
        result = repaired(text_of(both));
    }
    CHECK(load(result).last_entity_id.id == 3);
    CHECK(alice.verify<Item, Ant, Bear>({.model_json = result}).box<Ant>().get(1)->name == "ant");
    const hb::Store store = bob.verify<Item, Ant, Bear>({.model_json = result});
    CHECK(store.box<Bear>().get(1)->name == "bear");
    CHECK(store.box<Ant>().empty());
    CHECK(store.box<Item>().count() == 1);
}

TEST_CASE("two branches that add properties merge, and the same addition on both is one property", "[migration]") {
    const Developer alice;
    const Developer bob;
    const std::string base = alice.model();
    alice.open<Legged>().box<Legged>().put(Legged{{.id = 1, .legs = 6}});
    bob.open<Winged>().box<Winged>().put(Winged{{.id = 1, .wings = 2}});
    if (GENERATE(false, true)) {
        bob.open<Complete>();
    }
    const hb::Options result{.model_json = merged(base, alice.model(), bob.model())};
    const Complete hers = alice.verify<Complete>(result).box<Complete>().get(1).value();
    const Complete his = bob.verify<Complete>(result).box<Complete>().get(1).value();
    CHECK(std::vector{hers.legs, hers.wings, his.legs, his.wings} == std::vector{6, 0, 4, 2});
}

TEST_CASE_METHOD(Developer, "one name under two UIDs keeps both, and what only a person can decide is refused",
                 "[migration]") {
    const std::string base = model();
    open<Winged>().box<Winged>().put(Winged{{.id = 1, .wings = 2}});
    hb::detail::Model ours = load(model());
    ours.entities[0].last_property_id.uid = ours.entities[0].properties[2].id.uid = 777;
    const hb::detail::Model both = load(merged(base, text_of(ours), model()));
    const hb::detail::PropertyModel& theirs = both.entities[0].properties.at(3);
    CHECK(theirs.name == "wings_theirs");
    CHECK(UntypedStore(store_path, text_of(both)).objects(both.entities[0].id.uid).at(1).at(theirs.id.uid).bytes[0] ==
          2);

    const auto renamed = [&](const char* name) {
        return replaced(base, R"("name": "name")", std::string("\"name\": ") + name);
    };
    fails_with<hb::ModelError>([&] { return merged(base, renamed("\"a\""), renamed("\"b\"")); },
                               {"disagree on the name"});
}

TEST_CASE_METHOD(Developer, "a merge keeps a renamed relation's links, and drops nothing that one side worked on",
                 "[migration]") {
    open<Pack, Ant>().box<Pack>().put(Pack{{.id = 1}, {Ant{{.name = "ant"}}}});
    const std::string base = model();
    const auto branch = [&]<class... Types>(hb::Module<Types...> /*entities*/) {
        const Sandbox checkout;
        write_file(checkout.model_file, base);
        checkout.open<Types...>();
        return read_file(checkout.model_file);
    };
    const std::string renamed = branch(hb::Module<Colony, Ant>{});
    const std::string winged = branch(hb::Module<Swarm, WingedAnt>{});
    const std::string removed = branch(hb::Module<Item>{});
    fails_with<hb::ModelError>([&] { return merged(base, renamed, removed); },
                               {"one side removed relation Item.members"});
    fails_with<hb::ModelError>([&] { return merged(base, removed, winged); }, {"one side removed entity Ant"});

    const hb::Store store = verify<WingedColony, WingedAnt>({.model_json = merged(base, winged, renamed)});
    CHECK(store.box<WingedColony>().get(1)->workers.ids() == Ids{1});
}

} // namespace conflict_test
