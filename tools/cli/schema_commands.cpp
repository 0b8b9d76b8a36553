// hanabox schema and hanabox log. They write to the log as a server does, so they work whether or not one is running.
#include "../admin/versions_api.hpp"
#include "commands.hpp"

#include <hanabox/core/text_lists.hpp>

namespace hanabox::tool {

namespace {

SyncService open_service(const std::string& config_file) {
    return {read_config(config_file), [] {}};
}

ServerConfig config_with_nats(const std::string& config_file) {
    ServerConfig config = read_config(config_file);
    if (config.nats.urls.empty()) {
        detail::fail<InputError>({"The config file ", config_file, " must name a stream, under nats"});
    }
    return config;
}

} // namespace

void list_versions(const std::string& config_file) {
    const SchemaVersions versions = open_service(config_file).latest_versions();
    for (const std::uint64_t number : versions.numbers()) {
        const auto& [model, is_allowed] = versions.at(number);
        std::cout << describe_model_version(model) << (is_allowed ? "  allowed" : "  barred")
                  << (model.number == versions.current ? "  current\n" : "\n");
    }
}

void add_version(const std::string& config_file, const std::string& model_file) {
    const std::string model = read_model_bytes(model_file);
    const std::uint64_t number = open_service(config_file).add_version(model);
    std::cout << "added version " << number << '\n';
}

void print_version(const std::string& config_file, std::uint64_t number) {
    std::cout << open_service(config_file).latest_versions().at(number).model.json;
}

void change_version(const std::string& config_file, const std::string& command, std::uint64_t number) {
    open_service(config_file).command({.kind = version_commands().at(command), .number = number});
}

void trim_log(const std::string& config_file) {
    const ServerConfig config = config_with_nats(config_file);
    const std::uint64_t dropped = trim_nats_log(config.nats, config.store);
    std::cout << "published a snapshot, and dropped " << detail::counted(dropped, "message", "messages") << '\n';
}

void move_log(const std::string& config_file) {
    const ServerConfig config = config_with_nats(config_file);
    move_log_to_nats(config.nats, config.store);
    std::cout << "the log goes on in the stream " << config.nats.stream << '\n';
}

} // namespace hanabox::tool
