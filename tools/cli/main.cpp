// The command line: which words run which command.
#include "../server/servers.hpp"
#include "arguments.hpp"
#include "transfer_arguments.hpp"

#include <hanabox/core/version.hpp>

#include <csignal>

namespace {

using namespace hanabox::tool;

constexpr int input_problem = 1;
constexpr int wrong_usage = 2;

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
    add_command(app, given, "upgrade", {"STORE"}, "Convert a closed store of another LMDB or word size",
                "hanabox upgrade notes.db")
        ->callback([&given] { upgrade_store(given.paths[0]); });
    add_command(app, given, "salvage", {"STORE", "TO"}, "Copy what is intact in a damaged store, and list what is not",
                "hanabox salvage notes.db rescued.db")
        ->callback([&given] { salvage_store(given.paths[0], given.paths[1]); });
    add_command(app, given, "purge", {"STORE"}, "Erase retired data for good",
                "hanabox export notes.db --retired > retired.jsonl && hanabox purge notes.db")
        ->callback([&given] { purge_store(given.paths[0]); });
}

void add_key_commands(CLI::App& app, Arguments& given) {
    add_command(app, given, "encrypt", {"STORE"}, "Encrypt a closed store",
                "openssl rand -hex 32 > notes.key && hanabox encrypt notes.db --key-file notes.key")
        ->callback([&given] { encrypt_store(given.paths[0]); });
    add_command(app, given, "decrypt", {"STORE"}, "Make a closed, encrypted store a plain one",
                "hanabox decrypt notes.db --key-file notes.key")
        ->callback([&given] { decrypt_store(given.paths[0]); });
    add_command(app, given, "rekey", {"STORE"}, "Encrypt a closed store anew, with another key or passphrase",
                "hanabox rekey notes.db --key-file notes.key --new-key-file new.key")
        ->callback([&given] { rekey_store(given.paths[0], given.key.new_file); })
        ->add_option("--new-key-file", given.key.new_file, "The new key; or set HANABOX_NEW_PASSPHRASE")
        ->type_name("FILE");
}

CLI::App* with_config(CLI::App* command, Arguments& given) {
    command->add_option("--config", given.option, "The server's config file")->required()->type_name("FILE");
    return with_key_options(command, given);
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
                           {"bar", "Reject a version's clients"},
                           {"delete", "Delete a version that has never been used"}}) {
        add_for_version(it.first, it.second)->callback([&given, it] {
            change_version(given.option, it.first, given.version);
        });
    }
}

void add_log_commands(CLI::App& app, Arguments& given) {
    CLI::App& log = *app.add_subcommand("log", "Manage a sync server's log in NATS")->require_subcommand(1);
    log.footer("Example:\n  hanabox log trim --config server.json");
    const auto add = [&](const std::string& name, const char* purpose) {
        return with_config(add_command(log, given, name, {}, purpose, "hanabox log " + name + " --config server.json"),
                           given);
    };
    add("trim", "Publish a snapshot, and drop the messages before it")->callback([&given] { trim_log(given.option); });
    add("move", "Move a stopped server's embedded log to a new stream")->callback([&given] { move_log(given.option); });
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
    add_key_commands(app, given);
    add_export_command(app, given);
    add_import_command(app, given);
    add_sqlite_commands(app, given);
    add_objectbox_command(app, given);
    add_server_commands(app, given);
    add_schema_commands(app, given);
    add_log_commands(app, given);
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
    keep_search_indexes();
    return run(argc, argv);
} catch (const std::bad_alloc&) {
    std::cerr << "hanabox: there is not enough memory for this; nothing was changed\n";
    return input_problem;
} catch (const hanabox::WrongKey& error) {
    std::cerr << "hanabox: " << error.what() << advice_on_keys() << '\n';
    return input_problem;
} catch (const std::exception& error) {
    std::cerr << "hanabox: " << error.what() << '\n';
    return input_problem;
}
