// A salvaged store either syncs correctly or refuses to, whichever page it has lost.
#include "support/devices.hpp"

namespace sync_salvage_test {

using namespace devices;

namespace {

constexpr std::size_t page_size = 4096;

void put_cards(const hb::Store& store, const std::string& stem, int count) {
    for (int i = 0; i < count; ++i) {
        Card card{.name = stem + std::to_string(i), .text = std::string(60, 't'), .folder = Folder{.name = stem}};
        card.copies.add(hb::Id{1});
        store.box<Card>().put(card);
    }
}

void rank_all(const hb::Store& store, int rank) {
    store.box<Card>().query().update(hb::set(Card_::rank, rank));
}

/// Nothing if the page held the store's model.
std::optional<Strings> salvaged_without(std::string bytes, std::size_t page, const fs::path& to) {
    const fs::path damaged = to.parent_path() / "damaged";
    fs::create_directory(damaged);
    write_file(damaged / "data.mdb", bytes.replace(page * page_size, page_size, page_size, '\0'));
    fs::remove_all(to);
    try {
        return salvaged(damaged, to);
    } catch (const hb::StorageError& error) {
        REQUIRE(has(error.what(), "no intact description"));
        return std::nullopt;
    }
}

} // namespace

TEST_CASE_METHOD(Served, "a salvaged device gets back what it has lost, unless that was unsent", "[sync][plain]") {
    Device<First> other;
    Device<First> device;
    device.box<Folder>().put(Folder{.name = "first"});
    put_cards(device.store, "sent", 60);
    device.sync(server);
    put_cards(device.store, "unsent", 3);
    device.store.backup(folder / "device");
    hb::Store(open_without_types(store_path)).backup(folder / "server");
    other.sync(server);
    other.store.backup(folder / "other");
    const std::string sound = read_file(folder / "device" / "data.mdb");
    const Strings expected = [&] {
        rank_all(device.store, 1);
        return contents_of<Card>(device.store);
    }();

    std::set<std::string> mended;
    int refused = 0;
    for (std::size_t page = 2; page < sound.size() / page_size; ++page) {
        device.client.reset();
        device.store.close();
        const std::optional<Strings> losses = salvaged_without(sound, page, device.store_path);
        CAPTURE(page, losses.value_or(Strings{}));
        if (!losses || losses->empty()) {
            continue;
        }
        server.daemon.reset();
        fs::remove_all(store_path);
        fs::copy(folder / "server", store_path);
        server.start("");
        device.reopen<First>();
        REQUIRE(device.store.check() == Strings{});
        device.box<Setting>().put(Setting{.key = "later"});
        try {
            device.connect({.urls = {server.url()}});
        } catch (const hb::UsageError& error) {
            REQUIRE(has(error.what(), "cannot sync"));
            REQUIRE((has(*losses, "sync/outbox") || has(*losses, "list of tables")));
            rank_all(device.store, 1);
            ++refused;
            continue;
        }
        REQUIRE(device.sync(server).empty());
        other.client.reset();
        other.store.close();
        fs::remove_all(other.store_path);
        fs::copy(folder / "other", other.store_path);
        other.reopen<First>();
        other.sync(server);
        rank_all(other.store, 1);
        REQUIRE(other.box<Setting>().remove_all() == 1);
        other.sync(server);
        device.sync(server);
        REQUIRE(contents_of<Card>(device.store) == expected);
        REQUIRE(contents_of<Card>(other.store) == expected);
        mended.insert(losses->begin(), losses->end());
    }
    CHECK(refused > 0);
    for (const char* loss : {"Card ", "Folder ", "Card.copies", "sync/state", "sync/global-ids", "sync/local-ids"}) {
        CAPTURE(loss);
        CHECK(has(Strings(mended.begin(), mended.end()), loss));
    }
}

TEST_CASE_METHOD(Served, "the tool warns of a salvaged store exactly if that cannot sync",
                 "[sync][plain][server-store]") {
    Device<First> device;
    device.box<Folder>().put(Folder{.name = "first"});
    put_cards(device.store, "unsent", 3);
    device.store.backup(device.folder / "sound");
    const std::string sound = read_file(device.folder / "sound" / "data.mdb");
    std::set<bool> outcomes;
    for (std::size_t page = 2; page < sound.size() / page_size; ++page) {
        device.store.close();
        if (!salvaged_without(sound, page, device.store_path)) {
            continue;
        }
        fs::remove_all(device.store_path);
        const std::string output = output_of_tool(
            device.folder, {"salvage", host_path(device.folder / "damaged"), host_path(device.store_path)});
        CAPTURE(page, output);
        const bool has_warned = has(output, "cannot sync");
        device.reopen<First>();
        const auto connect = [&] { return hb::SyncClient(device.store, {.urls = {server.url()}}); };
        if (has_warned) {
            fails_with<hb::UsageError>(connect, {"cannot sync"});
        } else {
            CHECK_NOTHROW(connect());
        }
        outcomes.insert(has_warned);
    }
    CHECK(outcomes.size() == 2);
}

TEST_CASE_METHOD(Served, "a server starts on a salvaged store only if that has lost nothing", "[sync][plain]") {
    Device<First> device;
    device.box<Folder>().put(Folder{.name = "first"});
    put_cards(device.store, "card", 60);
    device.sync(server);
    server.daemon.reset();
    hb::Store(open_without_types(store_path)).backup(folder / "backup");
    const std::string sound = read_file(folder / "backup" / "data.mdb");

    CHECK(has(salvaged_without(sound, sound.find("card59") / page_size, store_path).value(), "Card "));
    fs::rename(store_path, folder / "salvaged once");
    CHECK(salvaged(folder / "salvaged once", store_path).empty());
    fails_with<std::runtime_error>([&] { server.start(""); }, {"salvaged with losses"});

    fs::remove_all(store_path);
    CHECK(salvaged(folder / "backup", store_path).empty());
    server.start("");
    Device<First> newcomer;
    newcomer.sync(server);
    CHECK(contents_of<Card>(newcomer.store) == contents_of<Card>(device.store));
}

} // namespace sync_salvage_test
