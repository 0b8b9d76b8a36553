#pragma once
// HANABOX_ENTITY, HANABOX_EMBEDDED and what they expand to. A field that cannot be stored is left out of the
// description and reported by one assertion, so that a mistake is one error however many fields and uses the type has.

// GCC prints a note for each macro that an error has passed through, unless that is a system header's.
#pragma GCC system_header

#include <hanabox/entity/field_loop.hpp>

/// Makes a struct storable. It stands after the struct, in the struct's namespace, and ends with a semicolon.
/// The type and each field are a name or `(name, option...)`. Fields that are not listed are not stored.
/// It declares `Type_`, with a property for each field, and makes the type a Hana `Struct`.
#define HANABOX_ENTITY(type, ...)                                                                                      \
    HANABOX_DETAIL_APPLY(HANABOX_DETAIL_DECLARE, entity, (__VA_ARGS__), HANABOX_DETAIL_UNWRAP(type))

/// Like `HANABOX_ENTITY`, for a value that lives inside an entity, and has no ID and no relations.
#define HANABOX_EMBEDDED(type, ...)                                                                                    \
    HANABOX_DETAIL_APPLY(HANABOX_DETAIL_DECLARE, embedded, (__VA_ARGS__), HANABOX_DETAIL_UNWRAP(type));                \
    HANABOX_DETAIL_APPLY(HANABOX_DETAIL_DECLARE_MEMBERS, (__VA_ARGS__), HANABOX_DETAIL_UNWRAP(type))

/// Inside a class, it lets the macros list private members, and the library call a private default constructor.
#define HANABOX_FRIEND(Type)                                                                                           \
    friend struct ::hanabox::detail::InternalAccess;                                                                   \
    friend constexpr auto hanabox_describe(::hanabox::detail::Tag<Type>)

#define HANABOX_DETAIL_DECLARE_MEMBERS(fields, Type, ...)                                                              \
    template <class HanaboxBase>                                                                                       \
    struct hanabox_members_of_##Type : HanaboxBase {                                                                   \
        HANABOX_DETAIL_EACH(HANABOX_DETAIL_MEMBER, Type, HANABOX_DETAIL_LIST fields)                                   \
    };                                                                                                                 \
    template <class HanaboxBase>                                                                                       \
    hanabox_members_of_##Type<HanaboxBase> hanabox_members(::hanabox::detail::Tag<Type>,                               \
                                                           ::hanabox::detail::Tag<HanaboxBase>)

#define HANABOX_DETAIL_DECLARE(role, fields, Type, ...)                                                                \
    HANABOX_DETAIL_REQUIRE_PLAIN_NAME(Type)                                                                            \
    static_assert(::hanabox::detail::count_arguments(HANABOX_DETAIL_QUOTE fields) <= ::hanabox::detail::max_fields,    \
                  "hanabox: " #Type                                                                                    \
                  " lists more than 200 fields, which is the limit; group some in an embedded type");                  \
    [[maybe_unused]] constexpr auto hanabox_describe(::hanabox::detail::Tag<Type>) {                                   \
        return ::hanabox::detail::described<::hanabox::detail::Role::role>(                                            \
            ::hanabox::detail::Tag<Type>{},                                                                            \
            ::hanabox::detail::named(#Type __VA_OPT__(, ) __VA_ARGS__)                                                 \
                HANABOX_DETAIL_EACH(HANABOX_DETAIL_FIELD, Type, HANABOX_DETAIL_LIST fields));                          \
    }                                                                                                                  \
    struct Type##_ : ::hanabox::detail::PropertyList {                                                                 \
        using hanabox_type = ::std::type_identity_t<Type>;                                                             \
        HANABOX_DETAIL_EACH(HANABOX_DETAIL_CHECK, Type, HANABOX_DETAIL_LIST fields)                                    \
        template <class HanaboxType>                                                                                   \
        static constexpr bool hanabox_is_described_here =                                                              \
            requires { hanabox_describe(::hanabox::detail::Tag<HanaboxType>{}).first_refusal; };                       \
        static_assert(::hanabox::detail::Described<hanabox_type> == hanabox_is_described_here<hanabox_type>,           \
                      "hanabox: " #Type                                                                                \
                      " cannot be declared here; the macro stands after the struct, in the struct's own namespace");   \
        static_assert(::hanabox::detail::check_declaration<hanabox_type>());                                           \
        HANABOX_DETAIL_EACH(HANABOX_DETAIL_PROPERTY, Type, HANABOX_DETAIL_LIST fields)                                 \
    }

