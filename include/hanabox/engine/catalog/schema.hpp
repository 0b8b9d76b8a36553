#pragma once
// The model as the engine uses it: positions in place of UIDs, and open tables. It never changes once it is built.

#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/record_mapping.hpp>
#include <hanabox/storage/blocks/record_table.hpp>

namespace hanabox::detail {

struct Index {
    std::string name; ///< Such as `Note.date` or `Note(author, date)`.
    Table table = 0;
    std::vector<std::size_t> columns;
    IndexKind kind = IndexKind::value;
    Uniqueness uniqueness = Uniqueness::none;
    bool skips_null = false;  ///< So does the index of a to-one.
    bool on_elements = false; ///< Of a list, with an entry for each.
    /// For `IndexKind::extension`, if this program has the type.
    const IndexType* declared_type = nullptr;

    /// Set for the entity's columnar copy, which is of that kind too.
    std::shared_ptr<const RecordTable> records{};

    [[nodiscard]] bool is_ordered_type() const { return kind != IndexKind::extension && !on_elements; }

    /// Whether the model names its type, as it does for a text or vector index. It then has one column.
    [[nodiscard]] bool has_named_type() const { return kind == IndexKind::extension && !records; }

    [[nodiscard]] bool has_same_cells(const RecordView& a, const RecordView& b) const {
        return std::ranges::all_of(columns, [&](std::size_t column) { return a.has_same_cell(b, column); });
    }
};

/// A relation, seen from one of its ends.
struct RelationEnd {
    enum class Form : std::uint8_t { to_one, from_to_one, to_many, from_to_many };

    std::string name; ///< That of the to-one or to-many, from either end.
    Form form = Form::to_one;
    std::size_t source = 0;
    std::size_t target = 0;
    Table table = 0;                ///< The to-one's index, or the to-many's pairs.
    std::size_t column = no_column; ///< The to-one's, in the entity that has it.
    OnRemove on_remove = OnRemove::nullify;
    bool required = false;
    bool is_synced = false;
    Uid uid = 0;     ///< Of a to-many.
    Table order = 0; ///< Of an ordered to-many. See `LinkOrder`.

    [[nodiscard]] bool has_pairs() const { return form == Form::to_many || form == Form::from_to_many; }

    [[nodiscard]] RelationEnd reversed() const {
        RelationEnd other = *this;
        other.form = static_cast<Form>(static_cast<unsigned>(form) ^ 1U);
        std::swap(other.source, other.target);
        return other;
    }
};

/// A column with `one_of`.
struct Choice {
    std::size_t column = 0;
    Vector<OwnedCell> valid;
    OwnedCell replacement;

    [[nodiscard]] bool allows(Cell cell) const {
        return std::ranges::find(valid, cell, &OwnedCell::view) != valid.end();
    }
};

struct EntitySchema {
    std::size_t position = 0;
    Uid uid = 0;
    std::string name;
    bool assignable = false;
    bool synced = false;
    Table table = 0;
    std::shared_ptr<const RecordTable> records;
    /// Those that the code declares come first, in its order.
    Vector<PropertyModel> columns;
    Layout layout;
    LayoutNumber layout_number = 0; ///< 0 if the store has not seen this layout, which only a reader meets.
    /// From each layout that the store had at open. Number n is at position n - 1.
    Vector<RecordMapping> mappings;

    Vector<Index> indexes;
    /// Every relation that starts or ends here.
    Vector<RelationEnd> relations;

    // What the code says, if it names the entity.
    const EntityDeclaration* declaration = nullptr;
    std::uint64_t shape = 0;
    Vector<RelationEnd> declared_relations;
    Vector<Choice> choices;
    std::size_t declared_columns = 0;
    Layout declared_layout;
    /// Set where a newer program has added properties: to and from the declared layout.
    std::optional<RecordMapping> narrowing;
    std::optional<RecordMapping> widening;

    [[nodiscard]] RecordView view(const Record& record) const { return {layout, record}; }

    [[nodiscard]] Value value(const RecordView& record, std::size_t column) const {
        return value_of(columns[column].type.kind, record.cell(column));
    }

    [[nodiscard]] std::size_t id_column() const {
        std::size_t column = 0;
        while (columns[column].type.kind != Kind::id) {
            ++column;
        }
        return column;
    }

    /// The embedded value that the column is a field of, or `no_column`.
    [[nodiscard]] std::size_t parent_of(std::size_t column) const {
        return columns[column].parent == 0 ? no_column : column_of(columns[column].parent);
    }

    /// Whether `column` is the embedded value `outer`, or a field anywhere inside it.
    [[nodiscard]] bool is_within(std::size_t column, std::size_t outer) const {
        while (column != outer && column != no_column) {
            column = parent_of(column);
        }
        return column == outer;
    }

