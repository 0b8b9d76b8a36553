#pragma once

#include <hanabox/engine/api/options.hpp>
#include <hanabox/engine/catalog/meta_table.hpp>
#include <hanabox/engine/changes/notifier.hpp>
#include <hanabox/engine/changes/outbox.hpp>
#include <hanabox/engine/group_commit.hpp>
#include <hanabox/engine/objects/graph_store.hpp>
#include <hanabox/storage/environment_lease.hpp>
#include <hanabox/storage/transaction_scope.hpp>

namespace hanabox::detail {

/// The life of one `Store::open`: its transactions, what each commit sets off, its threads and its end.
class DatabaseRuntime : public GraphStore {
public:
    [[gnu::cold]] DatabaseRuntime(std::unique_ptr<EnvironmentLease> lease, Schema schema, const Options& options,
                                  MigrationReport report)
        : GraphStore(Hasher(schema.store_id).add(lease->environment().folder_key()).value()), lease_(std::move(lease)),
          schema_(std::move(schema)), read_only_(options.read_only), durability_(options.durability),
          on_observer_error_(or_printing(options.on_observer_error, "an observer")), report_(std::move(report)),
          queue_(std::make_shared<WriteQueue>(options.max_queued_writes)) {}

    /// Calls `work` with a `TransactionContext`, and returns what it returns.
    template <class Work>
    auto within(Access access, Work work) {
        using Result = std::invoke_result_t<Work, const TransactionContext&>;
        if constexpr (std::is_void_v<Result>) {
            run_transaction(access, work);
        } else {
            Result result{};
            run_transaction(access, [&](const TransactionContext& context) { result = work(context); });
            return result;
        }
    }

    /// `wake` is called after each commit through this handle that adds to the outbox.
    void on_outbox(std::function<void()> wake) {
        const std::lock_guard lock(outbox_mutex_);
        on_outbox_ = std::move(wake);
    }

    [[nodiscard]] Environment& environment() const { return lease_->environment(); }
    [[nodiscard]] bool belongs_to_this_process() const { return environment().belongs_to_this_process(); }
    [[nodiscard]] bool is_inside_write() const { return environment().this_thread().transaction.is_writer(); }

    void require_open(bool for_writing) const {
        if (is_closed() && !is_in_own_transaction()) [[unlikely]] {
            environment().fail_closed();
        }
        if (for_writing && read_only_) [[unlikely]] {
            fail<UsageError>({"Cannot write: the store at ", path_text(path()), " was opened with read_only"});
        }
    }

    /// For work in a transaction that is open already.
    TransactionContext context_for(ThreadState& state) {
        require_current_schema(state.transaction);
        return {.schema = schema_, .thread = state};
    }

    void refuse_inside_write(std::string_view action) const {
        if (is_inside_write()) {
            fail<UsageError>({"Cannot ", action, " inside a write transaction. Do it before or after store.write"});
        }
    }

    void transact(Access access, FunctionRef<void()> work) override {
        within(access, [work](const TransactionContext& context) {
            ReadWindow window = context.transaction().window();
            const CallWindowScope calls(context.thread, context.transaction().sealed() != nullptr ? &window : nullptr);
            work();
        });
    }

    [[gnu::cold]] std::shared_ptr<ObserverCallback> observe(const QuerySpec& query, std::span<const Order> shown,
                                                            Observer observer, Executor executor) override {
        refuse_inside_write("observe");
        if (!observer) {
            fail<UsageError>({"Cannot observe with an empty function"});
        }

        auto callback =
            std::make_shared<ObserverCallback>(std::move(observer), std::move(executor), on_observer_error_);
        within(Access::read, [&](const TransactionContext& context) {
            notifier_.add(context, query, shown, callback, [this] { poll(); });
        });
        return callback;
    }

    [[gnu::cold]] void unobserve(ObserverCallback& callback) override {
        callback.end();
        if (belongs_to_this_process()) {
            notifier_.remove(callback);
            callback.release_observer(!is_inside_write());
        }
    }

    [[gnu::cold]] void enqueue(std::unique_ptr<QueuedWrite> write) override {
        require_open(true);
        refuse_inside_write("queue a write");
        queue_->start([this](const auto& batch) { commit_together(*this, batch); });
        if (!queue_->post(std::move(write))) {
            environment().fail_closed();
        }
    }

    [[gnu::cold]] void flush() override {
        require_open(false);
        refuse_inside_write("flush");
        queue_->drain();
        catch_up();
        notifier_.drain();
    }

    [[nodiscard]] const std::filesystem::path& path() const override { return environment().folder(); }
    [[nodiscard]] const MigrationReport& migration() const override { return report_; }

    [[gnu::cold]] void close() override {
        if (!is_closed() && belongs_to_this_process() && environment().this_thread().transaction.is_open()) {
            fail<UsageError>(
                {"Cannot close a store inside one of its transactions. Close it after read or write has returned"});
        }
        if (!is_closed() && belongs_to_this_process() && environment().this_thread().side_readers.use_count() > 1) {
            fail<UsageError>({"Cannot close a store inside a loop over one of its queries. Close it after the loop"});
        }
        shut_down();
    }

