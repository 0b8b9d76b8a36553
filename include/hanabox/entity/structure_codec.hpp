#pragma once
// `Codec<V>` for pairs, tuples and variants. Each is stored as the embedded value `Parts`, whose description is derived
// where a struct's is listed, so the model, queries and migrations see fields like any others.

#include <hanabox/entity/codec.hpp>

#include <array>
#include <tuple>
#include <utility>
#include <variant>

namespace hanabox::detail {

template <class... V>
concept Storable = ((!Relation<V> && Codec<V>::supported) && ...);

/// A name that is put together at compile time.
class PartName {
public:
    constexpr PartName& add(std::string_view more) {
        for (const char c : more.substr(0, text_.size() - size_)) {
            text_[size_++] = c == '.' ? '_' : c;
        }
        return *this;
    }

    constexpr PartName& add(std::size_t number) {
        return (number < 10 ? *this : add(number / 10)).add(hex_digits.substr(number % 10, 1));
    }

    [[nodiscard]] constexpr std::string_view view() const { return {text_.data(), size_}; }

private:
    std::array<char, 120> text_{};
    std::size_t size_ = 0;
};

/// An alternative is named for its type, so a variant keeps its values wherever another is added: `int32`, `Circle`,
/// `list_string`, `duration_1_1000`. `own` is the name of the type inside the lists, if it has one.
constexpr PartName alternative_name(ValueType type, std::string_view own) {
    PartName name;
    for (; type.is_list() && !type.is_map(); type = type.element()) {
        name.add(type.is_set() ? "set_" : "list_");
    }
    name.add(own.empty() ? name_of_leaf(type) : own);
    if (type.has_ticks()) {
        name.add("_").add(static_cast<std::size_t>(Tick::of(type).seconds));
        name.add("_").add(static_cast<std::size_t>(Tick::of(type).parts));
    }
    return name;
}

/// The options of the embedded type inside `V`, if there is one.
template <class V>
constexpr Facts leaf_facts() {
    if constexpr (Embedded<typename Codec<V>::Leaf>) {
        return description_of<typename Codec<V>::Leaf>.facts;
    } else {
        return {};
    }
}

/// Without its namespaces, and empty if it has no name. Compilers end this function's name with `[... Enum = a::B]`.
template <class Enum>
constexpr auto enum_name() {
    std::string_view name = __PRETTY_FUNCTION__;
    name.remove_suffix(1);
    name.remove_prefix(name.find_last_of(": ") + 1);
    return name.find_first_of("<>()") == std::string_view::npos ? name : std::string_view();
}

/// Tells apart the types that are stored alike, so that a variant cannot take one for another after a change of order.
template <class V>
constexpr std::string_view own_name() {
    using Leaf = typename Codec<V>::Leaf;
    if constexpr (std::is_enum_v<Leaf>) {
        return enum_name<Leaf>();
    } else if constexpr (Path<Leaf> || std::same_as<Leaf, std::u8string>) {
        return Path<Leaf> ? "path" : "u8string";
    } else {
        return Codec<V>::types[0].leaf() == ValueType{.kind = Kind::embedded} ? leaf_facts<V>().stored_name : "";
    }
}

/// Where two have the same name, the later one gets its number: `int32#2`.
template <std::size_t count>
constexpr std::array<PartName, count> numbered(const std::array<PartName, count>& names) {
    std::array<PartName, count> distinct = names;
    for (std::size_t i = 0; i < count; ++i) {
        const auto is_namesake = [&](const PartName& other) { return same_name(other.view(), names[i].view()); };
        if (const auto earlier = std::ranges::count_if(names.begin(), names.begin() + i, is_namesake); earlier > 0) {
            distinct[i].add("#").add(static_cast<std::size_t>(earlier) + 1);
        }
    }
    return distinct;
}

template <Meaning meaning, class... V>
inline constexpr auto part_names = [] {
    if constexpr (meaning == Meaning::variant) { // NOLINT(bugprone-branch-clone): it sees the discarded ones as empty.
        return numbered<sizeof...(V)>({alternative_name(Codec<V>::types[0], own_name<V>())...});
    } else if constexpr (meaning == Meaning::map_entry) {
        return std::array{PartName().add("key"), PartName().add("value")};
    } else {
        std::array<PartName, sizeof...(V)> names;
        for (std::size_t i = 0; i < names.size(); ++i) {
            names[i].add(i);
        }
        return names;
    }
}();

template <std::size_t position, class V>
struct Part {
    V value;
};

template <Meaning meaning, class Positions, class... V>
struct PartsAt;

template <Meaning meaning, std::size_t... position, class... V>
struct PartsAt<meaning, std::index_sequence<position...>, V...> : Part<position, V>... {
    static constexpr Meaning hanabox_meaning = meaning;
};

template <Meaning meaning, class... V>
using Parts = PartsAt<meaning, std::index_sequence_for<V...>, V...>;

template <Meaning meaning, std::size_t position, class V>
constexpr auto part_field(const PartName& name) {
    Named<> listed = named(name.view());
    if (const Facts own = leaf_facts<V>(); meaning == Meaning::variant && name.view() == own.stored_name) {
        listed.facts.renamed_from = own.renamed_from;
    }
    return Field<V, Part<position, V>, Named<>>{listed, &Part<position, V>::value};
}

template <Meaning meaning, std::size_t... position, class... V>
constexpr auto hanabox_describe(Tag<PartsAt<meaning, std::index_sequence<position...>, V...>> /*tag*/) {
    // Only a plain embedded type gives its name to an alternative, and `std::monostate` is the one without parts.
    return description_with<Role::embedded>(
        named(meaning == Meaning::plain ? "none" : name_of_leaf({.meaning = meaning})),
        part_field<meaning, position, V>(part_names<meaning, V...>[position])...);
}

template <Meaning meaning, class... V>
struct PartsCodec {
    using Leaf = Parts<meaning, V...>;
    static constexpr bool supported = true;
    static constexpr auto types = [] {
        auto all = Codec<Leaf>::types;
        all[0].meaning = meaning;
        all[0].parameter = meaning == Meaning::tuple ? sizeof...(V) : 0;
        return all;
    }();
};

/// `Tuple` has one value of each type.
template <class Tuple, Meaning meaning, class... V>
struct ProductCodec : PartsCodec<meaning, V...> {
    static void for_each_inner(const auto& tuple, const auto& visit) {
        std::apply([&](const auto&... part) { (visit(part), ...); }, tuple);
    }

