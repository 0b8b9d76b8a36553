#pragma once

#include <hanabox/engine/catalog/meta_table.hpp>
#include <hanabox/engine/index/index_types.hpp>

namespace hanabox::detail {

/// The objects of one entity, with their index entries kept in step. It checks no constraint. Records come out in the
/// entity's current layout, and are valid until this table is next used or the transaction next writes.
class ObjectTable {
public:
    ObjectTable(const TransactionContext& context, const EntitySchema& entity) : context_(context), entity_(entity) {}

    [[nodiscard]] const EntitySchema& entity() const { return entity_; }
    [[nodiscard]] std::uint64_t count() const { return transaction().count_records(entity_.table); }
    [[nodiscard]] bool contains(Id id) const { return stored(id).has_value(); }

    /// The record in the layout that it was written in.
    [[nodiscard]] std::optional<std::string_view> stored(Id id) const {
        return transaction().find_record(entity_.table, id);
    }

    std::optional<std::string_view> find(Id id) {
        const auto record = stored(id);
        return record ? std::optional(current(*record)) : std::nullopt;
    }

    /// Like `find`, for an object that is about to be written. It counts as a write for the validity of other records.
    std::optional<std::string_view> open(Id id) {
        const auto record = transaction().open_record(entity_.table, id);
        return record ? std::optional(current(*record)) : std::nullopt;
    }

    /// For an ID that an index or a link has given.
    std::string_view get(Id id) {
        const auto record = stored(id);
        if (!record) [[unlikely]] {
            fail_missing(id);
        }
        return current(*record);
    }

    /// Like `get` for several IDs, but leaves the records in the layouts that they were written in.
    void get_stored(std::span<StoredRecord> records) const {
        if (!records.empty()) {
            transaction().find_records(entity_.table, records);
        }
        for (const StoredRecord& record : records) {
            if (record.bytes.data() == nullptr) [[unlikely]] {
                fail_missing(record.id);
            }
        }
    }

    std::string_view current(std::string_view record) {
        const LayoutNumber number = layout_number_of(record);
        return number == entity_.layout_number && number != 0 ? record : mapping_from(number).apply(record, mapped_);
    }

    /// False if `sink` stopped the walk. It must not write.
    template <class Sink>
    bool walk(IdRange range, bool descending, const Sink& sink) {
        return transaction().walk_records(entity_.table, range, descending,
                                          [&](Id id, std::string_view record) { return sink(id, current(record)); });
    }

    /// `visit` may write, but not insert or remove.
    void for_each_id(FunctionRef<void(Id)> visit) const {
        constexpr std::size_t batch_size = 1U << 20U;
        std::vector<Id> ids;
        for (bool is_done = false; !is_done;) {
            const IdRange rest{.first = ids.empty() ? 0 : ids.back()};
            ids.clear();
            is_done = transaction().walk_records(entity_.table, rest, false, [&](Id id, std::string_view /*record*/) {
                if (id != rest.first) {
                    ids.push_back(id);
                }
                return ids.size() < batch_size;
            });
            std::ranges::for_each(ids, visit);
        }
    }

    [[nodiscard]] Id last_id() const { return context_.thread.sequences.last(context_.schema.meta, entity_.uid); }
    void note_id_used(Id id) const { context_.thread.sequences.note_used(context_.schema.meta, entity_.uid, id); }

    /// Writes the record alone, after giving it the current layout's number.
    void write_record(Id id, std::string& record) const {
        std::memcpy(record.data(), &entity_.layout_number, sizeof(LayoutNumber));
        transaction().set_record(entity_.table, id, record);
    }

    /// Moves the object's index entries from one record to another. Either may be null; neither may lie in the store.
    void update_indexes(Id id, const std::string* before, const std::string* after) const {
        const auto old_record = before != nullptr ? std::optional(entity_.view(*before)) : std::nullopt;
        const auto new_record = after != nullptr ? std::optional(entity_.view(*after)) : std::nullopt;
        for (const Index& index : entity_.indexes) {
            type_of_index(index).update({context_, entity_, index}, id, old_record ? &*old_record : nullptr,
                                        new_record ? &*new_record : nullptr);
        }
    }

    /// Replaces the index's entries.
    void build_index(const Index& index) {
        transaction().clear(index.table);
        type_of_index(index).build({context_, entity_, index}, [this](FunctionRef<void(Id, const RecordView&)> add) {
            for_each_id([&](Id id) { add(id, entity_.view(get(id))); });
        });
    }

    void verify_index(const Index& index, FaultSink report) {
        const auto objects = [this](FunctionRef<void(Id, const RecordView&)> check) {
            walk({}, false, [&](Id id, std::string_view record) {
                check(id, entity_.view(record));
                return true;
            });
        };
        type_of_index(index).verify({context_, entity_, index}, objects, report);
    }

    bool erase(Id id) {
        const auto found = transaction().open_record(entity_.table, id);
        if (found && !entity_.indexes.empty()) {
            const std::string record(current(*found));
            update_indexes(id, &record, nullptr);
        }
        if (found) {
            transaction().set_record(entity_.table, id, std::nullopt);
        }
        return found.has_value();
    }

    void clear() const {
        transaction().clear_records(entity_.table);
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

    [[noreturn]] void fail_missing(Id id) const {
        fail_damaged(concat({"an index or a link names ", entity_.name, " ", id, ", which does not exist"}));
    }

    /// A number that was unknown at open belongs to a program that lists the same fields in another order.
    [[gnu::noinline]] const RecordMapping& mapping_from(LayoutNumber number) {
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

    TransactionContext context_;
    const EntitySchema& entity_;
    std::string mapped_;
    std::unique_ptr<RecordMapping> late_mapping_;
    LayoutNumber late_number_ = 0;
};

inline void sort_ids(std::vector<Id>& ids) {
    if (!std::ranges::is_sorted(ids)) {
        std::ranges::sort(ids);
    }
    ids.erase(std::ranges::unique(ids).begin(), ids.end());
}

/// A copy of the record with one to-one changed.
inline std::string with_link(const EntitySchema& entity, std::string_view record, std::size_t column, Id target) {
    return with_cell(entity.view(record), entity.columns.size(), column, {.bytes = bytes_of(target)});
}

} // namespace hanabox::detail
