#pragma once
// What a store knows of its own model, and the bytes that it keeps that in. Opening reads these, not JSON.

#include <hanabox/codec/serialize.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/reports.hpp>
#include <hanabox/model/binding.hpp>

#include <span>
#include <tuple>

namespace hanabox::detail {

struct Catalog {
    /// Its defaults are those that this store recorded.
    Model model;
    /// Retired items whose data has not been purged. For an entity that is still live, just its retired items.
    Vector<EntityModel> retired;
    std::vector<std::string> migrations_done;

    static auto members(auto& it) { return std::tie(it.model, it.retired, it.migrations_done); }
};

/// The properties that records of one layout number hold, in order.
struct StoredLayout {
    std::vector<Uid> properties;
    Vector<ValueType> types;

    friend bool operator==(const StoredLayout&, const StoredLayout&) = default;

    static auto members(auto& it) { return std::tie(it.properties, it.types); }
};

template <>
struct StoredMembers<ModelVersion> {
    static auto of(auto& it) { return std::tie(it.number, it.applied, it.base_hash, it.full_hash, it.json); }
};

[[gnu::cold]] inline StoredLayout stored_layout(std::span<const PropertyModel> columns) {
    StoredLayout layout;
    for (const PropertyModel& column : columns) {
        layout.properties.push_back(column.id.uid);
        layout.types.push_back(column.type);
    }
    return layout;
}

} // namespace hanabox::detail
