// Aggregates over fields with hb::columnar, against SQLite and DuckDB, and a range of a time series.
#include "harness.hpp"

namespace hanabox::bench {
namespace {

struct Reading {
    Id id = 0;
    Date time;
    double value = 0;
    std::string sensor;
};
HANABOX_ENTITY(Reading, id, (time, columnar), (value, columnar), sensor);

constexpr int runs = 5;

double seconds_for_each_object(std::size_t objects, const std::function<Digest()>& work,
                               std::optional<Digest>& agreed) {
    const Digest digest = work(); // Warms the caches.
    if (std::exchange(agreed, digest).value_or(digest) != digest) {
        throw std::runtime_error("a peer gives another result for a columnar row");
    }
    return seconds_for([&] {
               for (int run = 0; run < runs; ++run) {
                   benchmark::DoNotOptimize(work());
               }
           }) /
           static_cast<double>(runs * objects);
}

void add_report(Folders& folders, std::size_t objects, const std::string& row, Report report) {
    const auto agreed = std::make_shared<std::optional<Digest>>();
    const std::string name = detail::concat({"columnar/", row, "/", objects, "/"});
    const auto add_peer = [&](const std::string& peer, OpenPeer* open, Shape shape) {
        add_benchmark(name + peer, [=, &folders](Counters& /*counters*/) {
            const std::unique_ptr<Peer> database = open(folders.filled(peer, open, shape, objects), shape);
            return seconds_for_each_object(objects, [&] { return database->report(report); }, *agreed);
        });
    };
    add_peer("hanabox", open_hanabox, Shape::columnar);
    add_peer("SQLite", open_sqlite, Shape::plain);
    if (has_duckdb()) {
        add_benchmark(name + "DuckDB", [=, &folders](Counters& /*counters*/) {
            const auto duckdb = load_duckdb(folders.samples(objects));
            return seconds_for_each_object(objects, [&] { return duckdb(report); }, *agreed);
        });
    }
}

void add_time_series(Folders& folders, std::size_t objects, const std::string& column, std::size_t wanted) {
    add_benchmark(
        detail::concat({"pairs/columnar sum over a range of times/", objects, "/", column}),
        [=, &folders](Counters& /*counters*/) {
            const Store store = open_store(folders.scratch(), detail::checked_declarations<Reading>(),
                                           {.model_mode = ModelMode::update});
            const auto time_at = [](std::size_t at) { return Date(std::chrono::seconds(at)); };
            store.box<Reading>().put(std::views::iota(std::size_t{0}, objects) |
                                     std::views::transform([&](std::size_t at) {
                                         return Reading{.time = time_at(at), .value = 0.5, .sensor = "hall"};
                                     }));
            const auto values =
                store.box<Reading>().query(Reading_::time >= time_at(objects - wanted)).property(Reading_::value);
            std::optional<Digest> expected = wanted / 2;
            return seconds_for_each_object(1, [&] { return static_cast<Digest>(values.sum()); }, expected);
        });
}

} // namespace

void add_columnar(Folders& folders, std::size_t objects) {
    add_report(folders, objects, "sum under a filter on integers", Report::sum);
    add_report(folders, objects, "sum in a range of reals", Report::sum_of_reals);
    add_time_series(folders, objects, "all", objects);
    add_time_series(folders, objects, "the last 1%", objects / 100);
}

} // namespace hanabox::bench
