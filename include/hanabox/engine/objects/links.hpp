#pragma once
// Following relations, and adding and cutting their links.

#include <hanabox/engine/objects/link_order.hpp>
#include <hanabox/engine/objects/object_table.hpp>

namespace hanabox::detail {

/// From either end of a to-many. A `spot` is for the owner's end, and counts if the relation is ordered.
inline void add_pair(Transaction& transaction, const RelationEnd& relation, Id owner, Id target,
                     std::optional<ListSpot> spot = std::nullopt) {
    if (relation.order == 0) {
        write_pair(transaction, relation, owner, target, "");
    } else if (relation.form == RelationEnd::Form::to_many) {
        LinkOrder(transaction, relation, owner).put(target, spot);
    } else {
        add_pair(transaction, relation.reversed(), target, owner);
    }
}

inline void erase_pair(Transaction& transaction, const RelationEnd& relation, Id owner, Id target) {
    if (relation.order != 0 && relation.form == RelationEnd::Form::to_many) {
        LinkOrder(transaction, relation, owner).erase(target);
    } else if (relation.order != 0) {
        LinkOrder(transaction, relation.reversed(), target).erase(owner);
    }
    write_pair(transaction, relation, owner, target, std::nullopt);
}

/// The place of a link, which is empty in a set, or nothing if there is no such link.
inline std::optional<std::string_view> find_pair(Transaction& transaction, const RelationEnd& relation, Id owner,
                                                 Id target) {
    return transaction.get(relation.table, pair_keys(relation, owner, target)[0]);
}

/// Each link of a to-many, as its owner and its target. `visit` may write.
[[gnu::cold]] inline void for_each_pair(Transaction& transaction, const RelationEnd& relation,
                                        FunctionRef<void(Id, Id)> visit) {
    Cursor cursor = transaction.cursor(relation.table);
    const std::string tag = pair_prefix(relation, 0).substr(0, 1);
    ReadWindow window = transaction.window();
    for (std::string after = tag; cursor.seek(after) && cursor.key().starts_with(tag); window.advance()) {
        after = std::string(cursor.key()) + '\0';
        visit(BigEndian::read(cursor.key().substr(1, sizeof(Id))),
              BigEndian::read(cursor.key().substr(1 + sizeof(Id))));
    }
}

/// Makes the order of an ordered to-many anew. Links that have no place follow the others, by ID.
[[gnu::cold]] inline void build_order(Transaction& transaction, const RelationEnd& relation) {
    transaction.clear(relation.order);
    Vector<std::pair<Id, Id>> unplaced;
    for_each_pair(transaction, relation, [&](Id owner, Id target) {
        if (!LinkOrder(transaction, relation, owner).index(target)) {
            unplaced.push_back({owner, target});
        }
    });
    for (ReadWindow window = transaction.window(); const auto& [owner, target] : unplaced) {
        window.advance();
        add_pair(transaction, relation, owner, target);
    }
}

inline Id link_in(const RecordView& record, std::size_t column) {
    return load<Id>(record.cell(column).bytes.data());
}

/// Reads the links of one owner after another, which is fastest if those come by rising ID. The relation is no
/// `to_one`, and the transaction must not write meanwhile.
class LinkWalk {
public:
    LinkWalk(Transaction& transaction, const RelationEnd& relation)
        : transaction_(transaction), cursor_(transaction.cursor(relation.table)), relation_(relation) {}

