#pragma once

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/maintenance/store_builder.hpp>
#include <hanabox/storage/damaged_tables.hpp>

#include <cstddef>
#include <list>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// Reads one table of objects straight from a damaged file, and trusts only what passes a checksum.
class SalvagedRecords final : public LargeValueSource {
public:
    SalvagedRecords(DamagedTables& file, const std::string& name, const RecordTable& table)
        : file_(file), table_(table) {
        const auto note = [this](DamagedTables::Entry entry) {
            const std::string key(std::exchange(entry.key, {}));
            if (key.starts_with(large_value_prefix)) {
                large_values_[key] = entry;
            } else if (key == last_id_key) {
                last_id_ = read_counter(file_.value_of(entry));
            } else if (!key.starts_with(record_count_key)) {
                blocks_.emplace_back(key, entry);
            }
        };
        follows_damage_ = is_incomplete_ = !file.has(name) || file.walk(name, note) > 0;
    }

    /// Returns the ranges of IDs whose objects are lost.
    Vector<IdRange> copy_to(StoreBuilder& to, FunctionRef<void()> on_object) {
        for (const auto& [key, entry] : blocks_) {
            const std::string bytes = file_.value_of(entry);
            try {
                copy_block(key, bytes, to, on_object);
                follows_damage_ = is_incomplete_;
            } catch (const CorruptionError&) {
                follows_damage_ = true;
            }
        }
        if (next_ && follows_damage_) {
            lost_.push_back({.first = *next_});
        }

        return lost_;
    }

    /// The table's counter of IDs, if it has an intact one.
    [[nodiscard]] std::optional<Id> last_id() const { return last_id_; }
    /// Of the objects that `copy_to` has met.
    [[nodiscard]] Id highest_id() const { return highest_id_; }

    [[nodiscard]] std::string_view read(const LargeValue& value) const override {
        const auto found = large_values_.find(large_value_key(value.owner, value.number));
        const std::string& bytes =
            values_.emplace_back(found != large_values_.end() ? file_.value_of(found->second) : "");
        if (bytes.size() != value.size || crc32c(bytes) != value.checksum) {
            table_.fail_corrupt({.first = value.owner, .last = value.owner});
        }
        return bytes;
    }

private:
    /// Damage that is no failed checksum, as in format 1, is told from a failed write by being thrown as one.
    template <class Read>
    auto reading(const Read& read_it) const {
        try {
            return read_it();
        } catch (const StorageError&) {
            table_.fail_corrupt({});
        }
    }

    void copy_block(std::string_view key, std::string_view bytes, StoreBuilder& to, FunctionRef<void()> on_object) {
        const bool is_old = BlockView::is_format_1(bytes);
        if (!next_ || !(is_old ? is_block_key(key) : BlockView::passes_checksum(bytes))) {
            table_.fail_corrupt({});
        }
        const BlockView block = reading([bytes] { return BlockView(bytes); });
        // A block of format 1 does not say where its IDs start.
        const IdRange ids = is_old ? IdRange{follows_damage_ ? block.id_at(0) : *next_, bound_in(key)} : block.ids();
        if (ids.first < *next_ || (!is_old && block.table_tag() != table_.tag)) {
            table_.fail_corrupt({});
        }
        if (ids.first > *next_) {
            lost_.push_back({.first = *next_, .last = ids.first - 1});
        }
        next_ = ids.last == UINT64_MAX ? std::nullopt : std::optional(ids.last + 1);
        for (std::size_t position = 0; position < block.size(); ++position) {
            const Id id = block.id_at(position);
            highest_id_ = std::max(highest_id_, id);
            try {
                to.add_record(table_, id, reading([&] { return whole_record(block, position); }));
                on_object();
            } catch (const CorruptionError&) {
                lost_.push_back({.first = id, .last = id});
            }
            values_.clear();
        }
    }

    [[nodiscard]] std::string whole_record(const BlockView& block, std::size_t position) const {
        const Record record = record_of_entry(block.entry_at(position, this));
        const BlockLayout* layout = table_.find_layout(record.layout);
        if (layout == nullptr) {
            table_.fail_corrupt({});
        }
        return in_one_piece({layout->layout, record}).replace(0, sizeof record.layout, bytes_of(record.layout));
    }

    DamagedTables& file_;
    const RecordTable& table_;
    Vector<std::pair<std::string, DamagedTables::Entry>> blocks_;
    std::map<std::string, DamagedTables::Entry> large_values_;
    mutable std::list<std::string> values_; ///< Of the record that is being read.
    std::optional<Id> next_ = 0;            ///< The lowest ID that no block so far has covered.
    std::optional<Id> last_id_;
    Id highest_id_ = 0;
    bool is_incomplete_ = false;  ///< The tree has lost entries, at unknown places.
    bool follows_damage_ = false; ///< Objects may be missing before the next block.
    Vector<IdRange> lost_;
};

} // namespace hanabox::detail
