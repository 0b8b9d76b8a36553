#pragma once

#include <hanabox/engine/api/options.hpp>
#include <hanabox/entity/module.hpp>
#include <hanabox/store/live.hpp>

#include <filesystem>

namespace hanabox {
namespace detail {

/// Defined in store/open.hpp. The name is for the compiler's error where that is missing.
template <class... Types>
struct OpeningAStoreNeedsHanaboxHpp;

} // namespace detail

/// An open database: a cheap, copyable, thread-safe handle. The store closes with `close`, or when the last of its
/// copies, boxes and queries is gone.
class Store {
public:
    /// @private
    explicit Store(std::shared_ptr<detail::Database> database) : database_(std::move(database)) {}

    /// Opens the store in the folder `path`, or makes it. `Types` are entities and modules. It checks the code against
    /// the model file and the file against the store, and applies what differs in one transaction.
    /// Throws `ModelError`, `SchemaConflict` or `StorageError`, such as `WrongKey`, having changed neither the file nor
    /// the store.
    template <class... Types>
    [[nodiscard]] static Store open(const std::filesystem::path& path, const Options& options = {}) {
        return Store(detail::OpeningAStoreNeedsHanaboxHpp<Types...>::open(path, options));
    }

    /// Makes an empty store that lives in memory and ends with its last handle. It needs no model file, and has all the
    /// features of one on disk. `backup` saves it.
    template <class... Types>
    [[nodiscard]] static Store in_memory(const Options& options = {}) {
        return Store(detail::OpeningAStoreNeedsHanaboxHpp<Types...>::in_memory(options));
    }

    /// The objects of one entity. Throws `UsageError` if the store was not opened with `T`.
    template <Entity T>
    [[nodiscard]] Box<T> box() const {
        return Box<T>(database_);
    }

    /// Runs `work` in a write transaction, which this thread's calls on the store join, and returns what it returns.
    /// An exception rolls back and passes on. Inside another `write` it is a savepoint; inside `read` it throws
    /// `UsageError`. Writers take turns, over all threads and processes. `work` cannot be a coroutine.
    template <std::invocable Work>
        requires detail::IsNoCoroutine<Work>
    decltype(auto) write(Work&& work) const { // NOLINT(modernize-use-nodiscard)
        return transact(detail::Access::savepoint, work);
    }

    /// Runs `work` on one snapshot, and returns what it returns. It neither waits for a writer nor delays one.
    template <std::invocable Work>
        requires detail::IsNoCoroutine<Work>
    decltype(auto) read(Work&& work) const { // NOLINT(modernize-use-nodiscard)
        return transact(detail::Access::read_only, work);
    }

    /// @private A plain function may return a task too, and its type cannot be told from a coroutine's.
    template <std::invocable Work> // NOLINTNEXTLINE(modernize-use-nodiscard)
    [[deprecated("a coroutine outlives the snapshot")]] decltype(auto) read(Work&& work) const {
        return transact(detail::Access::read_only, work);
    }

    /// Waits until the writes queued so far are committed, and the observers have been told of every commit so far;
    /// for one with an executor, until that has the call. Throws `UsageError` inside a write transaction.
    void flush() const { database_->flush(); }

    /// What `open` changed.
    [[nodiscard]] MigrationReport migration() const { return database_->migration(); }

    /// Every model that the store has had, oldest first.
    [[nodiscard]] std::vector<ModelVersion> model_versions() const { return database_->model_versions(); }

    /// Erases, for good, the data of retired entities, properties and relations.
    PurgeReport purge_retired(const Progress& progress = {}) const { // NOLINT(modernize-use-nodiscard)
        return database_->purge_retired(progress);
    }

    /// Removes the objects whose `hb::expires` date has passed, in one transaction and as `Box::remove` would, and
    /// returns how many there were.
    std::uint64_t remove_expired() const { return database_->remove_expired(); } // NOLINT(modernize-use-nodiscard)

    /// Checks the file's pages, compares every index, link, counter and layout with the objects, and describes each
    /// fault. Empty for a sound store.
    [[nodiscard]] std::vector<std::string> check(const Progress& progress = {}) const {
        return database_->find_faults(progress);
    }

    /// Makes `folder` a compact store with one snapshot of this one, on disk when it returns. Writers go on meanwhile.
    /// Throws `StorageError` if `folder` holds a store, and `UsageError` inside a transaction. A backup that fails or
    /// is killed leaves no store there. That of an encrypted store has the same key.
    void backup(const std::filesystem::path& folder, const Progress& progress = {}) const {
        database_->backup(folder, progress);
    }

    /// The sizes of the file and its parts. It reads no object.
    [[nodiscard]] StoreInfo info() const { return database_->info(); }

    /// The store's folder, as an absolute path, or `:memory:`.
    [[nodiscard]] std::filesystem::path path() const { return database_->path(); }

    /// Makes this handle, its copies, and their boxes and queries throw `StoreClosed`. Running transactions,
    /// queued writes and due notifications finish first.
    /// Handles from another `open` of the same path stay open. Throws `UsageError` inside a transaction.
    void close() const { database_->close(); }
    /// Whether the store is closed. Never throws.
    [[nodiscard]] bool is_closed() const { return database_->is_closed(); }

private:
    friend struct detail::InternalAccess;

    template <class Work>
    std::invoke_result_t<Work&> transact(detail::Access access, Work& work) const { // NOLINT(modernize-use-nodiscard)
        using Result = std::invoke_result_t<Work&>;
        const detail::DatabaseHandle database = database_; // `work` may drop the last other handle.
        if constexpr (std::is_void_v<Result>) {
            database->transact(access, [&work] { work(); });
        } else if constexpr (std::is_reference_v<Result>) {
            std::remove_reference_t<Result>* result = nullptr;
            database->transact(access, [&] {
                Result reference = work();
                result = std::addressof(reference);
            });
            return static_cast<Result>(*result);
        } else {
            std::optional<std::remove_cv_t<Result>> result;
            database->transact(access, [&] { result.emplace(work()); });
            return std::move(*result); // NOLINT(bugprone-unchecked-optional-access): `work` ran, or this threw.
        }
    }

    detail::DatabaseHandle database_;
};

} // namespace hanabox
