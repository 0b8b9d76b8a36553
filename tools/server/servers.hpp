#pragma once
// Both print their addresses on standard output once they listen, and return after SIGTERM or SIGINT.

#include "config.hpp"

namespace hanabox::tool {

void run_sync_server(const ServerConfig& config);
void run_admin_server(const std::filesystem::path& store, std::uint16_t port);

} // namespace hanabox::tool
