// Sync through a real server with the embedded log, against the same work without it.
#include "../tests/support/server_process.hpp"
#include "harness.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/sync.hpp>

#include <sys/resource.h>

#include <deque>
#include <iostream>
#include <semaphore>

namespace hanabox::bench {
namespace {

struct SyncedSample : Sample {};
HANABOX_ENTITY((SyncedSample, synced), id, flag, tiny, small, (number, indexed), large, single, real, (text, indexed),
               bytes);

struct UnindexedSample : Sample {};
HANABOX_ENTITY((UnindexedSample, synced), id, flag, tiny, small, number, large, single, real, text, bytes);

struct Sketch {
    Id id = 0;
};
HANABOX_ENTITY(Sketch, id);

/// A server and its clients, all caught up. Each commit to the first client's store is heard by the others.
class Network {
public:
    Network(const std::filesystem::path& folder, std::size_t listeners, Durability of_listeners)
        : server_(folder / "server") {
        for (std::size_t i = 0; i <= listeners; ++i) {
            const Store& store = stores_.emplace_back(Store::open<SyncedSample>(
                folder / std::to_string(i),
                {.model_mode = ModelMode::update, .durability = i == 0 ? Durability::full : of_listeners}));
            if (i == 0) {
                server_.ask("POST /api/schema-versions", store.model_versions().back().json);
            } else {
                subscriptions_.push_back(store.box<SyncedSample>().observe(
                    [this](const Changes& it) { arrived_.release(std::ssize(it.inserted)); }));
            }
            if (!clients_.emplace_back(store, SyncOptions{.urls = {server_.url()}}).wait_until_synced()) {
                throw std::runtime_error(clients_.back().status().error);
            }
        }
    }

    [[nodiscard]] Box<SyncedSample> box(std::size_t client) const { return stores_[client].box<SyncedSample>(); }

    void wait_for_everyone(std::size_t objects) {
        for (std::size_t left = objects * subscriptions_.size(); left > 0; --left) {
            arrived_.acquire();
        }
    }

private:
    ServerProcess server_;
    std::counting_semaphore<> arrived_{0};
    std::deque<Store> stores_;
    std::vector<Subscription> subscriptions_;
    std::vector<SyncClient> clients_;
};

template <class T>
void put_in_batches(const Box<T>& box, std::span<const IndexedSample> samples, std::size_t batch_size) {
    for (std::size_t at = 0; at < samples.size(); at += batch_size) {
        std::vector<T> batch;
        for (const Sample& sample : samples.subspan(at, std::min(batch_size, samples.size() - at))) {
            batch.push_back({sample});
        }
        box.put(batch);
    }
}

void add_throughput(Folders& folders, std::size_t objects, std::size_t batch_size) {
    const std::string name = detail::concat({"pairs/indexed inserts, ", batch_size, " in a commit/", objects});
    add_benchmark(name + "/in one store", [=, &folders](Counters& /*counters*/) {
        const auto box = open_bench_store(folders.scratch()).box<IndexedSample>();
        const std::vector<IndexedSample>& samples = folders.samples(objects);
        return seconds_for([&] { put_in_batches(box, samples, batch_size); }) / static_cast<double>(objects);
    });
    add_benchmark(name + "/to another client", [=, &folders](Counters& /*counters*/) {
        Network network(folders.scratch(), 1, Durability::full);
        const std::vector<IndexedSample>& samples = folders.samples(objects);
        const double seconds = seconds_for([&] {
            put_in_batches(network.box(0), samples, batch_size);
            network.wait_for_everyone(objects);
        });
        if (digest_of(network.box(0).all()) != digest_of(network.box(1).all())) {
            throw std::runtime_error("the clients' objects differ");
        }
        return seconds / static_cast<double>(objects);
    });
}

/// Real listeners have a disk each, and these share one, so they do not flush.
void add_delay(Folders& folders, std::size_t listeners) {
    add_benchmark(
        detail::concat({"pairs/from a put to the last observer/1/", detail::counted(listeners, "client", "clients")}),
        [=, &folders](Counters& /*counters*/) {
            constexpr int puts = 20;
            Network network(folders.scratch(), listeners, Durability::none);
            return seconds_for([&] {
                       for (int i = 0; i < puts; ++i) {
                           network.box(0).put(SyncedSample{});
                           network.wait_for_everyone(1);
                       }
                   }) /
                   puts;
        });
}

/// A line of /proc/self/status, in bytes.
double own_memory(const std::string& name) {
    std::ifstream status("/proc/self/status");
    for (std::string line; std::getline(status, line);) {
        if (line.starts_with(name)) {
            return std::stod(line.substr(name.size() + 1)) * 1024;
        }
    }
    return 0;
}

void require_synced(const SyncClient& client) {
    if (!client.wait_until_synced(std::chrono::minutes(10))) {
        throw std::runtime_error(client.status().error);
    }
}

/// Each commit makes 1,000 objects. A tangled history ends with one that changes an object of every other.
template <class T>
void fill_server(Folders& folders, const ServerProcess& server, std::size_t objects, bool is_tangled) {
    const Store store = Store::open<SyncedSample, UnindexedSample, Sketch>(
        server.folder / "writer", {.model_mode = ModelMode::update, .durability = Durability::none});
    server.ask("POST /api/schema-versions", store.model_versions().back().json);
    put_in_batches(store.box<T>(), folders.samples(objects), 1000);
    store.write([&] {
        for (Id id = 1; is_tangled && id <= objects; id += 1000) {
            T sample = store.box<T>().get(id).value();
            ++sample.large;
            store.box<T>().put(sample);
        }
    });
    require_synced(SyncClient(store, {.urls = {server.url()}}));
}

/// The device is a process of its own, so that its memory is all its own.
template <class T>
void add_join(Folders& folders, const std::string& row, std::size_t objects, bool is_tangled) {
    add_benchmark(detail::concat({"joins/", row, "/", objects, "/hanabox"}), [=, &folders](Counters& counters) {
        const ServerProcess server(folders.scratch());
        fill_server<T>(folders, server, objects, is_tangled);
        const Daemon device(
            {std::filesystem::read_symlink("/proc/self/exe"), "--join", server.folder / "device", server.url()},
            server.folder / "figures", "done");
        std::istringstream figures(device.output());
        std::size_t received = 0;
        double seconds = 0;
        figures >> received >> seconds >> counters["memory"].value >> counters["resident"].value >>
            counters["wait"].value;
        return received == objects ? seconds : throw std::runtime_error("the device lacks objects");
    });
}

struct Owned {
    Id id = 0;
    std::string owner;
    int count = 0;
};
HANABOX_ENTITY((Owned, synced), id, owner, count);

/// So many users are connected, and a commit is for `readers` of them. It is timed until they all have it.
void add_audience(Folders& folders, const std::string& name, std::size_t users, std::size_t readers) {
    add_benchmark(name, [=, &folders](Counters& /*counters*/) {
        constexpr int puts = 100;
        std::vector<std::string> tokens;
        for (std::size_t i = 0; i <= users; ++i) {
            tokens.push_back(detail::concat({R"({"token": ")", i, R"(", "claims": {"sub": ")", i, R"(", "team": ")",
                                             i <= readers ? 0 : i, "\"}}"}));
        }
        const ServerProcess server(
            folders.scratch(),
            R"(, "tokens": [)" + detail::join(tokens, ",") +
                R"(], "rules": {"Owned": {"read": "owner == $user.team", "write": "owner == $user.team"}})");
        std::counting_semaphore<> arrived(0);
        std::vector<Store> stores;
        std::vector<Subscription> subscriptions;
        std::vector<SyncClient> clients;
        for (std::size_t i = 0; i <= users; ++i) {
            const Store& store = stores.emplace_back(Store::open<Owned>(
                server.folder / std::to_string(i), {.model_mode = ModelMode::update, .durability = Durability::none}));
            if (i == 0) {
                server.ask("POST /api/schema-versions", store.model_versions().back().json);
            } else if (i <= readers) {
                subscriptions.push_back(
                    store.box<Owned>().observe([&arrived](const Changes& /*it*/) { arrived.release(); }));
            }
            require_synced(
                clients.emplace_back(store, SyncOptions{.urls = {server.url()}, .token = std::to_string(i)}));
        }
        const double before = server.daemon->busy_seconds();
        for (int i = 0; i < puts; ++i) {
            stores[0].box<Owned>().put(Owned{.owner = "0"});
            std::ranges::for_each(subscriptions, [&arrived](const Subscription& /*it*/) { arrived.acquire(); });
        }
        return (server.daemon->busy_seconds() - before) / puts;
    });
}

} // namespace

