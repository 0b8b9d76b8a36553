#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/core/widths.hpp>
#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/objects/object_table.hpp>
#include <hanabox/engine/scan/kernels.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <utility>

namespace hanabox::detail {

/// The objects of some neighbouring blocks, by rising ID, as rows. It gathers a column when that is first asked for.
class Batch {
public:
    /// One column of fixed size, as the code sees it. The arrays are as long as `selection`.
    struct Column {
        const char* values = nullptr;
        const std::uint8_t* present = nullptr; ///< Null unless it is optional.
        std::size_t size = 0;                  ///< Of one value.

        [[nodiscard]] bool is_null(std::size_t row) const { return present != nullptr && present[row] == 0; }
        [[nodiscard]] std::uint64_t bits(std::size_t row) const { return load_unsigned(values + (row * size), size); }
        [[nodiscard]] Cell cell(std::size_t row) const {
            return is_null(row) ? null_cell : Cell{.bytes = {values + (row * size), size}};
        }
    };

    /// The rows that come from one block.
    struct Part {
        BlockView block;
        std::size_t begin = 0;
        std::size_t end = 0;
        std::size_t first_row = 0;
    };

    /// `copy` maps the records of the entity's columnar copy, if those are what `reader` reads.
    Batch(ObjectTable& objects, const RecordReader& reader, const RecordMapping* copy)
        : objects_(objects), reader_(reader), copy_(copy) {}

    void clear() {
        parts_.clear();
        size_ = part_ = 0;
    }

    /// It asks for the memory of the columns that the last rows were asked for.
    void add(const BlockView& block, IdRange range) {
        const auto [begin, end] = block.positions_of(range);
        if (begin == end) {
            return;
        }
        parts_.push_back({.block = block, .begin = begin, .end = end});
        size_ += end - begin;
        if (!block.is_by_column()) {
            prefetch(block.rows(begin, end).substr(0, 4096));
            return;
        }
        for (Gathered& gathered : gathered_) {
            if (const Slot* slot = slot_in(block, gathered)) {
                prefetch({block.head_at(begin).at(slot->value_at, slot->size), (end - begin) * slot->size});
            }
        }
    }

    /// After the last `add`. It selects all rows.
    void finish(bool was_filled_downward) {
        if (was_filled_downward) {
            std::ranges::reverse(parts_);
        }
        for (std::size_t row = 0; Part & part : parts_) {
            part.first_row = std::exchange(row, row + part.end - part.begin);
        }
        for (Gathered& gathered : gathered_) {
            gathered.is_current = false;
        }
        selection_.assign(size_, 1);
        selection_.resize((size_ + kernel_rows - 1) / kernel_rows * kernel_rows);
    }

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] std::span<const Part> parts() const { return parts_; }
    /// The rows that are still of interest. Marks may only be taken away.
    [[nodiscard]] Mask& selection() { return selection_; }

    /// Valid until the next call.
    std::span<const std::uint32_t> selected_rows() {
        rows_.resize(std::max(rows_.size(), selection_.size()));
        std::uint32_t* next = rows_.data();
        const std::uint8_t* marks = selection_.data();
        for (std::size_t start = 0, size = size_; start < size; start += 8) {
            auto eight = load<std::uint64_t>(reinterpret_cast<const char*>(marks + start));
            if (eight == 0) {
                continue;
            }
            for (std::size_t row = start; row < start + 8; ++row, eight >>= 8U) {
                *next = static_cast<std::uint32_t>(row);
                next += eight & 1U;
            }
        }
        return {rows_.data(), next};
    }

    Column column(std::size_t position) {
        Gathered* gathered = std::ranges::find(gathered_, position, &Gathered::column);
        if (gathered == gathered_.end()) {
            const ValueType type = objects_.entity().columns[position].type;
            gathered = &gathered_.push_back(
                {.column = position, .type = type, .size = type.kind == Kind::id ? sizeof(Id) : type.fixed_size()});
        }
        if (!std::exchange(gathered->is_current, true)) {
            gather(*gathered);
        }
        return {.values = gathered->values.data(),
                .present = gathered->type.is_optional() ? gathered->present.data() : nullptr,
                .size = gathered->size};
    }

    [[nodiscard]] Id id(std::size_t row) {
        const Part& part = part_of(row);
        return part.block.id_at(part.begin + row - part.first_row);
    }

    /// In the layout that it was written in. Not for a columnar copy.
    [[gnu::always_inline]] void read_stored(std::size_t row, Record& record) {
        const Part& part = part_of(row);
        part.block.read_record(part.begin + row - part.first_row, &reader_, record);
    }

    /// The same in the entity's layout, with valid choices, until the next call.
    [[nodiscard]] const Record& record(std::size_t row) {
        read_stored(row, record_);
        objects_.make_current(record_);
        if (!objects_.entity().choices.empty()) {
            record_ = with_valid_choices(objects_.entity(), record_, buffer_);
        }
        return record_;
    }

    /// Where many rows are selected, it asks for the memory of the block that comes after the row's, once for each
    /// block.
    void read_ahead(std::size_t row, bool descending, std::size_t selected) {
        if (selected <= size_ / 4) {
            return;
        }
        part_of(row);
        const std::size_t next = descending ? part_ - 1 : part_ + 1;
        if (next < parts_.size() && std::exchange(part_ahead_, next) != next) {
            prefetch(parts_[next].block.bytes().substr(0, 4096));
        }
    }

