// hanabox schema. It writes to the log as a server does, so it works whether or not one is running.
#include "../admin/versions_api.hpp"
#include "commands.hpp"

namespace hanabox::tool {

namespace {

SyncService open_service(const std::string& config_file) {
    return {read_config(config_file), [] {}};
}

} // namespace

void list_versions(const std::string& config_file) {
    const SchemaVersions versions = open_service(config_file).latest_versions();
    for (const auto& [model, is_allowed] : versions.all) {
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

} // namespace hanabox::tool
