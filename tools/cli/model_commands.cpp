// The commands that work on model files alone.
#include "commands.hpp"
#include "cpp_writer.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/migration/model_source.hpp>
#include <hanabox/model/file/model_repair.hpp>
#include <hanabox/model/model_hash.hpp>
#include <hanabox/search/vectors/modelled_settings.hpp>
#include <hanabox/search/words/text_settings.hpp>

namespace hanabox::tool {

using namespace detail;

namespace {

Model load_file(const std::string& file) {
    return load_model(read_model_bytes(file), describe_model_file(file));
}

void save(const std::string& file, const MergedModel& merged) {
    StagedFile(file, write_model(merged.model)).publish();
    print_lines(merged.renumbered);
    print_warnings(merged.warnings);
}

} // namespace

std::string read_model_bytes(const std::string& file) {
    std::optional<std::string> bytes = read_model_file(file);
    if (!bytes) {
        fail<ModelError>({describe_model_file(file), " does not exist"});
    }
    return *std::move(bytes);
}

void check_model_file(const std::string& file) {
    const Model model = load_file(file);
    for (const EntityModel& entity : model.entities) {
        for (const PropertyModel& property : entity.properties) {
            if (property.has_vector_index()) {
                settings_of(property, qualified_name(entity, property));
            }
            if (is_text_index(property.index_type) && property.type.kind != Kind::string) {
                fail<ModelError>({qualified_name(entity, property), " has a text index, and holds no strings"});
            }
        }
    }
    print_warnings(check_model(model).warnings);
    std::cout << "ok: " << counted(model.entities.size(), "entity", "entities") << '\n';
}

void diff_model_files(const std::string& old_file, const std::string& new_file) {
    const Model from = load_file(old_file);
    const ModelDiff diff = diff_models(from, load_file(new_file));
    print_lines(diff.changes);
    print_warnings(diff.warnings);
}

void hash_model_file(const std::string& file) {
    const ModelHashes hashes = hash_model(load_file(file));
    std::cout << "base " << hashes.base << "\nfull " << hashes.full << '\n';
}

void print_cpp(const std::string& file, const std::string& name_space) {
    const Model model = load_file(file);
    std::cout << CppWriter(model, name_space).run();
    print_warnings(check_model(model).warnings);
}

void merge_model_files(const std::string& base, const std::string& ours, const std::string& theirs) {
    // Git hands over temporary files, so messages name the sides. The base is empty where both sides added the file.
    const std::string base_bytes = read_model_bytes(base);
    const Model ancestor =
        base_bytes.empty() ? Model{} : parse_model(base_bytes, describe_model_file(base) + " (the base)");
    const Model our_model = parse_model(read_model_bytes(ours), describe_model_file(ours) + " (our side)");
    const Model their_model = parse_model(read_model_bytes(theirs), describe_model_file(theirs) + " (their side)");
    save(ours, merge_models(ancestor, our_model, their_model));
}

void repair_model_file(const std::string& file) {
    const std::string bytes = read_model_bytes(file);
    const MergedModel repaired = repair_model(bytes, describe_model_file(file));
    if (find_conflict_marker(decode_text(bytes)) != std::string_view::npos) {
        save(file, repaired);
        std::cout << "merged the two sides of the conflict\n";
    } else if (!repaired.renumbered.empty()) {
        save(file, repaired);
    } else {
        std::cerr << "There is nothing to repair.\n";
    }
}

} // namespace hanabox::tool
