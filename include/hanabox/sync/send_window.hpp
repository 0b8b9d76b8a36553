#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <deque>

namespace hanabox::detail {

/// Paces the pieces that one side sends, so that at most about a second's worth waits on the link, whatever its speed.
/// Other messages then get past a long transfer, and a link that breaks takes little with it.
class SendWindow {
public:
    using Clock = std::chrono::steady_clock;

    /// 0 while it must wait for a receipt.
    [[nodiscard]] std::size_t next_piece_size() const {
        return in_flight_ >= window_ ? 0 : std::min(window_ / 8, largest_piece);
    }

    [[nodiscard]] std::size_t in_flight() const { return in_flight_; }

    /// For a piece that is going to get a receipt.
    void note_sent(std::size_t size) {
        sent_.emplace_back(size, Clock::now());
        in_flight_ += size;
    }

    /// False if none was due.
    bool note_receipt() {
        if (sent_.empty()) {
            return false;
        }
        const auto [size, time] = sent_.front();
        sent_.pop_front();
        in_flight_ -= size;
        const Clock::duration round_trip = Clock::now() - time;
        quickest_ = std::min(quickest_, round_trip);
        window_ = round_trip - quickest_ < std::chrono::seconds(1)
                      ? std::min(window_ + size, largest_window)
                      : std::max(window_ - std::min(window_, size / 2), smallest_window);
        return true;
    }

private:
    static constexpr std::size_t largest_piece = 64U << 10U;
    static constexpr std::size_t smallest_window = 4U << 10U;
    static constexpr std::size_t largest_window = 2U << 20U;

    std::size_t window_ = 2 * smallest_window;
    std::size_t in_flight_ = 0;
    Clock::duration quickest_ = Clock::duration::max();
    std::deque<std::pair<std::size_t, Clock::time_point>> sent_;
};

} // namespace hanabox::detail
