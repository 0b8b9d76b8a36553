#pragma once

#include <hanabox/core/progress.hpp>

#include <unistd.h>

#include <chrono>
#include <iostream>
#include <string>

namespace hanabox::tool {

/// A bar on standard error, if that is a terminal and the work takes a while. It is wiped when this is destroyed.
class ProgressBar {
public:
    explicit ProgressBar(std::string label, bool is_wanted = true) : label_(std::move(label)) {
        if (is_wanted && ::isatty(STDERR_FILENO) != 0) {
            progress_ = [this](std::uint64_t done, std::uint64_t total) { draw(done, total); };
        }
    }
    ProgressBar(const ProgressBar&) = delete;
    ProgressBar& operator=(const ProgressBar&) = delete;

    ~ProgressBar() {
        if (width_ > 0) {
            std::cerr << '\r' << std::string(width_, ' ') << '\r';
        }
    }

    [[nodiscard]] const Progress& progress() const { return progress_; }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds interval{100};

    void draw(std::uint64_t done, std::uint64_t total) {
        constexpr std::size_t cells = 30;
        if (Clock::now() < next_drawing_) {
            return;
        }
        next_drawing_ = Clock::now() + interval;
        std::string line = label_;
        if (total == 0) { // Only a stream's length can be unknown.
            line += " " + std::to_string(done / 1000) + " kB";
        } else {
            std::string bar(done * cells / total, '#');
            bar.resize(cells, '.');
            line += " [" + bar + "] " + std::to_string(done * 100 / total) + "%";
        }
        width_ = line.size();
        std::cerr << '\r' + line;
    }

    std::string label_;
    Progress progress_;
    Clock::time_point next_drawing_ = Clock::now() + interval;
    std::size_t width_ = 0;
};

} // namespace hanabox::tool
