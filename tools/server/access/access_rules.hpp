#pragma once

#include "../replica/schema_versions.hpp"
#include "rule.hpp"

namespace hanabox::tool {

/// Who may read and write the objects of each entity. Without any rules in the config, everyone may do everything.
class AccessRules {
public:
    struct OfEntity {
        Rule read{false};
        Rule write{false};
    };

    AccessRules() = default;

    /// A rule's names are looked up in the nearest version that has them all, in the order of `by_distance`. One that
    /// fits no version allows nothing, and is among the `faults`.
    AccessRules(const RuleTexts& texts, const SchemaVersions& versions) : is_enforced_(texts.is_enforced) {
        std::vector<detail::Model> models;
        for (const std::uint64_t number : is_enforced_ ? versions.by_distance() : std::vector<std::uint64_t>{}) {
            models.push_back(versions.model_of(number));
        }
        for (const RuleTexts::OfEntity& text : texts.entities) {
            bind(text.entity, "read", text.read, models, &OfEntity::read);
            bind(text.entity, "write", text.write, models, &OfEntity::write);
        }
    }

    [[nodiscard]] bool is_enforced() const { return is_enforced_; }
    [[nodiscard]] const std::vector<std::string>& faults() const { return faults_; }
    [[nodiscard]] const std::map<detail::Uid, OfEntity>& entities() const { return entities_; }

    [[nodiscard]] const OfEntity& of(detail::Uid entity) const {
        static const OfEntity closed;
        static const OfEntity open{.read = Rule(true), .write = Rule(true)};
        if (const auto found = entities_.find(entity); found != entities_.end()) {
            return found->second;
        }
        return is_enforced_ ? closed : open;
    }

    /// What keeps one user's transactions apart from those of another who names the same origin.
    [[nodiscard]] std::string account_of(std::string_view user) const {
        return is_enforced_ ? detail::concat({"/", user}) : "";
    }

    /// Throws `SchemaConflict` if a rule of `earlier` would leave a property that `current` still has. That happens
    /// when a version gives the former name of a renamed field to another.
    void require_same_fields(const AccessRules& earlier, const detail::Model& current) const {
        const auto has = [&current](const Hop& hop) {
            const detail::EntityModel* entity = find_by_uid(current.entities, hop.entity);
            return entity != nullptr && find_by_uid(entity->properties, hop.property) != nullptr;
        };
        const auto has_path = [&has](const FieldPath& path) { return std::ranges::all_of(path, has); };
        for (const auto& [uid, rules] : earlier.entities_) {
            const detail::EntityModel* entity = find_by_uid(current.entities, uid);
            for (const auto& [action, rule] :
                 {std::pair("read", &OfEntity::read), std::pair("write", &OfEntity::write)}) {
                if (entity != nullptr && entity->synced && (rules.*rule).hash() != (of(uid).*rule).hash() &&
                    (rules.*rule).hash() != Rule(false).hash() &&
                    std::ranges::all_of((rules.*rule).paths(), has_path)) {
                    detail::fail<SchemaConflict>(
                        {"The ", action, " rule of ", entity->name,
                         " would then lose a field that it uses. First change the rule to use names that only its ",
                         "fields have, in whichever version, and restart the server"});
                }
            }
        }
    }

private:
    void bind(const std::string& entity, std::string_view action, const std::string& text,
              const std::vector<detail::Model>& models, Rule OfEntity::* rule) {
        std::optional<std::string> fault;
        for (const detail::Model& model : models) {
            try {
                if (const detail::EntityModel* named = find_by_name(model.entities, entity);
                    named != nullptr && named->synced) {
                    Rule bound(text, model, *named);
                    entities_[named->id.uid].*rule = std::move(bound);
                    return;
                }
            } catch (const InputError& error) {
                fault = fault.value_or(error.what());
            }
        }
        faults_.push_back(detail::concat({"rules.", entity, ".", action, " cannot be used: ",
                                          fault.value_or("no schema version syncs such an entity")}));
    }

    bool is_enforced_ = false;
    std::map<detail::Uid, OfEntity> entities_;
    std::vector<std::string> faults_;
};

/// The channel in which a user hears of objects that it has named and cannot read.
inline ChannelId private_channel(std::string_view user) {
    return channel_of({}, user);
}

} // namespace hanabox::tool
