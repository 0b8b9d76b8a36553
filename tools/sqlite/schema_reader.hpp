#pragma once

#include "connection.hpp"
#include "source_schema.hpp"
#include "sqlite_options.hpp"

#include <map>
#include <set>

namespace hanabox::tool {

/// Reads the tables of a database without their rows, and warns of all in its schema that a store cannot have.
class SchemaReader {
public:
    SchemaReader(const Connection& source, const SqliteOptions& options, Warnings& warnings)
        : source_(source), options_(options), warnings_(warnings) {}

    /// Throws `InputError` for an option that names nothing.
    SourceTables run() {
        source_.for_each_row("select s.name, s.sql, s.type, l.type, l.wr from main.sqlite_schema as s "
                             "left join pragma_table_list as l on l.schema = 'main' and l.name = s.name "
                             "where s.type <> 'index' and s.name not like 'sqlite\\_%' escape '\\' order by s.rowid",
                             [this](const Statement& row) { add_item(row); });
        for (SourceTable& table : tables_) {
            read_foreign_keys(table);
        }
        read_sequences();
        if (const std::int64_t version = source_.integer("pragma main.user_version"); version != 0) {
            warn({"the user_version, ", version, ", stays behind"});
        }
        require_all_used();
        return std::move(tables_);
    }

private:
    /// As the schema has it.
    struct DeclaredKey {
        std::vector<std::size_t> columns;
        std::string parent;
        std::vector<std::string> parent_columns; ///< None for its primary key.
        std::string on_delete;
    };

    void warn(std::initializer_list<detail::MessagePart> text) { warnings_.push_back(detail::concat(text)); }

    void for_each_row_of(std::string_view sql_start, const std::string& name, std::string_view sql_end,
                         detail::FunctionRef<void(const Statement&)> visit) const {
        source_.for_each_row(detail::concat({sql_start, "(", sql_quoted(name, '\''), ", 'main') ", sql_end}), visit);
    }

    template <class Items>
    static std::size_t position_named(const Items& items, std::string_view name) {
        const auto found =
            std::ranges::find_if(items, [name](const auto& it) { return detail::same_name(it.name, name); });
        return found == items.end() ? nowhere : static_cast<std::size_t>(found - items.begin());
    }

    bool is_ignored(const std::string& name) {
        const auto found =
            std::ranges::find_if(options_.ignored, [&name](const auto& it) { return detail::same_name(it, name); });
        if (found != options_.ignored.end()) {
            used_options_.insert(*found);
        }
        return found != options_.ignored.end();
    }

    std::string new_name_of(const std::string& name) {
        for (const auto& [old_name, new_name] : options_.renamed) {
            if (detail::same_name(old_name, name)) {
                used_options_.insert(old_name);
                return new_name;
            }
        }
        return {};
    }

    void require_all_used() const {
        std::vector<std::string> names = options_.ignored;
        for (const auto& [old_name, new_name] : options_.renamed) {
            names.push_back(old_name);
        }
        for (const std::string& name : names) {
            if (!used_options_.contains(name)) {
                detail::fail<InputError>({"--ignore or --rename names ", detail::in_quotes(name),
                                          ", which is no TABLE ", "or TABLE.COLUMN that is being imported"});
            }
        }
    }

    void add_item(const Statement& row) {
        const std::string name = row.text(0);
        if (row.text(2) != "table") {
            warn({"the ", row.text(2), " ", shown_name(name), " stays behind"});
        } else if (row.text(3) == "virtual") {
            warn({"the virtual table ", shown_name(name), " stays behind, with its rows"});
        } else if (row.text(3) == "shadow") {
            warn({"the table ", shown_name(name), " belongs to a virtual table, and stays behind"});
        } else if (name != migrations_table && !is_ignored(name)) {
            SourceTable& table = tables_.emplace_back(SourceTable{.name = name, .new_name = new_name_of(name)});
            read_columns(table);
            read_indexes(table);
            table.rowid = row.integer(4) == 0 ? rowid_name(table) : "";
            note_rules(table, row.text(1));
        }
    }

    static std::string rowid_name(const SourceTable& table) {
        for (const char* name : {"rowid", "_rowid_", "oid"}) {
            if (position_named(table.columns, name) == nowhere) {
                return name;
            }
        }
        detail::fail<InputError>({"the columns of ", shown_name(table.name), " hide all three names of its rowid"});
    }

    void note_rules(const SourceTable& table, const std::string& sql) {
        for (const std::string_view check : checks_in(sql)) {
            warn({"the check ", detail::in_quotes(check), " of ", shown_name(table.name), " stays behind"});
        }
        if (const auto tokens = sql_tokens(sql);
            std::ranges::adjacent_find(tokens, [](std::string_view a, std::string_view b) {
                return detail::same_name(a, "on") && detail::same_name(b, "conflict");
            }) != tokens.end()) {
            warn({"the ON CONFLICT rules of ", shown_name(table.name),
                  " stay behind: a put that breaks a constraint throws"});
        }
    }

    void read_columns(SourceTable& table) {
        std::map<std::int64_t, std::size_t> key;
        for_each_row_of("select name, type, \"notnull\", dflt_value, pk, hidden from pragma_table_xinfo", table.name,
                        "order by cid", [&](const Statement& row) {
                            if (row.integer(4) != 0) {
                                key[row.integer(4)] = table.columns.size();
                            }
                            add_column(table, row);
                        });
        for (const auto& [place, column] : key) {
            table.primary_key.push_back(column);
        }
    }

