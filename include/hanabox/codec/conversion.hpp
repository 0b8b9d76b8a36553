// Making a value of today's type out of what an older record holds.
#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/codec/flex_check.hpp>
#include <hanabox/codec/flex_parts.hpp>
#include <hanabox/codec/type_spelling.hpp>
#include <hanabox/codec/value.hpp>
#include <hanabox/codec/value_cell.hpp>
#include <hanabox/codec/value_type.hpp>

namespace hanabox::detail {

constexpr bool is_lossless(Kind from, Kind to) {
    const bool wider = facts_of(to).size > facts_of(from).size;
    if (to == Kind::decimal || to == Kind::flex) {
        return to == Kind::decimal ? is_integer(from) : from == Kind::any;
    }
    if (is_signed_integer(from)) {
        return is_signed_integer(to) && wider;
    }
    if (is_unsigned_integer(from)) {
        return (is_signed_integer(to) || is_unsigned_integer(to)) && wider;
    }
    return (from == Kind::float32 && to == Kind::float64) || (from == Kind::link && to == Kind::uint64) ||
           ((from == Kind::fixed_bytes || from == Kind::uuid) && to == Kind::bytes);
}

/// A date as the time that it is.
constexpr ValueType with_ticks(ValueType leaf) {
    if (leaf.kind != Kind::date && leaf.kind != Kind::date_nano) {
        return leaf;
    }
    return {
        .kind = Kind::int64, .meaning = Meaning::time, .parameter = -static_cast<std::int32_t>(Tick::of(leaf).parts)};
}

/// How many ticks of `to` make one of `from`. It is 0 if that is no whole number, and 1 for types without ticks.
constexpr std::int64_t tick_factor(ValueType from, ValueType to) {
    if (!with_ticks(from).has_ticks() || !with_ticks(to).has_ticks()) {
        return 1;
    }
    const std::int64_t coarse = Tick::of(from).seconds * Tick::of(to).parts;
    const std::int64_t fine = Tick::of(to).seconds * Tick::of(from).parts;
    return coarse % fine == 0 ? coarse / fine : 0;
}

constexpr bool is_lossless_leaf(ValueType from, ValueType to) {
    if (!from.has_ticks() && !to.has_ticks()) {
        return from == to || (!from.is_refined() && !to.is_refined() && is_lossless(from.kind, to.kind));
    }
    from = with_ticks(from);
    to = with_ticks(to);
    const std::int64_t factor = tick_factor(from, to);
    return from.meaning == to.meaning && (from.kind == to.kind || is_lossless(from.kind, to.kind)) &&
           (factor == 1 || (factor != 0 && is_integer(from.kind)));
}

/// Whether every value of `from` is the same value in `to`. For finer ticks, that holds unless `convert` throws.
[[gnu::noinline, gnu::cold]] constexpr bool is_lossless(ValueType from, ValueType to) {
    if (from.depth != to.depth || (from.optional_levels & ~to.optional_levels) != 0 ||
        (to.set_levels & ~from.set_levels) != 0) {
        return false;
    }
    if (from.is_list()) {
        return (to.array_size() == 0 || to.array_size() == from.array_size()) &&
               is_lossless(from.element(), to.element());
    }
    return is_lossless_leaf(from.leaf(), to.leaf());
}

/// Throws `SchemaConflict` if the type cannot hold the product.
[[gnu::cold]] inline OwnedCell multiplied(const Value& ticks, std::int64_t factor, ValueType type) {
    const Uint128 magnitude =
        DecimalDigits::of_integer(ticks.bits, ticks.negative).coefficient * static_cast<std::uint64_t>(factor);
    const unsigned bits = (8 * type.fixed_size()) - (is_unsigned_integer(type.kind) ? 0 : 1);
    if (((magnitude - (ticks.negative ? 1 : 0)) >> bits) != 0) {
        fail<SchemaConflict>(
            {"The value ", to_string(ticks), " is too large for the finer ticks of ", to_string(type)});
    }
    return cell_of(type, Value::of_unsigned(ticks.bits * static_cast<std::uint64_t>(factor)));
}

/// Requires `is_lossless(from, to)`.
[[gnu::cold]] inline OwnedCell convert(ValueType from, ValueType to, Cell cell) {
    if (cell.null || (!from.is_list() && from.leaf() == to.leaf())) {
        return OwnedCell::copy_of(cell);
    }
    if (!from.is_list()) {
        const std::int64_t factor = tick_factor(from, to);
        return factor == 1 ? cell_of(to, value_in(from, cell)) : multiplied(value_in(from, cell), factor, to);
    }
    OwnedCell list;
    from = from.element();
    to = to.element();
    for (ByteReader elements(cell.bytes); !elements.done();) {
        append_element(list.bytes, to, convert(from, to, take_element(elements, from)).view());
    }
    return list;
}

/// The value of a field inside optional or listed embedded values, given which of those are present: `each` for every
/// one that is.
[[gnu::noinline]] inline OwnedCell spread(ValueType presence_type, Cell presence, ValueType field_type, Cell each) {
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
[[gnu::noinline]] inline bool runs_parallel(ValueType presence_type, Cell presence, ValueType field_type, Cell field) {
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

inline bool is_well_formed_single(ValueType type, std::string_view bytes) {
    if (is_dynamic(type.kind)) {
        return is_sound_flex(bytes, type.kind == Kind::flex ? max_flex_depth : 0);
    }
    return (type.is_variable() || bytes.size() == type.fixed_size()) &&
           (type.kind != Kind::decimal || bytes_of(DecimalDigits::of_bytes(bytes).bytes()) == bytes);
}

/// Whether bytes from outside, such as a default in a model file, are a value of the type.
inline bool is_well_formed(ValueType type, Cell cell) {
    if (cell.null) {
        return type.is_optional();
    }
    try {
        if (!type.is_list()) {
            return is_well_formed_single(type, cell.bytes);
        }
        const ValueType element = type.element();
        std::size_t size = 0;
        for (ByteReader elements(cell.bytes); !elements.done(); ++size) {
            if (!is_well_formed(element, take_element(elements, element))) {
                return false;
            }
        }
        return type.array_size() == 0 || size == type.array_size();
    } catch (const StorageError&) {
        return false;
    }
}

} // namespace hanabox::detail
