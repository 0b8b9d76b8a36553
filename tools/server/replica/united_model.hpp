#pragma once

#include "schema_versions.hpp"

#include <hanabox/codec/conversion.hpp>

namespace hanabox::tool {

/// The model of a server's own store: the synced entities of all versions, with room for every value of each, and the
/// names and constraints of the current one. Throws `SchemaConflict` if two versions cannot share a property.
class ModelUniter {
public:
    explicit ModelUniter(const SchemaVersions& versions) {
        for (const std::uint64_t number : versions.by_precedence()) {
            add(versions.model_of(number));
        }
    }

    /// What `stored` has and this lacks is retired, so that the store takes it whatever its numbers are. A type that
    /// a deleted version has widened stays wide.
    detail::Model successor_of(const detail::Model& stored) {
        for (detail::EntityModel& entity : united_.entities) {
            const detail::EntityModel* old = find_by_uid(stored.entities, entity.id.uid);
            for (detail::PropertyModel& property : entity.properties) {
                if (const auto* same = old == nullptr ? nullptr : find_by_uid(old->properties, property.id.uid)) {
                    widen(entity, property, *same);
                }
            }
        }
        number_items();
        const std::set<detail::Uid> live = issued_uids(united_);
        std::ranges::set_difference(issued_uids(stored), live, std::back_inserter(united_.retired.indexes));
        return std::move(united_);
    }

private:
    template <class Item>
    static std::string free_name(const std::string& wanted, const Item& item, const auto&... taken) {
        return ((detail::find_by_name(taken, wanted) == nullptr) && ...) ? wanted
                                                                         : detail::concat({wanted, "_", item.id.uid});
    }

    void add(detail::Model model) {
        model.entities.erase_if([](const detail::EntityModel& entity) { return !entity.synced; });
        for (detail::EntityModel& entity : model.entities) {
            entity.composites.erase_if([](const detail::CompositeModel& composite) { return !composite.unique; });
            for (detail::PropertyModel& property : entity.properties) {
                property.source = {};
                property.columnar = property.expires = false;
                // A server runs no queries, so it keeps only the indexes that links and constraints need.
                if (property.target == 0 && (property.uniqueness == detail::Uniqueness::none ||
                                             property.index == detail::IndexKind::extension)) {
                    property.index = detail::IndexKind::none;
                    property.index_type.clear();
                    property.index_id = {};
                }
                if (model.foreign && property.type.kind != detail::Kind::id && property.target == 0) {
                    make_optional(property); // Such a file cannot say which are.
                }
            }
            if (detail::EntityModel* known = find_by_uid(united_.entities, entity.id.uid)) {
                extend(*known, entity);
            } else {
                entity.name = free_name(entity.name, entity, united_.entities);
                entity.synced = false;
                entity.source = {};
                united_.entities.push_back(std::move(entity));
            }
        }
    }

    static void extend(detail::EntityModel& known, const detail::EntityModel& other) {
        for (detail::PropertyModel property : other.properties) {
            if (detail::PropertyModel* same = find_by_uid(known.properties, property.id.uid)) {
                widen(known, *same, property);
            } else if (property.type.kind != detail::Kind::id) {
                const std::string name = property.parent == 0 ? property.name
                                                              : name_of(known.properties, property.parent) +
                                                                    property.name.substr(property.name.rfind('.'));
                property.name = free_name(name, property, known.properties, known.relations);
                property.uniqueness = detail::Uniqueness::none;
                property.required = false;
                known.properties.push_back(std::move(property));
            }
        }
        for (detail::RelationModel relation : other.relations) {
            if (detail::RelationModel* same = find_by_uid(known.relations, relation.id.uid); same == nullptr) {
                relation.name = free_name(relation.name, relation, known.properties, known.relations);
                known.relations.push_back(std::move(relation));
            } else if (same->target.uid != relation.target.uid) {
                refuse(qualified_name(known, *same), "points at different entities");
            } else {
                same->ordered = same->ordered || relation.ordered;
            }
        }
    }

    /// If there is such a type.
    static detail::ValueType with_room_for_both(detail::ValueType a, detail::ValueType b) {
        detail::ValueType wide = is_lossless(a.leaf(), b.leaf()) ? b.leaf() : a.leaf();
        if (a.is_list() && b.is_list()) {
            wide = with_room_for_both(a.element(), b.element());
            const auto size = static_cast<std::uint16_t>(a.array_size() == b.array_size() ? a.array_size() : 0);
            wide = a.is_set() && b.is_set() ? wide.as_set() : wide.as_list(size);
        }
        return wide.as_optional(a.is_optional() || b.is_optional());
    }

    static void widen(const detail::EntityModel& entity, detail::PropertyModel& property,
                      const detail::PropertyModel& other) {
        const detail::ValueType narrow = property.type;
        const detail::ValueType wide = with_room_for_both(narrow, other.type);
        if (property.target != other.target) {
            refuse(qualified_name(entity, property), "points at different things");
        }
        if (!is_lossless(narrow, wide) || !is_lossless(other.type, wide)) {
            refuse(qualified_name(entity, property),
                   detail::concat({"is both ", to_string(narrow), " and ", to_string(other.type)}));
        }
        const detail::ValueType of_old_default = type_of_default(entity, property);
        property.type = wide;
        property.default_value.cell =
            convert(of_old_default, type_of_default(entity, property), property.default_value.cell.view());
    }

    [[noreturn]] static void refuse(std::string_view item, std::string_view clash) {
        detail::fail<SchemaConflict>({item, " ", clash, " in the versions of the schema, whose clients must share it. ",
                                      "Give the new one a new UID, and fill it in a migration"});
    }

    void number_items() {
        const auto count = [](detail::IdUid& item, detail::IdUid& last) {
            item.id = item.uid == 0 ? 0 : last.id + 1;
            last = item.uid == 0 ? last : item;
        };
        for (detail::EntityModel& entity : united_.entities) {
            count(entity.id, united_.last_entity_id);
        }
        for (detail::EntityModel& entity : united_.entities) {
            entity.last_property_id = {};
            for (detail::PropertyModel& property : entity.properties) {
                count(property.id, entity.last_property_id);
                count(property.index_id, united_.last_index_id);
            }
            for (detail::CompositeModel& composite : entity.composites) {
                count(composite.id, united_.last_index_id);
            }
            for (detail::RelationModel& relation : entity.relations) {
                count(relation.id, united_.last_relation_id);
                relation.target = find_by_uid(united_.entities, relation.target.uid)->id;
                relation.source = {};
            }
        }
    }

    detail::Model united_;
};

/// The UIDs of a model's synced entities, and of their properties and relations.
inline std::set<detail::Uid> synced_uids(const detail::Model& model) {
    std::set<detail::Uid> uids;
    for (const detail::EntityModel& entity : model.entities) {
        if (entity.synced) {
            uids.insert(entity.id.uid);
            std::ranges::for_each(entity.properties, [&uids](const auto& it) { uids.insert(it.id.uid); });
            std::ranges::for_each(entity.relations, [&uids](const auto& it) { uids.insert(it.id.uid); });
        }
    }
    return uids;
}

} // namespace hanabox::tool
