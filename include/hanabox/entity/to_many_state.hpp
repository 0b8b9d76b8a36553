#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/entity/id_places.hpp>
#include <hanabox/entity/target.hpp>

#include <algorithm>
#include <span>
#include <unordered_set> // Release 1.0 included it, and programs written against that may rely on it.

namespace hanabox::detail {

inline void require_ordered(const RelationTarget& end) {
    if (!end.is_ordered) {
        fail<UsageError>({end.relation, " is a set, which has no insert and move. Declare it with hb::ordered"});
    }
}

/// The targets of a to-many or backlink, with the edits that the store does not have yet. An edit counts as stored
/// only while its commit status stands, so one that was rolled back is handed over again. The longer bodies are in
/// to_many_state_definitions.hpp.
class ToManyState {
public:
    struct Edit {
        bool made = false;
        CommitStatus status{};

        [[nodiscard]] bool is_pending() const { return made && !status.stands(); }
    };

    struct Entry {
        Target target;
        Edit edit{};
        /// Set if the edit puts it where it is, and not last. It is up to date only while the list is not loaded.
        std::optional<ListSpot> spot{};
        bool needs_order = false; ///< The edit was an `insert` or a `move`.
        bool is_gone = false;     ///< It only keeps the others in their places, until the list is next read.
    };

    /// A list without a store that shows these IDs, and has no edits.
    static ToManyState showing(const std::vector<Id>& ids);

    /// What the list of `receiver` becomes when `source` is assigned to it: a replacement by what `source` shows now.
    /// If that cannot be read, each later use throws the reason.
    static ToManyState assigned(ToManyState source, const Attachment& receiver) noexcept;

    /// Moves the state out, and leaves a list that loads again.
    ToManyState take() noexcept {
        ToManyState taken = std::move(*this);
        reset();
        attachment_ = taken.attachment_;
        return taken;
    }

    [[nodiscard]] const Attachment& attachment() const { return attachment_; }
    [[nodiscard]] bool is_loaded() const { return is_loaded_; }
    /// Whether the entries are the whole list, and not only its edits.
    [[nodiscard]] bool shows_all() const { return is_loaded_ || !attachment_.is_set(); }
    [[nodiscard]] bool holds_objects() const { return !entries_.empty(); }

    /// Whether it was assigned from another owner's list. That owner's ID may have been assigned along with it, so
    /// only a put can tell where the list belongs.
    [[nodiscard]] bool is_from_another_owner() const { return is_from_another_owner_; }

    /// What was loaded for another owner is forgotten.
    void attach(Attachment attachment);

    /// Like `attach`, for a list that its new owner now has in the store.
    void note_stored_for(Attachment attachment) {
        attachment_ = std::move(attachment);
        is_from_another_owner_ = false;
    }

    void forget_stored_targets() {
        entries().erase_if([](const Entry& entry) { return !entry.edit.is_pending(); });
        is_loaded_ = false;
    }

    /// The stored targets in their order, then the added ones. Without a `type`, it loads IDs alone.
    const Vector<Entry>& view(const EntityType* type);

    /// One of those. If it `may_change`, the program may make its object another one, until the next edit.
    Target& target_at(std::size_t position, bool may_change);

    /// It loads only IDs.
    std::size_t size() {
        load_list(nullptr);
        return entries_.size() - gone_;
    }

    /// These two load nothing.
    bool is_empty();

    bool contains(Id id);

    /// `store` and `relation` lead to the field that the list is attached to.
    void load(ObjectAccess& store, RelationRef relation, const EntityType* type);

    void add(Target target);

    /// Removes by ID or, for an object that has none yet, by its address. Says whether it was there.
    bool remove(Id id, const void* object);

    /// A target that is in the list already is moved. `position` counts without it.
    void insert(const EntityType& type, std::size_t position, Target target);

    void move(const EntityType& type, std::size_t from, std::size_t to);

    void clear() {
        reset();
        is_loaded_ = true;
        lacks_objects_ = false;
        clearing_.made = true;
    }

    void reset() noexcept;

    /// Until the list is cleared or reset, reading and storing it throws `reason`.
    void make_unreadable(std::exception_ptr reason) noexcept { failure_ = std::move(reason); }

    void require_readable() const {
        if (failure_) [[unlikely]] {
            std::rethrow_exception(failure_);
        }
    }

    [[nodiscard]] bool has_pending_edits() const;

    /// Turns each element that was made another object into a removal and an addition.
    void accept_overwrites();

    /// Records that all the entries were stored as a replacement, by the write with that status.
    void note_replaced(const CommitStatus& status);

    // For `GraphPut`, which applies them in this order.
    [[nodiscard]] Edit& clearing() { return clearing_; }

    /// The caller may change anything about these two, before it asks the list anything else.
    Vector<Entry>& removals() noexcept {
        removal_places_.clear();
        return removals_;
    }

    Vector<Entry>& entries() noexcept;

private:
    /// In a list that is not loaded.
    static bool is_addition(const Entry& entry) { return !entry.is_gone && !entry.edit.status.is_final(); }

    void load_list(const EntityType* type);

    /// For a list that has loaded only IDs. A target that has been removed since then leaves it.
    void load_objects(const EntityType& type);

    [[gnu::noinline]] void drop(Entry& entry) {
        entry = {.target = {}, .is_gone = true};
        ++gone_;
    }

    /// An edit ends the life of the references that were handed out.
    void take_back_lent();

    std::span<Entry> lent();

    Entry* find(Id id);

    /// Enters the new entries in `places_`. Of two with one ID, it keeps the first one's place and the last one's
    /// object, with whichever edit is pending.
    void enter_places();

    bool is_being_removed(Id id);

    /// Whether the store alone can say what the list holds, so that an edit need not load it.
    bool is_as_stored();

    void require_order() const {
        if (attachment_.is_set()) {
            require_ordered(attachment_.lock()->relation_target(attachment_.relation));
        }
    }

    static void require_position(std::size_t position, std::size_t end) {
        if (position >= end) {
            fail<UsageError>({"Position ", position, " is past the end of the relation"});
        }
    }

    [[nodiscard]] bool is_stored(Id id) const {
        return attachment_.lock()->is_related(attachment_.relation, attachment_.owner, id);
    }

    /// `given` is the caller's position, for the error.
    [[nodiscard]] Id stored_at(std::size_t position, std::size_t given) const;

    /// As the store is going to do it.
    static void place_among(Vector<Entry>& all, Entry entry);

    void note_removal(Id id) {
        if (id != 0) {
            removals_.push_back({.target = {.known_id = id}, .edit = {.made = true}});
        }
    }

    Attachment attachment_;
    Vector<Entry> entries_;
    Vector<Entry> removals_;
    IdPlaces places_;
    IdPlaces removal_places_;
    std::size_t gone_ = 0;
    // The entries that may have been overwritten lie between these, so that `places_` may be wrong about them.
    std::size_t lent_begin_ = 0;
    std::size_t lent_end_ = 0;
    Edit clearing_;
    std::exception_ptr failure_;
    bool is_loaded_ = false;
    bool lacks_objects_ = false; ///< It has loaded only IDs.
    bool may_repeat_ = false;
    bool is_from_another_owner_ = false;
};

} // namespace hanabox::detail
