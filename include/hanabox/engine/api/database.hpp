#pragma once

#include <hanabox/core/changes.hpp>
#include <hanabox/core/entry_point.hpp>
#include <hanabox/core/progress.hpp>
#include <hanabox/core/view_guard.hpp>
#include <hanabox/engine/api/aggregate_spec.hpp>
#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/api/queued_write.hpp>
#include <hanabox/engine/api/reports.hpp>
#include <hanabox/entity/object_access.hpp>

#include <filesystem>
#include <span>

namespace hanabox::detail {

class ObserverCallback;

/// A record in the declared layout that can be read until `guard` expires.
struct BorrowedRecord {
    Id id = 0;
    Record record{};
    ViewGuard guard;
    std::shared_ptr<const OwnedRecord> copy{}; ///< Holds the bytes where the store cannot lend its own.
};

/// An open store, as `Store`, `Box` and `Query` see it. Every call is thread-safe.
class Database : public ObjectAccess {
public:
    using ObjectAccess::ObjectAccess;

    /// Throws `UsageError` if the store was not opened with a type of that shape.
    [[nodiscard]] virtual std::size_t entity_for(std::uint64_t shape, std::string_view name) const = 0;

    /// Changes the columns of one field of an object that exists, under the constraints of a put.
    virtual void set_field(std::size_t entity, Id id, std::size_t column, std::span<const OwnedCell> values) = 0;

    /// Returns how many of them existed.
    virtual std::uint64_t remove(std::size_t entity, std::span<const Id> ids) = 0;
    virtual std::uint64_t remove(const QuerySpec& query) = 0;

    /// `sink` must not write to the store.
    virtual void select(const QuerySpec& query, ResultMode mode, RecordSink sink) = 0;
    /// Like `select`, but inside a write transaction `sink` may write.
    virtual void visit(const QuerySpec& query, RecordSink sink) = 0;
    virtual std::uint64_t count(const QuerySpec& query) = 0;
    virtual void aggregate(const QuerySpec& query, const AggregateSpec& aggregate, AggregateSink sink) = 0;
    virtual std::string explain(const QuerySpec& query) = 0;
    virtual QueryProfile profile(const QuerySpec& query) = 0;

    /// Throws `UsageError` outside a transaction.
    virtual std::optional<BorrowedRecord> borrow(std::size_t entity, Id id) = 0;

    /// An object also counts as updated when one of the `shown` values has changed.
    virtual std::shared_ptr<ObserverCallback> observe(const QuerySpec& query, std::span<const Order> shown,
                                                      Observer observer, Executor executor) = 0;
    virtual void unobserve(ObserverCallback& callback) = 0;
    virtual void enqueue(std::unique_ptr<QueuedWrite> write) = 0;
    virtual void flush() = 0;

    [[nodiscard]] virtual const std::filesystem::path& path() const = 0;
    [[nodiscard]] virtual const MigrationReport& migration() const = 0;
    virtual std::vector<ModelVersion> model_versions() = 0;
    virtual PurgeReport purge_retired(const Progress& progress) = 0;
    virtual std::uint64_t remove_expired() = 0;
    virtual StoreInfo info() = 0;
    virtual void backup(const std::filesystem::path& folder, const Progress& progress) = 0;
    /// Each disagreement between the objects and their indexes, links and counters.
    virtual std::vector<std::string> find_faults(const Progress& progress) = 0;

    virtual void close() = 0;
    [[nodiscard]] virtual bool is_closed() const = 0;
};

} // namespace hanabox::detail
