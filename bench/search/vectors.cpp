// Vector search beside hnswlib. docs/performance.md has the method.
#include "../tables.hpp"
#include "image_index.hpp"
#include "recall_curve.hpp"

#include <functional>
#include <map>
#include <numeric>
#include <random>

namespace hanabox::bench {
namespace {

/// Rows in the order of their first use, each with a cell from one store after the other.
class StoreTable {
public:
    void add(const std::string& row, const std::string& cell) {
        const auto found = std::ranges::find_if(rows_, [&row](const auto& cells) { return cells[0] == row; });
        (found == rows_.end() ? rows_.emplace_back(1, row) : *found).push_back(cell);
    }

    void print(const std::vector<std::string>& heading) const {
        print_heading(heading);
        std::ranges::for_each(rows_, print_row);
    }

private:
    std::vector<std::vector<std::string>> rows_;
};

class VectorBench {
public:
    VectorBench(std::string stem, std::size_t count)
        : stem_(std::move(stem)), data_(count, std::min<std::size_t>(count / 30, 1000)), rounds_(count < 1000 ? 1 : 3) {
    }

    void run() {
        compare_with_hnswlib();
        StoreTable recalls;
        StoreTable costs;
        for (const bool is_quantized : {false, true}) {
            add_recalls(is_quantized, recalls);
            for (const std::size_t size : {count() / 10, count()}) {
                add_costs(is_quantized, size, costs);
            }
        }
        recalls.print({"Recall and time with the default effort", "hanabox", "quantized"});
        const std::string few = std::to_string(count() / 10);
        const std::string many = std::to_string(count());
        costs.print({"Cost", few, many, few + ", quantized", many + ", quantized"});
    }

private:
    struct Contender {
        std::string name;
        std::function<std::unique_ptr<ImageIndex>()> make;
        std::unique_ptr<ImageIndex> index{};
        std::vector<double> build_seconds{};
    };

    struct Pass {
        std::vector<Positions> found;
        double seconds = 0; ///< For one query.
    };

    [[nodiscard]] std::size_t count() const { return data_.images.size(); }

    static Positions first(std::size_t size) {
        Positions positions(size);
        std::iota(positions.begin(), positions.end(), 0);
        return positions;
    }

    Positions shuffled(std::size_t size) {
        Positions positions = first(size);
        std::ranges::shuffle(positions, random_);
        return positions;
    }

    static std::string in_time(double seconds) { return in_units(seconds * 1e9, {"ns", "µs", "ms", "s"}); }

    Pass search_all(ImageIndex& index, std::size_t effort) const {
        Pass pass;
        pass.seconds = seconds_for([&] {
            for (const Image& query : data_.queries) {
                pass.found.push_back(index.search(query, effort));
            }
        });
        pass.seconds /= static_cast<double>(data_.queries.size());
        return pass;
    }

    /// The contenders and the efforts take turns, so that a slow spell of the machine hits them all.
    [[nodiscard]] std::vector<RecallCurve> curves_of(std::span<Contender> all) const {
        constexpr std::array<std::size_t, 13> efforts{10, 12, 14, 17, 20, 24, 28, 34, 40, 50, 64, 90, 128};
        std::vector<std::map<std::size_t, std::vector<double>>> seconds(all.size());
        for (int round = 0; round < (2 * rounds_) + 1; ++round) {
            for (const std::size_t effort : efforts) {
                for (std::size_t i = 0; i < all.size(); ++i) {
                    seconds[i][effort].push_back(search_all(*all[i].index, effort).seconds);
                }
            }
        }
        std::vector<RecallCurve> curves(all.size());
        for (std::size_t i = 0; i < all.size(); ++i) {
            curves[i].name = all[i].name;
            for (const auto& [effort, passes] : seconds[i]) {
                curves[i].points.push_back(
                    {.recall = data_.recall(search_all(*all[i].index, effort).found, first(count())),
                     .queries_a_second = 1 / median(passes)});
            }
        }
        return curves;
    }

    void compare_with_hnswlib() {
        std::array<Contender, 4> all{{
            {"hanabox", [this] { return make_image_store(stem_ + ".data", false); }},
            {"hanabox, quantized", [this] { return make_image_store(stem_ + ".quantized.data", true); }},
            {"hnswlib, same settings", [] { return make_hnswlib_index(30, 100); }},
            {"hnswlib, its defaults", [] { return make_hnswlib_index(32, 200); }},
        }};
        for (int round = 0; round < rounds_; ++round) {
            for (Contender& each : all) {
                std::cerr << "Building " << each.name << '\n';
                each.index.reset();
                each.index = each.make();
                each.build_seconds.push_back(seconds_for([&] { each.index->build(data_.images); }));
            }
        }
        const std::vector<RecallCurve> curves = curves_of(all);
        print_heading({std::to_string(count()) + " vectors", "Build", "× hnswlib's speed",
                       "Queries a second at recall 0.95", "× hnswlib's", "At recall 0.99", "× hnswlib's"});
        for (std::size_t i = 0; i < all.size(); ++i) {
            std::vector<std::string> cells{all.at(i).name, time_with_range(all.at(i).build_seconds),
                                           fixed(median(all[2].build_seconds) / median(all.at(i).build_seconds), 2)};
            for (const double recall : {0.95, 0.99}) {
                const double best_peer = std::max(curves[2].speed_at(recall), curves[3].speed_at(recall));
                cells.push_back(fixed(curves[i].speed_at(recall), 0));
                cells.push_back(fixed(curves[i].speed_at(recall) / best_peer, 2));
            }
            print_row(cells);
        }
        save(stem_ + ".svg", recall_chart(curves));
    }

