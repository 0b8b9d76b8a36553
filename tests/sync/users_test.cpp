// Rules, filters and logins, case by case.
#include "support/link.hpp"
#include "support/sync_wire.hpp"
#include "support/users.hpp"

namespace sync_users_test {

using namespace users;
using namespace std::chrono_literals;

namespace {

constexpr const char* own = "owner == $user.sub";

/// Ann and Bob are in the team red. Teams read their projects and the jobs in those, and only owners write.
struct Office : Sandbox {
    Office() {
        server.ask("POST /api/schema-versions", devices::model_of<Work>());
        server.start(settings_for(people, rules));
    }

    [[nodiscard]] Strings everything() const {
        Phone root("root");
        root.sync(server);
        return contents_of(root.store);
    }

    /// The reason of the one refusal that there must be.
    std::string refusal_of(Phone& phone) const {
        const auto refusals = phone.sync(server);
        REQUIRE(refusals.size() == 1);
        return refusals[0].reason;
    }

    std::vector<Person> people{{"ann", {"red"}}, {"bob", {"red"}}, {"cat"}};
    Rules rules{{"Project", {"owner == $user.sub or team in $user.teams", own}},
                {"Job", {"owner == $user.sub or project.team in $user.teams", own}},
                {"Badge", {own, own}}};
    ServerProcess server{folder};
    Phone ann{"ann"};
    Phone bob{"bob"};
    Phone cat{"cat"};
};

std::string signed_token(const std::string& secret, const std::string& user, double seconds) {
    const std::string program =
        hb::detail::concat({"import jwt, time; print(jwt.encode({'iss': 'i', 'aud': 'a', 'sub': '", user,
                            "', 'exp': time.time() + ", std::to_string(seconds), "}, '", secret, "'), '.end')"});
    const Sandbox scratch;
    const Daemon python({"/usr/bin/python3", "-u", "-c", program + "; time.sleep(60)"}, scratch.folder / "token",
                        ".end");
    return python.output().substr(0, python.output().find(' '));
}

} // namespace

TEST_CASE_METHOD(Office, "objects and their links enter and leave a view, and stay for the others", "[sync]") {
    Job job{.name = "j", .owner = "ann", .project = Project{.name = "p", .owner = "ann"}};
    job.mentions.add(Project{.name = "q", .owner = "ann"});
    ann.box<Job>().put(job);
    const auto share = [&](const char* project, const char* team) {
        ann.edit<Project>(project, [&](Project& it) { it.team = team; });
        CHECK(ann.sync(server).empty());
        bob.sync(server);
        return contents_of(bob.store);
    };
    CHECK(share("p", "blue").empty());
    CHECK(share("p", "red") == Strings{"j ann  p -", "p ann red 0  -1 -1"});
    const Strings with_both = share("q", "red");
    CHECK(with_both == contents_of(ann.store));

    bob.box<Job>().put(Job{.name = "mine", .owner = "bob", .project = bob.named<Project>("p").id});
    CHECK(bob.sync(server).empty());
    CHECK(share("p", "") == Strings{"mine bob  - -", "q ann red 0  -1 -1"});
    bob.edit<Job>("mine", [](Job& it) { it.text = "edited"; });
    CHECK(bob.sync(server).empty());
    const Strings shared_again = share("p", "red");
    CHECK(shared_again == everything());
    CHECK(bob.named<Job>("mine").project->name == "p");
}

TEST_CASE_METHOD(Office, "a write is checked before and after, and what no rule allows is denied", "[sync]") {
    ann.box<Project>().put(Project{.name = "p", .owner = "ann", .team = "red"});
    ann.sync(server);
    bob.sync(server);
    const Strings before = everything();

    bob.edit<Project>("p", [](Project& it) { it.owner = "bob"; });
    CHECK(refusal_of(bob) == "The server's rules do not let this user change this Project");
    bob.box<Project>().remove_all();
    CHECK(has(refusal_of(bob), "change this Project"));
    ann.edit<Project>("p", [](Project& it) { it.owner = "bob"; });
    CHECK(has(refusal_of(ann), "write this Project"));
    Phone plain("plain");
    plain.box<Project>().put(Project{.name = "nobody's"});
    CHECK(has(refusal_of(plain), "write this Project"));
    CHECK(plain.box<Project>().empty());
    for (const Strings& now : {everything(), contents_of(ann.store), contents_of(bob.store)}) {
        CHECK(now == before);
    }

    rules.erase("Badge");
    server.start(settings_for(people, rules));
    ann.box<Badge>().put(Badge{.owner = "ann"});
    CHECK(has(refusal_of(ann), "write this Badge"));
}

TEST_CASE_METHOD(Office, "keys, unique values, cascades and links neither change nor show another's objects",
                 "[sync]") {
    const bool is_old = GENERATE(false, true);
    const Link link(server.port);
    const auto refusal = [&] {
        const Strings reasons =
            is_old ? sync_in_protocol_1(cat.store, link.port, "cat") : Strings{cat.sync(link).at(0).reason};
        return reasons.at(0);
    };
    ann.box<Badge>().put(Badge{0, "key", "ann", "private"});
    ann.box<Project>().put(Project{.name = "private", .owner = "ann", .code = 1, .slot = 1});
    ann.sync(server);
    const Strings before = everything();

    cat.box<Badge>().put(Badge{0, "key", "cat", "taken"});
    CHECK(has(refusal(), "change this Badge"));
    cat.box<Project>().put(Project{.owner = "cat", .code = 1});
    CHECK(has(refusal(), "Project.code is unique"));
    cat.box<Project>().put(Project{.owner = "cat", .slot = 1});
    CHECK(has(refusal(), "remove or replace another Project"));
    CHECK(cat.box<Badge>().count() + cat.box<Project>().count() == 0);
    CHECK(everything() == before);

    Phone root("root");
    root.box<Job>().put(Job{.name = "private", .owner = "ann", .project = Project{.name = "p", .owner = "cat"}});
    root.box<Project>().put(Project{.name = "lent", .owner = "cat"});
    root.sync(server);
    is_old ? static_cast<void>(sync_in_protocol_1(cat.store, link.port, "cat")) : static_cast<void>(cat.sync(link));
    cat.box<Project>().remove(cat.named<Project>("p"));
    CHECK(has(refusal(), "remove or replace another Job"));

    root.edit<Project>("lent", [](Project& it) { it.owner = "ann"; });
    root.sync(server);
    cat.box<Job>().put(Job{.owner = "cat", .project = cat.named<Project>("lent").id});
    CHECK(has(refusal(), "link to this Project"));
    CHECK(contents_of(cat.store) == Strings{"p cat  0  -1 -1"});
    const std::string received = readable_form(link.downloads());
    CHECK(has(received, "lent"));
    CHECK_FALSE(has(received, "private"));
}

TEST_CASE_METHOD(Office, "new claims and filters change what a device has, and cost only the difference", "[sync]") {
    std::mt19937 noise(1);
    std::string large(200'000, ' ');
    std::ranges::generate(large, [&] { return static_cast<char>('a' + (noise() % 26)); });
    cat.box<Job>().put(
        {Job{.name = "large", .owner = "cat", .text = large}, Job{.name = "old", .owner = "cat", .done = true}});
    ann.box<Project>().put(Project{.name = "p", .owner = "ann", .team = "red"});
    ann.sync(server);
    cat.sync(server);
    const Link link(server.port);
    for (const Strings& teams : {Strings{"red"}, Strings{}}) {
        people[2].teams = teams;
        server.start(settings_for(people, rules));
        cat.sync(link);
        CHECK(cat.box<Project>().count() == teams.size());
    }
    for (const char* filter : {"done == false", "true"}) {
        cat.filters = {{"Job", filter}};
        cat.sync(link);
        CHECK(cat.box<Job>().count() == (has(filter, "done") ? 1 : 2));
    }
    CHECK(link.down < 10'000);

    cat.connect({.urls = {server.url()}, .token = "cat", .filters = {{"Job", "dune"}}});
    CHECK_FALSE(cat.client->wait_until_synced());
    CHECK(has(cat.client->status().error, R"(Job has no field "dune")"));
}

TEST_CASE_METHOD(Office, "a client of protocol 1 follows its claims, and is told to upgrade when the rules change",
                 "[sync]") {
    ann.box<Project>().put(Project{.name = "p", .owner = "ann", .team = "red"});
    ann.sync(server);
    for (const Strings& teams : {Strings{}, Strings{"red"}, Strings{}, Strings{"red"}}) {
        people[2].teams = teams;
        server.start(settings_for(people, rules));
        sync_in_protocol_1(cat.store, server.port, "cat");
        CHECK(cat.box<Project>().count() == teams.size());
    }
    fails_with<std::runtime_error>([&] { sync_in_protocol_1(cat.store, server.port, "bob"); }, {"another user"});

    rules["Project"].first = own;
    server.start(settings_for(people, rules));
    cat.box<Job>().put(Job{.name = "unsent", .owner = "cat"});
    fails_with<std::runtime_error>([&] { sync_in_protocol_1(cat.store, server.port, "cat"); }, {"rules for reading"});
    cat.sync(server);
    CHECK(contents_of(cat.store) == Strings{"unsent cat  - -"});
}

TEST_CASE_METHOD(Office, "a reader loses an object that has had many others since", "[sync]") {
    ann.box<Project>().put(Project{.name = "p", .owner = "ann", .team = "red"});
    ann.sync(server);
    bob.sync(server);
    for (int team = 0; team < 100; ++team) {
        ann.edit<Project>("p", [team](Project& it) { it.team = std::to_string(team); });
    }
    ann.sync(server);
    bob.sync(server);
    CHECK(bob.box<Project>().empty());
    CHECK(contents_of(ann.store) == everything());
}

TEST_CASE_METHOD(Office, "a user cannot use up the transaction numbers of another's store", "[sync]") {
    ann.box<Project>().put(Project{.name = "p", .owner = "ann"});
    ann.store.backup(cat.folder / "copy");
    cat.store_path = cat.folder / "copy";
    cat.reopen<Work>();
    refusal_of(cat);
    CHECK(ann.sync(server).empty());
    CHECK(everything().size() == 1);
}

TEST_CASE_METHOD(Office, "a commit costs the server only the clients that may see it, and a join only its view",
                 "[sync]") {
    ann.box<Badge>().put(Badge{0, "b", "ann"});
    bob.box<Job>().put(std::vector(500, Job{.owner = "bob"}));
    std::list<Phone> others;
    for (int i = 0; i < 10; ++i) {
        others.emplace_back("cat").connect({.urls = {server.url()}, .token = "cat"});
        others.back().wait();
    }
    bob.sync(server);
    const std::uint64_t examined = server.metric("examined_objects_total");
    ann.connect({.urls = {server.url()}, .token = "ann"});
    ann.wait();
    CHECK(server.metric("examined_objects_total") - examined < 5);

    const std::uint64_t planned = server.metric("deliveries_planned_total");
    const std::uint64_t sent = server.metric("sent_bytes_total");
    for (int i = 0; i < 20; ++i) {
        ann.edit<Badge>("b", [i](Badge& it) { it.text = std::to_string(i); });
        ann.wait();
    }
    CHECK(server.metric("deliveries_planned_total") - planned <= 60);
    CHECK(server.metric("sent_bytes_total") - sent < 6000);
}

TEST_CASE_METHOD(Office, "a token that expires ends its connection, and the client asks for a fresh one", "[sync]") {
    const std::string secret(32, 's');
    server.start(settings_for(people, rules) + R"(, "jwt": {"issuer": "i", "audience": "a", "keys": [{"secret": ")" +
                 secret + "\"}]}");
    const Strings tokens{signed_token(secret, "dan", 600), signed_token(secret, "dan", 1.5)};
    std::atomic<int> calls = 0;
    Phone dan("dan");
    dan.connect({.urls = {server.url()}, .fresh_token = [&] {
                     return ++calls == 2 ? throw std::runtime_error("offline") : tokens[calls == 1 ? 1 : 0];
                 }});
    while (calls < 3) {
        std::this_thread::sleep_for(10ms);
    }
    dan.box<Badge>().put(Badge{0, "b", "dan"});
    dan.wait();
    CHECK(has(server.daemon->output(), "its token has expired"));
    CHECK(everything() == Strings{"b dan "});

    dan.connect({.urls = {server.url()}, .fresh_token = []() -> std::string { throw std::runtime_error("offline"); }});
    while (!has(dan.client->status().error, "fresh_token has failed: offline")) {
        std::this_thread::sleep_for(1ms);
    }
}

} // namespace sync_users_test
