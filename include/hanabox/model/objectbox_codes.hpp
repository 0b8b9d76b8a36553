// The numbers by which ObjectBox's model format names types and flags.
#pragma once

#include <hanabox/codec/value_type.hpp>

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace hanabox::detail::objectbox {

namespace flag {
inline constexpr std::uint32_t id = 1;
inline constexpr std::uint32_t nullable = 2;
inline constexpr std::uint32_t value_index = 8;
inline constexpr std::uint32_t unique = 32;
inline constexpr std::uint32_t assignable = 128;
inline constexpr std::uint32_t index_skips_zero = 512;
inline constexpr std::uint32_t hash_index = 2048;
inline constexpr std::uint32_t hash64_index = 4096;
inline constexpr std::uint32_t is_unsigned = 8192;
inline constexpr std::uint32_t replace_on_conflict = 32768;
inline constexpr std::uint32_t expires = 65536;
inline constexpr std::uint32_t synced_entity = 2;
} // namespace flag

struct LackedFlag {
    std::uint32_t bit;
    std::string_view meaning;
};

/// Property flags that ask for behaviour which hanabox does not have. They stay in the file.
inline constexpr std::array<LackedFlag, 3> lacked_flags{{{16384, "time-series ID companion"},

                                                         {131072, "sync clock"},
                                                         {262144, "sync precedence"}}};
inline constexpr std::uint32_t first_unknown_flag = 524288;

inline constexpr std::uint32_t long_type = 6;
inline constexpr std::uint32_t flex_type = 13;
inline constexpr std::uint32_t bytes_type = 23;

struct TypeCode {
    std::uint32_t code;
    Kind kind;
    Kind unsigned_kind; ///< With `flag::is_unsigned`.
    std::uint8_t depth;
};

/// Where two codes fit a type, the first is written. 4 and 25 are 16-bit characters.
inline constexpr std::array<TypeCode, 24> type_codes{{
    {1, Kind::boolean, Kind::boolean, 0},  {2, Kind::int8, Kind::uint8, 0},
    {3, Kind::int16, Kind::uint16, 0},     {4, Kind::uint16, Kind::uint16, 0},
    {5, Kind::int32, Kind::uint32, 0},     {6, Kind::int64, Kind::uint64, 0},
    {7, Kind::float32, Kind::float32, 0},  {8, Kind::float64, Kind::float64, 0},
    {9, Kind::string, Kind::string, 0},    {10, Kind::date, Kind::date, 0},
    {11, Kind::link, Kind::link, 0},       {12, Kind::date_nano, Kind::date_nano, 0},
    {13, Kind::any, Kind::any, 0},         {22, Kind::boolean, Kind::boolean, 1},
    {23, Kind::bytes, Kind::bytes, 0},     {24, Kind::int16, Kind::uint16, 1},
    {25, Kind::uint16, Kind::uint16, 1},   {26, Kind::int32, Kind::uint32, 1},
    {27, Kind::int64, Kind::uint64, 1},    {28, Kind::float32, Kind::float32, 1},
    {29, Kind::float64, Kind::float64, 1}, {30, Kind::string, Kind::string, 1},
    {31, Kind::date, Kind::date, 1},       {32, Kind::date_nano, Kind::date_nano, 1},
}};

constexpr std::optional<ValueType> type_of_code(std::uint32_t code, std::uint32_t flags) {
    for (const TypeCode& row : type_codes) {
        if (row.code == code) {
            return ValueType{.kind = (flags & flag::is_unsigned) != 0 ? row.unsigned_kind : row.kind,
                             .depth = row.depth};
        }
    }
    return std::nullopt;
}

/// The code that says exactly this type, optional or not, if there is one.
constexpr std::optional<std::uint32_t> code_of_type(ValueType type) {
    if (type.kind == Kind::id) {
        return long_type;
    }
    for (const TypeCode& row : type_codes) {
        if (!type.is_refined() && (row.kind == type.kind || row.unsigned_kind == type.kind) &&
            row.depth == type.depth && type.optional_levels <= 1) {
            return row.code;
        }
    }
    return std::nullopt;
}

/// What a file says to ObjectBox's tools, beside the real type.
constexpr std::uint32_t nearest_code(ValueType type) {
    if (!type.is_list() && (type.kind == Kind::embedded || type.kind == Kind::flex)) {
        return type.kind == Kind::flex ? flex_type : 1;
    }
    return code_of_type(type).value_or(bytes_type);
}

} // namespace hanabox::detail::objectbox
