#pragma once

#include "file_key.hpp"
#include "file_schema.hpp"
#include "flex_value.hpp"
#include "import_options.hpp"

#include <hanabox/codec/record_writer.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/api/detached_object.hpp>

#include <set>

namespace hanabox::tool {

/// Turns the keys and values of an ObjectBox data file into objects. docs/moving-in.md says what is known of that
/// file. It throws `InputError` rather than leave out anything that it was not told to.
class ObjectBoxReader {
public:
    /// Gives every key and value, in the order of the keys.
    using Entries = detail::FunctionRef<void(detail::FunctionRef<void(std::string_view, std::string_view)>)>;

    /// Goes through the file once, to learn which objects, links and nulls it has.
    ObjectBoxReader(Entries entries, detail::Model model, const ObjectBoxOptions& options)
        : entries_(entries), model_(std::move(model)), options_(options), schema_(model_),
          ids_(model_.entities.size()) {
        entries([this](std::string_view key, std::string_view value) { survey(key, value); });
        require_matching_model();
        for (const std::string& name : schema_.retired) {
            warnings_.push_back(name + " is retired in the model, so its data stays behind");
        }
        for (const auto& [where, count] : nulls_) {
            allow_nulls(model_.entities[where.first], where.second, count);
        }
    }

    /// The given model, in which the properties that hold nulls may have become optional, and those that hold maps or
    /// lists are `hb::Flex`es. Other flex properties stay `hb::Any`s, which a program may declare as either.
    [[nodiscard]] const detail::Model& model() const { return model_; }
    [[nodiscard]] bool has_new_optionals() const { return !nulls_.empty() && !options_.nulls_as_defaults; }
    [[nodiscard]] bool has_changed_model() const { return has_new_optionals() || has_flex_; }
    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
    [[nodiscard]] std::uint64_t count(std::size_t entity) const { return ids_[entity].size(); }

    /// Records and to-manys are in the order of the model's entity.
    void read_objects(detail::FunctionRef<void(std::size_t entity, detail::DetachedObject&)> sink) {
        detail::DetachedObject object;
        entries_([&](std::string_view bytes, std::string_view value) {
            const FileKey key(bytes);
            if (const StoredEntity* stored = key.kind == FileKey::object ? &schema_.entities.at(key.number) : nullptr;
                stored != nullptr && stored->position) {
                object.id = key.id(0, 1);
                read_object(*stored->position, *stored, value, object);
                sink(*stored->position, object);
            }
        });
        for (const auto& [owner, targets] : links_) {
            const detail::EntityModel& entity = model_.entities[std::get<0>(owner)];
            note_dangling(qualified_name(entity, entity.relations[std::get<1>(owner)]), std::get<2>(owner), targets[0]);
        }
        for (const auto& [name, count] : dangling_) {
            warnings_.push_back(
                detail::concat({name, " lost ", detail::counted(count, "dangling link", "dangling links")}));
        }
    }

private:
    void require_matching_model() const {
        if (!schema_.mismatches.empty()) {
            detail::fail<InputError>({"the model file does not belong to it:", detail::bullet_list(schema_.mismatches),
                                      "\nUse the model file of the program that last opened it"});
        }
    }

    void survey(std::string_view bytes, std::string_view value) {
        const FileKey key(bytes);
        if (key.prefix == 0) {
            if (const Id id = key.id(0, 1); id != 0) {
                naming({"the description of entity ", id}, [&] { schema_.add_entity(value); });
            }
            return;
        }
        require_matching_model();
        if (key.kind == FileKey::object && key.variant == 0 && schema_.entities.contains(key.number)) {
            survey_object(schema_.entities[key.number], key.id(0, 1), value);
        } else if (key.kind == FileKey::link && key.variant % 2 == 0 && schema_.relations.contains(key.number)) {
            if (const StoredRelation& relation = schema_.relations[key.number]; relation.entity && key.variant == 0) {
                links_[{*relation.entity, relation.position, key.id(0, 2)}].push_back(key.id(1, 2));
            }
        } else if (key.kind == FileKey::sync) {
            if (!std::exchange(has_sync_state_, true)) {
                warnings_.emplace_back("what looks like the state of ObjectBox Sync stays behind");
            }
        } else if (key.kind != FileKey::index && key.kind != FileKey::vector_index) {
            key.refuse();
        }
    }

    void survey_object(const StoredEntity& stored, Id id, std::string_view value) {
        if (!stored.position) {
            return;
        }
        detail::EntityModel& entity = model_.entities[*stored.position];
        naming({entity.name, " ", id}, [&] {
            FlatBuffer buffer(value);
            const FlatTable table = buffer.root();
            for (std::size_t i = 0; i < entity.properties.size(); ++i) {
                const detail::ValueType type = entity.properties[i].type;
                if (type.kind == detail::Kind::id && (id == 0 || table.number<Id>(stored.properties[i].field) != id)) {
                    throw InputError("the ID in the object is not the one in its key");
                }
                if (!table.has(stored.properties[i].field) && !type.is_optional() && type.kind != detail::Kind::link &&
                    !is_dynamic(type.kind)) {
                    ++nulls_[{*stored.position, i}];
                }
                if (type.kind == detail::Kind::any && !options_.flex_as_json && table.has(stored.properties[i].field)) {
                    naming({entity.properties[i].name}, [&] {
                        allow_parts(entity, entity.properties[i],
                                    FlexValue(table.vector(stored.properties[i].field, 1)));
                    });
                }
            }
            if (!ids_[*stored.position].insert(id).second) {
                throw InputError("it is there twice");
            }
        });
    }

