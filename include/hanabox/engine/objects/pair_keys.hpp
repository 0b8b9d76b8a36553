#pragma once
// A to-many is a table of pairs, each stored from both ends: an end's tag, its ID, the other ID.

#include <hanabox/core/hash.hpp>
#include <hanabox/engine/catalog/schema.hpp>
#include <hanabox/storage/transaction.hpp>

#include <array>
#include <optional>
#include <string>

namespace hanabox::detail {

inline std::string pair_prefix(const RelationEnd& relation, Id owner) {
    return std::string(1, relation.form == RelationEnd::Form::to_many ? '>' : '<').append(BigEndian(owner).bytes());
}

/// The keys of one link: from this end, and from the other.
[[gnu::noinline]] inline std::array<std::string, 2> pair_keys(const RelationEnd& relation, Id owner, Id target) {
    std::string back = pair_prefix(relation, target).append(BigEndian(owner).bytes());
    back[0] = back[0] == '>' ? '<' : '>';
    return {pair_prefix(relation, owner).append(BigEndian(target).bytes()), std::move(back)};
}

/// The sum of these over an owner's links tells observers whether those have changed, and a write can correct it
/// without reading the others. `previous` is the target before this one in an ordered to-many, and else 0.
[[gnu::noinline]] inline std::uint64_t link_hash(const RelationEnd& relation, Id previous, Id target) {
    return target == 0 ? 0 : Hasher(relation.uid).add(previous).add(target).value();
}

/// Writes both keys, or without a `value` erases them. The value is that of the key from this end.
[[gnu::noinline]] inline void write_pair(Transaction& transaction, const RelationEnd& relation, Id owner, Id target,
                                         std::optional<std::string_view> value) {
    const std::array keys = pair_keys(relation, owner, target);
    if (transaction.dirty_keys() && transaction.get(relation.table, keys[0]).has_value() != value.has_value()) {
        const bool is_forward = relation.form == RelationEnd::Form::to_many;
        const Id far_end = is_forward ? target : owner;
        const std::uint64_t hash = relation.order == 0 ? link_hash(relation, 0, far_end) : 0; // Else see `LinkOrder`.
        transaction.note_dirty(
            {.table = relation.table, .id = is_forward ? owner : target, .change = value ? hash : 0 - hash});
        transaction.note_dirty({.table = relation.table, .is_target = true, .id = far_end});
    }
    for (const std::string& key : keys) {
        if (value) {
            transaction.put(relation.table, key, std::exchange(*value, ""));
        } else {
            transaction.erase(relation.table, key);
        }
    }
}

} // namespace hanabox::detail
