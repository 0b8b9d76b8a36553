#pragma once

#include <hanabox/core/progress_meter.hpp>
#include <hanabox/engine/api/json_options.hpp>
#include <hanabox/engine/objects/links.hpp>
#include <hanabox/engine/transfer/json_writer.hpp>
#include <hanabox/storage/scan_page_evictor.hpp>

#include <ostream>

namespace hanabox::detail {

/// Writes JSON Lines from one snapshot, holding one object at a time.
class JsonExport {
public:
    JsonExport(const TransactionContext& context, std::ostream& out, const ExportOptions& options)
        : context_(context), out_(out), options_(options), pages_(context.transaction()),
          meta_(context.transaction(), context.schema.meta), catalog_(meta_.catalog()) {}

    /// Without a name, all entities, with each line saying which it is of. Returns the number of objects written.
    std::uint64_t run(std::optional<std::string_view> entity_name) {
        names_entities_ = !entity_name;
        if (options_.retired) {
            write_retired(entity_name);
        } else {
            write_live(entity_name);
        }
        flush(0);
        return written_;
    }

private:
    struct Part {
        JsonShape shape;
        Vector<RelationEnd> to_manys;
        JsonWriter writer{shape};
    };

    void write_live(std::optional<std::string_view> name) {
        std::span<const EntitySchema> entities = context_.schema.entities;
        entities = name ? entities.subspan(entity_named(context_.schema, *name), 1) : entities;
        std::uint64_t total = 0;
        for (const EntitySchema& entity : entities) {
            total += ObjectTable(context_, entity).count();
        }
        ProgressMeter meter(options_.progress, total);
        for (const std::string& migration : names_entities_ ? catalog_.migrations_done : std::vector<std::string>{}) {
            append_json_text(buffer_.append(R"({"migration":)"), migration);
            buffer_ += "}\n";
        }
        for (const EntitySchema& entity : entities) {
            Part part{.shape = JsonShape::of(entity), .to_manys = {}};
            std::ranges::transform(entity.to_manys(), std::back_inserter(part.to_manys), [](auto* it) { return *it; });
            ObjectTable objects(context_, entity);
            write_last_id(entity);
            walk(*entity.records, meter,
                 [&](Id id, const Record& stored) { write(part, id, objects.current(stored)); });
        }
    }

    void write_last_id(const EntitySchema& entity) {
        if (names_entities_) {
            const ObjectTable objects(context_, entity);
            const Id last = context_.transaction().is_writer() ? objects.last_id() : objects.last_committed_id();
            append_json_string(buffer_.append(R"({"entity":)"), entity.name);
            buffer_ += concat({R"(,"lastId":)", last, "}\n"});
        }
    }

    void write_retired(std::optional<std::string_view> name) {
        Vector<EntityModel> entities = catalog_.retired;
        std::uint64_t total = 0;
        for (EntityModel& retired : entities) {
            const EntitySchema* live = context_.schema.find(retired.id.uid);
            retired.name = live != nullptr ? live->name : retired.name;
        }
        entities.erase_if([name](const EntityModel& it) { return name && !same_name(it.name, *name); });
        if (name && entities.empty()) {
            entity_named(context_.schema, *name);
        }
        for (const EntityModel& retired : entities) {
            total += context_.transaction().count_records(*context_.schema.retired(retired.id.uid).records);
        }
        ProgressMeter meter(options_.progress, total);
        for (const EntityModel& retired : entities) {
            write_retired_entity(retired, meter);
        }
    }

