#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/thread_state.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>

namespace hanabox::detail {

/// A reader/writer lock around the map. Each thread shares it while inside a transaction, and moving or closing the map
/// takes it exclusively. Going in and out touches only the thread's own flag: readers share no memory that they write.
class RemapLock : public std::enable_shared_from_this<RemapLock> {
public:
    RemapLock(IdHighWater& high_water, VerifiedPages& verified) : high_water_(high_water), verified_(verified) {}

    [[nodiscard]] bool belongs_to_this_process() const {
        return forks_ == platform::fork_count().load(std::memory_order_relaxed);
    }

    ThreadState& this_thread() {
        if (const Memberships* mine = memberships()) {
            for (const Membership& membership : *mine) {
                if (membership.owner == this) {
                    return *membership.state;
                }
            }
        }
        return enrol();
    }

    /// Waits while the lock is held exclusively. False if it is closed.
    [[nodiscard]] bool enter(ThreadState& thread) {
        for (;;) {
            thread.inside.store(true);
            if (!held_.load()) [[likely]] {
                return true;
            }
            leave(thread);
            const std::lock_guard wait(holder_);
            if (closed_) {
                return false;
            }
        }
    }

    static void leave(ThreadState& thread) { thread.inside.store(false, std::memory_order_release); }

    /// Runs `work` while no thread is inside. False, without running it, if some thread stays longer than `timeout`.
    template <class Work>
    bool run_exclusive(std::chrono::milliseconds timeout, Work work) {
        const std::lock_guard lock(holder_);
        const std::unique_ptr<RemapLock, void (*)(RemapLock*)> reopen(
            this, [](RemapLock* owner) { owner->held_ = owner->closed_; });
        if (closed_ || !hold_until_empty(std::chrono::steady_clock::now() + timeout)) {
            return false;
        }
        work();
        return true;
    }

    /// Lets no thread in any more, waits for those inside, and frees every reader slot.
    [[gnu::cold]] void close() {
        const std::lock_guard lock(holder_);
        closed_ = true;
        hold_until_empty(std::chrono::steady_clock::time_point::max());
        release_readers_outside();
        gone_ = true;
    }

    /// Frees the reader slots that threads keep for their next read. Transactions that are running go on.
    [[gnu::cold]] void release_idle_readers() {
        const std::lock_guard lock(holder_);
        held_ = true;
        release_readers_outside();
        held_ = closed_;
    }

    /// A state that counts as a thread of its own, until it resigns.
    [[gnu::cold]] std::unique_ptr<ThreadState> lend_state() {
        auto state = std::make_unique<ThreadState>(high_water_, verified_);
        const std::lock_guard lock(threads_mutex_);
        threads_.push_back(state.get());
        return state;
    }

    [[gnu::cold]] void resign(ThreadState& thread) {
        // A forked child shares the reader table with its parent, whose slots it must leave alone.
        if (belongs_to_this_process()) {
            const std::lock_guard lock(threads_mutex_);
            thread.transaction.release_reader();
            threads_.erase_if([&thread](const ThreadState* other) { return other == &thread; });
        }
    }

private:
    struct Membership {
        const RemapLock* owner = nullptr;
        std::shared_ptr<RemapLock> keep_alive;
        std::unique_ptr<ThreadState> state;
    };
    using Memberships = Vector<Membership>;

    /// A plain pointer, so that a store can still be used by destructors that run after the thread's own.
    HANABOX_DETAIL_PROCESS_WIDE static Memberships*& memberships() {
        thread_local Memberships* mine = nullptr;
        return mine;
    }

    struct ResignAtThreadExit {
        ResignAtThreadExit() = default;
        ResignAtThreadExit(const ResignAtThreadExit&) = delete;
        ResignAtThreadExit& operator=(const ResignAtThreadExit&) = delete;
        ~ResignAtThreadExit() {
            const std::unique_ptr<Memberships> mine(std::exchange(memberships(), nullptr));
            if (mine) {
                for (const Membership& membership : *mine) {
                    membership.keep_alive->resign(*membership.state);
                }
            }
        }
    };

    [[gnu::noinline, gnu::cold]] ThreadState& enrol() {
        Memberships*& mine = memberships();
        if (mine == nullptr) {
            thread_local const ResignAtThreadExit resign_later;
            mine = new Memberships;
        }
        mine->erase_if([](const Membership& membership) {
            const bool stale = membership.keep_alive->gone_;
            if (stale) {
                membership.keep_alive->resign(*membership.state);
            }
            return stale;
        });
        mine->reserve(mine->size() + 1);
        return *mine->push_back({.owner = this, .keep_alive = shared_from_this(), .state = lend_state()}).state;
    }

    /// The lock must be held exclusively, so that a thread which is outside stays there.
    void release_readers_outside() {
        const std::lock_guard list(threads_mutex_);
        for (ThreadState* thread : threads_) {
            if (closed_ || !thread->inside.load()) {
                thread->transaction.release_reader();
            }
        }
    }

    bool hold_until_empty(std::chrono::steady_clock::time_point deadline) {
        held_ = true;
        for (;; std::this_thread::sleep_for(std::chrono::microseconds(200))) {
            const std::lock_guard lock(threads_mutex_);
            if (std::ranges::none_of(threads_, [](ThreadState* t) { return t->inside.load(); })) {
                return true;
            }
            if (std::chrono::steady_clock::now() >= deadline) {
                return false;
            }
        }
    }

    IdHighWater& high_water_;
    VerifiedPages& verified_;
    const unsigned forks_ = platform::fork_count();
    std::atomic<bool> held_{false};
    std::atomic<bool> gone_{false};
    bool closed_ = false;
    std::mutex holder_;
    std::mutex threads_mutex_;
    Vector<ThreadState*> threads_;
};

} // namespace hanabox::detail
