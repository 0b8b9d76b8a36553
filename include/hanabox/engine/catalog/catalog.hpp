#pragma once
// What a store knows of its own model, and the bytes that it keeps that in. Opening reads these, not JSON.

#include <hanabox/engine/api/reports.hpp>
#include <hanabox/model/binding.hpp>

namespace hanabox::detail {

struct Catalog {
    /// Its defaults are those that this store recorded.
    Model model;
    /// Retired items whose data has not been purged. For an entity that is still live, just its retired items.
    std::vector<EntityModel> retired;
    std::vector<std::string> migrations_done;
};

/// The properties that records of one layout number hold, in order.
struct StoredLayout {
    std::vector<Uid> properties;
    std::vector<ValueType> types;

    friend bool operator==(const StoredLayout&, const StoredLayout&) = default;
};

/// The members of each stored struct, in their stored order. A struct may list its own.
template <class T>
auto stored_members(T& it) {
    using Plain = std::remove_const_t<T>;
    if constexpr (requires { Plain::members(it); }) {
        return Plain::members(it);
    } else if constexpr (std::same_as<Plain, IdUid>) {
        return std::tie(it.id, it.uid);
    } else if constexpr (std::same_as<Plain, ValueType>) {
        return std::tie(it.kind, it.depth, it.optional_levels, it.array_size);
    } else if constexpr (std::same_as<Plain, PropertyModel>) {
        return std::tie(it.id, it.name, it.type, it.parent, it.target, it.assignable, it.index, it.index_id,
                        it.uniqueness, it.on_remove, it.default_value.cell.bytes, it.default_value.cell.null,
                        it.default_value.within);
    } else if constexpr (std::same_as<Plain, CompositeModel>) {
        return std::tie(it.id, it.properties, it.unique);
    } else if constexpr (std::same_as<Plain, RelationModel>) {
        return std::tie(it.id, it.name, it.target);
    } else if constexpr (std::same_as<Plain, EntityModel>) {
        return std::tie(it.id, it.name, it.last_property_id, it.synced, it.properties, it.relations, it.composites);
    } else if constexpr (std::same_as<Plain, Model>) {
        return std::tie(it.entities, it.last_entity_id, it.last_index_id, it.last_relation_id, it.retired.entities,
                        it.retired.indexes, it.retired.properties, it.retired.relations);
    } else if constexpr (std::same_as<Plain, Catalog>) {
        return std::tie(it.model, it.retired, it.migrations_done);
    } else if constexpr (std::same_as<Plain, StoredLayout>) {
        return std::tie(it.properties, it.types);
    } else if constexpr (std::same_as<Plain, Binding>) {
        return std::tie(it.entity, it.columns, it.relations);
    } else {
        static_assert(std::same_as<Plain, ModelVersion>);
        return std::tie(it.number, it.applied, it.base_hash, it.full_hash, it.json);
    }
}

template <class T>
concept StoredAsIs = std::is_arithmetic_v<T> || std::is_enum_v<T> || std::same_as<T, Date>;

/// Numbers are little-endian; strings and lists follow their 32-bit length.
template <class T>
void pack(std::string& out, const T& value) {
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
        std::apply([&out](const auto&... member) { (pack(out, member), ...); }, stored_members(value));
    }
}

template <class T>
void unpack(ByteReader& in, T& value) {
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
        std::apply([&in](auto&... member) { (unpack(in, member), ...); }, stored_members(value));
    }
    if constexpr (std::same_as<T, ValueType>) {
        if (static_cast<std::size_t>(value.kind) >= kind_facts.size() || value.depth > max_list_depth ||
            value.array_size > max_byte_array_size) {
            fail_damaged("its model has an unknown type");
        }
    }
}

template <class T>
std::string packed(const T& value) {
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
