#include "support/devices.hpp"

namespace sync_versions_test {

using namespace devices;

namespace {

struct IndexedSetting : Setting {};
HANABOX_ENTITY((IndexedSetting, hb::synced, hb::stored_as("Setting")), id, (key, hb::primary_key),
               (value, hb::indexed));

struct UniqueSetting : Setting {};
HANABOX_ENTITY((UniqueSetting, hb::synced, hb::stored_as("Setting")), id, (key, hb::primary_key), (value, hb::unique));

struct TextSetting {
    hb::Id id = 0;
    std::string value;
};
HANABOX_ENTITY((TextSetting, hb::synced, hb::stored_as("Setting")), id, value);

template <class Number>
struct Series {
    hb::Id id = 0;
    std::vector<Number> values;
};
using ShortSeries = Series<std::int16_t>;
using LongSeries = Series<std::optional<std::int64_t>>;
using TextSeries = Series<std::string>;
HANABOX_ENTITY((TextSeries, hb::synced, hb::stored_as("Series")), id, values);
HANABOX_ENTITY((ShortSeries, hb::synced, hb::stored_as("Series")), id, values);
HANABOX_ENTITY((LongSeries, hb::synced, hb::stored_as("Series")), id, values);

struct Sticker {
    hb::Id id = 0;
};
HANABOX_ENTITY((Sticker, hb::synced), id);

struct Door {
    hb::Id id = 0;
    hb::ToOne<Sticker> sticker;
};
HANABOX_ENTITY((Door, hb::synced), id, sticker);

struct WideDoor {
    hb::Id id = 0;
    hb::ToMany<Sticker> stickers;
};
HANABOX_ENTITY((WideDoor, hb::synced, hb::stored_as("Door")), id, (stickers, hb::renamed_from("sticker")));

/// The version that it is served as, or 0 with the reason.
template <class... Types>
std::pair<std::uint64_t, std::string> log_in(Device<Types...>& device, const ServerProcess& server) {
    device.connect({.urls = {server.url()}});
    const bool is_in = device.client->wait_until_synced();
    return {is_in ? device.client->status().schema_version : 0, device.client->status().error};
}

} // namespace

TEST_CASE_METHOD(Served, "a known, a data-equal and an unknown client, in each mode of validation", "[sync]") {
    add_second_version();
    Device<Second> a;
    Device<Folder, IndexedSetting, Card> b;
    Device<Second, Sticker> c;
    a.box<Label>().put(Label{.card = NewCard{.name = "c"}});
    const std::string first_hash = Device<First>().store.model_versions().back().full_hash;
    const auto [mode, version_of_c] = GENERATE_COPY(table<int, std::uint64_t>({{0, 2}, {1, 0}, {2, 1}}));
    const Strings modes{R"({"strict": false})", R"({"strict": true})", R"({"defaultHash": ")" + first_hash + "\"}"};
    server.start(R"(, "clientSchemaValidation": )" + modes[static_cast<std::size_t>(mode)]);

    CHECK(log_in(a, server).first == 2);
    CHECK(log_in(b, server).first == 1);
    const auto [version, reason] = log_in(c, server);
    CHECK(version == version_of_c);
    CHECK(has(reason, "is unknown, and the server's validation is strict") == (version_of_c == 0));
    CHECK(b.box<Card>().count() == 1);
    CHECK(c.box<NewCard>().count() == (version_of_c == 0 ? 0 : 1));
    CHECK(c.box<Label>().count() == (version_of_c == 2 ? 1 : 0));
    const std::string census = server.ask("GET /api/client-schemas");
    CHECK(has(census, R"("match": "full")"));
    CHECK(has(census, R"("match": "base")"));
    CHECK(has(census, R"("match": "unknown")"));

    server.ask("POST /api/schema-versions/1/bar");
    CHECK(has(log_in(b, server).second, "version 1, whose clients are barred"));
    CHECK((log_in(c, server).first == 2) == (version_of_c == 2));
    server.ask("POST /api/schema-versions/1/allow");
    CHECK(log_in(b, server).first == 1);
}

