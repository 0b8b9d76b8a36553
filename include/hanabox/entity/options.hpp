#pragma once
// What can follow a name in HANABOX_ENTITY and HANABOX_EMBEDDED.

#include <hanabox/core/letter_case.hpp>
#include <hanabox/model/declaration.hpp>

#include <array>
#include <concepts>
#include <cstdint>
#include <optional>
#include <string_view>

namespace hanabox::detail {

/// Sets one member of `Facts`.
template <class Value>
struct FactOption {
    Value Facts::* fact;
    Value value;

    constexpr void apply(Facts& facts) const { facts.*fact = value; }
};

struct UidOption {
    std::optional<Uid> value;

    constexpr void apply(Facts& facts) const {
        if (value) {
            facts.uid = *value;
        } else {
            facts.asks_for_uid = true;
        }
    }
};

struct IndexOption {
    IndexKind kind = IndexKind::none;
    Uniqueness uniqueness = Uniqueness::none;

    constexpr void apply(Facts& facts) const {
        facts.indexed = true;
        facts.index_kind = kind == IndexKind::none ? facts.index_kind : kind;
        facts.uniqueness = std::max(facts.uniqueness, uniqueness);
    }
};

struct IndexTypeOption {
    DeclaredIndexType type;

    constexpr void apply(Facts& facts) const {
        facts.indexed = true;
        facts.index_kind = IndexKind::extension;
        facts.index_type = type;
    }
};

/// The base of options that carry more than `Facts` can hold, and are looked for by their type.
struct TypedOption {
    constexpr void apply(Facts& /*facts*/) const {}
};

template <std::size_t count>
struct CompositeOption : TypedOption {
    std::array<std::string_view, count> paths;
    bool unique = false;
};

template <class Enum, std::size_t count>
struct OneOfOption : TypedOption {
    std::array<Enum, count> valid_values;
};

template <class Predicate>
struct ValidateOption : TypedOption {
    Predicate predicate;
};

template <class O>
concept Option = std::same_as<O, Case> || requires(const O& option, Facts& facts) { option.apply(facts); };

template <Option O>
constexpr void apply_option(const O& option, Facts& facts) {
    if constexpr (std::same_as<O, Case>) {
        facts.ignores_case = option == ignore_case;
    } else {
        option.apply(facts);
    }
}

template <class O>
concept ListsValidValues = requires(const O& option) { option.valid_values; };

template <class O>
concept ListsPaths = requires(const O& option) { option.paths; };

template <class O>
concept Validates = requires(const O& option) { option.predicate; };

template <class... Names>
constexpr CompositeOption<sizeof...(Names)> composite(bool unique, Names... names) {
    static_assert(sizeof...(Names) >= 1 && sizeof...(Names) <= max_composite_fields,
                  "hanabox: hb::index_on and hb::unique_on take 1 to 8 field names");
    return {{}, {std::string_view(names)...}, unique};
}

} // namespace hanabox::detail

