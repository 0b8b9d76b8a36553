#pragma once
// The rules of a declaration. Only the first broken one is reported, so that one mistake gives one message.

#include <hanabox/entity/columns.hpp>

namespace hanabox::detail {

enum class DeclarationError : std::uint8_t {
    none,
    not_default_constructible,
    no_id,
    two_ids,
    id_type,
    duplicate_field,
    bad_name,
    misplaced_id_option,
    misplaced_entity_option,
    misplaced_field_option,
    misplaced_removal_rule,
    misplaced_via,
    misplaced_required,
    misplaced_ordered,
    bad_expiry,
    not_indexable,
    not_columnar,
    not_text,
    to_one_index,
    unique_extension,
    extension_settings,
    unfit_extension,
    two_primary_keys,
    bad_composite,
    relation_in_embedded,
    key_in_embedded,
    bad_one_of,
    bad_validator,
};

/// A mistake with the field that has it. As a template argument, it shows in the compiler's notes.
struct Finding {
    DeclarationError error = DeclarationError::none;
    char field[48]{}; // NOLINT(modernize-avoid-c-arrays): compilers print an array of characters as text.

    constexpr void note(bool wrong, DeclarationError what, const Facts& where) {
        if (wrong && error == DeclarationError::none) {
            error = what;
            std::ranges::copy(where.code_name.substr(0, sizeof field - 1), std::begin(field));
        }
    }
};

constexpr void check_id(Finding& found, const Facts& type, std::span<const FieldSummary> fields) {
    const std::size_t id = find_id_field(fields);
    found.note(id == fields.size(), DeclarationError::no_id, type);
    for (std::size_t i = 0; i < fields.size(); ++i) {
        found.note(i != id && fields[i].facts.object_id, DeclarationError::two_ids, fields[i].facts);
        found.note(i == id && !fields[i].can_be_id, DeclarationError::id_type, fields[i].facts);
    }
}

constexpr void check_names(Finding& found, std::span<const FieldSummary> fields) {
    for (const FieldSummary& one : fields) {
        const Facts& facts = one.facts;
        found.note(facts.stored_name.empty() || facts.stored_name.find('.') != std::string_view::npos,
                   DeclarationError::bad_name, facts);
        for (const FieldSummary* earlier = fields.data(); earlier != &one; ++earlier) {
            if (earlier->code_key == one.code_key || earlier->stored_key == one.stored_key) {
                found.note(earlier->facts.code_name == facts.code_name ||
                               same_name(earlier->facts.stored_name, facts.stored_name),
                           DeclarationError::duplicate_field, facts);
            }
        }
    }
}

constexpr void check_fields(Finding& found, Role role, std::span<const FieldSummary> fields) {
    using Form = RelationDeclaration::Form;
    const std::size_t id = role == Role::entity ? find_id_field(fields) : fields.size();
    for (std::size_t i = 0; i < fields.size(); ++i) {
        const Facts& facts = fields[i].facts;
        const auto form = fields[i].form;
        found.note(form && role == Role::embedded, DeclarationError::relation_in_embedded, facts);
        found.note(facts.uniqueness == Uniqueness::primary && role == Role::embedded, DeclarationError::key_in_embedded,
                   facts);
        found.note(i != id && (facts.assignable || facts.object_id), DeclarationError::misplaced_id_option, facts);
        found.note(facts.synced, DeclarationError::misplaced_entity_option, facts);
        found.note(facts.on_remove != OnRemove::nullify && form != Form::to_one,
                   DeclarationError::misplaced_removal_rule, facts);
        found.note(!facts.via.empty() && form != Form::backlink, DeclarationError::misplaced_via, facts);
        found.note(facts.required && form != Form::to_one, DeclarationError::misplaced_required, facts);
        found.note(facts.ordered && form != Form::to_many, DeclarationError::misplaced_ordered, facts);
        found.note(facts.ignores_case && form, DeclarationError::not_text, facts);
        found.note(facts.expires && form, DeclarationError::bad_expiry, facts);
        found.note(facts.indexed && form && form != Form::to_one, DeclarationError::not_indexable, facts);
        found.note(facts.columnar && form && form != Form::to_one, DeclarationError::not_columnar, facts);
        found.note(form && (facts.index_kind > IndexKind::value || facts.uniqueness == Uniqueness::primary),
                   DeclarationError::to_one_index, facts);
    }
}

constexpr void check_columns(Finding& found, std::span<const ColumnDeclaration> columns) {
    bool has_primary_key = false;
    bool has_expiry = false;
    for (const ColumnDeclaration& column : columns) {
        const bool is_primary_key = column.facts.uniqueness == Uniqueness::primary;
        const bool has_own_type = column.facts.index_kind == IndexKind::extension;
        const bool is_unique = column.facts.uniqueness != Uniqueness::none;
        found.note(column.facts.indexed && !has_own_type && !is_indexable(column.type) &&
                       (is_unique || !has_indexable_elements(column.type)),
                   DeclarationError::not_indexable, column.facts);
        const DeclaredIndexType& own = column.facts.index_type;
        found.note(has_own_type && own.name[0] == 0, DeclarationError::extension_settings, column.facts);
        found.note(has_own_type && !own.fits(own.name.data(), column.type), DeclarationError::unfit_extension,
                   column.facts);
        found.note(column.facts.expires && (has_expiry || !is_moment(column.type)), DeclarationError::bad_expiry,
                   column.facts);
        has_expiry = has_expiry || column.facts.expires;
        found.note(column.facts.columnar && !can_be_columnar(column.type), DeclarationError::not_columnar,
                   column.facts);
        found.note(column.facts.ignores_case && column.type.kind != Kind::string, DeclarationError::not_text,
                   column.facts);
        found.note(has_own_type && is_unique, DeclarationError::unique_extension, column.facts);
        found.note(is_primary_key && has_primary_key, DeclarationError::two_primary_keys, column.facts);
        has_primary_key = has_primary_key || is_primary_key;
    }
}

constexpr void check_type_options(Finding& found, Role role, const Facts& facts) {
    found.note(facts.stored_name.empty(), DeclarationError::bad_name, facts);
    found.note(facts.synced && role == Role::embedded, DeclarationError::misplaced_entity_option, facts);
    found.note(facts.indexed || facts.columnar || facts.ignores_case || facts.object_id || facts.assignable ||
                   !facts.via.empty() || facts.required || facts.expires || facts.ordered ||
                   facts.on_remove != OnRemove::nullify,
               DeclarationError::misplaced_field_option, facts);
}

constexpr bool is_sound(std::span<const std::string_view> paths, std::span<const ColumnDeclaration> columns) {
    return std::ranges::all_of(paths, [&](std::string_view path) {
        const std::size_t column = find_column(columns, path);
        return column != no_column && is_indexable(columns[column].type) && std::ranges::count(paths, path) == 1;
    });
}

template <class V>
struct WithoutOptionalOf {
    using Type = V;
};
template <class V>
struct WithoutOptionalOf<std::optional<V>> {
    using Type = V;
};
template <class V>
using WithoutOptional = typename WithoutOptionalOf<V>::Type;

/// `V` is the type of the field, or the declared type itself.
template <class T, class V, class O>
constexpr void check_option(Finding& found, const Facts& facts, const O& option) {
    if constexpr (ListsPaths<O>) {
        found.note(!std::same_as<T, V> || Embedded<T>, DeclarationError::misplaced_entity_option, facts);
        found.note(!is_sound(option.paths, columns_of<T>), DeclarationError::bad_composite, facts);
    } else if constexpr (ListsValidValues<O>) {
        using Listed = typename decltype(option.valid_values)::value_type;
        found.note(!std::is_enum_v<Listed> || !std::same_as<Listed, WithoutOptional<V>>, DeclarationError::bad_one_of,
                   facts);
    } else if constexpr (Validates<O>) {
        using Predicate = const decltype(option.predicate)&;
        found.note(!(std::predicate<Predicate, const V&> || std::predicate<Predicate, const WithoutOptional<V>&>),
                   DeclarationError::bad_validator, facts);
    }
}

template <Described T>
constexpr Finding find_declaration_error() {
    constexpr auto& description = description_of<T>;
    Finding found;
    found.note(!InternalAccess::can_make<T>(), DeclarationError::not_default_constructible, description.facts);
    check_names(found, fields_of<T>);
    if (description.role == Role::entity) {
        check_id(found, description.facts, fields_of<T>);
    }
    check_type_options(found, description.role, description.facts);
    check_fields(found, description.role, fields_of<T>);
    check_columns(found, columns_of<T>);
    description.for_each_option([&](const auto& option) { check_option<T, T>(found, description.facts, option); });
    for_each_field<T>([&]<class F>(const F& each) {
        each.for_each_option([&](const auto& option) { check_option<T, typename F::Type>(found, each.facts, option); });
    });
    return found;
}

template <class T, Finding found = find_declaration_error<T>()>
constexpr void report_declaration_error() {
    constexpr DeclarationError error = found.error;
    static_assert(error != DeclarationError::not_default_constructible,
                  "hanabox: a stored type needs a default constructor; with HANABOX_FRIEND it may be private");
    static_assert(error != DeclarationError::no_id,
                  "hanabox: an entity needs an ID: list a field named id, or mark one with hb::object_id");
    static_assert(error != DeclarationError::two_ids, "hanabox: only one field can be marked hb::object_id");
    static_assert(error != DeclarationError::id_type, "hanabox: the ID field must be an hb::Id or an hb::EntityId");
    static_assert(error != DeclarationError::duplicate_field,
                  "hanabox: a field is listed twice, or two fields have the same stored name (case does not count)");
    static_assert(error != DeclarationError::bad_name,
                  "hanabox: a name given to hb::stored_as cannot be empty or hold a dot");
    static_assert(error != DeclarationError::misplaced_id_option,
                  "hanabox: hb::object_id and hb::assignable belong on the ID field of an entity");
    static_assert(
        error != DeclarationError::misplaced_entity_option,
        "hanabox: hb::synced, hb::index_on and hb::unique_on belong on an entity: HANABOX_ENTITY((Type, option), ...)");
    static_assert(error != DeclarationError::misplaced_field_option,
                  "hanabox: this option belongs on a field, not on the type");
    static_assert(error != DeclarationError::misplaced_removal_rule,
                  "hanabox: hb::cascade and hb::restrict_removal belong on an hb::ToOne");
    static_assert(error != DeclarationError::misplaced_via, "hanabox: hb::via belongs on an hb::Backlink");
    static_assert(error != DeclarationError::not_indexable,
                  "hanabox: only single values can be indexed, or those in one list, set or map's keys if they are not "
                  "unique: not the ID, a whole embedded value or a to-many");
    static_assert(error != DeclarationError::misplaced_required, "hanabox: hb::required belongs on an hb::ToOne");
    static_assert(error != DeclarationError::misplaced_ordered, "hanabox: hb::ordered belongs on an hb::ToMany");
    static_assert(error != DeclarationError::bad_expiry,
                  "hanabox: hb::expires belongs on one date of an entity, which is not inside a list");
    static_assert(error != DeclarationError::not_columnar,
                  "hanabox: hb::columnar needs a single value of a fixed size, up to 64 bytes: not the ID, a string, "
                  "a list, a field inside a list or a whole embedded value");
    static_assert(error != DeclarationError::not_text, "hanabox: hb::ignore_case belongs on a field of strings");
    static_assert(error != DeclarationError::to_one_index,
                  "hanabox: a to-one has a value index already, and cannot be hashed or be the primary key");
    static_assert(error != DeclarationError::unique_extension,
                  "hanabox: a field with a search index is made unique by hb::unique_on");
    static_assert(
        error != DeclarationError::extension_settings,
        "hanabox: a vector index has 1 to 16,384 dimensions, max_links of 8 to 256 and a build_effort of 1 to "
        "10,000. A geo one has 2 dimensions, and is not quantized");
    static_assert(error != DeclarationError::unfit_extension,
                  "hanabox: hb::vector_indexed belongs on a std::vector<float>, or on a std::array<float, N> of its "
                  "dimensions, and hb::text_indexed on a string or a list of them. All may be optional");
    static_assert(error != DeclarationError::two_primary_keys, "hanabox: an entity has at most one hb::primary_key");
    static_assert(error != DeclarationError::bad_composite,
                  "hanabox: hb::index_on and hb::unique_on must name listed fields that can be indexed, each once");
    static_assert(error != DeclarationError::relation_in_embedded,
                  "hanabox: an embedded type cannot have relations; put the relation in the entity");
    static_assert(error != DeclarationError::key_in_embedded,
                  "hanabox: an embedded type cannot have a primary key; use hb::unique");
    static_assert(error != DeclarationError::bad_one_of,
                  "hanabox: hb::one_of belongs on an enum field, and lists values of that enum");
    static_assert(error != DeclarationError::bad_validator,
                  "hanabox: hb::validate needs a predicate that takes the value that it is attached to");
}

/// A type that lacks a field, or its whole description, has had its error.
template <class T>
constexpr bool check_declaration() {
    if constexpr (Described<T> && first_refusal<T>.cause == FieldRefusal::none) {
        report_declaration_error<T>();
    }
    return true;
}

} // namespace hanabox::detail
