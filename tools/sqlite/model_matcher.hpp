#pragma once

#include "../tabular/name_matching.hpp"
#include "import_plan.hpp"

#include <hanabox/core/text_lists.hpp>

#include <set>

namespace hanabox::tool {

/// Plans an import into a model that exists. A table or a column goes where it has exactly one reading, and any other
/// is an error. It settles the tables' `id_column`s, and adds the foreign keys that only the model knows of.
class ModelMatcher {
public:
    ModelMatcher(const Connection& source, SourceTables& tables, LinkResolver& links, const detail::Model& model,
                 Warnings& warnings)
        : source_(source), tables_(tables), links_(links), model_(model), warnings_(warnings), entities_(tables.size()),
          properties_(tables.size()) {}

    /// Throws `InputError` with all that it cannot place.
    ImportPlan run() {
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            plan_.push_back({.table = &tables_[i]});
            match_entity(i);
        }
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            if (entities_[i] != nullptr) {
                match_columns(i);
            }
        }
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            if (entities_[i] != nullptr) {
                add_undeclared_keys(i);
                plan_fields(i);
            }
        }
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            if (entities_[i] == nullptr) {
                match_to_many(i);
            }
        }
        if (!problems_.empty()) {
            detail::fail<InputError>(
                {"it does not fit the model:", detail::bullet_list(problems_),
                 "\nUse --rename TABLE=ENTITY or --rename TABLE.COLUMN=PROPERTY, or leave a TABLE ",
                 "or a TABLE.COLUMN out with --ignore"});
        }
        return std::move(plan_);
    }

