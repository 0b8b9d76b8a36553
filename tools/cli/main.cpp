// The command line: which words run which command.
#include "commands.hpp"

#include <CLI/CLI.hpp>

#include <map>

namespace {

using namespace hanabox::tool;

constexpr int input_problem = 1;
constexpr int wrong_usage = 2;

struct Arguments {
    std::array<std::string, 3> paths;
    std::string option;
    bool flag = false;
};

/// A command whose positional arguments are all required, and arrive in `given.paths`.
CLI::App* add_command(CLI::App& parent, Arguments& given, const std::string& name,
                      const std::vector<std::string>& positionals, const std::string& purpose,
                      const std::string& example) {
    static const std::map<std::string, std::string> meanings{{"FILE", "A model file"},
                                                             {"STORE", "The folder of a store"},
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

int main(int argc, char** argv) try { return run(argc, argv); } catch (const std::exception& error) {
    std::cerr << "hanabox: " << error.what() << '\n';
    return input_problem;
}