TEST_CASE_METHOD(Served, "an old client keeps what it does not know, and gets it when it is upgraded", "[sync]") {
    add_second_version();
    Device<Second> modern;
    Device<First> old;
    modern.box<Label>().put(
        Label{.name = "l", .card = NewCard{.name = "c", .rank = 1LL << 40U, .steps = {{5, "stir"}}, .colour = 3}});
    modern.sync(server);
    old.sync(server);
    CHECK(contents_of<Card>(old.store) == Strings{"c  0 - - - 5"});
    old.edit<Card>("c", [](Card& card) { card.text = "edited"; });
    old.edit<Card>("c", [](Card& card) { card.steps.emplace_back(); });
    old.box<Card>().put(Card{.name = "d", .steps = {{1}, {2}}});
    CHECK(has(old.sync(server).at(0).reason, "Card.steps.hint"));

    old.box<Card>().put(Card{.name = "e", .rank = -1}); // Still in the outbox at the upgrade.
    old.reopen<Second>();
    old.sync(server);
    modern.sync(server);
    for (const hb::Store& store : {old.store, modern.store}) {
        CHECK(contents_of<NewCard>(store) ==
              Strings{"c edited 1099511627776 - - - 5", "d  0 - - - 1 2", "e  -1 - - -"});
        CHECK(store.box<Label>().get(1)->card->colour == 3);
        CHECK(store.box<Label>().get(1)->card->steps.at(0).hint == "stir");
    }
    CHECK(modern.named<NewCard>("d").steps.at(1).hint == "none");
}

TEST_CASE_METHOD(Served, "the links of a to-one that becomes a to-many reach devices that join later", "[sync]") {
    Device<Sticker, Door> upgraded;
    Device<Sticker, Door> joining;
    joining.reopen<Sticker, WideDoor>();
    server.ask("POST /api/schema-versions", read_file(upgraded.model_file));
    server.ask("POST /api/schema-versions", read_file(joining.model_file));
    upgraded.box<Door>().put(Door{.sticker = Sticker{}});
    upgraded.sync(server);
    upgraded.reopen<Sticker, WideDoor>();
    CHECK(upgraded.sync(server).empty());
    joining.sync(server);
    CHECK(upgraded.box<WideDoor>().get(1)->stickers.size() == 1);
    CHECK(joining.box<WideDoor>().get(1)->stickers.size() == 1);
}