private:
    using Entity = detail::EntityModel;
    using Kind = detail::Kind;
    using Property = detail::PropertyModel;

    void note(std::initializer_list<detail::MessagePart> text) { problems_.push_back(detail::concat(text)); }

    template <class Item>
    static const std::string& wanted_name(const Item& item) {
        return item.new_name.empty() ? item.name : item.new_name;
    }

    [[nodiscard]] std::vector<const Entity*> entities_named(const std::string& name) const {
        if (const Entity* exact = find_by_name(model_.entities, name)) {
            return {exact};
        }
        std::vector<const Entity*> found;
        for (const Entity& entity : model_.entities) {
            if (is_same_or_plural(loose_name(name), loose_name(entity.name))) {
                found.push_back(&entity);
            }
        }
        return found;
    }

    void match_entity(std::size_t at) {
        const std::vector<const Entity*> found = entities_named(wanted_name(tables_[at]));
        if (found.size() != 1) {
            return;
        }
        if (const std::size_t other = table_of(found[0]->id.uid); other != nowhere) {
            note({shown_name(tables_[other].name), " and ", shown_name(tables_[at].name), " are both for ",
                  found[0]->name});
        }
        entities_[at] = found[0];
        plan_[at].entity = found[0]->name;
    }

    [[nodiscard]] std::size_t table_of(detail::Uid entity) const {
        const auto found = std::ranges::find_if(
            entities_, [entity](const Entity* it) { return it != nullptr && it->id.uid == entity; });
        return found == entities_.end() ? nowhere : static_cast<std::size_t>(found - entities_.begin());
    }

    void match_columns(std::size_t at) {
        SourceTable& table = tables_[at];
        const Entity& entity = *entities_[at];
        const detail::JsonShape shape(entity.name, entity.properties, {});
        const std::vector<FlatColumn> columns = flat_columns(shape);
        const NameMatcher names(entity.name, columns, {});
        properties_[at].resize(table.columns.size());
        const std::size_t key = table.id_column; // It gives the ID, whatever it is called.
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            if (table.columns[i].is_ignored) {
                continue;
            }
            std::vector<std::size_t> found = names.readings(wanted_name(table.columns[i]));
            const auto is_taken = [&](std::size_t it) { return key != nowhere && columns[it].type.kind == Kind::id; };
            const bool reads_as_id = std::erase_if(found, is_taken) > 0;
            const bool is_free = found.empty() && table.columns[i].new_name.empty();
            if (found.size() == 1) {
                choose(at, i, entity.properties[columns[found[0]].position()]);
            } else if (i == key ? is_free || (found.empty() && reads_as_id) : is_free && places_by_key(at, i)) {
                continue;
            } else if (found.empty() && reads_as_id) {
                note({table.describe(i), " is named like the ID, which ", table.describe(key), " gives"});
            } else {
                note({table.describe(i), " ", names.describe(found), " of ", entity.name});
            }
        }
    }

    /// For a column whose name fits nothing: whether its foreign key gives it a place.
    bool places_by_key(std::size_t at, std::size_t column) {
        const SourceTable& table = tables_[at];
        if (is_in_composite_key(table, column)) {
            return true;
        }
        const Property* property = only_to_one_for(at, table.foreign_keys_with(column));
        if (property != nullptr) {
            choose(at, column, *property);
            note_guess(table.describe(column), qualified_name(*entities_[at], *property));
        }
        return property != nullptr;
    }

    void note_guess(const std::string& origin, const std::string& relation) {
        warnings_.push_back(origin + " fills " + relation + ", whose name is another, since no other relation fits");
    }

    static bool is_in_composite_key(const SourceTable& table, std::size_t column) {
        return std::ranges::any_of(table.foreign_keys_with(column),
                                   [](const auto* key) { return key->columns.size() > 1; });
    }

    void choose(std::size_t at, std::size_t column, const Property& property) {
        SourceTable& table = tables_[at];
        std::vector<const Property*>& chosen = properties_[at];
        if (const auto other = std::ranges::find(chosen, &property); other != chosen.end()) {
            note({table.describe(static_cast<std::size_t>(other - chosen.begin())), " and ", table.describe(column),
                  " are both for ", qualified_name(*entities_[at], property)});
        }
        chosen[column] = &property;
        if (property.type.kind == Kind::id && table.columns[column].values.can_be_ids() &&
            !has_duplicates(source_, table, {table.column_sql(column)})) {
            table.id_column = column;
        } else if (property.type.kind == Kind::id) {
            note({table.describe(column),
                  " cannot give the IDs, since its values are not all different integers above 0. ",
                  "Without it the rows are numbered, and links still resolve"});
        }
    }

    /// Where a table has one foreign key to another, and its entity one to-one to that one's, they are the same.
    [[nodiscard]] const Property* only_to_one_for(std::size_t at, const std::vector<const ForeignKey*>& keys) const {
        if (keys.size() != 1 || entities_[keys[0]->parent] == nullptr ||
            std::ranges::count(tables_[at].foreign_keys, keys[0]->parent, &ForeignKey::parent) != 1) {
            return nullptr;
        }
        const detail::Uid target = entities_[keys[0]->parent]->id.uid;
        const auto& all = entities_[at]->properties;
        return std::ranges::count(all, target, &Property::target) == 1
                   ? std::ranges::find(all, target, &Property::target)
                   : nullptr;
    }

    /// A foreign key to the table's primary key, or else to its IDs.
    [[nodiscard]] std::optional<ForeignKey> key_to(std::size_t parent, std::size_t column) const {
        if (parent == nowhere) {
            return std::nullopt;
        }
        const SourceTable& table = tables_[parent];
        const std::size_t key = table.primary_key.size() == 1 ? table.primary_key[0] : table.id_column;
        if (key == nowhere) {
            return std::nullopt;
        }
        const SourceIndex* index = table.unique_index_on({&key, 1});
        return ForeignKey{.columns = {column},
                          .parent = parent,
                          .parent_columns = {key},
                          .collations = {index != nullptr ? index->collations[0] : "BINARY"}};
    }

    void add_undeclared_keys(std::size_t at) {
        SourceTable& table = tables_[at];
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            const Property* property = properties_[at][i];
            if (property != nullptr && property->type.kind == Kind::link && !table.columns[i].has_foreign_key) {
                if (std::optional<ForeignKey> key = key_to(table_of(property->target), i)) {
                    table.foreign_keys.push_back(*std::move(key));
                }
            }
        }
    }

    void plan_fields(std::size_t at) {
        const SourceTable& table = tables_[at];
        std::vector<FieldPlan>& fields = plan_[at].fields;
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            const Property* property = properties_[at][i];
            if (property != nullptr && property->type.kind == Kind::link) {
                plan_to_one(at, i, *property);
            } else if (property != nullptr && property->type.kind != Kind::id) {
                fields.push_back({.property = property->name, .column = i});
            }
        }
        for (const ForeignKey& key : table.foreign_keys) {
            const Property* property = only_to_one_for(at, {&key});
            const auto is_placed = [&](std::size_t column) { return properties_[at][column] != nullptr; };
            if (property != nullptr && std::ranges::count(fields, property->name, &FieldPlan::property) == 0) {
                fields.push_back({.property = property->name, .key = &key});
            } else if (key.columns.size() > 1 && std::ranges::count(fields, &key, &FieldPlan::key) == 0 &&
                       !std::ranges::all_of(key.columns, is_placed)) {
                note({"the foreign key ", table.describe(key.columns), " fits no single to-one of ", plan_[at].entity});
            }
        }
    }

    void plan_to_one(std::size_t at, std::size_t column, const Property& property) {
        for (const ForeignKey* key : tables_[at].foreign_keys_with(column)) {
            if (key->parent == table_of(property.target)) {
                plan_[at].fields.push_back({.property = property.name, .key = key});
                return;
            }
        }
        note({tables_[at].describe(column), " is for ", qualified_name(*entities_[at], property),
              ", and refers to no key of a table for ", name_of(model_.entities, property.target)});
    }

    /// A column may be named after another table, as `post_id` is.
    void guess_pair_keys(SourceTable& table) const {
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            const std::string name = loose_name(wanted_name(table.columns[i]));
            const auto found = entities_named(name.substr(0, name.size() - (name.ends_with("id") ? 2 : 0)));
            std::optional<ForeignKey> key = key_to(found.size() == 1 ? table_of(found[0]->id.uid) : nowhere, i);
            if (key && !table.columns[i].has_foreign_key && !table.columns[i].is_ignored) {
                table.foreign_keys.push_back(*std::move(key));
            }
        }
    }

    /// The to-manys between the two tables' entities, with the first column's as their owner first.
    [[nodiscard]] std::vector<TablePlan> to_manys_for(const SourceTable& table, std::size_t order_column) const {
        const ForeignKey* first = &*std::ranges::min_element(table.foreign_keys, {}, &ForeignKey::columns);
        const ForeignKey* second = &*std::ranges::max_element(table.foreign_keys, {}, &ForeignKey::columns);
        std::vector<TablePlan> found;
        for (const auto& [owner, target] : {std::pair(first, second), std::pair(second, first)}) {
            const Entity* from = entities_[owner->parent];
            const Entity* to = entities_[target->parent];
            if (from == nullptr || to == nullptr || (from == to && owner == second)) {
                continue;
            }
            for (const detail::RelationModel& relation : from->relations) {
                if (relation.target.uid == to->id.uid && (relation.ordered || order_column == nowhere)) {
                    found.push_back({.table = &table,
                                     .entity = from->name,
                                     .to_many = relation.name,
                                     .owner = owner,
                                     .target = target,
                                     .order_column = order_column});
                }
            }
        }
        return found;
    }

    /// A third column is the order of an ordered to-many, if its name says so.
    static std::size_t order_column_of(const SourceTable& table) {
        const auto found = std::ranges::find_if(table.columns, [](const SourceColumn& column) {
            return !column.is_ignored && loose_name(wanted_name(column)) == "position";
        });
        return found == table.columns.end() ? nowhere : static_cast<std::size_t>(found - table.columns.begin());
    }

    [[nodiscard]] std::string why_unplaced(const SourceTable& table, std::size_t to_manys) const {
        if (to_manys + entities_named(wanted_name(table)).size() > 1) {
            return " fits several entities or to-manys";
        }
        std::vector<std::size_t> others;
        for (std::size_t i = 0; i < table.columns.size(); ++i) {
            if (!table.columns[i].is_ignored && table.foreign_keys_with(i).empty()) {
                others.push_back(i);
            }
        }
        return table.foreign_keys.size() == 2 && !others.empty()
                   ? " fits no entity, and a to-many has no room for " + table.describe(others)
                   : " fits no entity or to-many";
    }

    void match_to_many(std::size_t at) {
        SourceTable& table = tables_[at];
        guess_pair_keys(table);
        const std::size_t order_column = order_column_of(table);
        std::vector<TablePlan> found =
            is_table_of_pairs(table, order_column) ? to_manys_for(table, order_column) : std::vector<TablePlan>();
        const auto is_named = [name = loose_name(wanted_name(table))](const TablePlan& it) {
            const std::string field = loose_name(it.to_many);
            return name == field || is_same_or_plural(loose_name(it.entity) + field, name) ||
                   name == loose_name(it.entity) + "s" + field;
        };
        if (std::ranges::any_of(found, is_named) || !table.new_name.empty()) {
            std::erase_if(found, std::not_fn(is_named));
        }
        if (found.size() != 1) {
            note({shown_name(table.name), why_unplaced(table, found.size())});
            return;
        }
        const std::string to_many = found[0].entity + "." + found[0].to_many;
        if (const std::string obstacle = obstacle_to_to_many(table, tables_, source_, links_); !obstacle.empty()) {
            note({shown_name(table.name), " cannot fill ", to_many, ", because ", obstacle});
        } else if (!filled_.insert(to_many).second) {
            note({shown_name(table.name), " and another table are both for ", to_many});
        }
        if (!is_named(found[0])) {
            note_guess(shown_name(table.name), to_many);
        }
        plan_[at] = std::move(found[0]);
    }

    const Connection& source_;
    SourceTables& tables_;
    LinkResolver& links_;
    const detail::Model& model_;
    Warnings& warnings_;
    std::vector<const Entity*> entities_;                  ///< By table. Null where it gives no objects.
    std::vector<std::vector<const Property*>> properties_; ///< By table and column.
    ImportPlan plan_;
    std::set<std::string> filled_;
    std::vector<std::string> problems_;
};

} // namespace hanabox::tool
