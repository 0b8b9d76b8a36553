// Containers, variants, ordered to-manys, expiry, vectors and texts, between devices.
#include "support/devices.hpp"
#include "support/samples.hpp"
#include "support/text.hpp"
#include "support/vectors.hpp"

namespace sync_types_test {

using devices::Device;
using samples::Sample;

struct Queue {
    hb::Id id = 0;
    std::string name;
    hb::ToMany<Queue> items;
};
HANABOX_ENTITY((Queue, hb::synced), id, name, (items, hb::ordered));

struct Bag {
    hb::Id id = 0;
    std::string name;
    hb::ToMany<Bag> items;
};
HANABOX_ENTITY((Bag, hb::synced, hb::stored_as("Queue")), id, name, items);

struct Plain {
    hb::Id id = 0;
    std::string name;
    int price = 0;
    std::chrono::seconds span{};
    std::variant<int, std::string> shape;
    std::set<int> numbers;
};
HANABOX_ENTITY((Plain, hb::synced), id, name, price, span, shape, numbers);

struct Rich {
    hb::Id id = 0;
    std::string name;
    hb::Decimal price;
    std::chrono::milliseconds span{};
    std::variant<bool, int, std::string> shape;
    std::vector<int> numbers;
};
HANABOX_ENTITY((Rich, hb::synced, hb::stored_as("Plain")), id, name, price, span, shape, numbers);

struct BareSpot : vectors::Spot {};
HANABOX_ENTITY((BareSpot, hb::synced, hb::stored_as("Spot")), id, group, at);

struct SharedSpot : vectors::Spot {};
HANABOX_ENTITY((SharedSpot, hb::synced, hb::stored_as("Spot")), id, group, (at, hb::vector_indexed(4)));

struct SharedPage : texts::Page {};
HANABOX_ENTITY((SharedPage, hb::synced), id, book, title, (text, hb::text_indexed));

namespace {

/// It has each of these as a version, and the last as the current one.
template <class... Versions>
struct Server : Sandbox {
    Server() {
        const Sandbox developer;
        ((developer.open<Versions>(), process.ask("POST /api/schema-versions", read_file(developer.model_file))), ...);
        process.ask("POST /api/schema-versions/" + std::to_string(sizeof...(Versions)) + "/use");
    }

    void sync(auto&... devices) const {
        for (int round = 0; round < 2; ++round) {
            (static_cast<void>(refusals += devices.sync(process).size()), ...);
        }
    }

