#pragma once

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/core/progress_meter.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/meta_table.hpp>
#include <hanabox/engine/index/index_types.hpp>

namespace hanabox::detail {

/// The objects of one entity, with their index entries kept in step. It checks no constraint. Records come out in the
/// entity's current layout, and are valid until this table is next used or the transaction next writes.
class ObjectTable {
public:
    ObjectTable(const TransactionContext& context, const EntitySchema& entity) : context_(context), entity_(entity) {}

    [[nodiscard]] const EntitySchema& entity() const { return entity_; }
    [[nodiscard]] Transaction& transaction() const { return context_.transaction(); }
    [[nodiscard]] std::uint64_t count() const { return transaction().count_records(*entity_.records); }
    [[nodiscard]] bool contains(Id id) const { return transaction().has_record(*entity_.records, id); }

    /// The record in the layout that it was written in.
    [[nodiscard]] std::optional<Record> stored(Id id) const { return transaction().find_record(*entity_.records, id); }

    std::optional<Record> find(Id id) {
        std::optional<Record> record = stored(id);
        if (record) {
            make_current(*record);
        }
        return record;
    }

    /// For an ID that an index or a link has given.
    Record get(Id id) {
        const std::optional<Record> record = find(id);
        if (!record) [[unlikely]] {
            fail_missing(id);
        }
        return *record;
    }

    [[noreturn]] void fail_missing(Id id) const {
        fail_damaged(concat({"an index or a link names ", entity_.name, " ", id, ", which does not exist"}));
    }

    /// Like `get` for up to `most` IDs, but leaves the records in the layouts that they were written in.
    template <std::size_t most>
    void get_stored(std::span<BlockEntry> entries) const {
        if (const Id missing = transaction().read_records(*entity_.records).template find_all<most>(entries);
            missing != 0) [[unlikely]] {
            fail_missing(missing);
        }
    }

    Record current(const Record& record) { return is_current(record) ? record : map(record); }

    [[gnu::always_inline]] void make_current(Record& record) {
        if (!is_current(record)) [[unlikely]] {
            record = current(record);
        }
    }

    /// By rising ID. False if `sink` stopped the walk. It must not write.
    bool walk(IdRange range, RecordSink sink) {
        return walk_records(transaction().read_records(*entity_.records), range, [&](Id id, const Record& record) {
            return is_current(record) ? sink(id, record) : sink(id, current(record));
        });
    }

    /// `visit` may write, but not insert or remove.
    [[gnu::cold]] void for_each_id(FunctionRef<void(Id)> visit) const {
        constexpr std::size_t batch_size = 1U << 20U;
        std::vector<Id> ids;
        for (bool is_done = false; !is_done;) {
            const IdRange rest{.first = ids.empty() ? 0 : ids.back()};
            ids.clear();
            is_done =
                walk_records(transaction().read_records(*entity_.records), rest, [&](Id id, const Record& /*record*/) {
                    if (id != rest.first) {
                        ids.push_back(id);
                    }
                    return ids.size() < batch_size;
                });
            for_each_of(ids, visit);
        }
    }

    /// `visit` may write. What it reads for one ID is valid only until the next.
    [[gnu::noinline]] void for_each_of(std::span<const Id> ids, FunctionRef<void(Id)> visit) const {
        ReadWindow window = transaction().window();
        for (const Id id : ids) {
            window.advance();
            visit(id);
        }
    }

    [[nodiscard]] Id last_id() const { return context_.thread.sequences.last(sequence()); }
    [[nodiscard]] Id last_committed_id() const { return IdSequences::stored(transaction(), sequence()); }
    void note_id_used(Id id) const { context_.thread.sequences.note_used(sequence(), id); }

    /// Writes the record alone, under the current layout's number. It must not lie in the store.
    /// Says whether it has replaced one.
    bool write_record(Id id, Record record) const { // NOLINT(modernize-use-nodiscard)
        record.layout = entity_.layout_number;
        auto& dirty_keys = transaction().dirty_keys();
        const std::uint64_t changed = dirty_keys ? changed_columns(id, record) : 0;
        const bool existed = transaction().set_record(*entity_.records, id, &record);
        if (dirty_keys) [[unlikely]] {
            dirty_keys->back().change = changed;
        }
        return existed;
    }

    /// Moves the object's index entries from one record to another. Neither may lie in the store.
    void update_indexes(Id id, const std::optional<Record>& before, const std::optional<Record>& after) const {
        std::optional<RecordView> old_record;
        std::optional<RecordView> new_record;
        if (before) {
            old_record.emplace(entity_.layout, *before);
        }
        if (after) {
            new_record.emplace(entity_.layout, *after);
        }
        for (const Index& index : entity_.indexes) {
            type_of_index(index).update({context_, entity_, index}, id, old_record ? &*old_record : nullptr,
                                        new_record ? &*new_record : nullptr);
        }
    }

