#include "config.hpp"

#include "access/login.hpp"
#include "access/rule_parser.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/model/file/model_text.hpp>
#include <hanabox/platform/platform.hpp>

namespace hanabox::tool {

using namespace detail;

namespace {

/// One object of the file. A key that is left out leaves its setting alone.
class ConfigObject {
public:
    ConfigObject(const Json& json, std::string prefix, std::filesystem::path folder,
                 const std::vector<std::string>& keys)
        : json_(json), prefix_(std::move(prefix)), folder_(std::move(folder)) {
        if (json.type != Json::Type::object && !json.is_null()) {
            fail<InputError>({prefix_.empty() ? "it" : prefix_.substr(0, prefix_.size() - 1), " must be an object"});
        }
        for (const std::string& key : json.keys) {
            if (std::ranges::count(keys, key) == 0) {
                fail<InputError>({in_quotes(prefix_ + key), " is no setting. There are: ", join(keys, ", ")});
            }
        }
    }

    [[nodiscard]] ConfigObject object(const std::string& key, const std::vector<std::string>& keys) const {
        return {json_[key], prefix_ + key + ".", folder_, keys};
    }

    void read(std::string_view key, std::string& text) const {
        if (has(key, is_text(json_[key]), "a string that is not empty")) {
            text = json_[key].text;
        }
    }

    void read(std::string_view key, std::filesystem::path& path) const {
        if (has(key, is_text(json_[key]), "a path")) {
            path = folder_ / json_[key].text;
        }
    }

    void read(std::string_view key, bool& truth) const {
        if (has(key, json_[key].type == Json::Type::boolean, "true or false")) {
            truth = json_[key].text == "true";
        }
    }

    void read(std::string_view key, std::vector<std::string>& texts) const {
        const Json& list = json_[key];
        if (has(key, !list.items.empty() && list.keys.empty() && std::ranges::all_of(list.items, is_text),
                "a list of one or more strings that are not empty")) {
            std::ranges::transform(list.items, std::back_inserter(texts), &Json::text);
        }
    }

    void read(std::string_view key, std::uint64_t& number, std::uint64_t least, std::uint64_t most) const {
        const auto given = json_[key].as_number<std::uint64_t>();
        if (has(key, given >= least && given <= most, concat({"a whole number from ", least, " to ", most}))) {
            number = given.value_or(0);
        }
    }

