// hanabox export and hanabox import
#include "commands.hpp"
#include "progress_bar.hpp"

#include <hanabox/core/iso_date.hpp>
#include <hanabox/engine/engine.hpp>

#include <fstream>

namespace hanabox::tool {
using namespace detail;

void export_store(const std::string& store, const std::optional<std::string>& entity, bool retired) {
    const ProgressBar bar("Exporting", ::isatty(STDOUT_FILENO) == 0);
    export_objects(*open_untyped(store, {.checks_pages = true}), entity, std::cout,
                   {.retired = retired, .progress = bar.progress()});
}

void import_file(const std::string& store, const std::optional<std::string>& entity, const std::string& file,
                 ImportOptions options, const std::string& utc_offset) {
    if (!utc_offset.empty()) {
        options.utc_offset = IsoDateReader(utc_offset).whole_offset();
    }
    std::ifstream in(file == "-" ? "/dev/null" : file, std::ios::binary);
    if (!in) {
        fail<InputError>({"Cannot read ", file, ": ", std::generic_category().message(errno)});
    }
    const auto database = open_untyped(store, {.writes = true});
    std::uint64_t objects = 0;
    std::vector<std::string> warnings;
    options.on_warning = [&warnings](const std::string& warning) { warnings.push_back(warning); };
    try {
        const ProgressBar bar("Importing");
        options.progress = bar.progress();
        objects = import_objects(*database, entity, file == "-" ? std::cin : in, options);
    } catch (const Error& error) {
        fail<Error>({"Nothing was imported from ", file == "-" ? "standard input" : file, ". ", error.what()});
    }
    print_warnings(warnings);
    std::cout << "imported " << counted(objects, "object", "objects") << '\n';
}

} // namespace hanabox::tool
