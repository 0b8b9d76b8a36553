#pragma once

#include <hanabox/entity/declare.hpp>

namespace hanabox {

/// A group of entities and other modules, to be named as one in `Store::open`. Modules may overlap.
template <class... Types>
struct Module {};

namespace detail {

template <class... Types>
void as_module(const Module<Types...>*);

/// An entity, a `Module`, or a struct derived from one.
template <class T>
concept EntityOrModule = Entity<T> || requires(const T* type) { as_module(type); };

template <class... Types>
constexpr void list_declarations(const Module<Types...>* /*module*/, auto& add) {
    static_assert((EntityOrModule<Types> && ...),
                  "hanabox: Store::open takes types declared with HANABOX_ENTITY, and hb::Module lists of them");
    [[maybe_unused]] const auto list = [&add]<class T>(const T* type) {
        if constexpr (Entity<T>) {
            add(declaration_of<T>);
        } else if constexpr (EntityOrModule<T>) {
            list_declarations(type, add);
        }
    };
    (list(static_cast<const Types*>(nullptr)), ...);
}

/// Each entity once, in the order of first mention.
template <class... Types>
constexpr std::vector<const EntityDeclaration*> declarations_of() {
    std::vector<const EntityDeclaration*> all;
    const auto add = [&all](const EntityDeclaration& entity) {
        if (std::ranges::count(all, entity.fingerprint, &EntityDeclaration::fingerprint) == 0) {
            all.push_back(&entity);
        }
    };
    list_declarations(static_cast<const Module<Types...>*>(nullptr), add);
    return all;
}

constexpr bool has_every_target(const std::vector<const EntityDeclaration*>& all) {
    return std::ranges::all_of(all, [&](const EntityDeclaration* entity) {
        return std::ranges::all_of(entity->edges, [&](const EdgeDeclaration& edge) {
            return edge.target.empty() ||
                   std::ranges::any_of(all, [&](const auto* other) { return other->facts.stored_name == edge.target; });
        });
    });
}

constexpr bool has_distinct_names(const std::vector<const EntityDeclaration*>& all) {
    return std::ranges::all_of(all, [&](const EntityDeclaration* entity) {
        return std::ranges::count_if(all, [&](const auto* other) {
                   return same_name(other->facts.stored_name, entity->facts.stored_name);
               }) == 1;
    });
}

/// The declarations of the types that a store is opened with.
template <class... Types>
std::vector<const EntityDeclaration*> checked_declarations() {
    static_assert(has_every_target(declarations_of<Types...>()),
                  "hanabox: a relation points at an entity that is not listed in Store::open<...>");
    static_assert(has_distinct_names(declarations_of<Types...>()),
                  "hanabox: two entities have the same name; give one another with hb::stored_as");
    return declarations_of<Types...>();
}

} // namespace detail
} // namespace hanabox
