#pragma once
// Where typed objects meet the plain code that puts and loads them.

#include <hanabox/entity/relation_state.hpp>
#include <hanabox/entity/serializer.hpp>

namespace hanabox::detail {

template <Entity T>
RelationField relation_field(T& object, std::size_t relation) {
    RelationField found;
    std::size_t at = 0;
    for_each_field<T>([&]<class F>(const F& each) {
        if constexpr (Relation<typename F::Type>) {
            if (at++ != relation) {
                return;
            }
            if constexpr (Codec<typename F::Type>::form == RelationDeclaration::Form::to_one) {
                found.to_one = &state_of(object.*each.member);
            } else {
                found.to_many = &state_of(object.*each.member);
            }
        }
    });
    return found;
}

/// Where each to-one is in a record, by its position among the relations.
template <Entity T>
inline constexpr auto link_offsets_of = [] {
    std::array<std::uint32_t, relation_count_of<T>> offsets{};
    for (const FieldSummary& one : fields_of<T>) {
        if (one.form == RelationDeclaration::Form::to_one) {
            offsets.at(one.relation) = layout_of<T>.column_slots[one.column].value_at;
        }
    }
    return offsets;
}();

/// A container claims that it can be copied, whatever its elements are.
template <class V>
constexpr bool is_copyable() {
    if constexpr (!std::is_copy_constructible_v<V> || Relation<V> || Converted<V>) {
        return std::is_copy_constructible_v<V>;
    } else if constexpr (Described<V>) {
        return hana::unpack(description_of<V>.fields,
                            [](const auto&... each) { return (is_copyable<TypeOfField<decltype(each)>>() && ...); });
    } else if constexpr (requires { typename Codec<V>::Inner; }) {
        return is_copyable<typename Codec<V>::Inner>();
    } else if constexpr (Embedded<typename Codec<V>::Leaf>) {
        return is_copyable<typename Codec<V>::Leaf>();
    } else {
        return true;
    }
}

/// `T` is unconstrained, so that relations can name this before their target is declared.
template <class T>
const EntityType& entity_type() {
    static_assert(Entity<T>, "hanabox: the target of a relation must be declared with HANABOX_ENTITY");
    static constexpr EntityType type{
        .shape = shape_of<T>,
        .relation_count = relation_count_of<T>,
        .copy = [](const void* object) -> void* {
            if constexpr (is_copyable<T>()) {
                return new T(*static_cast<const T*>(object));
            } else {
                fail<UsageError>({"A relation that holds a ", description_of<T>.facts.code_name,
                                  " cannot be copied, since that type cannot"});
            }
        },
        .destroy = [](void* object) { delete static_cast<T*>(object); },
        .create = [](Id id, const Record& record) -> void* {
            std::unique_ptr<T> object(
                new T(InternalAccess::make<T>())); // NOLINT(modernize-make-unique): it would move.
            decode(id, record, *object);
            return object.release();
        },
        .encode = [](const void* object, std::string& record) { encode(*static_cast<const T*>(object), record); },
        .id = [](const void* object) { return id_of(*static_cast<const T*>(object)); },
        .set_id = [](void* object, Id id) { set_id(*static_cast<T*>(object), id); },
        .relation = [](void* object,
                       std::size_t relation) { return relation_field(*static_cast<T*>(object), relation); },
        .set_link =
            [](std::string& record, std::size_t relation, Id target) {
                record.replace(link_offsets_of<T>.at(relation), sizeof target, bytes_of(target));
            }};
    return type;
}

template <class T>
Target hold_assigned(T object) {
    const Id id = entity_type<T>().id(&object);
    return {.known_id = id,
            .held = HeldObject(
                entity_type<T>(), [&]() -> void* { return new T(std::move(object)); }, std::make_shared<Identity>())};
}

/// Fills a fresh object from a record of the store.
template <Entity T>
void load_object(ObjectAccess& store, std::size_t entity, Id id, const Record& record, T& object) {
    decode(id, record, object);
    if constexpr (relation_count_of<T> > 0) {
        store.attach(entity, entity_type<T>(), &object);
    }
}

/// `Object` is an entity, which gets its ID unless it is const. `record` is room to work in.
template <class Object>
Id put_object(ObjectAccess& store, std::size_t entity, Object& object, PutMode mode, std::string& record) {
    using T = std::remove_const_t<Object>;
    if constexpr (relation_count_of<T> > 0) {
        void* erased = const_cast<T*>(&object); // It is written to only if it is not const.
        return store.put_graph(entity, entity_type<T>(), erased, mode, !std::is_const_v<Object>, record);
    } else {
        encode<T>(object, record);
        const Id id = store.put(entity, id_of<T>(object), record, mode);
        if constexpr (!std::is_const_v<Object>) {
            set_id(object, id);
        }
        return id;
    }
}

} // namespace hanabox::detail
