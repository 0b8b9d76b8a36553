// How a model's names, types and values are spelt in C++. A name in a model may be any text.
#pragma once

#include "c_library_names.hpp"

#include <hanabox/model/file/default_json.hpp>
#include <hanabox/search/vectors/vector_settings.hpp>

#include <set>

namespace hanabox::tool {

/// Each word of the list has a space on both sides.
inline bool is_listed(std::string_view list, const std::string& word) {
    return list.find(" " + word + " ") != std::string_view::npos;
}

/// Keywords, and the macros that the library's headers bring with them and that a field might be named after.
inline bool is_reserved(const std::string& word) {
    constexpr std::string_view reserved =
        " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t class "
        "compl concept const consteval constexpr constinit const_cast continue co_await co_return co_yield decltype "
        "default delete do double dynamic_cast else enum explicit export extern false float for friend goto if inline "
        "int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public "
        "register reinterpret_cast requires return short signed sizeof static static_assert static_cast struct switch "
        "template this thread_local throw true try typedef typeid typename typeof union unsigned using virtual void "
        "volatile wchar_t while xor xor_eq ";
    return is_listed(reserved, word) || is_listed(c_library_macros, word) || word.starts_with("hanabox_") ||
           word.starts_with("HANABOX_");
}

/// The nearest identifier to `name` that is not in `taken`, which then has it.
inline std::string claim_identifier(std::string_view name, std::set<std::string>& taken) {
    std::string stem;
    for (const char c : name) {
        const char lower = detail::ascii_lower(c);
        if ((lower >= 'a' && lower <= 'z') || (c >= '0' && c <= '9')) {
            stem += c;
        } else if (!stem.ends_with('_')) { // Names with two in a row are the compiler's.
            stem += '_';
        }
    }
    if (stem.empty() || (stem[0] >= '0' && stem[0] <= '9') || is_reserved(stem)) {
        stem = "the_" + stem;
    }
    std::string identifier = stem;
    for (int serial = 2; !taken.insert(identifier).second; ++serial) {
        identifier = detail::concat({stem, serial});
    }
    return identifier;
}

inline std::string string_literal(std::string_view text) {
    std::string literal = "\"";
    for (const char c : text) {
        const auto byte = static_cast<unsigned char>(c);
        if (byte < 0x20 || byte >= 0x7f) {
            literal += detail::concat({"\\", byte / 64, byte / 8 % 8, byte % 8});
        } else {
            literal.append(c == '"' || c == '\\' || c == '?' ? "\\" : "").push_back(c);
        }
    }
    return literal + '"';
}

inline std::string cpp_type(detail::ValueType type, const std::string& named_leaf);

inline std::string cpp_container(detail::ValueType type, const std::string& named_leaf) {
    if (type.is_map()) {
        return "std::map<" + named_leaf + ">";
    }
    const bool would_be_bytes =
        !type.is_set() && named_leaf.empty() && type.element() == detail::ValueType{.kind = detail::Kind::uint8};
    const std::string element = would_be_bytes ? "char8_t" : cpp_type(type.element(), named_leaf);
    if (type.array_size() != 0) {
        return detail::concat({"std::array<", element, ", ", type.array_size(), ">"});
    }
    return (type.is_set() ? "std::set<" : "std::vector<") + element + ">";
}

inline std::string cpp_duration(detail::ValueType type) {
    const detail::Tick tick = detail::Tick::of(type);
    return detail::concat({"std::chrono::duration<", cpp_type({.kind = type.kind}, ""), ", std::ratio<", tick.seconds,
                           ", ", tick.parts, ">>"});
}

/// `named_leaf` spells an embedded value, a tuple, a variant, an enum or a to-one, or a map's key and value.
inline std::string cpp_type(detail::ValueType type, const std::string& named_leaf) {
    using detail::Kind;
    using detail::Meaning;
    if (type.is_optional()) {
        return "std::optional<" + cpp_type(type.as_optional(false), named_leaf) + ">";
    }
    if (type.is_list()) {
        return cpp_container(type, named_leaf);
    }
    if (!named_leaf.empty()) {
        return named_leaf;
    }
    if (type.has_ticks()) {
        return type.meaning == Meaning::time ? "std::chrono::sys_time<" + cpp_duration(type) + ">" : cpp_duration(type);
    }
    if (type.meaning == Meaning::calendar_day) {
        return "std::chrono::year_month_day";
    }
    switch (type.kind) {
    case Kind::boolean:
    case Kind::float32:
    case Kind::float64: return to_string(type);
    case Kind::date: return "hb::Date";
    case Kind::date_nano: return "hb::DateNano";
    case Kind::string: return "std::string";
    case Kind::bytes: return "hb::Bytes";
    case Kind::fixed_bytes: return detail::concat({"std::array<std::uint8_t, ", type.parameter, ">"});
    case Kind::uuid: return "hb::Uuid";
    case Kind::any: return "hb::Any";
    case Kind::flex: return "hb::Flex";
    case Kind::decimal: return "hb::Decimal";
    case Kind::id: return "hb::Id";
    case Kind::link:
    case Kind::embedded: return "";
    default: return "std::" + to_string(type) + "_t";
    }
}

/// For bytes, and for a number, text or bytes in an `hb::Any`. Empty for anything else.
inline std::string spelt_default(detail::ValueType type, const detail::OwnedCell& cell) {
    using Sort = detail::Value::Sort;
    const bool is_spelt = !type.is_list() && (type.kind == detail::Kind::any || type.kind == detail::Kind::bytes);
    const detail::Value value = is_spelt ? value_in(type, cell.view()) : detail::Value{};
    if (value.sort == Sort::bytes) {
        std::string bytes;
        for (const char& byte : value.bytes) {
            bytes += (bytes.empty() ? "0x" : ", 0x") + detail::to_hex({&byte, 1});
        }
        return "hb::Bytes{" + bytes + "}";
    }
    if (value.sort == Sort::text && value.bytes.find('\0') == std::string_view::npos) {
        return string_literal(value.bytes);
    }
    if (value.sort == Sort::real && std::isfinite(value.real())) {
        return detail::Json::of_real(value.real()).text;
    }
    return value.sort == Sort::integer && value.bits != 1ULL << 63U ? to_string(value) : "";
}

/// What follows a member's name, up to the end of its line.
inline std::string initialiser(detail::ValueType type, const detail::OwnedCell& cell) {
    using detail::Json;
    const Json json = detail::default_to_json(type, cell);
    if (json.is_null() || type.kind == detail::Kind::embedded) {
        return "{};";
    }
    if (type.kind == detail::Kind::decimal && !type.is_list()) {
        return " = hb::Decimal(" + string_literal(json.text) + ");";
    }
    if (json.type == Json::Type::string && json.text.find('\0') == std::string::npos) {
        return " = " + string_literal(json.text) + ";";
    }
    if (const std::string spelt = spelt_default(type, cell); !spelt.empty()) {
        return " = " + spelt + ";";
    }
    if (json.type == Json::Type::object || json.type == Json::Type::string) {
        return "{}; // Write its default here: the model has the bytes " + detail::to_hex(cell.bytes);
    }
    const std::string suffix =
        detail::concat({type.kind == detail::Kind::float32 ? "F" : "", is_unsigned_integer(type.kind) ? "U" : ""});
    const std::string value = json.text == "-9223372036854775808" ? "INT64_MIN" : json.text + suffix;
    const std::string leaf = cpp_type(type.leaf(), "");
    if (type.meaning == detail::Meaning::calendar_day) {
        const auto day = detail::unpack_calendar_day(detail::load<std::int32_t>(cell.bytes.data()));
        return detail::concat(
            {" = std::chrono::year(", int{day.year()}, ") / ", unsigned{day.month()}, " / ", unsigned{day.day()}, ";"});
    }
    if (type.meaning == detail::Meaning::duration) {
        return detail::concat({"{", leaf, "(", value, ")};"});
    }
    if (with_ticks(type.leaf()).meaning == detail::Meaning::time) {
        return detail::concat({"{", leaf, "(", leaf, "::duration(", value, "))};"});
    }
    return " = " + value + ";";
}

inline std::string vector_option(const detail::VectorSettings& settings) {
    using detail::concat;
    constexpr std::array distances{"euclidean", "cosine", "dot_product", "geo"};
    constexpr detail::VectorSettings usual;
    return concat(
        {"hb::vector_indexed(", settings.dimensions, ", hb::Distance::",
         distances.at(static_cast<std::size_t>(settings.distance)), ")", settings.is_quantized ? ".quantized()" : "",
         settings.max_links == usual.max_links ? "" : concat({".max_links(", settings.max_links, ")"}),
         settings.build_effort == usual.build_effort ? "" : concat({".build_effort(", settings.build_effort, ")"})});
}

} // namespace hanabox::tool
