#pragma once
// `Codec<V>` for types made of others. An embedded value takes a column for itself and those of its fields; an optional
// or a list around it applies to each of these, so a list of embedded values is stored as parallel lists.

#include <hanabox/core/vector.hpp>
#include <hanabox/entity/description.hpp>
#include <hanabox/entity/scalar_codec.hpp>

#include <optional>
#include <vector>

namespace hanabox {

template <class T>
class ToOne;
template <class T>
class ToMany;
template <class T>
class Backlink;

namespace detail {

template <class V>
inline constexpr std::size_t width_of = Codec<V>::types.size();

template <class V>
concept Relation = requires { Codec<V>::form; };

template <class V>
inline constexpr bool is_optional = false;
template <class V>
inline constexpr bool is_optional<std::optional<V>> = true;

/// A source over cells in a row.
struct CellSource {
    const Cell* next = nullptr;

    [[nodiscard]] Cell peek() const { return *next; }
    Cell take() { return *next++; }
};

/// A sink that keeps copies.
struct CellCollector {
    Vector<OwnedCell> cells;

    void put(Cell cell) { cells.push_back(OwnedCell::copy_of(cell)); }
};

template <class V>
Vector<OwnedCell> cells_of(const V& value) {
    CellCollector collector;
    Codec<V>::write(value, collector);
    return std::move(collector.cells);
}

/// A sink that adds one element to each of several parallel lists.
struct ElementSink {
    std::string* list = nullptr;
    const ValueType* type = nullptr;

    void put(Cell cell) { append_element(*list++, *type++, cell); }
};

template <class V, class Wrap>
constexpr auto wrap_types(Wrap wrap) {
    auto types = Codec<V>::types;
    for (ValueType& type : types) {
        type = wrap(type);
    }
    return types;
}

template <class V>
    requires(!Relation<V> && !Converted<std::optional<V>>)
struct Codec<std::optional<V>> {
    using Leaf = typename Codec<V>::Leaf;
    /// One null cannot tell two levels apart.
    static constexpr bool supported = Codec<V>::supported && !Codec<V>::types[0].is_optional();
    static constexpr auto types = wrap_types<V>([](ValueType type) { return type.as_optional(); });

    static void write(const std::optional<V>& value, auto& sink) {
        if (value) {
            Codec<V>::write(*value, sink);
            return;
        }
        for (std::size_t i = 0; i < types.size(); ++i) {
            sink.put(null_cell);
        }
    }

    static std::optional<V> read(auto& source) {
        if (!source.peek().null) {
            return std::optional<V>(std::in_place, Codec<V>::read(source));
        }
        for (std::size_t i = 0; i < types.size(); ++i) {
            source.take();
        }
        return std::nullopt;
    }
};

template <class V>
    requires(!Relation<V> && !Converted<std::vector<V>>)
struct Codec<std::vector<V>> {
    using Leaf = typename Codec<V>::Leaf;
    static constexpr bool supported =
        Codec<V>::supported && std::ranges::max(Codec<V>::types, {}, &ValueType::depth).depth < max_list_depth;
    static constexpr auto types = wrap_types<V>([](ValueType type) { return type.as_list(); });
    static constexpr bool is_block = Integer<V> || std::is_floating_point_v<V>;

    static void write(const std::vector<V>& values, auto& sink) {
        if constexpr (is_block) {
            sink.put({.bytes = {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(V)}});
        } else {
            std::array<std::string, types.size()> lists;
            for (const V& value : values) {
                ElementSink elements{.list = lists.data(), .type = Codec<V>::types.data()};
                Codec<V>::write(value, elements);
            }
            for (const std::string& list : lists) {
                sink.put({.bytes = list});
            }
        }
    }

    static std::vector<V> read(auto& source) {
        std::vector<V> values;
        if constexpr (is_block) {
            const std::string_view bytes = source.take().bytes;
            values.resize(bytes.size() / sizeof(V));
            bytes.copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(V));
        } else {
            std::array<ByteReader, types.size()> lists;
            for (ByteReader& list : lists) {
                list = ByteReader(source.take().bytes);
            }
            while (!lists[0].done()) {
                std::array<Cell, types.size()> cells;
                for (std::size_t i = 0; i < cells.size(); ++i) {
                    cells[i] = take_element(lists[i], Codec<V>::types[i]);
                }
                CellSource element{cells.data()};
                values.push_back(Codec<V>::read(element));
            }
        }
        return values;
    }
};

template <Described T>
inline constexpr std::size_t field_columns = hana::unpack(description_of<T>.fields, [](const auto&... each) {
    return (std::size_t{0} + ... + width_of<TypeOfField<decltype(each)>>);
});

template <Described T>
void write_fields(const T& object, auto& sink) {
    for_each_field<T>([&](const auto& each) { Codec<TypeOfField<decltype(each)>>::write(object.*each.member, sink); });
}

template <Described T>
void read_fields(T& object, auto& source) {
    for_each_field<T>([&]<class F>(const F& each) {
        if constexpr (width_of<typename F::Type> == 0) {
            (object.*each.member).reset(); // A to-many or backlink, which an assignment would count as edited.
        } else {
            object.*each.member = Codec<typename F::Type>::read(source);
        }
    });
}

template <class V>
    requires(Embedded<V> && !Converted<V>)
struct Codec<V> {
    using Leaf = V;
    static constexpr bool supported = true;
    static constexpr auto types = [] {
        std::array<ValueType, 1 + field_columns<V>> all{ValueType{.kind = Kind::embedded}};
        auto next = all.begin() + 1;
        for_each_field<V>([&next](const auto& each) {
            next = std::ranges::copy(Codec<TypeOfField<decltype(each)>>::types, next).out;
        });
        return all;
    }();

    static void write(const V& value, auto& sink) {
        sink.put(presence_cell);
        write_fields(value, sink);
    }

    static V read(auto& source) {
        source.take();
        V value{};
        read_fields(value, source);
        return value;
    }
};

template <class T>
struct Codec<ToOne<T>> : OneColumn<Id, Kind::link> {
    using Target = T;
    static constexpr auto form = RelationDeclaration::Form::to_one;

    static void write(const ToOne<T>& link, auto& sink) { Codec<Id>::write(link.id(), sink); }
    static Id read(auto& source) { return Codec<Id>::read(source); }
};

/// A relation whose links are not in the record.
template <class List, class T, RelationDeclaration::Form its_form>
struct ListRelationCodec {
    using Leaf = void;
    using Target = T;
    static constexpr auto form = its_form;
    static constexpr bool supported = true;
    static constexpr std::array<ValueType, 0> types{};

    static void write(const List& /*list*/, auto& /*sink*/) {}
};

template <class T>
struct Codec<ToMany<T>> : ListRelationCodec<ToMany<T>, T, RelationDeclaration::Form::to_many> {};

template <class T>
struct Codec<Backlink<T>> : ListRelationCodec<Backlink<T>, T, RelationDeclaration::Form::backlink> {};

} // namespace detail
} // namespace hanabox
