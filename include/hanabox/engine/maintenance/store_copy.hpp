#pragma once

#include <hanabox/core/progress.hpp>
#include <hanabox/core/progress_meter.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/maintenance/store_builder.hpp>
#include <hanabox/storage/schema_transaction.hpp>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>

namespace hanabox::detail {

/// Writes one snapshot of a store anew, without its free pages and with every block filled. Writers go on meanwhile.
/// LMDB's own copy would keep the blocks as loose as removals have left them, and would verify none.
class StoreCopy {
public:
    /// What becomes of a store of format 1.
    enum class OldFormat : std::uint8_t { keep, upgrade };

    /// The copy is encrypted with `key`, unless that is null.
    StoreCopy(Environment& source, OldFormat old_format, const DataKey* key, const Progress& progress)
        : source_(source), old_format_(old_format), key_(key), progress_(progress) {}

    [[gnu::cold]] void write_to(const StagedStore& staged) {
        do {
            open_tables();
        } while (!copy_unless_tables_were_filled(staged));
        platform::File(data_file_in(staged.stage()), platform::Open::read).copy_access_rights(source_.data_file());
    }

private:
    struct OpenTable {
        std::string name;
        Table table = 0;
    };

    [[nodiscard]] std::size_t position_of(std::string_view name) const {
        return static_cast<std::size_t>(std::ranges::find(tables_, name, &OpenTable::name) - tables_.begin());
    }

    [[nodiscard]] Table table_named(std::string_view name) const { return tables_.at(position_of(name)).table; }

    /// Only those with entries, since the indexes that a store has ever had may be more than can be open.
    [[gnu::cold]] void open_tables() {
        SchemaTransaction scope(source_, Access::read);
        tables_.clear();
        for (const auto& [name, is_empty] : scope.transaction().list_tables()) {
            if (is_empty) {
                continue;
            }
            const auto table = scope.transaction().open_table(name, false);
            if (!table) {
                fail_damaged("its list of tables is inconsistent");
            }
            tables_.push_back({.name = name, .table = *table});
        }
        scope.commit();
    }

    [[gnu::cold]] bool copy_unless_tables_were_filled(const StagedStore& staged) {
        const TransactionScope scope(source_, Access::read_only);
        Transaction& from = scope.transaction();
        const Vector<Transaction::ListedTable> listed = from.list_tables();
        if (std::ranges::any_of(
                listed, [this](const auto& it) { return !it.is_empty && position_of(it.name) == tables_.size(); })) {
            return false;
        }
        from.checking_snapshot([&] { copy(from, listed, staged); });
        return true;
    }

    [[gnu::cold]] void copy(Transaction& from, const Vector<Transaction::ListedTable>& listed,
                            const StagedStore& staged) {
        check_all_pages(source_.data_file());
        from.forget_verified_pages();
        const MetaTable meta(from, table_named(meta_table_name));
        const Catalog catalog = meta.catalog();
        const bool rewrites_records = meta.format() == store_format || old_format_ == OldFormat::upgrade;
        Vector<std::shared_ptr<const RecordTable>> records; // For each of `tables_`.
        std::uint64_t entries = 0;
        std::uint64_t bytes = 0;
        for (const auto& [name, table] : tables_) {
            const auto& own =
                records.push_back(rewrites_records ? describe_records(meta, catalog, name, table) : nullptr);
            entries += own ? from.count_records(*own) : from.count(table);
            bytes += from.bytes_in_use(table);
        }
        StoreBuilder to(staged, bytes, listed.size(), key_);
        ProgressMeter meter(progress_, entries);
        for (const auto& [name, is_empty] : listed) {
            const Table copy = to.add_table(name);
            const RecordTable* own = is_empty ? nullptr : records[position_of(name)].get();
            if (own != nullptr) {
                const auto target = describe_records(meta, catalog, name, copy);
                walk_records(from.read_records(*own), {}, [&](Id id, const Record& record) {
                    to.add_record(*target, id, record);
                    meter.advance();
                    return true;
                });
                to.set_last_id(copy, from.last_id(*own));
            } else if (!is_empty) {
                Cursor cursor = from.cursor(table_named(name));
                ReadWindow window = from.window();
                for (bool more = cursor.seek(""); more; more = cursor.next()) {
                    to.add_entry(copy, cursor.key(), cursor.value());
                    window.advance();
                    meter.advance();
                }
            }
        }
        if (rewrites_records) {
            to.meta().upgrade();
        }
        to.commit();
    }

    Environment& source_;
    OldFormat old_format_;
    const DataKey* key_;
    const Progress& progress_;
    Vector<OpenTable> tables_;
};

} // namespace hanabox::detail
