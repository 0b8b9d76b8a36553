#pragma once

#include <hanabox/codec/record_view.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace hanabox::detail {

[[noreturn]] inline void fail_too_large(std::size_t value_size) {
    fail<UsageError>({"An object may take at most 1 GiB, and this one has a value of ", value_size,
                      " bytes that takes it past that. Split it into several objects"});
}

/// Builds a record in `out`, with layout number 0. Every variable value must be put, in the order of the columns.
class RecordWriter {
public:
    RecordWriter(LayoutView layout, std::string& out) : slots_(layout.column_slots), out_(out) {
        out.assign(layout.head_size, '\0');
    }

    [[gnu::always_inline]] void put(std::size_t column, Cell cell) {
        const Slot& slot = slots_[column];
        if (slot.present_at != 0 && !cell.null) {
            out_[slot.present_at] = 1;
        }
        if (slot.variable) {
            append(cell.bytes, slot.end_at);
        } else if (slot.size != 0 && !cell.bytes.empty()) {
            std::memcpy(&out_[slot.value_at], cell.bytes.data(), cell.bytes.size());
        }
    }

private:
    void append(std::string_view bytes, std::uint32_t end_at) {
        if (out_.size() + bytes.size() > max_record_size) [[unlikely]] {
            fail_too_large(bytes.size());
        }
        out_ += bytes;
        if (end_at != 0) {
            const auto end = static_cast<std::uint32_t>(out_.size());
            std::memcpy(&out_[end_at], &end, sizeof end);
        }
    }

    const Slot* slots_;
    std::string& out_;
};

/// A `RecordWriter` whose record can share large values with others of the same object.
class SharingRecordWriter : public RecordWriter {
public:
    SharingRecordWriter(LayoutView layout, OwnedRecord& out) : RecordWriter(layout, out.bytes), record_(out) {
        out.large_values.clear();
    }

    void put_large(std::size_t column, LargeValue value) {
        value.column = static_cast<std::uint32_t>(column);
        record_.large_values += bytes_of(value);
        put(column, {});
    }

    [[gnu::noinline]] void copy(std::size_t column, const RecordView& from, std::size_t from_column) {
        if (const std::optional<LargeValue> value = from.large_values().find(from_column)) {
            record_.source = from.large_values().source;
            put_large(column, *value);
        } else {
            put(column, from.cell(from_column));
        }
    }

private:
    OwnedRecord& record_;
};

/// A copy of the record with other values in the columns from `first` on.
inline OwnedRecord with_cells(const RecordView& record, std::size_t first, std::span<const OwnedCell> values) {
    OwnedRecord changed;
    SharingRecordWriter writer(record.layout(), changed);
    for (std::size_t i = 0; i < record.layout().columns; ++i) {
        if (i >= first && i - first < values.size()) {
            writer.put(i, values[i - first].view());
        } else {
            writer.copy(i, record, i);
        }
    }
    if (Record(changed).size() > max_record_size) {
        fail_too_large(values.back().bytes.size());
    }
    return changed;
}

} // namespace hanabox::detail