/// A name that ends in `>` fails in the preprocessor, before any assertion, so the pasted word states the rule.
#define HANABOX_DETAIL_REQUIRE_PLAIN_NAME(Type)                                                                        \
    HANABOX_DETAIL_DISCARD(Type##_hanabox_needs_a_plain_type_name__give_a_template_an_alias)                           \
    static_assert(::hanabox::detail::is_plain_name(#Type),                                                             \
                  "hanabox: " #Type " is not a plain type name; put the macro in the type's namespace, and give a "    \
                  "nested or template type an alias there");

#define HANABOX_DETAIL_DISCARD(...)
#define HANABOX_DETAIL_QUOTE(...) #__VA_ARGS__

#define HANABOX_DETAIL_FIELD(Type, name, ...)                                                                          \
    , ::hanabox::detail::field(                                                                                        \
          []<class HanaboxOwner>(::hanabox::detail::Tag<HanaboxOwner>) -> decltype(&HanaboxOwner::name) {              \
              return &HanaboxOwner::name;                                                                              \
          },                                                                                                           \
          ::hanabox::detail::named(#name __VA_OPT__(, ) __VA_ARGS__))

#define HANABOX_DETAIL_CHECK(Type, name, ...)                                                                          \
    static_assert(                                                                                                     \
        !::hanabox::detail::first_refusal<hanabox_type>.is(::hanabox::detail::FieldRefusal::no_name, #name),           \
        "hanabox: " #name                                                                                              \
        " is not the name of a field; an option goes in parentheses with its field, as in (name, hb::indexed)");       \
    static_assert(                                                                                                     \
        !::hanabox::detail::first_refusal<hanabox_type>.is(::hanabox::detail::FieldRefusal::no_member, #name),         \
        "hanabox: " #Type "::" #name " is not a public field; check its spelling, and that it is not static, a "       \
        "reference or a bit-field. A private "                                                                         \
        "one needs HANABOX_FRIEND(" #Type "); in its class");                                                          \
    static_assert(                                                                                                     \
        !::hanabox::detail::first_refusal<hanabox_type>.is(::hanabox::detail::FieldRefusal::unsupported_type, #name),  \
        "hanabox: the field " #Type "::" #name                                                                         \
        " has a type that cannot be stored; specialise hb::Converter for it, declare it with HANABOX_EMBEDDED, or "    \
        "leave the field out of the list");                                                                            \
    static_assert(                                                                                                     \
        !::hanabox::detail::first_refusal<hanabox_type>.is(::hanabox::detail::FieldRefusal::nests_itself, #name),      \
        "hanabox: the field " #Type "::" #name                                                                         \
        " holds the type that it is in; store a tree as entities with hb::ToOne, or as an hb::Flex");

#define HANABOX_DETAIL_PROPERTY(Type, name, ...)                                                                       \
    [[maybe_unused]] static constexpr auto name =                                                                      \
        ::hanabox::detail::field_property<hanabox_type, ::hanabox::detail::position_of<hanabox_type>(#name)>();

#define HANABOX_DETAIL_MEMBER(Type, name, ...)                                                                         \
    typename HanaboxBase::template hanabox_member<HanaboxBase::hanabox_position(#name)> name =                         \
        HanaboxBase::template hanabox_make<HanaboxBase::hanabox_position(#name)>();
