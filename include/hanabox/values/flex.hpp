#pragma once

#include <hanabox/core/any.hpp>

#include <concepts>
#include <map>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

namespace hanabox {
namespace detail {

template <class Self>
using FlexVariant = std::variant<std::monostate, bool, std::int64_t, double, std::string, Bytes, Date,
                                 std::vector<Self>, std::map<std::string, Self>>;

/// See `Flex`. It is a template only so that a program which has none does not compile it.
template <class Single>
class BasicFlex : public FlexVariant<BasicFlex<Single>> {
    using Variant = FlexVariant<BasicFlex>;

public:
    /// What a list is held as.
    using List = std::vector<BasicFlex>;
    /// What a map is held as.
    using Map = std::map<std::string, BasicFlex>;

    BasicFlex() = default;
    BasicFlex(List list) : Variant(std::in_place_type<List>, std::move(list)) {}
    BasicFlex(Map map) : Variant(std::in_place_type<Map>, std::move(map)) {}

    /// From an `Any`, or whatever makes one.
    template <std::convertible_to<Single> X>
    BasicFlex(X&& value) : Variant(widened(std::forward<X>(value))) {}

    /// Whether it holds `std::monostate`.
    [[nodiscard]] bool is_null() const { return this->index() == 0; }

    /// A member of a map. Throws `NotFound` if it is no map, or lacks the key.
    [[nodiscard]] const BasicFlex& at(const std::string& key) const {
        const Map* map = std::get_if<Map>(this);
        if (map == nullptr || !map->contains(key)) {
            fail<NotFound>({"This hb::Flex is no map with the key ", in_quotes(key)});
        }
        return map->at(key);
    }

    /// An element of a list. Throws `NotFound` if it is no list, or too short.
    template <std::integral Integer>
    [[nodiscard]] const BasicFlex& at(Integer position) const {
        const List* list = std::get_if<List>(this);
        if (list == nullptr || static_cast<std::size_t>(position) >= list->size()) {
            fail<NotFound>({"This hb::Flex is no list with an element at ", position});
        }
        return (*list)[static_cast<std::size_t>(position)];
    }

    /// Equal in type and value.
    friend bool operator==(const BasicFlex& a, const BasicFlex& b) {
        return static_cast<const Variant&>(a) == static_cast<const Variant&>(b);
    }

private:
    static Variant widened(Single single) {
        return std::visit([]<class V>(V& value) { return Variant(std::in_place_type<V>, std::move(value)); },
                          static_cast<typename Single::variant&>(single));
    }
};

} // namespace detail

/// A value whose shape is chosen per object, like JSON's: what an `Any` holds, a `Flex::List` or a `Flex::Map`.
/// It is a `std::variant` too. A stored one nests at most 64 deep.
using Flex = detail::BasicFlex<Any>;

} // namespace hanabox
