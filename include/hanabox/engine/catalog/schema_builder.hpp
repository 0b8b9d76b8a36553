#pragma once

#include <hanabox/core/unicode/case_folding.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/meta_table.hpp>
#include <hanabox/engine/catalog/schema.hpp>

namespace hanabox::detail {

/// The entities that the code declares, with the UIDs that the model has for them.
struct BoundCode {
    Declarations declarations{};
    std::span<const Binding> bindings{};

    /// The position of the entity among the declarations, or their number.
    [[nodiscard]] std::size_t find(Uid entity) const {
        return static_cast<std::size_t>(std::ranges::find(bindings, entity, &Binding::entity) - bindings.begin());
    }
};

inline constexpr std::array sync_table_names{"sync/global-ids", "sync/local-ids", "sync/state", "sync/outbox",
                                             "sync/refusals"};

/// For a program that has no declarations, such as the tool, to set before it opens a store: the type that keeps a
/// property's index, or null.
inline const IndexType* (*undeclared_index_type)(const PropertyModel&) =
    [](const PropertyModel& /*property*/) -> const IndexType* { return nullptr; };

inline std::string object_table_name(Uid entity) {
    return concat({"objects/", entity});
}

inline std::string pair_table_name(Uid relation) {
    return concat({"pairs/", relation});
}

inline std::string order_table_name(Uid relation) {
    return concat({"order/", relation});
}

[[gnu::cold]] inline std::shared_ptr<const RecordTable>
describe_records(Table table, Uid uid, const std::string& entity, std::span<const StoredLayout> layouts) {
    auto records = std::make_shared<RecordTable>(table, uid, entity);
    for (const StoredLayout& layout : layouts) {
        records->layouts.emplace_back(layout.types);
    }
    return records;
}

/// Opens every table of a model. In a write transaction it makes those that are missing and registers new layouts.
class SchemaBuilder {
public:
    SchemaBuilder(Transaction& transaction, const MetaTable& meta, const Catalog& catalog, BoundCode code)
        : transaction_(transaction), meta_(meta), model_(catalog.model), retired_(catalog.retired), code_(code) {}

    [[gnu::cold]] Schema run() {
        schema_.meta = meta_.table();
        schema_.generation = meta_.generation();
        schema_.store_id = meta_.store_id();
        for (const Binding& binding : code_.bindings) {
            add_entity(require(find_by_uid(model_.entities, binding.entity)), binding.columns);
        }
        for (const EntityModel& entity : model_.entities) {
            if (schema_.find(entity.id.uid) == nullptr) {
                add_entity(entity, {});
            }
        }
        for (EntitySchema& entity : schema_.entities) {
            add_relations(entity);
        }
        for (std::size_t i = 0; i < code_.bindings.size(); ++i) {
            add_declared_relations(i);
            add_choices(*code_.declarations[i], schema_.entities[i]);
            add_index_types(*code_.declarations[i], schema_.entities[i]);
        }
        for (const EntityModel& entity : retired_) {
            add_retired(entity);
        }
        if (std::ranges::any_of(model_.entities, &EntityModel::synced)) {
            const auto& [global_ids, local_ids, state, outbox, refusals] = sync_table_names;
            schema_.sync = {open_table(global_ids), open_table(local_ids), open_table(state), open_table(outbox),
                            open_table(refusals)};
        }
        return std::move(schema_);
    }

private:
    template <class Item>
    [[gnu::cold]] static const Item& require(const Item* item) {
        if (item == nullptr) {
            fail_damaged("its model refers to an item that it lacks");
        }
        return *item;
    }

    [[nodiscard, gnu::cold]] Table open_table(const std::string& name) const {
        const auto table = transaction_.open_table(name, transaction_.is_writer());
        if (!table) {
            fail_damaged("the table " + name + " is missing");
        }
        return *table;
    }