    [[nodiscard]] bool is_closed() const override { return lease_->is_released(); }

protected:
    [[nodiscard]] const Schema& schema() const { return schema_; }

    /// After each `interval`, a thread of its own calls `step` until that returns false, or the store closes.
    template <class Step>
    [[gnu::cold]] void repeat(std::chrono::milliseconds interval, const ErrorHandler& on_error, Step step) {
        timer_ = std::make_shared<WriteQueue>(0, interval);
        timer_->start([this, step, on_error](const auto& /*nothing*/) mutable {
            try {
                while (!is_closing_ && step()) {
                }
            } catch (const std::exception&) {
                report_error(on_error);
            }
        });
    }

    /// Observers hear of the queued writes while they can still read, and of the transactions that were running after
    /// that. A forked child has no thread. The last destructor calls this, since those threads use the whole
    /// object.
    [[gnu::cold]] void shut_down() {
        const bool has_threads = belongs_to_this_process();
        is_closing_ = true;
        if (has_threads && timer_) {
            timer_->close();
        }
        if (has_threads) {
            queue_->close();
            notifier_.drain();
        }
        lease_->release();
        if (has_threads) {
            notifier_.close();
        }
    }

private:
    using WriteQueue = BatchWorker<std::unique_ptr<QueuedWrite>>;

    [[nodiscard]] bool is_in_own_transaction() const {
        const ThreadState& thread = environment().this_thread();
        return thread.transaction.is_open() && thread.begun_by == this;
    }

    void run_transaction(Access access, FunctionRef<void(const TransactionContext&)> work) {
        const bool writes = access == Access::write || access == Access::savepoint;
        require_open(writes);
        TransactionScope scope(environment(), access);
        if (scope.is_outermost()) {
            scope.thread().begun_by = this;
        }
        const CallWindowScope call(scope.thread(), nullptr);
        require_current_schema(scope.transaction());
        const TransactionContext context{.schema = schema_, .thread = scope.thread()};
        if (writes && scope.is_outermost()) {
            begin_writing(context);
        }
        if (writes && !scope.is_outermost()) {
            work(context); // The outermost scope checks before it commits.
        } else {
            scope.transaction().checking_snapshot([&] { work(context); });
        }
        if (writes && scope.is_outermost()) {
            end_writing(context, scope);
        } else if (writes) {
            scope.commit(durability_);
        }
    }

    /// The outbox is made from the undo log of a savepoint around the whole transaction.
    void begin_writing(const TransactionContext& context) const {
        if (notifier_.is_in_use()) {
            context.transaction().track_dirty_keys();
        }
        if (schema_.sync) {
            std::ignore = context.transaction().begin_savepoint();
        }
    }

    void end_writing(const TransactionContext& context, TransactionScope& scope) {
        const bool has_news =
            schema_.sync && Outbox(context, origin_).add_commit(context.transaction().take_undo_log());
        context.finish_indexes();
        if (notifier_.is_in_use()) {
            notifier_.notify_around(context, [&] { scope.commit(durability_); });
        } else {
            scope.commit(durability_);
        }
        if (has_news) {
            if (const std::lock_guard lock(outbox_mutex_); on_outbox_) {
                on_outbox_();
            }
        }
    }

    void catch_up() {
        try {
            if (notifier_.is_in_use()) {
                within(Access::read, [this](const TransactionContext& context) { notifier_.catch_up(context); });
            }
        } catch (const SchemaConflict&) {
            notifier_.give_up();
        }
    }

    void poll() {
        try {
            catch_up();
        } catch (const std::exception&) { // NOLINT(bugprone-empty-catch)
            // The next poll makes up for this one, and `flush` throws an error that lasts.
        }
    }

    /// A schema change is a commit, so one look for each snapshot is enough.
    void require_current_schema(Transaction& transaction) {
        if (transaction.snapshot() == checked_snapshot_.load(std::memory_order_relaxed)) [[likely]] {
            return;
        }
        if (MetaTable(transaction, schema_.meta).generation() != schema_.generation) {
            fail<SchemaConflict>({"The store at ", path_text(path()),
                                  " has been given another model since this handle opened it. ",
                                  "Open it again, with allow_newer_store if this program is the older one"});
        }
        checked_snapshot_.store(transaction.snapshot(), std::memory_order_relaxed);
    }

    std::unique_ptr<EnvironmentLease> lease_;
    Schema schema_;
    bool read_only_;
    Durability durability_;
    ErrorHandler on_observer_error_;
    MigrationReport report_;
    std::atomic<std::uint64_t> checked_snapshot_{0};
    std::shared_ptr<WriteQueue> queue_;
    std::shared_ptr<WriteQueue> timer_; ///< Nothing is posted to it.
    std::atomic<bool> is_closing_{false};
    Notifier notifier_;
    SyncOrigin origin_;
    std::mutex outbox_mutex_;
    std::function<void()> on_outbox_;
};

} // namespace hanabox::detail