    /// The IDs at the other end, rising. False if `sink` stopped the walk. Each call of it is a step of a `ReadWindow`.
    [[gnu::noinline]] bool run(Id owner, FunctionRef<bool(Id)> sink) {
        constexpr int few = 4; // Stepping over more links costs more than a search.
        bool is_near = std::exchange(owner_, owner) < owner;
        for (int step = 0; is_near && link_.first < owner; ++step) {
            is_near = step < few;
            read(is_near && cursor_.next());
        }
        if (!is_near) {
            std::string prefix = relation_.has_pairs() ? pair_prefix(relation_, owner) : "";
            if (prefix.empty()) {
                append_integer_key(prefix, key_tag::integer, Value::of_unsigned(owner));
            }
            read(cursor_.seek(prefix));
        }
        for (ReadWindow window = transaction_.window(); link_.first == owner && link_.second != 0;
             read(cursor_.next())) {
            if (!sink(link_.second)) {
                return false;
            }
            window.advance();
        }
        return true;
    }

private:
    void read(bool has_landed) {
        const std::string_view key = cursor_.key();
        const bool is_from_far_end =
            has_landed && key.starts_with('>') && relation_.form == RelationEnd::Form::from_to_many;
        if (!has_landed || is_from_far_end) {
            link_ = {UINT64_MAX, 0};
        } else if (relation_.has_pairs()) {
            link_ = {BigEndian::read(key.substr(1, sizeof(Id))), BigEndian::read(key.substr(1 + sizeof(Id)))};
        } else {
            const IndexEntry entry = IndexEntry::parse(key);
            link_ = {0, entry.id};
            for (std::size_t i = 1; i < entry.value_part.size(); ++i) {
                link_.first = (link_.first << 8U) | static_cast<unsigned char>(entry.value_part[i]);
            }
        }
    }

    Transaction& transaction_;
    Cursor cursor_;
    const RelationEnd& relation_;
    Id owner_ = UINT64_MAX;
    std::pair<Id, Id> link_; ///< Under the cursor, as its owner and its target. At the end it has no target.
};

/// The same for one owner in any relation, and in the order that an ordered to-many has.
inline bool walk_related(const TransactionContext& context, const RelationEnd& relation, Id owner,
                         FunctionRef<bool(Id)> sink) {
    if (relation.form == RelationEnd::Form::to_one) {
        ObjectTable owners(context, context.entity(relation.source));
        const auto record = owners.find(owner);
        const Id target = record ? link_in(owners.entity().view(*record), relation.column) : 0;
        return target == 0 || sink(target);
    }
    if (relation.form == RelationEnd::Form::to_many && relation.order != 0) {
        return LinkOrder(context.transaction(), relation, owner).walk(sink);
    }
    return LinkWalk(context.transaction(), relation).run(owner, sink);
}

[[gnu::noinline]] inline std::vector<Id> related_ids(const TransactionContext& context, const RelationEnd& relation,
                                                     Id owner) {
    std::vector<Id> ids;
    walk_related(context, relation, owner, [&ids](Id id) {
        ids.push_back(id);
        return true;
    });
    return ids;
}

/// `relation` is not a `to_one`.
inline bool is_linked(const TransactionContext& context, const RelationEnd& relation, Id owner, Id target) {
    if (relation.has_pairs()) {
        return find_pair(context.transaction(), relation, owner, target).has_value();
    }
    ObjectTable objects(context, context.entity(relation.target));
    const auto found = objects.find(target);
    return found && link_in(objects.entity().view(*found), relation.column) == owner;
}

/// How many objects lack the target that this end requires of them.
[[gnu::cold]] inline std::uint64_t count_unmet(const TransactionContext& context, const RelationEnd& relation) {
    if (!relation.required || relation.form != RelationEnd::Form::to_one) {
        return 0;
    }
    return ObjectTable(context, context.entity(relation.source)).count() - context.transaction().count(relation.table);
}

/// Takes one link away, if it is there. `relation` is not a `to_one`. It is for the caller to mind `hb::required`.
inline void cut_link(const TransactionContext& context, const RelationEnd& relation, Id owner, Id target) {
    if (relation.has_pairs()) {
        erase_pair(context.transaction(), relation, owner, target);
        return;
    }
    if (is_linked(context, relation, owner, target)) {
        ObjectTable objects(context, context.entity(relation.target));
        const OwnedRecord before(objects.get(target));
        const OwnedRecord after = with_link(objects.entity(), before, relation.column, 0);
        objects.update_indexes(target, before, after);
        objects.write_record(target, after);
    }
}

} // namespace hanabox::detail
