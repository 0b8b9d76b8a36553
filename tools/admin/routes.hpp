#pragma once

#include "../server/http.hpp"

#include <filesystem>

namespace hanabox::tool {

class Hub;

/// The pages, what they ask for under /view, and a sync server's API under /api. `hub` is null for a plain store.
Routes admin_routes(const std::filesystem::path& store, Hub* hub);

/// A file of pages/, which the build puts into the program.
std::optional<std::string> page_file(std::string_view name);

} // namespace hanabox::tool
