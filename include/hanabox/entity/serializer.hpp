#pragma once
// Between objects and records in the layout that the code declares.

#include <hanabox/entity/declaration_checks.hpp>

#include <functional>

namespace hanabox::detail {

struct ColumnSink {
    RecordWriter writer;
    std::size_t column = 0;

    [[gnu::always_inline]] void put(Cell cell) { writer.put(column++, cell); }
};

struct ColumnSource {
    RecordView record;
    bool is_lenient = false;
    std::size_t column = 0;

    [[nodiscard, gnu::always_inline]] Cell peek() const { return record.inline_cell(column); }
    [[gnu::always_inline]] Cell take() { return record.inline_cell(column++); }
};

template <Entity T>
Id id_of([[maybe_unused]] const T& object) {
    if constexpr (has_id<T>) {
        return static_cast<Id>(object.*hana::at_c<id_field_of<T>>(description_of<T>.fields).member);
    } else {
        return 0;
    }
}

template <Entity T>
void set_id([[maybe_unused]] T& object, [[maybe_unused]] Id id) {
    if constexpr (has_id<T>) {
        object.*hana::at_c<id_field_of<T>>(description_of<T>.fields).member =
            static_cast<TypeOfFieldAt<T, id_field_of<T>>>(id);
    }
}

/// Where a value is, for a message: a chain from the value out to the entity.
struct Whereabouts {
    std::string_view name;
    const Whereabouts* outer = nullptr;

    [[nodiscard]] std::string path() const {
        return outer == nullptr ? std::string(name) : concat({outer->path(), ".", name});
    }
};

template <class V>
[[noreturn]] void fail_validation(const V& value, const Whereabouts& where) {
    std::string shown = "its value";
    if constexpr (width_of<V> == 1 && Codec<V>::supported) {
        if (constexpr ValueType type = Codec<V>::types[0]; is_indexable(type)) {
            shown = to_string(value_of(type.kind, cells_of(value)[0].view()));
        }
    }
    fail<ConstraintViolation>(
        {"The validator of ", where.path(), " refuses ", shown, ". Correct it and put the object again"});
}

template <class V, class Predicate>
bool passes(const Predicate& predicate, const V& value) {
    if constexpr (std::predicate<const Predicate&, const V&>) {
        return std::invoke(predicate, value);
    } else {
        return !value || std::invoke(predicate, *value);
    }
}

template <class V>
void run_validators(const auto& name, const V& value, const Whereabouts& where) {
    name.for_each_option([&]<class O>(const O& option) {
        if constexpr (Validates<O>) {
            if (!passes(option.predicate, value)) {
                fail_validation(value, where);
            }
        }
    });
}

/// Runs the validators of every declared type within the value.
template <class V>
void validate_within(const V& value, const Whereabouts& where) {
    if constexpr (Converted<V>) {
        if constexpr (Embedded<typename Codec<V>::Leaf>) {
            validate_within(Converter<V>::to_stored(value), where);
        }
    } else if constexpr (Described<V>) {
        for_each_field<V>([&](const auto& each) {
            const Whereabouts inner{.name = each.facts.code_name, .outer = &where};
            run_validators(each, value.*each.member, inner);
            if constexpr (Embedded<typename Codec<TypeOfField<decltype(each)>>::Leaf>) {
                validate_within(value.*each.member, inner);
            }
        });
        run_validators(description_of<V>, value, where);
    } else if constexpr (Embedded<typename Codec<V>::Leaf>) {
        Codec<V>::for_each_inner(value, [&where](const auto& inner) { validate_within(inner, where); });
    }
}

template <Described T>
constexpr bool has_validators() {
    bool found = false;
    const auto note = [&found]<class O>(const O& /*option*/) { found = found || Validates<O>; };
    description_of<T>.for_each_option(note);
    for_each_field<T>([&](const auto& each) {
        each.for_each_option(note);
        using Leaf = typename Codec<TypeOfField<decltype(each)>>::Leaf;
        if constexpr (Embedded<Leaf>) {
            found = found || has_validators<Leaf>();
        }
    });
    return found;
}

/// Replaces `record`.
template <Entity T>
[[gnu::always_inline]] inline void encode_unchecked(const T& object, std::string& record) {
    ColumnSink sink{.writer = RecordWriter(layout_of<T>, record)};
    write_fields(object, sink);
}

/// Throws `ConstraintViolation` if a validator refuses the object.
template <Entity T>
void encode(const T& object, std::string& record) {
    validate_within(object, {.name = description_of<T>.facts.code_name});
    encode_unchecked(object, record);
}

/// Sets the listed fields. Relations are left unattached.
template <Entity T>
[[gnu::flatten]] void decode(Id id, const Record& record, T& object, bool is_lenient = false) {
    ColumnSource source{.record = RecordView(layout_of<T>, record), .is_lenient = is_lenient};
    read_fields(object, source);
    set_id(object, id);
}

template <Entity T>
void validate_record(Id id, const Record& record) {
    T object = InternalAccess::make<T>();
    decode(id, record, object);
    validate_within(object, {.name = description_of<T>.facts.code_name});
}

} // namespace hanabox::detail
