#pragma once

#include "../server/http/http.hpp"

#include <filesystem>

namespace hanabox::tool {

class SyncService;

/// The pages, what they ask for under /view, and a sync server's API under /api. `service` is null for a plain store.
Routes admin_routes(const std::filesystem::path& store, SyncService* service);

/// For the port of a sync server whose other routes have their own.
Routes health_route(SyncService& service);

/// A file of pages/, which the build puts into the program.
std::optional<std::string> page_file(std::string_view name);

} // namespace hanabox::tool
