#pragma once

#include <hanabox/engine/database.hpp>
#include <hanabox/engine/integrity.hpp>
#include <hanabox/engine/loading.hpp>
#include <hanabox/engine/maintenance.hpp>
#include <hanabox/engine/notifier.hpp>
#include <hanabox/engine/object_writer.hpp>
#include <hanabox/engine/options.hpp>
#include <hanabox/engine/outbox.hpp>
#include <hanabox/engine/purge.hpp>
#include <hanabox/engine/query_run.hpp>
#include <hanabox/storage/environment_lease.hpp>
#include <hanabox/storage/transaction_scope.hpp>

namespace hanabox::detail {

/// A store in this machine's files. It gives each call a transaction, and leaves the work to the engine's parts.
class LocalDatabase final : public Database {
public:
    LocalDatabase(std::unique_ptr<EnvironmentLease> lease, Schema schema, const Options& options,
                  MigrationReport report)
        : lease_(std::move(lease)), schema_(std::move(schema)), read_only_(options.read_only),
          durability_(options.durability),
          on_observer_error_(options.on_observer_error ? options.on_observer_error : print_observer_error),
          report_(std::move(report)), queue_(std::make_shared<WriteQueue>(options.max_queued_writes)) {}
    LocalDatabase(const LocalDatabase&) = delete;
    LocalDatabase& operator=(const LocalDatabase&) = delete;
    ~LocalDatabase() override { shut_down(); }

    /// Shutting down waits for threads that may be waiting to write. So if the last handle goes inside a write through
    /// another open of the same store, the destruction is put off until that ends.
    static std::shared_ptr<LocalDatabase> share(std::unique_ptr<LocalDatabase> database) {
        return {database.release(), [](LocalDatabase* released) {
                    std::unique_ptr<LocalDatabase> owned(released);
                    if (!owned->is_closed() && owned->belongs_to_this_process() && owned->is_inside_write()) {
                        released->environment().this_thread().kept_until_the_end.emplace_back(
                            owned.release(), [](void* kept) { delete static_cast<LocalDatabase*>(kept); });
                    }
                }};
    }

