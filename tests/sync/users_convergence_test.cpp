#include "support/link.hpp"
#include "support/random.hpp"
#include "support/sync_wire.hpp"
#include "support/users.hpp"

namespace users_convergence_test {

using namespace users;

namespace {

/// A rule, and the same in C++.
template <class T>
struct Twin {
    const char* text;
    bool (*holds)(const T&, const Person&);
};

bool is_in(const std::string& one, const Strings& all) {
    return std::ranges::count(all, one) > 0;
}

bool has_project(const Job& job) {
    return job.project.id() != 0;
}

const std::array<Twin<Project>, 4> project_rules{{
    {"owner == $user.sub", [](auto& it, auto& user) { return it.owner == user.name; }},
    {"owner == $user.sub || team in $user.teams",
     [](auto& it, auto& user) { return it.owner == user.name || is_in(it.team, user.teams); }},
    {"$user.sub in members or $user.sub == owner",
     [](auto& it, auto& user) { return it.owner == user.name || is_in(user.name, it.members); }},
    {"owner == $user.sub or level > 0 and level <= $user.level",
     [](auto& it, auto& user) { return it.owner == user.name || (it.level > 0 && it.level <= user.level); }},
}};

const std::array<Twin<Job>, 4> job_rules{{
    {"owner == $user.sub or project.team in $user.teams",
     [](auto& it, auto& user) {
         return it.owner == user.name || (has_project(it) && is_in(it.project->team, user.teams));
     }},
    {"project.owner == $user.sub or project == null and owner == $user.sub",
     [](auto& it, auto& user) { return (has_project(it) ? it.project->owner : it.owner) == user.name; }},
    {"owner == $user.sub or (project.level >= 2 and not done)",
     [](auto& it, auto& user) {
         return it.owner == user.name || (has_project(it) && it.project->level >= 2 && !it.done);
     }},
    {"owner == $user.sub or $user.sub in after.project.members",
     [](auto& it, auto& user) {
         return it.owner == user.name ||
                (it.after.id() != 0 && has_project(*it.after) && is_in(user.name, it.after->project->members));
     }},
}};

/// No rule above shares an object that has only its owner set, and the test sets no more of those whose name says so.
std::string secret_of(const std::string& user) {
    return "secret of " + user;
}

template <class T>
T any_of(Random& random, const hb::Store& store) {
    const Ids ids = store.box<T>().query().find_ids();
    return ids.empty() || random.one_in(8) ? T{} : store.box<T>().get(random.pick(ids)).value();
}

class World : public Sandbox {
public:
    explicit World(unsigned seed) : random_(seed), forgets_(seed % 2 == 1) {
        server_.ask("POST /api/schema-versions", devices::model_of<Work>());
        std::ranges::for_each(people_, [this](Person& person) { choose_claims(person); });
        choose_rules();
        restart_server();
        for (std::size_t i = 0; i < 6; ++i) {
            devices_.emplace_back(people_.at(i % people_.size()), server_.port).is_old = i >= 4;
        }
    }

    void step() {
        Member& one = random_.pick(devices_);
        if (random_.one_in(6)) {
            one.is_old ? sync_old(one) : connect(one);
        } else if (random_.one_in(25)) {
            one.phone.reopen<Work>();
        } else if (random_.one_in(60)) {
            random_.one_in(3) ? choose_rules() : choose_claims(random_.pick(people_));
            restart_server();
        } else if (one.phone.client && random_.one_in(6)) {
            one.phone.wait();
        }
        try {
            one.phone.store.write([&] {
                for (std::size_t left = 1 + random_.below(3); left > 0; --left) {
                    change_something(one.phone);
                }
            });
        } catch (const hb::UniqueViolation&) { // NOLINT(bugprone-empty-catch): a random edit may break a rule.
        }
    }

    void check_views() {
        for (int round = 0; round < 2; ++round) {
            for (Member& one : devices_) {
                one.is_old ? sync_old(one) : void();
                one.is_old ? void() : static_cast<void>(one.phone.sync(one.link));
            }
        }
        Phone root("root");
        root.sync(server_);
        REQUIRE(root.box<Job>().count() > 5);
        for (const Member& one : devices_) {
            CAPTURE(one.person.name, one.is_old, one.filter, project_rule_->text, job_rule_->text);
            CHECK(contents_of(one.phone.store) ==
                  contents_of(root.store, [&](const auto& it) { return has(one, it); }));
            const std::string received = readable_form(one.link.downloads());
            for (const Person& other : people_) {
                CHECK((&other == &one.person || !::has(received, secret_of(other.name))));
            }
        }
        root.box<Badge>().put(Badge{0, "visible", people_[0].name, std::string(500, ' ') + secret_of(people_[0].name)});
        root.sync(server_);
        Member& newcomer = devices_.emplace_back(people_[0], server_.port);
        newcomer.phone.sync(newcomer.link);
        CHECK(::has(readable_form(newcomer.link.downloads()), secret_of(people_[0].name)));
        CHECK(server_.daemon->end(SIGTERM) == 0);
    }

private:
    struct Member {
        Member(const Person& its_person, int port) : person(its_person), link(port), phone(person.name) {}

        const Person& person;
        Link link;
        Phone phone;
        bool is_old = false;
        std::size_t filter = 0;
    };

    [[nodiscard]] bool has(const Member& one, const Project& it) const {
        return project_rule_->holds(it, one.person) && (one.filter != 3 || it.level != 1);
    }

    [[nodiscard]] bool has(const Member& one, const Job& it) const {
        const bool is_red =
            has_project(it) && project_rule_->holds(*it.project, one.person) && it.project->team == "red";
        return job_rule_->holds(it, one.person) && (one.filter != 1 || !it.done) &&
               (one.filter != 2 || is_red || it.done);
    }

