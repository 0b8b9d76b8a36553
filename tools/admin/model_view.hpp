#pragma once
// Models, for the pages. UIDs are strings, since JavaScript's numbers cannot hold them.

#include "../server/http/http.hpp"
#include "json_builder.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/model/model_diff.hpp>

namespace hanabox::tool {

inline detail::Json describe_entity(const detail::Model& model, const detail::EntityModel& entity) {
    using namespace detail;
    const auto property = [&model](const PropertyModel& it) {
        const std::string rule = it.target == 0 ? "" : concat({describe(it.removal_rule()), " on removal"});
        const bool has_own_index = it.uniqueness != Uniqueness::none || (it.index != IndexKind::none && it.target == 0);
        std::vector<std::string> notes{has_own_index ? describe_index(it) : "", rule};
        for (const PropertyFlag& flag : property_flags) {
            notes.emplace(notes.end() - 1, it.*flag.is_set ? flag.name : "");
        }
        std::erase(notes, "");
        return json_object({{"name", it.name},
                            {"id", it.id.id},
                            {"uid", concat({it.id.uid})},
                            {"type", it.target == 0 ? to_string(it.type) : "to-one"},
                            {"target", it.target == 0 ? "" : name_of(model.entities, it.target)},
                            {"notes", join(notes, ", ")}});
    };
    const auto relation = [&model](const RelationModel& it) {
        return json_object({{"name", it.name},
                            {"id", it.id.id},
                            {"uid", concat({it.id.uid})},
                            {"type", "to-many"},
                            {"target", name_of(model.entities, it.target.uid)},
                            {"notes", it.ordered ? "ordered" : ""}});
    };
    const auto composite = [&entity](const CompositeModel& it) {
        return Json::of_string((it.unique ? "unique index on " : "index on ") + qualified_name(entity, it));
    };
    return json_object({{"name", entity.name},
                        {"id", entity.id.id},
                        {"uid", concat({entity.id.uid})},
                        {"synced", entity.synced},
                        {"properties", json_list(entity.properties, property)},
                        {"relations", json_list(entity.relations, relation)},
                        {"composites", json_list(entity.composites, composite)}});
}

inline detail::Json describe_model(const detail::Model& model, const std::vector<std::string>& unpurged) {
    using namespace detail;
    std::vector<std::string> retired;
    for (const auto& [kind, uids] : {std::pair("entity ", &model.retired.entities),
                                     {"property ", &model.retired.properties},
                                     {"index ", &model.retired.indexes},
                                     {"relation ", &model.retired.relations}}) {
        for (const Uid uid : *uids) {
            retired.push_back(concat({kind, uid}));
        }
    }
    return json_object({{"entities", json_list(model.entities,
                                               [&model](const EntityModel& it) { return describe_entity(model, it); })},
                        {"hidden", json_list(unpurged, Json::of_string)},
                        {"retiredUids", json_list(retired, Json::of_string)}});
}

inline detail::Json describe_diff(const detail::Model& from, const detail::Model& to) {
    const detail::ModelDiff diff = diff_models(from, to);
    return json_object({{"changes", json_list(diff.changes, detail::Json::of_string)},
                        {"warnings", json_list(diff.warnings, detail::Json::of_string)}});
}

} // namespace hanabox::tool
