#pragma once
// The property that each kind of field gets. That of an embedded value has a member for each of its fields.

#include <hanabox/query/relation_property.hpp>

namespace hanabox::detail {

/// The type that a field `F` of an embedded value has from outside, where that value lies within a `V`.
template <class V, class F>
constexpr auto seen_through() {
    if constexpr (Converted<V>) {
        return seen_through<typename Converter<V>::stored, F>();
    } else if constexpr (!requires { typename Codec<V>::Inner; }) {
        return std::type_identity<F>{};
    } else {
        using Inner = typename decltype(seen_through<typename Codec<V>::Inner, F>())::type;
        if constexpr (type_of<V>.is_optional()) {
            return std::type_identity<OrNull<Inner>>{};
        } else { // A vector of `std::uint8_t` would be `Bytes`, which is no list.
            return std::type_identity<
                std::vector<std::conditional_t<std::same_as<Inner, std::uint8_t>, char8_t, Inner>>>{};
        }
    }
}

/// A pointer or an alternative is queried and read as an optional.
template <class V>
struct AsQueried {
    using Type = V;
};
template <class V>
    requires(!Converted<V> && type_of<V>.is_optional() && !is_optional<V>)
struct AsQueried<V> {
    using Type = std::optional<typename Codec<V>::Inner>;
};

/// What stands in for the property of a field that was refused.
struct NoProperty {};

/// The base of `Type_`. Its alias shows only where the compiler has refused the type, and spares an error for each
/// field.
struct PropertyList {
    using hanabox_type = void;
};

/// The property of a field of the embedded value that lies within a `V` at `place`.
template <class T, class V, std::size_t position, class Place>
constexpr auto member_property([[maybe_unused]] const Place& place) {
    using Leaf = typename Codec<V>::Leaf;
    if constexpr (position == no_column) {
        return NoProperty{};
    } else {
        using Seen =
            typename decltype(seen_through<V, typename AsQueried<TypeOfFieldAt<Leaf, position>>::Type>())::type;
        return value_property<T, Seen>(place.further(1 + fields_of<Leaf>[position].column));
    }
}

/// The property of an embedded value. It is the base of a struct that `HANABOX_EMBEDDED` declares, which adds a
/// property for each field. Those may hide any plain name here.
template <class T, class V, class Place>
struct EmbeddedProperty {
    using hanabox_owner = T;
    using hanabox_field = V;
    using hanabox_value = typename Codec<V>::Leaf;

    static constexpr std::size_t hanabox_position(std::string_view name) { return position_of<hanabox_value>(name); }

    template <std::size_t position>
    using hanabox_member = decltype(member_property<T, V, position>(std::declval<Place>()));

    Place hanabox_place;

    template <std::size_t position>
    [[nodiscard]] constexpr auto hanabox_make() const {
        return member_property<T, V, position>(hanabox_place);
    }

    /// @private
    friend const Place& place_of(const EmbeddedProperty& field) { return field.hanabox_place; }

    /// True where an optional value is missing.
    [[nodiscard]] Condition<T> is_null() const { return Property<T, V, Place>(hanabox_place).is_null(); }
    /// The opposite of `is_null`.
    [[nodiscard]] Condition<T> not_null() const { return !is_null(); }

    // clang-format off
    /// True where all the listed fields are equal.
    [[nodiscard]] friend Condition<T> operator==(const EmbeddedProperty& field, const V& value) { return Property<T, V, Place>(field.hanabox_place).equals(value); }
    [[nodiscard]] friend Condition<T> operator==(const V& value, const EmbeddedProperty& field) { return field == value; }
    /// The opposite of `==`.
    [[nodiscard]] friend Condition<T> operator!=(const EmbeddedProperty& field, const V& value) { return !(field == value); }
    [[nodiscard]] friend Condition<T> operator!=(const V& value, const EmbeddedProperty& field) { return !(field == value); }
    // clang-format on

    /// For a list or a set: true if an element has the same listed fields.
    template <std::same_as<hanabox_value> X = hanabox_value>
    [[nodiscard]] Condition<T> contains(const X& element) const {
        return Property<T, V, Place>(hanabox_place).contains(element);
    }

    /// For a list or an array: the element there, whose fields are null if there is none.
    template <Integer Number>
    [[nodiscard]] auto at(Number position) const {
        return Property<T, V, Place>(hanabox_place).at(position);
    }

    /// For a list or a set: the number of elements.
    [[nodiscard]] auto size() const
        requires(type_of<V>.is_list())
    {
        return Property<T, V, Place>(hanabox_place).size();
    }

