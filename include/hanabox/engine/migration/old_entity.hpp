#pragma once

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/schema_builder.hpp>
#include <hanabox/engine/objects/links.hpp>

namespace hanabox::detail {

/// A to-one as a list of at most one target.
inline std::vector<Id> links_in(Cell to_one) {
    const Id target = load<Id>(to_one.bytes.data());
    return target == 0 ? std::vector<Id>{} : std::vector<Id>{target};
}

/// One entity's objects as they were before a schema change. What the change overwrites and a later step may read, it
/// first saves here, in the table `originals`.
class OldEntity {
public:
    /// A property or a to-many. Those that were live come first, and then the retired ones, latest first.
    struct Item {
        Uid uid = 0;
        std::string name;
        bool is_retired = false;
        std::size_t column = no_column; ///< For a property.
        RelationEnd pairs{};            ///< For a to-many.
    };

    [[gnu::cold]] OldEntity(const TransactionContext& context, const Catalog& before, const EntitySchema& entity)
        : context_(context), stored_(context, entity), objects_(context, schema_) {
        schema_.uid = entity.uid;
        schema_.name = entity.name;
        add_items(find_by_uid(before.model.entities, entity.uid), false);
        const auto live = static_cast<std::ptrdiff_t>(items_.size());
        add_items(find_by_uid(before.retired, entity.uid), true);
        std::reverse(items_.begin() + live, items_.end());
        schema_.layout = Layout(stored_layout(schema_.columns).types);
        layouts_ = MetaTable(context.transaction(), context.schema.meta).layouts(entity.uid);
        for (const StoredLayout& layout : layouts_) {
            schema_.mappings.emplace_back(layout, schema_.columns);
        }
    }
    OldEntity(const OldEntity&) = delete;
    OldEntity& operator=(const OldEntity&) = delete;
    ~OldEntity() = default;

    [[nodiscard, gnu::cold]] const Item* find(Uid uid) const {
        const auto* found = std::ranges::find(items_, uid, &Item::uid);
        return found == items_.end() ? nullptr : &*found;
    }

    [[nodiscard]] const Item* find(std::string_view name) const { return find_by_name(items_, name); }
    [[nodiscard]] ValueType type_of(const Item& property) const { return schema_.columns[property.column].type; }

    /// Makes it the object that the other calls are about.
    [[gnu::cold]] void select(Id id) {
        id_ = id;
        const auto saved = find_saved(schema_.uid);
        original_ = saved ? std::string(*saved) : whole_record(id);
        record_ = objects_.current(original_);
    }

    [[nodiscard]] Id id() const { return id_; }
    [[nodiscard]] Cell cell(const Item& property) const { return schema_.view(record_).cell(property.column); }

    /// False if it reads as its default, because the object was last written without it.
    [[nodiscard, gnu::cold]] bool holds_value(const Item& property) const {
        return std::ranges::count(layouts_.at(Record(original_).layout - 1U).properties, property.uid) > 0;
    }

    /// Of a to-one or a to-many.
    [[nodiscard, gnu::cold]] std::vector<Id> links(const Item& item) const {
        if (item.column != no_column) {
            return links_in(cell(item));
        }
        const auto saved = find_saved(item.uid);
        return saved ? unpacked<std::vector<Id>>(*saved) : related_ids(context_, item.pairs, id_);
    }

    void save_record() { save(schema_.uid, original_); }

    [[gnu::cold]] void save_links(Uid relation) {
        if (const Item* item = find(relation)) {
            save(relation, packed(links(*item)));
        }
    }

    /// When no step is left.
    [[gnu::cold]] void discard_saved() const {
        if (originals_) {
            context_.transaction().clear(*originals_);
        }
    }

private:
    /// In the layout that it was written in, and with its large values, which go when it is overwritten.
    [[gnu::cold]] std::string whole_record(Id id) {
        const Record record = stored_.stored(id).value_or(Record());
        return in_one_piece({stored_.mapping_from(record.layout).stored_layout(), record})
            .replace(0, sizeof record.layout, bytes_of(record.layout));
    }

    [[gnu::cold]] void add_items(const EntityModel* model, bool are_retired) {
        if (model == nullptr) {
            return;
        }
        for (const PropertyModel& property : model->properties) {
            items_.push_back({.uid = property.id.uid,
                              .name = property.name,
                              .is_retired = are_retired,
                              .column = schema_.columns.size()});
            schema_.columns.push_back(property);
        }
        for (const RelationModel& relation : model->relations) {
            const auto table = context_.transaction().open_table(pair_table_name(relation.id.uid), true);
            const auto order = relation.ordered
                                   ? context_.transaction().open_table(order_table_name(relation.id.uid), true)
                                   : std::nullopt;
            items_.push_back({.uid = relation.id.uid,
                              .name = relation.name,
                              .is_retired = are_retired,
                              .pairs = {.name = relation.name,
                                        .form = RelationEnd::Form::to_many,
                                        .table = table.value_or(0),
                                        .order = are_retired ? 0 : order.value_or(0)}});
        }
    }

    [[nodiscard, gnu::cold]] std::string key_of(Uid item) const {
        return concat({BigEndian(item).bytes(), BigEndian(id_).bytes()});
    }

    [[nodiscard, gnu::cold]] std::optional<std::string_view> find_saved(Uid item) const {
        return originals_ ? context_.transaction().get(*originals_, key_of(item)) : std::nullopt;
    }

    [[gnu::cold]] void save(Uid item, std::string_view bytes) {
        if (!originals_) {
            originals_ = context_.transaction().open_table("originals", true);
        }
        if (!find_saved(item)) {
            context_.transaction().put(originals_.value_or(0), key_of(item), bytes);
        }
    }

    TransactionContext context_;
    EntitySchema schema_;
    ObjectTable stored_;
    ObjectTable objects_;
    Vector<Item> items_;
    Vector<StoredLayout> layouts_;
    std::optional<Table> originals_;
    Id id_ = 0;
    std::string original_;
    Record record_;
};

} // namespace hanabox::detail
