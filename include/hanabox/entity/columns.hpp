#pragma once
// From a description to plain tables of its fields and columns, at compile time. Nothing here looks at a relation's
// target, which may not be declared yet.

#include <hanabox/codec/record_writer.hpp>
#include <hanabox/entity/sequence_codec.hpp>

namespace hanabox::detail {

/// Equal for names that differ at most in case. Comparing keys first keeps the look-ups of an entity with 200 fields
/// within the steps that compilers allow a constant expression.
constexpr std::uint64_t key_of_name(std::string_view name) {
    std::uint64_t key = 0;
    for (const char c : name) {
        key = (key * 131) + (static_cast<unsigned char>(c) | 0x20U);
    }
    return key;
}

struct FieldSummary {
    Facts facts;
    std::uint64_t code_key = key_of_name(facts.code_name);
    std::uint64_t stored_key = key_of_name(facts.stored_name);
    std::size_t column = 0;   ///< Its first column, if it has any.
    std::size_t relation = 0; ///< Its position among the relations, if it is one.
    std::optional<RelationDeclaration::Form> form{};
    bool can_be_id = false;
};

template <class V>
inline constexpr bool can_be_id = Integer<V> && sizeof(V) == sizeof(Id);
template <class T>
inline constexpr bool can_be_id<EntityId<T>> = true;

template <Described T>
inline constexpr auto fields_of = hana::unpack(description_of<T>.fields, [](const auto&... each) {
    FieldSummary next;
    [[maybe_unused]] const auto summarise = [&next]<class F>(const F& one) {
        using V = typename F::Type;
        FieldSummary summary{
            .facts = one.facts, .column = next.column, .relation = next.relation, .can_be_id = can_be_id<V>};
        next.column += width_of<V>;
        if constexpr (Relation<V>) {
            summary.form = Codec<V>::form;
            ++next.relation;
        }
        return summary;
    };
    return std::array<FieldSummary, sizeof...(each)>{summarise(each)...};
});

/// The position of a field by its name in the code, or the number of fields.
constexpr std::size_t find_field(std::span<const FieldSummary> fields, std::string_view name) {
    const std::uint64_t key = key_of_name(name);
    const FieldSummary* const end = fields.data() + fields.size();
    const FieldSummary* at = fields.data();
    while (at != end && (at->code_key != key || at->facts.code_name != name)) {
        ++at;
    }
    return static_cast<std::size_t>(at - fields.data());
}

constexpr std::size_t find_id_field(std::span<const FieldSummary> fields) {
    const auto marked = std::ranges::find_if(fields, [](const FieldSummary& one) { return one.facts.object_id; });
    return marked != fields.end() ? static_cast<std::size_t>(marked - fields.begin()) : find_field(fields, "id");
}

template <Described T>
inline constexpr std::size_t id_field_of = Embedded<T> ? fields_of<T>.size() : find_id_field(fields_of<T>);

template <Described T>
inline constexpr auto relation_count_of = static_cast<std::size_t>(
    std::ranges::count_if(fields_of<T>, [](const FieldSummary& one) { return one.form.has_value(); }));

/// An index on a map is one on its keys. One for search stays, and is refused as unfit.
constexpr void move_index(Facts& map, Facts& keys) {
    if (map.index_kind == IndexKind::extension) {
        return;
    }
    keys.indexed = std::exchange(map.indexed, false);
    keys.ignores_case = std::exchange(map.ignores_case, false);
    keys.index_kind = std::exchange(map.index_kind, IndexKind::none);
    keys.uniqueness = std::exchange(map.uniqueness, Uniqueness::none);
}

template <Described T>
constexpr auto make_columns() {
    std::array<ColumnDeclaration, field_columns<T>> columns{};
    std::size_t at = 0;
    for_each_field<T>([&]<class F>(const F& each) {
        using FieldCodec = Codec<typename F::Type>;
        if constexpr (!FieldCodec::types.empty()) {
            const std::size_t own = at++;
            columns[own] = {.facts = each.facts, .type = FieldCodec::types[0]};
            if constexpr (Embedded<typename FieldCodec::Leaf>) {
                for (const ColumnDeclaration& inner : make_columns<typename FieldCodec::Leaf>()) {
                    const std::size_t parent = inner.parent == no_column ? own : own + 1 + inner.parent;
                    columns[at] = {.facts = inner.facts, .type = FieldCodec::types[at - own], .parent = parent};
                    ++at;
                }
            }
            if constexpr (FieldCodec::types[0].is_map()) {
                move_index(columns[own].facts, columns[own + 1].facts);
            }
        }
    });
    if (id_field_of<T> < fields_of<T>.size() && fields_of<T>[id_field_of<T>].can_be_id) {
        columns[fields_of<T>[id_field_of<T>].column].type = {.kind = Kind::id};
    }
    const Uid entity = propose_uid(0, description_of<T>.facts.stored_name);
    for (ColumnDeclaration& column : columns) {
        const Uid owner = column.parent == no_column ? entity : columns[column.parent].proposed_uid;
        column.proposed_uid = propose_uid(owner, column.facts.stored_name);
    }
    return columns;
}

template <Described T>
inline constexpr auto columns_of = make_columns<T>();

/// The column of a path of names in the code, such as `address.city`, or `no_column`.
constexpr std::size_t find_column(std::span<const ColumnDeclaration> columns, std::string_view path) {
    std::size_t found = no_column;
    for (std::size_t i = 0; i < columns.size(); ++i) {
        const std::string_view name = columns[i].facts.code_name;
        if (columns[i].parent == found && path == name) {
            return i;
        }
        if (columns[i].parent == found && path.starts_with(name) && path[name.size()] == '.') {
            found = i;
            path.remove_prefix(name.size() + 1);
        }
    }
    return no_column;
}

template <std::size_t count>
struct FixedLayout {
    std::array<Slot, count> column_slots{};
    std::uint32_t head_size = 0;

