#pragma once

#include <hanabox/entity/entity_type.hpp>

#include <compare>

namespace hanabox {

/// A link to at most one object of `T`, which may be incomplete where the field is declared.
///
/// It is a value: it holds its own copy of an assigned or loaded target. Reading may load, so one `ToOne` is not for
/// several threads at once, even as const. Loading throws `StoreClosed` once the store is closed.
template <class T>
class ToOne : public detail::RelationBase<detail::ToOneState> {
public:
    ToOne() = default;
    ToOne(std::nullptr_t) {}

    /// Links to a stored object. 0 is none.
    template <detail::Integer Number>
    ToOne(Number id) {
        *this = id;
    }
    ToOne(EntityId<T> id) { *this = id; }

    /// A target that is not stored yet is put along with the owner. A stored one is only linked.
    template <std::same_as<T> Object>
    ToOne(Object target) {
        *this = std::move(target);
    }

    ToOne& operator=(std::nullptr_t) {
        *this = Id{0};
        return *this;
    }
    ToOne& operator=(EntityId<T> id) {
        *this = id.value;
        return *this;
    }

    template <detail::Integer Number>
    ToOne& operator=(Number id) {
        state_of(*this).target = {.known_id = static_cast<Id>(id)};
        return *this;
    }

    template <std::same_as<T> Object>
    ToOne& operator=(Object target) {
        state_of(*this).target = detail::hold_assigned(std::move(target));
        return *this;
    }

    /// The ID of the target: 0 if there is none, or it is not stored yet. Loads nothing.
    [[nodiscard]] Id id() const { return state_of(*this).target.id(); }

    /// Whether there is a target, stored or not. Loads nothing.
    explicit operator bool() const { return id() != 0 || state_of(*this).target.held; }

    /// Loads the target at first use and keeps it. Null for none. Valid until this field is next assigned or reloaded.
    [[nodiscard]] T* target() { return load(); }
    [[nodiscard]] const T* target() const { return load(); }

    /// Like `target`, but throws `NotFound` where that gives null.
    [[nodiscard]] T& operator*() { return require(); }
    [[nodiscard]] const T& operator*() const { return require(); }
    /// Like `target`, but throws `NotFound` where that gives null.
    [[nodiscard]] T* operator->() { return &require(); }
    [[nodiscard]] const T* operator->() const { return &require(); }

    /// Forgets the copy of a stored target, so that the next use loads it again.
    void reload() {
        if (id() != 0) {
            detail::Target& target = state_of(*this).target;
            target = {.known_id = id(), .origin = target.was_overwritten() ? 0 : target.origin};
        }
    }

    /// Whether both point at the same object.
    friend bool operator==(const ToOne& a, const ToOne& b) { return state_of(a).target == state_of(b).target; }

private:
    [[nodiscard]] T* load() const {
        detail::ToOneState& state = state_of(*this);
        return static_cast<T*>(state.target.object(detail::entity_type<T>(), state.attachment));
    }

    [[nodiscard]] T& require() const {
        T* object = load();
        if (object == nullptr) {
            detail::fail<NotFound>(
                {"This to-one has no ", detail::description_of<T>.facts.code_name, ". Check target() for null first"});
        }
        return *object;
    }
};

/// Orders by the targets' IDs. Targets that have none yet come first, in an order that lasts as long as they do.
template <class T, std::same_as<T> Same>
std::strong_ordering operator<=>(const ToOne<T>& a, const ToOne<Same>& b) {
    if (a.id() != 0 || b.id() != 0) {
        return a.id() <=> b.id();
    }
    return std::compare_three_way()(state_of(a).target.held.identity(), state_of(b).target.held.identity());
}

} // namespace hanabox