    [[gnu::cold]] void add_entity(const EntityModel& model, std::span<const Uid> declared) {
        EntitySchema& entity = schema_.entities.emplace_back();
        entity.position = schema_.entities.size() - 1;
        entity.uid = model.id.uid;
        entity.name = model.name;
        entity.synced = model.synced;
        entity.table = open_table(object_table_name(entity.uid));
        for (const Uid uid : declared) {
            entity.columns.push_back(require(find_by_uid(model.properties, uid)));
        }
        for (const PropertyModel& property : model.properties) {
            entity.assignable = entity.assignable || property.assignable;
            if (std::ranges::find(declared, property.id.uid) == declared.end()) {
                entity.columns.push_back(property);
            }
        }
        entity.declared_columns = declared.empty() ? entity.columns.size() : declared.size();
        add_layouts(entity);
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            if (const PropertyModel& column = entity.columns[i]; column.index != IndexKind::none) {
                add_index(entity, {.name = qualified_name(model, column),
                                   .columns = {i},
                                   .kind = column.index,
                                   .uniqueness = column.uniqueness,
                                   .skips_null = column.type.kind == Kind::link,
                                   .on_elements = column.has_element_index()});
            }
            if (const PropertyModel& column = entity.columns[i]; column.expires && column.index != IndexKind::value) {
                add_index(entity, {.name = qualified_name(model, column), .columns = {i}});
            }
        }
        for (const CompositeModel& composite : model.composites) {
            Index index{.name = qualified_name(model, composite),
                        .columns = {},
                        .uniqueness = composite.unique ? Uniqueness::unique : Uniqueness::none};
            for (const Uid property : composite.properties) {
                index.columns.push_back(entity.column_of(require(find_by_uid(model.properties, property)).id.uid));
            }
            add_index(entity, std::move(index));
        }
        add_columnar_copy(entity);
    }

    [[gnu::cold]] void add_retired(const EntityModel& entity) {
        const Uid uid = entity.id.uid;
        const Table table = open_table(object_table_name(uid));
        const EntitySchema* live = schema_.find(uid);
        schema_.retired_tables.push_back(
            {.uid = uid,
             .table = table,
             .records =
                 live != nullptr ? live->records : describe_records(table, uid, entity.name, meta_.layouts(uid))});
        for (const RelationModel& relation : entity.relations) {
            schema_.retired_tables.push_back(
                {.uid = relation.id.uid, .table = open_table(pair_table_name(relation.id.uid))});
        }
    }