    void add_recalls(bool is_quantized, StoreTable& table) {
        const std::unique_ptr<ImageStore> store = make_image_store(stem_ + ".data", is_quantized);
        store->build(data_.images);
        Positions image_of_key = first(count());
        const auto add = [&](const std::string& row, Positions eligible) {
            search_all(*store, 0);
            Pass pass = search_all(*store, 0);
            for (Positions& keys : pass.found) {
                std::ranges::for_each(keys, [&](std::size_t& key) { key = image_of_key[key]; });
            }
            std::ranges::sort(eligible);
            table.add(row, fixed(data_.recall(pass.found, eligible), 3) + " in " + in_time(pass.seconds));
        };
        const auto add_filtered = [&](const std::string& row, const std::vector<int>& tags, int limit) {
            Positions eligible = first(count());
            std::erase_if(eligible, [&](std::size_t key) { return tags[key] >= limit; });
            store->filter(limit);
            add(row, eligible);
            store->filter(std::nullopt);
        };
        add("no filter", first(count()));

        std::vector<int> tags(count());
        std::ranges::transform(shuffled(count()), tags.begin(),
                               [](std::size_t rank) { return static_cast<int>(rank % 1000); });
        store->set_tags(tags);
        for (const auto& [share, limit] : {std::pair("100%", 1000), {"10%", 100}, {"1%", 10}, {"0.1%", 1}}) {
            add_filtered(std::string("a filter that keeps ") + share, tags, limit);
        }
        tags.assign(data_.classes.begin(), data_.classes.end());
        store->set_tags(tags);
        add_filtered("a filter that keeps only the T-shirts", tags, 1);

        image_of_key = shuffled(count());
        const Positions order = shuffled(count());
        std::vector<Image> others(count());
        std::ranges::transform(order, others.begin(), [&](std::size_t key) { return data_.images[image_of_key[key]]; });
        store->put(order, others);
        add("after replacing every vector", first(count()));

        Positions removed = shuffled(count());
        Positions left(removed.begin() + (std::ssize(removed) / 2), removed.end());
        removed.resize(count() / 2);
        store->remove(removed);
        std::ranges::for_each(left, [&](std::size_t& key) { key = image_of_key[key]; });
        add("after then removing half", left);
    }

    void add_costs(bool is_quantized, std::size_t size, StoreTable& table) {
        const std::unique_ptr<ImageStore> store = make_image_store(stem_ + ".data", is_quantized);
        const auto add = [&table](const char* row, double seconds, std::size_t times) {
            table.add(row, in_time(seconds / static_cast<double>(times)));
        };
        add("a put, in one commit of all", seconds_for([&] { store->build(std::span(data_.images).first(size)); }),
            size);
        table.add("the file, for each vector",
                  in_units(static_cast<double>(store->file_size()) / static_cast<double>(size), {"B", "kB", "MB"}));
        search_all(*store, 0);
        add("a search", search_all(*store, 0).seconds, 1);

        const std::size_t times = std::min<std::size_t>(data_.queries.size(), 100);
        std::array<double, 3> seconds{};
        for (std::size_t i = 0; i < times; ++i) {
            seconds[0] += seconds_for([&] { store->put({size + i}, std::span(data_.queries).subspan(i, 1)); });
            seconds[1] += seconds_for([&] { store->search(data_.queries[data_.queries.size() - 1 - i], 0); });
            seconds[2] += seconds_for([&] { store->search(data_.queries[i], SIZE_MAX); });
        }
        add("the first search after a commit", seconds[1], times);
        add("an exact search", seconds[2], times);
        add("a put with a commit of its own", seconds[0], times);

        Positions fifth = shuffled(size);
        fifth.resize(size / 5);
        add("a removal, in one commit of a random fifth", seconds_for([&] { store->remove(fifth); }), fifth.size());
    }

    std::string stem_;
    FashionMnist data_;
    int rounds_;
    std::mt19937_64 random_{1}; // NOLINT(cert-msc32-c,cert-msc51-cpp): each run is to do the same work.
};

} // namespace
} // namespace hanabox::bench

int main(int argc, char** argv) try {
    const unsigned long count = argc == 3 ? std::strtoul(argv[2], nullptr, 10) : 60'000;
    if (argc < 2 || argc > 3 || argv[1][0] == '-' || count < 100 || count > 60'000) {
        std::cerr << "Usage: hanabox_vector_bench STEM [VECTORS]\n"
                     "It writes STEM.svg, and keeps its stores beside that while it runs. VECTORS is 100 to 60000.\n";
        return 2;
    }
    hanabox::bench::VectorBench(argv[1], count).run();
    return 0;
} catch (const std::exception& error) {
    std::cerr << "hanabox_vector_bench: " << error.what() << '\n';
    return 1;
}
