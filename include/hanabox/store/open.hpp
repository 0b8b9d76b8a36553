#pragma once
// The one place where user code meets the engine's bodies, LMDB and simdjson.

#include <hanabox/engine/opening.hpp>
#include <hanabox/store/store.hpp>

namespace hanabox::detail {

template <class... Types>
struct OpeningAStoreNeedsHanaboxHpp {
    static std::shared_ptr<Database> open(const std::filesystem::path& path, const Options& options) {
        const std::vector<const EntityDeclaration*> declarations = checked_declarations<Types...>();
        return Opening(path, declarations, options).open();
    }
};

} // namespace hanabox::detail
