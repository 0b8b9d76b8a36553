// The same work on each peer. A result that differs between them ends the run.
#include "harness.hpp"

#include <malloc.h>
#include <unistd.h>

#include <fstream>
#include <numeric>

namespace hanabox::bench {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t orders_per_customer = 10;
constexpr std::size_t orders_per_city = 100;

/// One of the sizes in /proc/self/status, in bytes.
double memory_status(const std::string& key) {
    std::ifstream status("/proc/self/status");
    std::string word;
    double kilobytes = 0;
    while (status >> word && word != key) {
    }
    status >> kilobytes;
    return kilobytes * 1024;
}

enum class Start : std::uint8_t { empty, copy, shared };

/// What one row does to one peer.
struct Job {
    std::unique_ptr<Peer>& peer;
    std::function<void()> reopen;
};

/// A write that is timed after another, which is not.
struct WorkAfter {
    std::function<void(const Job&)> before;
    std::function<void(const Job&)> timed;

    void operator()(const Job& job) const { timed(job); }
};

template <class Item>
std::vector<Item> shuffled(std::vector<Item> items) {
    std::ranges::shuffle(items, std::mt19937_64(items.size()));
    return items;
}

class Comparisons {
public:
    /// Unless `is_warmed`, a read is timed at its first run.
    Comparisons(Folders& folders, std::size_t objects, Peers peers, bool is_warmed)
        : folders_(folders), objects_(objects), peers_(std::move(peers)), is_warmed_(is_warmed) {}

