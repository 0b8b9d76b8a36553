#pragma once

#include "table_survey.hpp"

#include <hanabox/core/text_lists.hpp>

#include <map>

namespace hanabox::tool {

/// Gives SQL for the IDs that rows get, and for those that their foreign keys lead to. SQLite does the look-ups, by
/// its own rules for comparing keys, and in temporary files where they need room. Each table's `id_column` must be
/// settled before its first use.
class LinkResolver {
public:
    LinkResolver(const Connection& source, const SourceTables& tables) : source_(source), tables_(tables) {}

    /// Empty for a table whose rows are numbered from 1, in the order of `order_sql`.
    static std::string id_sql(const SourceTable& table) {
        if (table.id_column != nowhere) {
            return table.column_sql(table.id_column);
        }
        return table.has_positive_rowids ? "c." + table.rowid : "";
    }

    /// By rising ID.
    static std::string order_sql(const SourceTable& table) {
        if (!table.rowid.empty() || table.id_column != nowhere) {
            return " order by " + (id_sql(table).empty() ? "c." + table.rowid : id_sql(table));
        }
        std::vector<std::string> keys;
        keys.reserve(table.primary_key.size());
        for (const std::size_t column : table.primary_key) {
            keys.push_back(table.column_sql(column) + " collate binary");
        }
        return " order by " + detail::join(keys, ", ");
    }

    /// Null where the key is null, or dangles.
    std::string target_sql(const SourceTable& table, const ForeignKey& key) {
        const SourceTable& parent = tables_[key.parent];
        // The plus takes the column's affinity away, so that the parent's applies, as it does for a foreign key.
        if (key.parent_columns == std::vector{parent.id_column} && parent.is_key(parent.id_column)) {
            const std::string id = "p." + sql_name(parent.columns[parent.id_column].name);
            return detail::concat({"(select ", id, " from main.", sql_name(parent.name), " as p where ", id, " = +",
                                   table.column_sql(key.columns[0]), ")"});
        }
        std::vector<std::string> terms;
        terms.reserve(key.columns.size());
        for (std::size_t i = 0; i < key.columns.size(); ++i) {
            terms.push_back(detail::concat({"p.k", i, " = +", table.column_sql(key.columns[i]), collate_sql(key, i)}));
        }
        return "(select p.id from temp." + keys_of(key) + " as p where " + detail::join(terms, " and ") + ")";
    }

    struct Dangling {
        std::uint64_t rows = 0;
        std::string first{}; ///< Its values.
    };

    /// The rows whose key has values that no row of the parent has.
    const Dangling& dangling(const SourceTable& table, const ForeignKey& key) {
        const auto [found, is_new] = dangling_.try_emplace(&key);
        if (!is_new) {
            return found->second;
        }
        std::vector<std::string> values;
        values.reserve(key.columns.size());
        for (const std::size_t column : key.columns) {
            values.push_back(table.column_sql(column));
        }
        source_.for_each_row("select " + detail::join(values, ", ") + table.from_sql() + " where " +
                                 not_null_sql(table, key.columns) + " and " + target_sql(table, key) + " is null",
                             [&values, &result = found->second](const Statement& row) {
                                 for (std::size_t i = 0; result.rows == 0 && i < values.size(); ++i) {
                                     result.first += (i == 0 ? "" : ", ") + to_string(row.value(i));
                                 }
                                 ++result.rows;
                             });
        return found->second;
    }

private:
    static std::string collate_sql(const ForeignKey& key, std::size_t at) {
        return " collate " + sql_name(key.collations[at]);
    }

    /// The name of an indexed table of the parent's keys and IDs.
    const std::string& keys_of(const ForeignKey& key) {
        const auto [found, is_new] = key_tables_.try_emplace({key.parent, key.parent_columns},
                                                             detail::concat({"hanabox_keys_", key_tables_.size()}));
        const std::string& name = found->second;
        if (!is_new) {
            return name;
        }
        const SourceTable& parent = tables_[key.parent];
        std::string values = id_sql(parent).empty() ? "row_number() over (" + order_sql(parent) + ")" : id_sql(parent);
        values += " as id";
        std::string indexed;
        for (std::size_t i = 0; i < key.parent_columns.size(); ++i) {
            values += detail::concat({", ", parent.column_sql(key.parent_columns[i]), " as k", i});
            indexed += detail::concat({"k", i, collate_sql(key, i), ", "});
        }
        source_.execute("create table temp." + name + " as select " + values + parent.from_sql());
        source_.execute("create index temp." + name + "_index on " + name + " (" + indexed + "id)");
        return name;
    }

    const Connection& source_;
    const SourceTables& tables_;
    std::map<std::pair<std::size_t, std::vector<std::size_t>>, std::string> key_tables_;
    std::map<const ForeignKey*, Dangling> dangling_;
};

} // namespace hanabox::tool
