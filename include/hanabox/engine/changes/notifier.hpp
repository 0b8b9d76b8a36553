#pragma once

#include <hanabox/core/batch_worker.hpp>
#include <hanabox/engine/changes/observed_query.hpp>
#include <hanabox/engine/changes/observer_callback.hpp>

#include <iostream>
#include <list>

namespace hanabox::detail {

/// How often an observed store looks for commits by other processes.
inline constexpr std::chrono::milliseconds polling_interval{100};

inline void print_observer_error(const std::exception_ptr& error) {
    try {
        std::rethrow_exception(error);
    } catch (const std::exception& known) {
        std::cerr << "hanabox: an observer failed: " << known.what() << '\n';
    } catch (...) {
        std::cerr << "hanabox: an observer failed\n";
    }
}

/// The observers of one open store. Changes are found in the transaction that makes them, which keeps them in the order
/// of the commits, and are delivered on a thread of their own.
class Notifier {
public:
    [[nodiscard]] bool is_in_use() const { return is_in_use_.load(std::memory_order_relaxed); }

    /// `poll` is to call `catch_up`. It is called on the notifier's thread, and never after `close`.
    void add(const Context& context, QuerySpec query, std::shared_ptr<Listener> listener,
             const std::function<void()>& poll) {
        Entry entry{.watch = Watch(context, std::move(query)), .listener = std::move(listener)};
        mailbox_->start([poll](std::vector<Delivery>& batch) {
            for (Delivery& delivery : batch) {
                delivery.listener->deliver(std::move(delivery.changes));
            }
            if (batch.empty()) {
                poll();
            }
        });
        const std::lock_guard lock(mutex_);
        entries_.push_back(std::move(entry));
        is_in_use_ = true;
    }

    /// The caller keeps the listener alive, so that no destructor of the user's runs under the lock.
    void remove(const Listener& listener) {
        const std::lock_guard lock(mutex_);
        entries_.remove_if([&listener](const Entry& entry) { return entry.listener.get() == &listener; });
        is_in_use_ = !entries_.empty();
    }

    /// The lock is held throughout, so the next writer's changes come after these.
    void notify_around(const Context& context, FunctionRef<void()> commit) {
        if (auto& touches = context.transaction().touches()) {
            std::ranges::sort(*touches);
        }
        const std::lock_guard lock(mutex_);
        std::vector<Watch::Difference> differences;
        std::ranges::transform(entries_, std::back_inserter(differences),
                               [&](const Entry& entry) { return entry.watch.compare(context); });
        commit();
        for (auto difference = differences.begin(); Entry & entry : entries_) {
            publish(entry, std::move(*difference++), context.transaction().committed_snapshot());
        }
    }

    /// Reports the commits up to the reader's snapshot that went past `notify_around`, as one.
    void catch_up(const Context& context) {
        const std::lock_guard lock(mutex_);
        for (Entry& entry : entries_) {
            if (entry.watch.snapshot() < context.transaction().snapshot()) {
                publish(entry, entry.watch.compare(context), context.transaction().snapshot());
            }
        }
    }

    /// Ends every subscription with the exception that is being handled.
    void give_up() {
        for (const Entry& entry : take_entries()) {
            entry.listener->reporting_errors([] { throw; });
        }
    }

    void drain() { mailbox_->drain(); }

    void close() {
        mailbox_->close();
        for (const Entry& entry : take_entries()) {
            entry.listener->end();
        }
    }

private:
    struct Entry {
        Watch watch;
        std::shared_ptr<Listener> listener;
    };

    struct Delivery {
        std::shared_ptr<Listener> listener;
        Changes changes;
    };

    void publish(Entry& entry, Watch::Difference difference, std::uint64_t snapshot) {
        entry.watch.accept(difference, snapshot);
        if (!difference.changes.empty()) {
            mailbox_->post({.listener = entry.listener, .changes = std::move(difference.changes)});
        }
    }

    std::list<Entry> take_entries() {
        const std::lock_guard lock(mutex_);
        is_in_use_ = false;
        return std::exchange(entries_, {});
    }

    std::shared_ptr<Mailbox<Delivery>> mailbox_ = std::make_shared<Mailbox<Delivery>>(SIZE_MAX, polling_interval);
    std::atomic<bool> is_in_use_{false};
    std::mutex mutex_;
    std::list<Entry> entries_;
};

} // namespace hanabox::detail
