// hanabox import-objectbox
#include "../store_access.hpp"
#include "commands.hpp"

#ifdef HANABOX_HAS_FLATBUFFERS
#include "../objectbox/objectbox_reader.hpp"
#include "progress_bar.hpp"

#include <hanabox/core/progress_meter.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/engine.hpp>
#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/transfer/bulk_loader.hpp>
#include <hanabox/model/file/model_file.hpp>
#include <hanabox/model/file/model_writer.hpp>
#include <hanabox/search/vectors/modelled_settings.hpp>

namespace hanabox::tool {
using namespace detail;
namespace {

/// Read without LMDB, which would want a lock file and trust every page.
void walk_data_file(const std::filesystem::path& data_file,
                    FunctionRef<void(std::string_view, std::string_view)> visit) {
    const platform::File opened(data_file, platform::Open::read);
    PageFile file(opened);
    if (file.format().word != 8) {
        throw InputError("it is no LMDB file from a 64-bit machine. Files from 32-bit devices cannot be read");
    }
    file.walk(file.main_tree(), [&](const PageFile::Entry& entry) {
        if (entry.is_table) {
            throw InputError("it is a hanabox store, or another program's LMDB database");
        }
        visit(entry.key, file.value_of(entry));
    });
}

void load_objects(ObjectBoxReader& reader, const TransactionContext& context) {
    std::uint64_t total = 0;
    for (const EntitySchema& entity : context.schema.entities) {
        total += reader.count(entity.position);
    }
    const ProgressBar bar("Importing");
    ProgressMeter meter(bar.progress(), total);
    BulkLoader loader(context, false);
    reader.read_objects([&](std::size_t entity, DetachedObject& object) {
        loader.add(context.entity(entity), object, 0);
        meter.advance();
    });
    for (const EntitySchema& entity : context.schema.entities) {
        if (ObjectTable(context, entity).count() != reader.count(entity.position)) {
            fail<InputError>(
                {"some objects of ", entity.name, " have the same unique value, and would replace each other"});
        }
    }
}

/// Says whether there is one. Those whose settings the file lacks are left to the code.
bool adopt_vector_indexes(Model& model) {
    bool has_any = false;
    for (EntityModel& entity : model.entities) {
        for (PropertyModel& property : entity.properties) {
            if (const std::optional<VectorSettings> settings = usable_settings_of(property)) {
                property.index = IndexKind::extension;
                property.index_type = settings->name().data();
                has_any = true;
            }
        }
    }
    return has_any;
}

void import_data_file(const std::filesystem::path& data_file, const std::string& model_text, const Model& model,
                      const std::string& store, const ObjectBoxOptions& options) {
    const auto entries = [&](FunctionRef<void(std::string_view, std::string_view)> visit) {
        walk_data_file(data_file, visit);
    };
    ObjectBoxReader reader(entries, model, options);
    Model changed = reader.model();
    changed.foreign = false;
    const bool is_changed = (options.vector_indexes && adopt_vector_indexes(changed)) || reader.has_changed_model();
    const StagedStore staged(store, StagedStore::Purpose::create);
    const auto database = open_with_model(
        staged.stage(), {.model_json = is_changed ? write_model(changed) : model_text, .durability = Durability::none});
    local(*database).within(Access::savepoint,
                            [&](const TransactionContext& context) { load_objects(reader, context); });
    database->close();
    staged.publish();

    for (std::size_t i = 0; i < model.entities.size(); ++i) {
        std::cout << model.entities[i].name << ": " << counted(reader.count(i), "object", "objects") << '\n';
    }
    print_warnings(check_model(changed).warnings);
    print_warnings(reader.warnings());
    if (reader.has_new_optionals()) {
        std::cerr << "Declare those fields as std::optional. `hanabox model recover STORE` prints a model file that "
                     "says so, and `hanabox model cpp` its structs.\n";
    }
}

} // namespace

void import_objectbox(const std::string& source, const std::string& model_file, const std::string& store,
                      const ObjectBoxOptions& options) {
    const std::string model_text = read_model_bytes(model_file);
    const Model model = load_model(model_text, "The model file " + model_file);
    const std::filesystem::path data_file = std::filesystem::is_directory(source)
                                                ? std::filesystem::path(source) / data_file_name
                                                : std::filesystem::path(source);
    const auto refuse = [&](std::string_view cause) {
        fail<InputError>({"Cannot import ", data_file.native(), ": ", cause});
    };
    if (!std::filesystem::is_regular_file(data_file)) {
        refuse("there is no such file. Name the folder of an ObjectBox store");
    }
    if (platform::is_lock_file_in_use(data_file.parent_path() / lock_file_name)) {
        refuse("a program has it open. Close that, or import a copy that was made while it was closed");
    }
    try {
        with_file_errors("write " + store, [&] { import_data_file(data_file, model_text, model, store, options); });
    } catch (const Error& error) {
        refuse(error.what());
    }
}

} // namespace hanabox::tool
#else
#include <stdexcept>

void hanabox::tool::import_objectbox(const std::string& /*source*/, const std::string& /*model_file*/,
                                     const std::string& /*store*/, const ObjectBoxOptions& /*options*/) {
    throw std::runtime_error("This hanabox was built without FlatBuffers. Install libflatbuffers-dev 2.0.8 or later, "
                             "and build it again");
}
#endif
