// From the repetitions to Markdown tables, JSON and a chart.
#include "harness.hpp"
#include "tables.hpp"

#include <hanabox/json/json.hpp>

#include <cmath>
#include <sstream>

namespace hanabox::bench {
namespace {

using detail::concat;

/// The benchmarks with one table, row and number of objects.
struct Line {
    std::string table;
    std::string row;
    std::string objects;
    std::vector<std::string> columns{};
    const Results* results = nullptr;

    [[nodiscard]] const std::vector<double>& all(const std::string& column, const char* figure) const {
        return results->at(concat({table, "/", row, "/", objects, "/", column})).at(figure);
    }
    [[nodiscard]] double of(const std::string& column, const char* figure = "seconds") const {
        return median(all(column, figure));
    }
    [[nodiscard]] double speed_against(const std::string& column) const { return of(column) / of("hanabox"); }
    [[nodiscard]] std::string bytes(const std::string& column, const char* figure) const {
        return in_units(of(column, figure), {"B", "kB", "MB", "GB"});
    }

    [[nodiscard]] std::string time(const std::string& column) const { return time_with_range(all(column, "seconds")); }
};

std::vector<Line> lines_of(const Results& results, const std::vector<std::string>& names) {
    std::vector<Line> lines;
    for (const std::string& name : names) {
        std::array<std::string, 4> part;
        std::istringstream parts(name);
        std::ranges::for_each(part, [&parts](std::string& word) { std::getline(parts, word, '/'); });
        if (lines.empty() || std::tie(lines.back().table, lines.back().row, lines.back().objects) !=
                                 std::tie(part[0], part[1], part[2])) {
            lines.push_back({.table = part[0], .row = part[1], .objects = part[2], .results = &results});
        }
        lines.back().columns.push_back(part[3]);
    }
    return lines;
}

void print_peers(const std::vector<Line>& lines) {
    for (const Line* previous = nullptr; const Line& line : lines) {
        if (previous == nullptr || previous->objects != line.objects) {
            print_heading(
                {line.objects + " objects", "hanabox", "SQLite", "LMDB", "× SQLite's speed", "× LMDB's speed"});
        }
        print_row({line.row, line.time("hanabox"), line.time("SQLite"), line.time("LMDB"),
                   fixed(line.speed_against("SQLite"), 2), fixed(line.speed_against("LMDB"), 2)});
        previous = &line;
    }
    print_heading({"Space", "Objects", "hanabox", "SQLite", "LMDB", "Against SQLite"});
    for (const Line& line : lines) {
        for (const char* figure : {"file size", "peak memory"}) {
            if (line.row == "insert" || line.row == "insert, two indexes" || line.row.ends_with("random order") ||
                line.row.starts_with("update at random")) {
                print_row({concat({figure, ": ", line.row}), line.objects, line.bytes("hanabox", figure),
                           line.bytes("SQLite", figure), line.bytes("LMDB", figure),
                           fixed(line.of("hanabox", figure) / line.of("SQLite", figure), 2)});
            }
        }
    }
}

void print_columnar(const std::vector<Line>& lines) {
    print_heading(
        {"With hb::columnar", "Objects", "hanabox", "SQLite", "DuckDB", "× SQLite's speed", "× DuckDB's speed"});
    for (const Line& line : lines) {
        print_row({line.row, line.objects, line.time("hanabox"), line.time("SQLite"),
                   has_duckdb() ? line.time("DuckDB") : "not built", fixed(line.speed_against("SQLite"), 2),
                   has_duckdb() ? fixed(line.speed_against("DuckDB"), 2) : ""});
    }
}

/// For the largest size.
void print_chinook(const std::vector<Line>& lines) {
    if (lines.empty()) {
        return;
    }
    print_heading({"Reports on " + lines.back().objects + " invoice lines", "hanabox", "SQLite", "× SQLite's speed"});
    double logarithms = 0;
    int count = 0;
    for (const Line& line : lines) {
        if (line.objects == lines.back().objects) {
            print_row({line.row, line.time("hanabox"), line.time("SQLite"), fixed(line.speed_against("SQLite"), 1)});
            logarithms += std::log(line.speed_against("SQLite"));
            ++count;
        }
    }
    print_row({"geometric mean", "", "", fixed(std::exp(logarithms / count), 1)});
}

/// Each row at its smallest size and at each larger one.
void print_growth(const std::vector<Line>& lines) {
    print_heading({"Growth of hanabox's cost", "From", "To", "Ratio"});
    for (const Line& line : lines) {
        const Line& first = *std::ranges::find_if(
            lines, [&line](const Line& other) { return other.table == line.table && other.row == line.row; });
        const bool is_heap = line.table == "heap";
        const auto cell = [is_heap](const Line& it) {
            return concat({is_heap ? it.bytes("hanabox", "heap") : it.time("hanabox"), " at ", it.objects});
        };
        const char* figure = is_heap ? "heap" : "seconds";
        if (&first != &line && line.table != "chinook" && line.table != "joins" &&
            ((line.table != "peers" && line.table != "columnar") || line.row == "indexed equality")) {
            print_row({(is_heap ? "heap of " : "") + line.row, cell(first), cell(line),
                       fixed(line.of("hanabox", figure) / first.of("hanabox", figure), 2)});
        }
    }
}

void print_pairs(const std::vector<Line>& lines) {
    print_heading({"hanabox two ways", "Objects", "First", "Second", "Gain"});
    for (const Line& line : lines) {
        const auto cell = [&line](std::size_t at) {
            return concat({line.columns[at], ": ", line.time(line.columns[at])});
        };
        print_row(
            {line.row, line.objects, cell(0), cell(1), fixed(line.of(line.columns[0]) / line.of(line.columns[1]), 2)});
    }
}

void print_joins(const std::vector<Line>& lines) {
    print_heading({"A new device joins", "Objects", "Time", "Own memory", "With mapped pages", "Longest local commit"});
    for (const Line& line : lines) {
        print_row({line.row, line.objects, line.time("hanabox"), line.bytes("hanabox", "memory"),
                   line.bytes("hanabox", "resident"), in_units(line.of("hanabox", "wait") * 1e6, {"µs", "ms", "s"})});
    }
}

/// The lines of one table and size.
void print_encryption(std::span<const Line> lines) {
    print_heading({concat({lines[0].objects, " objects, ", lines[0].table}), "Encrypted", "Plain", "SQLCipher",
                   "× the plain speed", "× SQLCipher's speed"});
    std::array<double, 2> logarithms{};
    for (const Line& line : lines) {
        print_row({line.row, line.time("hanabox"), line.time("plain"), line.time("SQLCipher"),
                   fixed(line.speed_against("plain"), 2), fixed(line.speed_against("SQLCipher"), 2)});
        logarithms[0] += std::log(line.speed_against("plain"));
        logarithms[1] += std::log(line.speed_against("SQLCipher"));
    }
    const auto mean = [&lines](double sum) { return fixed(std::exp(sum / static_cast<double>(lines.size())), 2); };
    print_row({"geometric mean", "", "", "", mean(logarithms[0]), mean(logarithms[1])});
    for (const Line& line : lines) {
        for (const char* figure : {"file size", "peak memory"}) {
            if (line.row == "insert, two indexes") {
                print_row({concat({figure, ": ", line.row}), line.bytes("hanabox", figure), line.bytes("plain", figure),
                           line.bytes("SQLCipher", figure), "", ""});
            }
        }
    }
}

std::string json_of(const Results& results) {
    using detail::Json;
    Json all = Json::object();
    for (const auto& [name, figures] : results) {
        Json benchmark;
        for (const auto& [figure, values] : figures) {
            Json list = Json::array();
            std::ranges::transform(values, std::back_inserter(list.items), Json::of_real);
            benchmark.set(figure, list);
        }
        all.set(name, benchmark);
    }
    return to_string(all, {.final_line_end = true});
}

/// Bars on a logarithmic scale that start at equal speed, for the largest size.
std::string chart_of(std::vector<Line> lines) {
    const std::string objects = lines.empty() ? "no" : lines.back().objects;
    std::erase_if(lines, [&objects](const Line& line) { return line.objects != objects; });
    const auto x_of = [](double ratio) { return 400 + (55 * std::log2(std::clamp(ratio, 0.25, 128.0))); };
    const std::size_t height = 56 + (30 * lines.size());
    std::ostringstream svg;
    svg << R"(<svg xmlns="http://www.w3.org/2000/svg" width="840" height=")" << height
        << R"(" font-family="sans-serif" font-size="12">)"
        << "\n<rect width='100%' height='100%' fill='white'/>\n<text x='10' y='24' font-size='15'>hanabox's speed at "
        << objects
        << " objects, as a multiple of <tspan fill='#1f6fb2'>SQLite's</tspan> and <tspan fill='#b8600b'>hand-written "
           "LMDB's</tspan></text>\n";
    std::size_t y = 44;
    for (const Line& line : lines) {
        svg << "<text x='10' y='" << y + 16 << "'>" << line.row << "</text>\n";
        for (const auto& [peer, colour] : {std::pair("SQLite", "#1f6fb2"), std::pair("LMDB", "#b8600b")}) {
            const auto [left, right] = std::ranges::minmax({x_of(1), x_of(line.speed_against(peer))});
            svg << "<rect x='" << left << "' y='" << y << "' width='" << right - left << "' height='11' fill='"
                << colour << "'/><text x='" << right + 4 << "' y='" << y + 10 << "' font-size='11'>"
                << fixed(line.speed_against(peer), 1) << "</text>\n";
            y += 12;
        }
        y += 6;
    }
    svg << "<path d='M" << x_of(1) << " 38V" << height - 10 << "' stroke='black'/>\n</svg>\n";
    return svg.str();
}

} // namespace

