#pragma once

#include "../config.hpp"

#include <hanabox/core/types.hpp>

namespace hanabox::tool {

/// The time that it takes does not tell how much of a guess was right.
inline bool constant_time_equals(std::string_view guess, std::string_view secret) {
    std::size_t differences = guess.size() ^ secret.size();
    for (std::size_t i = 0; i < guess.size() && !secret.empty(); ++i) {
        differences |= static_cast<unsigned char>(guess[i] ^ secret[i % secret.size()]);
    }
    return differences == 0;
}

// Each throws `InputError` for a key that is too weak, or of another kind than HS256, RS256 and ES256 take.
JwtKey secret_key(std::string secret);
JwtKey read_public_key(const std::filesystem::path& file);
/// It passes over keys for other purposes and algorithms.
std::vector<JwtKey> read_jwks(const std::filesystem::path& file);

struct Login {
    User user{};
    std::optional<Date> expiry{};
};

/// Tells who a token is from. It reads the JWKS file again when that has changed.
class Doorman {
public:
    explicit Doorman(const ServerConfig& config) : config_(config) {}

    /// Throws `InputError` with what is wrong, in words for the client.
    Login admit(std::string_view token, Date now);

private:
    void refresh_keys();
    [[nodiscard]] bool is_signed(std::string_view signed_part, std::string_view signature,
                                 const detail::Json& header) const;

    const ServerConfig& config_;
    std::vector<JwtKey> keys_ = config_.jwt.keys;
    std::filesystem::file_time_type jwks_time_ = std::filesystem::file_time_type::min();
};

} // namespace hanabox::tool
