#pragma once
// The bytes of the structs that stores and sync messages hold. A struct lists what is stored, in its stored order, in
// `static auto members(auto& it)`.

#include <hanabox/codec/value_type.hpp>
#include <hanabox/core/bytes.hpp>
#include <hanabox/core/types.hpp>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ranges>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>

namespace hanabox::detail {

/// In a type's first byte: its refinements follow.
inline constexpr std::uint8_t refined_type_flag = 0x80;

/// The bytes of a type that format 1 and protocol 1 do not have.
inline std::span<char> refinements_of(ValueType& type) {
    constexpr std::size_t first = offsetof(ValueType, set_levels);
    return {reinterpret_cast<char*>(&type) + first, offsetof(ValueType, parameter) - first};
}

[[gnu::noinline]] inline void pack(std::string& out, ValueType type) {
    const std::array<std::uint8_t, 3> head{
        static_cast<std::uint8_t>(static_cast<unsigned>(type.kind) | (type.is_refined() ? refined_type_flag : 0U)),
        type.depth, type.optional_levels};
    out.append(bytes_of(head)).append(bytes_of(type.parameter));
    out.append(refinements_of(type).data(), type.is_refined() ? refinements_of(type).size() : 0);
}

[[gnu::noinline]] inline void unpack(ByteReader& in, ValueType& type) {
    const auto [kind, depth, optional_levels] = in.take_number<std::array<std::uint8_t, 3>>();
    type = {.kind = static_cast<Kind>(kind % refined_type_flag),
            .depth = depth,
            .optional_levels = optional_levels,
            .parameter = in.take_number<std::int32_t>()};
    if (const std::span room = refinements_of(type); kind >= refined_type_flag) {
        in.take(room.size()).copy(room.data(), room.size());
    }
    if (!is_valid(type)) {
        fail_damaged("its model has an unknown type");
    }
}

/// Specialise it for a public struct, which should not show its stored form.
template <class T>
struct StoredMembers {
    static auto of(auto& it) { return T::members(it); }
};

template <class T>
concept StoredAsIs = std::is_arithmetic_v<T> || std::is_enum_v<T> || std::same_as<T, Date>;

/// A struct may have one more stored member, depending on its others.
template <class T>
concept HasOptionalMember = requires(T& it) { T::optional_member(it); };

/// Numbers are little-endian; strings and lists follow their 32-bit length.
template <class T>
[[gnu::cold]] void pack(std::string& out, const T& value) {
    if constexpr (StoredAsIs<T>) {
        out += bytes_of(value);
    } else if constexpr (std::convertible_to<T, std::string_view>) {
        append_sized(out, value);
    } else if constexpr (std::ranges::range<T>) {
        pack(out, static_cast<std::uint32_t>(value.size()));
        for (const auto& element : value) {
            pack(out, element);
        }
    } else {
        std::apply([&out](const auto&... member) { (pack(out, member), ...); }, StoredMembers<T>::of(value));
    }
    if constexpr (HasOptionalMember<T>) {
        if (const auto* member = T::optional_member(value)) {
            pack(out, *member);
        }
    }
}

template <class T>
[[gnu::cold]] void unpack(ByteReader& in, T& value) {
    if constexpr (std::same_as<T, bool>) {
        value = in.take_number<char>() != 0;
    } else if constexpr (std::same_as<T, Date>) {
        value = Date(Date::duration(in.take_number<std::int64_t>()));
    } else if constexpr (StoredAsIs<T>) {
        value = in.take_number<T>();
    } else if constexpr (std::convertible_to<T, std::string_view>) {
        value = in.take_sized();
    } else if constexpr (std::ranges::range<T>) {
        for (auto left = in.take_number<std::uint32_t>(); left > 0; --left) {
            unpack(in, value.emplace_back());
        }
    } else {
        std::apply([&in](auto&... member) { (unpack(in, member), ...); }, StoredMembers<T>::of(value));
    }
    if constexpr (HasOptionalMember<T>) {
        if (auto* member = T::optional_member(value)) {
            unpack(in, *member);
        }
    }
}

template <class T>
[[gnu::noinline]] std::string packed(const T& value) {
    std::string bytes;
    pack(bytes, value);
    return bytes;
}

template <class T>
T unpacked(std::string_view bytes) {
    T value;
    ByteReader in(bytes);
    unpack(in, value);
    return value;
}

} // namespace hanabox::detail