    /// As a number and a unit, such as `30d`.
    void read(std::string_view key, std::chrono::milliseconds& duration) const {
        static const std::map<std::string, std::int64_t, std::less<>> units{
            {"ms", 1}, {"s", 1000}, {"m", 60'000}, {"h", 3'600'000}, {"d", 86'400'000}};
        const std::string_view text = is_text(json_[key]) ? json_[key].text : std::string_view();
        const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
        const auto count = parse_number<std::uint32_t>(text.substr(0, digits));
        const auto unit = units.find(text.substr(digits));
        if (has(key, count > 0U && unit != units.end(), R"(a time such as "30d", in ms, s, m, h or d)")) {
            duration = std::chrono::milliseconds(count.value_or(0) * unit->second);
        }
    }

    /// The elements of a list, which is not empty if it is there.
    [[nodiscard]] std::span<const Json> list(std::string_view key, std::string_view expected) const {
        std::ignore = has(key, json_[key].type == Json::Type::array && !json_[key].items.empty(), expected);
        return json_[key].items;
    }

    [[nodiscard]] ConfigObject element(const std::string& key, const Json& json,
                                       const std::vector<std::string>& keys) const {
        return {json, prefix_ + key + ".", folder_, keys};
    }

    static bool is_text(const Json& json) { return json.type == Json::Type::string && !json.text.empty(); }

private:
    [[nodiscard]] bool has(std::string_view key, bool is_valid, std::string_view expected) const {
        if (!json_[key].is_null() && !is_valid) {
            fail<InputError>({prefix_, key, " must be ", expected});
        }
        return is_valid;
    }

    const Json& json_;
    std::string prefix_;
    std::filesystem::path folder_;
};

void require_of_config(bool holds, const char* otherwise) {
    if (!holds) {
        throw InputError(otherwise);
    }
}

std::vector<StaticToken> tokens_from(const ConfigObject& root) {
    constexpr const char* expected =
        R"(a list of one or more strings that are not empty, or of {"token": ..., "claims": {...}})";
    std::vector<StaticToken> tokens;
    for (const Json& one : root.list("tokens", expected)) {
        const bool has_claims = one.type == Json::Type::object;
        const Json& token = has_claims ? one["token"] : one;
        if (!ConfigObject::is_text(token) ||
            (has_claims && (one["claims"].type != Json::Type::object || one.keys.size() != 2))) {
            fail<InputError>({"tokens must be ", expected});
        }
        tokens.push_back({.token = token.text, .user = has_claims ? User::of(one["claims"]) : User{}});
    }
    return tokens;
}

JwtConfig jwt_from(const ConfigObject& root) {
    const ConfigObject object = root.object("jwt", {"issuer", "audience", "keys", "jwks"});
    JwtConfig jwt;
    object.read("issuer", jwt.issuer);
    object.read("audience", jwt.audience);
    object.read("jwks", jwt.jwks);
    for (const Json& one : object.list("keys", "a list of one or more keys")) {
        const ConfigObject key = object.element("keys", one, {"secret", "publicKey", "id"});
        std::string secret;
        std::filesystem::path file;
        key.read("secret", secret);
        key.read("publicKey", file);
        require_of_config(secret.empty() != file.empty(), "each of jwt.keys needs a secret or a publicKey, not both");
        key.read("id", jwt.keys.emplace_back(file.empty() ? secret_key(secret) : read_public_key(file)).id);
    }
    require_of_config(!jwt.issuer.empty() && !jwt.audience.empty() && (!jwt.keys.empty() || !jwt.jwks.empty()),
                      "jwt needs an issuer, an audience, and keys or a jwks file");
    if (!jwt.jwks.empty()) {
        read_jwks(jwt.jwks);
    }
    return jwt;
}

RuleTexts rules_from(const ConfigObject& root, const Json& json) {
    const ConfigObject all = root.object("rules", {json.keys.begin(), json.keys.end()});
    RuleTexts rules{.is_enforced = !json.is_null()};
    for (const std::string& entity : json.keys) {
        require_of_config(
            std::ranges::count_if(json.keys, [&](const std::string& it) { return same_name(it, entity); }) == 1,
            "rules names an entity twice");
        RuleTexts::OfEntity& texts = rules.entities.emplace_back(RuleTexts::OfEntity{.entity = entity});
        for (const auto& [action, text] : {std::pair("read", &texts.read), std::pair("write", &texts.write)}) {
            all.object(entity, {"read", "write"}).read(action, *text);
            try {
                RuleParser(*text).parse();
            } catch (const InputError& error) {
                fail<InputError>({"rules.", entity, ".", action, " cannot be read: ", error.what()});
            }
        }
    }
    return rules;
}

ServerConfig config_from(const Json& json, const std::filesystem::path& folder) {
    ServerConfig config;
    const ConfigObject root(json, "", folder,
                            {"store", "model", "host", "port", "tokens", "adminToken", "allowedHosts", "tls",
                             "maxMessageBytes", "clientSchemaValidation", "nats", "admin", "jwt", "rules",
                             "forgetRemovedAfter"});
    root.read("store", config.store);
    root.read("model", config.model);
    root.read("host", config.listening.host);
    root.read("port", config.listening.port, 0, UINT16_MAX);
    root.read("forgetRemovedAfter", config.forget_after);
    config.tokens = tokens_from(root);
    config.jwt = json["jwt"].is_null() ? JwtConfig{} : jwt_from(root);
    config.rules = rules_from(root, json["rules"]);
    root.read("adminToken", config.listening.admin_token);
    root.read("allowedHosts", config.listening.allowed_hosts);
    root.read("maxMessageBytes", config.max_message_size, 1U << 20U, config.max_message_size);
    require_of_config(!config.store.empty(), "store must name the folder in which the server keeps its data");
    require_of_config(std::ranges::count(config.tokens, config.listening.admin_token, &StaticToken::token) == 0,
                      "adminToken must differ from the clients' tokens");

    const ConfigObject tls = root.object("tls", {"certificate", "key"});
    tls.read("certificate", config.listening.certificate);
    tls.read("key", config.listening.key);
    require_of_config(json["tls"].is_null() || (!config.listening.certificate.empty() && !config.listening.key.empty()),
                      "tls needs a certificate and a key");

    if (const ConfigObject admin = root.object("admin", {"host", "port"}); !json["admin"].is_null()) {
        require_of_config(!json["admin"]["port"].is_null(), "admin needs a port");
        config.admin = config.listening;
        config.admin->host = Listening().host;
        admin.read("host", config.admin->host);
        admin.read("port", config.admin->port, 0, UINT16_MAX);
    }

    const ConfigObject validation = root.object("clientSchemaValidation", {"strict", "defaultHash"});
    validation.read("strict", config.validation.is_strict);
    validation.read("defaultHash", config.validation.default_hash);
    require_of_config(!config.validation.is_strict || config.validation.default_hash.empty(),
                      "clientSchemaValidation takes strict or defaultHash, not both");

    const ConfigObject nats = root.object("nats", {"urls", "stream", "replicas", "credentials"});
    nats.read("urls", config.nats.urls);
    nats.read("stream", config.nats.stream);
    nats.read("replicas", config.nats.replicas, 1, 5);
    nats.read("credentials", config.nats.credentials);
    require_of_config(json["nats"].is_null() || !config.nats.urls.empty(), "nats needs urls");
    require_of_config(config.nats.stream.find_first_of(" \t\r\n.*>/\\") == std::string::npos,
                      "nats.stream may hold no space, dot, slash or wildcard");
    return config;
}

} // namespace

ServerConfig read_config(const std::filesystem::path& file) {
    try {
        const std::optional<std::string> bytes = platform::read_file(file, max_model_bytes + 1);
        require_of_config(bytes.has_value(), "it does not exist");
        return config_from(parse_json(decode_text(bytes.value_or(""))), file.parent_path());
    } catch (const std::runtime_error& error) {
        fail<InputError>({"The config file ", file.native(), " cannot be used: ", error.what()});
    }
}

} // namespace hanabox::tool
