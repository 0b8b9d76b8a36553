#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <iosfwd>

namespace hanabox {

/// Names an object within its box. 0 means that the object is not stored yet.
using Id = std::uint64_t;

/// An ID that only the box of `T` accepts. It converts to and from a plain integer, never to another entity's ID.
template <class T>
struct EntityId {
    Id value = 0; ///< The plain ID.

    constexpr EntityId() = default;
    template <std::integral Integer>
    constexpr EntityId(Integer id) : value(static_cast<Id>(id)) {}
    template <class Other>
    EntityId(EntityId<Other>) = delete;

    /// The plain ID.
    constexpr operator Id() const { return value; }
};

/// The IDs of different entities cannot be compared.
template <class A, class B>
    requires(!std::same_as<A, B>)
bool operator==(EntityId<A>, EntityId<B>) = delete;

/// Writes the ID as a number.
template <class Char, class Traits, class T>
std::basic_ostream<Char, Traits>& operator<<(std::basic_ostream<Char, Traits>& out, EntityId<T> id) {
    return out << id.value;
}

namespace detail {

/// Both ends are included.
struct IdRange {
    Id first = 0;
    Id last = UINT64_MAX;
};

/// The lasting identity of an entity, property, index or relation in the model.
using Uid = std::uint64_t;

/// Tells which store an `Id` belongs to. It is equal for all opens of a store, and differs for a copy. 0 is none.
using StoreKey = std::uint64_t;

} // namespace detail
} // namespace hanabox

template <class T>
struct std::hash<hanabox::EntityId<T>> {
    std::size_t operator()(hanabox::EntityId<T> id) const noexcept { return std::hash<hanabox::Id>{}(id.value); }
};
