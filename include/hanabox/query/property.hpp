#pragma once

#include <hanabox/query/condition.hpp>
#include <hanabox/query/flags.hpp>
#include <hanabox/query/place.hpp>
#include <hanabox/query/whole_value.hpp>

#include <initializer_list>

namespace hanabox {
namespace detail {

/// The type of a list's elements, inside optionals and converters.
template <class V>
constexpr auto element_tag() {
    if constexpr (Converted<V>) {
        return element_tag<typename Converter<V>::stored>();
    } else if constexpr (type_of<V>.is_optional()) {
        return element_tag<typename Codec<V>::Inner>();
    } else {
        return std::type_identity<typename Codec<V>::Inner>{};
    }
}

template <class V>
using ElementOf = typename decltype(element_tag<V>())::type;

template <class V>
using OrNull = std::conditional_t<type_of<V>.is_optional(), V, std::optional<V>>;

/// The property of a value of any type. See field_property.hpp.
template <class T, class V, class Place>
constexpr auto value_property(Place place);

template <class T, class V, class Place>
auto element_property(const Place& place, std::size_t position) {
    return value_property<T, OrNull<ElementOf<V>>>(LookupAt{
        place.column, std::make_shared<ElementLookup>(Pick{place.lookup(), position}, place.column, Codec<V>::types)});
}

template <class X>
inline constexpr bool is_property = requires(const X& x) { column_ref_of(x); };

} // namespace detail

/// A field of `T` whose type is `V`, such as `Note_::text`: the start of conditions, orders and projections.
///
/// An operand is a value of a matching type, `std::nullopt`, a `std::optional` or an `hb::Param`. `==` and `!=` treat
/// null as `std::optional` does; the other comparisons are false on null. Integers compare by value, whatever their
/// width and sign.
template <class T, class V, class Place = detail::ColumnAt>
class Property {
    using Op = detail::ConditionNode::Op;
    static constexpr detail::ValueType type = detail::type_of<V>;

public:
    constexpr explicit Property(Place place) : place_(std::move(place)) {}

    // clang-format off
    template <class X> [[nodiscard]] friend Condition<T> operator==(const Property& field, const X& x) { return field.equals(x); }
    template <class X> [[nodiscard]] friend Condition<T> operator!=(const Property& field, const X& x) { return !field.equals(x); }
    template <class X> [[nodiscard]] friend Condition<T> operator<(const Property& field, const X& x) { return field.test(Op::less, x); }
    template <class X> [[nodiscard]] friend Condition<T> operator<=(const Property& field, const X& x) { return field.test(Op::less_equal, x); }
    template <class X> [[nodiscard]] friend Condition<T> operator>(const Property& field, const X& x) { return field.test(Op::greater, x); }
    template <class X> [[nodiscard]] friend Condition<T> operator>=(const Property& field, const X& x) { return field.test(Op::greater_equal, x); }

    template <class X> requires(!detail::is_property<X>) [[nodiscard]] friend Condition<T> operator==(const X& x, const Property& field) { return field.equals(x); }
    template <class X> requires(!detail::is_property<X>) [[nodiscard]] friend Condition<T> operator!=(const X& x, const Property& field) { return !field.equals(x); }
    template <class X> requires(!detail::is_property<X>) [[nodiscard]] friend Condition<T> operator<(const X& x, const Property& field) { return field.test(Op::greater, x); }
    template <class X> requires(!detail::is_property<X>) [[nodiscard]] friend Condition<T> operator<=(const X& x, const Property& field) { return field.test(Op::greater_equal, x); }
    template <class X> requires(!detail::is_property<X>) [[nodiscard]] friend Condition<T> operator>(const X& x, const Property& field) { return field.test(Op::less, x); }
    template <class X> requires(!detail::is_property<X>) [[nodiscard]] friend Condition<T> operator>=(const X& x, const Property& field) { return field.test(Op::less_equal, x); }
    // clang-format on

    // These take precedence over the comparisons that `std::optional` has with any type.
    // clang-format off
    template <class X> [[nodiscard]] friend Condition<T> operator==(const Property& field, const std::optional<X>& x) { return field.equals(x); }
    template <class X> [[nodiscard]] friend Condition<T> operator!=(const Property& field, const std::optional<X>& x) { return !field.equals(x); }
    template <class X> [[nodiscard]] friend Condition<T> operator<(const Property& field, const std::optional<X>& x) { return field.test(Op::less, x); }
    template <class X> [[nodiscard]] friend Condition<T> operator<=(const Property& field, const std::optional<X>& x) { return field.test(Op::less_equal, x); }
    template <class X> [[nodiscard]] friend Condition<T> operator>(const Property& field, const std::optional<X>& x) { return field.test(Op::greater, x); }
    template <class X> [[nodiscard]] friend Condition<T> operator>=(const Property& field, const std::optional<X>& x) { return field.test(Op::greater_equal, x); }
    // clang-format on

    /// Both ends are included.
    template <class Low, class High>
    [[nodiscard]] Condition<T> between(const Low& low, const High& high) const {
        return test(Op::greater_equal, low) && test(Op::less_equal, high);
    }

    template <class Low, class High>
    [[nodiscard]] Condition<T> between(const Low& low, const High& high, Case letters) const {
        return test_text(Op::greater_equal, low, letters) && test_text(Op::less_equal, high, letters);
    }

