// Two versions of a synced model, and devices that run them. tests/engine/released holds stores of them, so the
// entities stay as they are.
#pragma once

#include "support/server_process.hpp"
#include "support/storage.hpp"
#include "support/test.hpp"

#include <hanabox/sync.hpp>

namespace devices {

struct Folder {
    hb::Id id = 0;
    std::string name;
    std::optional<int> code;
    std::optional<int> slot;
};
HANABOX_ENTITY((Folder, hb::synced), id, name, (code, hb::unique), (slot, hb::unique_replace));

struct Setting {
    hb::Id id = 0;
    std::string key;
    int value = 0;
};
HANABOX_ENTITY((Setting, hb::synced), id, (key, hb::primary_key), value);

struct Step {
    int minutes = 0;
};
HANABOX_EMBEDDED(Step, minutes);

/// Tests never change its name, and know it by that on every device.
struct Card {
    hb::Id id = 0;
    std::string name;
    std::string text;
    std::int32_t rank = 0;
    std::vector<Step> steps;
    hb::ToOne<Folder> folder;
    hb::ToOne<Folder> anchor;
    hb::ToOne<Card> next;
    hb::ToMany<Folder> copies;
};
HANABOX_ENTITY((Card, hb::synced), id, (name, hb::indexed), text, rank, steps, (folder, hb::cascade),
               (anchor, hb::restrict_removal), next, copies);

using First = hb::Module<Folder, Setting, Card>;

struct NewStep {
    int minutes = 0;
    std::string hint = "none";
};
HANABOX_EMBEDDED(NewStep, minutes, hint);

struct NewCard {
    hb::Id id = 0;
    std::string name;
    std::string text;
    std::int64_t rank = 0;
    std::vector<NewStep> steps;
    hb::ToOne<Folder> folder;
    hb::ToOne<Folder> anchor;
    hb::ToOne<NewCard> next;
    hb::ToMany<Folder> copies;
    int colour = 7;
};
HANABOX_ENTITY((NewCard, hb::synced, hb::stored_as("Card")), id, (name, hb::indexed), text, rank, steps,
               (folder, hb::cascade), (anchor, hb::restrict_removal), next, copies, colour);

struct Label {
    hb::Id id = 0;
    std::string name;
    hb::ToOne<NewCard> card;
};
HANABOX_ENTITY((Label, hb::synced), id, name, (card, hb::cascade));

using Second = hb::Module<Folder, Setting, NewCard, Label>;

/// A store that is offline until it is told otherwise. The integrity check runs when it goes.
template <class... Types>
struct Device : Sandbox {
    hb::Store store = open<Types...>({.durability = hb::Durability::none});
    std::optional<hb::SyncClient> client;

    template <class T>
    [[nodiscard]] hb::Box<T> box() const {
        return store.box<T>();
    }

    template <class T>
    [[nodiscard]] T named(const std::string& name) const {
        for (const T& object : box<T>().all()) {
            if (object.name == name) {
                return object;
            }
        }
        throw std::runtime_error("nothing is named " + name);
    }

    template <class T>
    void edit(const std::string& name, const auto& change) const {
        T object = named<T>(name);
        change(object);
        box<T>().put(object);
    }

    void connect(hb::SyncOptions options) {
        client.reset();
        options.max_retry_delay = std::chrono::milliseconds(100);
        client.emplace(store, options);
    }

    void wait() const {
        const bool is_synced = client->wait_until_synced(std::chrono::seconds(100));
        INFO(client->status().error);
        REQUIRE(is_synced);
    }

    /// Goes online until it has caught up.
    std::vector<hb::SyncRefusal> sync(const ServerProcess& server, const std::string& token = "") {
        connect({.urls = {server.url()}, .token = token});
        wait();
        client->stop();
        return client->take_refusals();
    }

    template <class... Later>
    void reopen(hb::Options options = {}) {
        client.reset();
        store.close();
        options.durability = hb::Durability::none;
        store = open<Later...>(options);
    }
};

template <class... Types>
std::string model_of() {
    return read_file(Device<Types...>().model_file);
}

/// What both versions know, without the IDs, which differ from device to device.
template <class AnyCard>
Strings contents_of(const hb::Store& store) {
    using hb::detail::concat;
    const auto name_of = [](const auto& link) { return link.id() == 0 ? "-" : link->name; };
    Strings lines;
    for (const Folder& it : store.box<Folder>().all()) {
        lines.push_back(concat({it.name, " ", it.code.value_or(-1), " ", it.slot.value_or(-1)}));
    }
    for (const Setting& it : store.box<Setting>().all()) {
        lines.push_back(concat({it.key, "=", it.value}));
    }
    for (const AnyCard& it : store.box<AnyCard>().all()) {
        std::string line = concat({it.name, " ", it.text, " ", it.rank, " ", name_of(it.folder), " ",
                                   name_of(it.anchor), " ", name_of(it.next)});
        std::ranges::for_each(it.steps, [&line](const auto& step) { line += concat({" ", step.minutes}); });
        lines.push_back(line);
        std::ranges::for_each(it.copies, [&](const Folder& copy) { lines.push_back(it.name + " in " + copy.name); });
    }
    std::ranges::sort(lines);
    return lines;
}

/// A server that has the first version. It must stop cleanly, with a sound store.
struct Served : Sandbox {
    Served() { server.ask("POST /api/schema-versions", model_of<First>()); }
    Served(const Served&) = delete;
    Served& operator=(const Served&) = delete;

    ~Served() {
        const int status = server.daemon->end(SIGTERM);
        INFO(server.daemon->output());
        CHECK(status == 0);
    }

    void add_second_version() const {
        Device<First> developer;
        developer.reopen<Second>();
        server.ask("POST /api/schema-versions", read_file(developer.model_file));
        server.ask("POST /api/schema-versions/2/use");
    }

    ServerProcess server{folder};
};

} // namespace devices
