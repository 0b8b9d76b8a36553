// Copies of a record that only the engine makes.
#pragma once

#include <hanabox/codec/record_writer.hpp>

#include <array>
#include <cstddef>
#include <string>

namespace hanabox::detail {

inline OwnedRecord with_cell(const RecordView& record, std::size_t column, Cell value) {
    return with_cells(record, column, std::array{OwnedCell::copy_of(value)});
}

/// A copy of the record that holds its large values itself. Its layout number is 0.
inline std::string in_one_piece(const RecordView& record) {
    std::string whole;
    RecordWriter writer(record.layout(), whole);
    for (std::size_t i = 0; i < record.layout().columns; ++i) {
        writer.put(i, record.cell(i));
    }
    return whole;
}

} // namespace hanabox::detail
