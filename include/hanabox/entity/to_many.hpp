#pragma once

#include <hanabox/core/compiler.hpp>
#include <hanabox/core/index_iterator.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/entity/entity_type.hpp>

#include <initializer_list>
#include <ranges>

namespace hanabox {
namespace detail {

/// As a default argument, tells whether the call is made by an assignment operator. That is all that sets `b = a`,
/// after which a list belongs to the object `a`, apart from `b.songs = a.songs`, after which it belongs to `b`.
struct CallSite {
    constexpr CallSite(std::string_view function = HANABOX_DETAIL_CALLER_NAME)
        : is_assignment(function == "operator=") {}

    bool is_assignment;
};

/// What `ToMany` and `Backlink` share: a random-access range that loads what it needs, and keeps that.
///
/// It holds no target twice. Stored ones come in the order of their IDs or, with `hb::ordered`, in their own, and added
/// ones after them. Edits reach the store by `apply` or by putting the owner, and invalidate iterators and references.
/// Reading may load, so one list is not for several threads at once, even as const.
template <class T>
class RelatedObjects : public RelationBase<ToManyState> {
public:
    /// The entity of the targets.
    using value_type = T;
    /// A random-access iterator. Dereferencing it may load the target.
    using iterator = IndexIterator<RelatedObjects, T>;
    /// The same, for a list that is const.
    using const_iterator = IndexIterator<const RelatedObjects, const T>;

    RelatedObjects() = default;
    RelatedObjects(std::initializer_list<T> objects) { replace(objects); }

    /// The number of targets. It loads only their IDs.
    [[nodiscard]] std::size_t size() const { return state_of(*this).size(); }
    /// Whether there is no target. Loads nothing.
    [[nodiscard]] bool empty() const { return state_of(*this).is_empty(); }

    /// The target at a position, which it loads. Throws `UsageError` past the end.
    [[nodiscard]] T& operator[](std::size_t position) { return load(position, true); }
    [[nodiscard]] const T& operator[](std::size_t position) const { return load(position, false); }

    /// The start of the targets, in the order of the list.
    [[nodiscard]] iterator begin() { return {this, 0}; }
    /// The end of the targets. It loads them.
    [[nodiscard]] iterator end() { return {this, entries().size()}; }
    [[nodiscard]] const_iterator begin() const { return {this, 0}; }
    [[nodiscard]] const_iterator end() const { return {this, entries().size()}; }

    /// The targets' IDs in the order of the list, with 0 for each object that is not stored yet.
    [[nodiscard]] std::vector<Id> ids() const {
        std::vector<Id> all;
        for (const ToManyState::Entry& entry : state_of(*this).view(nullptr)) {
            all.push_back(entry.target.id());
        }
        return all;
    }

    /// Whether the object with that ID is in the list, edits included. Loads nothing.
    [[nodiscard]] bool contains(EntityId<T> id) const { return id != 0 && state_of(*this).contains(id); }

    /// Adds a target, by object or by ID, and loads nothing. One that is not stored yet is put along with the edit. A
    /// stored one is only linked.
    void add(T object) { state_of(*this).add(hold_assigned(std::move(object))); }

    template <std::convertible_to<EntityId<T>> Number>
    void add(Number id) {
        state_of(*this).add({.known_id = EntityId<T>(id)});
    }

    /// Unlinks the target, which stays in its box, and says whether it was in the list. An object without an ID must
    /// be the list's own element.
    bool remove(const T& object) { return state_of(*this).remove(entity_type<T>().id(&object), &object); }

    template <std::convertible_to<EntityId<T>> Number>
    bool remove(Number id) {
        return EntityId<T>(id) != 0 && state_of(*this).remove(EntityId<T>(id), nullptr);
    }

    /// Makes these objects or IDs the only targets.
    template <std::ranges::input_range Range = std::initializer_list<T>>
    void replace(const Range& targets) {
        RelatedObjects replacement; // `targets` may be a view of this list.
        state_of(replacement).attach(state_of(*this).attachment());
        replacement.clear();
        for (const auto& target : targets) {
            replacement.add(target);
        }
        *this = std::move(replacement);
    }

    template <Integer Number>
    void replace(std::initializer_list<Number> target_ids) {
        replace(std::vector<Number>(target_ids));
    }

    /// Unlinks all targets.
    void clear() { state_of(*this).clear(); }

    /// Forgets what was loaded and the edits that were not stored.
    void reset() { state_of(*this).reset(); }

    /// Whether there are edits that `apply` would store.
    [[nodiscard]] bool has_pending_changes() const { return state_of(*this).has_pending_edits(); }

