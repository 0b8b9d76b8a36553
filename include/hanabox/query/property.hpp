#pragma once

#include <hanabox/query/expression.hpp>
#include <hanabox/query/flags.hpp>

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

/// Its name is the compiler's message in a file without that header.
template <class T>
struct NeedsTextSearchHpp;

/// The property of a value of any type. See field_property.hpp.
template <class T, class V, class Place>
constexpr auto value_property(Place place);

template <class T, class V, class Place>
auto element_property(const Place& place, std::size_t position) {
    return value_property<T, OrNull<ElementOf<V>>>(
        place.with(std::make_shared<ElementLookup>(Pick{place.lookup(), position}, place.column, Codec<V>::types)));
}

} // namespace detail

/// A field of `T` whose type is `V`, such as `Note_::text`, or an expression: the start of conditions, orders and
/// projections.
///
/// An operand is a value of a matching type, `std::nullopt`, a `std::optional`, an `hb::Param` or another expression.
/// `==` and `!=` treat null as `std::optional` does; the other comparisons are false on null. Integers and reals
/// compare by value, whatever their width and sign.
template <class T, class V, class Place>
class Property {
    using Op = detail::ConditionNode::Op;
    static constexpr detail::ValueType type = detail::type_of<V>;

public:
    using hanabox_owner = T;
    using hanabox_field = V;

    /// @private
    constexpr explicit Property(Place place) : place_(std::move(place)) {}

    // clang-format off
    /// True where the value equals `x`. Null equals only null.
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator==(const Property& field, const X& x) { return field.equals(x); }
    /// The opposite of `==`, so true for null unless `x` is null.
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator!=(const Property& field, const X& x) { return !field.equals(x); }
    /// True where the value is below `x`.
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator<(const Property& field, const X& x) { return field.test(Op::less, x); }
    /// True where the value is at most `x`.
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator<=(const Property& field, const X& x) { return field.test(Op::less_equal, x); }
    /// True where the value is above `x`.
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator>(const Property& field, const X& x) { return field.test(Op::greater, x); }
    /// True where the value is at least `x`.
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator>=(const Property& field, const X& x) { return field.test(Op::greater_equal, x); }

    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator==(const X& x, const Property& field) { return field.equals(x); }
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator!=(const X& x, const Property& field) { return !field.equals(x); }
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator<(const X& x, const Property& field) { return field.test(Op::greater, x); }
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator<=(const X& x, const Property& field) { return field.test(Op::greater_equal, x); }
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator>(const X& x, const Property& field) { return field.test(Op::less, x); }
    template <detail::Constant X> [[nodiscard]] friend Condition<T> operator>=(const X& x, const Property& field) { return field.test(Op::less_equal, x); }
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

    /// True where the value is from `low` to `high`, with both ends.
    template <class Low, class High>
    [[nodiscard]] auto between(const Low& low, const High& high) const {
        return test(Op::greater_equal, low) && test(Op::less_equal, high);
    }

    template <class Low, class High>
    [[nodiscard]] Condition<T> between(const Low& low, const High& high, Case letters) const {
        return test_text(Op::greater_equal, low, letters) && test_text(Op::less_equal, high, letters);
    }

    /// True where the value is among `values`, which is a range or a braced list.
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

    /// True where the value is null, and so never for a field that cannot be.
    [[nodiscard]] Condition<T> is_null() const {
        return detail::Nullable<V> ? condition(node(Op::is_null)) : Condition<T>::none();
    }
    /// The opposite of `is_null`.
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

    /// True where the string starts with `text`. False for null.
    template <class X>
    [[nodiscard]] Condition<T> starts_with(const X& text, Case letters = match_case) const {
        return test_text(Op::starts_with, text, letters);
    }

    /// True where the string ends with `text`. False for null.
    template <class X>
    [[nodiscard]] Condition<T> ends_with(const X& text, Case letters = match_case) const {
        return test_text(Op::ends_with, text, letters);
    }

    /// True where a string has that part, or a list or a set has that element.
    template <class X>
    [[nodiscard]] Condition<T> contains(const X& x, Case letters = match_case) const {
        if constexpr (type.is_list()) {
            using Element = detail::ElementOf<V>;
            if constexpr (detail::WholeValueOf<X, Element>) {
                return condition(
                    detail::shows_a_cell(place_.column, std::make_shared<detail::EqualityLookup<Element, true>>(x)));
            } else {
                return test<Element>(Op::has_element, x, type.kind == detail::Kind::string ? letters : match_case);
            }
        } else {
            return test_text(Op::contains, x, letters);
        }
    }

