// Entities that have owners, and a server with users and rules for them.
#pragma once

#include "support/devices.hpp"

namespace users {

struct Project {
    hb::Id id = 0;
    std::string name;
    std::string owner;
    std::string team;
    int level = 0;
    std::vector<std::string> members;
    std::optional<int> code;
    std::optional<int> slot;
};
HANABOX_ENTITY((Project, hb::synced), id, name, owner, team, level, members, (code, hb::unique),
               (slot, hb::unique_replace));

struct Job {
    hb::Id id = 0;
    std::string name;
    std::string owner;
    std::string text;
    bool done = false;
    hb::ToOne<Project> project;
    hb::ToOne<Job> after;
    hb::ToMany<Project> mentions;
};
HANABOX_ENTITY((Job, hb::synced), id, name, owner, text, done, (project, hb::cascade), after, mentions);

struct Badge {
    hb::Id id = 0;
    std::string name;
    std::string owner;
    std::string text;
};
HANABOX_ENTITY((Badge, hb::synced), id, (name, hb::primary_key), owner, text);

using Work = hb::Module<Project, Job, Badge>;

/// Its token is its name.
struct Person {
    std::string name;
    Strings teams{};
    int level = 0;

    [[nodiscard]] std::string token_entry() const {
        const std::string quoted = teams.empty() ? "" : '"' + hb::detail::join(teams, R"(", ")") + '"';
        return hb::detail::concat({R"({"token": ")", name, R"(", "claims": {"sub": ")", name, R"(", "teams": [)",
                                   quoted, R"(], "level": )", level, "}}"});
    }
};

/// The rules for reading and writing each entity. The user `root` may do everything.
using Rules = std::map<std::string, std::pair<std::string, std::string>>;

inline std::string settings_for(const std::vector<Person>& people, const Rules& rules) {
    Strings tokens{Person{"root"}.token_entry(), R"("plain")"};
    std::ranges::transform(people, std::back_inserter(tokens), &Person::token_entry);
    Strings entries;
    for (const auto& [entity, rule] : rules) {
        entries.push_back(hb::detail::concat({"\"", entity, R"(": {"read": "$user.sub == 'root' or ()", rule.first,
                                              R"x()", "write": "$user.sub == 'root' or ()x", rule.second, ")\"}"}));
    }
    return R"(, "tokens": [)" + hb::detail::join(tokens, ", ") + R"(], "rules": {)" + hb::detail::join(entries, ", ") +
           "}";
}

/// The objects that `has` holds for, and the links between those.
inline Strings contents_of(const hb::Store& store, const auto& has) {
    using hb::detail::concat;
    const auto name_of = [&](const auto& link) { return link.id() != 0 && has(*link) ? link->name : "-"; };
    Strings lines;
    for (const Project& it : store.box<Project>().all()) {
        lines.insert(lines.end(), has(it) ? 1 : 0,
                     concat({it.name, " ", it.owner, " ", it.team, " ", it.level, " ",
                             hb::detail::join(it.members, ","), " ", it.code.value_or(-1), " ", it.slot.value_or(-1)}));
    }
    for (const Badge& it : store.box<Badge>().all()) {
        lines.insert(lines.end(), has(it) ? 1 : 0, concat({it.name, " ", it.owner, " ", it.text}));
    }
    for (const Job& it : store.box<Job>().all()) {
        if (has(it)) {
            lines.push_back(concat({it.name, " ", it.owner, " ", it.text, it.done ? " done " : " ", name_of(it.project),
                                    " ", name_of(it.after)}));
            for (const Project& mentioned : it.mentions) {
                lines.insert(lines.end(), has(mentioned) ? 1 : 0, it.name + " mentions " + mentioned.name);
            }
        }
    }
    std::ranges::sort(lines);
    return lines;
}

inline Strings contents_of(const hb::Store& store) {
    return contents_of(store, [](const auto& /*object*/) { return true; });
}

/// A device of one user.
struct Phone : devices::Device<Work> {
    explicit Phone(std::string its_user) : user(std::move(its_user)) {}

    std::vector<hb::SyncRefusal> sync(const auto& to) {
        connect({.urls = {to.url()}, .token = user, .filters = filters});
        wait();
        client->stop();
        return client->take_refusals();
    }

    std::string user;
    std::map<std::string, std::string> filters;
};

} // namespace users