    /// Each object with the retired values that it really holds, in the types that they were written in.
    void write_retired_entity(const EntityModel& retired, ProgressMeter& meter) {
        const bool is_live = context_.schema.find(retired.id.uid) != nullptr;
        std::vector<std::unique_ptr<Part>> parts;
        std::vector<RecordMapping> mappings;
        for (const StoredLayout& layout : meta_.layouts(retired.id.uid)) {
            mappings.emplace_back(layout, parts.emplace_back(retired_part(retired, layout))->shape.columns);
        }
        OwnedRecord record;
        walk(*context_.schema.retired(retired.id.uid).records, meter, [&](Id id, const Record& stored) {
            const std::size_t layout = stored.layout - 1U;
            if (layout >= parts.size()) {
                fail_damaged(concat({retired.name, " ", id, " has an unknown layout"}));
            }
            const auto has_links = [&](const RelationEnd& relation) {
                return !related_ids(context_, relation, id).empty();
            };
            if (Part& part = *parts[layout];
                !is_live || part.shape.columns.size() > 1 || std::ranges::any_of(part.to_manys, has_links)) {
                write(part, id, mappings[layout].apply(stored, record));
            }
        });
    }

    [[nodiscard]] std::unique_ptr<Part> retired_part(const EntityModel& retired, const StoredLayout& layout) const {
        const EntitySchema* live = context_.schema.find(retired.id.uid);
        std::set<std::string> keys; // An item that was reset twice has left two of one name.
        const auto key_for = [&keys](const auto& item) {
            return keys.insert(item.name).second ? item.name : concat({item.name, "#", item.id.uid});
        };
        Vector<PropertyModel> columns;
        for (std::size_t i = 0; i < layout.types.size(); ++i) {
            const bool is_live_id = live != nullptr && layout.types[i].kind == Kind::id;
            const PropertyModel* property = find_by_uid(retired.properties, layout.properties[i]);
            property = property == nullptr && is_live_id ? find_by_uid(live->columns, layout.properties[i]) : property;
            if (property != nullptr) {
                columns.push_back(*property);
                columns.back().type = layout.types[i];
                columns.back().name = key_for(*property);
            }
        }
        std::vector<std::string> names;
        Vector<RelationEnd> to_manys;
        for (const RelationModel& relation : retired.relations) {
            to_manys.push_back({.name = names.emplace_back(key_for(relation)),
                                .form = RelationEnd::Form::to_many,
                                .table = context_.schema.retired(relation.id.uid).table});
        }
        return std::unique_ptr<Part>( // NOLINT(modernize-make-unique): it cannot be moved, or built from parentheses.
            new Part{.shape = JsonShape(retired.name, std::move(columns), std::move(names)), .to_manys = to_manys});
    }

    void walk(const RecordTable& table, ProgressMeter& meter, FunctionRef<void(Id, const Record&)> visit) {
        walk_records(context_.transaction().read_records(table), {}, [&](Id id, const Record& stored) {
            visit(id, stored);
            pages_.has_read(stored);
            meter.advance();
            return true;
        });
    }

    void write(Part& part, Id id, const Record& record) {
        if (names_entities_) {
            append_json_string(buffer_.append(R"({"entity":)"), part.shape.entity);
            buffer_ += R"(,"object":)";
        }
        part.writer.append(buffer_, id, record, [&](std::size_t to_many, FunctionRef<void(Id)> add) {
            walk_related(context_, part.to_manys[to_many], id, [add](Id target) {
                add(target);
                return true;
            });
        });
        buffer_ += names_entities_ ? "}\n" : "\n";
        ++written_;
        flush(1U << 16U);
    }

    void flush(std::size_t least_bytes) {
        if (buffer_.size() >= least_bytes) {
            context_.transaction().require_snapshot();
            if (!out_.write(buffer_.data(), static_cast<std::streamsize>(buffer_.size())).flush()) {
                fail<StorageError>({"Cannot write the export, which is incomplete. The disk may be full"});
            }
            buffer_.clear();
        }
    }

    TransactionContext context_;
    std::ostream& out_;
    const ExportOptions& options_;
    ScanPageEvictor pages_;
    MetaTable meta_;
    Catalog catalog_;
    bool names_entities_ = false;
    std::string buffer_;
    std::uint64_t written_ = 0;
};

} // namespace hanabox::detail
