#pragma once
// A to-many is a table of pairs, each stored from both ends: an end's tag, its ID, the other ID.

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

/// Writes both keys, or without a `value` erases them. The value is that of the key from this end.
[[gnu::noinline]] inline void write_pair(Transaction& transaction, const RelationEnd& relation, Id owner, Id target,
                                         std::optional<std::string_view> value) {
    transaction.mark_dirty(relation.table, relation.form == RelationEnd::Form::to_many ? owner : target);
    for (const std::string& key : pair_keys(relation, owner, target)) {
        if (value) {
            transaction.put(relation.table, key, std::exchange(*value, ""));
        } else {
            transaction.erase(relation.table, key);
        }
    }
}

} // namespace hanabox::detail
