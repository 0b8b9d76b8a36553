#pragma once
// Makes every declared type a Hana `Struct` over its listed fields.

#include <hanabox/entity/description.hpp>

#include <boost/hana/accessors.hpp>
#include <boost/hana/length.hpp>
#include <boost/hana/pair.hpp>
#include <boost/hana/string.hpp>
#include <boost/hana/tuple.hpp>

#include <utility>

namespace hanabox::detail {

template <Described T, std::size_t position>
struct Accessor {
    static constexpr auto& listed = hana::at_c<position>(description_of<T>.fields);

    static constexpr auto key() {
        return []<std::size_t... at>(std::index_sequence<at...>) {
            return hana::string_c<listed.facts.code_name[at]...>;
        }(std::make_index_sequence<listed.facts.code_name.size()>{});
    }

    template <class Object>
    constexpr auto&& operator()(Object&& object) const {
        return std::forward<Object>(object).*listed.member;
    }
};

/// A type that Hana's own macros have adapted keeps their accessors.
template <class T>
concept NeedsAccessors = Described<T> && !requires { typename T::hana_accessors_impl; };

} // namespace hanabox::detail

template <class T>
struct boost::hana::accessors_impl<T, boost::hana::when<hanabox::detail::NeedsAccessors<T>>> {
    static constexpr auto apply() {
        using hanabox::detail::Accessor;
        return []<std::size_t... at>(std::index_sequence<at...>) {
            return hana::make_tuple(hana::make_pair(Accessor<T, at>::key(), Accessor<T, at>{})...);
        }(std::make_index_sequence<decltype(hana::length(hanabox::detail::description_of<T>.fields))::value>{});
    }
};
