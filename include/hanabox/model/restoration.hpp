// Finding retired items by name, and bringing them back into a model.
#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/model/declaration.hpp>
#include <hanabox/model/model.hpp>

namespace hanabox::detail {

/// The names of the entities, and of all their properties and relations.
[[gnu::cold]] inline Vector<RetiredName> names_in(const Vector<EntityModel>& entities) {
    Vector<RetiredName> names;
    for (const EntityModel& entity : entities) {
        names.push_back({.uid = entity.id.uid, .owner = 0, .name = entity.name});
        for (const PropertyModel& property : entity.properties) {
            names.push_back({.uid = property.id.uid,
                             .owner = property.parent != 0 ? property.parent : entity.id.uid,
                             .name = property.parent != 0 ? last_name_in(property.name) : property.name,
                             .formerly = property.formerly});
        }
        for (const RelationModel& relation : entity.relations) {
            names.push_back(
                {.uid = relation.id.uid, .owner = entity.id.uid, .name = relation.name, .formerly = relation.formerly});
        }
    }
    return names;
}

/// Leaves the model with one name for each retired UID that it or `more` has a name for.
[[gnu::cold]] inline void update_retired_names(Model& model, const Vector<RetiredName>& more) {
    std::set<Uid> unnamed;
    for (const auto* list : {&model.retired.entities, &model.retired.properties, &model.retired.relations}) {
        unnamed.insert(list->begin(), list->end());
    }
    Vector<RetiredName> known = std::exchange(model.retired_names, {});
    known.append(more);
    for (RetiredName& name : known) {
        if (unnamed.erase(name.uid) > 0) {
            model.retired_names.push_back(std::move(name));
        }
    }
}

/// The UID in `retired` that was last retired under the name, or 0.
[[gnu::cold]] inline Uid last_retired_as(const Vector<RetiredName>& names, const std::vector<Uid>& retired, Uid owner,
                                         std::string_view name, bool is_to_one) {
    auto last = retired.rend();
    for (const RetiredName& known : names) {
        if (known.owner == owner && is_name_of(known.name, name, is_to_one)) {
            last = std::min(last, std::ranges::find(retired.rbegin(), retired.rend(), known.uid));
        }
    }
    return last == retired.rend() ? 0 : *last;
}

/// A restoration issues this UID and retires it at once. So `hb::restored` takes effect only once, and the model from
/// before, which has the restored item as retired, can tell that it is the older one.
constexpr Uid restoration_mark(Uid restored) {
    return propose_uid(restored, "(restored)");
}

} // namespace hanabox::detail