    /// Whether the whole string matches: `%` is any text, and `_` any one character. `escape` makes the character after
    /// it a plain one. False for null. A pattern of more than 16,384 bytes throws `UsageError`.
    template <class X>
    [[nodiscard]] Condition<T> like(const X& pattern, Case letters = match_case, char escape = 0) const {
        return test_pattern(pattern, {.ignore_case = letters == ignore_case, .escape = escape});
    }

    /// Like `like`, with `*`, `?`, and sets such as `[a-z]` and `[^0-9]`.
    template <class X>
    [[nodiscard]] Condition<T> glob(const X& pattern) const {
        return test_pattern(pattern, {.is_glob = true});
    }

    /// Whether the string, or the strings of a list, have all the words of a text, whatever their case and accents.
    /// Any text will do, and one without words matches nothing. It also takes an `hb::TextQuery`, or an `hb::Param` of
    /// either. Throws `TextQueryError` past 1,024 words. It needs <hanabox/text_search.hpp>.
    template <class X>
    [[nodiscard]] Condition<T> search(const X& words) const {
        return detail::NeedsTextSearchHpp<T>::search(*this, words);
    }

    /// The number of elements in a list, a set or a map.
    [[nodiscard]] auto size() const
        requires(type.is_list())
    {
        return detail::computed<T, detail::MaybeNull<std::uint64_t, type.is_optional()>>(
            wrap({.op = Op::length}, detail::expression_of(*this)));
    }

    /// The value, or `other` where that is null.
    template <class X>
    [[nodiscard]] auto value_or([[maybe_unused]] const X& other) const {
        using namespace detail;
        using Both = Common<WithoutOptional<V>, PlainOf<X>>;
        constexpr bool fits = !std::is_void_v<Both> && go_together<T, OwnerOf<X>>;
        static_assert(fits, "hanabox: value_or needs a single value of the same kind and entity");
        if constexpr (fits) {
            return computed<CommonOwner<T, OwnerOf<X>>, MaybeNull<Both, Nullable<TypeOf<X>>>>(
                wrap(wrap({.op = Op::value_or}, expression_as<Both>(*this)), expression_as<Both>(other)));
        } else {
            return *this;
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
                place_.with(std::make_shared<FlexLookup>(std::move(pick))));
        }
    }

    /// @private
    friend const Place& place_of(const Property& field) { return field.place_; }

    /// @private Not for a property that is computed.
    friend detail::ColumnRef column_ref_of(const Property& field) {
        return {.position = field.place_.column, .type = field.stored_type(), .lookup = field.place_.lookup()};
    }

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

    /// `Operand` is the type that `x` must fit.
    template <class Operand = V, class X>
    [[nodiscard]] auto test(Op op, const X& x, Case letters = match_case) const {
        if constexpr (detail::Expression<X>) {
            return detail::compared<detail::WithoutOptional<Operand>>(node(op, letters), *this, x);
        } else {
            return condition(detail::with_operands<Operand>(node(op, letters), x));
        }
    }

    template <class X>
    [[nodiscard]] Condition<T> test_pattern([[maybe_unused]] const X& pattern,
                                            [[maybe_unused]] detail::PatternSyntax syntax) const {
        constexpr bool fits = type.kind == detail::Kind::string && !type.is_list() && detail::Constant<X> &&
                              std::same_as<detail::TypeOf<X>, std::string>;
        static_assert(fits, "hanabox: like and glob need a string field, and a pattern that is a string");
        if constexpr (fits) {
            return condition(combine(Op::all, detail::with_pattern<false>(node(Op::look_up), pattern, syntax),
                                     detail::with_pattern<true>(node(Op::contains), pattern, syntax)));
        } else {
            return {};
        }
    }

    template <class X>
    [[nodiscard]] Condition<T> test_text(Op op, [[maybe_unused]] const X& text, Case letters) const {
        constexpr bool is_text = type.kind == detail::Kind::string && !type.is_list();
        static_assert(
            is_text,
            "hanabox: starts_with, ends_with and hb::ignore_case need a string field, and contains a string or a list");
        if constexpr (is_text) {
            using Operand = std::conditional_t<detail::Expression<X> ||
                                                   (detail::is_operand<V, X> && !detail::is_operand<std::string, X>),
                                               V, std::string>;
            return test<Operand>(op, text, letters);
        } else {
            return Condition<T>(node(op, letters));
        }
    }

    Place place_;
};

} // namespace hanabox