void report(const Results& results, const std::vector<std::string>& names_in_order, const std::string& stem) {
    const std::vector<Line> lines = lines_of(results, names_in_order);
    const auto those = [&lines](const auto& fits) {
        std::vector<Line> fitting;
        std::ranges::copy_if(lines, std::back_inserter(fitting), fits);
        return fitting;
    };
    // A filter may have left a line without some of its columns.
    const std::vector<Line> peers =
        those([](const Line& line) { return line.table == "peers" && line.columns.size() == 3; });
    print_peers(peers);
    print_columnar(those(
        [](const Line& line) { return line.table == "columnar" && line.columns.size() == (has_duckdb() ? 3U : 2U); }));
    print_chinook(those([](const Line& line) { return line.table == "chinook" && line.columns.size() == 2; }));
    print_growth(those([](const Line& line) { return std::ranges::count(line.columns, "hanabox") == 1; }));
    print_pairs(those([](const Line& line) { return line.table == "pairs" && line.columns.size() == 2; }));
    print_joins(those([](const Line& line) { return line.table == "joins"; }));
    save(stem + ".json", json_of(results));
    save(stem + ".svg", chart_of(peers));
}

void report_encryption(const Results& results, const std::vector<std::string>& names_in_order,
                       const std::string& stem) {
    std::vector<Line> lines = lines_of(results, names_in_order);
    std::erase_if(lines, [](const Line& line) { return line.columns.size() != 3; });
    for (auto first = lines.begin(); first != lines.end();) {
        const auto end = std::find_if(first, lines.end(), [first](const Line& line) {
            return line.table != first->table || line.objects != first->objects;
        });
        print_encryption({std::exchange(first, end), end});
    }
    save(stem + ".json", json_of(results));
}

} // namespace hanabox::bench