    static void write(const auto& tuple, auto& sink) {
        sink.put(presence_cell);
        std::apply([&](const V&... part) { (Codec<V>::write(part, sink), ...); }, tuple);
    }

    static Tuple read(auto& source) {
        source.take();
        return Tuple{Codec<V>::read(source)...}; // Braces keep the order.
    }
};

template <class First, class Second>
    requires(!Converted<std::pair<First, Second>> && !Described<std::pair<First, Second>> && Storable<First, Second>)
struct Codec<std::pair<First, Second>> : ProductCodec<std::pair<First, Second>, Meaning::tuple, First, Second> {};

template <class... V>
    requires(!Converted<std::tuple<V...>> && !Described<std::tuple<V...>> && Storable<V...>)
struct Codec<std::tuple<V...>> : ProductCodec<std::tuple<V...>, Meaning::tuple, V...> {};

/// Stands for the elements of a map.
template <class Key, class Mapped>
struct MapEntry {};

template <class Key, class Mapped>
struct Codec<MapEntry<Key, Mapped>> : ProductCodec<std::pair<Key, Mapped>, Meaning::map_entry, Key, Mapped> {};

template <std::same_as<std::monostate> V>
    requires(!Converted<V>)
struct Codec<V> : PartsCodec<Meaning::plain> {
    static void for_each_inner(V /*none*/, const auto& /*visit*/) {}
    static void write(V /*none*/, auto& sink) { sink.put(presence_cell); }

    static V read(auto& source) {
        source.take();
        return {};
    }
};

/// The codec that a variant has for an alternative, whatever a `Converter` says of optionals.
template <class V>
struct Alternative : std::optional<V> {};

template <class V>
struct Codec<Alternative<V>> : NullableCodec<std::optional<V>, V> {};

template <class... V>
    requires(!Converted<std::variant<V...>> && Storable<Alternative<V>...> && Storable<V...>)
struct Codec<std::variant<V...>> : PartsCodec<Meaning::variant, Alternative<V>...> {
    using Variant = std::variant<V...>;

    static void for_each_inner(const Variant& variant, const auto& visit) {
        if (!variant.valueless_by_exception()) {
            std::visit(visit, variant);
        }
    }

    static void write(const Variant& variant, auto& sink) {
        if (variant.valueless_by_exception()) {
            fail<UnfitValue>({"an exception has left this variant without a value. Assign one"});
        }
        sink.put(presence_cell);
        [&]<std::size_t... position>(std::index_sequence<position...>) {
            (NullableCodec<const V*, V>::write(std::get_if<position>(&variant), sink), ...);
        }(std::index_sequence_for<V...>{});
    }

    static Variant read(auto& source) {
        source.take();
        std::optional<Variant> found;
        [&]<std::size_t... position>(std::index_sequence<position...>) {
            (read_alternative<position, V>(found, source), ...);
        }(std::index_sequence_for<V...>{});
        if constexpr (std::is_default_constructible_v<Variant>) {
            if (!found && source.is_lenient) {
                return {};
            }
        }
        if (!found) {
            fail<UnfitValue>(
                {"it holds an alternative that this program's variant lacks. Use the program that stored it"});
        }
        return *std::move(found);
    }

private:
    template <std::size_t position, class One>
    static void read_alternative(std::optional<Variant>& found, auto& source) {
        if (std::optional<One> value = Codec<Alternative<One>>::read(source)) {
            found.emplace(std::in_place_index<position>, *std::move(value));
        }
    }
};

} // namespace hanabox::detail
