#pragma once
// The `EntityDeclaration` of a type. It is made when a store is opened, where every relation's target is known.

#include <hanabox/entity/serializer.hpp>

namespace hanabox::detail {

/// The field of `Related` that a backlink of `T` is the other end of: how many fit, and the last one's position.
struct Reversed {
    std::size_t candidates = 0;
    std::size_t relation = 0;
};

template <class T, class Related>
constexpr Reversed find_reversed(std::string_view via) {
    Reversed found;
    std::size_t position = 0;
    for_each_field<Related>([&]<class F>(const F& each) {
        using V = typename F::Type;
        const bool points_back = std::same_as<V, ToOne<T>> || std::same_as<V, ToMany<T>>;
        if (points_back && (via.empty() || via == each.facts.code_name)) {
            found = {.candidates = found.candidates + 1, .relation = fields_of<Related>[position].relation};
        }
        ++position;
    });
    return found;
}

template <Entity T>
struct Relations {
    std::array<RelationDeclaration, relation_count_of<T>> all{};
    bool lacks_other_end = false;
    bool is_ambiguous = false;
};

template <Entity T>
inline constexpr Relations<T> relations_of = [] {
    Relations<T> relations;
    std::size_t position = 0;
    for_each_field<T>([&]<class F>(const F& each) {
        const FieldSummary& summary = fields_of<T>[position++];
        if constexpr (Relation<typename F::Type>) {
            using Related = typename Codec<typename F::Type>::Target;
            constexpr auto form = Codec<typename F::Type>::form;
            static_assert(Entity<Related>, "hanabox: the target of a relation must be declared with HANABOX_ENTITY");
            if constexpr (Entity<Related>) {
                const Reversed reversed = find_reversed<T, Related>(each.facts.via);
                relations.all[summary.relation] = {
                    .facts = each.facts,
                    .form = form,
                    .target = description_of<Related>.facts.stored_name,
                    .column = form == RelationDeclaration::Form::to_one ? summary.column : no_column,
                    .reverses = reversed.relation,
                    .proposed_uid =
                        propose_uid(propose_uid(0, description_of<T>.facts.stored_name), each.facts.stored_name)};
                relations.lacks_other_end |= form == RelationDeclaration::Form::backlink && reversed.candidates == 0;
                relations.is_ambiguous |= form == RelationDeclaration::Form::backlink && reversed.candidates > 1;
            }
        }
    });
    return relations;
}();

template <Entity T>
inline constexpr auto composites_of = [] {
    constexpr std::size_t count = hana::unpack(description_of<T>.options, []<class... O>(const O&... /*options*/) {
        return (std::size_t{0} + ... + std::size_t{ListsPaths<O>});
    });
    std::array<CompositeDeclaration, count> composites{};
    std::size_t at = 0;
    description_of<T>.for_each_option([&]<class O>(const O& option) {
        if constexpr (ListsPaths<O>) {
            CompositeDeclaration& declared = composites.at(at++);
            declared.unique = option.unique;
            for (const std::string_view path : option.paths) {
                declared.columns.at(declared.size++) = find_column(columns_of<T>, path);
            }
        }
    });
    return composites;
}();

/// The parts of a tuple or a map need not have a default constructor.
template <Described T>
Vector<OwnedCell> default_cells() {
    if constexpr (InternalAccess::can_make<T>()) {
        return cells_of(InternalAccess::make<T>());
    } else {
        Vector<OwnedCell> cells;
        for (const ValueType type : Codec<T>::types) {
            cells.push_back(OwnedCell::blank(type));
        }
        return cells;
    }
}

/// Adds what `T`'s fields say to `values`, in which they start at `column`.
template <Described T>
void collect_field_values(DeclaredValues& values, std::size_t column) {
    for_each_field<T>([&]<class F>(const F& each) {
        each.for_each_option([&]<class O>(const O& option) {
            if constexpr (ListsValidValues<O>) {
                for (const auto valid : option.valid_values) {
                    values.valid_values[column].push_back(cells_of(valid)[0]);
                }
            }
        });
        using Leaf = typename Codec<typename F::Type>::Leaf;
        if constexpr (Embedded<Leaf>) {
            values.embedded_defaults[column] = default_cells<Leaf>();
            collect_field_values<Leaf>(values, column + 1);
        }
        column += width_of<typename F::Type>;
    });
}

template <Entity T>
[[gnu::cold]] DeclaredValues declared_values() {
    CellCollector defaults;
    write_fields(InternalAccess::make<T>(), defaults);
    defaults.cells[fields_of<T>[id_field_of<T>].column] = {};
    DeclaredValues values{.defaults = std::move(defaults.cells), .embedded_defaults = {}, .valid_values = {}};
    values.embedded_defaults.resize(field_columns<T>);
    values.valid_values.resize(field_columns<T>);
    collect_field_values<T>(values, 0);
    return values;
}

constexpr std::uint64_t fingerprint_of(const EntityDeclaration& entity) {
    Hasher hasher(entity.shape);
    entity.facts.add_to(hasher);
    for (const ColumnDeclaration& column : entity.columns) {
        column.facts.add_to(hasher.add(column.parent));
    }
    for (const RelationDeclaration& relation : entity.relations) {
        relation.facts.add_to(hasher.add(relation.target).add(relation.reverses));
    }
    for (const CompositeDeclaration& declared : entity.composites) {
        hasher.add(declared.size).add_flag(declared.unique);
        for (const std::size_t column : declared.columns) {
            hasher.add(column);
        }
    }
    return hasher.value();
}

template <Entity T>
inline constexpr EntityDeclaration declaration_of = [] {
    static_assert(!relations_of<T>.lacks_other_end,
                  "hanabox: a backlink needs an hb::ToOne or hb::ToMany in its target "
                  "that points back; check the name in hb::via");
    static_assert(!relations_of<T>.is_ambiguous,
                  "hanabox: several relations fit this backlink; name one with hb::via(\"field\")");
    EntityDeclaration entity{.facts = description_of<T>.facts,
                             .proposed_uid = propose_uid(0, description_of<T>.facts.stored_name),
                             .columns = columns_of<T>,
                             .relations = relations_of<T>.all,
                             .composites = composites_of<T>,
                             .shape = shape_of<T>,
                             .values = &declared_values<T>};
    if constexpr (has_validators<T>()) {
        entity.validate = &validate_record<T>;
    }
    entity.fingerprint = fingerprint_of(entity);
    return entity;
}();

} // namespace hanabox::detail
