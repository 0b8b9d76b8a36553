// Links that break and links that are slow, and what crosses them.
#include "support/devices.hpp"
#include "support/link.hpp"
#include "support/random.hpp"
#include "support/sync_wire.hpp"

#include <set>

namespace sync_network_test {

using namespace devices;
using namespace std::chrono_literals;

namespace {

/// It shrinks to about 0.6 of its size.
std::string noise(std::size_t size) {
    static Random random(1);
    std::string text(size, ' ');
    std::ranges::generate(text, [] { return static_cast<char>('a' + random.below(26)); });
    return text;
}

void put_cards(const hb::Store& store, int commits, std::size_t each, std::size_t bytes) {
    for (int commit = 0; commit < commits; ++commit) {
        std::vector<Card> cards(each);
        std::ranges::for_each(cards, [bytes](Card& card) { card.text = noise(bytes); });
        store.box<Card>().put(cards);
    }
}

/// Most transactions make cards, and some change earlier ones. Returns the names of those that each has written.
std::vector<Strings> write_at_random(const hb::Store& store, unsigned seed) {
    Random random(seed);
    const auto cards = store.box<Card>();
    const auto write_one = [&](bool is_new) {
        Card card =
            is_new ? Card{.name = std::to_string(cards.count())} : cards.get(1 + random.below(cards.count())).value();
        ++card.rank;
        card.next = random.one_in(is_new ? 500 : 4) ? random.below(cards.count() + 1) : card.next.id();
        cards.put(card);
        return card.name;
    };
    std::vector<Strings> written(200);
    for (Strings& names : written) {
        const bool is_new = cards.count() < 2000 || !random.one_in(4);
        names.resize(is_new ? 100 : 1 + random.below(2));
        store.write([&] { std::ranges::generate(names, [&] { return write_one(is_new); }); });
    }
    return written;
}

void wait_until(const std::function<bool()>& holds) {
    for (const auto end = std::chrono::steady_clock::now() + 100s; !holds(); std::this_thread::sleep_for(1ms)) {
        REQUIRE(std::chrono::steady_clock::now() < end);
    }
}

} // namespace

TEST_CASE_METHOD(Served, "an object far larger than a connection lasts crosses in both directions, about once",
                 "[sync]") {
    Link link(server.port);
    link.cut_after = 60'000;
    Device<First> writer;
    Device<First> reader;
    put_cards(writer.store, 1, 1, 1'000'000);
    writer.connect({.urls = {link.url()}});
    writer.wait();
    reader.connect({.urls = {link.url()}});
    reader.wait();
    CHECK((contents_of<Card>(reader.store) == contents_of<Card>(writer.store)));
    CHECK(link.connections > 15);
    CHECK(link.up < 850'000);
    CHECK(link.down < 850'000);
}

TEST_CASE_METHOD(Served, "more refusals than one connection can carry all arrive", "[sync]") {
    Device<First> device;
    device.box<Folder>().put(Folder{.code = 1});
    device.sync(server);
    Device<First> other;
    for (int i = 0; i < 200; ++i) {
        other.box<Folder>().remove(other.box<Folder>().put(Folder{.name = noise(100), .code = 1}));
    }
    Link link(server.port);
    link.cut_after = 5000;
    other.connect({.urls = {link.url()}});
    other.wait();
    CHECK(other.client->take_refusals().size() == 200);
}

TEST_CASE_METHOD(Served, "a download outlasts restarts of the program and of the server, and tells its progress",
                 "[sync][both]") {
    Device<First> writer;
    put_cards(writer.store, 1, 2000, 1000);
    writer.sync(server);
    Link link(server.port);
    link.bytes_a_second = 400'000;
    Device<First> reader;
    for (std::uint64_t part = 1; part <= 3; ++part) {
        reader.connect({.urls = {link.url()}, .on_status = [&link, part](const hb::SyncStatus& it) {
                            link.cut_after = it.download.done > it.download.total * part / 5 ? 0 : SIZE_MAX;
                        }});
        wait_until([&] { return link.cut_after == 0; });
        CHECK(reader.box<Card>().empty());
        reader.reopen<First>();
        link.cut_after = SIZE_MAX;
        if (part == 2) {
            server.start("");
        }
    }
    reader.connect({.urls = {link.url()}});
    reader.wait();
    CHECK(reader.box<Card>().count() == 2000);
    CHECK(reader.client->status().download == hb::SyncProgress{});
    CHECK(link.down < 1'700'000); // It is 1.3 MB, and starting again would take twice that.
}

TEST_CASE_METHOD(Served, "a slow device gets through, and is answered, while another writes faster than its link",
                 "[sync]") {
    Device<First> busy;
    put_cards(busy.store, 1, 50, 10'000);
    busy.connect({.urls = {server.url()}});
    busy.wait();
    const std::jthread rewriting([&](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            busy.box<Card>().query(Card_::name == "").update([](Card& it) { it.text = noise(10'000); });
            std::ignore = busy.client->wait_until_synced();
        }
    });
    Link link(server.port);
    link.bytes_a_second = 100'000;
    Device<First> slow;
    slow.connect({.urls = {link.url()}});
    wait_until([&] { return slow.client->status().download.done > 0; });
    slow.box<Card>().put(Card{.name = "mine"});
    wait_until([&] { return slow.client->status().pending == 0; });
    CHECK(slow.box<Card>().count() == 1);
    wait_until([&] { return slow.box<Card>().count() == 51; });
}

TEST_CASE_METHOD(Served, "a long download is applied in steps, each of which shows only whole transactions", "[sync]") {
    Device<First> writer;
    const std::vector<Strings> written = write_at_random(writer.store, GENERATE(range(0U, seed_count(2))));
    writer.sync(server);

    Device<First> reader;
    std::set<std::size_t> sizes_seen;
    std::size_t faults = 0;
    const auto inspect = [&](const hb::SyncStatus& /*status*/) { // It runs between the client's transactions.
        std::set<std::string> present;
        if (sizes_seen.insert(reader.box<Card>().count()).second) {
            reader.box<Card>().visit([&present](const Card& it) { present.insert(it.name); });
        }
        for (const Strings& names : written) {
            const auto shown =
                std::ranges::count_if(names, [&](const std::string& it) { return present.contains(it); });
            faults += shown == 0 || shown == std::ssize(names) ? 0U : 1U;
        }
    };
    reader.connect({.urls = {server.url()}, .on_status = inspect});
    reader.wait();
    reader.client.reset();
    CHECK(faults == 0);
    CHECK(sizes_seen.size() > 4);
    CHECK((contents_of<Card>(reader.store) == contents_of<Card>(writer.store)));
}

TEST_CASE_METHOD(Served, "a clash with a change that is made during a download waits for the answer", "[sync]") {
    Device<First> writer;
    writer.box<Folder>().put(Folder{.name = "first", .code = 1});
    put_cards(writer.store, 30, 100, 300);
    writer.sync(server);
    Link link(server.port);
    link.bytes_a_second = 2'000'000;
    Device<First> reader;
    bool has_written = false;
    reader.connect({.urls = {link.url()}, .on_status = [&](const hb::SyncStatus& it) {
                        if (it.download.done > 0 && !std::exchange(has_written, true)) {
                            reader.box<Folder>().put(Folder{.name = "second", .code = 1});
                        }
                    }});
    wait_until([&] { return reader.client->status().refusals == 1; });
    CHECK((contents_of<Card>(reader.store) == contents_of<Card>(writer.store)));
    CHECK(link.down < 800'000);
}

TEST_CASE_METHOD(Served, "during a long upload, a change that has been settled hides no later one", "[sync]") {
    Device<First> slow;
    Device<First> other;
    slow.box<Card>().put(Card{.name = "c", .text = noise(600'000), .rank = 1});
    put_cards(slow.store, 1, 1, 1'500'000);
    Link link(server.port);
    link.bytes_a_second = 1'000'000;
    slow.connect({.urls = {link.url()}});
    other.connect({.urls = {server.url()}});
    wait_until([&] { return other.box<Card>().count() == 1; });
    std::this_thread::sleep_for(200ms);
    other.edit<Card>("c", [](Card& it) { it.rank = 2; });
    other.wait();
    slow.wait();
    CHECK(slow.named<Card>("c").rank == 2);
}

TEST_CASE_METHOD(Served, "only what has changed is sent, compressed, and not back to its author", "[sync]") {
    const Link to_writer(server.port);
    const Link to_reader(server.port);
    Device<First> writer;
    Device<First> reader;
    writer.connect({.urls = {to_writer.url()}});
    reader.connect({.urls = {to_reader.url()}});
    writer.box<Card>().put({Card{.name = "c", .text = noise(100'000)}, Card{.text = std::string(1'000'000, 'x')}});
    for (int rank = 0; rank <= 20; ++rank) {
        writer.wait();
        reader.wait();
        CHECK(reader.named<Card>("c").rank == rank);
        writer.edit<Card>("c", [](Card& it) { ++it.rank; });
    }
    CHECK(to_writer.up < 90'000);
    CHECK(to_writer.down < 10'000);
    CHECK(to_reader.down < 90'000);
}

TEST_CASE_METHOD(Served, "an upgrade fetches only what is new to it, also after protocol 1", "[sync]") {
    const bool was_old = GENERATE(false, true);
    add_second_version();
    Device<Second> modern;
    modern.box<Label>().put(Label{.name = "l", .card = NewCard{.name = "c", .text = noise(100'000), .colour = 3}});
    modern.sync(server);
    Device<First> device;
    const Link link(server.port);
    if (was_old) {
        sync_in_protocol_1(device.store, server.port);
    }
    device.connect({.urls = {was_old ? link.url() : server.url()}});
    device.wait();
    device.reopen<Second>();
    device.connect({.urls = {link.url()}});
    device.wait();
    CHECK(device.named<Label>("l").card->colour == 3);
    CHECK(link.down < 3000);
}

TEST_CASE_METHOD(Served, "removals are forgotten, and a device that was away reconciles and keeps its unsent work",
                 "[sync][server-store]") {
    const std::string forgets = R"(, "forgetRemovedAfter": "200ms")";
    Device<First> home;
    Card kept{.name = "kept", .text = noise(100'000), .next = Card{.name = "gone"}};
    kept.copies.add(Folder{.name = "f"});
    home.box<Card>().put(kept);
    put_cards(home.store, 5, 1000, 0);
    home.sync(server);
    Device<First> away;
    Device<First> old;
    away.sync(server);
    sync_in_protocol_1(old.store, server.port);
    away.store.write([&] {
        away.edit<Card>("gone", [](Card& it) { it.rank = 1; });
        away.edit<Card>("kept", [](Card& it) { it.rank = 2; });
        away.box<Card>().put(Card{.name = "new", .next = away.named<Card>("gone").id});
    });

    home.edit<Card>("kept", [](Card& it) { it.copies.clear(); });
    home.box<Card>().query(Card_::name != "kept").remove();
    home.sync(server);
    CHECK(server.metric("remembered_removals") == 5002);
    const auto sync_bytes = [this] { return hb::Store(open_without_types(store_path)).info().sync_bytes; };
    const std::uint64_t before = sync_bytes();
    server.start(forgets);
    wait_until([&] { return server.metric("remembered_removals") == 0; });
    CHECK(sync_bytes() < before / 10);

    const Link link(server.port);
    away.connect({.urls = {link.url()}});
    away.wait();
    CHECK(away.client->take_refusals().empty());
    CHECK(link.down < 3000);
    fails_with<std::runtime_error>([&] { sync_in_protocol_1(old.store, server.port); }, {"away for longer"});
    for (Device<First>* device : {&home, &old, &away}) {
        device->sync(server);
        device->box<Card>().query().update(hb::set(Card_::text, ""));
        CHECK(contents_of<Card>(device->store) == Strings{"f -1 -1", "kept  2 - - -", "new  0 - - -"});
    }
}

} // namespace sync_network_test
