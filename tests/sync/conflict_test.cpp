// The rules by which the changes of two devices meet.
#include "support/devices.hpp"

namespace sync_conflict_test {

using namespace devices;

namespace {

/// Both start with the folders f and g, and the card c.
struct Pair : Served {
    Pair() {
        first.box<Folder>().put({Folder{.name = "f", .code = 1}, Folder{.name = "g", .code = 2}});
        first.box<Card>().put(Card{.name = "c"});
        first.sync(server);
        second.sync(server);
    }

    /// The first device's changes enter the log first. Returns what both then hold.
    Strings meet() {
        CHECK(first.sync(server).empty());
        refusals = second.sync(server);
        first.sync(server);
        CHECK(contents_of<Card>(first.store) == contents_of<Card>(second.store));
        return contents_of<Card>(first.store);
    }

    Device<First> first;
    Device<First> second;
    std::vector<hb::SyncRefusal> refusals;
};

} // namespace

TEST_CASE_METHOD(Pair, "objects that are made offline keep apart, and keep their links", "[sync]") {
    for (const auto& [device, name] : {std::pair(&first, "1"), std::pair(&second, "2")}) {
        Card card{.name = name, .folder = Folder{.name = name}};
        card.copies.add(device->named<Folder>("g"));
        CHECK(device->box<Card>().put(card) == 2);
    }
    CHECK(meet() == Strings{"1  0 1 - -", "1 -1 -1", "1 in g", "2  0 2 - -", "2 -1 -1", "2 in g", "c  0 - - -",
                            "f 1 -1", "g 2 -1"});
}

TEST_CASE_METHOD(Pair, "each property and each link has the value that came last", "[sync]") {
    first.edit<Card>("c", [&](Card& card) {
        card.text = "early";
        card.rank = 1;
        card.copies.add(first.named<Folder>("f"));
    });
    second.edit<Card>("c", [&](Card& card) {
        card.text = "late";
        card.copies.add(second.named<Folder>("g"));
    });
    CHECK(meet() == Strings{"c in f", "c in g", "c late 1 - - -", "f 1 -1", "g 2 -1"});
}

TEST_CASE_METHOD(Pair, "a removal beats an update, in either order", "[sync]") {
    const bool removal_is_first = GENERATE(true, false);
    (removal_is_first ? first : second).box<Card>().remove_all();
    (removal_is_first ? second : first).edit<Card>("c", [](Card& card) { card.text = "edited"; });
    CHECK(meet() == Strings{"f 1 -1", "g 2 -1"});
    CHECK(refusals.empty());
}

TEST_CASE_METHOD(Pair, "a removal's rules reach links that its device never saw, in either order", "[sync]") {
    const bool removal_is_first = GENERATE(true, false);
    const Device<First>& remover = removal_is_first ? first : second;
    const Device<First>& linker = removal_is_first ? second : first;
    remover.box<Card>().remove_all();
    remover.box<Folder>().remove(remover.named<Folder>("f"));
    linker.box<Card>().put(Card{.name = "cascades", .folder = linker.named<Folder>("f")});
    Card other{.name = "stays", .next = linker.named<Card>("c")};
    other.copies.add(linker.named<Folder>("f"));
    linker.box<Card>().put(other);
    CHECK(meet() == Strings{"g 2 -1", "stays  0 - - -"});
}

TEST_CASE_METHOD(Pair, "a removal does not cut a link that was pointed elsewhere meanwhile", "[sync]") {
    first.box<Card>().put(Card{.name = "d", .next = first.named<Card>("c")});
    meet();
    first.edit<Card>("d", [](Card& card) { card.next = card.id; });
    second.box<Card>().remove(second.named<Card>("c"));
    CHECK(meet().at(0) == "d  0 - - d");
}

TEST_CASE_METHOD(Pair, "of a restricting link and a removal, the later is refused and undone", "[sync]") {
    const bool removal_is_first = GENERATE(true, false);
    const Device<First>& remover = removal_is_first ? first : second;
    const Device<First>& linker = removal_is_first ? second : first;
    remover.box<Folder>().remove(remover.named<Folder>("f"));
    linker.edit<Card>("c", [&](Card& card) { card.anchor = linker.named<Folder>("f"); });
    CHECK(meet() == (removal_is_first ? Strings{"c  0 - - -", "g 2 -1"} : Strings{"c  0 - f -", "f 1 -1", "g 2 -1"}));
    CHECK(has(refusals.at(0).reason, "Card.anchor"));
}

TEST_CASE_METHOD(Pair, "a duplicate refuses its whole transaction and what builds on it, and their values are kept",
                 "[sync]") {
    first.box<Folder>().put(Folder{.name = "early", .code = 5});
    second.store.write([&] {
        second.box<Folder>().put(Folder{.name = "late", .code = 5});
        second.edit<Card>("c", [](Card& card) { card.text = "same transaction"; });
    });
    second.box<Card>().put(Card{.name = "child", .folder = second.named<Folder>("late")});
    second.edit<Card>("c", [](Card& card) { card.rank = 9; });
    CHECK(meet() == Strings{"c  9 - - -", "early 5 -1", "f 1 -1", "g 2 -1"});
    REQUIRE(refusals.size() == 2);
    CHECK(has(refusals[0].reason, "Folder.code is unique"));
    CHECK(refusals[0].json == R"({"entity":"Folder","object":{"id":3,"name":"late","code":5,"slot":null}}
{"entity":"Card","object":{"id":1,"name":"c","text":"same transaction","rank":9,"steps":[],)"
                              R"("folder":null,"anchor":null,"next":null,"copies":[]}}
)");
    CHECK(has(refusals[1].json, R"("name":"child")"));
    CHECK(second.sync(server).empty());
}

TEST_CASE_METHOD(Pair, "importing a refusal brings back its values and links, and undoes nobody's", "[sync]") {
    first.box<Folder>().put(Folder{.name = "early", .code = 5});
    first.edit<Card>("c", [&](Card& card) {
        card.text = "precious";
        card.copies.add(first.named<Folder>("g"));
    });
    second.edit<Card>("c", [](Card& card) {
        card.rank = 1;
        card.copies.add(Folder{.name = "late", .code = 5});
    });
    meet();
    std::istringstream lines(replaced(refusals.at(0).json, R"("code":5)", R"("code":6)"));
    hb::import_json(second.store, lines, {.replace = true});
    CHECK(meet() ==
          Strings{"c in g", "c in late", "c precious 1 - - -", "early 5 -1", "f 1 -1", "g 2 -1", "late 6 -1"});
}

TEST_CASE_METHOD(Pair, "a refused removal is named by the device's own ID, under which the object comes back",
                 "[sync]") {
    const hb::Id own = second.box<Folder>().put({Folder{.name = "h"}, Folder{.name = "i"}}).at(1);
    first.box<Folder>().put(Folder{.name = "shifts the server's IDs"});
    meet();
    first.edit<Card>("c", [&](Card& card) { card.anchor = first.named<Folder>("i"); });
    second.box<Folder>().remove(own);
    meet();
    CHECK(refusals.at(0).reason ==
          "Cannot remove Folder 4: a Card points at it, and Card.anchor has hb::restrict_removal");
    CHECK(second.box<Folder>().get(4).value().name == "i");
}

TEST_CASE_METHOD(Pair, "a default that is put if absent yields to another device's object", "[sync]") {
    first.box<Setting>().put(Setting{.key = "volume", .value = 9});
    Setting volume{.key = "volume", .value = 5};
    const hb::Id id = second.box<Setting>().put_if_absent(volume);
    second.box<Setting>().put_if_absent(Setting{.key = "zoom", .value = 1});
    CHECK(meet() == Strings{"c  0 - - -", "f 1 -1", "g 2 -1", "volume=9", "zoom=1"});
    CHECK(second.box<Setting>().put_if_absent(volume) == id);
    CHECK(volume.value == 9);

    first.box<Setting>().remove_all();
    meet();
    second.box<Setting>().put_if_absent(Setting{.key = "zoom", .value = 2});
    CHECK(meet().back() == "zoom=2");

    first.box<Setting>().put(Setting{.key = "zz", .value = 1});
    second.store.write([&] {
        second.box<Setting>().put_if_absent(Setting{.key = "zz"});
        second.box<Setting>().upsert(Setting{.key = "zz", .value = 2});
    });
    CHECK(meet().back() == "zz=2");
}

TEST_CASE_METHOD(Pair, "unique values can be swapped, or replace, and a primary key names one object", "[sync]") {
    first.store.write([&] {
        first.edit<Folder>("f", [](Folder& it) { it.code = 0; });
        first.edit<Folder>("g", [](Folder& it) { it.code = 1; });
        first.edit<Folder>("f", [](Folder& it) { it.code = 2; });
    });
    for (const auto& [device, number] : {std::pair(&first, 1), std::pair(&second, 2)}) {
        device->box<Folder>().put(Folder{.name = "s" + std::to_string(number), .slot = 4});
        device->box<Setting>().put(Setting{.key = "volume", .value = number});
    }
    CHECK(meet() == Strings{"c  0 - - -", "f 2 -1", "g 1 -1", "s2 -1 4", "volume=2"});
    CHECK(refusals.empty());

    first.box<Setting>().remove_all();
    meet();
    second.box<Setting>().put(Setting{.key = "volume", .value = 3});
    CHECK(meet().back() == "volume=3");
}

} // namespace sync_conflict_test
