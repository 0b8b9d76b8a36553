#include "support/devices.hpp"
#include "support/random.hpp"

#include <future>

namespace sync_client_test {

using namespace devices;
using namespace std::chrono_literals;

namespace {

struct Pin {
    hb::Id id = 0;
    hb::ToOne<Folder> folder;
};
HANABOX_ENTITY(Pin, id, (folder, hb::restrict_removal));

struct Astray {
    hb::Id id = 0;
    hb::ToOne<Pin> pin;
};
HANABOX_ENTITY((Astray, hb::synced), id, pin);

struct PrivateSetting : Setting {};
HANABOX_ENTITY((PrivateSetting, hb::stored_as("Setting")), id, (key, hb::primary_key), value);

} // namespace

TEST_CASE_METHOD(Served, "changes arrive by themselves and whole, and observers and the status tell of it", "[sync]") {
    Device<First> writer;
    Device<First> reader;
    std::promise<hb::Changes> heard;
    const hb::Subscription subscription =
        reader.box<Card>().observe([&](const hb::Changes& it) { heard.set_value(it); });
    std::vector<hb::SyncState> states;
    reader.connect(
        {.urls = {server.url()}, .on_status = [&](const hb::SyncStatus& it) { states.push_back(it.state); }});
    writer.connect({.urls = {"ws://127.0.0.1:" + std::to_string(free_port()), server.url()}});
    reader.wait();
    writer.box<Card>().put(std::vector(30, Card{.text = std::string(100'000, 'x')})); // Several messages' worth.
    CHECK(heard.get_future().get().inserted.size() == 30);

    writer.wait();
    CHECK(writer.client->status() == hb::SyncStatus{.state = hb::SyncState::up_to_date, .schema_version = 1});
    reader.client->stop();
    CHECK(std::ranges::count(states, hb::SyncState::up_to_date) > 0);
    CHECK(states.back() == hb::SyncState::stopped);
    writer.store.close();
    CHECK_FALSE(writer.client->wait_until_synced());
    CHECK(has(writer.client->status().error, "closed"));
}

TEST_CASE_METHOD(Served, "a bulk update syncs the fields that it set, and no others", "[sync]") {
    Device<First> writer;
    Device<First> reader;
    writer.connect({.urls = {server.url()}});
    reader.connect({.urls = {server.url()}});
    writer.box<Card>().put({Card{.name = "a", .rank = 1}, Card{.name = "b", .rank = 2}, Card{.name = "c", .rank = 3}});
    writer.wait();
    reader.wait();
    reader.client->stop();
    CHECK(reader.box<Card>().query().update(hb::set(Card_::text, Card_::name + "!")) == 3);
    CHECK(writer.box<Card>().query(Card_::rank > 1).update(hb::set(Card_::rank, Card_::rank * 10)) == 2);
    writer.wait();
    reader.connect({.urls = {server.url()}});
    reader.wait();
    writer.wait();
    const std::vector<std::tuple<std::string, std::int32_t>> merged{{"a!", 1}, {"b!", 20}, {"c!", 30}};
    for (const hb::Box<Card>& cards : {writer.box<Card>(), reader.box<Card>()}) {
        CHECK(cards.query().order_by(Card_::name).select(Card_::text, Card_::rank).find() == merged);
    }
}

TEST_CASE_METHOD(Served, "the outbox has each commit that changed something synced, and waits for the server",
                 "[sync]") {
    Device<First, Pin> device;
    server.daemon->end(SIGKILL);
    device.connect({.urls = {server.url()}});
    Folder folder_f{.name = "f"};
    device.box<Folder>().put(folder_f);
    device.box<Folder>().put(folder_f);
    device.box<Pin>().put(Pin{.folder = folder_f});
    roll_back(device.store, [&] { device.box<Card>().put(Card{}); });
    device.store.write([&] {
        roll_back(device.store, [&] { device.box<Card>().put(Card{}); });
        device.box<Card>().remove(device.box<Card>().put(Card{}));
    });
    CHECK_FALSE(device.client->wait_until_synced(300ms));
    CHECK(device.client->status().pending == 1);
    CHECK(has(device.client->status().error, "No connection"));

    server.start("");
    device.wait();
    Device<First> other;
    other.sync(server);
    CHECK(contents_of<Card>(other.store) == Strings{"f -1 -1"});
    other.box<Folder>().remove_all();
    other.sync(server);
    device.wait();
    CHECK(device.box<Pin>().get(1)->folder.id() == 0);
}

TEST_CASE_METHOD(Served, "a restored backup sends its transactions again to no effect, and its new ones count",
                 "[sync]") {
    Device<First> device;
    device.box<Card>().put(Card{.name = "c", .text = "first"});
    device.store.backup(device.folder / "backup");
    device.edit<Card>("c", [](Card& card) { card.text = "second"; });
    device.sync(server);

    device.store_path = device.folder / "backup";
    device.reopen<First>();
    device.box<Card>().put(Card{.name = "d"});
    device.sync(server);
    CHECK(contents_of<Card>(device.store) == Strings{"c second 0 - - -", "d  0 - - -"});
    CHECK(server.transactions() == 3);
}

TEST_CASE_METHOD(Served, "each transaction takes effect once, however client and server are killed", "[sync][fork]") {
    Device<First> device;
    device.store.close();
    Random random(1);
    for (unsigned round = 0; round < seed_count(6); ++round) {
        const std::uint64_t before = server.transactions();
        const ChildProcess child([&] {
            const hb::Store store = device.verify<First>();
            for (const hb::SyncClient client(store, {.urls = {server.url()}});;) {
                store.box<Card>().put(Card{.folder = Folder{}});
            }
            return false;
        });
        while (server.transactions() < before + 10) {
        }
        std::this_thread::sleep_for(static_cast<int>(random.below(5000)) * 1us);
        if (random.one_in(2)) {
            server.start("");
        }
        REQUIRE(child.kill());
    }
    device.reopen<First>();
    const std::uint64_t commits = device.box<Card>().count();
    device.sync(server);
    Device<First> other;
    other.sync(server);
    CHECK(server.transactions() == commits);
    CHECK(other.box<Card>().query(Card_::folder.link(Folder_::name == "")).count() == commits);
    CHECK(other.box<Folder>().count() == commits);
}

TEST_CASE_METHOD(Served, "a device that never stops writing to an object still hears of others' changes to it",
                 "[sync]") {
    Device<First> busy;
    Device<First> other;
    const hb::Live<Card> card = busy.box<Card>().live(Card{.name = "c"});
    busy.sync(server);
    other.sync(server);
    busy.connect({.urls = {server.url()}});
    other.connect({.urls = {server.url()}});
    other.edit<Card>("c", [](Card& it) { it.text = "heard"; });
    for (int rank = 0; card.get(Card_::text).empty() || rank < 300; ++rank) {
        REQUIRE(card.get(Card_::rank) == rank);
        card.set(Card_::rank, rank + 1);
    }
}

TEST_CASE_METHOD(Served, "a new client is sent the present state, and not the history", "[sync]") {
    Device<First> old;
    old.box<Card>().put(Card{.name = "c"});
    for (int round = 0; round < 5; ++round) {
        const hb::Id passing = old.box<Card>().put(Card{});
        old.sync(server);
        old.box<Card>().remove(passing);
    }
    old.sync(server);
    Device<First> fresh;
    fresh.sync(server);
    CHECK(fresh.box<Card>().put(Card{}) == 2);
    CHECK(fresh.store.info().sync_bytes > 0);
}

TEST_CASE_METHOD(Served, "objects from before their entity was synced are sent too", "[sync]") {
    Device<PrivateSetting> device;
    device.box<PrivateSetting>().put({PrivateSetting{{.key = "a"}}, PrivateSetting{{.key = "b"}}});
    fails_with<hb::UsageError>([&] { device.sync(server); }, {"hb::synced"});
    device.reopen<First>();
    device.sync(server);
    Device<First> other;
    other.sync(server);
    CHECK(contents_of<Card>(other.store) == Strings{"a=0", "b=0"});
}

TEST_CASE_METHOD(Served, "a server that has lost its history is noticed, and rejoining gives it the objects back",
                 "[sync][server-store]") {
    Device<First> device;
    device.box<Folder>().put(Folder{.name = "f"});
    device.sync(server);
    hb::Store(open_without_types(store_path)).backup(folder / "backup");
    Card card{.name = "c", .folder = device.named<Folder>("f")};
    card.copies.add(device.named<Folder>("f"));
    device.box<Card>().put(card);
    device.sync(server);

    server.daemon.reset();
    fs::remove_all(store_path);
    fs::rename(folder / "backup", store_path);
    server.start("");
    Device<First> other;
    for (int round = 0; round < 3; ++round) { // Its log is now longer than the one that was lost.
        other.box<Setting>().upsert(Setting{.key = "k", .value = round});
        other.sync(server);
    }
    device.store.write([&] {
        device.edit<Card>("c", [](Card& it) { it.rank = 1; });
        device.edit<Folder>("f", [](Folder& it) { it.code = 1; });
    });
    device.connect({.urls = {server.url()}});
    CHECK_FALSE(device.client->wait_until_synced());
    CHECK(has(device.client->status().error, "rejoin"));
    device.connect({.urls = {server.url()}, .rejoin = true});
    device.wait();
    other.sync(server);
    CHECK(contents_of<Card>(other.store) == Strings{"c  1 f - -", "c in f", "f 1 -1", "k=2"});
    CHECK(contents_of<Card>(device.store) == contents_of<Card>(other.store));
}

TEST_CASE_METHOD(Served, "a client that is assigned another stops its own sync, and goes on with that one", "[sync]") {
    Device<First> first;
    Device<First> second;
    const hb::SyncOptions options{.urls = {server.url()}};
    hb::SyncClient client(first.store, options);
    client = hb::SyncClient(second.store, options);
    second.box<Folder>().put(Folder{.name = "second"});
    REQUIRE(client.wait_until_synced());
    CHECK(server.transactions() == 1);
    CHECK(first.box<Folder>().empty());
    first.sync(server); // A store may have only one client.
    CHECK(first.box<Folder>().count() == 1);
}

TEST_CASE_METHOD(Served, "a server's store can be read by other programs, and not written", "[sync][server-store]") {
    const Device<First> program;
    const hb::Options options{.model_file = program.model_file};
    fails_with<hb::UsageError>([&] { return open_store<First>(store_path, options); }, {"sync server's", "SyncClient"});
    fails_with<hb::UsageError>([&] { return open_without_types(store_path, {.writes = true}); }, {"sync server's"});
    CHECK(hb::Store(open_without_types(store_path)).info().entities.size() == 3);
}

TEST_CASE_METHOD(Served, "what cannot work is refused with its cause", "[sync]") {
    Device<First> device;
    for (const char* url : {"", "http://localhost", "ws://", "ws://localhost:0", "ws://localhost:x", "ws://a b"}) {
        fails_with<hb::UsageError>([&] { device.connect({.urls = {url}}); }, {"no address"});
    }
    fails_with<hb::UsageError>([&] { device.connect({}); }, {"urls"});
    fails_with<hb::UsageError>([&] { device.connect({.urls = {"wss://localhost"}}); }, {"hb::tls"});
    fails_with<hb::ModelError>([] { Device<Folder, Pin, Astray>(); }, {"Astray.pin", "Pin"});
    const hb::Id id = device.box<Setting>().put(Setting{.key = "a"});
    const auto change_key = [&] {
        return device.box<Setting>().remove(id) && device.box<Setting>().put(Setting{id, "b"}) != 0;
    };
    fails_with<hb::ConstraintViolation>([&] { return device.store.write(change_key); }, {"Setting.key", "new ID"});

    server.start(R"(, "tokens": ["a", "b"], "maxMessageBytes": 1048576)");
    device.connect({.urls = {server.url()}, .token = "c"});
    fails_with<hb::UsageError>([&] { return hb::SyncClient(device.store, {.urls = {server.url()}}); }, {"already"});
    fails_with<hb::UsageError>([&] { device.store.write([&] { device.wait(); }); }, {"inside"});
    CHECK_FALSE(device.client->wait_until_synced());
    CHECK(device.client->status().state == hb::SyncState::rejected);
    CHECK(has(device.client->status().error, "token"));

    device.box<Card>().put(Card{.text = std::string(2U << 20U, 'x')});
    device.connect({.urls = {server.url()}, .token = "b"});
    CHECK_FALSE(device.client->wait_until_synced());
    CHECK(has(device.client->status().error, "maxMessageBytes"));
}

} // namespace sync_client_test
