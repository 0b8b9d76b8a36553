// Making a value of today's type out of what an older record holds.
#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/codec/value.hpp>
#include <hanabox/codec/value_type.hpp>

namespace hanabox::detail {

constexpr bool is_lossless(Kind from, Kind to) {
    const bool wider = facts_of(to).size > facts_of(from).size;
    if (is_signed_integer(from)) {
        return is_signed_integer(to) && wider;
    }
    if (is_unsigned_integer(from)) {
        return (is_signed_integer(to) || is_unsigned_integer(to)) && wider;
    }
    return (from == Kind::float32 && to == Kind::float64) || (from == Kind::link && to == Kind::uint64) ||
           ((from == Kind::fixed_bytes || from == Kind::uuid) && to == Kind::bytes);
}

/// Whether every value of `from` is the same value in `to`.
constexpr bool is_lossless(ValueType from, ValueType to) {
    const bool same_kind = from.kind == to.kind && from.array_size == to.array_size;
    return (same_kind || is_lossless(from.kind, to.kind)) && from.depth == to.depth &&
           (from.optional_levels & ~to.optional_levels) == 0;
}

/// Requires `is_lossless(from, to)`.
inline OwnedCell convert(ValueType from, ValueType to, Cell cell) {
    if (cell.null || (!from.is_list() && from.kind == to.kind)) {
        return OwnedCell::copy_of(cell);
    }
    if (!from.is_list()) {
        return cell_of(to, value_of(from.kind, cell));
    }
    OwnedCell list;
    for (ByteReader elements(cell.bytes); !elements.done();) {
        const OwnedCell element = convert(from.element(), to.element(), take_element(elements, from.element()));
        append_element(list.bytes, to.element(), element.view());
    }
    return list;
}

/// The value of a field inside optional or listed embedded values, given which of those are present: `each` for every
/// one that is.
inline OwnedCell spread(ValueType presence_type, Cell presence, ValueType field_type, Cell each) {
    if (presence.null) {
        return OwnedCell::copy_of(null_cell);
    }
    if (!presence_type.is_list()) {
        return OwnedCell::copy_of(each);
    }
    OwnedCell list;
    for (ByteReader elements(presence.bytes); !elements.done();) {
        const Cell inner = take_element(elements, presence_type.element());
        append_element(list.bytes, field_type.element(),
                       spread(presence_type.element(), inner, field_type.element(), each).view());
    }
    return list;
}

/// Whether a field's lists have an element for each of the embedded values that they belong to.
inline bool runs_parallel(ValueType presence_type, Cell presence, ValueType field_type, Cell field) {
    if (presence.null || !presence_type.is_list()) {
        return true;
    }
    ByteReader fields(field.bytes);
    for (ByteReader elements(presence.bytes); !elements.done();) {
        if (fields.done() || !runs_parallel(presence_type.element(), take_element(elements, presence_type.element()),
                                            field_type.element(), take_element(fields, field_type.element()))) {
            return false;
        }
    }
    return fields.done();
}

/// Whether bytes from outside, such as a default in a model file, are a value of the type.
inline bool is_well_formed(ValueType type, Cell cell) {
    if (cell.null) {
        return type.is_optional();
    }
    try {
        if (!type.is_list()) {
            const bool fits = type.is_variable() || cell.bytes.size() == type.fixed_size();
            return fits && (type.kind != Kind::any || decode_any(cell.bytes).sort <= Value::Sort::date);
        }
        for (ByteReader elements(cell.bytes); !elements.done();) {
            if (!is_well_formed(type.element(), take_element(elements, type.element()))) {
                return false;
            }
        }
        return true;
    } catch (const StorageError&) {
        return false;
    }
}

} // namespace hanabox::detail
