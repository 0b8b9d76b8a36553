// Where each table and column of an SQLite database goes in a model.
#pragma once

#include "link_resolver.hpp"

#include <hanabox/model/model_diff.hpp>

namespace hanabox::tool {

/// One property, and what fills it: a column, or a foreign key for a to-one.
struct FieldPlan {
    std::string property;
    std::size_t column = nowhere;
    const ForeignKey* key = nullptr;
};

/// A table gives the objects of an entity, or the links of a to-many. It borrows from the table.
struct TablePlan {
    const SourceTable* table = nullptr;
    std::string entity{};
    std::vector<FieldPlan> fields{}; ///< But for the ID.

    std::string to_many{};
    const ForeignKey* owner = nullptr;
    const ForeignKey* target = nullptr;
    std::size_t order_column = nowhere;

    [[nodiscard]] std::vector<const ForeignKey*> keys() const {
        std::vector<const ForeignKey*> all{owner, target};
        for (const FieldPlan& field : fields) {
            all.push_back(field.key);
        }
        std::erase(all, nullptr);
        return all;
    }
};

/// One for each table, in their order.
using ImportPlan = std::vector<TablePlan>;

/// Whether the table has two foreign keys of a column each, and no other column but perhaps `other`.
inline bool is_table_of_pairs(const SourceTable& table, std::size_t other = nowhere) {
    const std::vector<ForeignKey>& keys = table.foreign_keys;
    if (keys.size() != 2 || keys[0].columns.size() != 1 || keys[1].columns.size() != 1 ||
        keys[0].columns == keys[1].columns) {
        return false;
    }
    for (std::size_t i = 0; i < table.columns.size(); ++i) {
        if (!table.columns[i].is_ignored && i != other && table.foreign_keys_with(i).empty()) {
            return false;
        }
    }
    return true;
}

/// Why a to-many cannot hold all that such a table does. Empty if it can.
inline std::string obstacle_to_to_many(const SourceTable& table, const SourceTables& tables, const Connection& source,
                                       LinkResolver& links) {
    const std::array columns{table.foreign_keys[0].columns[0], table.foreign_keys[1].columns[0]};
    for (const SourceTable& other : tables) {
        const auto refers_to_it = [&](const ForeignKey& key) { return &tables[key.parent] == &table; };
        if (std::ranges::any_of(other.foreign_keys, refers_to_it)) {
            return shown_name(other.name) + " refers to its rows";
        }
    }
    for (const std::size_t& column : columns) {
        if (table.columns[column].values.has_null()) {
            return table.describe(column) + " has nulls";
        }
        if (table.unique_index_on({&column, 1}) != nullptr) {
            return table.describe(column) + " is unique";
        }
    }
    // Keys that differ may lead to one row, as 'a' and 'A' can, so a unique constraint is no proof.
    const std::vector targets{links.target_sql(table, table.foreign_keys[0]),
                              links.target_sql(table, table.foreign_keys[1])};
    return has_duplicates(source, table, targets, targets[0] + " is not null and " + targets[1] + " is not null")
               ? "it has a pair twice"
               : "";
}

inline std::string describe_field(const detail::Model& model, const detail::PropertyModel& property) {
    const bool has_rule = property.type.kind == detail::Kind::link;
    return detail::concat({shown_name(property.name), ": ", describe_property(model, property), has_rule ? ", " : "",
                           has_rule ? describe(property.removal_rule()) : ""});
}

/// A line for the table, and one for each property.
inline std::string describe_plan(const TablePlan& plan, const detail::Model& model) {
    const SourceTable& table = *plan.table;
    const detail::EntityModel& entity = *find_by_name(model.entities, plan.entity);
    std::string text = shown_name(table.name) + " -> " + shown_name(entity.name);
    if (!plan.to_many.empty()) {
        const detail::Uid target = find_by_name(entity.relations, plan.to_many)->target.uid;
        return text + "." + shown_name(plan.to_many) + ": to-many to " + shown_name(name_of(model.entities, target)) +
               "\n";
    }
    text += "\n";
    for (const detail::PropertyModel& property : entity.properties) {
        const auto field = std::ranges::find(plan.fields, property.name, &FieldPlan::property);
        std::string origin = "(the default)";
        if (field != plan.fields.end()) {
            origin = field->key != nullptr ? table.describe(field->key->columns) : table.describe(field->column);
        } else if (property.type.kind == detail::Kind::id && table.id_column != nowhere) {
            origin = table.describe(table.id_column);
        } else if (property.type.kind == detail::Kind::id) {
            origin = table.has_positive_rowids ? "(the rowid)" : "(1, 2, 3 and so on)";
        } else if (property.type.kind == detail::Kind::embedded || property.parent != 0) {
            continue;
        }
        text += "  " + origin + " -> " + describe_field(model, property) + "\n";
    }
    for (const detail::CompositeModel& composite : entity.composites) {
        text += (composite.unique ? "  unique index on " : "  index on ") + qualified_name(entity, composite) + "\n";
    }
    return text;
}

} // namespace hanabox::tool