    /// Its columns are in the order of their UIDs, in which all programs agree.
    [[gnu::cold]] void add_columnar_copy(EntitySchema& entity) const {
        Index copy{.name = "the columnar copy of " + entity.name, .columns = {}, .kind = IndexKind::extension};
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            const auto is_later = [&](std::size_t other) {
                return entity.columns[other].id.uid > entity.columns[i].id.uid;
            };
            if (entity.columns[i].columnar) {
                copy.columns.insert(std::ranges::find_if(copy.columns, is_later), i);
            }
        }
        if (copy.columns.empty()) {
            return;
        }
        const StoredLayout layout = stored_layout(entity.columns_at(copy.columns));
        const std::uint64_t hash = Hasher(entity.uid).add(packed(layout)).value();
        copy.table = open_table(concat({"columns/", hash}));
        auto records = std::make_shared<RecordTable>(copy.table, hash, entity.name);
        records->layouts.emplace_back(layout.types);
        records->is_columnar_copy = true;
        copy.records = std::move(records);
        entity.indexes.push_back(std::move(copy));
    }

    [[gnu::cold]] void add_layouts(EntitySchema& entity) const {
        const StoredLayout current = stored_layout(entity.columns);
        Vector<StoredLayout> known = meta_.layouts(entity.uid);
        const auto position = static_cast<std::size_t>(std::ranges::find(known, current) - known.begin());
        if (position == known.size() && transaction_.is_writer()) {
            if (known.size() == std::numeric_limits<LayoutNumber>::max()) {
                fail<StoreFull>({entity.name, " has had ", known.size(), " layouts, which is the limit"});
            }
            known.push_back(current);
            meta_.set_layouts(entity.uid, known);
        }
        entity.records = describe_records(entity.table, entity.uid, entity.name, known);
        entity.layout = Layout(current.types);
        entity.layout_number = position < known.size() ? static_cast<LayoutNumber>(position + 1) : 0;
        for (const StoredLayout& layout : known) {
            entity.mappings.emplace_back(layout, entity.columns);
        }
        const std::span declared(entity.columns.data(), entity.declared_columns);
        entity.declared_layout = Layout(stored_layout(declared).types);
        if (declared.size() < entity.columns.size()) {
            entity.narrowing.emplace(current, declared);
            entity.widening.emplace(stored_layout(declared), entity.columns);
        }
    }

    /// A table is named by all that decides its entries, so an index whose table was in use before is up to date.
    [[gnu::cold]] void add_index(EntitySchema& entity, Index index) const {
        Hasher hasher(entity.uid);
        hasher.add(index.kind).add(index.uniqueness).add_flag(index.skips_null);
        for (const std::size_t column : index.columns) {
            const ValueType type = entity.columns[column].type;
            hasher.add(entity.columns[column].id.uid).add_flag(type.kind == Kind::link);
            if (type.has_ticks() || type.kind == Kind::decimal) { // What they were widened from has other keys.
                type.leaf().add_to(hasher);
            }
            if (entity.columns[column].ignores_case) {
                hasher.add(case_folding_version);
            }
        }
        if (!index.is_ordered_type()) {
            hasher.add(entity.columns[index.columns[0]].index_type);
            entity.columns[index.columns[0]].type.add_to(hasher);
            index.declared_type = undeclared_index_type(entity.columns[index.columns[0]]);
        }
        index.table = open_table(concat({"index/", hasher.value()}));
        if (std::ranges::find(entity.indexes, index.table, &Index::table) == entity.indexes.end()) {
            // One of another type goes first, since it may refuse a write, and nothing must be written by then.
            entity.indexes.insert(index.is_ordered_type() ? entity.indexes.end() : entity.indexes.begin(),
                                  std::move(index));
        }
    }

    [[gnu::cold]] void add_relations(EntitySchema& entity) {
        const auto add = [&](RelationEnd relation, Uid target) {
            relation.source = entity.position;
            relation.target = require(schema_.find(target)).position;
            schema_.entities[relation.target].relations.push_back(relation.reversed());
            entity.relations.push_back(std::move(relation));
        };
        for (const Index& index : entity.indexes) {
            if (const PropertyModel& column = entity.columns[index.columns[0]]; index.skips_null) {
                add({.name = index.name,
                     .form = RelationEnd::Form::to_one,
                     .table = index.table,
                     .column = index.columns[0],
                     .on_remove = column.removal_rule(),
                     .required = column.required},
                    column.target);
            }
        }
        const EntityModel& model = require(find_by_uid(model_.entities, entity.uid));
        for (const RelationModel& relation : model.relations) {
            add({.name = qualified_name(model, relation),
                 .form = RelationEnd::Form::to_many,
                 .table = open_table(pair_table_name(relation.id.uid)),
                 .is_synced = entity.synced,
                 .uid = relation.id.uid,
                 .order = relation.ordered ? open_table(order_table_name(relation.id.uid)) : 0},
                relation.target.uid);
        }
    }

    [[nodiscard, gnu::cold]] RelationEnd declared_relation(std::size_t entity, std::size_t position) const {
        const RelationDeclaration& declared = code_.declarations[entity]->relations[position];
        if (declared.form == RelationDeclaration::Form::backlink) {
            const auto other = std::ranges::find(code_.declarations, declared.target,
                                                 [](const auto* d) { return d->facts.stored_name; });
            return declared_relation(static_cast<std::size_t>(other - code_.declarations.begin()), declared.reverses)
                .reversed();
        }
        const bool is_to_one = declared.form == RelationDeclaration::Form::to_one;
        const Table pairs = is_to_one ? 0 : open_table(pair_table_name(code_.bindings[entity].relations[position]));
        const Vector<RelationEnd>& all = schema_.entities[entity].relations;
        const auto* found = std::ranges::find_if(all, [&](const RelationEnd& relation) {
            return is_to_one ? relation.form == RelationEnd::Form::to_one && relation.column == declared.column
                             : relation.form == RelationEnd::Form::to_many && relation.table == pairs;
        });
        return require(found == all.end() ? nullptr : &*found);
    }

    [[gnu::cold]] void add_declared_relations(std::size_t entity) {
        schema_.entities[entity].shape = code_.declarations[entity]->shape;
        schema_.entities[entity].declaration = code_.declarations[entity];
        for (std::size_t i = 0; i < code_.declarations[entity]->relations.size(); ++i) {
            schema_.entities[entity].declared_relations.push_back(declared_relation(entity, i));
        }
    }

    [[gnu::cold]] static void add_index_types(const EntityDeclaration& declaration, EntitySchema& entity) {
        for (Index& index : entity.indexes) {
            const std::size_t column = index.columns[0];
            if (!index.is_ordered_type() && column < declaration.columns.size() &&
                declaration.columns[column].facts.index_kind == IndexKind::extension &&
                declaration.columns[column].facts.index_type.name.data() == entity.columns[column].index_type) {
                index.declared_type = &declaration.columns[column].facts.index_type.type();
            }
        }
    }

    [[gnu::cold]] static void add_choices(const EntityDeclaration& declaration, EntitySchema& entity) {
        const DeclaredValues values = declaration.values();
        for (std::size_t i = 0; i < declaration.columns.size(); ++i) {
            if (const std::size_t parent = declaration.columns[i].parent; !values.valid_values[i].empty()) {
                entity.choices.push_back({.column = i,
                                          .valid = values.valid_values[i],
                                          .replacement = parent == no_column
                                                             ? values.defaults[i]
                                                             : values.embedded_defaults[parent][i - parent]});
            }
        }
    }

    Transaction& transaction_;
    const MetaTable& meta_;
    const Model& model_;
    const Vector<EntityModel>& retired_;
    BoundCode code_;
    Schema schema_;
};

} // namespace hanabox::detail
