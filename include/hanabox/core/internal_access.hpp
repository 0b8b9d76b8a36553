#pragma once

#include <optional>
#include <type_traits>

namespace hanabox::detail {

/// The library's way to the private members of public classes, each of which names it as a friend, and to
/// the default constructor of a type with `HANABOX_FRIEND`.
struct InternalAccess {
    /// Of a `Store` or a `Box`.
    static const auto& database(const auto& handle) { return handle.database_; }
    /// Of a value that users only pass on, such as a `Migration`.
    static auto& content(auto&& value) { return value.content_; }

    template <class T>
    static constexpr bool can_make() {
        return requires { T(); };
    }

    template <class T>
    static T make() {
        return T{};
    }
};

/// Adds a default object to a `std::vector`, without a move where its constructor is public.
template <class List, class T = typename List::value_type>
T& emplace_default(List& objects) {
    if constexpr (std::is_default_constructible_v<T>) {
        return objects.emplace_back();
    } else {
        return objects.emplace_back(InternalAccess::make<T>());
    }
}

template <class T>
T& emplace_default(std::optional<T>& object) {
    if constexpr (std::is_default_constructible_v<T>) {
        return object.emplace();
    } else {
        return object.emplace(InternalAccess::make<T>());
    }
}

} // namespace hanabox::detail
