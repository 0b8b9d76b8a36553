#pragma once

#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/objects/quota.hpp>
#include <hanabox/engine/objects/removal.hpp>
#include <hanabox/entity/object_access.hpp>

namespace hanabox::detail {

inline void require_target(const TransactionContext& context, const RelationEnd& relation, std::size_t entity, Id id) {
    const EntitySchema& target = context.entity(entity);
    if (!ObjectTable(context, target).contains(id) && !context.thread.promised.contains({target.uid, id})) {
        fail<ConstraintViolation>(
            {relation.name, " cannot link ", target.name, " ", id, ", which does not exist. Put that object first"});
    }
}

[[noreturn]] inline void fail_required(const RelationEnd& relation, Id id) {
    fail<ConstraintViolation>({relation.name, " is required, and object ", id, " would have no target. Give it one"});
}

/// Puts objects of one entity under its constraints. It writes only after the last check, unless a unique property
/// replaces: see `access_needed`.
class ObjectWriter {
public:
    ObjectWriter(const TransactionContext& context, const EntitySchema& entity)
        : context_(context), entity_(entity), objects_(context, entity) {}

    static Access access_needed(const EntitySchema& entity) {
        return std::ranges::count(entity.indexes, Uniqueness::replace, &Index::uniqueness) > 0 ? Access::savepoint
                                                                                               : Access::write;
    }

    /// `record` is in the declared layout.
    Id put(Id id, std::string& record, PutMode mode) {
        const Place place = find_place(id, record, mode);
        widen(entity_, record, place.old);
        write(place, record);
        return place.id;
    }

    /// For an object from elsewhere: `record` has all the entity's columns, and the ID may be any.
    Id adopt(Id id, std::string& record) {
        objects_.note_id_used(id);
        const Place place = find_place(id, record, PutMode::put);
        write(place, record);
        return place.id;
    }

    Id promise_id(Id id, const Record& record, PutMode mode) {
        const Place place = find_place(id, record, mode);
        id = place.id;
        if (!place.old && objects_.contains(id)) {
            fail_id_in_use(id);
        }
        objects_.note_id_used(id);
        context_.thread.promised.emplace(entity_.uid, id);
        return id;
    }

    /// Changes the columns from `first` on of an object that exists.
    void set_cells(Id id, std::size_t first, std::span<const OwnedCell> values) {
        const Record old = objects_.get(id);
        write({.id = id, .old = old}, with_cells(entity_.view(old), first, values));
    }

    /// `record` has all the entity's columns, and does not lie in the store. It removes nothing: if it returns true,
    /// another object has one of its `hb::unique_replace` values, and the caller must call `remove_rivals`.
    [[nodiscard]] bool overwrite(Id id, const Record& record) {
        return !write_beside_rivals({.id = id, .old = objects_.get(id)}, record).empty();
    }

    /// Removes the objects that share an `hb::unique_replace` value with this one, if that still exists.
    void remove_rivals(Id id) {
        for (const Index& index : entity_.indexes) {
            while (index.uniqueness == Uniqueness::replace && objects_.contains(id)) {
                const OwnedRecord record(objects_.get(id));
                const Id rival = objects_.find_duplicate(index, id, entity_.view(record));
                if (rival == 0) {
                    break;
                }
                remove_replaced(id, {rival});
            }
        }
    }

    /// That of the object which has the primary key of a record in the declared layout, or else `id`.
    Id id_for_key(Id id, const Record& declared_record) {
        const auto* key = std::ranges::find(entity_.indexes, Uniqueness::primary, &Index::uniqueness);
        if (key == entity_.indexes.end()) {
            fail<SchemaConflict>({"Cannot put by key: a newer program has taken the primary key from ", entity_.name});
        }
        std::string record = OwnedRecord(declared_record).bytes;
        widen(entity_, record, std::nullopt);
        const Id owner = objects_.find_duplicate(*key, 0, entity_.view(record));
        return owner != 0 ? owner : id;
    }

private:
    struct Place {
        Id id = 0;
        std::optional<Record> old{};
    };

    [[noreturn]] void fail_id_in_use(Id id) const {
        fail_damaged(concat({"the next ID of ", entity_.name, ", ", id, ", is in use already"}));
    }

