#pragma once
// Following relations. A to-many is a table of pairs, each stored from both ends: an end's tag, its ID, the other ID.

#include <hanabox/engine/objects/object_table.hpp>

namespace hanabox::detail {

inline std::string pair_prefix(const Edge& edge, Id owner) {
    return std::string(1, edge.form == Edge::Form::to_many ? '>' : '<').append(BigEndian(owner).bytes());
}

/// The keys of one link: from this end, and from the other.
inline std::array<std::string, 2> pair_keys(const Edge& edge, Id owner, Id target) {
    std::string back = pair_prefix(edge, target).append(BigEndian(owner).bytes());
    back[0] = back[0] == '>' ? '<' : '>';
    return {pair_prefix(edge, owner).append(BigEndian(target).bytes()), std::move(back)};
}

inline void add_pair(Transaction& transaction, const Edge& edge, Id owner, Id target) {
    transaction.touch(edge.table, edge.form == Edge::Form::to_many ? owner : target);
    for (const std::string& key : pair_keys(edge, owner, target)) {
        transaction.put(edge.table, key, "");
    }
}

inline void erase_pair(Transaction& transaction, const Edge& edge, Id owner, Id target) {
    transaction.touch(edge.table, edge.form == Edge::Form::to_many ? owner : target);
    for (const std::string& key : pair_keys(edge, owner, target)) {
        transaction.erase(edge.table, key);
    }
}

/// Each link of a to-many, as its owner and its target. `visit` may write.
inline void for_each_pair(Transaction& transaction, const Edge& edge, FunctionRef<void(Id, Id)> visit) {
    Cursor cursor = transaction.cursor(edge.table);
    const std::string tag = pair_prefix(edge, 0).substr(0, 1);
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
inline bool walk_related(const Context& context, const Edge& edge, Id owner, FunctionRef<bool(Id)> sink) {
    if (edge.form == Edge::Form::to_one) {
        ObjectTable owners(context, context.entity(edge.source));
        const auto record = owners.find(owner);
        const Id target = record ? link_in(owners.entity().view(*record), edge.column) : 0;
        return target == 0 || sink(target);
    }
    std::string prefix;
    if (edge.has_pairs()) {
        prefix = pair_prefix(edge, owner);
    } else {
        append_key(prefix, Kind::link, Value::of_unsigned(owner));
    }
    Cursor cursor = context.transaction().cursor(edge.table);
    for (bool more = cursor.seek(prefix); more && cursor.key().starts_with(prefix); more = cursor.next()) {
        if (!sink(edge.has_pairs() ? BigEndian::read(cursor.key().substr(prefix.size()))
                                   : IndexEntry::parse(cursor.key()).id)) {
            return false;
        }
    }
    return true;
}

inline std::vector<Id> related_ids(const Context& context, const Edge& edge, Id owner) {
    std::vector<Id> ids;
    walk_related(context, edge, owner, [&ids](Id id) {
        ids.push_back(id);
        return true;
    });
    return ids;
}

/// Takes one link away, if it is there. `edge` is not a `to_one`. No constraint forbids this: nulls never clash.
inline void cut_link(const Context& context, const Edge& edge, Id owner, Id target) {
    if (edge.has_pairs()) {
        erase_pair(context.transaction(), edge, owner, target);
        return;
    }
    ObjectTable objects(context, context.entity(edge.target));
    const auto found = objects.find(target);
    if (found && link_in(objects.entity().view(*found), edge.column) == owner) {
        const std::string before(*found);
        std::string after = with_link(objects.entity(), before, edge.column, 0);
        objects.update_indexes(target, &before, &after);
        objects.write_record(target, after);
    }
}

} // namespace hanabox::detail
