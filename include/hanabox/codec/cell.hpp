// The bytes of one property's value, and how lists hold such values.
#pragma once

#include <hanabox/codec/value_type.hpp>
#include <hanabox/core/bytes.hpp>

#include <string>
#include <string_view>

namespace hanabox::detail {

/// One encoded value, borrowed. Unless it is null, a value of a fixed size has exactly that many bytes.
struct Cell {
    std::string_view bytes;
    bool null = false;

    friend bool operator==(const Cell&, const Cell&) = default;
};

inline constexpr Cell null_cell{.bytes = "", .null = true};

/// What a property of kind `embedded` holds.
inline constexpr Cell presence_cell{.bytes = "\1"};

struct OwnedCell {
    std::string bytes;
    bool null = false;

    static OwnedCell copy_of(Cell cell) { return {.bytes = std::string(cell.bytes), .null = cell.null}; }

    /// Null, zero or empty, whichever the type has.
    [[gnu::cold]] static OwnedCell blank(ValueType type);

    [[nodiscard]] Cell view() const { return {.bytes = bytes, .null = null}; }

    friend bool operator==(const OwnedCell&, const OwnedCell&) = default;
};

/// A list is its elements in a row. Each has a presence byte if it is optional, and a length if its size varies.
inline void append_element(std::string& list, ValueType element, Cell cell) {
    if (element.is_optional()) {
        list += cell.null ? '\0' : '\1';
    }
    if (cell.null) {
        return;
    }
    if (element.is_variable()) {
        append_sized(list, cell.bytes);
    } else {
        list += cell.bytes;
    }
}

[[gnu::noinline]] inline OwnedCell OwnedCell::blank(ValueType type) {
    if (type.is_optional()) {
        return copy_of(null_cell);
    }
    if (type.kind == Kind::embedded && !type.is_list()) {
        return copy_of(presence_cell);
    }
    OwnedCell cell{.bytes = std::string(type.fixed_size(), '\0')};
    for (std::size_t i = 0; i < type.array_size(); ++i) {
        append_element(cell.bytes, type.element(), blank(type.element()).view());
    }
    return cell;
}

inline Cell take_element(ByteReader& list, ValueType element) {
    if (element.is_optional() && list.take_number<char>() == 0) {
        return null_cell;
    }
    return {.bytes = element.is_variable() ? list.take_sized() : list.take(element.fixed_size())};
}

} // namespace hanabox::detail