    void allow_parts(const detail::EntityModel& entity, detail::PropertyModel& property, const FlexValue& value) {
        if (!value.is_single()) {
            warnings_.push_back(qualified_name(entity, property) + " holds maps or lists, so it is an hb::Flex");
            property.type.kind = detail::Kind::flex;
            has_flex_ = true;
        }
    }

    void allow_nulls(detail::EntityModel& entity, std::size_t property, std::uint64_t count) {
        warnings_.push_back(
            detail::concat({qualified_name(entity, entity.properties[property]), " is null in ",
                            detail::counted(count, "object", "objects"),
                            options_.nulls_as_defaults ? ", and is zero or empty there now" : ", so it is optional"}));
        if (!options_.nulls_as_defaults) {
            make_optional(entity.properties[property]);
        }
    }

    static void naming(std::initializer_list<detail::MessagePart> place, detail::FunctionRef<void()> work) {
        try {
            work();
        } catch (const InputError& error) {
            detail::fail<InputError>({detail::concat(place), ": ", error.what()});
        }
    }

    void read_object(std::size_t position, const StoredEntity& stored, std::string_view value,
                     detail::DetachedObject& object) {
        const detail::EntityModel& entity = model_.entities[position];
        detail::Vector<detail::ValueType> types;
        std::ranges::transform(entity.properties, std::back_inserter(types), &detail::PropertyModel::type);
        const detail::Layout& layout = layouts_.try_emplace(position, types).first->second;
        FlatBuffer buffer(value);
        const FlatTable table = buffer.root();
        detail::RecordWriter writer(layout, object.record);
        for (std::size_t i = 0; i < types.size(); ++i) {
            detail::OwnedCell cell = detail::OwnedCell::blank(types[i]);
            if (types[i].kind != detail::Kind::id && table.has(stored.properties[i].field)) {
                naming({entity.name, " ", object.id, ", ", entity.properties[i].name},
                       [&] { cell = {.bytes = read_value(table, stored.properties[i], types[i])}; });
            }
            if (const Id target = types[i].kind == detail::Kind::link ? detail::load<Id>(cell.bytes.data()) : 0;
                target != 0 && !exists(entity.properties[i].target, target)) {
                note_dangling(qualified_name(entity, entity.properties[i]), object.id, target);
                cell = detail::OwnedCell::blank(types[i]);
            }
            writer.put(i, cell.view());
        }
        take_links(position, object);
    }

    void take_links(std::size_t position, detail::DetachedObject& object) {
        const detail::EntityModel& entity = model_.entities[position];
        object.targets.clear();
        for (std::size_t i = 0; i < entity.relations.size(); ++i) {
            std::vector<Id>& kept = object.targets.emplace_back().emplace();
            const auto found = links_.extract({position, i, object.id});
            for (const Id target : found ? found.mapped() : std::vector<Id>{}) {
                if (exists(entity.relations[i].target.uid, target)) {
                    kept.push_back(target);
                } else {
                    note_dangling(qualified_name(entity, entity.relations[i]), object.id, target);
                }
            }
        }
    }

    [[nodiscard]] static std::string read_value(const FlatTable& table, StoredProperty stored, detail::ValueType type) {
        using detail::Kind;
        if (type.kind == Kind::string && type.is_list()) {
            std::string list;
            for (const std::string_view text : table.strings(stored.field)) {
                detail::append_sized(list, text);
                FlatTable::require(list.size() <= detail::max_record_size);
            }
            return list;
        }
        if (is_dynamic(type.kind)) {
            const FlexValue flex(table.vector(stored.field, 1));
            return type.kind == Kind::flex ? flex.to_flex() : flex.to_any();
        }
        if (type.kind == Kind::string) {
            return std::string(table.string(stored.field));
        }
        if (type.is_variable()) {
            return std::string(table.vector(stored.field, type.is_list() ? type.element().fixed_size() : 1));
        }
        if (stored.is_character && table.is_one_byte_wide(stored.field)) { // Not all bindings give it 16 bits.
            return std::string(table.scalar(stored.field, 1)) + '\0';
        }
        return std::string(table.scalar(stored.field, type.fixed_size()));
    }

    [[nodiscard]] bool exists(detail::Uid entity, Id id) const {
        return ids_[static_cast<std::size_t>(find_by_uid(model_.entities, entity) - model_.entities.data())].contains(
            id);
    }

    void note_dangling(const std::string& relation, Id owner, Id target) {
        if (!options_.drop_dangling_links) {
            detail::fail<InputError>({relation, " links ", owner, " to ", target, ", and one of them does not exist. ",
                                      "hanabox has no dangling links; --drop-dangling-links leaves them out"});
        }
        ++dangling_[relation];
    }

    Entries entries_;
    detail::Model model_;
    ObjectBoxOptions options_;
    FileSchema schema_;
    std::vector<std::set<Id>> ids_;
    std::map<std::tuple<std::size_t, std::size_t, Id>, std::vector<Id>> links_; ///< By entity, relation and owner.
    std::map<std::pair<std::size_t, std::size_t>, std::uint64_t> nulls_;        ///< By entity and property.
    std::map<std::string, std::uint64_t> dangling_;
    std::map<std::size_t, detail::Layout> layouts_;
    std::vector<std::string> warnings_;
    bool has_sync_state_ = false;
    bool has_flex_ = false;
};

} // namespace hanabox::tool