    /// Whether the block's rows hold that column's values, of varying size, as the code sees them.
    [[nodiscard]] bool has_in_rows(const BlockView& block, std::size_t column) {
        return block.is_by_column() && !block.has(BlockHeader::has_large_values) &&
               mapping_from(block.layout()).slot_of(column) != nullptr;
    }

private:
    struct Gathered {
        std::size_t column = 0;
        ValueType type;
        std::size_t size = 0;
        bool is_current = false;
        Vector<char> values{};
        Mask present{};
        // Where the last layout that was met has the column, if it has it in this type.
        LayoutNumber layout = 0;
        std::optional<Slot> slot{};
        std::size_t head_size = 0;
    };

    const RecordMapping& mapping_from(LayoutNumber layout) {
        return copy_ != nullptr ? *copy_ : objects_.mapping_from(layout);
    }

    const Slot* slot_in(LayoutNumber layout, Gathered& gathered) {
        if (layout != gathered.layout && gathered.type.kind != Kind::id) [[unlikely]] {
            const RecordMapping& mapping = mapping_from(layout);
            const Slot* slot = mapping.slot_of(gathered.column);
            gathered.slot = slot != nullptr ? std::optional(*slot) : std::nullopt;
            gathered.head_size = mapping.stored_layout().head_size;
            gathered.layout = layout;
        }
        return gathered.slot ? &*gathered.slot : nullptr;
    }

    const Slot* slot_in(const BlockView& block, Gathered& gathered) {
        const Slot* slot = block.is_by_column() ? slot_in(block.layout(), gathered) : nullptr;
        return block.head_size() == gathered.head_size ? slot : nullptr;
    }

    void gather(Gathered& gathered) {
        const std::size_t size = gathered.size;
        gathered.values.resize(std::max(gathered.values.size(), selection_.size() * size));
        gathered.present.resize(std::max(gathered.present.size(), selection_.size()));
        for (const auto& [block, begin, end, first_row] : parts_) {
            if (const Slot* slot = slot_in(block, gathered)) {
                const ColumnarHead head = block.head_at(begin);
                std::memcpy(&gathered.values[first_row * size], head.at(slot->value_at, size), (end - begin) * size);
                if (slot->present_at != 0) {
                    std::memcpy(&gathered.present[first_row], head.at(slot->present_at, 1), end - begin);
                }
                continue;
            }
            for (std::size_t position = begin; position < end; ++position) {
                gather_one(gathered, block, position, first_row + position - begin);
            }
        }
        const EntitySchema& entity = objects_.entity();
        const auto* choice = std::ranges::find(entity.choices, gathered.column, &Choice::column);
        for (std::size_t row = 0; choice != entity.choices.end() && row < size_; ++row) {
            const bool is_null = gathered.type.is_optional() && gathered.present[row] == 0;
            if (!is_null && !choice->allows({.bytes = {&gathered.values[row * size], size}})) {
                set(gathered, row, choice->replacement.view());
            }
        }
    }

    [[gnu::always_inline]] void gather_one(Gathered& gathered, const BlockView& block, std::size_t position,
                                           std::size_t row) {
        if (gathered.type.kind == Kind::id) {
            set(gathered, row, {.bytes = bytes_of(block.id_at(position))});
            return;
        }
        if (!block.is_by_column() && !block.has(BlockHeader::has_large_values)) {
            const Record record(block.rows(position, position + 1));
            if (const Slot* slot = slot_in(record.layout, gathered);
                slot != nullptr && record.bytes.size() >= gathered.head_size) {
                copy_value(&gathered.values[row * gathered.size], &record.bytes[slot->value_at], gathered.size);
                gathered.present[row] = record.bytes[slot->present_at] != 0 ? 1 : 0;
                return;
            }
        }
        gather_through_mapping(gathered, block, position, row);
    }

    [[gnu::noinline]] void gather_through_mapping(Gathered& gathered, const BlockView& block, std::size_t position,
                                                  std::size_t row) {
        const Record record = record_of_entry(block.entry_at(position, &reader_));
        set(gathered, row, mapping_from(record.layout).cell(record, gathered.column).view());
    }

    static void set(Gathered& gathered, std::size_t row, Cell cell) {
        gathered.present[row] = cell.null ? 0 : 1;
        cell.bytes.copy(&gathered.values[row * gathered.size], gathered.size);
    }

    /// Rows are asked for in order, in either direction.
    [[gnu::always_inline]] const Part& part_of(std::size_t row) {
        while (row < parts_[part_].first_row) {
            --part_;
        }
        while (part_ + 1 < parts_.size() && row >= parts_[part_ + 1].first_row) {
            ++part_;
        }
        return parts_[part_];
    }

    ObjectTable& objects_;
    const RecordReader& reader_;
    const RecordMapping* copy_;
    Vector<Part> parts_;
    std::size_t part_ = 0;
    std::size_t part_ahead_ = 0;
    std::size_t size_ = 0;
    Vector<Gathered> gathered_;
    Mask selection_;
    Vector<std::uint32_t> rows_;
    Record record_;
    OwnedRecord buffer_;
};

} // namespace hanabox::detail
