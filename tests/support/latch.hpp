#pragma once

#include <condition_variable>
#include <cstddef>
#include <mutex>

/// `std::latch`, which with GCC 12 for Windows can miss its last count and wait for ever.
class Latch {
public:
    explicit Latch(std::ptrdiff_t count) : count_(count) {}

    void count_down() {
        const std::lock_guard lock(mutex_);
        if (--count_ == 0) {
            reached_zero_.notify_all();
        }
    }

    void wait() {
        std::unique_lock lock(mutex_);
        reached_zero_.wait(lock, [this] { return count_ <= 0; });
    }

private:
    std::mutex mutex_;
    std::condition_variable reached_zero_;
    std::ptrdiff_t count_;
};
