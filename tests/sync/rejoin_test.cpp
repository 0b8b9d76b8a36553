// A server that has lost its history gets it back from the devices.
#include "support/random.hpp"
#include "support/users.hpp"

namespace sync_rejoin_test {

using namespace devices;

namespace {

struct Disaster : Served {
    void back_up() const { hb::Store(open_without_types(store_path)).backup(folder / "backup"); }

    /// It goes on from the backup, if there is one.
    void lose_store(const std::string& model = model_of<First>(), const std::string& settings = "") {
        server.daemon.reset();
        fs::remove_all(store_path);
        if (fs::exists(folder / "backup")) {
            fs::rename(folder / "backup", store_path);
        }
        write_file(folder / "model.json", model);
        server.start(R"(, "model": "model.json")" + settings);
    }

    std::vector<hb::SyncRefusal> rejoin(auto& device, const std::string& token = "") const {
        device.connect({.urls = {server.url()}, .token = token, .rejoin = true});
        device.wait();
        device.client->stop();
        return device.client->take_refusals();
    }
};

void change_something(Random& random, const hb::Store& store, int serial) {
    const auto any = [&](const auto& box) {
        const Ids ids = box.query().find_ids();
        return ids.empty() || random.one_in(5) ? 0 : random.pick(ids);
    };
    const auto cards = store.box<Card>();
    const hb::Id folder = any(store.box<Folder>());
    Card card = cards.get(any(cards)).value_or(Card{.name = std::to_string(serial)});
    switch (random.below(12)) {
    case 0: cards.remove(card); return;
    case 1: store.box<Folder>().remove(random.one_in(2) ? folder : 0); return;
    case 2: store.box<Folder>().put(Folder{.name = std::to_string(serial)}); return;
    case 3: store.box<Setting>().upsert(Setting{.key = std::to_string(random.below(3)), .value = serial}); return;
    case 4: store.box<Setting>().remove(any(store.box<Setting>())); return;
    case 5: card.folder = folder; break;
    case 6: card.next = any(cards); break;
    case 7: card.copies.clear(); break;
    case 8: folder == 0 ? void() : card.copies.add(folder); break;
    default: card.rank = serial;
    }
    cards.put(card);
}

} // namespace

TEST_CASE_METHOD(Disaster, "all that was acknowledged survives, in whatever order the devices come back",
                 "[sync][server-store]") {
    const unsigned seed = GENERATE(range(0U, seed_count(4)));
    CAPTURE(seed);
    Random random(seed);
    std::array<Device<First>, 3> all;
    Strings latest;
    for (int loss = 0, serial = 0; loss < 2; ++loss) {
        for (std::size_t turn = 0; turn < 9; ++turn) {
            Device<First>& one = random.pick(all);
            one.sync(server);
            for (int changes = 0; changes < 15; ++changes) {
                change_something(random, one.store, ++serial);
            }
            one.sync(server);
            latest = contents_of<Card>(one.store);
            if (turn == 2 && seed % 2 == 1) {
                back_up();
            }
        }
        lose_store();
        for (std::size_t turn = 0, first = random.below(3), stride = 1 + random.below(2); turn < 6; ++turn) {
            CHECK(rejoin(all.at((first + (turn * stride)) % 3)).empty());
        }
        for (const Device<First>& one : all) {
            REQUIRE(contents_of<Card>(one.store) == latest);
        }
    }
}

TEST_CASE_METHOD(Disaster, "what is written after the loss, or was never sent, outranks what is restored", "[sync]") {
    Device<First> stale;
    Device<First> recent;
    stale.box<Card>().put({Card{.name = "c", .text = "old"}, Card{.name = "d"}});
    stale.box<Folder>().put(Folder{.name = "replaced", .code = 1});
    stale.sync(server);
    recent.sync(server);
    recent.box<Card>().query().update(hb::set(Card_::text, "recent"), hb::set(Card_::rank, 1));
    recent.box<Folder>().remove_all();
    recent.box<Folder>().put(Folder{.name = "successor", .code = 1});
    recent.box<Setting>().put(Setting{.key = "volume", .value = 9});
    recent.sync(server);

    lose_store();
    stale.edit<Card>("c", [](Card& it) { it.rank = 2; });
    rejoin(stale);
    stale.box<Card>().remove(stale.named<Card>("d"));
    stale.box<Setting>().put_if_absent(Setting{.key = "volume", .value = 5});
    stale.sync(server);
    CHECK(rejoin(recent).empty());
    CHECK(contents_of<Card>(recent.store) == Strings{"c recent 2 - - -", "successor 1 -1", "volume=9"});
}

TEST_CASE_METHOD(Disaster, "under rules each user restores what it may write, with the links that the rules follow",
                 "[sync]") {
    using namespace users;
    const char* in_team = "project.team in $user.teams";
    const std::string settings =
        settings_for({{"ann", {"red"}}, {"bob", {"red"}}},
                     {{"Project", {"team in $user.teams", "owner == $user.sub"}}, {"Job", {in_team, in_team}}});
    lose_store(model_of<Work>(), settings);
    Phone ann("ann");
    Phone bob("bob");
    ann.box<Job>().put(Job{.name = "j", .project = Project{.name = "p", .owner = "ann", .team = "red"}});
    ann.sync(server);
    bob.sync(server);
    bob.edit<Job>("j", [](Job& it) {
        it.done = true;
        it.after = Job{.name = "k", .project = it.project.id()};
        it.mentions.add(it.project.id());
    });
    bob.sync(server);
    const Strings latest = users::contents_of(bob.store);

    lose_store(model_of<Work>(), settings);
    if (GENERATE(true, false)) {
        CHECK(rejoin(bob, "bob").size() == 3); // Its project is not there yet, and not this user's to bring.
    }
    CHECK(rejoin(ann, "ann").empty());
    CHECK(rejoin(bob, "bob").empty());
    ann.sync(server);
    CHECK(users::contents_of(ann.store) == latest);
    CHECK(users::contents_of(bob.store) == latest);
}

TEST_CASE_METHOD(Disaster, "a rejoin restores a cleared link as cleared, and leaves a hidden one as it is", "[sync]") {
    using namespace users;
    const bool is_stale_first = GENERATE(false, true);
    const bool has_backup = GENERATE(false, true);
    const std::string settings =
        settings_for({{"ann", {"red"}}}, {{"Project", {"team in $user.teams", "true"}}, {"Job", {"true", "true"}}});
    lose_store(model_of<Work>(), settings);
    Phone stale("root");
    Phone other("root");
    Phone ann("ann");
    for (const auto& [name, team] :
         {std::pair("cleared", "red"), {"never seen", "blue"}, {"lost sight", "red"}, {"hidden and cleared", "blue"}}) {
        stale.box<Job>().put(Job{.name = name, .project = Project{.name = name, .team = team}});
    }
    for (Phone* phone : {&stale, &other, &ann}) {
        phone->sync(server);
    }
    other.edit<Project>("lost sight", [](Project& it) { it.team = "blue"; });
    other.sync(server);
    stale.sync(server);
    if (has_backup) {
        back_up();
    }
    ann.sync(server);
    for (const char* name : {"cleared", "hidden and cleared"}) {
        other.edit<Job>(name, [](Job& it) { it.project = hb::Id{0}; });
    }
    other.sync(server);
    ann.sync(server);

    lose_store(model_of<Work>(), settings);
    for (Phone* phone : is_stale_first ? std::array{&stale, &ann} : std::array{&ann, &stale}) {
        CHECK(rejoin(*phone, phone->user).empty());
    }
    stale.sync(server);
    CHECK(users::contents_of(stale.store) == users::contents_of(other.store));
}

TEST_CASE_METHOD(Disaster, "a device that has nothing left to restore rejoins too", "[sync]") {
    using namespace users;
    const std::string settings = settings_for({{"ann", {"red"}}}, {{"Project", {"team in $user.teams", "true"}}});
    lose_store(model_of<Work>(), settings);
    Phone root("root");
    Phone ann("ann");
    ann.box<Project>().put(Project{.name = "given away", .team = "blue"});
    ann.sync(server);
    REQUIRE(ann.box<Project>().empty());
    root.box<Project>().put(Project{.name = "new", .team = "red"});
    root.sync(server);

    lose_store(model_of<Work>(), settings);
    rejoin(root, "root");
    CHECK(rejoin(ann, "ann").empty());
    CHECK(ann.named<Project>("new").team == "red");
}

} // namespace sync_rejoin_test