    /// `values` is a range or a braced list.
    template <class Range = std::initializer_list<V>>
    [[nodiscard]] Condition<T> in(const Range& values, Case letters = match_case) const {
        detail::ConditionNode among = node(Op::in, type.kind == detail::Kind::string ? letters : match_case);
        return condition(detail::with_operands<V, detail::Arity::many>(std::move(among), values));
    }

    template <class X>
    [[nodiscard]] Condition<T> in(std::initializer_list<X> values, Case letters = match_case) const {
        return in(std::span(values), letters);
    }

    /// The opposite of `in`, so true for null unless that is listed.
    template <class Range = std::initializer_list<V>>
    [[nodiscard]] Condition<T> not_in(const Range& values, Case letters = match_case) const {
        return !in(values, letters);
    }

    template <class X>
    [[nodiscard]] Condition<T> not_in(std::initializer_list<X> values, Case letters = match_case) const {
        return !in(values, letters);
    }

    /// Never true for a required field.
    [[nodiscard]] Condition<T> is_null() const {
        return detail::Nullable<V> ? condition(node(Op::is_null)) : Condition<T>::none();
    }
    [[nodiscard]] Condition<T> not_null() const { return !is_null(); }

    /// The same as `==`. For a string it also takes `hb::ignore_case`.
    template <class X = V>
    [[nodiscard]] Condition<T> equals(const X& x) const {
        if constexpr (detail::WholeValueOf<X, V>) {
            return condition(detail::equals_whole<V>(place_.column, x));
        } else {
            return test(Op::in, x);
        }
    }

    template <class X>
    [[nodiscard]] Condition<T> equals(const X& text, Case letters) const {
        return test_text(Op::in, text, letters);
    }

    /// For strings. False for null.
    template <class X>
    [[nodiscard]] Condition<T> starts_with(const X& text, Case letters = match_case) const {
        return test_text(Op::starts_with, text, letters);
    }

    template <class X>
    [[nodiscard]] Condition<T> ends_with(const X& text, Case letters = match_case) const {
        return test_text(Op::ends_with, text, letters);
    }

    /// A part of a string, or an element of a list or a set.
    template <class X>
    [[nodiscard]] Condition<T> contains(const X& x, Case letters = match_case) const {
        if constexpr (type.is_list()) {
            using Element = detail::ElementOf<V>;
            if constexpr (detail::WholeValueOf<X, Element>) {
                return condition(
                    detail::shows_a_cell(place_.column, std::make_shared<detail::EqualityLookup<Element, true>>(x)));
            } else {
                return condition(detail::with_operands<Element>(
                    node(Op::has_element, type.kind == detail::Kind::string ? letters : match_case), x));
            }
        } else {
            return test_text(Op::contains, x, letters);
        }
    }

    /// The element of a list or an array at a position, or an `hb::Flex`'s at a position or a key. It is a property
    /// too, and is null where there is no such element.
    template <class X>
    [[nodiscard]] auto at(const X& where) const {
        using namespace detail;
        constexpr bool is_flex = type.kind == Kind::flex && !type.is_list();
        static_assert((is_flex && Text<X>) || (Integer<X> && (is_flex || (type.is_list() && !type.is_set()))),
                      "hanabox: at takes the key of a map, a position in a list, or either in an hb::Flex");
        Pick pick{.outer = place_.lookup()};
        if constexpr (Text<X>) {
            pick.key = {Value::of_bytes(where, Value::Sort::text)};
        } else if constexpr (Integer<X>) {
            pick.position = static_cast<std::size_t>(where);
        }
        if constexpr (type.is_list()) {
            return element_property<T, V>(place_, pick.position);
        } else {
            return value_property<T, typename Codec<V>::Leaf>(
                LookupAt{place_.column, std::make_shared<FlexLookup>(std::move(pick))});
        }
    }

    friend detail::ColumnRef column_ref_of(const Property& field) {
        return {.position = field.place_.column, .type = field.stored_type(), .lookup = field.place_.lookup()};
    }

protected:
    [[nodiscard]] const Place& place() const { return place_; }

private:
    [[nodiscard]] detail::ValueType stored_type() const {
        return place_.is_id ? detail::ValueType{.kind = detail::Kind::id} : type;
    }

    [[nodiscard]] Condition<T> condition(detail::ConditionNode&& node) const {
        return Condition<T>(place_.finish(std::move(node)));
    }

    [[nodiscard]] detail::ConditionNode node(Op op, Case letters = match_case) const {
        return {.op = op, .column = place_.column, .type = stored_type(), .ignore_case = letters == ignore_case};
    }

    template <class X>
    [[nodiscard]] Condition<T> test(Op op, const X& x) const {
        return condition(detail::with_operands<V>(node(op), x));
    }

    template <class X>
    [[nodiscard]] Condition<T> test_text(Op op, [[maybe_unused]] const X& text, Case letters) const {
        constexpr bool is_text = type.kind == detail::Kind::string && !type.is_list();
        static_assert(
            is_text,
            "hanabox: starts_with, ends_with and hb::ignore_case need a string field, and contains a string or a list");
        if constexpr (is_text) {
            using Operand =
                std::conditional_t<detail::is_operand<V, X> && !detail::is_operand<std::string, X>, V, std::string>;
            return condition(detail::with_operands<Operand>(node(op, letters), text));
        } else {
            return Condition<T>(node(op, letters));
        }
    }

    Place place_;
};

} // namespace hanabox
