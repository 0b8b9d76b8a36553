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

    /// A rule's names are looked up in the current version, and else in the latest that has them all. One that fits no
    /// version allows nothing, and is among the `faults`.
    AccessRules(const RuleTexts& texts, const SchemaVersions& versions) : is_enforced_(texts.is_enforced) {
        std::vector<detail::Model> models;
        for (const std::uint64_t number : is_enforced_ ? versions.by_precedence() : std::vector<std::uint64_t>{}) {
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
