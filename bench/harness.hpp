// What the benchmarks share. Each is named "table/row/objects/column", and is one timed piece of work a repetition.
#pragma once

#include "peer.hpp"
#include "tables.hpp"

#include <benchmark/benchmark.h>

#include <chrono>
#include <functional>
#include <map>

namespace hanabox::bench {

using Counters = benchmark::UserCounters;

/// `run` returns the seconds for each operation, and may add counters.
inline void add_benchmark(const std::string& name, const std::function<double(Counters&)>& run) {
    benchmark::RegisterBenchmark(name.c_str(),
                                 [run](benchmark::State& state) {
                                     while (state.KeepRunning()) {
                                         state.SetIterationTime(run(state.counters));
                                     }
                                 })
        ->UseManualTime()
        ->Iterations(1);
}

/// The databases of a run, each made at its first use.
class Folders {
public:
    explicit Folders(std::filesystem::path root) : root_(std::move(root)) { std::filesystem::remove_all(root_); }
    Folders(const Folders&) = delete;
    Folders& operator=(const Folders&) = delete;
    ~Folders() {
        std::error_code ignored;
        std::filesystem::remove_all(root_, ignored);
    }

    /// For reading only.
    [[nodiscard]] std::filesystem::path filled(const std::string& peer, OpenPeer* open, Shape shape,
                                               std::size_t objects);
    /// A path at which there is nothing, or else a copy of `original` that is on disk. It lasts until the next call.
    [[nodiscard]] std::filesystem::path scratch(const std::filesystem::path& original = {}) const;
    /// An empty folder that lasts for the run.
    [[nodiscard]] std::filesystem::path own(const std::string& name) const {
        std::filesystem::create_directories(root_ / name);
        return root_ / name;
    }
    /// The objects that `filled` puts, for seed 0.
    const std::vector<IndexedSample>& samples(std::size_t objects, std::uint64_t seed = 0);

private:
    std::filesystem::path root_;
    std::map<std::pair<std::size_t, std::uint64_t>, std::vector<IndexedSample>> samples_;
};

/// The columns of one table.
struct Peers {
    std::string table;
    std::map<std::string, OpenPeer*> openers;
};

void add_comparisons(Folders& folders, std::size_t objects, const Peers& peers);
/// Reads of more than a cache holds: the first after an open, or later ones if `is_warmed`.
void add_uncached_reads(Folders& folders, std::size_t objects, const Peers& peers, bool is_warmed);
void add_columnar(Folders& folders, std::size_t objects);
void add_chinook(Folders& folders, std::size_t lines);
void add_features(Folders& folders);
void add_scaling(Folders& folders, std::size_t objects);
void add_schema_changes(Folders& folders, std::size_t objects);
void add_sync(Folders& folders, std::size_t objects);
/// What `--join FOLDER URL` does, for the benchmark that starts it so. It prints its figures.
void join_as_device(const std::filesystem::path& folder, const std::string& url);

/// Every repetition's figures by benchmark name, then by "seconds" or the name of a counter.
using Results = std::map<std::string, std::map<std::string, std::vector<double>>>;

using AddBenchmarks = void(Folders& folders, const std::vector<std::size_t>& sizes);
using ReportResults = void(const Results& results, const std::vector<std::string>& names_in_order,
                           const std::string& stem);

/// They print the tables, and write `stem`.json. The first draws `stem`.svg as well.
ReportResults report, report_encryption;

/// Returns the program's exit status.
int run_benchmarks(std::vector<char*> arguments, AddBenchmarks* add, ReportResults* report_results);

} // namespace hanabox::bench
