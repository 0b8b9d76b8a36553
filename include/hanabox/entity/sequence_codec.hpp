#pragma once
// `Codec<V>` for lists, arrays, sets and maps. They are known by their members, so that none of their headers is
// needed.

#include <hanabox/codec/set_order.hpp>
#include <hanabox/entity/structure_codec.hpp>

#include <array>
#include <concepts>
#include <iterator>
#include <string>
#include <type_traits>

namespace hanabox::detail {

/// A class that derives from a container has its members, and perhaps more data. It does not have its arguments too.
template <class C>
inline constexpr bool has_own_allocator = false;
template <template <class...> class Template, class... Arguments>
    requires requires { typename Template<Arguments...>::allocator_type; }
inline constexpr bool has_own_allocator<Template<Arguments...>> =
    (std::same_as<Arguments, typename Template<Arguments...>::allocator_type> || ...);

template <class C>
concept Container = has_own_allocator<C> && !Converted<C> && !Described<C> && !requires { typename C::traits_type; };

template <class C>
concept ListContainer = Container<C> && requires(C& list) { list.pop_back(); };

/// Its insertion says whether the key was new, which that of a multiset does not.
template <class C>
concept KeyedContainer = Container<C> && requires(C& set, typename C::value_type&& element) {
    typename C::key_type;
    set.insert(std::move(element)).second;
};

template <class C>
concept MapContainer = KeyedContainer<C> && requires { typename C::mapped_type; };

/// A sink that adds one element to each of several parallel lists.
struct ElementSink {
    std::string* list = nullptr;
    const ValueType* type = nullptr;

    void put(Cell cell) { append_element(*list++, *type++, cell); }
};

/// `C` holds values that `Codec<V>` writes and reads: `size` of them, unless that is 0. If it is a set or a map, the
/// first `key_columns` of theirs tell them apart.
template <class C, class V, std::size_t size = 0, std::size_t key_columns = 0>
struct SequenceCodec {
    using Inner = V;
    using Leaf = typename Codec<V>::Leaf;
    static constexpr auto types = [] {
        auto all = wrap_types<V>([](ValueType type) { return type.as_list(static_cast<std::uint16_t>(size)); });
        all[0] = key_columns == 0 ? all[0] : Codec<V>::types[0].as_set();
        return all;
    }();
    static constexpr bool supported = Codec<V>::supported && std::ranges::all_of(types, is_valid);

    static void for_each_inner(const C& values, const auto& visit) {
        for (const auto& value : values) {
            if constexpr (MapContainer<C>) {
                Codec<V>::for_each_inner(value, visit);
            } else {
                visit(value);
            }
        }
    }

    static void write(const C& values, auto& sink) {
        if constexpr (is_block) {
            sink.put({.bytes = {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(V)}});
        } else {
            std::array<std::string, types.size()> lists;
            for (const auto& value : values) {
                ElementSink elements{.list = lists.data(), .type = Codec<V>::types.data()};
                Codec<V>::write(value, elements);
            }
            if constexpr (key_columns != 0) {
                if (!sort_set(lists, Codec<V>::types, key_columns)) {
                    fail<UnfitValue>({"two of its keys are the same once they are stored, so one would be lost"});
                }
            }
            for (const std::string& list : lists) {
                sink.put({.bytes = list});
            }
        }
    }

    static C read(auto& source) {
        C values{};
        std::size_t count = 0;
        if constexpr (is_block) {
            const std::string_view bytes = source.take().bytes;
            count = bytes.size() / sizeof(V);
            if constexpr (size == 0) {
                values.resize(count);
            }
            bytes.copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(V));
        } else {
            std::array<ByteReader, types.size()> lists;
            for (ByteReader& list : lists) {
                list = ByteReader(source.take().bytes);
            }
            for (; !lists[0].done(); ++count) {
                std::array<Cell, types.size()> cells;
                for (std::size_t i = 0; i < cells.size(); ++i) {
                    cells[i] = take_element(lists[i], Codec<V>::types[i]);
                }
                CellSource element{.next = cells.data(), .is_lenient = source.is_lenient};
                add(values, count, Codec<V>::read(element));
            }
        }
        if constexpr (size != 0 || key_columns != 0) {
            if (count != values.size() && !source.is_lenient) {
                fail<UnfitValue>(
                    {"the store has ", count, " elements for it, and its type takes ", values.size(), " of them"});
            }
        }
        return values;
    }

private:
    static constexpr bool is_block =
        (Integer<V> || std::is_floating_point_v<V>) && requires(C& values) { values.data(); };

    static void add(C& values, [[maybe_unused]] std::size_t position, auto&& value) {
        if constexpr (key_columns != 0) {
            values.insert(values.end(), std::forward<decltype(value)>(value));
        } else if constexpr (size == 0) {
            values.push_back(std::forward<decltype(value)>(value));
        } else if (position < size) {
            values[position] = std::forward<decltype(value)>(value);
        }
    }
};

template <ListContainer C>
    requires(!Relation<typename C::value_type>)
struct Codec<C> : SequenceCodec<C, typename C::value_type> {};

template <class V, std::size_t size>
    requires(size > 0 && size <= max_array_size && !std::same_as<V, std::uint8_t> && !Relation<V> &&
             !Converted<std::array<V, size>>)
struct Codec<std::array<V, size>> : SequenceCodec<std::array<V, size>, V, size> {};

template <KeyedContainer C>
    requires(!MapContainer<C> && !Relation<typename C::key_type>)
struct Codec<C> : SequenceCodec<C, typename C::key_type, 0, width_of<typename C::key_type>> {};

template <MapContainer C>
    requires Storable<typename C::key_type, typename C::mapped_type>
struct Codec<C>
    : SequenceCodec<C, MapEntry<typename C::key_type, typename C::mapped_type>, 0, 1 + width_of<typename C::key_type>> {
};

} // namespace hanabox::detail