    /// The columns of an embedded value's own fields.
    [[nodiscard, gnu::cold]] std::vector<std::size_t> fields_of(std::size_t outer) const {
        std::vector<std::size_t> fields;
        for (std::size_t i = 0; columns[outer].type.kind == Kind::embedded && i < columns.size(); ++i) {
            if (columns[i].parent == columns[outer].id.uid) {
                fields.push_back(i);
            }
        }
        return fields;
    }

    /// The column comes first, and each field before the next one's columns.
    [[nodiscard, gnu::cold]] std::vector<std::size_t> columns_within(std::size_t outer) const {
        std::vector<std::size_t> all{outer};
        for (const std::size_t field : fields_of(outer)) {
            std::ranges::copy(columns_within(field), std::back_inserter(all));
        }
        return all;
    }

    /// Whether a change to `column` may part the other fields of the embedded value `outer` from it. A list whose
    /// elements differ in anything may have been reordered, and a variant may hold another alternative.
    [[nodiscard]] bool reshapes(std::size_t column, std::size_t outer) const {
        const ValueType type = columns[outer].type;
        return type.is_list() || type.meaning == Meaning::variant ? is_within(column, outer) : column == outer;
    }

    /// The column itself, or the embedded value that it is in, at any depth.
    [[nodiscard]] std::size_t outermost(std::size_t column) const {
        return columns[column].parent == 0 ? column : outermost(parent_of(column));
    }

    /// The to-many relations that start here.
    [[nodiscard]] Vector<const RelationEnd*> to_manys() const {
        Vector<const RelationEnd*> found;
        for (const RelationEnd& relation : relations) {
            if (relation.form == RelationEnd::Form::to_many) {
                found.push_back(&relation);
            }
        }
        return found;
    }

    /// Null if no field has `hb::columnar`.
    [[nodiscard]] const Index* columnar_copy() const {
        return !indexes.empty() && indexes.back().records ? &indexes.back() : nullptr;
    }

    [[nodiscard]] Vector<PropertyModel> columns_at(std::span<const std::size_t> positions) const {
        Vector<PropertyModel> some;
        some.reserve(positions.size());
        for (const std::size_t column : positions) {
            some.push_back(columns[column]);
        }
        return some;
    }

    [[nodiscard]] std::size_t column_of(Uid property) const {
        const PropertyModel* found = find_by_uid(columns, property);
        return found == nullptr ? no_column : static_cast<std::size_t>(found - columns.data());
    }
};

struct SyncTables {
    Table global_ids = 0;
    Table local_ids = 0;
    Table state = 0;
    Table outbox = 0;
    Table refusals = 0;
};

/// The table of a retired relation, or of an entity that is retired or has retired items.
struct RetiredTable {
    Uid uid = 0;
    Table table = 0;
    std::shared_ptr<const RecordTable> records{}; ///< For an entity.
};

struct Schema {
    /// Those that the code declares come first, in its order.
    Vector<EntitySchema> entities;
    Vector<RetiredTable> retired_tables;
    Table meta = 0;
    std::optional<SyncTables> sync; ///< If an entity is synced.
    std::uint64_t generation = 0;
    std::uint64_t store_id = 0;
    std::uint64_t max_size = 0; ///< 0 for none.
    std::uint64_t vector_cache_size = default_vector_cache_size;

    [[nodiscard]] const EntitySchema* find(Uid uid) const {
        const auto* found = std::ranges::find(entities, uid, &EntitySchema::uid);
        return found == entities.end() ? nullptr : &*found;
    }

    [[nodiscard]] const RetiredTable& retired(Uid uid) const {
        const auto* found = std::ranges::find(retired_tables, uid, &RetiredTable::uid);
        return retired_tables.at(static_cast<std::size_t>(found - retired_tables.begin()));
    }

    /// Calls `visit` for each table that holds objects, index entries or links.
    void for_each_table(FunctionRef<void(Table)> visit) const {
        for (const EntitySchema& entity : entities) {
            visit(entity.table);
            for (const Index& index : entity.indexes) {
                visit(index.table);
            }
            for (const RelationEnd& relation : entity.relations) {
                if (relation.form == RelationEnd::Form::to_many) {
                    visit(relation.table);
                }
                if (relation.form == RelationEnd::Form::to_many && relation.order != 0) {
                    visit(relation.order);
                }
            }
        }
    }
};

/// The position of the entity that a user has named, in any case. Throws `InputError`.
inline std::size_t entity_named(const Schema& schema, std::string_view name) {
    if (const EntitySchema* entity = find_by_name(schema.entities, name)) {
        return entity->position;
    }
    std::vector<std::string> names;
    std::ranges::transform(schema.entities, std::back_inserter(names), &EntitySchema::name);
    fail<InputError>({"The store has no entity ", in_quotes(name), ". It has: ", join(names, ", ")});
}

} // namespace hanabox::detail
