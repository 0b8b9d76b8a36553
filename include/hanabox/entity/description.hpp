#pragma once
// What the macros list: a name with options for the type, and a member pointer with the same for each field.

#include <hanabox/entity/converter.hpp>
#include <hanabox/entity/options.hpp>

#include <boost/hana/at.hpp>
#include <boost/hana/basic_tuple.hpp>
#include <boost/hana/unpack.hpp>

#include <concepts>
#include <memory>
#include <tuple>
#include <type_traits>

namespace hanabox::detail {

namespace hana = boost::hana;

/// Brings the namespace of `T`, where the macros put their functions, into argument-dependent lookup.
template <class T>
struct Tag {};

template <class... Options>
struct Named {
    Facts facts;
    hana::basic_tuple<Options...> options;

    template <class Visit>
    constexpr void for_each_option([[maybe_unused]] Visit visit) const {
        hana::unpack(options, [&](const auto&... option) { (visit(option), ...); });
    }
};

template <class... Options>
constexpr auto named(std::string_view name, Options... options) {
    static_assert((Option<Options> && ...),
                  "hanabox: only options such as hb::indexed may follow a name inside its parentheses; those that are "
                  "functions need their own, as in hb::restored()");
    Facts facts{.code_name = name, .stored_name = name};
    if constexpr ((Option<Options> && ...)) {
        (apply_option(options, facts), ...);
    }
    return Named<Options...>{facts, hana::basic_tuple<Options...>{options...}};
}

template <class Member, class Owner, class Name>
struct Field : Name {
    using Type = Member;
    Member Owner::* member;
};

template <class V>
struct Codec;

/// Why a listed field is left out.
struct FieldRefusal {
    enum Cause : std::uint8_t { none, no_name, no_member, unsupported_type, nests_itself };

    Cause cause = none;
    std::string_view field{};

    [[nodiscard]] constexpr bool is(Cause its_cause, std::string_view name) const {
        return cause == its_cause && field == name;
    }
};

constexpr bool is_plain_name(std::string_view text) {
    return text.find_first_of(":<( ") == std::string_view::npos;
}

/// Whether `V` is `T`, or has one in its containers and pointers. A codec must not ask about a type in mid-declaration.
template <class V, class T>
constexpr bool is_or_holds() {
    if constexpr (Converted<V> ||
                  !(requires { typename V::allocator_type; } || requires { typename V::deleter_type; })) {
        return std::same_as<V, T>;
    } else if constexpr (requires { typename V::mapped_type; }) {
        return is_or_holds<typename V::mapped_type, T>();
    } else if constexpr (requires { requires !std::same_as<typename V::value_type, V>; }) {
        return is_or_holds<typename V::value_type, T>();
    } else {
        return std::same_as<V, std::unique_ptr<T>>;
    }
}

template <class Member, class Owner, class Name>
constexpr auto storable_field(Member Owner::* member, Name name) {
    if constexpr (is_or_holds<Member, Owner>()) {
        return FieldRefusal{.cause = FieldRefusal::nests_itself, .field = name.facts.code_name};
    } else if constexpr (Codec<Member>::supported) {
        return Field<Member, Owner, Name>{name, member};
    } else {
        return FieldRefusal{.cause = FieldRefusal::unsupported_type, .field = name.facts.code_name};
    }
}

/// A field as the macro lists it. `Find{}(tag)` gives the member's address, and is ill-formed where it has none.
template <class Find, class Name>
struct Listed {
    Name name;
};

template <class Find, class Name>
constexpr Listed<Find, Name> field(Find /*find*/, Name name) {
    return {name};
}

/// A `Field` or a `FieldRefusal`.
template <class T, class Find, class Name>
constexpr auto resolve(const Listed<Find, Name>& listed) {
    if constexpr (requires { requires std::is_member_object_pointer_v<decltype(Find{}(Tag<T>{}))>; }) {
        return storable_field(Find{}(Tag<T>{}), listed.name);
    } else {
        const std::string_view text = listed.name.facts.code_name;
        return FieldRefusal{.cause = is_plain_name(text) ? FieldRefusal::no_member : FieldRefusal::no_name,
                            .field = text};
    }
}

template <class F>
using TypeOfField = typename std::remove_cvref_t<F>::Type;

enum class Role : std::uint8_t { entity, embedded };

template <Role its_role, class Name, class... Fields>
struct Description : Name {
    static constexpr Role role = its_role;
    hana::basic_tuple<Fields...> fields;
    FieldRefusal first_refusal{};
};

/// The field as a tuple of one, or else none, with the first refusal noted.
template <class F>
constexpr auto unless_refused(const F& listed, [[maybe_unused]] FieldRefusal& first) {
    if constexpr (std::same_as<F, FieldRefusal>) {
        first = first.cause == FieldRefusal::none ? listed : first;
        return std::tuple{};
    } else {
        return std::tuple<F>{listed};
    }
}

template <Role role, class Name, class... Fields>
constexpr auto description_with(Name name, Fields... fields) {
    if constexpr ((std::same_as<Fields, FieldRefusal> || ...)) {
        FieldRefusal first;
        const std::tuple kept{std::tuple{}, unless_refused(fields, first)...}; // Braces keep the order.
        const auto describe = [&](auto... sound) { return description_with<role>(name, sound...); };
        auto description = std::apply(describe, std::apply([](auto... each) { return std::tuple_cat(each...); }, kept));
        description.first_refusal = first;
        return description;
    } else {
        return Description<role, Name, Fields...>{name, hana::basic_tuple<Fields...>{fields...}};
    }
}

template <Role role, class T, class Name, class... Fields>
constexpr auto described(Tag<T> /*tag*/, Name name, Fields... listed) {
    return description_with<role>(name, resolve<T>(listed)...);
}

template <class T>
concept Described = requires { hanabox_describe(Tag<T>{}).fields; };

template <Described T>
inline constexpr auto description_of = hanabox_describe(Tag<T>{});

/// Empty too where the compiler could not make a description, which it has reported then.
template <class T>
inline constexpr FieldRefusal first_refusal{};
template <Described T>
inline constexpr FieldRefusal first_refusal<T> = description_of<T>.first_refusal;

template <class T>
concept Embedded = Described<T> && decltype(hanabox_describe(Tag<T>{}))::role == Role::embedded;

template <Described T, class Visit>
constexpr void for_each_field([[maybe_unused]] Visit visit) {
    hana::unpack(description_of<T>.fields, [&](const auto&... each) { (visit(each), ...); });
}

/// The number of arguments in the text of a macro's argument list.
constexpr std::size_t count_arguments(std::string_view text) {
    std::size_t count = text.empty() ? 0 : 1;
    int depth = 0;
    bool in_string = false;
    for (std::size_t i = 0; i < text.size(); ++i) {
        if (text[i] == '\\' || (!in_string && text.substr(i).starts_with('\'') && text.substr(i + 2, 1) == "'")) {
            i += text[i] == '\\' ? 1U : 2U;
        } else if (text[i] == '"') {
            in_string = !in_string;
        } else if (!in_string) {
            depth += (text[i] == '(' ? 1 : 0) - (text[i] == ')' ? 1 : 0);
            count += text[i] == ',' && depth == 0 ? 1U : 0U;
        }
    }
    return count;
}

} // namespace hanabox::detail

namespace hanabox {

/// A struct that was declared with `HANABOX_ENTITY`.
template <class T>
concept Entity = detail::Described<T> && !detail::Embedded<T>;

} // namespace hanabox
