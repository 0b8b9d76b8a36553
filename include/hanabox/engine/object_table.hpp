#pragma once

#include <hanabox/engine/index_keys.hpp>
#include <hanabox/engine/meta_table.hpp>

namespace hanabox::detail {

/// The objects of one entity, with their index entries kept in step. It checks no constraint. Records come out in the
/// entity's current layout, and are valid until this table is next used or the transaction next writes.
class ObjectTable {
public:
    ObjectTable(const Context& context, const EntitySchema& entity) : context_(context), entity_(entity) {}

    [[nodiscard]] const EntitySchema& entity() const { return entity_; }
    [[nodiscard]] std::uint64_t count() const { return transaction().count(entity_.table); }
    [[nodiscard]] bool contains(Id id) const { return stored(id).has_value(); }

    /// The record in the layout that it was written in.
    [[nodiscard]] std::optional<std::string_view> stored(Id id) const {
        return transaction().get(entity_.table, BigEndian(id).bytes());
    }

    std::optional<std::string_view> find(Id id) {
        const auto record = stored(id);
        return record ? std::optional(current(*record)) : std::nullopt;
    }

    /// For an ID that an index or a link has given.
    std::string_view get(Id id) {
        const auto record = stored(id);
        if (!record) [[unlikely]] {
            fail_damaged(concat({"an index or a link names ", entity_.name, " ", id, ", which does not exist"}));
        }
        return current(*record);
    }

    std::string_view current(std::string_view record) {
        const LayoutNumber number = layout_number_of(record);
        return number == entity_.layout_number && number != 0 ? record : mapping_from(number).apply(record, mapped_);
    }

    /// The objects whose big-endian IDs are in `range`. False if `sink` stopped the walk. It must not write.
    template <class Sink>
    bool walk(const KeyRange& range, bool descending, Sink sink) {
        Cursor cursor = transaction().cursor(entity_.table);
        bool more = descending ? cursor.seek_before(range.high) : cursor.seek(range.low);
        const bool is_bounded = range.low != all_ids().low || range.high != all_ids().high;
        for (; more && (!is_bounded || (descending ? cursor.key() >= range.low : cursor.key() < range.high));
             more = descending ? cursor.previous() : cursor.next()) {
            if (!sink(BigEndian::read(cursor.key()), current(cursor.value()))) {
                return false;
            }
        }
        return true;
    }

    static const KeyRange& all_ids() {
        static const KeyRange all{.low = std::string(1, '\0'), .high = std::string(sizeof(Id) + 1, '\xff')};
        return all;
    }

    /// `visit` may write.
    void for_each_id(FunctionRef<void(Id)> visit) const {
        Cursor cursor = transaction().cursor(entity_.table);
        for (std::string after; cursor.seek(after);) {
            after = std::string(cursor.key()) + '\0';
            visit(BigEndian::read(cursor.key()));
        }
    }

    [[nodiscard]] Id last_id() const { return context_.thread.sequences.last(context_.schema.meta, entity_.uid); }
    void note_id_used(Id id) const { context_.thread.sequences.note_used(context_.schema.meta, entity_.uid, id); }

    /// Writes the record alone, after giving it the current layout's number.
    void write_record(Id id, std::string& record, bool is_last = false) const {
        std::memcpy(record.data(), &entity_.layout_number, sizeof(LayoutNumber));
        if (is_last) {
            transaction().append(entity_.table, BigEndian(id).bytes(), record);
        } else {
            transaction().put(entity_.table, BigEndian(id).bytes(), record);
        }
    }

    /// Moves the object's index entries from one record to another. Either may be null; neither may lie in the store.
    void update_indexes(Id id, const std::string* before, const std::string* after) const {
        std::string old_entry;
        std::string new_entry;
        for (const Index& index : entity_.indexes) {
            if (before != nullptr) {
                make_entry(entity_, index, id, entity_.view(*before), old_entry);
            }
            if (after != nullptr) {
                make_entry(entity_, index, id, entity_.view(*after), new_entry);
            }
            if (old_entry != new_entry && !old_entry.empty()) {
                transaction().erase(index.table, old_entry);
            }
            if (old_entry != new_entry && !new_entry.empty()) {
                transaction().put(index.table, new_entry, "");
            }
        }
    }

    bool erase(Id id) {
        if (!entity_.indexes.empty()) {
            const auto found = find(id);
            if (!found) {
                return false;
            }
            const std::string record(*found);
            update_indexes(id, &record, nullptr);
        }
        return transaction().erase(entity_.table, BigEndian(id).bytes());
    }

    void clear() const {
        transaction().clear(entity_.table);
        for (const Index& index : entity_.indexes) {
            transaction().clear(index.table);
        }
    }

    /// Another object with the same values in a unique index, or 0.
    Id find_duplicate(const Index& index, Id id, const RecordView& record) {
        if (index.uniqueness != Uniqueness::primary && has_null(entity_, index, record)) {
            return 0;
        }
        std::string own;
        make_entry(entity_, index, id, record, own);
        const std::string_view values = IndexEntry::parse(own).value_part;
        Cursor cursor = transaction().cursor(index.table);
        for (bool more = cursor.seek(values); more && cursor.key().starts_with(values); more = cursor.next()) {
            const Id other = IndexEntry::parse(cursor.key()).id;
            if (other != id && same_values(entity_, index, record, entity_.view(get(other)))) {
                return other;
            }
        }
        return 0;
    }

private:
    [[nodiscard]] Transaction& transaction() const { return context_.transaction(); }

    /// A number that was unknown at open belongs to a program that lists the same fields in another order.
    const RecordMapping& mapping_from(LayoutNumber number) {
        if (number != 0 && number <= entity_.mappings.size()) {
            return entity_.mappings[number - 1U];
        }
        if (!late_mapping_ || late_number_ != number) {
            const std::vector<StoredLayout> layouts =
                MetaTable(transaction(), context_.schema.meta).layouts(entity_.uid);
            if (number == 0 || number > layouts.size()) {
                fail_damaged(concat({"an object of ", entity_.name, " has the unknown layout ", number}));
            }
            late_mapping_ = std::make_unique<RecordMapping>(layouts[number - 1U], entity_.columns);
            late_number_ = number;
        }
        return *late_mapping_;
    }

    Context context_;
    const EntitySchema& entity_;
    std::string mapped_;
    std::unique_ptr<RecordMapping> late_mapping_;
    LayoutNumber late_number_ = 0;
};

/// A copy of the record with one to-one changed.
inline std::string with_link(const EntitySchema& entity, std::string_view record, std::size_t column, Id target) {
    std::string changed(entity.view(record).bytes());
    changed.replace(LayoutView(entity.layout).slots[column].value_at, sizeof target, bytes_of(target));
    return changed;
}

} // namespace hanabox::detail
