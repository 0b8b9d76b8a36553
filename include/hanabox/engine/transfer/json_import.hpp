#pragma once

#include <hanabox/engine/transfer/input_pieces.hpp>
#include <hanabox/engine/transfer/object_import.hpp>
#include <hanabox/json/json_splitter.hpp>
#include <hanabox/json/json_syntax.hpp>

#include <istream>

namespace hanabox::detail {

/// Reads a stream of JSON objects into the store, in the caller's savepoint. Errors name the line.
class JsonImport {
public:
    JsonImport(const TransactionContext& context, std::istream& in, const ImportOptions& options)
        : context_(context), in_(in), options_(options), import_(context, options) {}

    /// Without an entity, the lines are those of a whole store's export. Returns the number of objects.
    std::uint64_t run(std::optional<std::size_t> entity) {
        if (!in_) {
            fail<InputError>({"The stream to import cannot be read. Check that its file exists"});
        }
        check_options(entity);
        return import_.run([&] { read_all(entity); });
    }

private:
    struct Part {
        JsonShape shape;
        JsonReader reader;

        Part(const EntitySchema& entity, const ImportOptions& options)
            : shape(JsonShape::of(entity)), reader(shape, options) {}
    };

    Part& part_for(const EntitySchema& entity) {
        return parts_.try_emplace(entity.position, entity, options_).first->second;
    }

    [[gnu::cold]] void check_options(std::optional<std::size_t> only_entity) {
        std::vector<const JsonShape*> shapes;
        for (const EntitySchema& entity : context_.schema.entities) {
            if (!options_.renamed_keys.empty() && only_entity.value_or(entity.position) == entity.position) {
                shapes.push_back(&part_for(entity).shape);
            }
        }
        check_renamed_keys(options_, shapes);
    }

    void read_all(std::optional<std::size_t> entity) {
        InputPieces pieces(in_, options_.progress);
        const auto next_piece = [&pieces] { return pieces.next(); };
        for (JsonSplitter splitter(next_piece, options_.max_object_bytes); splitter.next(text_);) {
            line_ = splitter.first_line();
            ObjectImport::naming_line(line_, [&] {
                JsonCursor json = document_.open(text_);
                if (entity) {
                    read_object(json, context_.entity(*entity));
                } else {
                    read_store_line(json);
                }
            });
            import_.make_room();
        }
    }

    void read_store_line(JsonCursor& json) {
        const EntitySchema* entity = nullptr;
        bool came_too_early = false;
        std::size_t facts = 0;
        const auto take = [&](std::string_view key, JsonCursor& value) {
            const bool is_object = same_name(key, "object");
            if (same_name(key, "entity")) {
                entity = &context_.entity(entity_named(context_.schema, ScalarReader(value, {}).read(string_type)));
            } else if (same_name(key, "migration")) {
                note_migration(ScalarReader(value, {}).read(string_type));
                ++facts;
            } else if (!is_object && !same_name(key, "lastId")) {
                fail<InputError>({"the key ", in_quotes(key), " is not one of a whole store's export. ",
                                  "To import objects of one entity, name that entity"});
            } else if (entity == nullptr) {
                came_too_early = true;
            } else if (is_object) {
                read_object(value, *entity);
                ++facts;
            } else {
                ObjectTable(context_, *entity).note_id_used(ScalarReader(value, {}).id());
                ++facts;
            }
        };
        json.for_each_member(take);
        if (came_too_early && entity != nullptr && facts == 0) {
            document_.open(text_).for_each_member(take);
        } else if (came_too_early) {
            facts = 0;
        }
        if (facts != 1) {
            fail<InputError>({R"(expected {"entity": NAME, "object": {...}}, as in a whole store's export)"});
        }
    }

    /// The objects have been through it, so it must not run on them again.
    [[gnu::cold]] void note_migration(std::string name) const {
        const MetaTable meta(context_.transaction(), context_.schema.meta);
        if (Catalog catalog = meta.catalog(); std::ranges::count(catalog.migrations_done, name) == 0) {
            if (!was_empty_) {
                fail<InputError>({"these objects have had the migration ", in_quotes(name), ", and those in the store ",
                                  "have not. Open the store with the program that has it, and import then"});
            }
            catalog.migrations_done.push_back(std::move(name));
            meta.set_catalog(catalog);
        }
    }

    void read_object(JsonCursor& json, const EntitySchema& entity) {
        JsonReader& reader = part_for(entity).reader;
        try {
            reader.read(json, object_);
        } catch (const InputError&) {
            line_ += count_line_ends({text_.data(), reader.position()});
            throw;
        }
        import_.add(entity, object_, reader.remarks(), line_);
    }

    static constexpr ValueType string_type{.kind = Kind::string};

    TransactionContext context_;
    std::istream& in_;
    const ImportOptions& options_;
    ObjectImport import_;
    const bool was_empty_ = std::ranges::all_of(
        context_.schema.entities, [this](const EntitySchema& it) { return ObjectTable(context_, it).count() == 0; });
    std::map<std::size_t, Part> parts_;
    JsonDocument document_;
    std::string text_;
    std::uint64_t line_ = 0;
    DetachedObject object_;
};

/// One object, without a store.
inline DetachedObject read_detached_object(const JsonShape& shape, std::string_view json,
                                           const ImportOptions& options) {
    check_renamed_keys(options, std::array{&shape});
    const auto whole_text = [&json] { return std::exchange(json, {}); };
    JsonSplitter splitter(whole_text, options.max_object_bytes);
    std::string text;
    if (std::string second; !splitter.next(text) || splitter.next(second)) {
        fail<InputError>({"The JSON must hold exactly one ", shape.entity, "; import_json reads any number"});
    }
    JsonDocument document;
    JsonCursor cursor = document.open(text);
    DetachedObject object;
    JsonReader(shape, options).read(cursor, object);
    return object;
}

} // namespace hanabox::detail
