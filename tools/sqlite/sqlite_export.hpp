#pragma once

#include "../tabular/name_matching.hpp"
#include "connection.hpp"
#include "source_schema.hpp"
#include "sql_column.hpp"

#include <hanabox/core/progress_meter.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/objects/links.hpp>

#include <deque>
#include <set>

namespace hanabox::tool {

/// Writes one snapshot of a store into an empty database: a table for each entity, and one for each to-many.
class SqliteExport {
public:
    SqliteExport(const detail::TransactionContext& context, const Connection& target, std::chrono::minutes utc_offset,
                 Warnings& warnings)
        : context_(context), target_(target), utc_offset_(utc_offset), warnings_(warnings) {}

    struct Count {
        std::string table;
        std::uint64_t rows = 0;
    };

    std::vector<Count> run(const Progress& progress) {
        std::uint64_t total = 0;
        for (const Entity& entity : context_.schema.entities) {
            survey(tables_.emplace_back(entity, claim_name(entity.name), utc_offset_));
            total += detail::ObjectTable(context_, entity).count();
            for (const detail::RelationEnd* relation : entity.to_manys()) {
                total += context_.transaction().count(relation->table) / 2; // A link has a key from each end.
            }
        }
        detail::ProgressMeter meter(progress, total);
        std::vector<Count> counts;
        for (Table& table : tables_) {
            counts.push_back(write_objects(table, meter));
            for (const detail::RelationEnd* relation : table.entity.to_manys()) {
                counts.push_back(write_links(*relation, meter));
            }
        }
        for (const Table& table : tables_) {
            add_indexes(table);
        }
        write_migrations();
        context_.transaction().require_snapshot();
        return counts;
    }

private:
    using Entity = detail::EntitySchema;
    using Kind = detail::Kind;
    using Value = detail::Value;

    struct Table {
        Table(const Entity& its_entity, std::string its_name, std::chrono::minutes utc_offset)
            : entity(its_entity), name(std::move(its_name)), shape(detail::JsonShape::of(entity)) {
            for (FlatColumn& column : flat_columns(shape)) {
                columns.emplace_back(std::move(column), utc_offset);
            }
        }

        const Entity& entity;
        std::string name;
        detail::JsonShape shape;
        std::vector<SqlColumn> columns;
        std::size_t key = nowhere; ///< The column that links to it hold: that of its primary key, or else of its ID.
    };

    /// Tables and indexes share their names, and SQLite keeps some for itself.
    std::string claim_name(const std::string& wanted) {
        const std::string stem = detail::same_name(wanted.substr(0, 7), "sqlite_") ? "the_" + wanted : wanted;
        return claim_unique_name(stem, names_);
    }

    static const detail::PropertyModel& property_of(const Table& table, const SqlColumn& column) {
        return table.entity.columns[column.flat().position()];
    }

    void survey(Table& table) const {
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            const FlatColumn& column = table.columns[i].flat();
            const bool is_primary = property_of(table, table.columns[i]).uniqueness == detail::Uniqueness::primary &&
                                    !takes_null(column.type) && !column.is_json();
            table.key = is_primary || (column.type.kind == Kind::id && table.key == nowhere) ? i : table.key;
        }
        if (std::ranges::none_of(table.columns, &SqlColumn::needs_survey)) {
            return;
        }
        for_each_object(context_, table.entity, [&table](Id /*id*/, const detail::Record& record) {
            for (SqlColumn& column : table.columns) {
                if (column.needs_survey()) {
                    column.survey(table.entity.view(record).cell(column.flat().position()));
                }
            }
        });
    }

    /// The type and the foreign key of a column that links to the entity.
    [[nodiscard]] std::string reference_sql(std::size_t entity, detail::OnRemove rule) const {
        constexpr std::array<std::string_view, 3> actions{"SET NULL", "CASCADE", "RESTRICT"};
        const Table& table = tables_[entity];
        const SqlColumn& key = table.columns[table.key];
        return detail::concat({key.declared_type(), " REFERENCES ", sql_name(table.name), " (",
                               sql_name(key.flat().name), ") ON DELETE ", actions.at(static_cast<std::size_t>(rule))});
    }

    [[nodiscard]] std::size_t target_of(const detail::PropertyModel& link) const {
        return context_.schema.find(link.target)->position;
    }

    /// Even a required link is empty on a device that does not have its target.
    [[nodiscard]] bool is_always_linked(const Entity& entity, std::size_t column) const {
        return std::ranges::any_of(entity.relations, [&](const detail::RelationEnd& relation) {
            return relation.form == detail::RelationEnd::Form::to_one && relation.column == column &&
                   relation.required && count_unmet(context_, relation) == 0;
        });
    }

