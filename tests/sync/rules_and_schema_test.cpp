// Rules together with required links and schema changes.
#include "support/users.hpp"

#include <sstream>

namespace sync_rules_and_schema_test {

using namespace users;

struct Board {
    hb::Id id = 0;
    std::string name;
    std::string team;
};
HANABOX_ENTITY((Board, hb::synced), id, name, team);

struct RenamedBoard {
    hb::Id id = 0;
    std::string name;
    std::string squad;
};
HANABOX_ENTITY((RenamedBoard, hb::synced, hb::stored_as("Board")), id, name, (squad, hb::renamed_from("team")));

struct ReusingBoard : RenamedBoard {
    std::string team = "blue";
};
HANABOX_ENTITY((ReusingBoard, hb::synced, hb::stored_as("Board")), id, name, squad, team);

struct Pin {
    hb::Id id = 0;
    std::string name;
    int votes = 0;
    hb::ToOne<Board> board;
};
HANABOX_ENTITY((Pin, hb::synced), id, name, votes, (board, hb::required));

struct NewPin : Pin {
    int stars = 0;
};
HANABOX_ENTITY((NewPin, hb::synced, hb::stored_as("Pin")), id, name, votes, (board, hb::required), stars);

namespace {

struct Wall : Sandbox {
    void serve(const std::string& rule, Rules rules = {}) {
        rules["Board"] = {rule, "true"};
        server.start(settings_for({{"ann", {"red"}}, {"bob", {"blue"}}}, rules));
    }

    ServerProcess server{folder};
};

struct PinnedWall : Wall {
    PinnedWall() {
        server.ask("POST /api/schema-versions", read_file(root.model_file));
        serve("team in $user.teams", {{"Pin", {"true", "true"}}});
        root.box<Pin>().put(Pin{.name = "p", .board = Board{.name = "b", .team = "red"}});
        root.sync(server, "root");
    }

    devices::Device<Board, Pin> root;
    devices::Device<Board, Pin> phone;
};

} // namespace

TEST_CASE_METHOD(Wall, "a rule stays with its field when a later version reuses the name", "[sync]") {
    devices::Device<Board> developer;
    devices::Device<Board> ann;
    devices::Device<Board> bob;
    server.ask("POST /api/schema-versions", read_file(developer.model_file));
    serve("team in $user.teams");
    ann.box<Board>().put(Board{.name = "b", .team = "red"});
    const auto readers = [&] {
        ann.sync(server, "ann");
        bob.sync(server, "bob");
        return std::pair(ann.box<Board>().count(), bob.box<Board>().count());
    };
    const auto only_ann = readers();
    CHECK(only_ann == std::pair<std::uint64_t, std::uint64_t>(1, 0));

    developer.reopen<RenamedBoard>();
    server.ask("POST /api/schema-versions", read_file(developer.model_file));
    server.ask("POST /api/schema-versions/2/use");
    developer.reopen<ReusingBoard>();
    server.ask("POST /api/schema-versions", read_file(developer.model_file));
    CHECK(readers() == only_ann);

    fails_with<std::runtime_error>([&] { return server.ask("POST /api/schema-versions/3/use"); },
                                   {"read rule of Board"});
    CHECK(readers() == only_ann);
    serve("squad in $user.teams");
    server.ask("POST /api/schema-versions/3/use");
    CHECK(readers() == only_ann);
}

TEST_CASE_METHOD(PinnedWall, "an object whose required target is hidden can be edited and migrated", "[sync]") {
    phone.sync(server, "bob");
    REQUIRE(phone.named<Pin>("p").board.id() == 0);
    phone.edit<Pin>("p", [](Pin& it) { it.votes = 1; });
    phone.box<Pin>().query().update(hb::set(Pin_::votes, Pin_::votes + 1));
    phone.box<Pin>().live(1).set(Pin_::name, "q");
    fails_with<hb::ConstraintViolation>([&] { return phone.box<Pin>().put(Pin{}); }, {"required"});
    fails_with<hb::ConstraintViolation>([&] { root.edit<Pin>("p", [](Pin& it) { it.board = hb::Id{0}; }); });
    CHECK(phone.sync(server, "bob").empty());
    root.sync(server, "root");
    CHECK(root.named<Pin>("q").votes == 2);
    CHECK(root.named<Pin>("q").board->name == "b");

    phone.reopen<Board, NewPin>({.migrations = {hb::migration<NewPin>(
                                     "stars", [](const hb::OldObject&, NewPin& it) { it.stars = it.votes; })}});
    CHECK(phone.named<NewPin>("q").stars == 2);
}

TEST_CASE_METHOD(PinnedWall, "a migration may empty no required link, whether or not another is hidden", "[sync]") {
    phone.sync(server, GENERATE("ann", "bob"));
    phone.box<Pin>().put(Pin{.name = "mine", .board = Board{.name = "own", .team = "blue"}});
    const hb::Id for_others = GENERATE(false, true) ? phone.named<Board>("own").id : 0; // It fills a hidden link.
    const auto unpin = hb::migration<NewPin>("unpin", [for_others](const hb::OldObject&, NewPin& it) {
        it.board = it.name == "mine" ? 0 : std::max(for_others, it.board.id());
    });
    fails_with<hb::SchemaConflict>([&] { phone.reopen<Board, NewPin>({.migrations = {unpin}}); },
                                   {"Pin.board", "required"});
    phone.reopen<Board, Pin>();
    CHECK(phone.named<Pin>("mine").board->name == "own");
}

TEST_CASE_METHOD(PinnedWall, "an export to SQLite has NOT NULL unless a required target is hidden",
                 "[sync][plain][server-store]") {
    phone.sync(server, "bob");
    const auto exported = [](const Sandbox& device) {
        const fs::path file = device.folder / "pins.sqlite";
        const std::string output =
            output_of_tool(device.folder, {"export-sqlite", host_path(device.store_path), host_path(file)});
        CHECK(has(output, "Pin: 1 row"));
        return read_file(file);
    };
    CHECK(has(exported(root), "RESTRICT NOT NULL"));
    CHECK_FALSE(has(exported(phone), "RESTRICT NOT NULL"));
}

TEST_CASE_METHOD(PinnedWall, "a refused object links to a target that has left and come back", "[sync]") {
    phone.sync(server, "ann");
    phone.box<Pin>().put(Pin{.name = "mine", .board = phone.named<Board>("b").id});
    for (const char* team : {"blue", "red"}) {
        root.edit<Board>("b", [&](Board& it) { it.team = team; });
        root.sync(server, "root");
        phone.connect({.urls = {server.url()}, .token = "ann"});
        phone.wait();
    }
    std::istringstream json(phone.client->take_refusals().at(0).json);
    hb::import_json(phone.store, json);
    CHECK(phone.named<Pin>("mine").board->name == "b");
}

} // namespace sync_rules_and_schema_test
