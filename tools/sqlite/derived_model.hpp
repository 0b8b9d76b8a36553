#pragma once

#include "backlink_names.hpp"
#include "derived_indexes.hpp"
#include "import_plan.hpp"
#include "value_reader.hpp"

#include <hanabox/model/numbering.hpp>

namespace hanabox::tool {

/// Makes a model that holds all that the tables do, and the plan that fills it. Names stay as they are where they can,
/// and UIDs are those that code with the same names would propose.
class DerivedModel {
public:
    DerivedModel(const Connection& source, const SourceTables& tables, LinkResolver& links,
                 const SqliteOptions& options, Warnings& warnings)
        : source_(source), tables_(tables), links_(links), values_(options), warnings_(warnings) {}

    /// Fills `model`.
    ImportPlan run(detail::Model& model) {
        std::set<std::string> taken;
        for (const SourceTable& table : tables_) {
            TablePlan& plan = plan_.emplace_back(TablePlan{.table = &table});
            if (!becomes_to_many(table)) {
                plan.entity = claim_name(table, shown_name(table.name), taken);
                detail::EntityModel& entity = model_.entities.emplace_back();
                entity.id = issue_id(model_.last_entity_id, fresh_uid(0, plan.entity));
                entity.name = plan.entity;
            }
        }
        for (TablePlan& plan : plan_) {
            if (!plan.entity.empty()) {
                add_properties(plan);
            }
        }
        for (TablePlan& plan : plan_) {
            if (plan.entity.empty()) {
                add_to_many(plan);
            }
        }
        model = with_backlink_names(model_);
        return std::move(plan_);
    }

private:
    using Kind = detail::Kind;

    void warn(std::initializer_list<detail::MessagePart> text) { warnings_.push_back(detail::concat(text)); }

    detail::EntityModel& entity_of(std::size_t table) { return *find_by_name(model_.entities, plan_[table].entity); }

    detail::Uid fresh_uid(detail::Uid owner, std::string_view name) {
        detail::Uid uid = detail::propose_uid(owner, name);
        while (!uids_.insert(uid).second) {
            uid = detail::propose_uid(uid, name);
        }
        return uid;
    }

    /// A name in a model is UTF-8, is not empty, and has a dot only in an embedded value.
    static std::string usable_name(std::string_view name) {
        std::string usable;
        while (!name.empty()) {
            const std::size_t size = detail::decode_utf8(name).size;
            usable += size == 0 || name[0] == '.' ? "_" : name.substr(0, size);
            name.remove_prefix(std::max<std::size_t>(size, 1));
        }
        return usable.empty() ? "unnamed" : usable;
    }

    /// For a table or a column.
    template <class Item>
    std::string claim_name(const Item& item, const std::string& description, std::set<std::string>& taken) {
        const std::string& wanted = item.new_name.empty() ? item.name : item.new_name;
        std::string name = claim_unique_name(usable_name(wanted), taken);
        if (name != wanted) {
            warn({description, " is called ", shown_name(name), " in the store"});
        }
        return name;
    }

    bool becomes_to_many(const SourceTable& table) {
        if (!is_table_of_pairs(table)) {
            return false;
        }
        const std::string obstacle = obstacle_to_to_many(table, tables_, source_, links_);
        if (!obstacle.empty()) {
            warn({shown_name(table.name), " stays an entity, and is no to-many, because ", obstacle});
        }
        return obstacle.empty();
    }

    void add_to_many(TablePlan& plan) {
        const SourceTable& table = *plan.table;
        plan.owner = &*std::ranges::min_element(table.foreign_keys, {}, &ForeignKey::columns);
        plan.target = &*std::ranges::max_element(table.foreign_keys, {}, &ForeignKey::columns);
        detail::EntityModel& owner = entity_of(plan.owner->parent);
        plan.entity = owner.name;
        plan.to_many = claim_name(table, shown_name(table.name), field_names_[owner.id.uid]);
        detail::RelationModel& relation = owner.relations.emplace_back();
        relation.id = issue_id(model_.last_relation_id, fresh_uid(owner.id.uid, plan.to_many));
        relation.name = plan.to_many;
        relation.target = entity_of(plan.target->parent).id;
    }

    detail::PropertyModel& add_property(detail::EntityModel& entity, const std::string& name, detail::ValueType type) {
        detail::PropertyModel& property = entity.properties.emplace_back();
        property.id = issue_id(entity.last_property_id, fresh_uid(entity.id.uid, name));
        property.name = name;
        property.type = type;
        property.default_value.cell = detail::OwnedCell::blank(type);
        return property;
    }

    /// The foreign key whose to-one takes the column's place. Any other to-one stands beside its columns.
    static const ForeignKey* key_replacing(const SourceTable& table, std::size_t column) {
        const std::vector<const ForeignKey*> keys = table.foreign_keys_with(column);
        return keys.size() == 1 && keys[0]->columns.size() == 1 && !table.is_key(column) ? keys[0] : nullptr;
    }

