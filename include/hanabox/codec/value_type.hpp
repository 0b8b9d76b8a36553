#pragma once

#include <hanabox/core/hash.hpp>

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>
#include <utility>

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
    decimal,
    flex,
};

/// What a number or an embedded value stands for. The numbers are stored.
enum class Meaning : std::uint8_t {
    plain,
    duration,     ///< A number of ticks.
    time,         ///< A number of ticks since 1970 UTC.
    calendar_day, ///< An `int32`: 65,536 times the year, 256 times the month, and the day.
    tuple,        ///< Its fields are named 0, 1 and so on.
    map_entry,    ///< Its fields are `key` and `value`. A map is a set of these.
    variant,      ///< Its fields are optional, and exactly one is there.
};

struct KindFacts {
    std::string_view name;
    std::uint32_t size; ///< 0 where it varies.
};

inline constexpr std::array<KindFacts, 23> kind_facts{{
    {"bool", 1},      {"int8", 1},   {"int16", 2},    {"int32", 4},      {"int64", 8},  {"uint8", 1},
    {"uint16", 2},    {"uint32", 4}, {"uint64", 8},   {"float", 4},      {"double", 8}, {"date", 8},
    {"date_nano", 8}, {"string", 0}, {"bytes", 0},    {"byte_array", 0}, {"uuid", 16},  {"any", 0},
    {"id", 0},        {"to_one", 8}, {"embedded", 1}, {"decimal", 18},   {"flex", 0},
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

constexpr bool is_integer(Kind kind) {
    return kind >= Kind::int8 && kind <= Kind::uint64;
}

constexpr bool is_real(Kind kind) {
    return kind == Kind::float32 || kind == Kind::float64;
}

/// Whether each value says what sort it is of, null included.
constexpr bool is_dynamic(Kind kind) {
    return kind == Kind::any || kind == Kind::flex;
}

inline constexpr std::uint8_t max_list_depth = 7;
inline constexpr std::uint32_t max_array_size = 65535;

/// The type of a property: a kind inside `depth` lists. In the masks of levels, bit 0 is the outermost level.
struct ValueType {
    Kind kind = Kind::boolean;
    std::uint8_t depth = 0;
    std::uint8_t optional_levels = 0;
    /// Lists that are sorted, and hold no element twice. Of an embedded value's columns, only its own says so.
    std::uint8_t set_levels = 0;
    std::uint8_t array_levels = 0; ///< Lists of a fixed length...
    Meaning meaning = Meaning::plain;
    std::array<std::uint16_t, 3> array_sizes{}; ///< ...and their lengths, outermost first.
    /// The size of `fixed_bytes` or of a tuple. For ticks: the seconds in one or, if negative, how many a second has.
    std::int32_t parameter = 0;

    [[nodiscard]] constexpr bool is_optional() const { return (optional_levels & 1U) != 0; }
    [[nodiscard]] constexpr bool is_list() const { return depth > 0; }
    [[nodiscard]] constexpr bool is_set() const { return (set_levels & 1U) != 0; }
    [[nodiscard]] constexpr bool is_map() const { return depth == 1 && meaning == Meaning::map_entry; }
    [[nodiscard]] constexpr bool is_variable() const { return fixed_size() == 0 && kind != Kind::id; }
    [[nodiscard]] constexpr bool has_ticks() const { return meaning == Meaning::duration || meaning == Meaning::time; }

    /// 0 unless it is a list of a fixed length.
    [[nodiscard]] constexpr std::size_t array_size() const { return (array_levels & 1U) != 0 ? array_sizes[0] : 0; }

    /// Whether it says more than format 1 and protocol 1 have room for.
    [[nodiscard]] constexpr bool is_refined() const {
        return set_levels != 0 || array_levels != 0 || meaning != Meaning::plain;
    }

    /// For an embedded value: whether an object may lack it or its fields, or have several. A field that is added to it
    /// then takes its default from a fresh one of its type, and not from the object's.
    [[nodiscard]] constexpr bool has_own_defaults() const {
        return is_list() || is_optional() || meaning == Meaning::variant;
    }

    [[nodiscard]] constexpr std::uint32_t fixed_size() const {
        if (is_list()) {
            return 0;
        }
        return kind == Kind::fixed_bytes ? static_cast<std::uint32_t>(parameter) : facts_of(kind).size;
    }

    [[nodiscard]] constexpr ValueType as_optional(bool optional = true) const {
        ValueType type = *this;
        type.optional_levels = static_cast<std::uint8_t>((optional_levels & ~1U) | (optional ? 1U : 0U));
        return type;
    }

    /// With a `size`, of that fixed length.
    [[nodiscard]] constexpr ValueType as_list(std::uint16_t size = 0) const {
        ValueType type = *this;
        ++type.depth;
        type.optional_levels = static_cast<std::uint8_t>(optional_levels << 1U);
        type.set_levels = static_cast<std::uint8_t>(set_levels << 1U);
        type.array_levels = static_cast<std::uint8_t>((unsigned{array_levels} << 1U) | (size != 0 ? 1U : 0U));
        if (size != 0) {
            type.array_sizes = {size, array_sizes[0], array_sizes[1]};
        }
        return type;
    }

    [[nodiscard]] constexpr ValueType as_set() const {
        ValueType type = as_list();
        type.set_levels |= 1U;
        return type;
    }

    /// What lies inside that many lists.
    [[nodiscard, gnu::noinline]] constexpr ValueType element(unsigned levels = 1) const {
        ValueType type = *this;
        for (; levels > 0; --levels) {
            if (type.array_size() != 0) {
                type.array_sizes = {type.array_sizes[1], type.array_sizes[2], 0};
            }
            --type.depth;
            type.optional_levels >>= 1U;
            type.set_levels >>= 1U;
            type.array_levels >>= 1U;
        }
        return type;
    }

    /// What lies inside all lists and optionals.
    [[nodiscard]] constexpr ValueType leaf() const {
        return {.kind = kind, .meaning = meaning, .parameter = parameter};
    }

    constexpr void add_to(Hasher& hasher) const {
        hasher.add(kind).add(depth).add(optional_levels).add(static_cast<std::uint32_t>(parameter));
        if (is_refined()) {
            hasher.add(words()[0]).add(words()[1]);
        }
    }

    friend constexpr bool operator==(const ValueType& a, const ValueType& b) {
        return a.words()[0] == b.words()[0] && a.words()[1] == b.words()[1];
    }

private:
    [[nodiscard]] constexpr std::array<std::uint64_t, 2> words() const {
        return std::bit_cast<std::array<std::uint64_t, 2>>(*this);
    }
};

constexpr bool fits_its_meaning(ValueType type) {
    switch (type.meaning) {
    case Meaning::plain:
        return type.kind == Kind::fixed_bytes
                   ? type.parameter > 0 && std::cmp_less_equal(type.parameter, max_array_size)
                   : type.parameter == 0;
    case Meaning::duration:
    case Meaning::time:
        return (is_integer(type.kind) || is_real(type.kind)) && (type.parameter > 0 || type.parameter < -1);
    case Meaning::calendar_day: return type.kind == Kind::int32;
    case Meaning::map_entry:
        return type.kind == Kind::embedded && type.is_list() && type.element(type.depth - 1U).is_set();
    case Meaning::tuple:
    case Meaning::variant: return type.kind == Kind::embedded;
    }
    return false;
}

/// Whether it is a type at all. Arrays within each other may have 16 MiB together.
constexpr bool is_valid(ValueType type) {
    const auto arrays = static_cast<std::size_t>(std::popcount(type.array_levels));
    if (static_cast<std::size_t>(type.kind) >= kind_facts.size() || type.depth > max_list_depth ||
        arrays > type.array_sizes.size() || (type.set_levels & type.array_levels) != 0 ||
        ((type.set_levels | type.array_levels) >> type.depth) != 0 || !fits_its_meaning(type)) {
        return false;
    }
    std::uint64_t bytes = type.leaf().fixed_size() + 1;
    for (std::size_t i = 0; i < arrays; ++i) {
        bytes *= type.array_sizes[i];
    }
    return bytes != 0 && bytes <= 16U << 20U;
}

/// Whether values of the type have an order, and so can be indexed, sorted by and grouped by.
constexpr bool is_indexable(ValueType type) {
    return !type.is_list() && type.kind != Kind::embedded && type.kind != Kind::id;
}

constexpr bool has_indexable_elements(ValueType type) {
    return type.depth == 1 && is_indexable(type.leaf());
}

/// Whether its values obey a rule that spans several elements or columns.
constexpr bool has_structure(ValueType type) {
    return type.set_levels != 0 || type.array_levels != 0 || type.meaning == Meaning::variant;
}

/// Whether it is one point in time, with whole ticks.
constexpr bool is_moment(ValueType type) {
    return !type.is_list() && (type.kind == Kind::date || type.kind == Kind::date_nano ||
                               (type.meaning == Meaning::time && is_integer(type.kind)));
}

/// The length of a tick, as a fraction of a second.
struct Tick {
    std::int64_t seconds = 1;
    std::int64_t parts = 1;

    /// For a duration, a time or a date.
    static constexpr Tick of(ValueType type) {
        if (!type.has_ticks()) {
            return {.parts = type.kind == Kind::date ? 1'000 : 1'000'000'000};
        }
        return type.parameter > 0 ? Tick{.seconds = type.parameter} : Tick{.parts = -std::int64_t{type.parameter}};
    }
};

/// By `Meaning`.
inline constexpr std::array<std::string_view, 7> meaning_names{"",      "duration", "time",   "year_month_day",
                                                               "tuple", "map",      "variant"};

constexpr std::string_view name_of_leaf(ValueType type) {
    return type.meaning == Meaning::plain ? facts_of(type.kind).name
                                          : meaning_names[static_cast<std::size_t>(type.meaning)];
}

} // namespace hanabox::detail