TEST_CASE_METHOD(Served, "a list crosses between versions if each of its elements fits", "[sync]") {
    Device<ShortSeries> old;
    Device<ShortSeries> modern;
    modern.reopen<LongSeries>();
    server.ask("POST /api/schema-versions", read_file(old.model_file));
    server.ask("POST /api/schema-versions", read_file(modern.model_file));
    modern.box<LongSeries>().put({LongSeries{0, {-1, 2}}, LongSeries{0, {1, 70'000}}, LongSeries{0, {std::nullopt}}});
    modern.sync(server);
    old.sync(server);
    CHECK(old.box<ShortSeries>().query().property(ShortSeries_::values).find() ==
          std::vector<std::vector<std::int16_t>>{{-1, 2}, {}, {}});
    old.box<ShortSeries>().put(ShortSeries{0, {-3}});
    old.sync(server);
    modern.sync(server);
    CHECK(modern.box<LongSeries>().query().property(LongSeries_::values).find() ==
          std::vector<std::vector<std::optional<std::int64_t>>>{{-1, 2}, {1, 70'000}, {std::nullopt}, {-3}});
}

TEST_CASE_METHOD(Served, "what a client sends before the server has its version is there once it has", "[sync]") {
    Device<Second> early;
    early.box<Label>().put(Label{.name = "l", .card = NewCard{.name = "c", .steps = {{1}}, .colour = 4}});
    early.edit<NewCard>("c", [](NewCard& card) { card.steps.push_back({2, "stir"}); });
    early.connect({.urls = {server.url()}});
    early.wait();
    CHECK(early.client->status().held_back == Strings{"Card.steps.hint", "Card.colour", "Label"});
    CHECK(has(early.client->status().error, "holds back Card.steps.hint, Card.colour, Label"));
    CHECK(has(server.ask("GET /api/status"), R"("heldBack": 2)"));
    add_second_version();
    CHECK(server.metric("held_back_transactions") == 0);
    Device<Second> other;
    for (Device<Second>* device : {&other, &early}) {
        device->sync(server);
        CHECK(device->client->status().held_back.empty());
        CHECK(device->named<Label>("l").card->colour == 4);
        CHECK(device->named<NewCard>("c").steps.at(1).hint == "stir");
    }
}

TEST_CASE_METHOD(Served, "a migration's values reach the others, and overwrite no later edit", "[sync]") {
    Device<First> prompt;
    Device<First> late;
    prompt.box<Card>().put({Card{.name = "c", .rank = 1}, Card{.name = "d", .rank = 2}});
    prompt.sync(server);
    late.sync(server);
    add_second_version();
    const hb::Options options{.migrations = {hb::migration<NewCard>("paint", [](const hb::OldObject&, NewCard& card) {
                                  card.colour = static_cast<int>(card.rank) * 10;
                              })}};
    prompt.reopen<Second>(options);
    prompt.edit<NewCard>("c", [](NewCard& card) { card.colour = 99; });
    prompt.sync(server);
    late.reopen<Second>(options);
    late.sync(server);
    CHECK(late.box<NewCard>().query().property(NewCard_::colour).find() == std::vector{99, 20});
}

TEST_CASE_METHOD(Served, "a version can be deleted, and added again, until it has had a client", "[sync]") {
    Device<ShortSeries> device;
    const std::string narrow = read_file(device.model_file);
    device.reopen<LongSeries>();
    const std::string wide = read_file(device.model_file);
    server.ask("POST /api/schema-versions", narrow);
    for (const char* number : {"3", "4"}) {
        server.ask("POST /api/schema-versions", wide);
        server.ask(hb::detail::concat({"POST /api/schema-versions/", number, "/delete"}));
    }
    server.ask("POST /api/schema-versions/2/delete");
    server.ask("POST /api/schema-versions", model_of<TextSeries>());
    server.ask("POST /api/schema-versions/5/delete");
    CHECK_FALSE(has(server.ask("GET /api/schema-versions"), R"("version": 2)"));
    server.ask("POST /api/schema-versions", wide);
    device.box<LongSeries>().put(LongSeries{0, {70'000}});
    CHECK(log_in(device, server).first == 6);
    CHECK(device.client->take_refusals().empty());
    for (const char* path : {"POST /api/schema-versions/1/delete", "POST /api/schema-versions/6/delete"}) {
        fails_with<std::runtime_error>([&] { server.ask(path); }, {"Bar it instead"});
    }
}

TEST_CASE_METHOD(Served, "a version that the others or the data do not allow changes nothing", "[sync]") {
    Device<First> device;
    device.box<Setting>().put({Setting{.key = "a"}, Setting{.key = "b"}});
    device.sync(server);
    fails_with<std::runtime_error>([&] { server.ask("POST /api/schema-versions", model_of<TextSetting>()); },
                                   {"Setting.value is both"});
    server.ask("POST /api/schema-versions", model_of<UniqueSetting>());
    fails_with<std::runtime_error>([&] { server.ask("POST /api/schema-versions/2/use"); }, {"cannot be unique"});
    CHECK(has(server.ask("GET /api/schema-versions"), R"("version": 1,"current": true)"));

    Device<UniqueSetting> strict;
    strict.connect({.urls = {server.url()}});
    while (!has(strict.client->status().error, "Setting.value is unique")) {
        std::this_thread::yield();
    }
    device.box<Setting>().upsert(Setting{.key = "b", .value = 1});
    device.sync(server);
    strict.wait();
    CHECK(strict.box<UniqueSetting>().count() == 2);

    server.ask("POST /api/schema-versions/2/use"); // It has no cards, and the first version's clients keep theirs.
    device.box<Card>().put(Card{});
    device.sync(server);
    Device<First> other;
    other.sync(server);
    CHECK(other.box<Card>().count() == 1);
}

} // namespace sync_versions_test
