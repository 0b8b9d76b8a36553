#pragma once

#include <hanabox/core/vector.hpp>

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>

namespace hanabox::detail {

/// A thread that takes items in order, as many at a time as have come. Since the thread shares
/// ownership, the worker's owner may be destroyed on it.
template <class Item>
class BatchWorker : public std::enable_shared_from_this<BatchWorker<Item>> {
public:
    /// Must not throw.
    using Handler = std::function<void(Vector<Item>&)>;

    /// With a `timeout`, the handler also gets an empty batch whenever that long has passed without an item.
    explicit BatchWorker(std::size_t capacity, std::chrono::milliseconds timeout = {})
        : capacity_(capacity), timeout_(timeout) {}

    /// Call it before `post`. Only the first call starts the thread.
    [[gnu::cold]] void start(Handler handler) {
        const std::lock_guard lock(mutex_);
        if (!thread_.joinable() && !is_closed_) {
            thread_ = std::thread([self = this->shared_from_this(), kept = std::move(handler)] { self->run(kept); });
            thread_id_ = thread_.get_id();
        }
    }

    /// Waits while the queue is full. False once it is closed.
    bool post(Item item) {
        std::unique_lock lock(mutex_);
        progress_.wait(lock, [this] { return waiting_.size() < capacity_ || is_closed_; });
        if (is_closed_) {
            return false;
        }
        waiting_.push_back(std::move(item));
        ++posted_;
        arrival_.notify_one();
        return true;
    }

    /// Waits until all that was posted before is handled, unless this is the worker's own thread.
    void drain() {
        std::unique_lock lock(mutex_);
        progress_.wait(
            lock, [this, wanted = posted_] { return handled_ >= wanted || thread_id_ == std::this_thread::get_id(); });
    }

    /// Takes no more items, drains, and ends the thread.
    [[gnu::cold]] void close() {
        std::unique_lock lock(mutex_);
        is_closed_ = true;
        std::thread thread = std::move(thread_);
        lock.unlock();
        arrival_.notify_one();
        progress_.notify_all();
        drain();
        if (thread.joinable()) {
            if (thread.get_id() == std::this_thread::get_id()) {
                thread.detach();
            } else {
                thread.join();
            }
        }
    }

private:
    [[gnu::cold]] void run(const Handler& handler) {
        const auto has_news = [this] { return !waiting_.empty() || is_closed_; };
        for (std::unique_lock lock(mutex_); !waiting_.empty() || !is_closed_;) {
            if (timeout_.count() == 0) {
                arrival_.wait(lock, has_news);
            } else {
                arrival_.wait_for(lock, timeout_, has_news);
            }
            Vector<Item> batch = std::exchange(waiting_, {});
            const std::uint64_t taken = posted_;
            const bool has_work = !batch.empty() || !is_closed_;
            lock.unlock();
            progress_.notify_all();
            if (has_work) {
                handler(batch);
            }
            batch.clear();
            lock.lock();
            handled_ = taken;
            progress_.notify_all();
        }
    }

    std::size_t capacity_;
    std::chrono::milliseconds timeout_;
    std::mutex mutex_;
    std::condition_variable arrival_;
    std::condition_variable progress_;
    Vector<Item> waiting_;
    std::uint64_t posted_ = 0;
    std::uint64_t handled_ = 0;
    bool is_closed_ = false;
    std::thread thread_;
    std::thread::id thread_id_;
};

} // namespace hanabox::detail
