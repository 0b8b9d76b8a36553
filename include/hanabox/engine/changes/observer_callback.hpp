#pragma once

#include <hanabox/core/changes.hpp>

#include <atomic>
#include <exception>
#include <memory>
#include <mutex>

namespace hanabox::detail {

using ErrorHandler = std::function<void(std::exception_ptr)>;

/// Hands over the exception that is being handled.
inline void report_error(const ErrorHandler& handler) noexcept {
    try {
        handler(std::current_exception());
    } catch (...) { // NOLINT(bugprone-empty-catch): there is no one left to tell.
    }
}

/// The user's side of one subscription. It may outlive the store, in a task that an executor has yet to run.
class ObserverCallback : public std::enable_shared_from_this<ObserverCallback> {
public:
    ObserverCallback(Observer observer, Executor executor, ErrorHandler on_error)
        : observer_(std::move(observer)), executor_(std::move(executor)), on_error_(std::move(on_error)) {}

    [[gnu::noinline, gnu::cold]] void deliver(Changes changes) {
        if (!executor_) {
            call(changes);
        } else if (!has_ended_) {
            reporting_errors(
                [&] { executor_([self = shared_from_this(), kept = std::move(changes)] { self->call(kept); }); });
        }
    }

    /// No call starts after this.
    void end() { has_ended_ = true; }

    /// After `end`: destroys the observer here and now, since the handles that it holds must not outlast their owner's.
    /// A call that is still running does that when it returns.
    void release_observer(bool may_wait) {
        Observer released;
        std::unique_lock lock(calling_, std::defer_lock);
        if (may_wait) {
            lock.lock();
        }
        if ((may_wait || lock.try_lock()) && running_calls_ == 0) {
            released.swap(observer_);
        }
    }

    void reporting_errors(const auto& work) const {
        try {
            work();
        } catch (...) {
            report_error(on_error_);
        }
    }

    std::uint64_t number = 0; ///< Its notifier finds it by this.

private:
    void call(const Changes& changes) {
        Observer released;
        const std::lock_guard lock(calling_);
        if (!has_ended_) {
            ++running_calls_;
            reporting_errors([&] { observer_(changes); });
            if (--running_calls_ == 0 && has_ended_) {
                released.swap(observer_);
            }
        }
    }

    Observer observer_;
    Executor executor_;
    ErrorHandler on_error_;
    std::atomic<bool> has_ended_{false};
    std::recursive_mutex calling_;
    unsigned running_calls_ = 0;
};

} // namespace hanabox::detail
