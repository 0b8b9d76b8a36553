#pragma once

#include <hanabox/codec/record.hpp>
#include <hanabox/core/access.hpp>

#include <memory>
#include <optional>

namespace hanabox::detail {

struct EntityType;
class ToManyState;

enum class PutMode : std::uint8_t {
    put,    ///< Inserts or updates.
    insert, ///< The ID must not be in use.
    update, ///< The ID must be in use.
    upsert, ///< Takes the ID of the object with the same primary key, if there is one.
};

/// An entity of an open store and one of its relation fields, both by position.
struct RelationRef {
    std::size_t entity = 0;
    std::size_t position = 0;
};

struct RelationTarget {
    std::string_view relation{}; ///< The name of the to-one or to-many, for messages.
    std::size_t entity = 0;
    bool assignable = false;
    bool is_backlink = false;
    bool is_ordered = false;
    /// For a backlink over a to-one: that to-one's position among the target's relations.
    std::optional<std::size_t> to_one{};
};

/// Where a link goes in an ordered to-many: after that target or, if that has left the list, at the position.
struct ListSpot {
    Id after = 0;
    std::uint64_t position = 0;
};

/// What objects and their relations need of an open store. The engine implements it, so files that only declare or
/// use entities never compile the engine. Each call joins the thread's transaction or has its own. Records are in the
/// layout that the code declares.
class ObjectAccess : public std::enable_shared_from_this<ObjectAccess> {
public:
    explicit ObjectAccess(StoreKey store_key) : key_(store_key) {}
    ObjectAccess(const ObjectAccess&) = delete;
    ObjectAccess& operator=(const ObjectAccess&) = delete;
    virtual ~ObjectAccess() = default;

    [[nodiscard]] StoreKey key() const { return key_; }

    virtual void transact(Access access, FunctionRef<void()> work) = 0;
    virtual bool contains(std::size_t entity, Id id) = 0;
    /// Calls `sink` if the object exists.
    virtual void load(std::size_t entity, Id id, RecordSink sink) = 0;
    /// May change `record`.
    virtual Id put(std::size_t entity, Id id, std::string& record, PutMode mode) = 0;
    /// Puts the object with the new objects and edits in its relations, all or nothing. With `updates_objects`, those
    /// in memory then get their IDs. `record` is room to work in.
    virtual Id put_graph(std::size_t entity, const EntityType& type, void* object, PutMode mode, bool updates_objects,
                         std::string& record) = 0;
    /// The same for one list, which is attached to this store.
    virtual void apply_edits(ToManyState& list) = 0;

    /// Lets the relations of an object that has its ID load and apply themselves.
    virtual void attach(std::size_t entity, const EntityType& type, void* object) = 0;
    [[nodiscard]] virtual RelationTarget relation_target(RelationRef relation) const = 0;
    /// In the order of their IDs, or that of an ordered to-many.
    virtual void load_related(RelationRef relation, Id owner, RecordSink sink) = 0;
    /// The same, without reading the objects. Returning false stops the flow.
    virtual void list_related(RelationRef relation, Id owner, FunctionRef<bool(Id)> sink) = 0;
    virtual bool is_related(RelationRef relation, Id owner, Id target) = 0;
    /// Of an ordered to-many. 0 past its end.
    virtual Id related_at(RelationRef relation, Id owner, std::uint64_t position) = 0;

private:
    StoreKey key_;
};

/// Ties a relation field to the stored object that it was last loaded or put with. It travels with copies of the field,
/// so the field's owner may be another object by now. It does not keep the store open.
struct Attachment {
    std::weak_ptr<ObjectAccess> store{};
    RelationRef relation{};
    Id owner = 0; ///< 0 until the owner is put or loaded.
    StoreKey store_key = 0;
    std::uint64_t owner_shape = 0;

    [[nodiscard]] bool is_set() const { return owner != 0; }

    /// Whether both are the same field of objects in the same store, through whichever handles.
    [[nodiscard]] bool has_same_field(const Attachment& other) const {
        return store_key == other.store_key && owner_shape == other.owner_shape &&
               relation.position == other.relation.position;
    }

    [[nodiscard]] bool has_same_owner(const Attachment& other) const {
        return owner == other.owner && has_same_field(other);
    }

    [[nodiscard]] std::shared_ptr<ObjectAccess> lock() const {
        if (!is_set()) {
            fail<UsageError>(
                {"This relation does not know its store yet. Put its owner first, or get the owner from a box"});
        }
        auto locked = store.lock();
        if (!locked) {
            fail<StoreClosed>({"The store that this object came from is closed. Open it, and get the object again"});
        }
        return locked;
    }
};

} // namespace hanabox::detail
