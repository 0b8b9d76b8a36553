#pragma once

#include <hanabox/codec/record_writer.hpp>
#include <hanabox/core/long_hash.hpp>
#include <hanabox/storage/blocks/record_reader.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// Moves out of a record what keeps it from fitting in a block. A large value that is in use is never overwritten, and
/// is erased only when asked, so a savepoint restores a record without having copied its values.
class LargeValueWriter {
public:
    explicit LargeValueWriter(const RecordReader& reader)
        : reader_(reader), capacity_(reader.block_capacity()), first_number_((reader.lmdb().snapshot() + 1) << 32U),
          next_number_(first_number_) {}

    [[nodiscard]] bool fits(const Record& record) const { return BlockBuilder::fits_alone(record, capacity_); }

    /// The block's entry for a record that does not fit. It keeps those of the `old` values that are unchanged.
    OwnedRecord make_fit(Id id, const Record& record, const LargeValues& old) {
        OwnedRecord entry = without_large_values(id, record, old);
        if (!fits(entry)) {
            std::string packed;
            append_packed(packed, entry);
            const LargeValue whole = store(id, packed, {});
            entry.bytes.clear();
            entry.large_values = bytes_of(whole);
        }
        entry.source = &reader_;
        return entry;
    }

    /// Erases the object's values but for those that its entry, which may be empty, refers to.
    void erase_unused(Id id, const Record& entry) {
        for_each_unused(id, entry, [this](const std::string& key, std::size_t /*size*/) { discard(key); });
    }

    /// What that would erase, in bytes.
    [[nodiscard]] std::uint64_t measure_unused(Id id, const Record& entry) const {
        std::uint64_t bytes = 0;
        for_each_unused(id, entry, [&](const std::string& key, std::size_t size) {
            bytes += std::ranges::count(spares_, key) == 0 ? size : 0;
        });
        return bytes;
    }

    [[nodiscard]] std::uint64_t measure_spares() const {
        std::uint64_t bytes = 0;
        for (const std::string& key : spares_) {
            bytes += reader_.lmdb().get(reader_.table().handle, key).value_or("").size();
        }
        return bytes;
    }

    /// Before the commit.
    void erase_spares() {
        for (; !spares_.empty(); spares_.pop_back()) {
            reader_.lmdb().erase(reader_.table().handle, spares_.back());
        }
    }

private:
    [[gnu::cold]] void for_each_unused(Id id, const Record& entry,
                                       FunctionRef<void(const std::string&, std::size_t)> visit) const {
        std::string used(entry.large_values.list);
        used += is_stored_apart(entry) ? record_of_entry(entry).large_values.list : "";
        const LargeValues kept{.list = used};
        const std::string prefix = concat({large_value_prefix, BigEndian(id).bytes()});
        Cursor cursor = reader_.cursor();
        for (std::string key = prefix; cursor.seek(key) && cursor.key().starts_with(prefix); key += '\0') {
            key = cursor.key();
            bool is_used = false;
            for (std::size_t i = 0; i < kept.size(); ++i) {
                is_used = is_used || key == large_value_key(id, kept[i].number);
            }
            if (!is_used) {
                visit(key, cursor.value().size());
            }
        }
    }

    static std::uint64_t number_in(std::string_view key) {
        return BigEndian::read(key.substr(large_value_prefix.size() + sizeof(Id)));
    }

    /// LMDB does not always reuse the pages that a transaction both takes and frees, but it does overwrite them. So the
    /// last few such values are kept, for their owners' next ones to take their place.
    [[gnu::cold]] void discard(const std::string& key) {
        constexpr std::size_t max_spares = 16;
        if (number_in(key) < first_number_ || number_in(key) >= next_number_) {
            reader_.lmdb().erase(reader_.table().handle, key);
        } else if (std::ranges::count(spares_, key) == 0) {
            spares_.push_back(key);
        }
        if (spares_.size() > max_spares) {
            reader_.lmdb().erase(reader_.table().handle, spares_.front());
            spares_.erase(spares_.begin());
        }
    }

    [[gnu::cold]] std::uint64_t free_number(Id id) {
        const auto spare = std::ranges::find_if(
            spares_, [id](const std::string& key) { return key == large_value_key(id, number_in(key)); });
        if (spare != spares_.end()) {
            const std::uint64_t number = number_in(*spare);
            spares_.erase(spare);
            return number;
        }
        while (reader_.lmdb().get(reader_.table().handle, large_value_key(id, next_number_))) {
            ++next_number_; // Compaction numbers the commits anew.
        }
        return next_number_++;
    }

    /// A value of less than half a page would waste too much of one.
    [[gnu::cold]] OwnedRecord without_large_values(Id id, const Record& record, const LargeValues& old) {
        const BlockLayout* layout = reader_.table().find_layout(record.layout);
        if (layout == nullptr) {
            return OwnedRecord(record);
        }
        const RecordView view(layout->layout, record);
        OwnedRecord smaller;
        SharingRecordWriter writer(layout->layout, smaller);
        for (std::size_t i = 0; i < layout->types.size(); ++i) {
            const bool may_move = layout->types[i].is_variable() && !record.large_values.find(i);
            if (may_move && view.cell(i).bytes.size() > capacity_ / 2) {
                writer.put_large(i, store(id, view.cell(i).bytes, old));
            } else {
                writer.copy(i, view, i);
            }
        }
        std::memcpy(smaller.bytes.data(), &record.layout, sizeof record.layout);
        return smaller;
    }

    [[gnu::cold]] LargeValue store(Id id, std::string_view bytes, const LargeValues& old) {
        LmdbTransaction& lmdb = reader_.lmdb();
        const Table table = reader_.table().handle;
        LargeValue value{.owner = id,
                         .column = LargeValue::whole_record,
                         .size = static_cast<std::uint32_t>(bytes.size()),
                         .checksum = crc32c(bytes),
                         .hash = hash_of_long_value(bytes)};
        for (std::size_t i = 0; i < old.size(); ++i) {
            if (old[i].checksum == value.checksum && lmdb.get(table, large_value_key(id, old[i].number)) == bytes) {
                value.number = old[i].number;
                return value;
            }
        }
        value.number = free_number(id);
        lmdb.put(table, large_value_key(id, value.number), bytes);
        ++reader_.counters().large_values_written;
        return value;
    }

    const RecordReader& reader_;
    std::size_t capacity_;
    std::uint64_t first_number_;
    std::uint64_t next_number_;
    std::vector<std::string> spares_;
};

} // namespace hanabox::detail