/// Meanwhile it commits an object of its own every few milliseconds, and notes the longest that this takes.
void join_as_device(const std::filesystem::path& folder, const std::string& url) {
    const Store store = Store::open<SyncedSample, UnindexedSample, Sketch>(folder, {.model_mode = ModelMode::update});
    double memory = 0;
    double longest_wait = 0;
    std::jthread sampler([&memory](const std::stop_token& stop) {
        for (; !stop.stop_requested(); std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
            memory = std::max(memory, own_memory("RssAnon"));
        }
    });
    std::jthread writer([&](const std::stop_token& stop) {
        for (; !stop.stop_requested(); std::this_thread::sleep_for(std::chrono::milliseconds(20))) {
            longest_wait = std::max(longest_wait, seconds_for([&] { store.box<Sketch>().put(Sketch{}); }));
        }
    });
    const double seconds = seconds_for([&] { require_synced(SyncClient(store, {.urls = {url}})); });
    sampler = {};
    writer = {};
    std::cout << store.box<SyncedSample>().count() + store.box<UnindexedSample>().count() << ' ' << seconds << ' '
              << memory << ' ' << own_memory("VmHWM") << ' ' << longest_wait << " done\n"
              << std::flush;
    std::this_thread::sleep_for(std::chrono::minutes(1)); // The benchmark ends it.
}

void add_sync(Folders& folders, std::size_t objects) {
    add_throughput(folders, objects, 1000);
    add_throughput(folders, objects, objects);
    add_delay(folders, 1);
    add_delay(folders, std::min<std::size_t>(objects / 500, 200));
    for (const std::size_t joined : {objects * 3 / 10, objects * 3}) {
        add_join<UnindexedSample>(folders, "no index", joined, false);
        add_join<SyncedSample>(folders, "two indexes, in random order", joined, false);
        add_join<SyncedSample>(folders, "the same, all tied by a later commit", joined, true);
    }
    if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) { // Each client takes about ten.
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    const std::size_t users = std::clamp<std::size_t>(objects / 100, 10, 1000);
    const std::string many = detail::concat({users, " users"});
    add_audience(folders, "pairs/the server's processor time for a commit that 1 may read/1/1 user", 1, 1);
    add_audience(folders, "pairs/the server's processor time for a commit that 1 may read/1/" + many, users, 1);
    add_audience(folders, "pairs/the same, with " + many + " connected/1/for a hundredth", users,
                 std::max<std::size_t>(users / 100, 1));
    add_audience(folders, "pairs/the same, with " + many + " connected/1/for all", users, users);
}

} // namespace hanabox::bench
