#include "config.hpp"

#include <hanabox/model/file/model_text.hpp>
#include <hanabox/storage/platform.hpp>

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

private:
    static bool is_text(const Json& json) { return json.type == Json::Type::string && !json.text.empty(); }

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

ServerConfig config_from(const Json& json, const std::filesystem::path& folder) {
    ServerConfig config;
    const ConfigObject root(json, "", folder,
                            {"store", "model", "host", "port", "tokens", "adminToken", "allowedHosts", "tls",
                             "maxMessageBytes", "clientSchemaValidation", "nats"});
    root.read("store", config.store);
    root.read("model", config.model);
    root.read("host", config.listening.host);
    root.read("port", config.listening.port, 0, UINT16_MAX);
    root.read("tokens", config.tokens);
    root.read("adminToken", config.listening.admin_token);
    root.read("allowedHosts", config.listening.allowed_hosts);
    root.read("maxMessageBytes", config.max_message_size, 1U << 20U, config.max_message_size);
    require_of_config(!config.store.empty(), "store must name the folder in which the server keeps its data");
    require_of_config(std::ranges::count(config.tokens, config.listening.admin_token) == 0,
                      "adminToken must differ from the clients' tokens");

    const ConfigObject tls = root.object("tls", {"certificate", "key"});
    tls.read("certificate", config.listening.certificate);
    tls.read("key", config.listening.key);
    require_of_config(json["tls"].is_null() || (!config.listening.certificate.empty() && !config.listening.key.empty()),
                      "tls needs a certificate and a key");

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