    void add_column(SourceTable& table, const Statement& row) {
        const std::string path = table.name + "." + row.text(0);
        table.columns.push_back({.name = row.text(0),
                                 .new_name = new_name_of(path),
                                 .is_ignored = is_ignored(path),
                                 .is_not_null = row.integer(2) != 0,
                                 .collation = source_.collation_of(table.name, row.text(0)),
                                 .default_sql = row.text(3),
                                 .values = {DeclaredType::of(row.text(1)), options_.epoch}});
        if (row.integer(5) != 0 && !table.columns.back().is_ignored) {
            warn({table.describe(table.columns.size() - 1),
                  " is generated. Its values arrive, and its formula stays behind"});
        }
    }

    void read_indexes(SourceTable& table) {
        for_each_row_of("select name, \"unique\", partial from pragma_index_list", table.name, "order by seq desc",
                        [&](const Statement& row) {
                            add_index(table, {.name = row.text(0), .is_unique = row.integer(1) != 0},
                                      row.integer(2) != 0);
                        });
        if (!table.primary_key.empty() && table.unique_index_on(table.primary_key) == nullptr) { // It is the rowid.
            table.indexes.push_back(
                {.name = "", .columns = table.primary_key, .collations = {"BINARY"}, .is_unique = true});
        }
    }

    void add_index(SourceTable& table, SourceIndex index, bool is_partial) {
        bool has_expression = false;
        for_each_row_of("select cid, coll from pragma_index_xinfo", index.name, "where key order by seqno",
                        [&](const Statement& row) {
                            has_expression = has_expression || row.integer(0) < 0;
                            index.columns.push_back(static_cast<std::size_t>(row.integer(0)));
                            index.collations.push_back(row.text(1));
                        });
        if (is_partial || has_expression) {
            warn({"the ", index.is_unique ? "unique " : "", is_partial ? "partial" : "expression", " index ",
                  shown_name(index.name), " of ", shown_name(table.name), " stays behind"});
        } else {
            table.indexes.push_back(std::move(index));
        }
    }

    void read_foreign_keys(SourceTable& table) {
        std::map<std::int64_t, DeclaredKey, std::greater<>> keys; // SQLite numbers them from the last.
        for_each_row_of(R"(select id, "table", "from", "to", on_delete from pragma_foreign_key_list)", table.name,
                        "order by id, seq", [&](const Statement& row) {
                            DeclaredKey& key = keys[row.integer(0)];
                            key.parent = row.text(1);
                            key.columns.push_back(position_named(table.columns, row.text(2)));
                            if (!row.value(3).is_null()) {
                                key.parent_columns.push_back(row.text(3));
                            }
                            key.on_delete = row.text(4);
                        });
        for (const auto& [number, declared] : keys) {
            for (const std::size_t column : declared.columns) {
                table.columns[column].has_foreign_key = true;
            }
            const auto is_left_out = [&table](std::size_t column) { return table.columns[column].is_ignored; };
            if (std::ranges::none_of(declared.columns, is_left_out)) {
                add_foreign_key(table, declared);
            }
        }
    }

    void add_foreign_key(SourceTable& table, const DeclaredKey& declared) {
        ForeignKey key{.columns = declared.columns, .parent = position_named(tables_, declared.parent)};
        const auto keep_plain = [&](std::string_view cause) {
            warn({"the foreign key ", table.describe(key.columns),
                  " cannot be a relation, and stays as plain values: ", shown_name(declared.parent), cause});
        };
        if (key.parent == nowhere) {
            keep_plain(" is no table that is being imported");
            return;
        }
        const SourceTable& parent = tables_[key.parent];
        key.parent_columns = declared.parent_columns.empty() ? parent.primary_key : std::vector<std::size_t>();
        for (const std::string& name : declared.parent_columns) {
            key.parent_columns.push_back(position_named(parent.columns, name));
        }
        const SourceIndex* index = parent.unique_index_on(key.parent_columns);
        if (index == nullptr || key.parent_columns.size() != key.columns.size()) {
            keep_plain(" has no primary key or unique constraint on the columns that it refers to");
            return;
        }
        for (const std::size_t column : key.parent_columns) {
            const auto place = std::ranges::find(index->columns, column) - index->columns.begin();
            key.collations.push_back(index->collations[static_cast<std::size_t>(place)]);
        }
        if (declared.on_delete == "CASCADE" || declared.on_delete == "SET NULL") {
            key.on_remove = declared.on_delete == "CASCADE" ? detail::OnRemove::cascade : detail::OnRemove::nullify;
        } else if (declared.on_delete == "SET DEFAULT") {
            warn(
                {"ON DELETE SET DEFAULT of ", table.describe(key.columns), " stays behind: such a removal is refused"});
        }
        const auto is_same = [&key](const ForeignKey& other) {
            return other.columns == key.columns && other.parent == key.parent &&
                   other.parent_columns == key.parent_columns;
        };
        if (std::ranges::none_of(table.foreign_keys, is_same)) {
            table.foreign_keys.push_back(std::move(key));
        }
    }

    void read_sequences() {
        if (source_.integer("select count(*) from main.sqlite_schema where name = 'sqlite_sequence'") == 0) {
            return;
        }
        source_.for_each_row("select name, seq from main.sqlite_sequence where typeof(seq) = 'integer' and seq > 0",
                             [this](const Statement& row) {
                                 if (const std::size_t table = position_named(tables_, row.text(0)); table != nowhere) {
                                     tables_[table].last_id = row.value(1).bits;
                                 }
                             });
    }

    const Connection& source_;
    const SqliteOptions& options_;
    Warnings& warnings_;
    SourceTables tables_;
    std::set<std::string> used_options_;
};

} // namespace hanabox::tool
