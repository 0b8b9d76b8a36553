// What a condition or an expression is about: objects of an entity, groups of them, or for a constant, `void`.
#pragma once

#include <concepts>
#include <type_traits>

namespace hanabox::detail {

/// With `void`, groups of any entity.
template <class T>
struct Groups {};

template <class Owner>
struct OwnerTraits {
    using Entity = Owner;
    static constexpr bool is_group = false;
};

template <class T>
struct OwnerTraits<Groups<T>> {
    using Entity = T;
    static constexpr bool is_group = true;
};

template <class Owner>
using EntityOf = typename OwnerTraits<Owner>::Entity;

template <class Owner>
inline constexpr bool is_group = OwnerTraits<Owner>::is_group;

template <class A, class B>
inline constexpr bool go_together =
    // NOLINTNEXTLINE(misc-redundant-expression): A and B may be the same.
    std::is_void_v<EntityOf<A>> || std::is_void_v<EntityOf<B>> || std::same_as<EntityOf<A>, EntityOf<B>>;

template <class A, class B, class T = std::conditional_t<std::is_void_v<EntityOf<A>>, EntityOf<B>, EntityOf<A>>>
using CommonOwner = std::conditional_t<is_group<A> || is_group<B>, Groups<T>, T>;

} // namespace hanabox::detail
