// cpp-jwt checks the signatures. Its own reading of claims takes no list for an audience, so that is done here.
#include "login.hpp"

#include "../logging.hpp"

#include <hanabox/core/base64.hpp>
#include <hanabox/model/file/model_text.hpp>
#include <hanabox/platform/platform.hpp>

#include <openssl/core_names.h>
#include <openssl/param_build.h>
#include <openssl/pem.h>

#ifdef HANABOX_HAS_JWT
#include <jwt/algorithm.hpp>
#endif

namespace hanabox::tool {

using namespace detail;

namespace {

template <class T, auto destroy>
using OpenSslObject = std::unique_ptr<T, std::integral_constant<decltype(destroy), destroy>>;
using PublicKey = OpenSslObject<EVP_PKEY, EVP_PKEY_free>;

constexpr std::array algorithm_names{"HS256", "RS256", "ES256"};

/// It takes only the one spelling of the bytes.
std::optional<std::string> from_base64_url(std::string_view text) {
    if (text.find_first_of("+/=") != std::string_view::npos) {
        return std::nullopt;
    }
    std::string padded(text);
    std::ranges::replace(padded, '-', '+');
    std::ranges::replace(padded, '_', '/');
    padded.resize((padded.size() + 3) / 4 * 4, '=');
    std::optional<std::string> bytes = from_base64(padded);
    std::string again;
    append_base64(again, bytes.value_or(""));
    return again == padded ? bytes : std::nullopt;
}

std::string read_key_file(const std::filesystem::path& file) {
    const std::optional<std::string> bytes = platform::read_file(file, 1U << 20U);
    if (!bytes) {
        fail<InputError>({"the key file ", file.native(), " does not exist"});
    }
    return decode_text(*bytes);
}

JwtKey key_of(const PublicKey& key, std::string_view origin) {
    std::array<char, 32> curve{};
    const bool is_rsa = key && EVP_PKEY_is_a(key.get(), "RSA") == 1 && EVP_PKEY_get_bits(key.get()) >= 2048;
    const bool is_p256 = key && EVP_PKEY_get_group_name(key.get(), curve.data(), curve.size(), nullptr) == 1 &&
                         std::string_view(curve.data()) == "prime256v1";
    if (!is_rsa && !is_p256) {
        fail<InputError>({origin, " is no public key of RSA with 2,048 bits or more, or of the curve P-256"});
    }
    const OpenSslObject<BIO, BIO_free> text(BIO_new(BIO_s_mem()));
    PEM_write_bio_PUBKEY(text.get(), key.get());
    std::string pem(BIO_ctrl_pending(text.get()), '\0');
    BIO_read(text.get(), pem.data(), static_cast<int>(pem.size()));
    return {.algorithm = is_rsa ? JwtKey::Algorithm::rs256 : JwtKey::Algorithm::es256, .material = pem};
}

/// Null if its numbers make no key.
PublicKey public_key_of(const Json& jwk) {
    const auto bytes = [&jwk](const char* name) { return from_base64_url(jwk[name].text).value_or(""); };
    const auto number = [&](const char* name) {
        const std::string digits = bytes(name);
        return OpenSslObject<BIGNUM, BN_free>(
            BN_bin2bn(reinterpret_cast<const unsigned char*>(digits.data()), static_cast<int>(digits.size()), nullptr));
    };
    const auto modulus = number("n");
    const auto exponent = number("e");
    const std::string point = "\4" + bytes("x") + bytes("y");
    const OpenSslObject<OSSL_PARAM_BLD, OSSL_PARAM_BLD_free> builder(OSSL_PARAM_BLD_new());
    if (jwk["kty"].text == "RSA") {
        OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_N, modulus.get());
        OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_E, exponent.get());
    } else {
        OSSL_PARAM_BLD_push_utf8_string(builder.get(), OSSL_PKEY_PARAM_GROUP_NAME, "prime256v1", 0);
        OSSL_PARAM_BLD_push_octet_string(builder.get(), OSSL_PKEY_PARAM_PUB_KEY, point.data(), point.size());
    }
    const OpenSslObject<OSSL_PARAM, OSSL_PARAM_free> parameters(OSSL_PARAM_BLD_to_param(builder.get()));
    const OpenSslObject<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
        EVP_PKEY_CTX_new_from_name(nullptr, jwk["kty"].text.c_str(), nullptr));
    EVP_PKEY* made = nullptr;
    if (EVP_PKEY_fromdata_init(context.get()) == 1) {
        EVP_PKEY_fromdata(context.get(), &made, EVP_PKEY_PUBLIC_KEY, parameters.get());
    }
    return PublicKey(made);
}

#ifdef HANABOX_HAS_JWT
void require_jwt() {}

/// The library's own comparison of an HMAC does not take constant time.
bool verifies(const JwtKey& key, std::string_view signed_part, std::string_view signature) {
    if (key.algorithm == JwtKey::Algorithm::hs256) {
        const auto [expected, error] = jwt::HMACSign<jwt::algo::HS256>::sign(key.material, signed_part);
        return !error && constant_time_equals(from_base64_url(signature).value_or(""), expected);
    }
    const auto verify = key.algorithm == JwtKey::Algorithm::rs256 ? jwt::PEMSign<jwt::algo::RS256>::verify
                                                                  : jwt::PEMSign<jwt::algo::ES256>::verify;
    const auto [holds, error] = verify(key.material, signed_part, signature);
    return holds && !error;
}
#else
void require_jwt() {
    throw InputError("this hanabox was built without JWT. Install libcpp-jwt-dev, and build it again");
}

bool verifies(const JwtKey& /*key*/, std::string_view /*signed_part*/, std::string_view /*signature*/) {
    return false;
}
#endif

