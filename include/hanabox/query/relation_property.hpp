#pragma once

#include <hanabox/query/property.hpp>

namespace hanabox {
namespace detail {

template <class T>
constexpr Property<T, EntityId<T>> id_property() {
    return Property<T, EntityId<T>>(ColumnAt{fields_of<T>[id_field_of<T>].column, true});
}

/// The position of a relation among those that its entity declares.
struct RelationAt {
    std::size_t relation = 0;
};

/// What the properties of all relation fields share.
template <class T, class Target>
class LinkProperty {
public:
    constexpr explicit LinkProperty(RelationAt at) : relation_(at.relation) {}

    /// True if any related object meets the condition. Each object is a result once, however many do.
    template <class Other = Target>
    [[nodiscard]] Condition<T> link(Condition<Other> condition = {}) const {
        static_assert(std::same_as<Other, Target>,
                      "hanabox: link needs a condition on the entity that the relation points at");
        return Condition<T>(wrap({.op = ConditionNode::Op::link, .column = relation_}, node_of(std::move(condition))));
    }

private:
    std::size_t relation_;
};

} // namespace detail

/// A `ToOne` field. It compares as the ID of its target, which is null if there is none.
template <class T, class Target>
class ToOneProperty : public Property<T, ToOne<Target>>, public detail::LinkProperty<T, Target> {
public:
    constexpr ToOneProperty(detail::ColumnAt column, detail::RelationAt relation)
        : Property<T, ToOne<Target>>(column), detail::LinkProperty<T, Target>(relation) {}
};

/// A `ToMany` or `Backlink` field.
template <class T, class Target>
class ToManyProperty : public detail::LinkProperty<T, Target> {
public:
    using detail::LinkProperty<T, Target>::LinkProperty;

    /// True if the object with that ID is among the related ones.
    template <class X>
    [[nodiscard]] Condition<T> contains(const X& id) const {
        return this->link(detail::id_property<Target>() == id);
    }

    /// True if there is no related object.
    [[nodiscard]] Condition<T> empty() const { return !this->link(); }
};

} // namespace hanabox
