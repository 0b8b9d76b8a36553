#pragma once

#include <hanabox/core/access.hpp>
#include <hanabox/core/internal_access.hpp>
#include <hanabox/core/progress.hpp>
#include <hanabox/engine/api/reports.hpp>
#include <hanabox/entity/migration.hpp>

#include <chrono>
#include <exception>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace hanabox {
namespace detail {

class KeySource;

inline constexpr std::uint64_t default_encryption_cache_size = 64U << 20U;

} // namespace detail

/// A store's key, made by `hb::encryption_key` or `hb::passphrase`. The default is no encryption. Copies share the
/// secret, which is wiped when the last one is gone.
class Encryption {
    friend struct detail::InternalAccess;

    std::shared_ptr<const detail::KeySource> content_;
};

/// What `Store::open` does where the code and the model file differ.
enum class ModelMode : std::uint8_t {
    verify, ///< It throws `ModelError`. For programs that ship.
    update, ///< It rewrites the file, or makes it. For development.
};

/// How `Store::open` opens a store.
struct Options {
    /// The model file. Commit it with the code.
    std::filesystem::path model_file{};
    /// The text of the model file, in place of `model_file`, for a program that ships as one file.
    std::string model_json{};
    /// What happens where the code and the model file differ.
    ModelMode model_mode = ModelMode::verify;
    /// Each runs once per store, in this order. Keep those that some store may not have had yet.
    std::vector<Migration> migrations{};
    /// Opens a store that a later model has changed, and preserves all that this program does not know.
    bool allow_newer_store = false;
    /// Writes throw `UsageError`. The store must exist and need no schema change.
    bool read_only = false;
    /// What a power cut can undo.
    Durability durability = Durability::full;
    /// In bytes; 0 for no limit. A write that would take the data past seven eighths of it throws `StoreFull`.
    std::uint64_t max_size = 0;
    /// How many asynchronous writes may wait before `put_async` and `remove_async` block. At least 1.
    std::size_t max_queued_writes = 10'000;
    /// Gets what an observer or its executor throws, and the error that ends the subscriptions if the store is given
    /// another model. If it is empty, the message goes to standard error.
    std::function<void(std::exception_ptr)> on_observer_error{};
    /// Gets the report of an open that has changed an existing store, after the commit. If it is empty, the report's
    /// warnings and retirements go to standard error.
    std::function<void(const MigrationReport&)> on_schema_change{};
    /// Unless it is 0, a thread removes objects whose `hb::expires` date has passed this often, 1,000 in a transaction.
    /// It leaves those that a relation holds back, and gives its errors to `on_observer_error`.
    std::chrono::milliseconds expiry_interval{0};
    /// Counts the objects that `open` enters in new indexes, once for each index.
    Progress on_index_progress{};
    /// In bytes: what a thread keeps of each vector index. A full cache is emptied between one search and the next.
    std::uint64_t vector_cache_size = detail::default_vector_cache_size;
    /// A new store is encrypted with it, and an existing one must be. See <hanabox/encryption.hpp>.
    Encryption encryption{};
    /// In bytes: what the process keeps of an encrypted store in decrypted form. The first open of the store sets it.
    std::uint64_t encryption_cache_size = detail::default_encryption_cache_size;
};

} // namespace hanabox
