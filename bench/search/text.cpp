// Full-text search beside SQLite's FTS5. docs/performance.md has the method.
#include "../../examples/wordnet.hpp"
#include "../tables.hpp"
#include "text_peers.hpp"

#include <hanabox/core/text_lists.hpp>

#include <array>
#include <cctype>
#include <cmath>
#include <map>
#include <memory>
#include <random>

namespace hanabox::bench {
namespace {

using Strings = std::vector<std::string>;

bool is_alphanumeric(char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0;
}

/// With a space for each mark that joins words for hanabox and not for FTS5, so that their results can be compared.
std::string without_joiners(std::string text) {
    for (std::size_t i = 0; i < text.size(); ++i) {
        const bool is_inside = i > 0 && is_alphanumeric(text[i - 1]) && is_alphanumeric(text[i + 1]);
        if (text[i] == '_' || (is_inside && std::string_view("'.:,;").find(text[i]) != std::string_view::npos)) {
            text[i] = ' ';
        }
    }
    return text;
}

Strings words_of(std::string text) {
    std::ranges::transform(text, text.begin(),
                           [](char c) { return is_alphanumeric(c) ? detail::ascii_lower(c) : ' '; });
    std::istringstream words(text);
    return {std::istream_iterator<std::string>(words), {}};
}

class TextBench {
public:
    TextBench(std::filesystem::path folder, std::size_t count) : folder_(std::move(folder)) {
        for (const Definition& definition : read_wordnet("/usr/share/wordnet")) {
            glosses_.push_back(without_joiners(definition.text));
        }
        glosses_.resize(std::min(glosses_.size(), count));
        while (documents_.size() < count) {
            for (std::size_t i = 0; i < glosses_.size() && documents_.size() < count; ++i) {
                documents_.push_back({.id = documents_.size() + 1, .text = glosses_[i]});
            }
            std::ranges::shuffle(glosses_, random_);
        }
    }

    void run() {
        const int rounds = documents_.size() < 10'000 ? 1 : 3;
        const std::vector<std::pair<std::string, Strings>> queries = make_queries();
        for (int round = 0; round < rounds; ++round) {
            start();
            write();
            for (const std::unique_ptr<TextPeer>& peer : peers_) {
                peer->optimize();
            }
            for (const auto& [row, each] : queries) {
                search(row, each);
            }
        }
        peers_ = {};
        std::filesystem::remove_all(folder_);
        print();
    }

private:
    /// A figure of each round, for hanabox and for FTS5.
    using Figures = std::array<std::vector<double>, 2>;
    using Table = std::vector<std::pair<std::string, Figures>>;

    static Figures& row_of(Table& table, const std::string& name) {
        const auto found = std::ranges::find(table, name, &Table::value_type::first);
        return (found == table.end() ? table.emplace_back(name, Figures()) : *found).second;
    }

    std::size_t below(std::size_t count) { return random_() % count; }

    void start() {
        peers_ = {};
        std::filesystem::remove_all(folder_);
        std::filesystem::create_directories(folder_);
        peers_ = {std::make_unique<HanaboxText>(folder_), std::make_unique<Fts5Text>(folder_)};
        reopen(true);
    }

    void reopen(bool is_durable) {
        for (const std::unique_ptr<TextPeer>& peer : peers_) {
            peer->open(is_durable);
        }
    }

    /// The peers take turns at each of the steps, so that a slow spell of the machine hits both.
    void time(Table& table, const std::string& row, std::size_t steps, std::size_t operations,
              detail::FunctionRef<void(TextPeer&, std::size_t)> work) {
        constexpr std::size_t steps_in_a_turn = 100;
        std::array<double, 2> seconds{};
        for (std::size_t first = 0; first < steps; first += steps_in_a_turn) {
            for (std::size_t i = 0; i < peers_.size(); ++i) {
                seconds[i] += seconds_for([&] {
                    for (std::size_t step = first; step < std::min(steps, first + steps_in_a_turn); ++step) {
                        work(*peers_[i], step);
                    }
                });
            }
        }
        for (std::size_t i = 0; i < peers_.size(); ++i) {
            row_of(table, row)[i].push_back(seconds[i] / static_cast<double>(operations));
        }
    }

    void measure(const std::string& row) {
        for (std::size_t i = 0; i < peers_.size(); ++i) {
            row_of(sizes_, row)[i].push_back(static_cast<double>(peers_[i]->index_bytes()));
        }
    }

    /// Random glosses, for the IDs from `first` on.
    std::vector<Document> new_documents(Id first, std::size_t count) {
        std::vector<Document> documents(count);
        for (Document& document : documents) {
            document = {.id = first++, .text = glosses_[below(glosses_.size())]};
        }
        return documents;
    }

