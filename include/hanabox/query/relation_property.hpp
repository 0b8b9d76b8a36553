#pragma once

#include <hanabox/query/property.hpp>

namespace hanabox {
template <class T, class Target, class Place = detail::ColumnAt>
class ToOneProperty;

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
template <class T, class Target, class Place>
class LinkProperty {
public:
    /// @private
    constexpr explicit LinkProperty(RelationAt at, Place start = {})
        : relation_(at.relation), start_(std::move(start)) {}

    /// True if any related object meets the condition. Each object is a result once, however many do.
    template <class Other = Target>
    [[nodiscard]] Condition<T> link(Condition<Other> condition = {}) const {
        static_assert(std::same_as<Other, Target>,
                      "hanabox: link needs a condition on the entity that the relation points at");
        return Condition<T>(
            start_.finish(wrap({.op = ConditionNode::Op::link, .column = relation_}, node_of(std::move(condition)))));
    }

protected:
    template <class, class, class>
    friend class hanabox::ToOneProperty;

    /// A place in the object that has the relation.
    [[nodiscard]] ComputedAt from_start(ComputedAt place) const {
        place.path.append(ComputedAt::of(start_).path);
        return place;
    }

    std::size_t relation_;
    Place start_; ///< Only its path counts.
};

} // namespace detail

/// A `ToMany` or `Backlink` field.
template <class T, class Target, class Place = detail::ColumnAt>
class ToManyProperty : public detail::LinkProperty<T, Target, Place> {
public:
    using detail::LinkProperty<T, Target, Place>::LinkProperty;

    /// True if the object with that ID is among the related ones.
    template <class X>
    [[nodiscard]] Condition<T> contains(const X& id) const {
        return this->link(detail::id_property<Target>() == id);
    }

    /// True if there is no related object.
    [[nodiscard]] Condition<T> empty() const { return !this->link(); }

    /// The number of related objects: of all, of those that meet a condition, or of those for which an expression is
    /// not null. Like the other aggregates here, it is an expression, and has the type that `PropertyQuery` gives.
    template <class... X>
    [[nodiscard]] auto count(const X&... of) const {
        return related(detail::count_of(of...));
    }

    // clang-format off
    /// The number of different values of an expression on the related objects, without null.
    template <detail::Expression X> [[nodiscard]] auto count_distinct(const X& of) const { return over<detail::CountDistinct>(of); }
    /// The sum of an expression on the related objects.
    template <detail::Expression X> [[nodiscard]] auto sum(const X& of) const { return over<detail::Sum>(of); }
    /// The least value of an expression on the related objects, or null.
    template <detail::Expression X> [[nodiscard]] auto min(const X& of) const { return over<detail::Min>(of); }
    /// The greatest value of an expression on the related objects, or null.
    template <detail::Expression X> [[nodiscard]] auto max(const X& of) const { return over<detail::Max>(of); }
    /// The mean of an expression on the related objects, or null.
    template <detail::Expression X> [[nodiscard]] auto average(const X& of) const { return over<detail::Average>(of); }
    // clang-format on

private:
    template <template <class...> class Aggregate, class X>
    [[nodiscard]] auto over(const X& value) const {
        return related(detail::of_groups<Aggregate<detail::TypeOf<X>>>(value));
    }

    template <class X>
    [[nodiscard]] auto related(const X& aggregate) const {
        using namespace detail;
        static_assert(go_together<OwnerOf<X>, Target>,
                      "hanabox: this needs a field of the entity that the relation points at");
        const ExpressionNode node =
            wrap({.op = ConditionNode::Op::related, .column = this->relation_, .type = type_of<TypeOf<X>>},
                 expression_of(aggregate));
        return Property<T, MaybeNull<TypeOf<X>, is_computed<Place>>, ComputedAt>(this->from_start({.value = {node}}));
    }
};

/// A `ToOne` field. It compares as the ID of its target, which is null if there is none.
template <class T, class Target, class Place>
class ToOneProperty : public Property<T, ToOne<Target>, Place>, public detail::LinkProperty<T, Target, Place> {
public:
    /// @private
    // NOLINTNEXTLINE(performance-unnecessary-value-param): a place is mostly one number.
    constexpr ToOneProperty(Place column, detail::RelationAt relation)
        : Property<T, ToOne<Target>, Place>(column), detail::LinkProperty<T, Target, Place>(relation, column) {}

    /// A field, an expression or a relation of the target, as one of this entity. It is null where there is no target.
    template <detail::Expression X>
    [[nodiscard]] auto operator[](const X& field) const {
        return detail::value_property<T, detail::MaybeNull<detail::TypeOf<X>>>(
            beyond<detail::OwnerOf<X>>(place_of(field)));
    }

    template <class Owner, class Next, class Inner>
    [[nodiscard]] auto operator[](const ToOneProperty<Owner, Next, Inner>& link) const {
        return ToOneProperty<T, Next, detail::ComputedAt>(beyond<Owner>(place_of(link)), {link.relation_});
    }

    template <class Owner, class Next, class Inner>
    [[nodiscard]] auto operator[](const ToManyProperty<Owner, Next, Inner>& links) const {
        return ToManyProperty<T, Next, detail::ComputedAt>({links.relation_}, beyond<Owner>(links.start_));
    }

private:
    template <class Owner>
    [[nodiscard]] detail::ComputedAt beyond(const auto& place) const {
        static_assert(std::same_as<Owner, Target>,
                      "hanabox: this needs a field of the entity that the relation points at");
        detail::ComputedAt further = detail::ComputedAt::of(place);
        if (further.path.empty()) {
            further.target_columns = detail::columns_of<Target>.data();
        }
        further.path.push_back(this->relation_);
        return this->from_start(std::move(further));
    }
};

} // namespace hanabox
