// The command line of a program of benchmarks.
#include "harness.hpp"

#include <iostream>
#include <sstream>

namespace hanabox::bench {
namespace {

constexpr const char* bench_usage = R"(Usage: hanabox_bench [--objects=N,N...] [--out=STEM] [Google Benchmark's options]
  --objects  the sizes to run at (default 100000,1000000; 10000000 needs 16 GB of memory)
  --out      writes STEM.json and STEM.svg, and keeps its databases in STEM.data while it runs (default bench)
For example --benchmark_filter=insert and --benchmark_repetitions=9 (default 3).
)";

/// Keeps each repetition, and shows progress.
class Collector final : public benchmark::BenchmarkReporter {
public:
    bool ReportContext(const Context& context) override {
        PrintBasicContext(&std::cerr, context);
        return true;
    }

    void ReportRuns(const std::vector<Run>& runs) override {
        for (const Run& run : runs) {
            if (run.run_type == Run::RT_Iteration) {
                auto& figures = results[run.run_name.function_name];
                figures["seconds"].push_back(run.real_accumulated_time);
                for (const auto& [name, counter] : run.counters) {
                    figures[name].push_back(counter.value);
                }
                order[run.family_index] = run.run_name.function_name;
            }
        }
        if (runs.at(0).run_type == Run::RT_Iteration) {
            std::cerr << "done " << results.size() << ": " << runs[0].run_name.function_name << '\n';
        }
    }

    Results results;
    std::map<std::int64_t, std::string> order;
};

} // namespace

int run_benchmarks(std::vector<char*> arguments, AddBenchmarks* add, ReportResults* report_results) {
    std::array<std::string, 2> defaults{"--benchmark_repetitions=3", "--benchmark_enable_random_interleaving=true"};
    arguments.insert(arguments.begin() + 1, {defaults[0].data(), defaults[1].data()});
    auto count = static_cast<int>(arguments.size());
    benchmark::Initialize(&count, arguments.data(), [] { std::cout << bench_usage; });
    std::map<std::string, std::string> options{{"--objects", "100000,1000000"}, {"--out", "bench"}};
    for (const std::string_view argument : std::span(arguments).subspan(1, static_cast<std::size_t>(count) - 1)) {
        const auto option = options.find(std::string(argument.substr(0, argument.find('='))));
        if (option == options.end() || argument.size() <= option->first.size() + 1) {
            std::cerr << bench_usage;
            return 2;
        }
        option->second = argument.substr(option->first.size() + 1);
    }

    std::vector<std::size_t> sizes;
    std::istringstream listed(options["--objects"]);
    for (std::string size; std::getline(listed, size, ',');) {
        if (size.find_first_not_of("0123456789") != std::string::npos || size.size() > 9 ||
            std::stoul("0" + size) <= 1000) {
            throw std::invalid_argument("--objects takes numbers above 1000 and below 1000000000, not \"" + size + '"');
        }
        sizes.push_back(std::stoul(size));
    }
    Folders folders(options["--out"] + ".data");
    add(folders, sizes);
    Collector collector;
    benchmark::RunSpecifiedBenchmarks(&collector);
    const auto names = collector.order | std::views::values;
    report_results(collector.results, {names.begin(), names.end()}, options["--out"]);
    return 0;
}

} // namespace hanabox::bench
