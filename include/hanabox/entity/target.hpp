#pragma once

#include <hanabox/entity/held_object.hpp>

namespace hanabox::detail {

/// The object that a relation points at: by ID, or in memory.
struct Target {
    /// Its ID when it was last assigned, loaded or put. The program may have changed the held object's since.
    Id known_id = 0;
    /// The store that the ID was read from or put to. 0 for one that the program gave, which holds in any store.
    StoreKey origin = 0;
    HeldObject held{};
    /// The list that it was assigned from, whose store may not be that of the list which has it now.
    std::shared_ptr<const Attachment> lender{};

    static Target loaded(const EntityType& type, ObjectAccess& store, std::size_t entity, Id id, const Record& record) {
        Target target{.known_id = id,
                      .origin = store.key(),
                      .held = HeldObject(type, [&] { return type.create(id, record); }, nullptr)};
        store.attach(entity, type, target.held.object());
        return target;
    }

    [[nodiscard]] Id id() const { return held ? held.id() : known_id; }

    [[nodiscard]] bool is_foreign_to(StoreKey store) const { return origin != 0 && origin != store && id() != 0; }

    /// Whether the program has made the held object another one, as `songs[0] = other` and `author->id = 0` do.
    [[nodiscard]] bool was_overwritten() const { return id() != known_id; }

    /// Treats an overwritten object as one that has just been assigned.
    void accept_overwrite() {
        held.renew_identity();
        known_id = held.id();
        origin = 0;
    }

    void remember_lender(const std::shared_ptr<const Attachment>& list) {
        if (list && !held && !lender) {
            lender = list;
            origin = list->store_key;
        }
    }

    /// Where it can be loaded from, if its relation has that attachment.
    [[nodiscard]] const Attachment& source(const Attachment& attachment) const {
        return lender && lender->store_key != attachment.store_key ? *lender : attachment;
    }

    /// Null if there is no target, or it has been removed.
    void* object(const EntityType& type, const Attachment& attachment) {
        if (!held && known_id != 0) {
            const auto store = source(attachment).lock();
            const std::size_t entity = store->relation_target(source(attachment).relation).entity;
            store->load(entity, known_id, [&](Id id, const Record& record) {
                *this = loaded(type, *store, entity, id, record);
                return true;
            });
        }
        return held.object();
    }

    friend bool operator==(const Target& a, const Target& b) {
        return a.id() == b.id() && (a.id() != 0 || a.held.identity() == b.held.identity());
    }
};

} // namespace hanabox::detail
