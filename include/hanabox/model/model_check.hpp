#pragma once

#include <hanabox/model/model.hpp>
#include <hanabox/model/numbering.hpp>
#include <hanabox/model/objectbox_codes.hpp>

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace hanabox::detail {

/// Errors make a model unusable. Warnings name what is untidy, and what it asks for that hanabox lacks.
struct Findings {
    std::vector<std::string> errors;
    std::vector<std::string> warnings;
};

/// A link would mean nothing on another device if its target stayed behind. Throws `ModelError`.
[[gnu::cold]] inline void require_synced_targets(const Model& model) {
    for (const EntityModel& entity : model.entities) {
        const auto require = [&](const auto& link, Uid target) {
            if (const EntityModel* other = find_by_uid(model.entities, target);
                entity.synced && other != nullptr && !other->synced) {
                fail<ModelError>({qualified_name(entity, link), " is synced, and points at ", other->name,
                                  ", which is not. Declare that hb::synced too, or turn the relation around"});
            }
        };
        std::ranges::for_each(entity.properties, [&](const PropertyModel& it) { require(it, it.target); });
        std::ranges::for_each(entity.relations, [&](const RelationModel& it) { require(it, it.target.uid); });
    }
}

/// Checks that the IDs, UIDs, names and references within one model agree with each other.
class ModelChecker {
public:
    [[gnu::cold]] explicit ModelChecker(const Model& model) : model_(model) {
        for (const auto* list :
             {&model.retired.entities, &model.retired.indexes, &model.retired.properties, &model.retired.relations}) {
            retired_.insert(list->begin(), list->end());
        }
    }

    [[gnu::cold]] Findings run() {
        for (const auto& numbering : numberings_of(model_)) {
            check_numbering(numbering);
        }
        for (const EntityModel& entity : model_.entities) {
            check_entity(entity);
        }
        if (model_.entities.empty()) {
            warn({"the model has no entities"});
        }
        return std::move(findings_);
    }

private:
    /// The first item that has each ID, UID or name.
    using Holders = std::map<std::string, std::string>;

    void error(std::initializer_list<MessagePart> text) { findings_.errors.push_back(concat(text)); }
    void warn(std::initializer_list<MessagePart> text) { findings_.warnings.push_back(concat(text)); }

    [[gnu::cold]] void check_numbering(const Numbering& numbering) {
        const IdUid last = *numbering.last;
        Holders by_id;
        bool last_is_known = last.uid == 0 || retired_.contains(last.uid);
        for (const auto& [name, pair] : numbering.items) {
            const std::string item = concat({numbering.kind, " ", name, " (", to_string(*pair), ")"});
            last_is_known = last_is_known || *pair == last;
            if (const auto [other, fresh] = by_id.emplace(concat({pair->id}), item); !fresh) {
                error({other->second, " and ", item, " have the same ID"});
            } else if (pair->id > last.id) {
                error({item, " is above ", numbering.counter, ", ", to_string(last)});
            } else if ((pair->id == last.id) != (pair->uid == last.uid)) {
                error({item, " does not agree with ", numbering.counter, ", ", to_string(last)});
            }
            if (const auto [other, fresh] = by_uid_.emplace(concat({pair->uid}), item); !fresh) {
                error({other->second, " and ", item, " have the same UID"});
            } else if (retired_.contains(pair->uid)) {
                error({item, " has a UID that is retired"});
            }
            if (numbering.kind != "index") {
                check_name(name, item);
            }
        }
        if (!last_is_known) {
            warn({numbering.counter, ", ", to_string(last), ", is neither in use nor retired"});
        }
    }

    [[gnu::cold]] void check_name(std::string name, const std::string& item) {
        std::ranges::transform(name, name.begin(), ascii_lower);
        if (const auto [other, fresh] = by_name_.emplace(std::move(name), item); !fresh) {
            error({other->second, " and ", item, " have the same name"});
        }
    }

    [[gnu::cold]] void check_entity(const EntityModel& entity) {
        const auto ids =
            std::ranges::count(entity.properties, Kind::id, [](const PropertyModel& p) { return p.type.kind; });
        if (ids != 1) {
            error({"entity ", entity.name, " needs exactly one ID property (flag 1), and has ", ids});
        }
        if (std::ranges::count(entity.properties, Uniqueness::primary, &PropertyModel::uniqueness) > 1) {
            error({"entity ", entity.name, " has more than one primary key"});
        }
        if (std::ranges::count(entity.properties, true, &PropertyModel::expires) > 1) {
            error({"entity ", entity.name, " expires by more than one property"});
        }
        for (const PropertyModel& property : entity.properties) {
            check_property(entity, property);
            check_type_rules(entity, property);
        }
        for (const RelationModel& relation : entity.relations) {
            const EntityModel* target = find_by_uid(model_.entities, relation.target.uid);
            if (target == nullptr || target->id != relation.target) {
                error({"relation ", qualified_name(entity, relation), " has the targetId ", to_string(relation.target),
                       ", which is no entity of the file"});
            }
        }
        for (const CompositeModel& composite : entity.composites) {
            const bool indexable = std::ranges::all_of(composite.properties, [&](Uid uid) {
                const PropertyModel* property = find_by_uid(entity.properties, uid);
                return property != nullptr && is_indexable(property->type);
            });
            if (!indexable) {
                error(
                    {"index ", qualified_name(entity, composite), " has a property that is gone or cannot be indexed"});
            }
        }
    }

    [[gnu::cold]] void check_property(const EntityModel& entity, const PropertyModel& property) {
        const std::string name = "property " + qualified_name(entity, property);
        if (property.type.kind == Kind::link && find_by_uid(model_.entities, property.target) == nullptr) {
            error({name, " points at an entity that is gone"});
        }
        if (property.parent != 0) {
            const PropertyModel* parent = find_by_uid(entity.properties, property.parent);
            if (parent == nullptr || parent->type.depth > property.type.depth ||
                (parent->type.optional_levels & ~property.type.optional_levels) != 0 ||
                (parent->type.meaning == Meaning::variant &&
                 !property.type.element(parent->type.depth).is_optional())) {
                error({name, " does not fit the embedded value that it is a field of"});
            }
        }
        if (property.index != IndexKind::none && property.index_id.uid == 0) {
            warn({name, " is indexed but has no indexId; it gets an index all the same"});
        }
        if (property.type.is_list() && property.index_id.uid != 0 && property.index == IndexKind::none) {
            warn({name, " has a vector index, which takes effect where the code says hb::vector_indexed"});
        }
        if (const Json& external = property.source["externalType"]; !external.is_null()) {
            warn({name, " has the external type ", external.text, ", which hanabox lacks: it is stored as ",
                  to_string(property.type)});
        }
        const std::uint32_t flags = property.source["flags"].as_number<std::uint32_t>().value_or(0);
        for (const auto& [bit, meaning] : objectbox::lacked_flags) {
            if ((flags & bit) != 0) {
                warn({name, " has flag ", bit, " (", meaning, "), which hanabox lacks: it has no effect"});
            }
        }
        if ((flags & objectbox::flag::expires) != 0 && !property.expires) {
            warn({name, " has flag ", objectbox::flag::expires,
                  " (expiration time), which takes effect where the code says hb::expires"});
        }
        if (flags >= objectbox::first_unknown_flag) {
            warn({name, " has the unknown flags ", flags - (flags % objectbox::first_unknown_flag),
                  ", which have no effect"});
        }
    }

    [[gnu::cold]] void check_type_rules(const EntityModel& entity, const PropertyModel& property) {
        const ValueType type = property.type;
        const auto refuse_if = [&](bool is_wrong, std::string_view what) {
            if (is_wrong) {
                error({"property ", qualified_name(entity, property), " is a ", to_string(type), ", which ", what});
            }
        };
        if (type.meaning == Meaning::tuple || type.meaning == Meaning::map_entry) {
            const auto parts = std::ranges::count(entity.properties, property.id.uid, &PropertyModel::parent);
            refuse_if(parts != (type.meaning == Meaning::tuple ? type.parameter : 2), "has another number of parts");
        }
        refuse_if(property.has_element_index() && !has_indexable_elements(type), "cannot be indexed");
        refuse_if(property.expires && !is_moment(type), "cannot expire");
        refuse_if(property.required && type.kind != Kind::link, "cannot be \"required\"");
    }

    const Model& model_;
    std::set<Uid> retired_;
    Holders by_uid_;
    Holders by_name_;
    Findings findings_;
};

[[gnu::cold]] inline Findings check_model(const Model& model) {
    return ModelChecker(model).run();
}

} // namespace hanabox::detail