    static bool has(const Member& one, const Badge& it) { return it.owner == one.person.name; }

    void choose_claims(Person& person) {
        person.teams = random_.one_of<Strings>({{}, {"red"}, {"blue"}, {"red", "blue"}});
        person.level = static_cast<int>(random_.below(4));
    }

    void choose_rules() {
        project_rule_ = &random_.pick(project_rules);
        job_rule_ = &random_.pick(job_rules);
        const auto with_writers = [this](const char* read) {
            return std::pair(read, random_.one_of({read, "owner == $user.sub", "true"}));
        };
        rules_ = {{"Project", with_writers(project_rule_->text)},
                  {"Job", with_writers(job_rule_->text)},
                  {"Badge", {"owner == $user.sub", "owner == $user.sub"}}};
    }

    void restart_server() {
        server_.start(settings_for(people_, rules_) + (forgets_ ? R"(, "forgetRemovedAfter": "100ms")" : ""));
    }

    void connect(Member& one) {
        static const std::array<std::map<std::string, std::string>, 4> filters{
            {{}, {{"Job", "!done"}}, {{"Job", "project.team == 'red' or done"}}, {{"Project", "level != 1"}}}};
        one.filter = random_.one_in(4) ? random_.below(filters.size()) : one.filter;
        one.phone.filters = filters.at(one.filter);
        one.link.cut_after = random_.one_of<std::size_t>({SIZE_MAX, 2500, 3000 + random_.below(3000)});
        one.link.bytes_a_second = random_.one_of<std::size_t>({SIZE_MAX, SIZE_MAX, 100'000});
        one.phone.connect({.urls = {one.link.url()}, .token = one.phone.user, .filters = one.phone.filters});
    }

    /// Its program is upgraded when the server asks for that.
    static void sync_old(Member& one) {
        try {
            sync_in_protocol_1(one.phone.store, one.link.port, one.phone.user);
        } catch (const std::runtime_error& error) {
            INFO(error.what());
            REQUIRE(::has(error.what(), "built with hanabox 1.0"));
            one.is_old = false;
        }
    }

    void change_something(const Phone& phone) {
        const std::string serial = std::to_string(++serial_);
        const std::string name = (random_.one_in(4) ? secret_of(phone.user) : "") + "n" + serial;
        switch (random_.below(16)) {
        case 0: phone.box<Project>().remove(random_.one_in(2) ? any_of<Project>(random_, phone.store).id : 0); break;
        case 1: phone.box<Job>().remove(any_of<Job>(random_, phone.store).id); break;
        case 2: phone.box<Badge>().remove(any_of<Badge>(random_, phone.store).id); break;
        case 3:
            phone.box<Badge>().upsert(
                Badge{0, std::to_string(random_.below(6)), phone.user, secret_of(phone.user) + serial});
            break;
        case 4:
            phone.box<Badge>().put_if_absent(
                Badge{0, std::to_string(random_.below(6)), phone.user, secret_of(phone.user)});
            break;
        case 5:
        case 6:
        case 7:
        case 8: change(phone, name, &World::change_project); break;
        default: change(phone, name, &World::change_job);
        }
    }

    template <class T>
    void change(const Phone& phone, const std::string& name, void (World::*edit)(const Phone&, T&)) {
        T object = random_.one_in(4) ? T{} : any_of<T>(random_, phone.store);
        if (object.id == 0) {
            object = {.name = name, .owner = phone.user};
        }
        if (!object.name.starts_with("secret")) {
            (this->*edit)(phone, object);
        }
        phone.box<T>().put(object);
    }

    void change_project(const Phone& /*phone*/, Project& project) {
        switch (random_.below(8)) {
        case 0: project.owner = random_.pick(people_).name; break;
        case 1: (random_.one_in(2) ? project.code : project.slot) = static_cast<int>(random_.below(6)); break;
        case 2:
        case 3: project.members.assign(random_.below(2), random_.pick(people_).name); break;
        case 4:
        case 5: project.level = static_cast<int>(random_.below(4)); break;
        default: project.team = random_.one_of({"red", "blue", ""});
        }
    }

    void change_job(const Phone& phone, Job& job) {
        const auto project = any_of<Project>(random_, phone.store);
        switch (random_.below(9)) {
        case 0: job.owner = random_.pick(people_).name; break;
        case 1: job.text = std::to_string(serial_); break;
        case 2: job.done = !job.done; break;
        case 3: job.after = any_of<Job>(random_, phone.store).id; break;
        case 4:
        case 5:
        case 6: job.project = project.id; break;
        default:
            if (project.id != 0) {
                random_.one_in(3) ? static_cast<void>(job.mentions.remove(project.id)) : job.mentions.add(project.id);
            }
        }
    }

    Random random_;
    bool forgets_;
    std::vector<Person> people_{{"ann"}, {"bob"}, {"cat"}};
    const Twin<Project>* project_rule_ = nullptr;
    const Twin<Job>* job_rule_ = nullptr;
    Rules rules_;
    ServerProcess server_{folder};
    std::list<Member> devices_;
    int serial_ = 0;
};

} // namespace

TEST_CASE("under random rules, filters and links, each store ends as its user's view, and gets nothing else",
          "[sync][threads]") {
    const unsigned seed = GENERATE(range(0U, seed_count(4)));
    CAPTURE(seed);
    World world(seed);
    for (int step = 0; step < 400; ++step) {
        world.step();
    }
    world.check_views();
}

} // namespace users_convergence_test
