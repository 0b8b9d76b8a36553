#pragma once
// Objects as JSON. docs/import-export.md has the form of each type.

#include <hanabox/engine/engine.hpp>
#include <hanabox/store/store.hpp>

namespace hanabox {
namespace detail {

template <Entity T>
Id stored_target(const Target& target, std::string_view field) {
    if (target.held && target.id() == 0) {
        fail<UsageError>({description_of<T>.facts.code_name, ".", field, " holds an object that has no ID yet, ",
                          "and JSON names a target by its ID. Put it first"});
    }
    return target.id();
}

template <Entity T>
std::string_view name_in(const Box<T>& /*box*/) {
    return description_of<T>.facts.stored_name;
}

} // namespace detail

/// The object on one line, keyed by its stored names, with the targets of its relations as IDs. It loads its
/// to-manys. Throws `UsageError` if a target has no ID yet.
template <Entity T>
[[nodiscard]] std::string to_json(const T& object) {
    using namespace detail;
    DetachedObject detached{.id = id_of(object)};
    encode_unchecked(object, detached.record);
    for_each_field<T>([&]<class F>(const F& each) {
        using FieldCodec = Codec<typename F::Type>;
        if constexpr (Relation<typename F::Type>) {
            auto& state = state_of(object.*each.member);
            if constexpr (FieldCodec::form == RelationDeclaration::Form::to_one) {
                stored_target<T>(state.target, each.facts.code_name);
            } else if constexpr (FieldCodec::form == RelationDeclaration::Form::to_many) {
                std::vector<Id>& ids = detached.targets.emplace_back().emplace();
                for (const auto& entry : state.view(&entity_type<typename FieldCodec::Target>())) {
                    ids.push_back(stored_target<T>(entry.target, each.facts.code_name));
                }
            }
        }
    });
    return object_to_json(declaration_of<T>, detached);
}

/// The reverse of `to_json`. It reads as `import_json` does, and a key that is left out keeps the field's default.
/// A to-many that is given replaces the stored one when the object is put. Throws `InputError`.
template <Entity T>
[[nodiscard]] T from_json(std::string_view json, const ImportOptions& options = {}) {
    using namespace detail;
    const DetachedObject detached = object_from_json(declaration_of<T>, json, options);
    T object = InternalAccess::make<T>();
    decode(detached.id, detached.record, object);
    auto targets = detached.targets.begin();
    for (std::size_t relation = 0; relation < declaration_of<T>.relations.size(); ++relation) {
        if (declaration_of<T>.relations[relation].form != RelationDeclaration::Form::to_many) {
            continue;
        }
        if (const auto& ids = *targets++) {
            ToManyState& state = *relation_field(object, relation).to_many;
            state.clear();
            for (const Id id : *ids) {
                state.add({.known_id = id});
            }
        }
    }
    return object;
}

// NOLINTBEGIN(modernize-use-nodiscard): these are called for their effect.

/// Writes the box's objects as JSON Lines, from one snapshot and in the order of their IDs, and returns how many.
/// Throws `StorageError` if the stream fails.
template <Entity T>
std::uint64_t export_json(const Box<T>& box, std::ostream& out, const ExportOptions& options = {}) {
    return detail::export_objects(*detail::InternalAccess::database(box), detail::name_in(box), out, options);
}

/// The same for every entity, with the ID counters and the names of the migrations done.
inline std::uint64_t export_json(const Store& store, std::ostream& out, const ExportOptions& options = {}) {
    return detail::export_objects(*detail::InternalAccess::database(store), std::nullopt, out, options);
}

/// Reads JSON Lines or a JSON array into the box, all or nothing, and returns how many objects there were. They keep
/// their IDs. Throws `InputError`, `UniqueViolation` or `ConstraintViolation`, which name the line.
template <Entity T>
std::uint64_t import_json(const Box<T>& box, std::istream& in, const ImportOptions& options = {}) {
    return detail::import_objects(*detail::InternalAccess::database(box), detail::name_in(box), in, options);
}

/// The same for what `export_json` wrote of a whole store.
inline std::uint64_t import_json(const Store& store, std::istream& in, const ImportOptions& options = {}) {
    return detail::import_objects(*detail::InternalAccess::database(store), std::nullopt, in, options);
}

// NOLINTEND(modernize-use-nodiscard)

} // namespace hanabox
