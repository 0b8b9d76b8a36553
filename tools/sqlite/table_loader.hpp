#pragma once

#include "import_plan.hpp"
#include "value_reader.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/transfer/bulk_loader.hpp>

namespace hanabox::tool {

/// Carries out a plan in an empty store, a row at a time. A link that dangles is left out. Errors name the row.
class TableLoader {
public:
    TableLoader(const Connection& source, LinkResolver& links, const SqliteOptions& options,
                const detail::TransactionContext& context, detail::ProgressMeter& meter)
        : source_(source), links_(links), options_(options), context_(context), meter_(meter), values_(options),
          loader_(context, false) {}

    /// Returns how many objects or links each table has given.
    std::vector<std::uint64_t> run(const ImportPlan& plan) {
        std::vector<std::uint64_t> counts(plan.size());
        std::vector<bool> is_begun(plan.size());
        // Parents come first where no cycle forbids it, so that few links wait for their targets.
        const auto load = [&](const auto& self, std::size_t at) -> void {
            if (is_begun[at]) {
                return;
            }
            is_begun[at] = true;
            for (const ForeignKey* key : plan[at].keys()) {
                self(self, key->parent);
            }
            counts[at] = plan[at].to_many.empty() ? load_objects(plan[at]) : load_links(plan[at]);
        };
        for (std::size_t at = 0; at < plan.size(); ++at) {
            load(load, at);
        }
        load_migrations();
        return counts;
    }

private:
    void load_migrations() const {
        const std::string table(migrations_table);
        if (source_.integer("select 1 from main.sqlite_schema where name = '" + table + "'") == 0) {
            return;
        }
        const detail::MetaTable meta(context_.transaction(), context_.schema.meta);
        detail::Catalog catalog = meta.catalog();
        source_.for_each_row("select name from main." + table + " order by rowid",
                             [&catalog](const Statement& row) { catalog.migrations_done.push_back(row.text(0)); });
        meta.set_catalog(catalog);
    }

    [[nodiscard]] const detail::EntitySchema& entity_of(const TablePlan& plan) const {
        return context_.entity(entity_named(context_.schema, plan.entity));
    }

    /// The ID is the last value. It is null for rows that are numbered.
    std::string select_sql(const TablePlan& plan) {
        const SourceTable& table = *plan.table;
        std::vector<std::string> values;
        values.reserve(plan.fields.size() + 1);
        for (const FieldPlan& field : plan.fields) {
            values.push_back(field.key != nullptr ? links_.target_sql(table, *field.key)
                                                  : table.column_sql(field.column));
        }
        values.push_back(LinkResolver::id_sql(table).empty() ? "null" : LinkResolver::id_sql(table));
        return "select " + detail::join(values, ", ") + table.from_sql() + LinkResolver::order_sql(table);
    }

    std::uint64_t load_objects(const TablePlan& plan) {
        const SourceTable& table = *plan.table;
        const detail::EntitySchema& entity = entity_of(plan);
        RowBuilder builder(entity, options_.utc_offset);
        std::vector<const FlatColumn*> columns;
        columns.reserve(plan.fields.size());
        for (const FieldPlan& field : plan.fields) {
            columns.push_back(&*std::ranges::find(builder.columns(), field.property, &FlatColumn::name));
        }
        detail::DetachedObject object;
        std::uint64_t count = 0;
        source_.for_each_row(select_sql(plan), [&](const Statement& row) {
            const detail::Value given = row.value(columns.size());
            const Id id = given.is_null() ? count + 1 : given.bits;
            std::size_t at = 0;
            try {
                for (; at < columns.size(); ++at) {
                    set(builder, *columns[at], row.value(at), table, plan.fields[at]);
                }
                builder.build(object);
                object.id = id;
                loader_.add(entity, object, 0);
            } catch (const Error& error) {
                const bool is_of_value = at < columns.size() && plan.fields[at].key == nullptr;
                detail::fail<InputError>({is_of_value ? table.describe(plan.fields[at].column) : shown_name(table.name),
                                          ", in ", describe_row(table, id), ": ", error.what()});
            }
            ++count;
            meter_.advance();
        });
        const detail::ObjectTable objects(context_, entity);
        if (objects.count() != table.rows) {
            detail::fail<InputError>({shown_name(table.name), " has ", table.rows, " rows, and gives ", objects.count(),
                                      " objects. ",
                                      count == table.rows ? "Some would replace each other" : "It is damaged"});
        }
        objects.note_id_used(LinkResolver::id_sql(table).empty() ? 0 : table.last_id);
        return count;
    }

    static std::string describe_row(const SourceTable& table, Id id) {
        if (LinkResolver::id_sql(table).empty()) {
            return detail::concat({"row ", id, " by its key"});
        }
        const std::string key = table.id_column != nowhere ? shown_name(table.columns[table.id_column].name) : "rowid";
        return detail::concat({"the row with ", key, " ", id});
    }

    void set(RowBuilder& builder, const FlatColumn& column, const detail::Value& value, const SourceTable& table,
             const FieldPlan& field) {
        if (value.is_null() && takes_null(column.type)) {
            builder.set_null(column);
        } else if (value.is_null() && options_.nulls_as_defaults) {
            builder.set_default(column);
        } else if (value.is_null()) {
            detail::fail<InputError>({"it is null, and ", column.name, " is not optional. Make it so, or give such ",
                                      "values the default with --nulls-as-defaults"});
        } else if (field.key != nullptr) {
            builder.set(column, std::string(detail::bytes_of(value.bits)));
        } else if (column.is_json()) {
            builder.set_json(column, value.has_bytes() ? std::string(value.bytes) : sql_literal(value));
        } else {
            builder.set(column, values_.read(column.type, value, table.columns[field.column].values.declared().scale));
        }
    }

    std::uint64_t load_links(const TablePlan& plan) {
        const SourceTable& table = *plan.table;
        const detail::EntitySchema& entity = entity_of(plan);
        const detail::Vector<const detail::RelationEnd*> to_manys = entity.to_manys();
        const detail::RelationEnd& relation =
            **std::ranges::find(to_manys, entity.name + "." + plan.to_many, &detail::RelationEnd::name);
        const std::string order = plan.order_column != nowhere ? " order by 1, " + table.column_sql(plan.order_column)
                                                               : LinkResolver::order_sql(table);
        std::uint64_t count = 0;
        source_.for_each_row("select " + links_.target_sql(table, *plan.owner) + ", " +
                                 links_.target_sql(table, *plan.target) + table.from_sql() + order,
                             [&](const Statement& row) {
                                 if (!row.value(0).is_null() && !row.value(1).is_null()) {
                                     add_link(context_, relation, row.value(0).bits, row.value(1).bits);
                                     ++count;
                                 }
                                 meter_.advance();
                             });
        return count;
    }

    const Connection& source_;
    LinkResolver& links_;
    const SqliteOptions& options_;
    detail::TransactionContext context_;
    detail::ProgressMeter& meter_;
    SqlValueReader values_;
    detail::BulkLoader loader_;
};

} // namespace hanabox::tool
