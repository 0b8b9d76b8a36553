#pragma once
// The property that each kind of field gets. That of an embedded value has a member for each of its fields.

#include <hanabox/query/relation_property.hpp>

namespace hanabox::detail {

/// The type that a field `F` of an embedded value has from outside, where that value lies within a `V`.
template <class V, class F>
constexpr auto seen_through() {
    if constexpr (Converted<V>) {
        return seen_through<typename Converter<V>::stored, F>();
    } else if constexpr (Embedded<V>) {
        return std::type_identity<F>{};
    } else {
        using Inner = typename decltype(seen_through<typename V::value_type, F>())::type;
        if constexpr (is_optional<V>) {
            return std::type_identity<std::conditional_t<type_of<Inner>.is_optional(), Inner, std::optional<Inner>>>{};
        } else { // A vector of `std::uint8_t` would be `Bytes`, which is no list.
            return std::type_identity<
                std::vector<std::conditional_t<std::same_as<Inner, std::uint8_t>, char8_t, Inner>>>{};
        }
    }
}

template <class T, class V>
constexpr auto value_property(std::size_t column);

/// What stands in for the property of a field that was refused.
struct NoProperty {};

/// The base of `Type_`. Its alias shows only where the compiler has refused the type, and spares an error for each
/// field.
struct PropertyList {
    using hanabox_type = void;
};

/// The property of a field of the embedded value that lies within a `V` at `column`.
template <class T, class V, std::size_t position>
constexpr auto member_property([[maybe_unused]] std::size_t column) {
    using Leaf = typename Codec<V>::Leaf;
    if constexpr (position == no_column) {
        return NoProperty{};
    } else {
        using Seen = typename decltype(seen_through<V, TypeOfFieldAt<Leaf, position>>())::type;
        return value_property<T, Seen>(column + 1 + fields_of<Leaf>[position].column);
    }
}

/// The base of the struct that `HANABOX_EMBEDDED` declares, whose members may hide any plain name here.
template <class T, class V>
struct EmbeddedProperty {
    using hanabox_value = typename Codec<V>::Leaf;

    static constexpr std::size_t hanabox_position(std::string_view name) { return position_of<hanabox_value>(name); }

    template <std::size_t position>
    using hanabox_member = decltype(member_property<T, V, position>(0));

    std::size_t hanabox_column = 0;

    template <std::size_t position>
    [[nodiscard]] constexpr auto hanabox_make() const {
        return member_property<T, V, position>(hanabox_column);
    }

    [[nodiscard]] Condition<T> is_null() const { return Property<T, V>(ColumnAt{hanabox_column}).is_null(); }
    [[nodiscard]] Condition<T> not_null() const { return !is_null(); }

    /// True if the value is there and meets the condition; for a list, if any one element does.
    template <class Other>
    [[nodiscard]] Condition<T> matches(Condition<Other> condition) const {
        static_assert(std::same_as<Other, hanabox_value>,
                      "hanabox: matches needs a condition on the embedded type, such as Address_::city");
        static_assert(type_of<V>.depth <= 1, "hanabox: for a list inside a list, nest one matches in another");
        ConditionNode inner = node_of(std::move(condition));
        if constexpr (type_of<V>.is_list()) {
            ConditionNode outer{.op = ConditionNode::Op::has_embedded, .column = hanabox_column, .type = type_of<V>};
            for (const ValueType type : Codec<V>::types) {
                outer.element_types.push_back(type.element());
            }
            return Condition<T>(wrap(std::move(outer), std::move(inner)));
        } else {
            inner.shift_columns(hanabox_column + 1);
            return type_of<V>.is_optional() ? not_null() && Condition<T>(std::move(inner))
                                            : Condition<T>(std::move(inner));
        }
    }
};

template <class T, class V>
constexpr auto value_property(std::size_t column) {
    if constexpr (Embedded<typename Codec<V>::Leaf>) {
        using Properties = decltype(hanabox_members(Tag<typename Codec<V>::Leaf>{}, Tag<EmbeddedProperty<T, V>>{}));
        return Properties{{.hanabox_column = column}};
    } else {
        return Property<T, V>(ColumnAt{column});
    }
}

template <class T, class V>
constexpr auto typed_field_property(std::size_t position) {
    const FieldSummary& field = fields_of<T>[position];
    if constexpr (can_be_id<V>) {
        return Property<T, V>(ColumnAt{field.column, position == id_field_of<T>});
    } else if constexpr (!Relation<V>) {
        return value_property<T, V>(field.column);
    } else if constexpr (Codec<V>::form == RelationDeclaration::Form::to_one) {
        return ToOneProperty<T, typename Codec<V>::Target>({field.column}, {field.relation});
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
