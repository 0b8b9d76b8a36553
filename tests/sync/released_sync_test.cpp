// The guard of what a released client and server have stored. Never rewrite a released store.
#include "support/devices.hpp"
#include "support/storage.hpp"

#include <hanabox/engine/local_database.hpp>

namespace released_sync_test {

using namespace devices;

TEST_CASE_METHOD(Served, "write the synced stores of a format that is not released yet", "[.write-synced-stores]") {
    Device<First> client;
    Device<First> other;
    Card card{.name = "card", .text = "first", .steps = {{5}}, .folder = Folder{.name = "home", .code = 1}};
    card.copies.add(Folder{.name = "work"});
    client.box<Card>().put(card);
    client.box<Card>().put(Card{.name = "gone"});
    client.sync(server);

    add_second_version();
    other.reopen<Second>();
    other.sync(server);
    other.box<Folder>().put(Folder{.name = "winner", .code = 2});
    other.sync(server);
    client.box<Folder>().put(Folder{.name = "loser", .code = 2});
    client.connect({.urls = {server.url()}});
    client.wait();
    client.client.reset();

    other.edit<NewCard>("card", [](NewCard& it) { it.rank = it.colour = 9; });
    other.box<NewCard>().remove(other.named<NewCard>("gone"));
    other.box<Label>().put(Label{.name = "label", .card = other.named<NewCard>("card").id});
    other.sync(server);
    client.edit<Card>("card", [](Card& it) { it.text = "unsent"; });

    client.store.backup(folder / "client");
    hb::Store(open_without_types(folder / "store")).backup(folder / "server");
    write_file(released_file(2, "client.mdb"), read_file(folder / "client" / "data.mdb"));
    write_file(released_file(2, "server.mdb"), read_file(folder / "server" / "data.mdb"));
}

TEST_CASE_METHOD(Served, "a client and a server of each format go on where they stopped", "[sync][plain]") {
    const int format = GENERATE(1, 2);
    server.daemon.reset();
    install_data_file(released_file(format, "server.mdb"), folder / "store");
    server.start("");
    const std::uint64_t settled = server.transactions();
    Device<First> client;
    client.store.close();
    install_data_file(released_file(format, "client.mdb"), client.store_path);
    client.reopen<First>();
    CHECK(client.store.migration().empty());

    const auto refusals = client.sync(server);
    REQUIRE(refusals.size() == 1);
    CHECK(has(refusals[0].json, "loser"));
    CHECK(client.client->status().schema_version == 1);
    CHECK(server.transactions() == settled + 1);
    const Strings expected{"card in work", "card unsent 9 home - - 5", "home 1 -1", "winner 2 -1", "work -1 -1"};
    CHECK(contents_of<Card>(client.store) == expected);

    Device<First> newcomer;
    newcomer.reopen<Second>();
    newcomer.sync(server);
    CHECK(contents_of<NewCard>(newcomer.store) == expected);
    CHECK(newcomer.named<Label>("label").card->colour == 9);
}

TEST_CASE_METHOD(Served, "a client of release 1.0 with a partial view fetches its to-ones again", "[sync]") {
    using namespace hb::detail;
    Device<First> client;
    client.box<Card>().put(Card{.name = "card", .folder = Folder{.name = "home"}});
    client.sync(server);
    const Card card = client.named<Card>("card");
    // The released stores have no hidden target. So this leaves what 1.0 would: its key, and a link that is just empty.
    local(*InternalAccess::database(client.store)).within(Access::write, [&](const TransactionContext& context) {
        std::ignore = context.transaction().take_undo_log();
        context.transaction().put(context.schema.sync.value_or(SyncTables{}).state, "bookmark", "");
        for (const RelationEnd& relation :
             std::ranges::find(context.schema.entities, "Folder", &EntitySchema::name)->relations) {
            if (relation.form == RelationEnd::Form::from_to_one) {
                cut_link(context, relation, card.folder.id(), card.id);
            }
        }
    });
    REQUIRE(client.named<Card>("card").folder.id() == 0);
    client.connect({.urls = {server.url()}, .filters = {{"Setting", "value == 1"}}});
    client.wait();
    CHECK(client.named<Card>("card").folder.id() == card.folder.id());
}

} // namespace released_sync_test
