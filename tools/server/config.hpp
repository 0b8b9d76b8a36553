#pragma once
// The file that `hanabox serve` is given. docs/sync-server.md lists its keys.

#include "access/claims.hpp"

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <optional>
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

struct StaticToken {
    std::string token;
    User user{};
};

/// A key that tokens may be signed with. The algorithm follows from it, and never from a token.
struct JwtKey {
    enum class Algorithm : std::uint8_t { hs256, rs256, es256 };

    Algorithm algorithm = Algorithm::hs256;
    std::string material{}; ///< A secret, or a public key as PEM.
    std::string id{};
};

struct JwtConfig {
    std::string issuer; ///< Empty if no JWT is taken.
    std::string audience;
    std::vector<JwtKey> keys;
    std::filesystem::path jwks;
};

struct RuleTexts {
    struct OfEntity {
        std::string entity;
        std::string read = "false";
        std::string write = "false";

        static auto members(auto& it) { return std::tie(it.entity, it.read, it.write); }
        friend bool operator==(const OfEntity&, const OfEntity&) = default;
    };

    bool is_enforced = false;
    std::vector<OfEntity> entities{};

    static auto members(auto& it) { return std::tie(it.is_enforced, it.entities); }
    friend bool operator==(const RuleTexts&, const RuleTexts&) = default;
};

struct ServerConfig {
    std::filesystem::path store;
    std::filesystem::path model;
    Listening listening;
    std::optional<Listening> admin; ///< Where the API and the pages are, if not beside sync.
    std::vector<StaticToken> tokens;
    JwtConfig jwt;
    RuleTexts rules;
    std::chrono::milliseconds forget_after{}; ///< 0 for never.
    std::uint64_t max_message_size = 257U << 20U;
    Validation validation;
    NatsConfig nats;

    [[nodiscard]] bool needs_login() const { return !tokens.empty() || !jwt.issuer.empty(); }
};

/// Throws `InputError`.
ServerConfig read_config(const std::filesystem::path& file);

} // namespace hanabox::tool