[[noreturn]] void fail_token() {
    throw InputError("its token is missing or wrong");
}

Json json_in(std::string_view part) {
    try {
        if (Json json = parse_json(from_base64_url(part).value_or("")); json.type == Json::Type::object) {
            return json;
        }
    } catch (const std::runtime_error&) { // NOLINT(bugprone-empty-catch): the client learns no more than for any other.
    }
    fail_token();
}

/// It is in seconds.
std::optional<Date> date_in(const Json& claim) {
    constexpr double far_off = 7e9;
    const std::optional<double> seconds = claim.as_number<double>();
    return seconds ? std::optional(Date(Date::duration(std::llround(std::clamp(*seconds, 0.0, far_off) * 1000))))
                   : std::nullopt;
}

} // namespace

JwtKey secret_key(std::string secret) {
    require_jwt();
    if (secret.size() < 32) {
        throw InputError("a secret for HS256 must have at least 32 bytes");
    }
    return {.algorithm = JwtKey::Algorithm::hs256, .material = std::move(secret)};
}

JwtKey read_public_key(const std::filesystem::path& file) {
    require_jwt();
    const std::string pem = read_key_file(file);
    const OpenSslObject<BIO, BIO_free> text(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())));
    const auto no_passphrase = [](char*, int, int, void*) { return -1; };
    return key_of(PublicKey(PEM_read_bio_PUBKEY(text.get(), nullptr, no_passphrase, nullptr)), file.native());
}

std::vector<JwtKey> read_jwks(const std::filesystem::path& file) {
    require_jwt();
    std::vector<JwtKey> keys;
    for (const Json set = parse_json(read_key_file(file)); const Json& jwk : set["keys"].items) {
        const std::array<bool, 3> fits{jwk["kty"].text == "oct", jwk["kty"].text == "RSA",
                                       jwk["kty"].text == "EC" && jwk["crv"].text == "P-256"};
        const auto kind = static_cast<std::size_t>(std::ranges::find(fits, true) - fits.begin());
        if (kind < fits.size() && jwk["use"].text != "enc" &&
            (jwk["alg"].is_null() || jwk["alg"].text == algorithm_names.at(kind))) {
            keys.push_back(kind == 0 ? secret_key(from_base64_url(jwk["k"].text).value_or(""))
                                     : key_of(public_key_of(jwk),
                                              concat({"the key ", in_quotes(jwk["kid"].text), " in ", file.native()})));
            keys.back().id = jwk["kid"].text;
        }
    }
    if (keys.empty()) {
        fail<InputError>({file.native(), " has no key for HS256, RS256 or ES256"});
    }
    return keys;
}

void Doorman::refresh_keys() {
    std::error_code absent;
    const auto time = std::filesystem::last_write_time(config_.jwt.jwks, absent);
    if (absent || std::exchange(jwks_time_, time) == time) {
        return;
    }
    try {
        keys_ = read_jwks(config_.jwt.jwks);
        keys_.insert(keys_.end(), config_.jwt.keys.begin(), config_.jwt.keys.end());
    } catch (const std::runtime_error& error) {
        jwks_time_ = std::filesystem::file_time_type::min();
        log_line({"the JWKS file cannot be used, so its former keys stay: ", error.what()});
    }
}

bool Doorman::is_signed(std::string_view signed_part, std::string_view signature, const Json& header) const {
    return header["crit"].is_null() && !from_base64_url(signature).value_or("").empty() &&
           std::ranges::any_of(keys_, [&](const JwtKey& key) {
               return header["alg"].text == algorithm_names.at(static_cast<std::size_t>(key.algorithm)) &&
                      (key.id.empty() || header["kid"].is_null() || header["kid"].text == key.id) &&
                      verifies(key, signed_part, signature);
           });
}

Login Doorman::admit(std::string_view token, Date now) {
    const StaticToken* known = nullptr;
    for (const StaticToken& one : config_.tokens) {
        known = constant_time_equals(token, one.token) ? &one : known;
    }
    if (known != nullptr || !config_.needs_login()) {
        return {.user = known != nullptr ? known->user : User{}};
    }
    refresh_keys();
    const std::size_t first_dot = token.find('.');
    const std::size_t last_dot = token.rfind('.');
    if (first_dot == last_dot ||
        !is_signed(token.substr(0, last_dot), token.substr(last_dot + 1), json_in(token.substr(0, first_dot)))) {
        fail_token();
    }
    const Json claims = json_in(token.substr(first_dot + 1, last_dot - first_dot - 1));
    const auto is_text = [](const Json& claim, const std::string& text) {
        return claim.type == Json::Type::string && claim.text == text;
    };
    const auto is_audience = [&](const Json& claim) { return is_text(claim, config_.jwt.audience); };
    const Json& audience = claims["aud"];
    const std::optional<Date> expiry = date_in(claims["exp"]);
    for (const auto& [holds, otherwise] : {
             std::pair(is_text(claims["iss"], config_.jwt.issuer), "is from another issuer"),
             {is_audience(audience) || (audience.keys.empty() && std::ranges::any_of(audience.items, is_audience)),
              "is for another audience"},
             {expiry.has_value(), "has no expiry"},
             {expiry > now, "has expired"},
             {claims["nbf"].is_null() || date_in(claims["nbf"]).value_or(Date::max()) <= now + std::chrono::minutes(1),
              "is not valid yet"},
             {!claims["sub"].text.empty(), "has no subject"},
         }) {
        if (!holds) {
            fail<InputError>({"its token ", otherwise});
        }
    }
    return {.user = User::of(claims), .expiry = expiry};
}

} // namespace hanabox::tool
