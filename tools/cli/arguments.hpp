// What the commands' parts of the command line share.
#pragma once

#include "commands.hpp"

#include <CLI/CLI.hpp>

#include <array>
#include <map>

namespace hanabox::tool {

struct Arguments {
    std::array<std::string, 3> paths;
    std::string option;
    bool flag = false;
    std::uint16_t port = 0;
    std::uint64_t version = 0;
    std::string zone;
    KeyArguments key;
    ExportRequest exporting;
    ImportRequest importing;
    SqliteOptions sqlite;
    ObjectBoxOptions objectbox;
};

/// For a command that opens or makes a store.
inline CLI::App* with_key_options(CLI::App* command, Arguments& given) {
    command->add_option("--key-file", given.key.file, "The key of an encrypted store; or set HANABOX_PASSPHRASE")
        ->type_name("FILE");
    command
        ->add_option("--encryption-cache-size", given.key.cache_size,
                     "How much of it to keep decrypted; 64MiB by default")
        ->transform(CLI::AsSizeValue(false).description(""))
        ->type_name("SIZE");
    return command->parse_complete_callback([&given] { take_store_key(given.key); });
}

/// A command whose positional arguments are all required, and arrive in `given.paths`.
inline CLI::App* add_command(CLI::App& parent, Arguments& given, const std::string& name,
                             const std::vector<std::string>& positionals, const std::string& purpose,
                             const std::string& example) {
    static const std::map<std::string, std::string> meanings{{"FILE", "A model file"},
                                                             {"STORE", "The folder of a store"},
                                                             {"TO", "A new folder"},
                                                             {"DIR", "The folder of an ObjectBox store"},
                                                             {"OLD", "The earlier model file"},
                                                             {"NEW", "The later model file"},
                                                             {"BASE", "The common ancestor"},
                                                             {"OURS", "Our side, which gets the result"},
                                                             {"THEIRS", "Their side, whose new IDs move"}};
    CLI::App* command = parent.add_subcommand(name, purpose)->footer("Example:\n  " + example);
    for (std::size_t i = 0; i < positionals.size(); ++i) {
        command->add_option(positionals[i], given.paths.at(i), meanings.at(positionals[i]))->required()->type_name("");
    }
    return std::ranges::count(positionals, "STORE") > 0 ? with_key_options(command, given) : command;
}

} // namespace hanabox::tool