    void add_properties(TablePlan& plan) {
        const SourceTable& table = *plan.table;
        detail::EntityModel& entity = *find_by_name(model_.entities, plan.entity);
        std::set<std::string>& taken = field_names_[entity.id.uid];
        std::vector<std::string> names;
        names.reserve(table.columns.size());
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            names.push_back(table.columns[i].is_ignored ? "" : claim_name(table.columns[i], table.describe(i), taken));
        }
        if (table.id_column == nowhere) {
            add_property(entity, claim_unique_name(taken.contains("id") ? "object_id" : "id", taken),
                         {.kind = Kind::id});
        }
        std::vector<std::size_t> properties(table.columns.size(), nowhere);
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            if (i == table.id_column) {
                add_property(entity, names[i], {.kind = Kind::id});
            } else if (!table.columns[i].is_ignored) {
                properties[i] = entity.properties.size();
                add_column(plan, entity, i, names[i]);
            }
        }
        for (const ForeignKey& key : table.foreign_keys) {
            if (key_replacing(table, key.columns[0]) == nullptr) {
                add_to_one(plan, entity, key, claim_unique_name(plan_[key.parent].entity, taken));
            }
        }
        DerivedIndexes(source_, table, entity, properties, warnings_).run();
        number_indexes(entity);
        if (entity.properties.size() > detail::max_fields) {
            warn({shown_name(entity.name), " has ", entity.properties.size(),
                  " properties. The tool can use it, but a ", "struct can list ", detail::max_fields,
                  ": leave some out with --ignore"});
        }
    }

    static bool is_never_null(const SourceTable& table, std::size_t column) {
        return (table.columns[column].is_not_null || std::ranges::count(table.primary_key, column) > 0) &&
               !table.columns[column].values.has_null();
    }

    void add_column(TablePlan& plan, detail::EntityModel& entity, std::size_t at, const std::string& name) {
        const SourceTable& table = *plan.table;
        const SourceColumn& column = table.columns[at];
        if (const ForeignKey* key = key_replacing(table, at)) {
            add_to_one(plan, entity, *key, name);
            set_default(entity.properties.back(), table, at);
            return;
        }
        const detail::ValueType type = column.values.type();
        set_default(add_property(entity, name, type.as_optional(type.kind != Kind::any && !is_never_null(table, at))),
                    table, at);
        plan.fields.push_back({.property = name, .column = at});
        if (const std::optional<std::string>& misfit = column.values.misfit()) {
            const bool may_be_times = column.values.declared().is_date() && detail::DecimalDigits::parse(*misfit);
            warn({table.describe(at), " becomes ", to_string(type),
                  ", since the type that it is declared with cannot hold ", *misfit, " beside its other values",
                  may_be_times ? ". If its numbers count from 1970, use --epoch" : ""});
        }
        if (type.kind == Kind::any && column.is_not_null) {
            warn({"NOT NULL of ", table.describe(at), " stays behind, since an hb::Any can be null"});
        }
    }

    void add_to_one(TablePlan& plan, detail::EntityModel& entity, const ForeignKey& key, const std::string& name) {
        const SourceTable& table = *plan.table;
        detail::PropertyModel& property = add_property(entity, name, {.kind = Kind::link});
        property.target = entity_of(key.parent).id.uid;
        property.index = detail::IndexKind::value;
        property.on_remove = key.on_remove;
        property.required =
            std::ranges::all_of(key.columns, [&table](std::size_t column) { return is_never_null(table, column); });
        if (property.required && links_.dangling(table, key).rows > 0) {
            property.required = false;
            warn({"NOT NULL of ", table.describe(key.columns), " stays behind, since some of its links are dropped"});
        }
        plan.fields.push_back({.property = name, .key = &key});
    }

    void set_default(detail::PropertyModel& property, const SourceTable& table, std::size_t at) {
        const SourceColumn& column = table.columns[at];
        if (column.default_sql.empty() || detail::same_name(column.default_sql, "null")) {
            return;
        }
        std::string obstacle = property.type.kind == Kind::link ? "a to-one has none" : "it is not constant";
        try {
            if (property.type.kind != Kind::link && is_constant_sql(column.default_sql)) {
                property.default_value.cell = default_of(column, property.type);
                return;
            }
        } catch (const Error& error) {
            obstacle = error.what();
        }
        warn({"the default ", detail::in_quotes(column.default_sql), " of ", table.describe(at),
              " stays behind: ", obstacle});
    }

    /// SQLite works it out in a table of its own, as it would for an insert. A single word needs no brackets, and may
    /// be a name that stands for text.
    detail::OwnedCell default_of(const SourceColumn& column, detail::ValueType type) {
        const Connection scratch(":memory:", SQLITE_OPEN_READWRITE);
        const DeclaredType& declared = column.values.declared();
        const bool is_word = sql_tokens(column.default_sql).size() == 1;
        scratch.execute(detail::concat({"create table t (x ", declared.affinity_name(), " default ", is_word ? "" : "(",
                                        column.default_sql, is_word ? "\n)" : "\n))"}));
        scratch.execute("insert into t default values");
        Statement row = scratch.prepare("select x from t");
        if (!row.step() || row.value(0).is_null()) {
            return detail::OwnedCell::blank(type);
        }
        return {.bytes = values_.read(type, row.value(0), declared.scale)};
    }

    void number_indexes(detail::EntityModel& entity) {
        for (detail::PropertyModel& property : entity.properties) {
            if (property.index != detail::IndexKind::none) {
                property.index_id = issue_id(model_.last_index_id, fresh_uid(property.id.uid, "(index)"));
            }
        }
        for (detail::CompositeModel& composite : entity.composites) {
            composite.id = issue_id(model_.last_index_id, fresh_uid(entity.id.uid, qualified_name(entity, composite)));
        }
    }

    const Connection& source_;
    const SourceTables& tables_;
    LinkResolver& links_;
    SqlValueReader values_;
    Warnings& warnings_;
    detail::Model model_;
    ImportPlan plan_;
    std::set<detail::Uid> uids_;
    std::map<detail::Uid, std::set<std::string>> field_names_; ///< By entity, in lower case.
};

} // namespace hanabox::tool
