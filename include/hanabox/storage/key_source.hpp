#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/path_text.hpp>
#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/lmdb/sealed_tables.hpp>

#include <cstdint>
#include <filesystem>
#include <memory>

namespace hanabox::detail {

class Environment;

/// In the table `meta_table_name` of an encrypted store, the key of its wrapped data key.
inline constexpr const char* key_record_name = "encryption";

/// A user's key or passphrase. It is thread-safe.
class KeySource {
public:
    KeySource() = default;
    KeySource(const KeySource&) = delete;
    KeySource& operator=(const KeySource&) = delete;
    virtual ~KeySource() = default;

    /// Gives the environment its vault, unless it has one. Blank files become an encrypted store if `may_create`.
    /// Throws `WrongKey` unless the store is encrypted with this.
    virtual void unlock(Environment& environment, std::uint64_t cache_size, bool may_create) const = 0;

    /// For a new store that this is to open.
    [[nodiscard]] virtual std::shared_ptr<const DataKey> new_data_key() const = 0;
};

/// Whether any file of the program includes <hanabox/encryption.hpp>.
HANABOX_DETAIL_PROCESS_WIDE inline bool& has_encryption_header() {
    static bool has_it = false;
    return has_it;
}

[[noreturn, gnu::cold]] inline void fail_without_key(const std::filesystem::path& folder) {
    fail<WrongKey>({"The store at ", path_text(folder), " is encrypted, and ",
                    has_encryption_header()
                        ? "no key was given for it"
                        : "this program is built without encryption. Include <hanabox/encryption.hpp>, link -lcrypto, "
                          "and set Options::encryption"});
}

} // namespace hanabox::detail
