#pragma once
// What needs a store's path rather than its handle, and with it the engine's bodies, LMDB and simdjson.

#include <hanabox/engine/engine.hpp>
#include <hanabox/store/store.hpp>

namespace hanabox {
namespace detail {

template <class... Types>
struct OpeningAStoreNeedsHanaboxHpp {
    static constexpr auto declarations = checked_declarations<Types...>();

    static std::shared_ptr<Database> open(const std::filesystem::path& path, const Options& options) {
        return open_database(path, declarations, options);
    }

    static std::shared_ptr<Database> in_memory(const Options& options) { return open_in_memory(declarations, options); }
};

} // namespace detail

/// Rewrites the store at `path` without its free space. It needs room for the new file beside the old one, and
/// swaps them atomically, so a failure or a kill leaves the store as it was. Whoever opens the store meanwhile waits.
/// Throws `StorageError` if the store is open, in this process or another. <hanabox/encryption.hpp> has the form for
/// an encrypted store.
inline CompactionReport compact(const std::filesystem::path& path, const Progress& progress = {}) {
    return detail::compact_store(path, {}, progress);
}

} // namespace hanabox
