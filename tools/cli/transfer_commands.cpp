// hanabox export and hanabox import
#include "../csv/csv_writer.hpp"
#include "../store_access.hpp"
#include "commands.hpp"
#include "input_file.hpp"
#include "progress_bar.hpp"

#ifdef HANABOX_HAS_CSV
#include "../csv/csv_import.hpp"
#endif

#include <hanabox/core/progress_meter.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/engine.hpp>
#include <hanabox/engine/local_database.hpp>

namespace hanabox::tool {
using namespace detail;
namespace {

char delimiter_of(FileFormat format) {
    return format == FileFormat::tsv ? '\t' : ',';
}

void export_table(Database& database, const std::string& name, const ExportRequest& request, const Progress& progress) {
    local(database).within(Access::read_only, [&](const TransactionContext& context) {
        const EntitySchema& entity = context.entity(entity_named(context.schema, name));
        ProgressMeter meter(progress, ObjectTable(context, entity).count());
        CsvWriter writer(context, entity, std::cout, delimiter_of(request.format), request.byte_order_mark);
        for_each_object(context, entity, [&](Id id, const Record& record) {
            writer.write(id, record);
            meter.advance();
        });
        writer.flush();
    });
}

#ifdef HANABOX_HAS_CSV
std::uint64_t import_table(Database& database, const std::string& entity, std::istream& in, FileFormat format,
                           const ImportRequest& request) {
    return local(database).within(Access::savepoint, [&](const TransactionContext& context) {
        return CsvImport(context, context.entity(entity_named(context.schema, entity)), request.options, request.csv)
            .run(in, delimiter_of(format));
    });
}
#else
std::uint64_t import_table(Database& /*database*/, const std::string& /*entity*/, std::istream& /*in*/,
                           FileFormat /*format*/, const ImportRequest& /*request*/) {
    throw InputError("It is not JSON, and this hanabox was built without CSV. Install libcsv-dev, and build it again");
}
#endif

} // namespace

void export_store(const std::string& store, const ExportRequest& request) {
    const ProgressBar bar("Exporting", ::isatty(STDOUT_FILENO) == 0);
    const auto database = open_store(store, {.checks_pages = true});
    if (request.format == FileFormat::json || !request.entity) {
        export_objects(*database, request.entity, std::cout, {.retired = request.retired, .progress = bar.progress()});
    } else {
        export_table(*database, *request.entity, request, bar.progress());
    }
}

void import_file(const std::string& store, const std::string& path, ImportRequest request) {
    InputFile file(path);
    const FileFormat format = request.format.value_or(file.format());
    const auto database = open_store(store, {.writes = true});
    std::uint64_t objects = 0;
    std::vector<std::string> warnings;
    request.options.on_warning = [&warnings](const std::string& warning) { warnings.push_back(warning); };
    try {
        const ProgressBar bar("Importing");
        request.options.progress = bar.progress();
        std::istream in(file.stream());
        if (format == FileFormat::json) {
            objects = import_objects(*database, request.entity, in, request.options);
        } else if (request.entity) {
            objects = import_table(*database, *request.entity, in, format, request);
        } else {
            throw InputError("It is not JSON. To import CSV or TSV, name the entity before the file");
        }
    } catch (const Error& error) {
        fail<Error>({"Nothing was imported from ", file.name(), ". ", error.what()});
    }
    print_warnings(warnings);
    std::cout << "imported " << counted(objects, "object", "objects") << '\n';
}

} // namespace hanabox::tool