    constexpr operator LayoutView() const {
        return {.column_slots = column_slots.data(), .head_size = head_size, .columns = count};
    }
};

template <Entity T>
inline constexpr auto layout_of = [] {
    std::array<ValueType, field_columns<T>> types{};
    std::ranges::transform(columns_of<T>, types.begin(), &ColumnDeclaration::type);
    FixedLayout<types.size()> layout;
    layout.head_size = lay_out(types, layout.column_slots);
    return layout;
}();

/// Equal for two C++ types only if the records and relations of one can be read as the other.
template <Entity T>
inline constexpr std::uint64_t shape_of = [] {
    Hasher hasher;
    hasher.add(description_of<T>.facts.code_name).add(description_of<T>.facts.stored_name);
    for (const ColumnDeclaration& column : columns_of<T>) {
        column.type.add_to(hasher.add(column.facts.stored_name));
    }
    for (const FieldSummary& one : fields_of<T>) {
        hasher.add(one.facts.stored_name).add(one.form ? static_cast<std::uint64_t>(*one.form) + 1 : 0);
    }
    return hasher.value();
}();

template <Described T, std::size_t position>
using TypeOfFieldAt = TypeOfField<decltype(hana::at_c<position>(description_of<T>.fields))>;

/// The position of a listed field by its name in the code, or `no_column` after a mistake in the declaration.
template <class T>
constexpr std::size_t position_of([[maybe_unused]] std::string_view name) {
    if constexpr (Described<T>) {
        const std::size_t position = find_field(fields_of<T>, name);
        return position < fields_of<T>.size() ? position : no_column;
    } else {
        return no_column;
    }
}

/// False only after a mistake in the declaration, which uses of the entity should not report again.
template <Entity T>
inline constexpr bool has_id = id_field_of<T> < fields_of<T>.size() && fields_of<T>[id_field_of<T>].can_be_id;

/// Whether the entity's ID field is an `EntityId`.
template <Entity T>
inline constexpr bool has_typed_id = false;
template <Entity T>
    requires has_id<T>
inline constexpr bool has_typed_id<T> = std::same_as<TypeOfFieldAt<T, id_field_of<T>>, EntityId<T>>;

} // namespace hanabox::detail
