#pragma once
// `Codec<V>` for optionals, embedded values and relations. An embedded value takes a column for itself and those of its
// fields; an optional or a list around it applies to each of these, so a list of them is stored as parallel lists.
// A codec for a holder of values names their type `Inner`, and shows them to `for_each_inner`.

#include <hanabox/core/internal_access.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/entity/description.hpp>
#include <hanabox/entity/standard_codec.hpp>

#include <memory>
#include <optional>
#include <span>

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
    bool is_lenient = false;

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

template <class V, class Wrap>
constexpr auto wrap_types(Wrap wrap) {
    auto types = Codec<V>::types;
    for (ValueType& type : types) {
        type = wrap(type);
    }
    return types;
}

/// `Holder` has one `V` or none.
template <class Holder, class V>
struct NullableCodec {
    using Inner = V;
    using Leaf = typename Codec<V>::Leaf;
    /// One null cannot tell two levels apart.
    static constexpr bool supported = Codec<V>::supported && !Codec<V>::types[0].is_optional();
    static constexpr auto types = wrap_types<V>([](ValueType type) { return type.as_optional(); });

    static void for_each_inner(const Holder& holder, const auto& visit) {
        if (holder) {
            visit(*holder);
        }
    }

    static void write(const Holder& holder, auto& sink) {
        if (holder) {
            Codec<V>::write(*holder, sink);
            return;
        }
        for (std::size_t i = 0; i < types.size(); ++i) {
            sink.put(null_cell);
        }
    }

    static Holder read(auto& source) {
        if (source.peek().null) {
            for (std::size_t i = 0; i < types.size(); ++i) {
                source.take();
            }
            return {};
        }
        if constexpr (is_optional<Holder>) {
            return Holder(std::in_place, Codec<V>::read(source));
        } else {
            return std::make_unique<V>(Codec<V>::read(source));
        }
    }
};

template <class V>
    requires(!Relation<V> && !Converted<std::optional<V>>)
struct Codec<std::optional<V>> : NullableCodec<std::optional<V>, V> {};

/// A pointer to a base class could lead to more than that class lists.
template <class V>
    requires(!Converted<std::unique_ptr<V>> && !Relation<V> && Codec<V>::supported &&
             (!std::is_polymorphic_v<V> || std::is_final_v<V>))
struct Codec<std::unique_ptr<V>> : NullableCodec<std::unique_ptr<V>, V> {};

constexpr bool has_rules(std::span<const ValueType> types) {
    return std::ranges::any_of(types, [](ValueType type) { return type.kind == Kind::flex || has_structure(type); });
}

/// Whether its codec can throw `UnfitValue`.
template <class V>
inline constexpr bool may_refuse = has_rules(Codec<V>::types);

template <class Error, Described T>
void naming_field(const auto& field, const auto& work) {
    try {
        work();
    } catch (const UnfitValue& error) {
        fail<Error>({description_of<T>.facts.code_name, ".", field.facts.code_name, ": ", error.what()});
    }
}

template <Described T>
inline constexpr std::size_t field_columns = hana::unpack(description_of<T>.fields, [](const auto&... each) {
    return (std::size_t{0} + ... + width_of<TypeOfField<decltype(each)>>);
});

template <Described T>
void write_fields(const T& object, auto& sink) {
    for_each_field<T>([&]<class F>(const F& each) {
        if constexpr (may_refuse<typename F::Type>) {
            naming_field<UsageError, T>(each, [&] { Codec<typename F::Type>::write(object.*each.member, sink); });
        } else {
            Codec<typename F::Type>::write(object.*each.member, sink);
        }
    });
}

template <Described T>
void read_fields(T& object, auto& source) {
    for_each_field<T>([&]<class F>(const F& each) {
        if constexpr (width_of<typename F::Type> == 0) {
            (object.*each.member).reset(); // A to-many or backlink, which an assignment would count as edited.
        } else if constexpr (may_refuse<typename F::Type>) {
            naming_field<SchemaConflict, T>(each, [&] { object.*each.member = Codec<typename F::Type>::read(source); });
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
        V value = InternalAccess::make<V>();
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
