#pragma once
// The file that `hanabox serve` is given. docs/sync-server.md lists its keys.

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace hanabox::tool {

struct NatsConfig {
    std::vector<std::string> urls; ///< Empty where the log is the server's own.
    std::string stream = "hanabox";
    std::uint64_t replicas = 1;
    std::filesystem::path credentials;
};

struct Validation {
    bool is_strict = false;
    std::string default_hash{};
};

struct Listening {
    std::string host = "127.0.0.1";
    std::uint64_t port = 9400;
    std::string admin_token{}; ///< A random one is made if it is empty.
    std::vector<std::string> allowed_hosts{};
    std::filesystem::path certificate{};
    std::filesystem::path key{};
};

struct ServerConfig {
    std::filesystem::path store;
    std::filesystem::path model;
    Listening listening;
    std::vector<std::string> tokens;
    std::uint64_t max_message_size = 257U << 20U;
    Validation validation;
    NatsConfig nats;
};

/// Throws `InputError`.
ServerConfig read_config(const std::filesystem::path& file);

} // namespace hanabox::tool