    void write() {
        const std::size_t count = documents_.size();
        const std::size_t few = std::min<std::size_t>(count / 20, 4000);
        time(writes_, "insert, in one commit", 1, count, [&](TextPeer& peer, std::size_t) { peer.insert(documents_); });
        measure("after the insert in one commit");

        std::vector<Document> more = new_documents(count + 1, few);
        const auto insert_one = [&](TextPeer& peer, std::size_t i) { peer.insert({&more[i], 1}); };
        time(writes_, "insert, a durable commit each", few, few, insert_one);
        reopen(false);
        more = new_documents(count + few + 1, few);
        time(writes_, "insert, a commit each that is not flushed", few, few, insert_one);
        reopen(true);

        std::vector<Document> shuffled = documents_;
        std::ranges::shuffle(shuffled, random_);
        const std::size_t tenth = count / 10;
        std::vector<Id> doomed;
        for (std::size_t i = 0; i < tenth; ++i) {
            shuffled[i].text = glosses_[below(glosses_.size())];
            doomed.push_back(shuffled[tenth + i].id);
        }
        constexpr std::size_t batch = 50;
        time(writes_, "update a random tenth, in commits of 50", tenth / batch, tenth / batch * batch,
             [&](TextPeer& peer, std::size_t i) { peer.update({&shuffled[i * batch], batch}); });
        time(writes_, "remove a random tenth, in one commit", 1, tenth,
             [&](TextPeer& peer, std::size_t) { peer.remove(doomed); });
        measure("after all the writes");
    }

    /// So many words in a row from a random gloss, of which the last has at least `letters` letters.
    Strings random_words(std::size_t count, std::size_t letters = 1) {
        while (true) {
            const Strings words = words_of(glosses_[below(glosses_.size())]);
            const std::size_t first = below(words.size() + 1);
            if (first + count <= words.size() && words[first + count - 1].size() >= letters) {
                return {&words[first], &words[first] + count};
            }
        }
    }

    std::vector<std::pair<std::string, Strings>> make_queries() {
        std::map<std::string, std::size_t> counts;
        for (const std::string& gloss : glosses_) {
            for (const std::string& word : words_of(gloss)) {
                ++counts[word];
            }
        }
        std::vector<std::pair<std::size_t, std::string>> ranked;
        Strings rare;
        for (const auto& [word, count] : counts) {
            ranked.emplace_back(count, word);
            rare.insert(rare.end(), count <= 10 ? 1 : 0, word);
        }
        std::ranges::sort(ranked, std::greater());
        std::ranges::shuffle(rare, random_);
        rare.resize(std::min<std::size_t>(rare.size(), 2000));
        std::vector<std::pair<std::string, Strings>> all{
            {"a rare word", rare}, {"a common word", {}}, {"two words", {}}, {"a phrase", {}}, {"a prefix", {}}};
        for (std::size_t i = 0; i < 100; ++i) {
            all[1].second.push_back(ranked[i].second);
            all[2].second.push_back(detail::join(random_words(2), " "));
            all[3].second.push_back('"' + detail::join(random_words(2 + (i % 2)), " ") + '"');
            all[4].second.push_back(random_words(1, 4)[0].substr(0, 2 + (i % 3)) + '*');
        }
        return all;
    }

    /// The first pass warms the caches, and throws unless the scores agree.
    void search(const std::string& row, const Strings& queries) {
        const auto is_close = [](const auto& a, const auto& b) {
            return std::abs(a.second - b.second) <= 1e-9 * a.second;
        };
        for (const std::string& query : queries) {
            if (!std::ranges::equal(peers_[0]->search(query), peers_[1]->search(query), is_close)) {
                throw std::runtime_error("hanabox and FTS5 disagree on " + query);
            }
        }
        time(searches_, row, queries.size(), queries.size(),
             [&](TextPeer& peer, std::size_t i) { peer.search(queries[i]); });
    }

    static double speed_of(const Figures& seconds) { return median(seconds[1]) / median(seconds[0]); }

    void print_times(const std::string& title, const Table& table) const {
        print_heading(
            {detail::concat({title, ", ", documents_.size(), " objects"}), "hanabox", "FTS5", "× FTS5's speed"});
        for (const auto& [row, seconds] : table) {
            print_row({row, time_with_range(seconds[0]), time_with_range(seconds[1]), fixed(speed_of(seconds), 2)});
        }
    }

    void print() const {
        print_times("The top 10", searches_);
        double logarithms = 0;
        for (const auto& row : searches_) {
            logarithms += std::log(speed_of(row.second));
        }
        print_row({"geometric mean", "", "", fixed(std::exp(logarithms / static_cast<double>(searches_.size())), 2)});
        print_times("For each object", writes_);
        print_heading({"The index", "hanabox", "FTS5", "× FTS5's size"});
        for (const auto& [row, bytes] : sizes_) {
            print_row({row, in_units(median(bytes[0]), {"B", "kB", "MB"}),
                       in_units(median(bytes[1]), {"B", "kB", "MB"}), fixed(median(bytes[0]) / median(bytes[1]), 2)});
        }
    }

    std::filesystem::path folder_;
    std::mt19937_64 random_{1}; // NOLINT(cert-msc32-c,cert-msc51-cpp): each run is to do the same work.
    Strings glosses_;
    std::vector<Document> documents_;
    std::array<std::unique_ptr<TextPeer>, 2> peers_;
    Table searches_;
    Table writes_;
    Table sizes_;
};

} // namespace
} // namespace hanabox::bench

int main(int argc, char** argv) try {
    const unsigned long count = argc == 3 ? std::strtoul(argv[2], nullptr, 10) : 0;
    if (count < 1000 || count > 100'000'000) {
        std::cerr << "Usage: hanabox_text_bench STEM OBJECTS\n"
                     "It keeps its databases in the folder STEM.data while it runs. OBJECTS is at least 1000.\n";
        return 2;
    }
    hanabox::bench::TextBench(argv[1] + std::string(".data"), count).run();
    return 0;
} catch (const std::exception& error) {
    std::cerr << "hanabox_text_bench: " << error.what() << '\n';
    return 1;
}
