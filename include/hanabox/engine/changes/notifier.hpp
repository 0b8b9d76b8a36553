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
    [[gnu::cold]] void add(const TransactionContext& context, const QuerySpec& query, std::span<const Order> shown,
                           std::shared_ptr<ObserverCallback> callback, const std::function<void()>& poll) {
        auto entry = std::make_unique<Entry>(context, query, shown, std::move(callback));
        worker_->start([poll](Vector<Delivery>& batch) {
            for (Delivery& delivery : batch) {
                if (delivery.error) {
                    delivery.callback->reporting_errors([&] { std::rethrow_exception(delivery.error); });
                } else {
                    delivery.callback->deliver(std::move(delivery.changes));
                }
            }
            if (batch.empty()) {
                poll();
            }
        });
        const std::lock_guard lock(mutex_);
        const std::uint64_t snapshot = context.transaction().snapshot();
        snapshot_ = entries_.empty() ? snapshot : snapshot_;
        if (snapshot != snapshot_) {
            entry->own_snapshot = snapshot;
            has_stragglers_ = true;
        }
        entry->callback->number = ++last_number_;
        entry->results.start_watching(context, watches_, last_number_);
        entries_[last_number_] = std::move(entry);
        is_in_use_ = true;
    }

    [[gnu::cold]] void remove(const ObserverCallback& callback) {
        std::unique_ptr<Entry> removed; // No destructor of the user's may run under the lock.
        const std::lock_guard lock(mutex_);
        if (const auto found = entries_.find(callback.number); found != entries_.end()) {
            found->second->results.set_watching(false);
            removed = std::move(found->second);
            entries_.erase(found);
        }
        is_in_use_ = !entries_.empty();
    }

    /// The lock is held throughout, so the next writer's changes come after these.
    [[gnu::noinline, gnu::cold]] void notify_around(const TransactionContext& context, FunctionRef<void()> commit) {
        const std::lock_guard lock(mutex_);
        const bool is_in_step =
            context.transaction().dirty_keys() && !has_stragglers_ && snapshot_ == context.transaction().snapshot();
        const std::vector<Id> due = find_due(context, is_in_step);
        try {
            for (const Id number : due) {
                Entry& entry = *entries_[number];
                const bool is_current = entry.own_snapshot.value_or(snapshot_) == context.transaction().snapshot();
                compare(context, entry, is_current && context.transaction().dirty_keys());
            }
            commit();
        } catch (...) {
            for (const Id number : due) { // They have seen what is not going to be.
                entries_[number]->own_snapshot = 0;
                entries_[number]->concerned.clear();
            }
            has_stragglers_ = true;
            throw;
        }
        for (const Id number : due) {
            publish(*entries_[number]);
        }
        snapshot_ = context.transaction().committed_snapshot();
        has_stragglers_ = false;
    }

    /// Reports the commits up to the reader's snapshot that went past `notify_around`, as one.
    [[gnu::cold]] void catch_up(const TransactionContext& context) {
        const std::lock_guard lock(mutex_);
        const std::uint64_t snapshot = context.transaction().snapshot();
        if (snapshot < snapshot_ || (snapshot == snapshot_ && !has_stragglers_)) {
            return;
        }
        has_stragglers_ = true; // Until all are through.
        bool is_any_ahead = false;
        for (const auto& [number, entry] : entries_) {
            const std::uint64_t own = entry->own_snapshot.value_or(snapshot_);
            if (own < snapshot) {
                entry->own_snapshot = 0;
                compare(context, *entry, false);
                publish(*entry);
            }
            entry->own_snapshot = std::max(own, snapshot);
            is_any_ahead = is_any_ahead || own > snapshot;
        }
        snapshot_ = snapshot;
        has_stragglers_ = is_any_ahead;
        for (const auto& [number, entry] : entries_) {
            entry->own_snapshot = entry->own_snapshot == snapshot ? std::nullopt : entry->own_snapshot;
        }
    }

    /// Ends every subscription with the exception that is being handled.
    [[gnu::cold]] void give_up() {
        for (const auto& [number, entry] : take_entries()) {
            entry->callback->reporting_errors([] { throw; });
        }
    }

    void drain() { worker_->drain(); }

    [[gnu::cold]] void close() {
        worker_->close();
        for (const auto& [number, entry] : take_entries()) {
            entry->callback->end();
        }
    }