    /// Calls `work` with a `Context`, and returns what it returns.
    template <class Work>
    auto within(Access access, Work work) {
        const bool writes = access == Access::write || access == Access::savepoint;
        require_open(writes);
        TransactionScope scope(environment(), access);
        scope.thread().begun_by = scope.is_outermost() ? this : scope.thread().begun_by;
        require_current_schema(scope.transaction());
        const Context context{.schema = schema_, .thread = scope.thread()};
        if (writes && scope.is_outermost()) {
            begin_writing(context);
        }
        const auto finish = [&] {
            if (writes) {
                scope.is_outermost() ? end_writing(context, scope) : scope.commit(durability_);
            }
        };
        if constexpr (std::is_void_v<std::invoke_result_t<Work, const Context&>>) {
            work(context);
            finish();
        } else {
            auto result = work(context);
            finish();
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

    void refuse_inside_write(std::string_view action) const {
        if (is_inside_write()) {
            fail<UsageError>({"Cannot ", action, " inside a write transaction. Do it before or after store.write"});
        }
    }

    void transact(Access access, FunctionRef<void()> work) override {
        within(access, [work](const Context& /*context*/) { work(); });
    }

    Receipt issue_receipt() override {
        return within(Access::write, [](const Context& context) { return context.transaction().issue_receipt(); });
    }

    [[nodiscard]] std::size_t entity_for(std::uint64_t shape, std::string_view name) const override {
        require_open(false);
        const auto found = std::ranges::find(schema_.entities, shape, &EntitySchema::shape);
        if (found == schema_.entities.end()) {
            fail<UsageError>({"The store was not opened with this ", name, ". List it in Store::open<...>"});
        }
        return found->position;
    }

    bool contains(std::size_t entity, Id id) override {
        return within(Access::look, [&](const Context& context) {
            return ObjectTable(context, context.entity(entity)).contains(id);
        });
    }

    void load(std::size_t entity, Id id, RecordSink sink) override {
        within(Access::look, [&](const Context& context) { present(context, entity, id, sink); });
    }

    Id put(std::size_t entity, Id id, std::string& record, PutMode mode) override {
        return within(ObjectWriter::access_needed(schema_.entities[entity]), [&](const Context& context) {
            return ObjectWriter(context, context.entity(entity)).put(id, record, mode);
        });
    }

    void set_field(std::size_t entity, Id id, std::size_t column, Cell value) override {
        within(ObjectWriter::access_needed(schema_.entities[entity]), [&](const Context& context) {
            ObjectWriter(context, context.entity(entity)).set_cell(id, column, value);
        });
    }

    Id promise_id(std::size_t entity, Id id, std::string_view record, PutMode mode) override {
        return within(Access::write, [&](const Context& context) {
            return ObjectWriter(context, context.entity(entity)).promise_id(id, record, mode);
        });
    }

    [[nodiscard]] FarEnd far_end(EdgeOf where) const override {
        const Edge& edge = edge_at(where);
        const EntitySchema& target = schema_.entities[edge.target];
        FarEnd end{.entity = edge.target, .assignable = target.assignable};
        for (std::size_t i = 0; edge.form == Edge::Form::from_to_one && i < target.declared_edges.size(); ++i) {
            if (target.declared_edges[i].form == Edge::Form::to_one && target.declared_edges[i].column == edge.column) {
                end.to_one = i;
            }
        }
        return end;
    }

    void load_related(EdgeOf where, Id owner, RecordSink sink) override {
        within(Access::look, [&](const Context& context) {
            walk_related(context, edge_at(where), owner,
                         [&](Id id) { return present(context, edge_at(where).target, id, sink); });
        });
    }

    void link(EdgeOf where, Id owner, Id target) override {
        within(Access::savepoint, [&](const Context& context) { add_link(context, edge_at(where), owner, target); });
    }

    void unlink(EdgeOf where, Id owner, Id target) override {
        within(Access::write, [&](const Context& context) { cut_link(context, edge_at(where), owner, target); });
    }

    void unlink_all(EdgeOf where, Id owner) override {
        within(Access::write, [&](const Context& context) {
            for (const Id target : related_ids(context, edge_at(where), owner)) {
                cut_link(context, edge_at(where), owner, target);
            }
        });
    }

    std::uint64_t remove(std::size_t entity, std::span<const Id> ids) override {
        return within(Access::write,
                      [&](const Context& context) { return Removal(context).remove(context.entity(entity), ids); });
    }

    std::uint64_t remove(const QuerySpec& query) override {
        return within(Access::write, [&](const Context& context) {
            const EntitySchema& entity = context.entity(query.entity);
            const bool takes_all = query.condition.is_always_true() && !query.is_window();
            return takes_all ? Removal(context).remove_all(entity)
                             : Removal(context).remove(entity, QueryRun(context, query).ids());
        });
    }

    void select(const QuerySpec& query, Sequence sequence, RecordSink sink) override {
        within(Access::read, [&](const Context& context) {
            const EntitySchema& entity = context.entity(query.entity);
            std::string buffer;
            const auto narrowing = [&](Id id, std::string_view record) {
                return sink(id, narrowed(entity, record, buffer));
            };
            QueryRun(context, query).select(sequence, entity.narrowing ? RecordSink(narrowing) : sink);
        });
    }

    void visit(const QuerySpec& query, RecordSink sink) override {
        within(Access::look, [&](const Context& context) {
            if (!context.transaction().is_writer() || context.thread.read_scopes > 0) {
                select(query, Sequence::streamed, sink);
                return;
            }
            std::string copy; // The visitor's writes may move the record.
            const auto copying = [&](Id id, std::string_view record) { return sink(id, copy = record); };
            std::ignore = std::ranges::all_of(QueryRun(context, query).ids(),
                                              [&](Id id) { return present(context, query.entity, id, copying); });
        });
    }

    std::uint64_t count(const QuerySpec& query) override {
        return within(Access::look, [&](const Context& context) { return QueryRun(context, query).count(); });
    }

    std::string explain(const QuerySpec& query) override {
        return within(Access::look, [&](const Context& context) { return QueryRun(context, query).explain(); });
    }

    std::optional<BorrowedRecord> borrow(std::size_t entity, Id id) override {
        require_open(false);
        if (!environment().this_thread().transaction.is_open()) {
            fail<UsageError>(
                {"A view lasts as long as its transaction, so call view inside store.read or store.write"});
        }
        return within(Access::look,
                      [&](const Context& context) { return borrow_record(context, context.entity(entity), id); });
    }

    std::shared_ptr<Listener> observe(const QuerySpec& query, Observer observer, Executor executor) override {
        refuse_inside_write("observe");
        if (!observer) {
            fail<UsageError>({"Cannot observe with an empty function"});
        }

        auto listener = std::make_shared<Listener>(std::move(observer), std::move(executor), on_observer_error_);
        within(Access::look,
               [&](const Context& context) { notifier_.add(context, query, listener, [this] { poll(); }); });
        return listener;
    }

    void unobserve(Listener& listener) override {
        listener.end();
        if (belongs_to_this_process()) {
            notifier_.remove(listener);
            listener.release_observer(!is_inside_write());
        }
    }

    void enqueue(std::unique_ptr<QueuedWrite> write) override {
        require_open(true);
        refuse_inside_write("queue a write");
        queue_->start([this](const auto& batch) { commit_together(*this, batch); });
        if (!queue_->post(std::move(write))) {
            environment().fail_closed();
        }
    }

    void flush() override {
        require_open(false);
        refuse_inside_write("flush");
        queue_->drain();
        catch_up();
        notifier_.drain();
    }

    [[nodiscard]] const std::filesystem::path& path() const override { return environment().folder(); }
    [[nodiscard]] const MigrationReport& migration() const override { return report_; }

    std::vector<ModelVersion> model_versions() override {
        return within(Access::look, [](const Context& context) {
            return MetaTable(context.transaction(), context.schema.meta).versions();
        });
    }

    PurgeReport purge_retired(const Progress& progress) override {
        return within(Access::savepoint, [&](const Context& context) { return purge(context, progress); });
    }

    StoreInfo info() override {
        return within(Access::look, [this](const Context& context) { return measure_store(context, path()); });
    }

    void backup(const std::filesystem::path& folder, const Progress& progress) override {
        require_open(false);
        back_up(environment(), folder, progress);
    }

    std::vector<std::string> find_faults(const Progress& progress) override {
        return within(Access::look,
                      [&](const Context& context) { return IntegrityCheck(context, progress).run(path()); });
    }

    void close() override {
        if (!is_closed() && belongs_to_this_process() && environment().this_thread().transaction.is_open()) {
            fail<UsageError>(
                {"Cannot close a store inside one of its transactions. Close it after read or write has returned"});
        }
        shut_down();
    }

    [[nodiscard]] bool is_closed() const override { return lease_->is_released(); }

private:
    using WriteQueue = Mailbox<std::unique_ptr<QueuedWrite>>;

    void require_open(bool for_writing) const {
        if (is_closed() && !is_in_own_transaction()) [[unlikely]] {
            environment().fail_closed();
        }
        if (for_writing && read_only_) [[unlikely]] {
            fail<UsageError>({"Cannot write: the store at ", path().native(), " was opened with read_only"});
        }
    }

    [[nodiscard]] bool is_in_own_transaction() const {
        const ThreadState& thread = environment().this_thread();
        return thread.transaction.is_open() && thread.begun_by == this;
    }

    /// The outbox is made from the undo log of a savepoint around the whole transaction.
    void begin_writing(const Context& context) const {
        if (notifier_.is_in_use()) {
            context.transaction().list_touches();
        }
        if (schema_.sync) {
            std::ignore = context.transaction().begin_savepoint();
        }
    }

    void end_writing(const Context& context, TransactionScope& scope) {
        const bool has_news =
            schema_.sync && Outbox(context, origin_).add_commit(context.transaction().take_undo_log());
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
                within(Access::look, [this](const Context& context) { notifier_.catch_up(context); });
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

    /// Observers hear of the queued writes while they can still read, and of the transactions that were running after
    /// that. A forked child has neither thread.
    void shut_down() {
        const bool has_threads = belongs_to_this_process();
        if (has_threads) {
            queue_->close();
            notifier_.drain();
        }
        lease_->release();
        if (has_threads) {
            notifier_.close();
        }
    }

    [[nodiscard]] const Edge& edge_at(EdgeOf where) const {
        return schema_.entities[where.entity].declared_edges[where.edge];
    }

    /// A schema change is a commit, so one look for each snapshot is enough.
    void require_current_schema(Transaction& transaction) {
        if (transaction.snapshot() == checked_snapshot_.load(std::memory_order_relaxed)) [[likely]] {
            return;
        }
        if (MetaTable(transaction, schema_.meta).generation() != schema_.generation) {
            fail<SchemaConflict>({"The store at ", path().native(),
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
    Notifier notifier_;
    SyncOrigin origin_;
    std::mutex outbox_mutex_;
    std::function<void()> on_outbox_;
};

/// Every `Database` is one. The interface exists so that most files need not compile the engine.
inline LocalDatabase& local(Database& database) {
    return static_cast<LocalDatabase&>(database);
}

} // namespace hanabox::detail
