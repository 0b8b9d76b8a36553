// Keys whose bytewise order is `sorts_before`. None is a prefix of another, so they can be joined. They do not depend
// on a number's width, so widening a property leaves its index valid.
#pragma once

#include <hanabox/codec/value.hpp>
#include <hanabox/core/bytes.hpp>

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// The first byte of a key. Integers and dates use 18 from theirs on, to tell their sign and length.
namespace key_tag {
inline constexpr char null = 0x01;
inline constexpr char boolean = 0x08;
inline constexpr char integer = 0x10;
inline constexpr char real = 0x30;
inline constexpr char nan = 0x31;
inline constexpr char text = 0x40;
inline constexpr char bytes = 0x50;
inline constexpr char date = 0x60;
inline constexpr char list = 0x72;
inline constexpr char map = 0x73;
inline constexpr char decimal = 0x74;
inline constexpr char integer_tags = 18;
} // namespace key_tag

inline std::size_t significant_bytes(std::uint64_t bits) {
    return (static_cast<std::size_t>(std::bit_width(bits)) + 7) / 8;
}

inline void append_integer_key(std::string& out, char first_tag, const Value& value) {
    const std::size_t size = significant_bytes(value.negative ? ~value.bits : value.bits);
    out += static_cast<char>(static_cast<std::size_t>(first_tag) + (value.negative ? 8 - size : 9 + size));
    out += BigEndian(value.bits).bytes().substr(8 - size);
}

inline void append_real_key(std::string& out, double number) {
    constexpr std::uint64_t sign = 1ULL << 63U;
    const auto bits = std::bit_cast<std::uint64_t>(number == 0 ? 0.0 : number);
    out += key_tag::real;
    out += BigEndian((bits & sign) != 0 ? ~bits : bits | sign).bytes();
}

inline void append_mixed_number_key(std::string& out, const Value& value) {
    const auto [below, rest] = value.number();
    append_real_key(out, below);
    out += BigEndian(rest).bytes().substr(6);
}

/// What the keys of all strings or bytes that start with `value` start with.
inline void append_prefix_key(std::string& out, const Value& value) {
    if (value.sort >= Value::Sort::list) {
        out += value.sort == Value::Sort::list ? key_tag::list : key_tag::map;
    } else {
        out += value.sort == Value::Sort::text ? key_tag::text : key_tag::bytes;
    }
    std::string_view rest = value.bytes;
    for (std::size_t zero = rest.find('\0'); zero != std::string_view::npos; zero = rest.find('\0')) {
        out.append(rest.substr(0, zero + 1)).push_back('\xff');
        rest.remove_prefix(zero + 1);
    }
    out += rest;
}

/// `kind` is that of the property, in which integers and reals meet only if it is dynamic.
inline void append_key(std::string& out, Kind kind, const Value& value) {
    if (value.is_nan()) {
        out += key_tag::nan;
        return;
    }
    if (is_dynamic(kind) && value.is_number()) {
        append_mixed_number_key(out, value);
        return;
    }
    switch (value.sort) {
    case Value::Sort::null: out += key_tag::null; break;
    case Value::Sort::boolean: out += static_cast<char>(key_tag::boolean + (value.bits != 0 ? 1 : 0)); break;
    case Value::Sort::integer: append_integer_key(out, key_tag::integer, value); break;
    case Value::Sort::date: append_integer_key(out, key_tag::date, value); break;
    case Value::Sort::real: append_real_key(out, value.real()); break;
    case Value::Sort::decimal:
        out += key_tag::decimal;
        out += value.negative ? '\0' : '\1';
        out += value.bytes;
        break;
    case Value::Sort::text:
    case Value::Sort::bytes:
    case Value::Sort::list:
    case Value::Sort::map:
        append_prefix_key(out, value);
        out.append(2, '\0');
        break;
    }
}

} // namespace hanabox::detail
