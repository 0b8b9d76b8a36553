// How every part of the tool opens stores. One run has one key, or none, for all that it opens and makes.
#pragma once

#include <hanabox/engine/engine.hpp>

#include <cstdint>
#include <filesystem>
#include <memory>

namespace hanabox::tool {

struct GivenKey {
    Encryption encryption{};
    std::uint64_t cache_size = detail::default_encryption_cache_size;
};

/// It is set before a command starts.
inline GivenKey& store_key() {
    static GivenKey key;
    return key;
}

/// For `Options` and `UntypedOptions`.
template <class AnyOptions = Options>
AnyOptions with_store_key(AnyOptions options) {
    options.encryption = store_key().encryption;
    options.encryption_cache_size = store_key().cache_size;
    return options;
}

/// With the model that it has.
inline std::shared_ptr<detail::Database> open_store(const std::filesystem::path& folder,
                                                    const detail::UntypedOptions& options = {}) {
    return detail::open_untyped(folder, with_store_key(options));
}

/// With the model of the options, which it is given if it has another, or none.
inline std::shared_ptr<detail::Database> open_with_model(const std::filesystem::path& folder, const Options& options) {
    return detail::open_database(folder, {}, with_store_key(options));
}

} // namespace hanabox::tool
