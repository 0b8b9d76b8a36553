#pragma once

#include <hanabox/core/hash.hpp>
#include <hanabox/core/text.hpp>

#include <array>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>

namespace hanabox::detail {

/// What a single value is. The numbers are stored, so new kinds go at the end.
enum class Kind : std::uint8_t {
    boolean,
    int8,
    int16,
    int32,
    int64,
    uint8,
    uint16,
    uint32,
    uint64,
    float32,
    float64,
    date,
    date_nano,
    string,
    bytes,
    fixed_bytes,
    uuid,
    any,
    id,       ///< The object's ID. It is the record's key and takes no room in it.
    link,     ///< A to-one relation: the target's ID, or 0.
    embedded, ///< Marks that an embedded value is there. Its fields are the properties that follow.
};

struct KindFacts {
    std::string_view name;
    std::uint32_t size; ///< 0 where it varies.
};

inline constexpr std::array<KindFacts, 21> kind_facts{{
    {"bool", 1},   {"int8", 1},       {"int16", 2}, {"int32", 4},  {"int64", 8}, {"uint8", 1},     {"uint16", 2},
    {"uint32", 4}, {"uint64", 8},     {"float", 4}, {"double", 8}, {"date", 8},  {"date_nano", 8}, {"string", 0},
    {"bytes", 0},  {"byte_array", 0}, {"uuid", 16}, {"any", 0},    {"id", 0},    {"to_one", 8},    {"embedded", 1},
}};

constexpr const KindFacts& facts_of(Kind kind) {
    return kind_facts[static_cast<std::size_t>(kind)];
}

constexpr bool is_signed_integer(Kind kind) {
    return kind >= Kind::int8 && kind <= Kind::int64;
}

constexpr bool is_unsigned_integer(Kind kind) {
    return kind >= Kind::uint8 && kind <= Kind::uint64;
}

inline constexpr std::uint8_t max_list_depth = 7;
inline constexpr std::uint32_t max_byte_array_size = 65535;

/// The type of a property: a kind inside `depth` lists, where each level may be optional.
struct ValueType {
    Kind kind = Kind::boolean;
    std::uint8_t depth = 0;
    std::uint8_t optional_levels = 0; ///< Bit 0 is the outermost level.
    std::uint32_t array_size = 0;     ///< For `fixed_bytes`.

    [[nodiscard]] constexpr bool is_optional() const { return (optional_levels & 1U) != 0; }
    [[nodiscard]] constexpr bool is_list() const { return depth > 0; }
    [[nodiscard]] constexpr bool is_variable() const { return fixed_size() == 0 && kind != Kind::id; }

    [[nodiscard]] constexpr std::uint32_t fixed_size() const {
        if (is_list()) {
            return 0;
        }
        return kind == Kind::fixed_bytes ? array_size : facts_of(kind).size;
    }

    [[nodiscard]] constexpr ValueType as_optional(bool optional = true) const {
        return {kind, depth, static_cast<std::uint8_t>((optional_levels & ~1U) | (optional ? 1U : 0U)), array_size};
    }

    [[nodiscard]] constexpr ValueType as_list() const {
        return {kind, static_cast<std::uint8_t>(depth + 1), static_cast<std::uint8_t>(optional_levels << 1U),
                array_size};
    }

    [[nodiscard]] constexpr ValueType element() const {
        return {kind, static_cast<std::uint8_t>(depth - 1), static_cast<std::uint8_t>(optional_levels >> 1U),
                array_size};
    }

    constexpr void add_to(Hasher& hasher) const { hasher.add(kind).add(depth).add(optional_levels).add(array_size); }

    friend constexpr bool operator==(const ValueType&, const ValueType&) = default;

    static auto members(auto& it) { return std::tie(it.kind, it.depth, it.optional_levels, it.array_size); }
};

/// Whether values of the type have an order, and so can be indexed, sorted by and grouped by.
constexpr bool is_indexable(ValueType type) {
    return !type.is_list() && type.kind != Kind::embedded && type.kind != Kind::id;
}

/// Such as `optional<list<int32>>`: the spelling in messages and in the model file.
inline std::string to_string(ValueType type) {
    if (type.is_optional()) {
        return concat({"optional<", to_string(type.as_optional(false)), ">"});
    }
    if (type.is_list()) {
        return concat({"list<", to_string(type.element()), ">"});
    }
    const std::string_view name = facts_of(type.kind).name;
    return type.kind == Kind::fixed_bytes ? concat({name, "<", type.array_size, ">"}) : std::string(name);
}

inline std::optional<ValueType> parse_value_type(std::string_view text) {
    const auto unwrap = [&text](std::string_view opening) {
        const bool wrapped = text.starts_with(opening) && text.ends_with('>');
        text = wrapped ? text.substr(opening.size(), text.size() - opening.size() - 1) : text;
        return wrapped;
    };
    ValueType type;
    for (;; ++type.depth) {
        type.optional_levels |= static_cast<std::uint8_t>((unwrap("optional<") ? 1U : 0U) << type.depth);
        if (type.depth == max_list_depth || !unwrap("list<")) {
            break;
        }
    }
    if (unwrap("byte_array<")) {
        type.kind = Kind::fixed_bytes;
        const char* end = text.data() + text.size();
        const bool whole = std::from_chars(text.data(), end, type.array_size).ptr == end;
        return whole && type.array_size > 0 && type.array_size <= max_byte_array_size ? std::optional(type)
                                                                                      : std::nullopt;
    }
    for (std::size_t i = 0; i < kind_facts.size(); ++i) {
        type.kind = static_cast<Kind>(i);
        if (kind_facts[i].name == text && type.kind != Kind::fixed_bytes && type.kind != Kind::id &&
            type.kind != Kind::link) {
            return type;
        }
    }
    return std::nullopt;
}

} // namespace hanabox::detail
