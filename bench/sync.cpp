// Sync through a real server with the embedded log, against the same work without it.
#include "../tests/support/server_process.hpp"
#include "harness.hpp"

#include <hanabox/sync.hpp>

#include <deque>
#include <semaphore>

namespace hanabox::bench {
namespace {

struct SyncedSample : Sample {};
HANABOX_ENTITY((SyncedSample, synced), id, flag, tiny, small, (number, indexed), large, single, real, (text, indexed),
               bytes);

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

} // namespace

void add_sync(Folders& folders, std::size_t objects) {
    add_throughput(folders, objects, 1000);
    add_throughput(folders, objects, objects);
    add_delay(folders, 1);
    add_delay(folders, std::min<std::size_t>(objects / 500, 200));
}

} // namespace hanabox::bench
