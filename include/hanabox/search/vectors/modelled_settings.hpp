// The settings of a vector index, as a model has them.
#pragma once

#include <hanabox/codec/type_spelling.hpp>
#include <hanabox/model/model.hpp>
#include <hanabox/search/vectors/vector_settings.hpp>

#include <optional>
#include <string_view>

namespace hanabox::detail {

/// For a property that has a vector index. Throws `ModelError`.
inline VectorSettings settings_of(const PropertyModel& property, std::string_view name) {
    const VectorSettings settings = VectorSettings::named(property.index_type);
    if (!settings.objection().empty()) {
        fail<ModelError>({name, " cannot have that vector index: ", settings.objection()});
    }
    if (!settings.fits(property.type)) {
        fail<ModelError>({name, " is a ", to_string(property.type), ", and its vector index needs a list of ",
                          settings.dimensions, " floats"});
    }
    return settings;
}

/// Also for an index that only ObjectBox has marked. Nothing if the file has no settings that hanabox can use.
inline std::optional<VectorSettings> usable_settings_of(const PropertyModel& property) {
    const bool is_objectboxes = property.index == IndexKind::none && property.index_id.uid != 0;
    const VectorSettings settings =
        VectorSettings::named(is_objectboxes ? hnsw_name("hnsw", property.source[hnsw_key]) : property.index_type);
    const bool is_usable = settings.objection().empty() && settings.fits(property.type);
    return is_usable ? std::optional(settings) : std::nullopt;
}

} // namespace hanabox::detail
