// The command line: which words run which command.
#include "../server/servers.hpp"
#include "commands.hpp"

#include <hanabox/core/version.hpp>

#include <CLI/CLI.hpp>

#include <csignal>
#include <map>

namespace {

using namespace hanabox::tool;

constexpr int input_problem = 1;
constexpr int wrong_usage = 2;

struct Arguments {
    std::array<std::string, 3> paths;
    std::string option;
    bool flag = false;
    std::uint16_t port = 0;
    std::uint64_t version = 0;
    hanabox::ImportOptions import;
    ObjectBoxOptions objectbox;
};

/// A command whose positional arguments are all required, and arrive in `given.paths`.
CLI::App* add_command(CLI::App& parent, Arguments& given, const std::string& name,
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
    return command;
}

void add_model_commands(CLI::App& app, Arguments& given) {
    CLI::App& model =
        *app.add_subcommand("model", "Check, compare, merge and recover model files")->require_subcommand(1);
    model.footer("Examples:\n  hanabox model check notes.json\n  hanabox model repair notes.json\n  hanabox model "
                 "recover notes.db > notes.json");
    add_command(model, given, "check", {"FILE"}, "Say whether a model file is sound", "hanabox model check notes.json")
        ->callback([&given] { check_model_file(given.paths[0]); });
    add_command(model, given, "diff", {"OLD", "NEW"}, "List the changes from one model to another",
                "hanabox model diff <(git show HEAD:notes.json) notes.json")
        ->callback([&given] { diff_model_files(given.paths[0], given.paths[1]); });
    add_command(model, given, "hash", {"FILE"}, "Print a model's base hash and full hash",
                "hanabox model hash notes.json")
        ->callback([&given] { hash_model_file(given.paths[0]); });
    add_command(model, given, "cpp", {"FILE"}, "Print the structs and macros for a model",
                "hanabox model cpp default.json > entities.hpp")
        ->callback([&given] { print_cpp(given.paths[0], given.option); })
        ->add_option("--namespace", given.option, "Put them in this namespace")
        ->type_name("NAME");
    add_command(model, given, "recover", {"STORE"}, "Print the model file that a store has",
                "hanabox model recover notes.db > notes.json")
        ->callback([&given] { recover_model(given.paths[0]); });
    add_command(model, given, "repair", {"FILE"}, "Mend conflict markers and clashing IDs, in place",
                "hanabox model repair notes.json")
        ->callback([&given] { repair_model_file(given.paths[0]); });
    add_command(model, given, "merge", {"BASE", "OURS", "THEIRS"},
                "Merge two branches' models into OURS, as a git merge driver",
                "git config merge.hanabox.driver 'hanabox model merge %O %A %B'\n  echo 'notes.json merge=hanabox' >> "
                ".gitattributes")
        ->callback([&given] { merge_model_files(given.paths[0], given.paths[1], given.paths[2]); });
}

void add_store_commands(CLI::App& app, Arguments& given) {
    CLI::App* command =
        add_command(app, given, "migrate", {"STORE"}, "Give a store a model; make the store if there is none",
                    "hanabox migrate notes.db --model notes.json --dry-run");
    command->add_option("--model", given.option, "The model file")->required()->type_name("FILE");
    command->add_flag("--dry-run", given.flag, "Do all of it, print the same, and roll it back");
    command->callback([&given] { migrate(given.paths[0], given.option, given.flag); });
    add_command(app, given, "info", {"STORE"}, "Show a store's entities, counts, retired data and model versions",
                "hanabox info notes.db")
        ->callback([&given] { print_info(given.paths[0]); });
    add_command(app, given, "check", {"STORE"}, "Compare every index, link and counter with the objects",
                "hanabox check notes.db")
        ->callback([&given] { check_store(given.paths[0]); });
    add_command(app, given, "backup", {"STORE", "TO"}, "Copy a store, even while it is being written",
                "hanabox backup notes.db backups/monday.db")
        ->callback([&given] { back_up_store(given.paths[0], given.paths[1]); });
    add_command(app, given, "compact", {"STORE"}, "Give a closed store's free space back to the file system",
                "hanabox compact notes.db")
        ->callback([&given] { compact_folder(given.paths[0]); });
    add_command(app, given, "salvage", {"STORE", "TO"}, "Copy what is intact in a damaged store, and list what is not",
                "hanabox salvage notes.db rescued.db")
        ->callback([&given] { salvage_store(given.paths[0], given.paths[1]); });
    add_command(app, given, "purge", {"STORE"}, "Erase retired data for good",
                "hanabox export notes.db --retired > retired.jsonl && hanabox purge notes.db")
        ->callback([&given] { purge_store(given.paths[0]); });
}

void add_export_command(CLI::App& app, Arguments& given) {
    CLI::App* command =
        add_command(app, given, "export", {"STORE"}, "Print objects as JSON Lines",
                    "hanabox export notes.db Note > notes.jsonl\n  hanabox export notes.db > all.jsonl");
    const CLI::Option* entity =
        command->add_option("ENTITY", given.paths[1], "Without it, the whole store")->type_name("");
    command->add_flag("--retired", given.flag, "What is retired, in place of what is live");
    command->callback([&given, entity] {
        export_store(given.paths[0], entity->empty() ? std::nullopt : std::optional(given.paths[1]), given.flag);
    });
}

std::map<std::string, std::string> parse_renames(const std::vector<std::string>& pairs) {
    std::map<std::string, std::string> renames;
    for (const std::string& pair : pairs) {
        const std::size_t equals = pair.rfind('=');
        if (equals == std::string::npos || equals + 1 == pair.size()) {
            throw CLI::ValidationError("--rename", "expected KEY=PROPERTY, and found " + pair);
        }
        if (!renames.emplace(pair.substr(0, equals), pair.substr(equals + 1)).second) {
            throw CLI::ValidationError("--rename", "the key " + pair.substr(0, equals) + " is renamed twice");
        }
    }
    return renames;
}

void add_import_command(CLI::App& app, Arguments& given) {
    CLI::App* command = add_command(app, given, "import", {"STORE"}, "Add objects from JSON, all or nothing",
                                    "hanabox import notes.db Note notes.jsonl\n  hanabox import notes.db all.jsonl");
    const CLI::Option* entity =
        command->add_option("ENTITY", given.paths[1], "Left out for the export of a whole store")->type_name("");
    const CLI::Option* file =
        command->add_option("FILE", given.paths[2], "JSON Lines or a JSON array; - is standard input")->type_name("");
    command->add_flag("--replace", given.import.replace, "Overwrite objects whose ID is in the store");
    command->add_option("--ignore", given.import.ignored_keys, "Leave this key out; may be repeated")
        ->type_name("KEY")
        ->allow_extra_args(false);
    command
        ->add_option_function<std::vector<std::string>>(
            "--rename",
            [&given](const std::vector<std::string>& pairs) { given.import.renamed_keys = parse_renames(pairs); },
            "Give this key's values to a property, as in ArtistId=id; may be repeated")
        ->type_name("KEY=PROPERTY")
        ->allow_extra_args(false);
    command->add_option("--utc-offset", given.option, "The zone of times that name none, such as Z or +01:00")
        ->type_name("ZONE");
    command->add_option("--max-object-bytes", given.import.max_object_bytes, "The most JSON for one object; 256MiB")
        ->transform(CLI::AsSizeValue(true).description(""))
        ->check(CLI::Range(std::uint64_t{2}, std::uint64_t{UINT32_MAX}).description(""))
        ->type_name("SIZE");
    command->callback([&given, entity, file] {
        if (entity->empty()) {
            throw CLI::RequiredError("FILE");
        }
        import_file(given.paths[0], file->empty() ? std::nullopt : std::optional(given.paths[1]),
                    given.paths[file->empty() ? 1 : 2], given.import, given.option);
    });
}

void add_objectbox_command(CLI::App& app, Arguments& given) {
    CLI::App* command =
        add_command(app, given, "import-objectbox", {"DIR", "STORE"}, "Make a new store from an ObjectBox store",
                    "hanabox import-objectbox objectbox --model objectbox-model.json notes.db");
    command->add_option("--model", given.option, "ObjectBox's model file")->required()->type_name("FILE");
    command->add_flag("--nulls-as-defaults", given.objectbox.nulls_as_defaults,
                      "Store zero or empty for null, and make no property optional");
    command->add_flag("--drop-dangling-links", given.objectbox.drop_dangling_links,
                      "Leave out links to objects that do not exist");
    command->add_flag("--flex-as-json", given.objectbox.flex_as_json, "Keep flex maps and lists as JSON text");
    command->callback([&given] { import_objectbox(given.paths[0], given.option, given.paths[1], given.objectbox); });
}

CLI::App* with_config(CLI::App* command, Arguments& given) {
    command->add_option("--config", given.option, "The server's config file")->required()->type_name("FILE");
    return command;
}

void add_server_commands(CLI::App& app, Arguments& given) {
    add_command(app, given, "admin", {"STORE"}, "Browse a store in a web browser", "hanabox admin notes.db --port 8080")
        ->callback([&given] { run_admin_server(given.paths[0], given.port); })
        ->add_option("--port", given.port, "On the loopback address; 0, the default, picks a free one")
        ->type_name("N");
    with_config(add_command(app, given, "serve", {}, "Run a sync server, with its admin pages",
                            R"(echo '{"store": "server.db", "model": "notes.json"}' > server.json)"
                            "\n  hanabox serve --config server.json"),
                given)
        ->callback([&given] { run_sync_server(read_config(given.option)); });
}

void add_schema_commands(CLI::App& app, Arguments& given) {
    CLI::App& schema = *app.add_subcommand("schema", "Manage a sync server's schema versions")->require_subcommand(1);
    schema.footer(
        "Examples:\n  hanabox schema add notes.json --config server.json\n  hanabox schema use 2 --config server.json");
    const auto add = [&](const std::string& name, const std::vector<std::string>& positionals, const char* purpose,
                         const char* arguments) {
        return with_config(add_command(schema, given, name, positionals, purpose,
                                       "hanabox schema " + name + arguments + " --config server.json"),
                           given);
    };
    const auto add_for_version = [&](const std::string& name, const char* purpose) {
        CLI::App* command = add(name, {}, purpose, " 2");
        command->add_option("VERSION", given.version, "Its number")->required()->type_name("");
        return command;
    };
    add("list", {}, "List the versions", "")->callback([&given] { list_versions(given.option); });
    add("add", {"FILE"}, "Add a model file as the next version", " notes.json")->callback([&given] {
        add_version(given.option, given.paths[0]);
    });
    add_for_version("download", "Print a version's model file")->callback([&given] {
        print_version(given.option, given.version);
    });
    for (const auto& it : {std::pair("use", "Make a version the current one"),
                           {"allow", "Let a version's clients log in"},
                           {"bar", "Reject a version's clients"}}) {
        add_for_version(it.first, it.second)->callback([&given, it] {
            change_version(given.option, it.first, given.version);
        });
    }
}

int run(int argc, char** argv) {
    CLI::App app("Works on hanabox stores and model files, without their C++ types.", "hanabox");
    app.set_version_flag("--version", "hanabox " HANABOX_VERSION);
    app.require_subcommand(1);
    app.footer("Examples:\n  hanabox info notes.db\n  hanabox model check notes.json\n"
               "  hanabox migrate notes.db --model notes.json --dry-run\n\n"
               "Exit status: 0 for success, 1 for a problem in the input, 2 for wrong usage.");
    Arguments given;
    add_model_commands(app, given);
    add_store_commands(app, given);
    add_export_command(app, given);
    add_import_command(app, given);
    add_objectbox_command(app, given);
    add_server_commands(app, given);
    add_schema_commands(app, given);
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        if (const auto unknown = app.remaining(true); error.get_exit_code() != 0 && !unknown.empty()) {
            std::cerr << "hanabox: \"" << unknown[0]
                      << "\" is no command or argument here. Run with --help for the list\n";
            return wrong_usage;
        }
        return app.exit(error) == 0 ? 0 : wrong_usage;
    }
    if (!std::cout.flush()) {
        throw std::runtime_error("cannot write to standard output");
    }
    return 0;
}

} // namespace

int main(int argc, char** argv) try {
    std::ios::sync_with_stdio(false);
    std::ignore = std::signal(SIGXFSZ, SIG_IGN); // A limit on file size is then an error like a full disk.
    return run(argc, argv);
} catch (const std::bad_alloc&) {
    std::cerr << "hanabox: there is not enough memory for this; nothing was changed\n";
    return input_problem;
} catch (const std::exception& error) {
    std::cerr << "hanabox: " << error.what() << '\n';
    return input_problem;
}
