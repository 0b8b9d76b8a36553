// What the code says of an entity, as plain data. Templates fill it in at compile time; all else reads only this.
#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/codec/value_type.hpp>
#include <hanabox/core/hash.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/model/property_options.hpp>

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr std::size_t max_fields = 200;
inline constexpr std::size_t max_composite_fields = 8;
inline constexpr std::size_t no_column = SIZE_MAX;

/// Maps a hash into 256 to 2^63-1, the range that every ObjectBox generator accepts.
constexpr Uid uid_from_hash(std::uint64_t hash) {
    constexpr Uid lowest = 256;
    return lowest + (hash % ((1ULL << 63U) - lowest));
}

/// The UID that a new item gets unless it is taken. `owner` is that of its entity or embedded field, or 0.
/// It depends only on names, so two branches that add the same field agree.
constexpr Uid propose_uid(Uid owner, std::string_view name) {
    return uid_from_hash(Hasher(owner).add(name).value());
}

class IndexType;
struct Record;

/// Ends with a zero. It spells out whatever decides an index's entries, since another name builds the index anew.
using IndexTypeName = std::array<char, 48>;

/// An index of a type that the core does not have. See engine/index/index_type.hpp.
struct DeclaredIndexType {
    IndexTypeName name{}; ///< Empty if its settings are out of range.
    const IndexType& (*type)() = nullptr;
    /// Whether a field of that type can have the index.
    bool (*fits)(std::string_view name, ValueType field) = nullptr;
};

/// The options given to an entity or a field.
struct Facts {
    std::string_view code_name{};
    std::string_view stored_name{};
    std::string_view renamed_from{};
    std::string_view via{};
    Uid uid = 0;
    bool asks_for_uid = false;
    bool object_id = false;
    bool assignable = false;
    bool indexed = false;
    bool columnar = false;
    bool ignores_case = false;
    IndexKind index_kind = IndexKind::none; ///< `none` leaves the choice to the model file.
    DeclaredIndexType index_type{};         ///< For `IndexKind::extension`.
    Uniqueness uniqueness = Uniqueness::none;
    OnRemove on_remove = OnRemove::nullify;
    bool synced = false;
    bool restored = false;
    bool required = false;
    bool expires = false;
    bool ordered = false;

    constexpr void add_to(Hasher& hasher) const {
        hasher.add(stored_name).add(renamed_from).add(via).add(uid).add(index_kind).add(uniqueness).add(on_remove);
        hasher.add_flag(asks_for_uid).add_flag(assignable).add_flag(indexed).add_flag(synced).add_flag(restored);
        if (index_kind == IndexKind::extension) {
            hasher.add(index_type.name.data());
        }
        if (columnar) {
            hasher.add("columnar");
        }
        if (ignores_case) {
            hasher.add("ignoreCase");
        }
        if (required || expires || ordered) {
            hasher.add_flag(required).add_flag(expires).add_flag(ordered);
        }
    }
};

/// A stored property. An embedded value is one column of kind `embedded`, followed by the columns of its fields.
struct ColumnDeclaration {
    Facts facts;
    ValueType type;
    std::size_t parent = no_column;
    Uid proposed_uid = 0;
};

/// A relation field of any kind.
struct RelationDeclaration {
    enum class Form : std::uint8_t { to_one, to_many, backlink };

    Facts facts;
    Form form = Form::to_one;
    std::string_view target{};      ///< The stored name of the entity at the other end.
    std::size_t column = no_column; ///< For a to-one.
    std::size_t reverses = 0;       ///< For a backlink: the target's relation that it is the other end of.
    Uid proposed_uid = 0;
};

struct CompositeDeclaration {
    std::array<std::size_t, max_composite_fields> columns{};
    std::size_t size = 0;
    bool unique = false;
};

/// What only running code can tell, by column.
struct DeclaredValues {
    Vector<OwnedCell> defaults;
    /// For an embedded column: the defaults of a fresh value of its type, for itself and the columns that follow.
    Vector<Vector<OwnedCell>> embedded_defaults;
    /// For a column with `one_of`.
    Vector<Vector<OwnedCell>> valid_values;
};

struct EntityDeclaration {
    Facts facts;
    Uid proposed_uid = 0;
    std::span<const ColumnDeclaration> columns;
    std::span<const RelationDeclaration> relations;
    std::span<const CompositeDeclaration> composites;
    /// Tells C++ types apart when a box is asked for.
    std::uint64_t shape = 0;
    /// Changes with everything above. Defaults are no part of it: they may differ from run to run.
    std::uint64_t fingerprint = 0;
    DeclaredValues (*values)() = nullptr;

    /// Runs the validators on a record in the declared layout. Null if there are none.
    void (*validate)(Id id, const Record& record) = nullptr;
};

using Declarations = std::span<const EntityDeclaration* const>;

} // namespace hanabox::detail
