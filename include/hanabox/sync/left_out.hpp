#pragma once

#include <hanabox/engine/objects/links.hpp>
#include <hanabox/sync/synced_items.hpp>

namespace hanabox::detail {

/// Remembers where an object holds an earlier value or a default, because this model's type cannot hold the server's
/// value, and where a to-one is empty because its target is out of view. A rejoining device must not offer such a
/// stand-in as the real one.
///
/// An entry is a change set with the stand-ins, so a field that the program has changed since no longer counts.
class LeftOutValues {
public:
    LeftOutValues(const TransactionContext& context, const SyncTables& tables, const SyncedItems& items)
        : context_(context), table_(tables.state), items_(items) {
        Cursor cursor = context.transaction().cursor(table_);
        may_have_any_ = cursor.seek(prefix) && cursor.key().starts_with(prefix);
    }

    [[nodiscard]] bool may_have_any() const { return may_have_any_; }

    /// For each column of an object that exists, whether it holds a stand-in.
    [[nodiscard]] std::vector<bool> columns_of(const SyncItem& object, Id id) const {
        const EntitySchema& entity = *items_.entity(object.kind);
        std::vector<bool> is_left_out(entity.columns.size());
        const auto entry = may_have_any_ ? context_.transaction().get(table_, key_of(object)) : std::nullopt;
        if (!entry) {
            return is_left_out;
        }
        const ChangeSet stand_ins(*entry);
        ObjectTable objects(context_, entity);
        const RecordView record = entity.view(objects.get(id));
        std::vector<bool> is_edited(entity.columns.size());
        for (const SyncValue& value : stand_ins.changes()[0].values) {
            if (const std::size_t column = items_.column(entity, value.property); column != no_column) {
                is_left_out[column] = true;
                if (value.type.kind == Kind::link
                        ? link_in(record, column) != 0
                        : !is_same_value(value, entity.columns[column].type, record.cell(column))) {
                    is_edited[entity.outermost(column)] = true;
                }
            }
        }
        for (std::size_t i = 0; i < is_left_out.size(); ++i) {
            is_left_out[i] = is_left_out[i] && !is_edited[entity.outermost(i)];
        }
        return is_left_out;
    }

    /// What the object holds in those columns now are its stand-ins.
    void set(const SyncItem& object, Id id, const std::vector<bool>& is_left_out) {
        if (std::ranges::count(is_left_out, true) == 0) {
            forget(object);
            return;
        }
        const EntitySchema& entity = *items_.entity(object.kind);
        ObjectTable objects(context_, entity);
        const RecordView record = entity.view(objects.get(id));
        ChangeSetWriter stand_ins;
        stand_ins.begin(SyncOp::update, object);
        for (std::size_t i = 0; i < is_left_out.size(); ++i) {
            if (is_left_out[i]) {
                const bool is_link = entity.columns[i].type.kind == Kind::link;
                stand_ins.add_value(entity.columns[i], is_link ? null_cell : record.cell(i));
            }
        }
        context_.transaction().put(table_, key_of(object), stand_ins.take());
        may_have_any_ = true;
    }

    void forget(const SyncItem& object) const {
        if (may_have_any_) {
            context_.transaction().erase(table_, key_of(object));
        }
    }

private:
    static constexpr std::string_view prefix = "left-out/";

    static std::string key_of(const SyncItem& object) { return concat({prefix, object.key(false)}); }

    TransactionContext context_;
    Table table_;
    const SyncedItems& items_;
    bool may_have_any_ = false;
};

} // namespace hanabox::detail
