#pragma once

#include <hanabox/core/progress_meter.hpp>
#include <hanabox/engine/transfer/bulk_loader.hpp>
#include <hanabox/engine/transfer/import_warnings.hpp>
#include <hanabox/json/json_splitter.hpp>

#include <istream>

namespace hanabox::detail {

/// Reads a stream of JSON objects into the store, in the caller's savepoint. Errors name the line.
class JsonImport {
public:
    JsonImport(const TransactionContext& context, std::istream& in, const ImportOptions& options)
        : context_(context), in_(in), options_(options), loader_(context, options.replace) {}

    /// Without an entity, the lines are those of a whole store's export. Returns the number of objects.
    std::uint64_t run(std::optional<std::size_t> entity) {
        if (!in_) {
            fail<InputError>({"The stream to import cannot be read. Check that its file exists"});
        }
        check_options(entity);
        context_.thread.sequences.undone_on_failure([&] {
            read_all(entity);
            load_waiting();
            refuse_dangling();
            warnings_.report(options_);
        });
        return objects_;
    }

private:
    struct Part {
        JsonShape shape;
        JsonReader reader;

        Part(const EntitySchema& entity, const ImportOptions& options)
            : shape(JsonShape::of(entity)), reader(shape, options) {}
    };

    struct Waiting {
        const EntitySchema* entity = nullptr;
        DetachedObject object;
        std::uint64_t line = 0;
        IdRemarks remarks;
    };

    Part& part_for(const EntitySchema& entity) {
        return parts_.try_emplace(entity.position, entity, options_).first->second;
    }

    void check_options(std::optional<std::size_t> only_entity) {
        std::vector<const JsonShape*> shapes;
        for (const EntitySchema& entity : context_.schema.entities) {
            if (!options_.renamed_keys.empty() && only_entity.value_or(entity.position) == entity.position) {
                shapes.push_back(&part_for(entity).shape);
            }
        }
        check_renamed_keys(options_, shapes);
    }

    std::uint64_t bytes_ahead() {
        std::streambuf& stream = *in_.rdbuf();
        const std::streamoff here = stream.pubseekoff(0, std::ios::cur, std::ios::in);
        const std::streamoff end = here < 0 ? here : std::streamoff(stream.pubseekoff(0, std::ios::end, std::ios::in));
        return end >= 0 && stream.pubseekpos(here, std::ios::in) == here && end > here
                   ? static_cast<std::uint64_t>(end - here)
                   : 0;
    }

    void read_all(std::optional<std::size_t> entity) {
        ProgressMeter meter(options_.progress, bytes_ahead());
        std::string piece(1U << 16U, '\0');
        const auto next_piece = [&] {
            std::streamsize size = 0;
            try {
                size = in_.rdbuf()->sgetn(piece.data(), static_cast<std::streamsize>(piece.size()));
            } catch (const std::ios::failure& error) {
                fail<InputError>({"The stream to import cannot be read: ", error.code().message()});
            }
            meter.advance(static_cast<std::uint64_t>(size));
            return std::string_view(piece.data(), static_cast<std::size_t>(size));
        };
        for (JsonSplitter splitter(next_piece, options_.max_object_bytes); splitter.next(text_);) {
            line_ = splitter.first_line();
            reader_ = nullptr;
            naming_line([&] {
                JsonCursor json = document_.open(text_);
                if (entity) {
                    read_object(json, context_.entity(*entity));
                } else {
                    read_store_line(json);
                }
            });
            if (waiting_bytes_ > max_waiting_bytes) {
                load_waiting();
            }
        }
    }

    /// Errors keep their class.
    void naming_line(FunctionRef<void()> work) const {
        try {
            work();
        } catch (const InputError& error) {
            const char* position = reader_ == nullptr ? text_.data() : reader_->position();
            fail<InputError>({"Line ", line_ + count_line_ends({text_.data(), position}), ": ", error.what()});
        } catch (const UsageError& error) { // The object is too large.
            fail<InputError>({"Line ", line_, ": ", error.what()});
        } catch (const UniqueViolation& error) {
            fail<UniqueViolation>({"Line ", line_, ": ", error.what()});
        } catch (const ConstraintViolation& error) {
            fail<ConstraintViolation>({"Line ", line_, ": ", error.what()});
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
    void note_migration(std::string name) const {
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

    /// An object without an ID waits, so that it is not given one which a later line has.
    void read_object(JsonCursor& json, const EntitySchema& entity) {
        JsonReader& reader = part_for(entity).reader;
        reader_ = &reader;
        reader.read(json, object_);
        reader_ = nullptr;
        warnings_.note_links(entity, reader.remarks(), line_);
        ++objects_;
        if (object_.id != 0) {
            loader_.add(entity, object_, line_);
            return;
        }
        waiting_bytes_ += sizeof(Waiting) + text_.size();
        waiting_.push_back(
            {.entity = &entity, .object = std::move(object_), .line = line_, .remarks = reader.remarks()});
    }

    void load_waiting() {
        for (Waiting& waiting : std::exchange(waiting_, {})) {
            line_ = waiting.line;
            naming_line([&] {
                const Id id = loader_.add(*waiting.entity, waiting.object, line_);
                warnings_.note_new_id(*waiting.entity, waiting.remarks, id, line_);
            });
        }
        waiting_bytes_ = 0;
    }

    void refuse_dangling() const {
        if (const auto link = loader_.first_dangling()) {
            fail<ConstraintViolation>({"Line ", link->origin, ": ", link->relation->name, " links ",
                                       context_.entity(link->relation->target).name, " ", link->target,
                                       ", which is neither in the store nor in the file. ",
                                       "Import that entity first, or the whole store at once"});
        }
    }

    static constexpr std::size_t max_waiting_bytes = 16U << 20U;
    static constexpr ValueType string_type{.kind = Kind::string};

    TransactionContext context_;
    std::istream& in_;
    const ImportOptions& options_;
    BulkLoader loader_;
    ImportWarnings warnings_;
    const bool was_empty_ = std::ranges::all_of(
        context_.schema.entities, [this](const EntitySchema& it) { return ObjectTable(context_, it).count() == 0; });
    std::map<std::size_t, Part> parts_;
    JsonDocument document_;
    std::string text_;
    std::uint64_t line_ = 0;
    JsonReader* reader_ = nullptr; ///< While it reads.
    DetachedObject object_;
    std::vector<Waiting> waiting_;
    std::size_t waiting_bytes_ = 0;
    std::uint64_t objects_ = 0;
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
