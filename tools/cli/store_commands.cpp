// The commands that open a store.
#include "../store_access.hpp"
#include "commands.hpp"
#include "progress_bar.hpp"

#include <hanabox/core/iso_date.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/engine.hpp>
#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/maintenance/salvage.hpp>
#include <hanabox/engine/migration/model_source.hpp>
#include <hanabox/search/text_engine.hpp>
#include <hanabox/search/vector_engine.hpp>

#include <ctime>
#include <iomanip>

namespace hanabox::tool {

using namespace detail;

namespace {

MetaTable meta_of(const TransactionContext& context) {
    return {context.transaction(), context.schema.meta};
}

/// Such as "12.3 MB".
std::string describe_bytes(std::uint64_t bytes) {
    constexpr std::array units{"bytes", "kB", "MB", "GB", "TB"};
    std::ostringstream text;
    auto amount = static_cast<double>(bytes);
    const auto* unit = std::begin(units);
    for (; amount >= 1000 && unit + 1 != std::end(units); ++unit) {
        amount /= 1000;
    }
    text << std::fixed << std::setprecision(bytes < 1000 ? 0 : 1) << amount << ' ' << *unit;
    return text.str();
}

void print_entity(const Model& model, const EntityModel& entity, const EntitySize& size) {
    std::cout << '\n'
              << entity.name << ": " << counted(size.objects, "object", "objects") << " in "
              << describe_bytes(size.object_bytes)
              << (size.index_bytes == 0 ? "" : ", indexes " + describe_bytes(size.index_bytes))
              << (size.link_bytes == 0 ? "" : ", links " + describe_bytes(size.link_bytes)) << '\n';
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

void print_section(const char* heading, const std::vector<std::string>& lines) {
    if (!lines.empty()) {
        std::cout << '\n' << heading << ":\n  " << join(lines, "\n  ") << '\n';
    }
}

} // namespace

std::string describe_model_version(const ModelVersion& version) {
    return concat({version.number, "  ", to_iso_date(std::chrono::floor<std::chrono::seconds>(version.applied)),
                   "  base ", version.base_hash, "  full ", version.full_hash});
}

void recover_model(const std::string& store) {
    std::cout << local(*open_store(store)).within(Access::read, [](const TransactionContext& context) {
        return recover_model_text(meta_of(context));
    });
}

void keep_search_indexes() {
    undeclared_index_type = [](const PropertyModel& property) {
        if (is_plain_text_index(property.index_type, property.type)) {
            return &text_index_type();
        }
        return property.has_vector_index() ? &vector_index_type() : nullptr;
    };
}

void migrate(const std::string& store, const std::string& model_file, bool dry_run) {
    if (!std::filesystem::exists(model_file)) {
        fail<ModelError>({describe_model_file(model_file), " does not exist"});
    }
    MigrationReport report = [&] {
        const ProgressBar bar("Building indexes");
        const Options options{.model_file = model_file,
                              .on_schema_change = [](const MigrationReport& /*printed_below*/) {},
                              .on_index_progress = bar.progress()};
        return dry_run ? rehearse_open(store, with_store_key(options)) : open_with_model(store, options)->migration();
    }();
    print_warnings(std::exchange(report.retirements, {}));
    print_warnings(std::exchange(report.warnings, {}));
    std::cout << report.to_string();
    if (report.empty() && !report.created) {
        std::cerr << "The store has this model already.\n";
    } else if (dry_run) {
        std::cerr << "This was a dry run: nothing was changed.\n";
    }
}

void print_info(const std::string& store) {
    const auto database = open_store(store);
    local(*database).within(Access::read, [&](const TransactionContext& context) {
        const Catalog catalog = meta_of(context).catalog();
        const StoreInfo info = database->info();
        std::cout << store << ": format " << meta_of(context).format()
                  << (context.transaction().sealed() != nullptr ? ", encrypted, " : ", ") << info.file_bytes
                  << " bytes (" << describe_bytes(info.file_bytes) << "), of which " << describe_bytes(info.free_bytes)
                  << " free"
                  << (info.retired_bytes == 0 ? "" : " and " + describe_bytes(info.retired_bytes) + " retired") << '\n';
        for (const EntityModel& entity : catalog.model.entities) {
            print_entity(catalog.model, entity, *find_by_name(info.entities, entity.name));
        }
        print_section("Retired, with their data kept until a purge", describe_retired(catalog));
        print_section("Migrations done", catalog.migrations_done);
        std::vector<std::string> versions;
        std::ranges::transform(meta_of(context).versions(), std::back_inserter(versions), describe_model_version);
        print_section("Model versions", versions);
    });
}

void check_store(const std::string& store) {
    const auto database = open_store(store, {.checks_pages = true});
    if (const std::vector<std::string> faults = database->find_faults(ProgressBar("Checking").progress());
        !faults.empty()) {
        fail<StorageError>({"The store at ", store, " is damaged:", bullet_list(faults)});
    }
    local(*database).within(Access::read, [](const TransactionContext& context) {
        for (const EntitySchema& entity : context.schema.entities) {
            for (const Index& index : entity.indexes) {
                if (&type_of_index(index) == &undeclared_index) {
                    print_warnings({concat({"the ", entity.columns[index.columns[0]].index_type, " index of ",
                                            index.name, " was not checked. A program that declares it can do that"})});
                }
            }
        }
    });
    std::cout << "ok\n";
}

void back_up_store(const std::string& store, const std::string& folder) {
    open_store(store, {.checks_pages = true})->backup(folder, ProgressBar("Copying").progress());
    std::cout << "wrote " << describe_bytes(std::filesystem::file_size(std::filesystem::path(folder) / data_file_name))
              << " to " << folder << '\n';
}

void compact_folder(const std::string& store) {
    const CompactionReport report =
        compact_store(store, {.now = store_key().encryption}, ProgressBar("Compacting").progress());
    std::cout << "compacted from " << describe_bytes(report.bytes_before) << " to "
              << describe_bytes(report.bytes_after) << '\n';
}

void upgrade_store(const std::string& store) {
    const std::optional<LmdbFormat> found =
        with_file_errors("read the store at " + store, [&] { return format_to_convert(store); });
    const EnvironmentLease converting(store, found ? EnvironmentLease::Need::write : EnvironmentLease::Need::read);
    std::cout << (found ? "converted from " + found->name() + " to " : "nothing to do: the store is of ")
              << LmdbFormat::linked().name() << '\n';
}

void salvage_store(const std::string& store, const std::string& folder) {
    const SalvageReport report =
        Salvage::run(store, folder, store_key().encryption, ProgressBar("Salvaging").progress());
    for (const std::string& name : report.dropped_indexes) {
        print_warnings({"the index of " + name + " is left for the next open by a program that declares it to build"});
    }
    if (report.cannot_sync) {
        print_warnings(
            {"the new store has lost data that sync needs, so it can be read and exported, but cannot sync"});
    }
    for (const std::string& loss : report.losses) {
        std::cout << "lost: " << loss << '\n';
    }
    std::cout << "copied " << counted(report.objects, "object", "objects") << " to " << folder
              << (report.losses.empty() ? "; nothing was lost\n" : "\n");
}

void purge_store(const std::string& store) {
    const PurgeReport report =
        open_store(store, {.writes = true, .checks_pages = true})->purge_retired(ProgressBar("Purging").progress());
    for (const std::string& item : report.items) {
        std::cout << "purge " << item << '\n';
    }
    std::cerr << (report.items.empty() ? "There is no retired data."
                                       : concat({"Erased ", counted(report.objects_erased, "object", "objects"),
                                                 " and rewrote ", report.objects_rewritten, "."}))
              << '\n';
}

} // namespace hanabox::tool
