#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/hash.hpp>
#include <hanabox/model/model.hpp>

#include <algorithm>
#include <string>
#include <vector>

namespace hanabox::detail {

/// Names for a model's meaning, 32 hex digits each. The order of items, their counted IDs, defaults, retired UIDs and
/// the file's formatting are no part of either.
struct ModelHashes {
    std::string base; ///< Entities, properties and relations: UIDs, names, types and targets.
    std::string full; ///< The same, with indexes, constraints and flags.

    friend bool operator==(const ModelHashes&, const ModelHashes&) = default;
};

[[gnu::cold]] inline void hash_options(const PropertyModel& property, Hasher& hasher) {
    hasher.add(property.index).add(property.uniqueness).add(property.on_remove).add_flag(property.assignable);
    if (property.index == IndexKind::extension) {
        hasher.add(property.index_type);
    }
    for (const PropertyFlag& flag : property_flags) {
        if (property.*flag.is_set) {
            hasher.add(flag.name);
        }
    }
}

/// One of the two independent 64-bit halves of a hash.
[[gnu::cold]] inline std::uint64_t hash_model_half(const Model& model, bool full, std::uint64_t half) {
    std::vector<std::uint64_t> items;
    for (const EntityModel& entity : model.entities) {
        const Hasher of_entity = Hasher(half).add_flag(full).add(entity.id.uid);
        items.push_back(Hasher(of_entity).add(entity.name).add_flag(full && entity.synced).value());
        for (const PropertyModel& property : entity.properties) {
            Hasher hasher = Hasher(of_entity).add(property.id.uid).add(property.name).add(property.target);
            property.type.add_to(hasher);
            if (full) {
                hash_options(property, hasher);
            }
            items.push_back(hasher.value());
        }
        for (const RelationModel& relation : entity.relations) {
            Hasher hasher = Hasher(of_entity).add(relation.id.uid).add(relation.name).add(relation.target.uid);
            items.push_back((relation.ordered ? hasher.add("ordered") : hasher).value());
        }
        for (std::size_t i = 0; full && i < entity.composites.size(); ++i) {
            Hasher hasher = Hasher(of_entity).add_flag(entity.composites[i].unique);
            for (const Uid property : entity.composites[i].properties) {
                hasher.add(property);
            }
            items.push_back(hasher.value());
        }
    }
    std::ranges::sort(items);
    Hasher all(half);
    for (const std::uint64_t item : items) {
        all.add(item);
    }
    return all.value();
}

[[gnu::cold]] inline ModelHashes hash_model(const Model& model) {
    const auto digits = [&model](bool full) {
        return to_hex(BigEndian(hash_model_half(model, full, 1)).bytes()) +
               to_hex(BigEndian(hash_model_half(model, full, 2)).bytes());
    };
    return {.base = digits(false), .full = digits(true)};
}

} // namespace hanabox::detail
