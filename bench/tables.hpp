// Times, and the Markdown tables that show them.
#pragma once

#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/core/text_lists.hpp>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

namespace hanabox::bench {

inline double seconds_for(detail::FunctionRef<void()> work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline double median(std::vector<double> values) {
    std::ranges::sort(values);
    return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

inline std::string fixed(double value, int digits) {
    std::ostringstream text;
    text << std::fixed << std::setprecision(digits) << value;
    return text.str();
}

/// In the first of the units, each 1000 times the one before, that keeps the number below 1000.
inline std::string in_units(double value, std::initializer_list<const char*> units) {
    const auto* unit = units.begin();
    for (; value >= 999.5 && unit + 1 != units.end(); ++unit) {
        value /= 1000;
    }
    return detail::concat({fixed(value, value < 9.95 ? 1 : 0), " ", *unit});
}

/// The median, and half the range of the repetitions.
inline std::string time_with_range(const std::vector<double>& seconds) {
    const auto [least, most] = std::ranges::minmax(seconds);
    return detail::concat({in_units(median(seconds) * 1e9, {"ns", "µs", "ms", "s"}), " ±",
                           fixed(50 * (most - least) / median(seconds), 0), "%"});
}

inline void print_row(const std::vector<std::string>& cells) {
    std::cout << "| " << detail::join(cells, " | ") << " |\n";
}

inline void print_heading(const std::vector<std::string>& cells) {
    std::cout << '\n';
    print_row(cells);
    print_row(std::vector<std::string>(cells.size(), "---"));
}

inline void save(const std::string& path, const std::string& text) {
    if (!(std::ofstream(path) << text << std::flush)) {
        throw std::runtime_error("cannot write " + path);
    }
    std::cerr << "Wrote " << path << '\n';
}

} // namespace hanabox::bench
