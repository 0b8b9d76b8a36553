#pragma once

#include <hanabox/engine/api/database.hpp>

namespace hanabox {

/// Keeps an observer called, and its store open, until it is destroyed or cancelled.
class [[nodiscard("the observer is called only as long as its Subscription lives")]] Subscription {
public:
    /// One that watches nothing, as after a move or `cancel`.
    Subscription() = default;
    /// @private
    Subscription(std::shared_ptr<detail::Database> database, std::shared_ptr<detail::ObserverCallback> callback)
        : database_(std::move(database)), callback_(std::move(callback)) {}
    Subscription(Subscription&&) noexcept = default;

    Subscription& operator=(Subscription&& other) noexcept {
        Subscription replaced(std::move(other));
        database_.swap(replaced.database_);
        callback_.swap(replaced.callback_);
        return *this;
    }

    ~Subscription() { cancel(); }

    /// No call starts after this. It waits for one that is running on another thread, unless this thread is inside
    /// `Store::write`, which that call might be waiting for. An observer may cancel itself.
    void cancel() noexcept {
        const auto database = std::move(database_);
        if (const auto callback = std::move(callback_)) {
            database->unobserve(*callback);
        }
    }

private:
    std::shared_ptr<detail::Database> database_;
    std::shared_ptr<detail::ObserverCallback> callback_;
};

} // namespace hanabox