    /// True if the value is there and meets the condition; for a list, if any one element does.
    template <class Other>
    [[nodiscard]] Condition<T> matches(Condition<Other> condition) const {
        static_assert(std::same_as<Other, hanabox_value>,
                      "hanabox: matches needs a condition on the embedded type, such as Address_::city");
        static_assert(type_of<V>.depth <= 1, "hanabox: for a list inside a list, nest one matches in another");
        ConditionNode inner = node_of(std::move(condition));
        if constexpr (type_of<V>.is_list()) {
            return Condition<T>(
                hanabox_place.finish(has_embedded(hanabox_place.column, Codec<V>::types, std::move(inner))));
        } else {
            inner.shift_columns(hanabox_place.column + 1);
            Condition<T> met(hanabox_place.finish(std::move(inner)));
            return type_of<V>.is_optional() ? not_null() && std::move(met) : std::move(met);
        }
    }
};

/// The property of a pair, a tuple, a map or a variant, perhaps inside optionals and lists.
template <class T, class V, class Place>
class PartsProperty : public Property<T, V, Place> {
    using Leaf = typename Codec<V>::Leaf;

public:
    using Property<T, V, Place>::Property;

    /// A part of a pair or a tuple, or an alternative of a variant, which is null where that holds another.
    template <std::size_t position>
    [[nodiscard]] auto get() const {
        static_assert(position < fields_of<Leaf>.size(), "hanabox: the field has no part at that position");
        return member_property<T, V, (position < fields_of<Leaf>.size() ? position : no_column)>(place_of(*this));
    }

    template <class One>
    [[nodiscard]] auto get() const {
        constexpr std::size_t position = position_of_alternative<One>(Tag<Leaf>{});
        static_assert(position != no_column, "hanabox: the field must be a variant that has this type once");
        return member_property<T, V, position>(place_of(*this));
    }

    /// Whether a variant holds the alternative of that type.
    template <class One>
    [[nodiscard]] Condition<T> holds() const {
        return get<One>().not_null();
    }

    /// A map's keys, as a list in their order.
    [[nodiscard]] auto keys() const
        requires(type_of<V>.is_map())
    {
        return get<0>();
    }

    /// A map's values, as a list in the order of the keys.
    [[nodiscard]] auto values() const
        requires(type_of<V>.is_map())
    {
        return get<1>();
    }

    /// Whether a map has the key.
    template <class X>
        requires(type_of<V>.is_map())
    [[nodiscard]] Condition<T> contains_key(const X& key) const {
        return keys().contains(key);
    }

    /// A map's value for the key, or a list's element at the position. It is null where there is none.
    template <class X>
    [[nodiscard]] auto at(const X& key) const {
        if constexpr (type_of<V>.is_map()) {
            const Place& place = place_of(*this);
            Pick pick{.outer = place.lookup(), .key = column_values<TypeOfFieldAt<Leaf, 0>>(key)};
            const auto entry =
                place.with(std::make_shared<ElementLookup>(std::move(pick), place.column, Codec<V>::types));
            return member_property<T, std::optional<Leaf>, 1>(entry);
        } else {
            return Property<T, V, Place>::at(key);
        }
    }

private:
    template <class One, class Positions, class... All>
    static constexpr std::size_t
    position_of_alternative(Tag<PartsAt<Leaf::hanabox_meaning, Positions, All...>> /*tag*/) {
        const std::array<bool, sizeof...(All)> is_it{std::same_as<All, Alternative<One>>...};
        return std::ranges::count(is_it, true) == 1
                   ? static_cast<std::size_t>(std::ranges::find(is_it, true) - is_it.begin())
                   : no_column;
    }
};

template <class T, class V, class Place>
constexpr auto value_property(Place place) {
    using Leaf = typename Codec<V>::Leaf;
    using Queried = typename AsQueried<V>::Type;
    if constexpr (requires { Leaf::hanabox_meaning; }) {
        return PartsProperty<T, Queried, Place>(std::move(place));
    } else if constexpr (Embedded<Leaf>) {
        using Properties = decltype(hanabox_members(Tag<Leaf>{}, Tag<EmbeddedProperty<T, Queried, Place>>{}));
        return Properties{{.hanabox_place = std::move(place)}};
    } else {
        return Property<T, Queried, Place>(std::move(place));
    }
}

template <class T, class V>
constexpr auto typed_field_property(std::size_t position) {
    const FieldSummary& field = fields_of<T>[position];
    if constexpr (can_be_id<V>) {
        return Property<T, V>(ColumnAt{field.column, position == id_field_of<T>});
    } else if constexpr (!Relation<V>) {
        return value_property<T, V>(ColumnAt{field.column});
    } else if constexpr (Codec<V>::form == RelationDeclaration::Form::to_one) {
        return ToOneProperty<T, typename Codec<V>::Target>(ColumnAt{field.column}, {field.relation});
    } else {
        return ToManyProperty<T, typename Codec<V>::Target>(RelationAt{field.relation});
    }
}

/// The property of the listed field at that position.
template <class T, std::size_t position>
constexpr auto field_property() {
    if constexpr (position == no_column) {
        return NoProperty{};
    } else {
        return typed_field_property<T, TypeOfFieldAt<T, position>>(position);
    }
}

} // namespace hanabox::detail
