#pragma once
// How an entity's flat columns nest in JSON, and what a key that is left out stands for.

#include <hanabox/engine/api/detached_object.hpp>
#include <hanabox/engine/catalog/schema.hpp>
#include <hanabox/model/stored_path.hpp>

#include <map>

namespace hanabox::detail {

/// Values by column.
using CellMap = std::map<std::size_t, OwnedCell>;

struct JsonField {
    std::string key;
    std::size_t column = 0;

    /// Of an embedded value: its fields, and the columns of itself and all within it.
    std::vector<JsonField> fields{};
    std::vector<std::size_t> columns{};

    /// Of an embedded value in an optional or a list, which has no default from its owner: those of a fresh one.
    CellMap defaults{};
};

/// An entity's columns as the tree of keys that its JSON has.
class JsonShape {
public:
    /// A field whose embedded value is not among the columns stands alone, under its whole path.
    JsonShape(std::string entity_name, Vector<PropertyModel> its_columns, std::vector<std::string> its_to_manys)
        : entity(std::move(entity_name)), columns(std::move(its_columns)), to_manys(std::move(its_to_manys)),
          layout(stored_layout(columns).types) {
        for (std::size_t i = 0; i < columns.size(); ++i) {
            if (find_by_uid(columns, columns[i].parent) == nullptr) {
                root.fields.push_back(field_at(i, columns[i].name));
            }
            root.columns.push_back(i);
        }
    }

    /// With the defaults of the code, if that knows all the columns, and else with those that the store recorded.
    static JsonShape of(const EntitySchema& entity) {
        std::vector<std::string> to_manys;
        for (const RelationEnd* relation : entity.to_manys()) {
            to_manys.push_back(relation->name.substr(entity.name.size() + 1));
        }
        JsonShape shape(entity.name, entity.columns, std::move(to_manys));
        if (entity.declaration != nullptr && entity.declared_columns == entity.columns.size()) {
            shape.take_declared_defaults(*entity.declaration);
        } else {
            shape.for_each_context(shape.root, [&shape](JsonField& context) { shape.take_recorded_defaults(context); });
        }
        return shape;
    }

    static JsonShape of(const EntityDeclaration& entity) {
        Vector<PropertyModel> columns(entity.columns.size());
        for (std::size_t i = 0; i < columns.size(); ++i) {
            columns[i].id.uid = i + 1;
            columns[i].name = stored_path(entity, i);
            columns[i].type = entity.columns[i].type;
            columns[i].parent = entity.columns[i].parent == no_column ? 0 : entity.columns[i].parent + 1;
        }
        std::vector<std::string> to_manys;
        for (const RelationDeclaration& relation : entity.relations) {
            if (relation.form == RelationDeclaration::Form::to_many) {
                to_manys.emplace_back(relation.facts.stored_name);
            }
        }
        JsonShape shape(std::string(entity.facts.stored_name), std::move(columns), std::move(to_manys));
        shape.take_declared_defaults(entity);
        return shape;
    }

    /// The column's type inside that many of its lists.
    [[nodiscard]] ValueType type_at(std::size_t column, unsigned depth) const {
        return depth == 0 ? columns[column].type : columns[column].type.element(depth);
    }

    /// Whether the field, inside that many of its lists, is a map whose keys are plain strings.
    [[nodiscard]] bool has_text_keys(const JsonField& field, unsigned depth) const {
        return type_at(field.column, depth).is_map() && field.fields.size() == 2 &&
               type_at(field.fields[0].column, depth + 1) == ValueType{.kind = Kind::string};
    }

    std::string entity;
    Vector<PropertyModel> columns;
    std::vector<std::string> to_manys;
    Layout layout;
    JsonField root{.key = {}, .column = no_column};

private:
    [[nodiscard]] JsonField field_at(std::size_t column, std::string key) const {
        JsonField field{.key = std::move(key), .column = column, .columns = {column}};
        for (std::size_t i = 0; columns[column].type.kind == Kind::embedded && i < columns.size(); ++i) {
            if (columns[i].parent == columns[column].id.uid) {
                const JsonField& inner =
                    field.fields.emplace_back(field_at(i, columns[i].name.substr(columns[i].name.rfind('.') + 1)));
                field.columns.insert(field.columns.end(), inner.columns.begin(), inner.columns.end());
            }
        }
        return field;
    }

    /// The root, and each embedded value that has defaults of its own.
    void for_each_context(JsonField& field, FunctionRef<void(JsonField&)> visit) const {
        if (field.column == no_column || columns[field.column].type.is_list() ||
            columns[field.column].type.is_optional()) {
            visit(field);
        }
        for (JsonField& inner : field.fields) {
            if (!inner.fields.empty()) {
                for_each_context(inner, visit);
            }
        }
    }

    void take_declared_defaults(const EntityDeclaration& declaration) {
        const DeclaredValues values = declaration.values();
        for_each_context(root, [&values](JsonField& context) {
            for (const std::size_t i : context.columns) {
                context.defaults[i] = context.column == no_column
                                          ? values.defaults[i]
                                          : values.embedded_defaults[context.column][i - context.column];
            }
        });
    }

    /// They are what a record with no properties at all reads as.
    void take_recorded_defaults(JsonField& context) const {
        const PropertyModel* outer = context.column == no_column ? nullptr : &columns[context.column];
        Vector<PropertyModel> inner;
        for (const std::size_t i : context.columns) {
            PropertyModel& property = inner.emplace_back(columns[i]);
            property.type = type_at(i, outer == nullptr ? 0 : outer->type.depth);
            if (outer != nullptr && property.default_value.within == outer->id.uid) {
                property.default_value.within = 0;
            } else if (outer != nullptr && std::ranges::none_of(context.columns, [&](std::size_t other) {
                           return columns[other].id.uid == property.default_value.within;
                       })) {
                property.default_value = {.cell = OwnedCell::blank(property.type)};
            }
        }
        OwnedRecord record;
        RecordMapping({}, inner).apply(bytes_of(LayoutNumber{}), record);
        const Layout inner_layout(stored_layout(inner).types);
        for (std::size_t i = 0; i < inner.size(); ++i) {
            context.defaults[context.columns[i]] = OwnedCell::copy_of(RecordView(inner_layout, record).cell(i));
        }
    }
};

} // namespace hanabox::detail