    /// Stores the edits, and any new targets, in one transaction. Throws `UsageError` if the owner was never stored,
    /// or the list was assigned from another owner's. It cannot see the owner's ID: after changing that, put the owner.
    void apply() {
        if (state_of(*this).is_from_another_owner()) {
            fail<UsageError>({"This relation was assigned from another object's, so apply cannot tell whose it is. ",
                              "Put its owner instead"});
        }
        state_of(*this).attachment().lock()->apply_edits(state_of(*this));
    }

    /// Whether both have the same targets, in any order.
    friend bool operator==(const RelatedObjects& a, const RelatedObjects& b) {
        return std::ranges::is_permutation(state_of(a).view(nullptr), state_of(b).view(nullptr), {},
                                           &ToManyState::Entry::target, &ToManyState::Entry::target);
    }

protected:
    RelatedObjects(const RelatedObjects& other, CallSite site)
        : RelationBase(other), goes_with_its_owner_(site.is_assignment) {}
    RelatedObjects(RelatedObjects&& other, CallSite site) noexcept
        : RelationBase(std::move(other)), goes_with_its_owner_(site.is_assignment) {}

    /// `source` is the parameter of an assignment operator, so it was made where the assignment stands.
    void assign_from(RelatedObjects& source) noexcept {
        ToManyState& state = state_of(source);
        assign(source.goes_with_its_owner_ ? std::move(state)
                                           : ToManyState::assigned(std::move(state), state_of(*this).attachment()));
    }

private:
    [[nodiscard]] const Vector<ToManyState::Entry>& entries() const { return state_of(*this).view(&entity_type<T>()); }

    [[nodiscard]] T& load(std::size_t position, bool may_change) const {
        if (position >= entries().size()) {
            fail<UsageError>({"Position ", position, " is past the end of a relation with ", size(), " objects"});
        }
        Target& target = state_of(*this).target_at(position, may_change);
        void* object = target.object(entity_type<T>(), state_of(*this).attachment());
        if (object == nullptr) {
            fail<NotFound>({description_of<T>.facts.code_name, " ", target.id(),
                            " was added to a relation, but is not in the store"});
        }
        return *static_cast<T*>(object);
    }

    bool goes_with_its_owner_ = false;
};

} // namespace detail

/// A many-to-many relation to objects of `T`, which may be incomplete where the field is declared.
template <class T>
class ToMany : public detail::RelatedObjects<T> {
    using Base = detail::RelatedObjects<T>;

public:
    ToMany() = default;
    ToMany(std::initializer_list<T> objects) : Base(objects) {}
    ToMany(const ToMany& other, detail::CallSite site = {}) : Base(other, site) {}
    ToMany(ToMany&& other, detail::CallSite site = {}) noexcept : Base(std::move(other), site) {}
    ~ToMany() = default;

    /// Replaces the targets by those that `other` shows now. Putting the owner stores them.
    ToMany& operator=(ToMany other) noexcept {
        this->assign_from(other);
        return *this;
    }

    /// Like `add`, but the target is at `position` afterwards, also if it was in the list before. Throws `UsageError`
    /// without `hb::ordered`, or past the end. A list that is unread and has no other edit loads nothing.
    void insert(std::size_t position, T object) {
        state_of(*this).insert(detail::entity_type<T>(), position, detail::hold_assigned(std::move(object)));
    }

    template <std::convertible_to<EntityId<T>> Number>
    void insert(std::size_t position, Number id) {
        state_of(*this).insert(detail::entity_type<T>(), position, {.known_id = EntityId<T>(id)});
    }

    /// Moves the target at `from`, so that it is at `to` afterwards. It throws and loads as `insert` does.
    void move(std::size_t from, std::size_t to) { state_of(*this).move(detail::entity_type<T>(), from, to); }
};

/// The objects of `T` whose `ToOne` or `ToMany` points at the owner. Editing it edits that relation.
template <class T>
class Backlink : public detail::RelatedObjects<T> {
    using Base = detail::RelatedObjects<T>;

public:
    Backlink() = default;
    Backlink(std::initializer_list<T> objects) : Base(objects) {}
    Backlink(const Backlink& other, detail::CallSite site = {}) : Base(other, site) {}
    Backlink(Backlink&& other, detail::CallSite site = {}) noexcept : Base(std::move(other), site) {}
    ~Backlink() = default;

    /// Replaces the targets by those that `other` shows now. Putting the owner stores them.
    Backlink& operator=(Backlink other) noexcept {
        this->assign_from(other);
        return *this;
    }
};

} // namespace hanabox