private:
    struct Entry {
        Entry(const TransactionContext& context, const QuerySpec& query, std::span<const Order> shown,
              std::shared_ptr<ObserverCallback> its_callback)
            : results(context, query, shown), callback(std::move(its_callback)) {}
        [[gnu::noinline]] ~Entry() = default;

        ObservedQuery results;
        std::shared_ptr<ObserverCallback> callback;
        std::optional<std::uint64_t> own_snapshot; ///< Set if the results are not those of the notifier's.
        bool has_failed = false;

        // What one commit has found.
        std::vector<Id> concerned;
        ObservedQuery::Difference difference;
        std::exception_ptr error;
    };

    using Entries = std::map<std::uint64_t, std::unique_ptr<Entry>>;

    struct Delivery {
        std::shared_ptr<ObserverCallback> callback;
        Changes changes;
        std::exception_ptr error;
    };

    /// The numbers of the entries to compare, in order. Those that are not in step have to be among them.
    [[gnu::cold]] std::vector<Id> find_due(const TransactionContext& context, bool is_in_step) {
        std::vector<Id> due;
        if (auto& dirty_keys = context.transaction().dirty_keys()) {
            sort_plainly(*dirty_keys);
            context.transaction().flush();
            watches_.for_each_concerned(context, *dirty_keys, [&](std::uint64_t number, std::optional<Id> id) {
                std::vector<Id>& concerned = entries_[number]->concerned;
                if (concerned.empty()) {
                    due.push_back(number);
                }
                if (id) {
                    concerned.push_back(*id);
                }
            });
        }
        for (auto entry = entries_.begin(); !is_in_step && entry != entries_.end(); ++entry) {
            due.push_back(entry->first);
        }
        sort_ids(due);
        return due;
    }

    /// What an expression or a filter throws is no reason to refuse a commit. It ends the subscription.
    [[gnu::cold]] static void compare(const TransactionContext& context, Entry& entry, bool is_current) {
        const std::vector<Id> concerned = std::exchange(entry.concerned, {});
        try {
            entry.error = nullptr;
            if (!entry.has_failed) {
                entry.difference = entry.results.compare(context, is_current ? &concerned : nullptr);
            }
        } catch (const StorageError&) {
            throw;
        } catch (...) {
            entry.difference = {};
            entry.error = std::current_exception();
        }
    }

    [[gnu::cold]] void publish(Entry& entry) {
        entry.results.accept(entry.difference);
        entry.own_snapshot.reset();
        entry.has_failed = entry.has_failed || entry.error;
        Changes changes = std::exchange(entry.difference, {}).changes;
        if (!changes.empty() || entry.error) {
            worker_->post({.callback = entry.callback, .changes = std::move(changes), .error = entry.error});
        }
    }

    [[gnu::cold]] Entries take_entries() {
        const std::lock_guard lock(mutex_);
        is_in_use_ = false;
        watches_ = {};
        return std::exchange(entries_, {});
    }

    std::shared_ptr<BatchWorker<Delivery>> worker_ =
        std::make_shared<BatchWorker<Delivery>>(SIZE_MAX, polling_interval);
    std::atomic<bool> is_in_use_{false};
    std::mutex mutex_;
    WatchList watches_;
    Entries entries_;
    std::uint64_t last_number_ = 0;
    std::uint64_t snapshot_ = 0;
    bool has_stragglers_ = false; ///< Some entry may have a snapshot of its own.
};

} // namespace hanabox::detail
