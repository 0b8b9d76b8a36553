// What only the rows can tell about a table.
#pragma once

#include "connection.hpp"
#include "source_schema.hpp"

#include <hanabox/core/progress_meter.hpp>
#include <hanabox/core/text_lists.hpp>

namespace hanabox::tool {

inline std::uint64_t count_rows(const SourceTables& tables) {
    std::uint64_t rows = 0;
    for (const SourceTable& table : tables) {
        rows += table.rows;
    }
    return rows;
}

inline void survey_table(const Connection& source, SourceTable& table, detail::ProgressMeter& meter) {
    std::vector<std::string> columns;
    columns.reserve(table.columns.size());
    for (std::size_t i = 0; i < table.columns.size(); ++i) {
        // An ignored column may be one that only the file's own program can compute.
        columns.push_back(table.columns[i].is_ignored ? "null" : table.column_sql(i));
    }
    source.for_each_row("select " + detail::join(columns, ", ") + table.from_sql(), [&](const Statement& row) {
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            table.columns[i].values.add(row.value(i));
        }
        meter.advance();
    });
    if (table.rowid.empty()) {
        return;
    }
    table.has_positive_rowids = source.integer("select coalesce(min(c." + table.rowid + "), 1)" + table.from_sql()) > 0;
    const ColumnSurvey* key = table.primary_key.size() == 1 ? &table.columns[table.primary_key[0]].values : nullptr;
    if (key != nullptr && key->declared().affinity == DeclaredType::Affinity::integer && key->can_be_ids() &&
        !table.columns[table.primary_key[0]].is_ignored) {
        table.id_column = table.primary_key[0];
    }
}

/// Reads every row once.
inline void survey_tables(const Connection& source, SourceTables& tables, const Progress& progress) {
    for (SourceTable& table : tables) {
        table.rows = static_cast<std::uint64_t>(source.integer("select count(*)" + table.from_sql()));
    }
    detail::ProgressMeter meter(progress, count_rows(tables));
    for (SourceTable& table : tables) {
        survey_table(source, table, meter);
    }
}

/// Whether two rows agree in all the `values`, which are SQL.
inline bool has_duplicates(const Connection& source, const SourceTable& table, const std::vector<std::string>& values,
                           const std::string& condition = "true") {
    return source.integer("select 1" + table.from_sql() + " where " + condition + " group by " +
                          detail::join(values, ", ") + " having count(*) > 1 limit 1") != 0;
}

/// SQL for whether all the columns have a value.
inline std::string not_null_sql(const SourceTable& table, std::span<const std::size_t> columns) {
    std::vector<std::string> terms;
    for (const std::size_t column : columns) {
        terms.push_back(table.column_sql(column) + " is not null");
    }
    return detail::join(terms, " and ");
}

} // namespace hanabox::tool
