// How a view of the store's own bytes knows that they are gone.
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>

#include <atomic>
#include <memory>

namespace hanabox::detail {

/// The alignment keeps the counters of two readers off each other's cache lines.
struct alignas(64) Era {
    std::atomic<std::uint64_t> number{0};
};

/// Remembers the number that its era had, and throws once that has moved on.
class ViewGuard {
public:
    explicit ViewGuard(std::shared_ptr<const Era> era) : era_(std::move(era)) { renew(); }
    // There is no move, which would leave a guard without its era.
    ViewGuard(const ViewGuard&) = default;
    ViewGuard& operator=(const ViewGuard&) = default;
    ~ViewGuard() = default;

    void renew() { number_ = era_->number.load(std::memory_order_relaxed); }

    [[nodiscard]] bool has_expired() const { return era_->number.load(std::memory_order_relaxed) != number_; }

    void check() const {
        if (has_expired()) [[unlikely]] {
            fail<UsageError>({"This hb::View has expired: its transaction has ended, or its visitor has returned. Keep "
                              "view.object() instead"});
        }
    }

private:
    std::shared_ptr<const Era> era_;
    std::uint64_t number_ = 0;
};

/// Belongs to one thread.
class ViewLifetime {
public:
    ViewLifetime() = default;
    ViewLifetime(const ViewLifetime&) = delete;
    ViewLifetime& operator=(const ViewLifetime&) = delete;
    ~ViewLifetime() { end(); }

    [[nodiscard]] ViewGuard guard() const { return ViewGuard(era_); }

    /// Makes the guards so far expire.
    void end() const noexcept {
        era_->number.store(era_->number.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    }

private:
    std::shared_ptr<Era> era_ = std::make_shared<Era>();
};

} // namespace hanabox::detail