    /// What a link to that object holds, until the next call.
    Value key_of(std::size_t entity, Id id) {
        Table& table = tables_[entity];
        SqlColumn& key = table.columns[table.key];
        if (id == 0 || key.flat().type.kind == Kind::id) {
            return id == 0 ? Value{} : Value::of_unsigned(id);
        }
        detail::ObjectTable objects(context_, table.entity);
        last_key_ = key.sql_value(table.entity.view(objects.get(id)).cell(key.flat().position()));
        return last_key_.view();
    }

    std::string definition_sql(const Table& table, SqlColumn& column) const {
        const detail::PropertyModel& property = property_of(table, column);
        const std::string name = sql_name(property.name) + " ";
        if (property.type.kind == Kind::id) {
            return name + "INTEGER PRIMARY KEY AUTOINCREMENT";
        }
        if (property.type.kind == Kind::link && !column.flat().is_json()) {
            return name + reference_sql(target_of(property), property.removal_rule()) +
                   (is_always_linked(table.entity, column.flat().position()) ? " NOT NULL" : "");
        }
        const detail::OwnedCell& fallback = table.shape.root.defaults.at(column.flat().position());
        const bool has_default = !column.flat().is_json() && fallback != detail::OwnedCell::blank(property.type);
        return detail::concat({name, column.declared_type(), takes_null(property.type) ? "" : " NOT NULL",
                               has_default ? " DEFAULT " + sql_literal(column.sql_value(fallback.view())) : "",
                               property.ignores_case ? " COLLATE NOCASE" : ""});
    }

    /// Returns the statement that inserts a row.
    [[nodiscard]] Statement create_table(const std::string& name, const std::vector<std::string>& definitions,
                                         std::size_t columns, std::string_view ending) const {
        target_.execute(detail::concat(
            {"CREATE TABLE ", sql_name(name), " (\n    ", detail::join(definitions, ",\n    "), "\n)", ending}));
        return target_.prepare("insert into " + sql_name(name) + " values (" +
                               detail::join(std::vector<std::string>(columns, "?"), ", ") + ")");
    }

    Count write_objects(Table& table, detail::ProgressMeter& meter) {
        std::vector<std::string> definitions;
        definitions.reserve(table.columns.size());
        for (SqlColumn& column : table.columns) {
            definitions.push_back(definition_sql(table, column));
        }
        Statement insert = create_table(table.name, definitions, definitions.size(), "");
        detail::JsonWriter json(table.shape);
        Count count{.table = table.name};
        for_each_object(context_, table.entity, [&](Id id, const detail::Record& record) {
            if (id > INT64_MAX) {
                detail::fail<UsageError>({table.entity.name, " has the ID ", id, ", and SQLite's end at ", INT64_MAX});
            }
            for (std::size_t i = 0; i < table.columns.size(); ++i) {
                insert.bind(i, value_of(table, table.columns[i], id, table.entity.view(record), json));
            }
            insert.step();
            ++count.rows;
            meter.advance();
        });
        for (const SqlColumn& column : table.columns) {
            if (column.has_changed_sorts()) {
                warnings_.push_back(
                    table.entity.name + "." + column.flat().name + " is an hb::Any with values that " +
                    "SQLite has no type for: bools become integers, dates and NaN text, and any null NULL");
            }
        }
        // So that SQLite, too, gives out no ID of a removed object.
        const Id last = std::min<Id>(detail::ObjectTable(context_, table.entity).last_committed_id(), INT64_MAX);
        const std::string name = sql_quoted(table.name, '\'');
        target_.execute("delete from sqlite_sequence where name = " + name);
        target_.execute(detail::concat({"insert into sqlite_sequence values (", name, ", ", last, ")"}));
        return count;
    }

    /// It lasts until the next call.
    Value value_of(const Table& table, SqlColumn& column, Id id, const detail::RecordView& record,
                   detail::JsonWriter& json) {
        const FlatColumn& flat = column.flat();
        const detail::Cell cell = record.cell(flat.position());
        if (flat.type.kind == Kind::id) {
            return Value::of_unsigned(id);
        }
        if (flat.is_json() && !is_null_cell(flat.type, cell)) {
            json_text_.clear();
            json.append_field(json_text_, record, *flat.field);
            return Value::of_bytes(json_text_, Value::Sort::text);
        }
        if (flat.type.kind == Kind::link) {
            return key_of(target_of(property_of(table, column)), detail::link_in(record, flat.position()));
        }
        return column.sql_value(cell);
    }

