#pragma once

#include <hanabox/model/file/model_file.hpp>
#include <hanabox/model/file/model_writer.hpp>

#include <string>

namespace hanabox::tool {

/// Such as `Albums` for `Album`, and `albums_list` for `albums`.
inline std::string name_of_many(const std::string& name) {
    if (name.ends_with('s') || name.ends_with('S')) {
        return name + "_list";
    }
    const bool takes_ies = name.size() > 1 && name.ends_with('y') &&
                           std::string_view("aeiou").find(name[name.size() - 2]) == std::string_view::npos;
    return takes_ies ? name.substr(0, name.size() - 1) + "ies" : name + "s";
}

/// The model, with a name in its file for the backlink of each relation. `hanabox model cpp` declares those.
inline detail::Model with_backlink_names(const detail::Model& plain) {
    detail::Model model = detail::load_model(write_model(plain), "The derived model");
    for (detail::EntityModel& entity : model.entities) {
        const auto propose = [&entity](auto& link, detail::Uid target) {
            const auto leads_there = [target](const detail::RelationModel& it) { return it.target.uid == target; };
            const bool is_alone = std::ranges::count(entity.properties, target, &detail::PropertyModel::target) +
                                      std::ranges::count_if(entity.relations, leads_there) ==
                                  1;
            detail::Json extension = link.source[detail::extension_key];
            extension.set("backlink",
                          detail::Json::of_string(name_of_many(entity.name) + (is_alone ? "" : "_by_" + link.name)));
            write_extension(link.source, std::move(extension));
        };
        for (detail::PropertyModel& property : entity.properties) {
            if (property.target != 0) {
                propose(property, property.target);
            }
        }
        for (detail::RelationModel& relation : entity.relations) {
            propose(relation, relation.target.uid);
        }
    }
    return model;
}

} // namespace hanabox::tool
