// Objects that expire on one device, which may be behind the others or see less than they do.
#include "support/users.hpp"

namespace sync_expiry_test {

using namespace users;
using namespace std::chrono_literals;

struct Pass {
    hb::Id id = 0;
    std::string name;
    std::optional<hb::Date> until;
};
HANABOX_ENTITY((Pass, hb::synced), id, name, (until, hb::expires));

struct Entry {
    hb::Id id = 0;
    std::string name;
    hb::ToOne<Pass> pass;
    hb::ToOne<Pass> held;
};
HANABOX_ENTITY((Entry, hb::synced), id, name, (pass, hb::cascade), (held, hb::restrict_removal));

namespace {

struct Gate : Sandbox {
    Gate() {
        server.ask("POST /api/schema-versions", read_file(office.model_file));
        server.start(settings_for({{"ann"}}, {{"Pass", {"true", "true"}}, {"Entry", {"name != 'hidden'", "true"}}}));
    }

    std::vector<hb::SyncRefusal> sync(devices::Device<Pass, Entry>& device) const {
        return device.sync(server, &device == &office ? "root" : "ann");
    }

    ServerProcess server{folder};
    devices::Device<Pass, Entry> office;
    devices::Device<Pass, Entry> door;
    hb::Date past = hb::now() - 1h;
};

} // namespace

TEST_CASE_METHOD(Gate, "an object that was renewed elsewhere outlives its stale date", "[sync]") {
    const std::optional<hb::Date> renewed = GENERATE(std::optional(hb::now() + 1h), std::optional<hb::Date>());
    office.box<Entry>().put(Entry{.name = "e", .pass = Pass{.name = "renewed", .until = past}});
    office.box<Pass>().put(Pass{.name = "lapsed", .until = past});
    sync(office);
    sync(door);
    office.edit<Pass>("renewed", [&](Pass& it) { it.until = renewed; });
    sync(office);

    CHECK(door.store.remove_expired() == 2);
    CHECK(has(sync(door).at(0).reason, "changed its until"));
    CHECK(door.named<Entry>("e").pass->until == renewed);
    CHECK(door.store.remove_expired() == 1);
    CHECK(sync(door).empty());
    sync(office);
    CHECK(office.box<Pass>().count() == 1);
    CHECK(office.named<Entry>("e").pass->until == renewed);
}

TEST_CASE_METHOD(Gate, "the removal of an object that has not expired wins over a new date", "[sync]") {
    const std::optional<hb::Date> until = GENERATE(std::optional(hb::now() + 1h), std::optional<hb::Date>());
    office.box<Pass>().put(Pass{.name = "p", .until = until});
    sync(office);
    sync(door);
    office.edit<Pass>("p", [](Pass& it) { it.until = hb::now() + 2h; });
    sync(office);
    door.box<Pass>().remove_all();
    CHECK(sync(door).empty());
    sync(office);
    CHECK(office.box<Pass>().empty());
}

TEST_CASE_METHOD(Gate, "the expiry thread tries once to remove what the server keeps, and removes the rest", "[sync]") {
    office.box<Entry>().put(Entry{.name = "hidden", .held = Pass{.name = "kept", .until = past - 1h}});
    office.box<Pass>().put(Pass{.name = "lapsed", .until = past});
    sync(office);
    sync(door);
    door.reopen<Pass, Entry>({.expiry_interval = 1ms});
    std::size_t refusals = 0;
    for (int round = 0; round < 5; ++round) {
        const hb::Id id = door.box<Pass>().put(Pass{.name = "latest", .until = past + 1s});
        while (door.box<Pass>().contains(id)) {
            std::this_thread::sleep_for(1ms);
        }
        refusals += sync(door).size();
    }
    CHECK(refusals == 1);
    sync(office);
    CHECK(office.box<Pass>().query().property(Pass_::name).find() == Strings{"kept"});
    CHECK(door.box<Pass>().query().property(Pass_::name).find() == Strings{"kept"});
}

} // namespace sync_expiry_test
