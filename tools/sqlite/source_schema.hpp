// The tables of an SQLite database as plain data, with what a pass over their rows has shown.
#pragma once

#include "column_survey.hpp"
#include "sql_text.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/model/property_options.hpp>

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace hanabox::tool {

/// An export has the names of the migrations that its store has had in this table, so that none runs twice after an
/// import.
inline constexpr std::string_view migrations_table = "hanabox_migrations";

/// In place of a position.
inline constexpr std::size_t nowhere = SIZE_MAX;

struct SourceColumn {
    std::string name;
    std::string new_name{}; ///< From --rename.
    bool is_ignored = false;
    bool is_not_null = false;
    bool has_foreign_key = false; ///< Whether or not that can be a relation.
    std::string collation{};
    std::string default_sql{};
    ColumnSurvey values{};
};

/// One on plain columns, for all rows.
struct SourceIndex {
    std::string name;
    std::vector<std::size_t> columns{};
    std::vector<std::string> collations{};
    bool is_unique = false;

    [[nodiscard]] bool is_on(std::span<const std::size_t> some) const {
        return std::ranges::is_permutation(columns, some);
    }
};

/// A foreign key whose rows each name at most one row of another table.
struct ForeignKey {
    std::vector<std::size_t> columns{};
    std::size_t parent = nowhere;
    std::vector<std::size_t> parent_columns{};
    std::vector<std::string> collations{}; ///< By which the parent's columns are unique.
    detail::OnRemove on_remove = detail::OnRemove::restrict_removal;
};

struct SourceTable {
    std::string name;
    std::string new_name{}; ///< From --rename.
    std::vector<SourceColumn> columns{};
    std::vector<std::size_t> primary_key{};
    std::vector<SourceIndex> indexes{}; ///< The primary key has one.
    std::vector<ForeignKey> foreign_keys{};
    std::string rowid{};       ///< A name by which SQL reaches it. Empty in a table WITHOUT ROWID.
    std::uint64_t last_id = 0; ///< What AUTOINCREMENT has given out.

    std::uint64_t rows = 0;
    bool has_positive_rowids = false;
    /// The column that gives the IDs. Without one, the rowids do if they are positive, and else the rows are numbered.
    std::size_t id_column = nowhere;

    [[nodiscard]] bool is_key(std::size_t column) const { return primary_key == std::vector{column}; }

    [[nodiscard]] const SourceIndex* unique_index_on(std::span<const std::size_t> some) const {
        const auto found =
            std::ranges::find_if(indexes, [some](const SourceIndex& it) { return it.is_unique && it.is_on(some); });
        return found == indexes.end() ? nullptr : &*found;
    }

    [[nodiscard]] std::vector<const ForeignKey*> foreign_keys_with(std::size_t column) const {
        std::vector<const ForeignKey*> found;
        for (const ForeignKey& key : foreign_keys) {
            if (std::ranges::count(key.columns, column) > 0) {
                found.push_back(&key);
            }
        }
        return found;
    }

    /// Such as `Album.Title`, or `Line(Order, Number)` for several.
    [[nodiscard]] std::string describe(std::span<const std::size_t> some) const {
        std::vector<std::string> names;
        for (const std::size_t column : some) {
            names.push_back(shown_name(columns[column].name));
        }
        return shown_name(name) + (some.size() == 1 ? "." + names[0] : "(" + detail::join(names, ", ") + ")");
    }
    [[nodiscard]] std::string describe(std::size_t column) const { return describe({&column, 1}); }

    /// The table goes by the alias `c` in all SQL.
    [[nodiscard]] std::string from_sql() const { return " from main." + sql_name(name) + " as c"; }
    [[nodiscard]] std::string column_sql(std::size_t column) const { return "c." + sql_name(columns[column].name); }
};

using SourceTables = std::vector<SourceTable>;

/// What an import has to say, a sentence each.
using Warnings = std::vector<std::string>;

} // namespace hanabox::tool