    /// Such as `PlaylistId`, or `Playlist_id` where the key's name alone does not say whose it is.
    [[nodiscard]] std::string link_column_name(std::size_t entity) const {
        const Table& table = tables_[entity];
        const std::string& key = table.columns[table.key].flat().name;
        return mentions(key, table.entity) ? key : table.entity.name + "_" + key;
    }

    static bool mentions(std::string_view name, const Entity& entity) {
        const std::string stem = loose_name(entity.name);
        return loose_name(name).find(stem.substr(0, stem.size() - (stem.ends_with('s') ? 1 : 0))) != std::string::npos;
    }

    Count write_links(const detail::RelationEnd& relation, detail::ProgressMeter& meter) {
        const Entity& owner = context_.entity(relation.source);
        const std::string field = relation.name.substr(owner.name.size() + 1);
        const bool names_owner = mentions(field, owner) && relation.source != relation.target;
        Count count{.table = claim_name(names_owner ? field : owner.name + "_" + field)};
        std::set<std::string> taken{"position"};
        const std::string from = sql_name(claim_unique_name(link_column_name(relation.source), taken));
        const std::string to = sql_name(
            claim_unique_name(relation.source == relation.target ? field : link_column_name(relation.target), taken));
        std::vector definitions{from + " " + reference_sql(relation.source, detail::OnRemove::cascade),
                                to + " " + reference_sql(relation.target, detail::OnRemove::cascade)};
        if (relation.order != 0) {
            definitions.emplace_back("position INTEGER NOT NULL");
        }
        definitions.push_back("PRIMARY KEY (" + from + ", " + to + ")");
        Statement insert = create_table(count.table, definitions, definitions.size() - 1, " WITHOUT ROWID");
        for_each_object(context_, owner, [&](Id id, const detail::Record& /*record*/) {
            std::uint64_t position = 0;
            walk_related(context_, relation, id, [&](Id target) {
                insert.bind(0, key_of(relation.source, id));
                insert.bind(1, key_of(relation.target, target));
                if (relation.order != 0) {
                    insert.bind(2, Value::of_unsigned(position++));
                }
                insert.step();
                ++count.rows;
                meter.advance();
                return true;
            });
        });
        create_index(count.table, "target", {to}, false);
        return count;
    }

    void write_migrations() const {
        const std::vector<std::string> done =
            detail::MetaTable(context_.transaction(), context_.schema.meta).catalog().migrations_done;
        if (done.empty()) {
            return;
        }
        Statement insert = create_table(std::string(migrations_table), {"name TEXT NOT NULL"}, 1, "");
        for (const std::string& name : done) {
            insert.bind(0, Value::of_bytes(name, Value::Sort::text));
            insert.step();
        }
    }

    void create_index(const std::string& table, const std::string& purpose, const std::vector<std::string>& columns,
                      bool is_unique) {
        target_.execute(detail::concat({"CREATE ", is_unique ? "UNIQUE " : "", "INDEX ",
                                        sql_name(claim_name(table + "_by_" + purpose)), " ON ", sql_name(table), " (",
                                        detail::join(columns, ", "), ")"}));
    }

    void add_indexes(const Table& table) {
        for (const detail::Index& index : table.entity.indexes) {
            std::vector<std::string> names;
            std::vector<std::string> columns;
            for (const std::size_t position : index.columns) {
                const auto is_it = [position](const SqlColumn& it) { return it.flat().position() == position; };
                if (std::ranges::any_of(table.columns, is_it)) {
                    columns.push_back(sql_name(names.emplace_back(table.entity.columns[position].name)));
                }
            }
            if (index.is_ordered_type() && columns.size() == index.columns.size()) {
                add_index(table, index, detail::join(names, "_"), columns);
            } else if (!index.records) {
                warnings_.push_back("the index on " + index.name + " stays behind, since SQL has no such kind");
            }
        }
    }

    void add_index(const Table& table, const detail::Index& index, const std::string& purpose,
                   const std::vector<std::string>& columns) {
        try {
            create_index(table.name, purpose, columns, index.uniqueness != detail::Uniqueness::none);
        } catch (const SqliteError& error) {
            if (error.code() != SQLITE_CONSTRAINT_UNIQUE) {
                throw;
            }
            warnings_.push_back(index.name + " is not unique in SQLite, which takes some of its values for equal");
            create_index(table.name, purpose, columns, false);
        }
    }

    detail::TransactionContext context_;
    const Connection& target_;
    std::chrono::minutes utc_offset_;
    Warnings& warnings_;
    std::deque<Table> tables_; ///< By entity. They never move, since their columns borrow from their shapes.
    std::set<std::string> names_{std::string(migrations_table)};
    detail::OwnedValue last_key_;
    std::string json_text_;
};

} // namespace hanabox::tool
