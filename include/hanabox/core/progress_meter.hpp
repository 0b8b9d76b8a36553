#pragma once

#include <hanabox/core/progress.hpp>

#include <algorithm>
#include <cstdint>

namespace hanabox::detail {

/// Counts work, and reports it at most about a thousand times if the total is known, and then at its end.
class ProgressMeter {
public:
    ProgressMeter(const Progress& progress, std::uint64_t total)
        : progress_(progress), total_(total), stride_(std::max<std::uint64_t>(total / 1000, 256)) {}

    void advance(std::uint64_t amount = 1) {
        done_ += amount;
        if ((done_ >= next_report_ || done_ == total_) && progress_) {
            next_report_ = done_ + stride_;
            progress_(total_ == 0 ? done_ : std::min(done_, total_), total_);
        }
    }

private:
    const Progress& progress_;
    std::uint64_t total_;
    std::uint64_t stride_;
    std::uint64_t done_ = 0;
    std::uint64_t next_report_ = 0;
};

} // namespace hanabox::detail
