#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/core/function_ref.hpp>

#include <cstddef>
#include <memory>

namespace hanabox::detail {

/// The cells of one object, by column.
using CellReader = FunctionRef<Cell(std::size_t)>;

/// What `at` does: it shows an object as if a map, a list or an `hb::Flex` held just one of its values.
class Lookup {
public:
    /// It lies within the object's cells, and is null where the object has no such value.
    [[nodiscard]] virtual Cell cell(CellReader object, std::size_t column) const = 0;

protected:
    ~Lookup() = default;
};

/// Where a property's values are in a record.
struct ColumnRef {
    std::size_t position = 0;
    ValueType type{};
    std::shared_ptr<const Lookup> lookup{};
};

/// The cell of a `RecordView`, through the look-up if there is one.
template <class Record>
Cell cell_through(const Lookup* lookup, const Record& record, std::size_t column) {
    return lookup == nullptr ? record.cell(column)
                             : lookup->cell([&](std::size_t at) { return record.cell(at); }, column);
}

} // namespace hanabox::detail
