#pragma once

#include <hanabox/entity/declare.hpp>

#include <algorithm>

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

/// Each entity once, in the order of first mention. It looks names up by their keys, so that hundreds of entities stay
/// within the steps that compilers allow a constant expression.
class DeclarationSet {
public:
    template <class... Types>
    constexpr explicit DeclarationSet(const Module<Types...>* module) {
        add(module);
    }

    [[nodiscard]] constexpr const std::vector<const EntityDeclaration*>& all() const { return all_; }
    [[nodiscard]] constexpr bool has_distinct_names() const { return has_distinct_names_; }

    [[nodiscard]] constexpr bool has_every_target() const {
        for (const EntityDeclaration* entity : all_) {
            for (const RelationDeclaration& relation : entity->relations) {
                if (!relation.target.empty() && slots_[slot_of(relation.target)] == 0) {
                    return false;
                }
            }
        }
        return true;
    }

private:
    template <class... Types>
    constexpr void add(const Module<Types...>* /*module*/) {
        // A list, since Clang limits a fold expression to 256 terms.
        [[maybe_unused]] const std::initializer_list<bool> each{add_one(static_cast<const Types*>(nullptr))...};
    }

    template <class T>
    constexpr bool add_one([[maybe_unused]] const T* type) {
        static_assert(EntityOrModule<T>,
                      "hanabox: Store::open takes types declared with HANABOX_ENTITY, and hb::Module lists of them");
        if constexpr (Entity<T>) {
            add_entity(declaration_of<T>);
        } else if constexpr (EntityOrModule<T>) {
            add(type);
        }
        return true;
    }

    constexpr void add_entity(const EntityDeclaration& entity) {
        std::size_t& slot = slots_[slot_of(entity.facts.stored_name)];
        if (slot == 0) {
            all_.push_back(&entity);
            slot = all_.size();
        }
        has_distinct_names_ = has_distinct_names_ && all_[slot - 1]->fingerprint == entity.fingerprint;
    }

    /// The slot that has the name, or else the free one for it.
    [[nodiscard]] constexpr std::size_t slot_of(std::string_view name) const {
        auto slot = static_cast<std::size_t>(Hasher(key_of_name(name)).value() % slots_.size());
        while (slots_[slot] != 0 && !same_name(all_[slots_[slot] - 1]->facts.stored_name, name)) {
            slot = (slot + 1) % slots_.size();
        }
        return slot;
    }

    std::vector<const EntityDeclaration*> all_;
    /// Positions in `all_`, from 1. There are more than a store can have entities.
    std::array<std::size_t, 4099> slots_{};
    bool has_distinct_names_ = true;
};

/// The declarations of the types that a store is opened with.
template <class... Types>
constexpr auto checked_declarations() {
    constexpr const Module<Types...>* module = nullptr;
    static_assert(DeclarationSet(module).has_every_target(),
                  "hanabox: a relation points at an entity that is not listed in Store::open<...>");
    static_assert(DeclarationSet(module).has_distinct_names(),
                  "hanabox: two entities have the same name; give one another with hb::stored_as");
    std::array<const EntityDeclaration*, DeclarationSet(module).all().size()> all{};
    std::ranges::copy(DeclarationSet(module).all(), all.begin());
    return all;
}

} // namespace detail
} // namespace hanabox
