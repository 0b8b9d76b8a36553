// The commands that open a store.
#include "commands.hpp"

#include <hanabox/engine/opening.hpp>

#include <ctime>
#include <iomanip>

namespace hanabox::tool {

using namespace detail;

namespace {

MetaTable meta_of(const Context& context) {
    return {context.transaction(), context.schema.meta};
}

void print_entity(const Context& context, const Model& model, const EntityModel& entity) {
    const std::uint64_t objects = ObjectTable(context, *context.schema.find(entity.id.uid)).count();
    std::cout << '\n' << entity.name << ": " << counted(objects, "object", "objects") << '\n';
    for (const PropertyModel& property : entity.properties) {
        std::cout << "  " << property.name << ": " << describe_property(model, property) << '\n';
    }
    for (const RelationModel& relation : entity.relations) {
        std::cout << "  " << relation.name << ": to-many to " << name_of(model.entities, relation.target.uid) << '\n';
    }
    for (const CompositeModel& composite : entity.composites) {
        std::cout << (composite.unique ? "  unique index on " : "  index on ") << qualified_name(entity, composite)
                  << '\n';
    }
}

std::string describe_version(const ModelVersion& version) {
    const std::time_t applied = std::chrono::system_clock::to_time_t(version.applied);
    std::tm utc{};
    gmtime_r(&applied, &utc);
    std::ostringstream line;
    line << version.number << "  " << std::put_time(&utc, "%FT%TZ") << "  base " << version.base_hash << "  full "
         << version.full_hash;
    return line.str();
}

void print_section(const char* heading, const std::vector<std::string>& lines) {
    if (!lines.empty()) {
        std::cout << '\n' << heading << ":\n  " << join(lines, "\n  ") << '\n';
    }
}

} // namespace

void recover_model(const std::string& store) {
    std::cout << open_untyped(store)->within(
        Access::look, [](const Context& context) { return recover_model_text(meta_of(context)); });
}

void migrate(const std::string& store, const std::string& model_file, bool dry_run) {
    if (!std::filesystem::exists(model_file)) {
        fail<ModelError>({describe_model_file(model_file), " does not exist"});
    }
    const Options options{.model_file = model_file};
    Opening opening(store, {}, options);
    MigrationReport report = dry_run ? opening.rehearse() : opening.open()->migration();
    print_warnings(std::exchange(report.warnings, {}));
    std::cout << report.to_string();
    if (report.empty() && !report.created) {
        std::cerr << "The store has this model already.\n";
    } else if (dry_run) {
        std::cerr << "This was a dry run: nothing was changed.\n";
    }
}

void print_info(const std::string& store) {
    const auto database = open_untyped(store);
    database->within(Access::look, [&](const Context& context) {
        const Catalog catalog = meta_of(context).catalog();
        std::cout << store << ": format " << store_format << ", "
                  << std::filesystem::file_size(database->path() / data_file_name) << " bytes\n";
        for (const EntityModel& entity : catalog.model.entities) {
            print_entity(context, catalog.model, entity);
        }
        print_section("Retired, with their data kept until a purge", describe_hidden(catalog));
        print_section("Migrations done", catalog.migrations_done);
        std::vector<std::string> versions;
        std::ranges::transform(meta_of(context).versions(), std::back_inserter(versions), describe_version);
        print_section("Model versions", versions);
    });
}

void check_store(const std::string& store) {
    if (const std::vector<std::string> faults = open_untyped(store)->find_faults(); !faults.empty()) {
        fail<StorageError>({"The store at ", store, " is damaged:", bullet_list(faults)});
    }
    std::cout << "ok\n";
}

} // namespace hanabox::tool
