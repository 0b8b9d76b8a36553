#pragma once
// Code against file: where the model for an open comes from, and what becomes of the file.

#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/options.hpp>
#include <hanabox/engine/catalog/meta_table.hpp>
#include <hanabox/model/file/model_file.hpp>
#include <hanabox/model/file/model_writer.hpp>
#include <hanabox/model/reconcile.hpp>
#include <hanabox/storage/staged_file.hpp>

namespace hanabox::detail {

inline std::string describe_model_file(const std::filesystem::path& file) {
    return "The model file " + path_text(file);
}

/// Nothing if there is no such file.
[[gnu::cold]] inline std::optional<std::string> read_model_file(const std::filesystem::path& file) {
    try {
        return platform::read_file(file, max_model_bytes + 1);
    } catch (const std::system_error& error) {
        fail<ModelError>({describe_model_file(file), " cannot be read: ", error.code().message()});
    }
}

/// The model file that a store would be opened with now: the one it was given, unless the store knows more.
[[gnu::cold]] inline std::string recover_model_text(const MetaTable& meta) {
    const Model model = meta.catalog().model;
    std::string text = meta.latest_version().json;
    const Model given = parse_model(text, "The store's model");
    const bool is_complete =
        issued_uids(given) == issued_uids(model) && (given.foreign || diff_models(given, model).changes.empty());
    return is_complete ? text : write_model(model);
}

/// Reads the model that `Options` names, reconciles it with the code, and writes the file back if that may change.
class ModelSource {
public:
    /// The model, and the text that the file has or is going to have.
    struct Settled {
        Reconciled reconciled;
        std::string text;
        bool is_new_text = false;
    };

    [[gnu::cold]] ModelSource(Declarations declarations, const Options& options)
        : declarations_(declarations), options_(options) {
        if (!options.model_json.empty() && !options.model_file.empty()) {
            fail<UsageError>({"Options has both model_file and model_json. Give one of them"});
        }
        if (!options.model_json.empty()) {
            bytes_ = options.model_json;
        } else if (!options.model_file.empty()) {
            bytes_ = read_model_file(options.model_file);
        }
        if (!bytes_ && options.model_mode == ModelMode::verify) {
            fail<ModelError>({options.model_file.empty() ? "Options has no model_file and no model_json"
                                                         : origin() + " does not exist",
                              ". Check the path, or open once with ModelMode::update to make the file"});
        }
    }

    [[nodiscard]] bool has_text() const { return bytes_.has_value(); }

    /// Equal for two opens only if they are bound to reach the same verdict on the same catalog.
    [[nodiscard, gnu::cold]] std::uint64_t fingerprint(std::string_view text) const {
        Hasher hasher;
        hasher.add(text).add(options_.model_mode).add_flag(options_.allow_newer_store);
        for (const EntityDeclaration* entity : declarations_) {
            hasher.add(entity->fingerprint);
        }
        return hasher.value();
    }

    [[nodiscard]] std::string_view text() const { return bytes_ ? std::string_view(*bytes_) : std::string_view(); }

    [[nodiscard]] bool may_update() const {
        return options_.model_mode == ModelMode::update && options_.model_json.empty();
    }

    /// `recovered` stands in for a file that does not exist, and is empty if there is no store either. `retired` names
    /// the retired items of a file that release 1.0 wrote, which has only their UIDs.
    [[nodiscard, gnu::cold]] Settled settle(const std::string& recovered,
                                            const Vector<EntityModel>& retired = {}) const {
        const std::string text = bytes_.value_or(recovered);
        Model model = bytes_ || !text.empty() ? load_model(text, origin()) : Model{};
        update_retired_names(model, names_in(retired));
        Settled settled{.reconciled =
                            reconcile(declarations_, model, may_update() ? Undeclared::retire : Undeclared::keep),
                        .text = text,
                        .is_new_text = !bytes_};
        require_synced_targets(settled.reconciled.model);
        if (settled.reconciled.differences.empty() && !text.empty()) {
            return settled;
        }
        if (!may_update()) {
            fail<ModelError>(
                {origin(), " does not match the code, which would:", bullet_list(settled.reconciled.differences),
                 "\nIf the code is right, open once with model_file and ModelMode::update, and commit the file"});
        }
        settled.reconciled.model.foreign = false;
        settled.text = write_model(settled.reconciled.model);
        settled.is_new_text = true;
        return settled;
    }

    /// Writes the new text beside the file, so that all that can fail does so before the store changes.
    [[nodiscard, gnu::cold]] std::unique_ptr<StagedFile> stage(const Settled& settled) const {
        if (!settled.is_new_text || options_.model_file.empty() || options_.read_only) {
            return nullptr;
        }
        try {
            return std::make_unique<StagedFile>(options_.model_file, settled.text);
        } catch (const std::system_error& error) {
            fail<ModelError>({origin(), " cannot be written: ", error.code().message()});
        }
    }

    [[gnu::cold]] void publish(const StagedFile& staged) const {
        try {
            staged.publish();
        } catch (const std::system_error& error) {
            fail<ModelError>({origin(), " cannot be replaced: ", error.code().message(),
                              ". The store has the new model; `hanabox model recover STORE` prints it"});
        }
    }

private:
    [[nodiscard, gnu::cold]] std::string origin() const {
        return options_.model_file.empty() ? "The model in model_json" : describe_model_file(options_.model_file);
    }

    Declarations declarations_;
    const Options& options_;
    std::optional<std::string> bytes_;
};

} // namespace hanabox::detail
