#pragma once

#include <hanabox/core/batch_worker.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/changes/observed_query.hpp>
#include <hanabox/engine/changes/observer_callback.hpp>

#include <iostream>

namespace hanabox::detail {

/// How often an observed store looks for commits by other processes.
inline constexpr std::chrono::milliseconds polling_interval{100};

/// The program's handler or, if that is empty, one that says on standard error what has failed.
[[gnu::cold]] inline ErrorHandler or_printing(const ErrorHandler& handler, const char* subject) {
    const auto print = [subject](const std::exception_ptr& error) {
        try {
            std::rethrow_exception(error);
        } catch (const std::exception& known) {
            std::cerr << concat({"hanabox: ", subject, " failed: ", known.what(), "\n"});
        } catch (...) {
            std::cerr << concat({"hanabox: ", subject, " failed\n"});
        }
    };
    return handler ? handler : print;
}

/// The observers of one open store. Changes are found in the transaction that makes them, which keeps them in the order
/// of the commits, and are delivered on a thread of their own.
class Notifier {
public:
    [[nodiscard]] bool is_in_use() const { return is_in_use_.load(std::memory_order_relaxed); }

    /// `poll` is to call `catch_up`. It is called on the notifier's thread, and never after `close`.
    [[gnu::cold]] void add(const TransactionContext& context, QuerySpec query,
                           std::shared_ptr<ObserverCallback> callback, const std::function<void()>& poll) {
        auto entry = std::make_unique<Entry>(
            Entry{.results = ObservedQuery(context, std::move(query)), .callback = std::move(callback)});
        worker_->start([poll](Vector<Delivery>& batch) {
            for (Delivery& delivery : batch) {
                delivery.callback->deliver(std::move(delivery.changes));
            }
            if (batch.empty()) {
                poll();
            }
        });
        const std::lock_guard lock(mutex_);
        entries_.push_back(std::move(entry));
        is_in_use_ = true;
    }

    /// The caller keeps the callback alive, so that no destructor of the user's runs under the lock.
    void remove(const ObserverCallback& callback) {
        const std::lock_guard lock(mutex_);
        entries_.erase_if([&callback](const auto& entry) { return entry->callback.get() == &callback; });
        is_in_use_ = !entries_.empty();
    }

    /// The lock is held throughout, so the next writer's changes come after these.
    void notify_around(const TransactionContext& context, FunctionRef<void()> commit) {
        if (auto& dirty_keys = context.transaction().dirty_keys()) {
            std::ranges::sort(*dirty_keys);
        }
        const std::lock_guard lock(mutex_);
        Vector<ObservedQuery::Difference> differences;
        std::ranges::transform(entries_, std::back_inserter(differences),
                               [&](const auto& entry) { return entry->results.compare(context); });
        commit();
        for (auto difference = differences.begin(); const auto& entry : entries_) {
            publish(*entry, std::move(*difference++), context.transaction().committed_snapshot());
        }
    }

    /// Reports the commits up to the reader's snapshot that went past `notify_around`, as one.
    void catch_up(const TransactionContext& context) {
        const std::lock_guard lock(mutex_);
        for (const auto& entry : entries_) {
            if (entry->results.snapshot() < context.transaction().snapshot()) {
                publish(*entry, entry->results.compare(context), context.transaction().snapshot());
            }
        }
    }

    /// Ends every subscription with the exception that is being handled.
    void give_up() {
        for (const auto& entry : take_entries()) {
            entry->callback->reporting_errors([] { throw; });
        }
    }

    void drain() { worker_->drain(); }

    void close() {
        worker_->close();
        for (const auto& entry : take_entries()) {
            entry->callback->end();
        }
    }

private:
    struct Entry {
        ObservedQuery results;
        std::shared_ptr<ObserverCallback> callback;
    };

    struct Delivery {
        std::shared_ptr<ObserverCallback> callback;
        Changes changes;
    };

    void publish(Entry& entry, ObservedQuery::Difference difference, std::uint64_t snapshot) {
        entry.results.accept(difference, snapshot);
        if (!difference.changes.empty()) {
            worker_->post({.callback = entry.callback, .changes = std::move(difference.changes)});
        }
    }

    Vector<std::unique_ptr<Entry>> take_entries() {
        const std::lock_guard lock(mutex_);
        is_in_use_ = false;
        return std::exchange(entries_, {});
    }

    std::shared_ptr<BatchWorker<Delivery>> worker_ =
        std::make_shared<BatchWorker<Delivery>>(SIZE_MAX, polling_interval);
    std::atomic<bool> is_in_use_{false};
    std::mutex mutex_;
    Vector<std::unique_ptr<Entry>> entries_;
};

} // namespace hanabox::detail
