// Rewriting a closed store under its key, another one or none.
//
// Each of these works as `hb::compact` does: it needs room for the new file, a failure or a kill leaves the store as
// it was, and it throws `StorageError` if the store is open anywhere. None erases anything: backups and copies stay as
// they are, and the old file's blocks stay on the disk until they are reused.
#pragma once

#include <hanabox/core/path_text.hpp>
#include <hanabox/engine/engine.hpp>

#include <concepts>
#include <filesystem>

namespace hanabox {
namespace detail {

inline Encryption required_key(Encryption key) {
    if (source_of(key) == nullptr) {
        fail<UsageError>({"This needs a key, from hb::encryption_key or hb::passphrase"});
    }
    return key;
}

} // namespace detail

/// Compacts a store that is opened with that key. It is a template so that `compact(path, {})` still means no progress.
template <std::same_as<Encryption> Key>
CompactionReport compact(const std::filesystem::path& path, const Key& key, const Progress& progress = {}) {
    return detail::compact_store(path, {.now = key}, progress);
}

/// Encrypts a plain store. Throws `WrongKey` if it is encrypted already.
inline CompactionReport encrypt(const std::filesystem::path& path, const Encryption& key,
                                const Progress& progress = {}) {
    try {
        return detail::compact_store(path, {.next = detail::required_key(key)}, progress);
    } catch (const WrongKey&) {
        detail::fail<WrongKey>({"The store at ", detail::path_text(path), " is encrypted already. ",
                                "To change its key, use `hanabox rekey` or hb::rekey"});
    }
}

/// Makes an encrypted store a plain one. Throws `WrongKey`.
inline CompactionReport decrypt(const std::filesystem::path& path, const Encryption& key,
                                const Progress& progress = {}) {
    return detail::compact_store(path, {.now = detail::required_key(key), .next = Encryption()}, progress);
}

/// Encrypts every node anew under a new data key, so the old key opens nothing in the store any more. It still opens
/// the backups made so far. Throws `WrongKey`.
inline CompactionReport rekey(const std::filesystem::path& path, const Encryption& old_key, const Encryption& new_key,
                              const Progress& progress = {}) {
    return detail::compact_store(path, {.now = detail::required_key(old_key), .next = detail::required_key(new_key)},
                                 progress);
}

} // namespace hanabox