namespace hanabox {

/// Pins the UID: that of an existing item renames it, and a new one resets it. Without a value, it makes `Store::open`
/// fail and print the UIDs for both.
[[nodiscard]] constexpr detail::UidOption uid(std::optional<std::uint64_t> value = std::nullopt) {
    return {value};
}

/// Keeps the data of the entity or field that had this name. It may stay in the code once the model has the new name.
[[nodiscard]] constexpr detail::FactOption<std::string_view> renamed_from(std::string_view old_name) {
    return {&detail::Facts::renamed_from, old_name};
}

/// Brings back the data of the entity or field that was last retired under this name, as far as it has not been purged
/// or overwritten. It may stay in the code afterwards.
[[nodiscard]] constexpr detail::FactOption<bool> restored() {
    return {&detail::Facts::restored, true};
}

/// The name in the model, where it differs from the name in the code.
[[nodiscard]] constexpr detail::FactOption<std::string_view> stored_as(std::string_view name) {
    return {&detail::Facts::stored_name, name};
}

/// Names the to-one or to-many that a backlink is the other end of.
[[nodiscard]] constexpr detail::FactOption<std::string_view> via(std::string_view field) {
    return {&detail::Facts::via, field};
}

/// Marks the ID field, if it is not named `id`.
inline constexpr detail::FactOption<bool> object_id{&detail::Facts::object_id, true};
/// Lets the caller choose IDs.
inline constexpr detail::FactOption<bool> assignable{&detail::Facts::assignable, true};
/// Marks an entity for sync in the model.
inline constexpr detail::FactOption<bool> synced{&detail::Facts::synced, true};

/// Gives the field an index. A new one is a value index, and one that the model file has already keeps its kind. For a
/// list or a set it holds the elements, and for a map the keys.
inline constexpr detail::IndexOption indexed{};
/// An index that serves equality, ranges, prefixes and ordering.
inline constexpr detail::IndexOption value_indexed{.kind = detail::IndexKind::value};
/// An index of 32-bit hashes: small, and for equality only.
inline constexpr detail::IndexOption hash_indexed{.kind = detail::IndexKind::hash32};
/// An index of 64-bit hashes, for equality only.
inline constexpr detail::IndexOption hash64_indexed{.kind = detail::IndexKind::hash64};
/// Keeps a dense copy of a field of fixed size, so that scans and aggregates read only that. Like an index, it can be
/// added and dropped at any time, and changes no result. A field may have both.
inline constexpr detail::FactOption<bool> columnar{&detail::Facts::columnar, true};
/// A put that duplicates the value throws `UniqueViolation`. Nulls never clash.
inline constexpr detail::IndexOption unique{.uniqueness = detail::Uniqueness::unique};
/// A put that duplicates the value removes the other object. Nulls never clash.
inline constexpr detail::IndexOption unique_replace{.uniqueness = detail::Uniqueness::replace};
/// Unique, null included, and never changed. Enables `Box::get_by_key` and `Box::upsert`.
inline constexpr detail::IndexOption primary_key{.uniqueness = detail::Uniqueness::primary};

/// On a date: `Store::remove_expired` removes the object once that has passed. Null never does.
inline constexpr detail::FactOption<bool> expires{&detail::Facts::expires, true};
/// On a to-many: it keeps its order, and has `insert` and `move`.
inline constexpr detail::FactOption<bool> ordered{&detail::Facts::ordered, true};
/// On a to-one: a put without a target throws `ConstraintViolation`, and so does removing the target, unless that
/// cascades.
inline constexpr detail::FactOption<bool> required{&detail::Facts::required, true};

/// When the target of this to-one is removed, the to-one becomes empty. This is the default.
inline constexpr detail::FactOption<detail::OnRemove> nullify{&detail::Facts::on_remove, detail::OnRemove::nullify};
/// When the target of this to-one is removed, so is this object.
inline constexpr detail::FactOption<detail::OnRemove> cascade{&detail::Facts::on_remove, detail::OnRemove::cascade};
/// The target of this to-one cannot be removed while this object stays.
inline constexpr detail::FactOption<detail::OnRemove> restrict_removal{&detail::Facts::on_remove,
                                                                       detail::OnRemove::restrict_removal};

/// An index over several fields, named as in the code: "author", "address.city".
template <std::convertible_to<std::string_view>... Names>
[[nodiscard]] constexpr auto index_on(Names... fields) {
    return detail::composite(false, fields...);
}

/// Like `index_on`, and a put that duplicates all the values throws `UniqueViolation`, unless one is null.
template <std::convertible_to<std::string_view>... Names>
[[nodiscard]] constexpr auto unique_on(Names... fields) {
    return detail::composite(true, fields...);
}

/// The valid values of an enum field. Any other stored value reads as the field's default, in queries too.
template <class Enum, std::same_as<Enum>... More>
[[nodiscard]] constexpr detail::OneOfOption<Enum, 1 + sizeof...(More)> one_of(Enum first, More... more) {
    return {{}, {first, more...}};
}

/// Checked at each put; false throws `ConstraintViolation`. It gets the object or the field. On an optional field it
/// may take the value instead, and is then not called for null.
template <std::copy_constructible Predicate>
[[nodiscard]] constexpr detail::ValidateOption<Predicate> validate(Predicate predicate) {
    return {{}, predicate};
}

} // namespace hanabox
