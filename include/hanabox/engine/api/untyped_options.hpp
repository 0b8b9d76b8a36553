// What the engine is told where it has a store's path and no `Options`.
#pragma once

#include <hanabox/engine/api/options.hpp>

#include <optional>

namespace hanabox::detail {

/// Null for no encryption.
inline const KeySource* source_of(const Encryption& encryption) {
    return InternalAccess::content(encryption).get();
}

/// How a store is opened with the model that it has.
struct UntypedOptions {
    bool writes = false;
    bool checks_pages = false; ///< All of them, before LMDB reads any.
    bool is_server = false;
    Encryption encryption{};
    std::uint64_t encryption_cache_size = default_encryption_cache_size;
};

/// The keys of a compaction.
struct KeyChange {
    Encryption now{};
    std::optional<Encryption> next{}; ///< Without it the store keeps its data key.
};

} // namespace hanabox::detail
