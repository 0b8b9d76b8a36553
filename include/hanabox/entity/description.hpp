#pragma once
// What the macros list: a name with options for the type, and a member pointer with the same for each field.

#include <hanabox/entity/options.hpp>

#include <boost/hana/at.hpp>
#include <boost/hana/basic_tuple.hpp>
#include <boost/hana/unpack.hpp>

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
                  "hanabox: only options such as hb::indexed may follow a name inside its parentheses");
    Facts facts{.code_name = name, .stored_name = name};
    if constexpr ((Option<Options> && ...)) {
        (options.apply(facts), ...);
    }
    return Named<Options...>{facts, hana::basic_tuple<Options...>{options...}};
}

template <class Member, class Owner, class Name>
struct Field : Name {
    using Type = Member;
    Member Owner::* member;
};

template <class Member, class Owner, class Name>
constexpr Field<Member, Owner, Name> field(Member Owner::* member, Name name) {
    return {name, member};
}

template <class F>
using TypeOfField = typename std::remove_cvref_t<F>::Type;

enum class Role : std::uint8_t { entity, embedded };

template <Role its_role, class Name, class... Fields>
struct Description : Name {
    static constexpr Role role = its_role;
    hana::basic_tuple<Fields...> fields;
};

template <Role role, class Name, class... Fields>
constexpr Description<role, Name, Fields...> described(Name name, Fields... fields) {
    return {name, hana::basic_tuple<Fields...>{fields...}};
}

template <class T>
concept Described = requires { hanabox_describe(Tag<T>{}); };

template <Described T>
inline constexpr auto description_of = hanabox_describe(Tag<T>{});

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