    /// Replaces the index's entries.
    [[gnu::cold]] void build_index(const Index& index, ProgressMeter* meter = nullptr) {
        type_of_index(index).clear({context_, entity_, index});
        type_of_index(index).build({context_, entity_, index}, [&](FunctionRef<void(Id, const RecordView&)> add) {
            for_each_id([&](Id id) {
                const OwnedRecord record(get(id));
                add(id, entity_.view(record));
                if (meter != nullptr) {
                    meter->advance();
                }
            });
        });
    }

    void verify_index(const Index& index, FaultSink report) {
        const auto objects = [this](FunctionRef<void(Id, const RecordView&)> check) {
            walk({}, [&](Id id, const Record& record) {
                check(id, entity_.view(record));
                return true;
            });
        };
        type_of_index(index).verify({context_, entity_, index}, objects, report);
    }

    bool erase(Id id) {
        if (!contains(id)) {
            return false;
        }
        if (!entity_.indexes.empty()) {
            update_indexes(id, OwnedRecord(get(id)), std::nullopt);
        }
        transaction().set_record(*entity_.records, id, nullptr);
        return true;
    }

    void clear() const {
        transaction().clear_records(*entity_.records);
        for (const Index& index : entity_.indexes) {
            type_of_index(index).clear({context_, entity_, index});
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

    [[gnu::noinline]] const RecordMapping& mapping_from(LayoutNumber number) {
        if (number != 0 && number <= entity_.mappings.size()) {
            return entity_.mappings[number - 1U];
        }
        return late_mapping_from(number);
    }

private:
    /// What only records of other layouts need. Most tables are made for one look-up, and should cost nothing.
    struct Spare {
        OwnedRecord mapped;
        std::unique_ptr<RecordMapping> mapping;
        LayoutNumber number = 0;

        struct Delete {
            [[gnu::noinline]] void operator()(Spare* spare) const { delete spare; }
        };
    };

    [[gnu::noinline]] Spare& spare() {
        if (!spare_) {
            spare_.reset(new Spare);
        }
        return *spare_;
    }

    [[gnu::noinline]] Record map(const Record& record) {
        return mapping_from(record.layout).apply(record, spare().mapped);
    }

    /// A number that was unknown at open belongs to a program that lists the same fields in another order.
    [[gnu::cold]] const RecordMapping& late_mapping_from(LayoutNumber number) {
        Spare& late = spare();
        if (!late.mapping || late.number != number) {
            const Vector<StoredLayout> layouts = MetaTable(transaction(), context_.schema.meta).layouts(entity_.uid);
            if (number == 0 || number > layouts.size()) {
                fail_damaged(concat({"an object of ", entity_.name, " has the unknown layout ", number}));
            }
            late.mapping = std::make_unique<RecordMapping>(layouts[number - 1U], entity_.columns);
            late.number = number;
        }
        return *late.mapping;
    }

    [[nodiscard]] IdSequences::Place sequence() const {
        return {.objects = *entity_.records, .meta = context_.schema.meta, .sequence = entity_.uid};
    }
    [[nodiscard]] bool is_current(const Record& record) const {
        return record.layout == entity_.layout_number && record.layout != 0;
    }

    /// As `DirtyKey::change` has them.
    [[nodiscard, gnu::noinline]] std::uint64_t changed_columns(Id id, const Record& record) const {
        const std::optional<Record> old = stored(id);
        if (!old || !is_current(*old)) {
            return UINT64_MAX;
        }
        const RecordView before = entity_.view(*old);
        const RecordView after = entity_.view(record);
        std::uint64_t changed = 0;
        for (std::size_t column = 0; column < entity_.columns.size(); ++column) {
            const bool is_large = before.large_values().find(column).has_value(); // It is not worth reading.
            changed |= !is_large && before.has_same_cell(after, column) ? 0 : 1ULL << (column % 64);
        }
        return changed;
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    std::unique_ptr<Spare, Spare::Delete> spare_;
};

[[gnu::noinline]] inline void sort_ids(std::vector<Id>& ids) {
    if (!std::ranges::is_sorted(ids)) {
        std::ranges::sort(ids);
    }
    ids.erase(std::ranges::unique(ids).begin(), ids.end());
}

/// A copy of the record with one to-one changed.
inline OwnedRecord with_link(const EntitySchema& entity, const Record& record, std::size_t column, Id target) {
    return with_cell(entity.view(record), column, {.bytes = bytes_of(target)});
}

} // namespace hanabox::detail