    ServerProcess process{folder};
    mutable std::size_t refusals = 0;
};

template <class T>
Strings items_of(const auto& device) {
    Strings names;
    for (const T& item : device.template named<T>("list").items) {
        names.push_back(item.name);
    }
    return names;
}

} // namespace

TEST_CASE("seeded values reach another device and a store in memory, and so does their expiry", "[sync]") {
    const Server<Sample> server;
    Device<Sample> first;
    Device<Sample> second;
    second.store = hb::Store::in_memory<Sample>();
    samples::Maker make(1);
    std::vector<Sample> all(40);
    for (Device<Sample>* writer : {&first, &second, &first}) {
        for (Sample& sample : all) {
            const hb::Id id = sample.id;
            (sample = make.sample()).id = id;
        }
        writer->box<Sample>().put(all);
        server.sync(first, second);
        CHECK(first.box<Sample>().all() == all);
        CHECK(second.box<Sample>().all() == all);
    }
    second.connect({.urls = {server.process.url()}});
    fails_with<hb::UsageError>([&] { return hb::SyncClient(second.store, {.urls = {server.process.url()}}); },
                               {"already"});

    CHECK(first.store.remove_expired() == std::erase_if(all, [](const Sample& it) { return it.due.has_value(); }));
    server.sync(first, second);
    CHECK(second.box<Sample>().all() == all);
    CHECK(second.store.check().empty());
    CHECK(server.refusals == 0);
}

TEST_CASE("devices that edit one list at once keep all entries, in one order", "[sync]") {
    const Server<Queue> server;
    std::array<Device<Queue>, 3> all;
    all[0].box<Queue>().put(Queue{.name = "list", .items = {Queue{.name = "a"}, Queue{.name = "z"}}});
    server.sync(all[0], all[1], all[2]);
    all[0].edit<Queue>("list", [](Queue& list) { list.items.insert(1, Queue{.name = "m"}); });
    all[1].edit<Queue>("list", [](Queue& list) { list.items.insert(1, Queue{.name = "n"}); });
    server.sync(all[0], all[1], all[2]);
    Strings names = items_of<Queue>(all[2]);
    CHECK((names == Strings{"a", "m", "n", "z"} || names == Strings{"a", "n", "m", "z"}));

    Random random(1);
    std::set<std::string> expected(names.begin(), names.end());
    const auto edit = [&](Queue& list) {
        const std::size_t at = random.one_in(2) ? 1 : random.below(list.items.size());
        if (random.one_in(6) && list.items.size() > 3) {
            expected.erase(list.items[at].name);
            list.items.remove(list.items[at].id);
        } else if (random.one_in(4)) {
            list.items.move(random.below(list.items.size()), at);
        } else {
            list.items.insert(at, Queue{.name = *expected.insert(std::to_string(random.bits())).first});
        }
    };
    for (unsigned round = 0; round < seed_count(4); ++round) {
        for (int step = 0; step < 120; ++step) {
            random.pick(all).edit<Queue>("list", edit);
        }
        server.sync(random.pick(all), all[0], all[1], all[2]);
        names = items_of<Queue>(all[0]);
        CHECK(items_of<Queue>(all[1]) == names);
        CHECK(items_of<Queue>(all[2]) == names);
        CHECK(std::set(names.begin(), names.end()) == expected);
    }
    CHECK(server.refusals == 0);
}

TEST_CASE("a device that has the list as a set shares it, and gets the order when it updates", "[sync]") {
    const Server<Bag, Queue> server;
    Device<Bag> older;
    Device<Bag> newer;
    newer.reopen<Queue>();
    older.box<Bag>().put(Bag{.name = "list", .items = {Bag{.name = "a"}, Bag{.name = "b"}}});
    server.sync(older, newer);
    newer.edit<Queue>("list", [](Queue& list) { list.items.insert(0, Queue{.name = "first"}); });
    older.edit<Bag>("list", [](Bag& list) { list.items.add(Bag{.name = "last"}); });
    server.sync(newer, older);
    CHECK(items_of<Bag>(older).size() == 4);
    older.reopen<Queue>();
    server.sync(older);
    CHECK(items_of<Queue>(older) == Strings{"first", "a", "b", "last"});
    CHECK(items_of<Queue>(newer) == items_of<Queue>(older));
}

TEST_CASE("an older version gets the values that its types can hold, and harms none of the others", "[sync]") {
    const Server<Plain, Rich> server;
    Device<Plain> older;
    Device<Plain> newer;
    newer.reopen<Rich>();
    older.box<Plain>().put(
        Plain{.name = "old", .price = -3, .span = std::chrono::seconds(2), .shape = "s", .numbers = {2, 1}});
    const Rich unfit{.name = "unfit",
                     .price = hb::Decimal("0.5"),
                     .span = std::chrono::milliseconds(1),
                     .shape = true,
                     .numbers = {1, 1}};
    newer.box<Rich>().put({unfit, Rich{.name = "fit",
                                       .price = hb::Decimal("-4.0"),
                                       .span = std::chrono::seconds(-5),
                                       .shape = 6,
                                       .numbers = {9, 8}}});
    server.sync(older, newer);
    CHECK(
        has(hb::to_json(newer.named<Rich>("old")), R"("price":-3,"span":2000,"shape":{"string":"s"},"numbers":[1,2])"));
    CHECK(has(hb::to_json(older.named<Plain>("fit")), R"("price":-4,"span":-5,"shape":{"int32":6},"numbers":[8,9])"));
    CHECK(has(hb::to_json(older.named<Plain>("unfit")), R"("price":0,"span":0,"shape":{"int32":0},"numbers":[])"));

    older.edit<Plain>("unfit", [](Plain& it) { it.price = 1; });
    server.sync(older, newer);
    CHECK(has(hb::to_json(newer.named<Rich>("unfit")), R"("price":1,"span":1,"shape":{"bool":true},"numbers":[1,1])"));
    older.edit<Plain>("unfit", [](Plain& it) { it.shape = "mine"; });
    server.sync(older, newer);
    CHECK(has(hb::to_json(newer.named<Rich>("unfit")), R"("shape":{"string":"mine"})"));
    CHECK(server.refusals == 0);
}

TEST_CASE("vectors travel, each device has its own graph, and an unfit one stops no device", "[sync]") {
    using namespace vectors;
    const Server<BareSpot, SharedSpot> server;
    Device<BareSpot> bare;
    Device<BareSpot> first;
    Device<BareSpot> second;
    first.reopen<SharedSpot>();
    Random random(1);
    first.box<SharedSpot>().put(random_spots<SharedSpot>(random, 150));
    bare.box<BareSpot>().put(random_spots<BareSpot>(random, 150));
    bare.box<BareSpot>().put(BareSpot{{.group = -1, .at = {1, NAN}}});
    server.sync(first, bare, second);
    second.reopen<SharedSpot>();
    second.box<SharedSpot>().query(SharedSpot_::group.between(0, 19)).remove();
    first.box<SharedSpot>().query(SharedSpot_::group == 30).update(hb::set(SharedSpot_::at, Floats{5, 5, 5, 5}));
    server.sync(first, second);
    for (const auto* device : {&first, &second}) {
        const auto box = device->box<SharedSpot>();
        CHECK(box.count() == 261);
        CHECK(recall_of(box.query(SharedSpot_::group >= 0), SharedSpot_::at) >= 0.95);
        const auto remote = box.query().nearest(SharedSpot_::at, {6, 6, 6, 6}, 2);
        CHECK(has(remote.explain(), "vector index"));
        CHECK(remote.property(SharedSpot_::group).find() == std::vector{30, 30});
        CHECK(device->store.check() == Strings{});
    }
    CHECK(server.refusals == 0);
}

TEST_CASE("each device keeps a text index of what arrives", "[sync]") {
    const Server<SharedPage> server;
    Device<SharedPage> first;
    Device<SharedPage> second;
    Random random(1);
    first.box<SharedPage>().put(texts::random_pages<SharedPage>(random, 300));
    server.sync(first, second);
    second.box<SharedPage>().query(SharedPage_::book < 20).remove();
    const auto changed = first.box<SharedPage>().query(SharedPage_::book.between(20, 29));
    const std::uint64_t count = changed.update(hb::set(SharedPage_::text, "new words"));
    server.sync(first, second);
    for (const auto* device : {&first, &second}) {
        const auto matches = device->box<SharedPage>().query(SharedPage_::text.search("words"));
        CHECK(matches.order_by_relevance().find().size() == count);
        CHECK(device->store.check() == Strings{});
    }
    CHECK(count > 10);
}

} // namespace sync_types_test
