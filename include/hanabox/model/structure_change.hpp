#pragma once
// Fields come and go freely in an embedded value. In a variant, a set or a map's key, that can change other values.

#include <hanabox/core/function_ref.hpp>
#include <hanabox/model/model.hpp>

#include <string>

namespace hanabox::detail {

/// The variant that the property is an alternative of, or else the set or the map whose elements it tells apart.
[[gnu::cold]] inline const PropertyModel* whole_resting_on(const EntityModel& entity, const PropertyModel& property) {
    const PropertyModel* part = &property;
    while (const PropertyModel* outer = find_by_uid(entity.properties, part->parent)) {
        const bool is_map = outer->type.meaning == Meaning::map_entry;
        const bool is_key = is_map && part->name.ends_with(".key");
        const bool is_in_set = std::popcount(outer->type.set_levels) > (is_map ? 1 : 0);
        if (is_key || is_in_set || (part == &property && outer->type.meaning == Meaning::variant)) {
            return outer;
        }
        part = outer;
    }
    return nullptr;
}

/// Calls `note` for each variant, set or map of `now` that may not hold the values which it held in `old`.
[[gnu::cold]] inline void
find_changed_structures(const EntityModel& old, const EntityModel& now,
                        FunctionRef<void(const PropertyModel& whole, const std::string& change)> note) {
    for (const PropertyModel& part : old.properties) {
        const PropertyModel* was =
            find_by_uid(now.properties, part.id.uid) == nullptr ? whole_resting_on(old, part) : nullptr;
        if (const PropertyModel* whole = was == nullptr ? nullptr : find_by_uid(now.properties, was->id.uid);
            whole != nullptr && find_by_uid(now.properties, part.parent) != nullptr) {
            note(*whole, concat({qualified_name(now, *whole), " loses ", part.name}));
        }
    }
    for (const PropertyModel& part : now.properties) {
        const PropertyModel* was = find_by_uid(old.properties, part.parent);
        if (was != nullptr && was->type.meaning == Meaning::variant &&
            find_by_uid(old.properties, part.id.uid) == nullptr &&
            last_name_in(part.name).find('#') != std::string::npos) {
            note(*find_by_uid(now.properties, part.parent),
                 concat({qualified_name(now, part), " is a new alternative that cannot be told from an old one"}));
        }
    }
}

} // namespace hanabox::detail
