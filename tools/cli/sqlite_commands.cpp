// hanabox import-sqlite and hanabox export-sqlite
#include "../store_access.hpp"
#include "commands.hpp"

#ifdef HANABOX_HAS_SQLITE
#include "../sqlite/derived_model.hpp"
#include "../sqlite/model_matcher.hpp"
#include "../sqlite/schema_reader.hpp"
#include "../sqlite/source_file.hpp"
#include "../sqlite/sqlite_export.hpp"
#include "../sqlite/table_loader.hpp"
#include "progress_bar.hpp"
#include "removal_on_signal.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/engine.hpp>
#include <hanabox/engine/local_database.hpp>
#include <hanabox/model/file/model_file.hpp>
#include <hanabox/model/file/model_writer.hpp>
#include <hanabox/storage/staged_file.hpp>

namespace hanabox::tool {
using namespace detail;
namespace {

void check_dangling(const ImportPlan& plan, LinkResolver& links, bool drops_them, Warnings& warnings) {
    std::vector<std::string> found;
    for (const TablePlan& each : plan) {
        for (const ForeignKey* key : each.keys()) {
            if (const auto& [rows, first] = links.dangling(*each.table, *key); rows > 0) {
                found.push_back(
                    concat({each.table->describe(key->columns), " has ", counted(rows, "link", "links"),
                            " to no row of ", shown_name(plan[key->parent].table->name), ", such as ", first}));
            }
        }
    }
    if (!found.empty() && !drops_them) {
        fail<InputError>({"it has dangling foreign keys:", bullet_list(found),
                          "\nMend those rows, or leave the links out with --drop-dangling-links"});
    }
    for (const std::string& text : found) {
        warnings.push_back(text + ". They are dropped");
    }
}

/// Julian days and other epochs give plausible numbers too, and only the result shows that.
void note_counted_times(const SourceTables& tables, Warnings& warnings) {
    for (const SourceTable& table : tables) {
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            if (const std::string span = table.columns[i].values.counted_times(); !span.empty()) {
                warnings.push_back("--epoch makes the numbers in " + table.describe(i) + " the times " + span);
            }
        }
    }
}

void print_counts(const ImportPlan& plan, const std::vector<std::uint64_t>& counts) {
    for (std::size_t i = 0; i < plan.size(); ++i) {
        const TablePlan& each = plan[i];
        std::cout << shown_name(each.table->name) << ": ";
        if (each.to_many.empty()) {
            std::cout << counted(counts[i], "object", "objects")
                      << (each.entity == each.table->name ? "" : " in " + shown_name(each.entity));
        } else {
            std::cout << counted(counts[i], "link", "links") << " in " << shown_name(each.entity) << '.'
                      << shown_name(each.to_many);
        }
        std::cout << '\n';
    }
}

void import_database(const std::string& path, const std::string& store, const SqliteOptions& options) {
    const bool derives = options.model_file.empty();
    const std::string model_text = derives ? "" : read_model_bytes(options.model_file);
    Model model = derives ? Model{} : load_model(model_text, "The model file " + options.model_file);
    const SourceFile file(path);
    const Connection& source = file.connection();
    const StagedStore staged(store, StagedStore::Purpose::create);

    Warnings warnings;
    SourceTables tables = SchemaReader(source, options, warnings).run();
    if (tables.empty()) {
        throw InputError("it has no table to import");
    }
    survey_tables(source, tables, ProgressBar("Reading").progress());
    note_counted_times(tables, warnings);
    LinkResolver links(source, tables);
    const ImportPlan plan = derives ? DerivedModel(source, tables, links, options, warnings).run(model)
                                    : ModelMatcher(source, tables, links, model, warnings).run();
    for (std::size_t i = 0; options.dry_run && i < plan.size(); ++i) {
        std::cout << describe_plan(plan[i], model) << (i + 1 == plan.size() ? "\n" : "") << std::flush;
    }
    check_dangling(plan, links, options.drop_dangling_links, warnings);

    const auto database = open_with_model(
        staged.stage(), {.model_json = derives ? write_model(model) : model_text, .durability = Durability::none});
    const auto counts = local(*database).within(Access::write, [&](const TransactionContext& context) {
        const ProgressBar bar("Importing");
        ProgressMeter meter(bar.progress(), count_rows(tables));
        return TableLoader(source, links, options, context, meter).run(plan);
    });
    database->close();
    file.require_unchanged();
    if (!options.dry_run) {
        staged.publish();
    }
    print_counts(plan, counts);
    std::cout << (options.dry_run ? "This was a dry run: no store was made.\n" : "") << std::flush;
    print_warnings(warnings);
}

void refuse_existing(const std::filesystem::path& file) {
    // SQLite would apply a log that another database has left there to the new one.
    for (const char* suffix : {"", "-wal", "-journal"}) {
        if (const std::string path = file.native() + suffix;
            std::filesystem::exists(std::filesystem::symlink_status(path))) {
            fail<UsageError>({path, " exists already, and is left as it is. Choose another name"});
        }
    }
}

void export_database(const std::string& store, const std::string& path, std::chrono::minutes utc_offset) {
    const auto database = open_store(store, {.checks_pages = true});
    refuse_existing(path);
    const StagedFile staged(path, "");
    const RemovalOnSignal removal(staged.path());
    Warnings warnings;
    const auto counts = local(*database).within(Access::read_only, [&](const TransactionContext& context) {
        const Connection target(staged.path(), SQLITE_OPEN_READWRITE);
        // The file is flushed once, before it gets its name.
        for (const char* sql : {"pragma journal_mode = memory", "pragma synchronous = off", "pragma foreign_keys = off",
                                "pragma cache_size = -65536", "begin"}) {
            target.execute(sql);
        }
        auto written = SqliteExport(context, target, utc_offset, warnings).run(ProgressBar("Exporting").progress());
        target.execute("commit");
        return written;
    });
    platform::sync_file(staged.path());
    refuse_existing(path);
    staged.publish();
    for (const auto& [table, rows] : counts) {
        std::cout << shown_name(table) << ": " << counted(rows, "row", "rows") << '\n';
    }
    print_warnings(warnings);
}

} // namespace

void import_sqlite(const std::string& file, const std::string& store, const SqliteOptions& options) {
    try {
        with_file_errors("write " + store, [&] { import_database(file, store, options); });
    } catch (const Error& error) {
        fail<InputError>({"Cannot import ", file, ": ", error.what()});
    }
}

void export_sqlite(const std::string& store, const std::string& file, std::chrono::minutes utc_offset) {
    if (file.empty()) {
        throw UsageError("The path is empty. Name the new file");
    }
    try {
        with_file_errors("write " + file, [&] { export_database(store, file, utc_offset); });
    } catch (const SqliteError& error) {
        fail<StorageError>({"Cannot write ", file, ": ", error.what()});
    }
}

} // namespace hanabox::tool
#else
#include <stdexcept>

namespace hanabox::tool {

constexpr const char* lacks_sqlite =
    "This hanabox was built without SQLite. Install libsqlite3-dev, and build it again";

void import_sqlite(const std::string& /*file*/, const std::string& /*store*/, const SqliteOptions& /*options*/) {
    throw std::runtime_error(lacks_sqlite);
}

void export_sqlite(const std::string& /*store*/, const std::string& /*file*/, std::chrono::minutes /*utc_offset*/) {
    throw std::runtime_error(lacks_sqlite);
}

} // namespace hanabox::tool
#endif