    Place find_place(Id id, const Record& record, PutMode mode) {
        id = mode == PutMode::upsert ? id_for_key(id, record) : id;
        Place place{.id = id, .old = id == 0 ? std::optional<Record>() : objects_.find(id)};
        if (place.old && mode == PutMode::insert) {
            fail<UniqueViolation>(
                {"Cannot insert ", entity_.name, " ", id, ": an object has that ID. Use put, or set the ID to 0"});
        }
        if (!place.old && mode == PutMode::update) {
            fail<NotFound>(
                {"Cannot update ", entity_.name, " ", id, ": there is no such object. Use put to insert it"});
        }
        if (place.old) {
            return place;
        }
        const Id last = objects_.last_id();
        if (id > last && !entity_.assignable) {
            fail<UsageError>({"Cannot put ", entity_.name, " ", id, ": this store has given out IDs only up to ", last,
                              ". Set the ID to 0, or declare it hb::assignable"});
        }
        if (id == 0 && last == std::numeric_limits<Id>::max()) {
            fail<StoreFull>({entity_.name, " has used the highest ID, so a new object needs one that you assign"});
        }
        place.id = id == 0 ? last + 1 : id;
        return place;
    }

    void write(const Place& place, const Record& record) {
        if (const std::vector<Id> replaced = write_beside_rivals(place, record); !replaced.empty()) {
            remove_replaced(place.id, replaced);
        }
    }

    /// Returns the objects that this one replaces.
    std::vector<Id> write_beside_rivals(const Place& place, const Record& record) {
        // The old record lies in the store, where each step may move it.
        std::optional<OwnedRecord> copy;
        if (place.old && !entity_.indexes.empty()) {
            copy.emplace(*place.old);
        }
        if (context_.schema.max_size != 0 && (!place.old || record.size() > place.old->size())) {
            require_room(context_, record.size());
        }
        std::vector<Id> replaced;
        if (!entity_.indexes.empty()) {
            const std::optional<Record> old = copy ? std::optional<Record>(*copy) : std::nullopt;
            check_links(place.id, old, entity_.view(record));
            replaced = check_indexes(place.id, old, entity_.view(record));
            objects_.update_indexes(place.id, old, record);
        }
        if (!place.old) {
            objects_.note_id_used(place.id);
        }
        if (objects_.write_record(place.id, record) && !place.old) {
            fail_id_in_use(place.id);
        }
        if (!context_.thread.promised.empty()) {
            context_.thread.promised.erase({entity_.uid, place.id});
        }
        return replaced;
    }

    void check_links(Id id, const std::optional<Record>& old, const RecordView& record) const {
        for (const RelationEnd& relation : entity_.relations) {
            if (relation.form != RelationEnd::Form::to_one) {
                continue;
            }
            const Id target = link_in(record, relation.column);
            if (old && link_in(entity_.view(*old), relation.column) == target) {
                continue; // Even if it is required and empty, as sync may have left it.
            }
            if (relation.required && target == 0) {
                fail_required(relation, id);
            }
            if (target != 0 && (relation.target != entity_.position || target != id)) {
                require_target(context_, relation, relation.target, target);
            }
        }
    }

    /// Returns the objects that this one replaces.
    std::vector<Id> check_indexes(Id id, const std::optional<Record>& old, const RecordView& record) {
        std::vector<Id> replaced;
        for (const Index& index : entity_.indexes) {
            if (index.has_named_type() && !(old && index.has_same_cells(entity_.view(*old), record))) {
                type_of_index(index).require_fit({context_, entity_, index}, record);
            }
            if (index.uniqueness == Uniqueness::none ||
                (old && same_values(entity_, index, entity_.view(*old), record))) {
                continue;
            }
            if (old && index.uniqueness == Uniqueness::primary) {
                fail<ConstraintViolation>(
                    {index.name, " is the primary key, so ", entity_.name, " ", id, " cannot change it from ",
                     describe_values(entity_, index, entity_.view(*old)), " to ",
                     describe_values(entity_, index, record), ". Remove the object and put a new one"});
            }
            const Id other = objects_.find_duplicate(index, id, record);
            if (other != 0 && index.uniqueness != Uniqueness::replace) {
                fail<UniqueViolation>({index.name, " is unique, and ", entity_.name, " ", other, " has ",
                                       describe_values(entity_, index, record),
                                       " already. Change the value, or update that object"});
            }
            if (other != 0) {
                replaced.push_back(other);
            }
        }
        return replaced;
    }

    void remove_replaced(Id id, const std::vector<Id>& replaced) const {
        Removal(context_).remove(entity_, replaced);
        if (!objects_.contains(id)) {
            fail<ConstraintViolation>({"This ", entity_.name, " replaces ", entity_.name, " ", replaced[0],
                                       ", whose removal would cascade to the new object too. Change its link first"});
        }
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    ObjectTable objects_;
};

} // namespace hanabox::detail
