// The guard of what a released client and server have stored. Never rewrite a released store.
#include "support/devices.hpp"
#include "support/storage.hpp"

#include <hanabox/engine/local_database.hpp>

namespace released_sync_test {

using namespace devices;

// The client has a refusal that nobody has taken, and an edit that it has not sent. Since it last synced, a device of
// schema version 2 has edited the same card, removed another and added a label.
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
