// A field or an entity leaves a device's model and comes back, with or without a connection in between.
#include "support/devices.hpp"

namespace sync_lapsed_test {

using namespace devices;

struct Crate {
    hb::Id id = 0;
    std::string name;
    std::vector<int> sizes;
};
HANABOX_ENTITY((Crate, hb::synced), id, name, sizes);

struct BareCrate : Crate {};
HANABOX_ENTITY((BareCrate, hb::synced, hb::stored_as("Crate")), id, name);

struct RestoredCrate : Crate {};
HANABOX_ENTITY((RestoredCrate, hb::synced, hb::stored_as("Crate")), id, name, (sizes, hb::restored()));

struct LocalCrate : Crate {};
HANABOX_ENTITY((LocalCrate, hb::stored_as("Crate")), id, name, sizes);

namespace {

struct Depot : Sandbox {
    Depot() {
        server.ask("POST /api/schema-versions", read_file(device.model_file));
        device.box<Crate>().put({Crate{.name = "a", .sizes = {1, 2}}, Crate{.name = "b"}});
        device.box<Setting>().put(Setting{.key = "k"});
        device.sync(server);
    }

    void sync_or_not() {
        if (is_online) {
            device.sync(server);
        }
    }

    bool is_online = false;
    ServerProcess server{folder};
    Device<Crate, Setting> device;
};

} // namespace

TEST_CASE_METHOD(Depot, "a field that was retired and is restored is fetched again", "[sync]") {
    is_online = GENERATE(false, true);
    device.reopen<BareCrate, Setting>();
    device.edit<BareCrate>("a", [](BareCrate& it) { it.name = "c"; });
    sync_or_not();
    device.reopen<RestoredCrate, Setting>();
    CHECK(device.named<RestoredCrate>("c").sizes.empty());
    CHECK(device.sync(server).empty());
    CHECK(device.named<RestoredCrate>("c").sizes == std::vector{1, 2});
}

TEST_CASE_METHOD(Depot, "an entity that is synced again agrees with the server", "[sync]") {
    is_online = GENERATE(false, true);
    device.reopen<LocalCrate, Setting>();
    CHECK(has(device.store.migration().warnings, "if Crate is synced again"));
    device.edit<LocalCrate>("a", [](LocalCrate& it) { it.sizes = {3}; });
    device.box<LocalCrate>().remove(device.named<LocalCrate>("b"));
    device.box<LocalCrate>().put(LocalCrate{{.name = "new"}});
    sync_or_not();
    device.reopen<Crate, Setting>();
    CHECK(device.sync(server).empty());

    Device<Crate, Setting> other;
    other.sync(server);
    for (const Device<Crate, Setting>* one : {&device, &other}) {
        CHECK(one->box<Crate>().query().order_by(Crate_::name).property(Crate_::name).find() ==
              Strings{"a", "b", "new"});
        CHECK(one->named<Crate>("a").sizes == std::vector{1, 2});
    }
}

} // namespace sync_lapsed_test
