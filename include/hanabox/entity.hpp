#pragma once
// All that a file needs to declare entities and build conditions.

#include <hanabox/core/version.hpp>
#include <hanabox/entity/field_loop.hpp>
#include <hanabox/entity/hana_struct.hpp>
#include <hanabox/entity/module.hpp>
#include <hanabox/entity/to_many.hpp>
#include <hanabox/entity/to_one.hpp>
#include <hanabox/query/field_property.hpp>

/// Makes a struct storable. It stands after the struct, in the struct's namespace, and ends with a semicolon.
/// The type and each field are a name or `(name, option...)`. Fields that are not listed are not stored.
/// It declares `Type_`, with a property for each field, and makes the type a Hana `Struct`.
#define HANABOX_ENTITY(type, ...) HANABOX_DETAIL_WITH_TYPE(HANABOX_DETAIL_ENTITY, (__VA_ARGS__), type)

/// The same for a value that lives inside an entity, and has no ID and no relations.
#define HANABOX_EMBEDDED(type, ...) HANABOX_DETAIL_WITH_TYPE(HANABOX_DETAIL_EMBEDDED, (__VA_ARGS__), type)

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names.

#define HANABOX_DETAIL_ENTITY(fields, Type, ...) HANABOX_DETAIL_DECLARE(entity, fields, Type, __VA_ARGS__)

#define HANABOX_DETAIL_EMBEDDED(fields, Type, ...)                                                                     \
    HANABOX_DETAIL_DECLARE(embedded, fields, Type, __VA_ARGS__);                                                       \
    template <class HanaboxBase>                                                                                       \
    struct hanabox_members_of_##Type : HanaboxBase {                                                                   \
        HANABOX_DETAIL_EACH(HANABOX_DETAIL_MEMBER, Type, HANABOX_DETAIL_LIST fields)                                   \
    };                                                                                                                 \
    template <class HanaboxBase>                                                                                       \
    hanabox_members_of_##Type<HanaboxBase> hanabox_members(::hanabox::detail::Tag<Type>,                               \
                                                           ::hanabox::detail::Tag<HanaboxBase>)

#define HANABOX_DETAIL_DECLARE(role, fields, Type, ...)                                                                \
    static_assert(::hanabox::detail::count_arguments(HANABOX_DETAIL_QUOTE fields) <= ::hanabox::detail::max_fields,    \
                  "hanabox: " #Type                                                                                    \
                  " lists more than 200 fields, which is the limit; group some in an embedded type");                  \
    HANABOX_DETAIL_EACH(HANABOX_DETAIL_CHECK, Type, HANABOX_DETAIL_LIST fields)                                        \
    [[maybe_unused]] constexpr auto hanabox_describe(::hanabox::detail::Tag<Type>) {                                   \
        return ::hanabox::detail::described<::hanabox::detail::Role::role>(::hanabox::detail::named(#Type __VA_OPT__(  \
            , ) __VA_ARGS__) HANABOX_DETAIL_EACH(HANABOX_DETAIL_FIELD, Type, HANABOX_DETAIL_LIST fields));             \
    }                                                                                                                  \
    static_assert(::hanabox::detail::report_mistake<Type>());                                                          \
    struct Type##_ {                                                                                                   \
        HANABOX_DETAIL_EACH(HANABOX_DETAIL_PROPERTY, Type, HANABOX_DETAIL_LIST fields)                                 \
    }

#define HANABOX_DETAIL_QUOTE(...) #__VA_ARGS__

#define HANABOX_DETAIL_CHECK(Type, name, ...)                                                                          \
    static_assert(::hanabox::detail::Codec<decltype(Type::name)>::supported,                                           \
                  "hanabox: the field " #Type "::" #name                                                               \
                  " has a type that cannot be stored; specialise hb::Converter "                                       \
                  "for it, declare it with HANABOX_EMBEDDED, or leave the field out of the list");

#define HANABOX_DETAIL_FIELD(Type, name, ...)                                                                          \
    , ::hanabox::detail::field(&Type::name, ::hanabox::detail::named(#name __VA_OPT__(, ) __VA_ARGS__))

#define HANABOX_DETAIL_PROPERTY(Type, name, ...)                                                                       \
    [[maybe_unused]] static constexpr auto name = ::hanabox::detail::field_property<Type, decltype(Type::name)>(#name);

#define HANABOX_DETAIL_MEMBER(Type, name, ...)                                                                         \
    typename HanaboxBase::template hanabox_member<decltype(Type::name)> name =                                         \
        HanaboxBase::template hanabox_make<decltype(Type::name)>(#name);

// NOLINTEND(bugprone-macro-parentheses)
