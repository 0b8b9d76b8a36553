#pragma once
// What an ObjectBox data file says of its own model, set against the model file. Items are matched by UID, and the
// data file's IDs say where things are.

#include "flat_table.hpp"

#include <hanabox/model/model.hpp>
#include <hanabox/model/objectbox_codes.hpp>

#include <map>

namespace hanabox::tool {

struct StoredProperty {
    unsigned field = UINT_MAX; ///< In an object's table. No table has this one.
    bool is_character = false;
};

/// An item of the model by its position, or nothing if the model has retired it.
struct StoredEntity {
    std::optional<std::size_t> position;
    std::vector<StoredProperty> properties; ///< In the model's order.
};

struct StoredRelation {
    std::optional<std::size_t> entity;
    std::size_t position = 0;
};

/// Says where in the data file each of the model's items is.
class FileSchema {
public:
    explicit FileSchema(const detail::Model& model) : model_(model) {}

    void add_entity(std::string_view stored) {
        FlatBuffer buffer(stored);
        const FlatTable table = buffer.root();
        const std::string name(table.string(entity_field::name));
        const detail::EntityModel* entity =
            find(model_.entities, model_.retired.entities, table.number<detail::Uid>(entity_field::uid), name);
        StoredEntity& found = entities[table.number<std::uint32_t>(entity_field::id)] = {};
        if (entity != nullptr) {
            found.position = static_cast<std::size_t>(entity - model_.entities.data());
            found.properties.resize(entity->properties.size());
            for (const FlatTable& property : table.tables(entity_field::properties)) {
                add_property(property, *entity, found);
            }
        }
        for (const FlatTable& relation : table.tables(entity_field::relations)) {
            const auto id = relation.number<std::uint32_t>(relation_field::id);
            const detail::RelationModel* known = entity == nullptr
                                                     ? nullptr
                                                     : find(entity->relations, model_.retired.relations,
                                                            relation.number<detail::Uid>(relation_field::uid),
                                                            detail::concat({"the relation ", id, " of ", name}));
            relations[id] =
                known == nullptr
                    ? StoredRelation{}
                    : StoredRelation{.entity = found.position,
                                     .position = static_cast<std::size_t>(known - entity->relations.data())};
        }
    }

    /// By their IDs in the data file.
    std::map<std::uint32_t, StoredEntity> entities;
    std::map<std::uint32_t, StoredRelation> relations;

    std::vector<std::string> mismatches;
    std::vector<std::string> retired;

private:
    struct entity_field {
        static constexpr unsigned uid = 0, id = 1, name = 3, properties = 4, relations = 10; // NOLINT(*-isolate-*)
    };
    struct property_field {
        static constexpr unsigned uid = 0, id = 1, name = 6, type = 7; // NOLINT(*-isolate-*)
    };
    struct relation_field {
        static constexpr unsigned id = 0, uid = 1; // NOLINT(*-isolate-*)
    };

    template <class Item>
    const Item* find(const detail::Vector<Item>& items, const std::vector<detail::Uid>& retired_uids, detail::Uid uid,
                     const std::string& name) {
        const Item* item = detail::find_by_uid(items, uid);
        if (item == nullptr && std::ranges::count(retired_uids, uid) > 0) {
            retired.push_back(name);
        } else if (item == nullptr) {
            mismatches.push_back(detail::concat({"the data has ", name, " with UID ", uid, ", and the model has not"}));
        }
        return item;
    }

    void add_property(const FlatTable& table, const detail::EntityModel& entity, StoredEntity& found) {
        constexpr std::uint32_t character_type = 4;
        const std::string name = detail::concat({entity.name, ".", table.string(property_field::name)});
        const detail::PropertyModel* property =
            find(entity.properties, model_.retired.properties, table.number<detail::Uid>(property_field::uid), name);
        if (property == nullptr) {
            return;
        }
        const std::uint32_t code = table.number<std::uint16_t>(property_field::type);
        const auto fits = [&](std::uint32_t flags) {
            return detail::objectbox::type_of_code(code, flags) == property->type.as_optional(false);
        };
        if (property->type.kind == detail::Kind::id ? code != detail::objectbox::long_type
                                                    : !fits(0) && !fits(detail::objectbox::flag::is_unsigned)) {
            mismatches.push_back(detail::concat(
                {name, " has ObjectBox's type ", code, " in the data, and is a ", to_string(property->type)}));
        }
        found.properties[static_cast<std::size_t>(property - entity.properties.data())] = {
            .field = table.number<std::uint32_t>(property_field::id) - 1, .is_character = code == character_type};
    }

    const detail::Model& model_;
};

} // namespace hanabox::tool
