#pragma once
// Following relations. A to-many is a table of pairs, each stored from both ends: an end's tag, its ID, the other ID.

#include <hanabox/engine/objects/object_table.hpp>

namespace hanabox::detail {

inline std::string pair_prefix(const RelationEnd& relation, Id owner) {
    return std::string(1, relation.form == RelationEnd::Form::to_many ? '>' : '<').append(BigEndian(owner).bytes());
}

/// The keys of one link: from this end, and from the other.
inline std::array<std::string, 2> pair_keys(const RelationEnd& relation, Id owner, Id target) {
    std::string back = pair_prefix(relation, target).append(BigEndian(owner).bytes());
    back[0] = back[0] == '>' ? '<' : '>';
    return {pair_prefix(relation, owner).append(BigEndian(target).bytes()), std::move(back)};
}

inline void add_pair(Transaction& transaction, const RelationEnd& relation, Id owner, Id target) {
    transaction.mark_dirty(relation.table, relation.form == RelationEnd::Form::to_many ? owner : target);
    for (const std::string& key : pair_keys(relation, owner, target)) {
        transaction.put(relation.table, key, "");
    }
}

inline void erase_pair(Transaction& transaction, const RelationEnd& relation, Id owner, Id target) {
    transaction.mark_dirty(relation.table, relation.form == RelationEnd::Form::to_many ? owner : target);
    for (const std::string& key : pair_keys(relation, owner, target)) {
        transaction.erase(relation.table, key);
    }
}

/// Each link of a to-many, as its owner and its target. `visit` may write.
inline void for_each_pair(Transaction& transaction, const RelationEnd& relation, FunctionRef<void(Id, Id)> visit) {
    Cursor cursor = transaction.cursor(relation.table);
    const std::string tag = pair_prefix(relation, 0).substr(0, 1);
    for (std::string after = tag; cursor.seek(after) && cursor.key().starts_with(tag);) {
        after = std::string(cursor.key()) + '\0';
        visit(BigEndian::read(cursor.key().substr(1, sizeof(Id))),
              BigEndian::read(cursor.key().substr(1 + sizeof(Id))));
    }
}

inline Id link_in(const RecordView& record, std::size_t column) {
    return load<Id>(record.cell(column).bytes.data());
}

/// The IDs at the other end, in order. False if `sink` stopped the walk. It must not write.
inline bool walk_related(const TransactionContext& context, const RelationEnd& relation, Id owner,
                         FunctionRef<bool(Id)> sink) {
    if (relation.form == RelationEnd::Form::to_one) {
        ObjectTable owners(context, context.entity(relation.source));
        const auto record = owners.find(owner);
        const Id target = record ? link_in(owners.entity().view(*record), relation.column) : 0;
        return target == 0 || sink(target);
    }
    std::string prefix;
    if (relation.has_pairs()) {
        prefix = pair_prefix(relation, owner);
    } else {
        append_key(prefix, Kind::link, Value::of_unsigned(owner));
    }
    Cursor cursor = context.transaction().cursor(relation.table);
    for (bool more = cursor.seek(prefix); more && cursor.key().starts_with(prefix); more = cursor.next()) {
        if (!sink(relation.has_pairs() ? BigEndian::read(cursor.key().substr(prefix.size()))
                                       : IndexEntry::parse(cursor.key()).id)) {
            return false;
        }
    }
    return true;
}

inline std::vector<Id> related_ids(const TransactionContext& context, const RelationEnd& relation, Id owner) {
    std::vector<Id> ids;
    walk_related(context, relation, owner, [&ids](Id id) {
        ids.push_back(id);
        return true;
    });
    return ids;
}

/// Takes one link away, if it is there. `relation` is not a `to_one`. No constraint forbids this: nulls never clash.
inline void cut_link(const TransactionContext& context, const RelationEnd& relation, Id owner, Id target) {
    if (relation.has_pairs()) {
        erase_pair(context.transaction(), relation, owner, target);
        return;
    }
    ObjectTable objects(context, context.entity(relation.target));
    const auto found = objects.find(target);
    if (found && link_in(objects.entity().view(*found), relation.column) == owner) {
        const OwnedRecord before(*found);
        const OwnedRecord after = with_link(objects.entity(), before, relation.column, 0);
        objects.update_indexes(target, before, after);
        objects.write_record(target, after);
    }
}

} // namespace hanabox::detail
