#pragma once

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/engine/catalog/schema_builder.hpp>
#include <hanabox/storage/staged_store.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Writes a new data file that no one else has open, a table at a time.
class StoreBuilder {
public:
    /// `bytes` is about what the tables will take. With a `key`, the file is encrypted.
    [[gnu::cold]] StoreBuilder(const StagedStore& staged, std::uint64_t bytes, std::size_t tables, const DataKey* key)
        : environment_(create_unlocked(data_file_in(staged.stage()), bytes, tables)),
          vault_(key != nullptr ? key->set_up(environment_.get(), tables) : nullptr) {
        begin();
    }
    StoreBuilder(const StoreBuilder&) = delete;
    StoreBuilder& operator=(const StoreBuilder&) = delete;
    [[gnu::cold]] ~StoreBuilder() {
        if (transaction_.is_open()) {
            transaction_.abort();
        }
    }

    [[nodiscard]] MetaTable meta() { return {transaction_, add_table(meta_table_name)}; }
    Table add_table(const std::string& name) { return transaction_.open_table(name, true).value_or(0); }

    /// Keys are best added in their order.
    [[gnu::cold]] void add_entry(Table table, std::string_view key, std::string_view value) {
        if (table == last_table_ && key <= highest_key_) {
            transaction_.put(table, key, value);
        } else {
            transaction_.append(table, key, value);
            last_table_ = table;
            highest_key_ = key;
        }
        note_written(key.size() + value.size());
    }

    /// It reads the record's large values, and so verifies them.
    [[gnu::cold]] void add_record(const RecordTable& table, Id id, const Record& record) {
        const BlockLayout* layout = table.find_layout(record.layout);
        if (layout == nullptr) {
            fail_damaged(concat({table.entity, " ", id, " has the unknown layout ", record.layout}));
        }
        const std::string whole = record.large_values.list.empty() ? "" : in_one_piece({layout->layout, record});
        Record copy = whole.empty() ? record : Record(whole);
        copy.layout = record.layout;
        transaction_.set_record(table, id, &copy);
        note_written(copy.size());
    }

    void set_last_id(Table table, Id id) {
        if (id != 0) {
            transaction_.set_last_id(table, id);
        }
    }

    void commit() { transaction_.commit(); }

private:
    [[gnu::cold]] void begin() {
        check_lmdb(transaction_.begin(environment_.get(), true, true, vault_.get()), "write the copy");
    }

    void note_written(std::uint64_t bytes) {
        if (uncommitted_ += bytes; uncommitted_ > bytes_per_commit) {
            uncommitted_ = 0;
            commit();
            begin();
        }
    }

    LmdbEnvironment environment_;
    std::shared_ptr<Vault> vault_;
    VerifiedPages verified_;
    Transaction transaction_{verified_};
    std::uint64_t uncommitted_ = 0;
    Table last_table_ = 0;
    std::string highest_key_;
};

/// Describes a table of objects, live or retired, by its name.
[[gnu::cold]] inline std::shared_ptr<const RecordTable> describe_records(const MetaTable& meta, const Catalog& catalog,
                                                                         std::string_view name, Table table) {
    for (const auto* entities : {&catalog.model.entities, &catalog.retired}) {
        for (const EntityModel& entity : *entities) {
            if (object_table_name(entity.id.uid) == name) {
                return describe_records(table, entity.id.uid, entity.name, meta.layouts(entity.id.uid));
            }
        }
    }
    return nullptr;
}

} // namespace hanabox::detail