    void add_writes() const {
        Folders& folders = folders_;
        const std::size_t objects = objects_;
        const auto insert_all = [&folders, objects] {
            return [&all = folders.samples(objects)](const Job& job) { job.peer->insert(all); };
        };
        add("insert", Shape::plain, Start::empty, objects, insert_all);
        add("insert, two indexes", Shape::indexed, Start::empty, objects, insert_all);
        const auto in_batches = [objects](std::size_t batches, std::size_t size) {
            return [=] {
                return [size, more = make_samples(batches * size, objects, 2)](const Job& job) {
                    for (std::size_t at = 0; at < more.size(); at += size) {
                        job.peer->insert(std::span(more).subspan(at, size));
                    }
                };
            };
        };
        add("insert into a full box, batches of 1,000", Shape::indexed, Start::copy, 10'000, in_batches(10, 1000));
        add("update", Shape::plain, Start::copy, objects, [&folders, objects] {
            return [&all = folders.samples(objects, 1)](const Job& job) { job.peer->update(all); };
        });
        add("remove by ID", Shape::plain, Start::copy, objects / 2, [objects] {
            std::vector<Id> ids(objects / 2);
            std::ranges::generate(ids, [id = Id{0}]() mutable { return id += 2; });
            return [ids](const Job& job) { job.peer->remove(ids); };
        });
        add("update, in random order", Shape::plain, Start::copy, objects, [&folders, objects] {
            return [all = shuffled(folders.samples(objects, 1))](const Job& job) { job.peer->update(all); };
        });
        add("remove 9 in 10, in random order", Shape::plain, Start::copy, objects / 10 * 9, [objects] {
            std::vector<Id> ids(objects);
            std::iota(ids.begin(), ids.end(), 1);
            return [ids = shuffled(std::move(ids)), count = objects / 10 * 9](const Job& job) {
                job.peer->remove(std::span(ids).first(count));
            };
        });
        const auto scattered_updates = [objects] {
            std::vector<IndexedSample> changed = make_samples(20'000, objects, 3);
            for (auto sample = changed.begin(); const Id id : pick_numbers<Id>(changed.size(), objects, 1)) {
                sample++->id = id;
            }
            return [changed](const Job& job) {
                for (std::size_t at = 0; at < changed.size(); at += 1000) {
                    job.peer->update(std::span(changed).subspan(at, 1000));
                }
            };
        };
        add("update at random, batches of 1,000", Shape::plain, Start::copy, 20'000, scattered_updates);
        add("one durable commit", Shape::plain, Start::copy, 200, in_batches(200, 1));
        add("one durable commit, after random updates", Shape::plain, Start::copy, 200,
            [=] { return WorkAfter{scattered_updates(), in_batches(200, 1)()}; });
    }

    void add_scans() const {
        for (const auto& [row, report] : {std::pair("count under a filter", Report::count),
                                          {"sum under a filter", Report::sum},
                                          {"min under a filter", Report::min},
                                          {"max under a filter", Report::max},
                                          {"sum in a range of reals", Report::sum_of_reals},
                                          {"count with in and or", Report::count_in_or},
                                          {"sum grouped by a small key", Report::grouped_sum},
                                          {"substring", Report::substring}}) {
            add_repeated(row, Shape::plain, 3, objects_,
                         [asked = report](const Job& job, std::int32_t /*n*/) { return job.peer->report(asked); });
        }
        add_repeated("top 10 by a scan", Shape::plain, 3, objects_,
                     [](const Job& job, std::int32_t /*n*/) { return job.peer->top_ten(); });
    }

    void add_reads() const {
        const std::size_t objects = objects_;
        const std::size_t gets = std::min<std::size_t>(objects, 200'000);
        const auto with_ids = [=](Digest (Peer::*get)(Peer::Ids)) {
            return [=] {
                return
                    [get, ids = pick_numbers<Id>(gets, objects, 1)](const Job& job) { return (*job.peer.*get)(ids); };
            };
        };
        add("get by ID, one transaction", Shape::plain, Start::shared, gets, with_ids(&Peer::get_in_one_transaction));
        add("get by ID, a transaction each", Shape::plain, Start::shared, gets,
            with_ids(&Peer::get_in_a_transaction_each));
        add_repeated("load all", Shape::plain, 1, objects,
                     [](const Job& job, std::int32_t /*n*/) { return digest_of(job.peer->load_all()); });
        add_repeated("scan with a filter", Shape::plain, 3, objects,
                     [](const Job& job, std::int32_t /*n*/) { return job.peer->scan(200); });
        add_repeated("aggregate", Shape::plain, 3, objects, [](const Job& job, std::int32_t /*n*/) {
            return static_cast<Digest>(job.peer->sum_of_numbers());
        });
        add_repeated("indexed equality", Shape::indexed, gets / 4, 1,
                     [](const Job& job, std::int32_t n) { return job.peer->with_number(n); });
        add_repeated("indexed range of 100", Shape::indexed, gets / 200, 1,
                     [](const Job& job, std::int32_t n) { return job.peer->with_number_between(n, n + 99); });
        add_repeated("top 10 by an index", Shape::indexed, gets / 20, 1,
                     [](const Job& job, std::int32_t /*n*/) { return job.peer->top_ten(); });
        add_repeated("link query", Shape::linked, gets / 200, 1, [](const Job& job, std::int32_t n) {
            return job.peer->orders_from(n / static_cast<std::int32_t>(orders_per_city));
        });
        add_repeated("open, get, close", Shape::plain, 100, 1, [](const Job& job, std::int32_t n) {
            job.reopen();
            return job.peer->get_in_a_transaction_each(std::array{static_cast<Id>(n) + 1});
        });
    }

    /// So few look-ups that most are the first in their block.
    void add_uncached_reads() const {
        const std::size_t gets = objects_ / 100;
        add("get by ID", Shape::plain, Start::shared, gets, [gets, objects = objects_] {
            return [ids = pick_numbers<Id>(gets, objects, 1)](const Job& job) {
                return job.peer->get_in_one_transaction(ids);
            };
        });
        add_repeated("indexed equality", Shape::indexed, gets, 1,
                     [](const Job& job, std::int32_t n) { return job.peer->with_number(n); });
        add_repeated("load all", Shape::plain, 1, objects_,
                     [](const Job& job, std::int32_t /*n*/) { return digest_of(job.peer->load_all()); });
        add_repeated("sum under a filter", Shape::plain, 1, objects_,
                     [](const Job& job, std::int32_t /*n*/) { return job.peer->report(Report::sum); });
    }

private:
    /// `read` is called that many times, each with a random number below the number of objects.
    template <class Read>
    void add_repeated(const std::string& row, Shape shape, std::size_t calls, std::size_t operations_each,
                      Read read) const {
        add(row, shape, Start::shared, calls * operations_each, [calls, read, objects = objects_] {
            return [read, numbers = pick_numbers<std::int32_t>(calls, objects)](const Job& job) {
                return std::accumulate(numbers.begin(), numbers.end(), Digest{0},
                                       [&](Digest sum, std::int32_t n) { return sum + read(job, n); });
            };
        });
    }

    /// `prepare` gives the work to time. A write is judged by what the database holds afterwards.
    template <class Prepare>
    void add(const std::string& row, Shape shape, Start start, std::size_t operations, Prepare prepare) const {
        const auto agreed = std::make_shared<std::optional<Digest>>();
        for (const auto& [peer_name, opener] : peers_.openers) {
            const std::string name = detail::concat({peers_.table, "/", row, "/", objects_, "/", peer_name});
            add_benchmark(name, [=, self = *this, peer = peer_name, open = opener](Counters& counters) {
                const fs::path original =
                    start == Start::empty ? fs::path() : self.folders_.filled(peer, open, shape, self.objects_);
                const auto [seconds, digest] =
                    self.measure(start == Start::shared ? original : self.folders_.scratch(original), open, shape,
                                 prepare(), counters);
                if (std::exchange(*agreed, digest).value_or(digest) != digest) {
                    throw std::runtime_error(name + " gives another result than the run before it");
                }
                return seconds / static_cast<double>(operations);
            });
        }
    }

    std::pair<double, Digest> measure(const fs::path& folder, OpenPeer* open, Shape shape, const auto& work,
                                      Counters& counters) const {
        malloc_trim(0);
        std::ofstream("/proc/self/clear_refs") << 5; // Resets the peak.
        const double memory_before = memory_status("VmRSS:");
        std::unique_ptr<Peer> peer = open(folder, shape);
        const Job job{peer, [&] {
                          peer.reset();
                          peer = open(folder, shape);
                      }};
        Digest digest = 0;
        double seconds = 0;
        if constexpr (requires { work.before; }) {
            work.before(job);
        }
        if constexpr (std::is_void_v<decltype(work(job))>) {
            seconds = seconds_for([&] { work(job); });
            counters["peak memory"] = memory_status("VmHWM:") - memory_before;
            digest = digest_of(peer->load_all());
        } else {
            if (is_warmed_) {
                work(job);
            }
            seconds = seconds_for([&] { digest = work(job); });
            counters["peak memory"] = memory_status("VmHWM:") - memory_before;
        }
        peer.reset();
        for (const fs::directory_entry& file : fs::directory_iterator(folder)) {
            counters["file size"].value += static_cast<double>(file.file_size());
        }
        return {seconds, digest};
    }

    Folders& folders_;
    std::size_t objects_;
    Peers peers_;
    bool is_warmed_;
};

} // namespace

const std::vector<IndexedSample>& Folders::samples(std::size_t objects, std::uint64_t seed) {
    std::vector<IndexedSample>& all = samples_[{objects, seed}];
    if (all.empty()) {
        all = make_samples(objects, objects, seed);
        for (std::size_t i = 0; seed != 0 && i < objects; ++i) {
            all[i].id = i + 1;
        }
    }
    return all;
}

fs::path Folders::filled(const std::string& peer, OpenPeer* open, Shape shape, std::size_t objects) {
    fs::path folder = root_ / detail::concat({peer, "-", static_cast<int>(shape), "-", objects});
    if (fs::exists(folder)) {
        return folder;
    }
    if (shape != Shape::linked) {
        open(folder, shape)->insert(samples(objects));
        return folder;
    }
    std::vector<Customer> customers;
    std::vector<Order> orders;
    std::ranges::transform(pick_numbers<std::int32_t>(objects / orders_per_customer, objects / orders_per_city),
                           std::back_inserter(customers), [](std::int32_t city) { return Customer{.city = city}; });
    std::ranges::transform(pick_numbers<Id>(objects, customers.size(), 1), std::back_inserter(orders), [](Id customer) {
        return Order{.cents = static_cast<std::int64_t>(customer * 7), .customer = customer};
    });
    open(folder, shape)->insert(customers, orders);
    return folder;
}

fs::path Folders::scratch(const fs::path& original) const {
    fs::path folder = root_ / "scratch";
    fs::remove_all(folder);
    if (!original.empty()) {
        fs::copy(original, folder);
    }
    sync();
    return folder;
}

void add_comparisons(Folders& folders, std::size_t objects, const Peers& peers) {
    const Comparisons comparisons(folders, objects, peers, true);
    comparisons.add_writes();
    comparisons.add_reads();
    comparisons.add_scans();
}

void add_uncached_reads(Folders& folders, std::size_t objects, const Peers& peers, bool is_warmed) {
    Comparisons(folders, objects, peers, is_warmed).add_uncached_reads();
}

} // namespace hanabox::bench
