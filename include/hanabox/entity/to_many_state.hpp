#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/entity/target.hpp>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

namespace hanabox::detail {

/// The targets of a to-many or backlink, with the edits that the store does not have yet. An edit counts as stored
/// only while its commit status stands, so one that was rolled back is handed over again.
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
    };

    /// A list without a store that shows these IDs, and has no edits.
    static ToManyState showing(const std::vector<Id>& ids) {
        ToManyState list;
        list.is_loaded_ = true;
        for (const Id id : ids) {
            list.entries_.push_back({.target = {.known_id = id}});
        }
        return list;
    }

    /// What the list of `receiver` becomes when `source` is assigned to it: a replacement by what `source` shows now.
    /// If that cannot be read, each later use throws the reason.
    static ToManyState assigned(ToManyState source, const Attachment& receiver) noexcept {
        const Attachment& giver = source.attachment_;
        const bool has_same_owner = giver.is_set() && giver.has_same_owner(receiver);
        if (has_same_owner && !source.is_loaded_) {
            return source;
        }
        ToManyState list;
        list.attachment_ = has_same_owner ? giver : receiver;
        list.clear();
        list.is_from_another_owner_ = source.is_from_another_owner_ || (giver.is_set() && !has_same_owner);
        try {
            const auto lender = giver.is_set() ? std::make_shared<const Attachment>(giver) : nullptr;
            for (Entry& entry : source.view(nullptr)) {
                entry.target.remember_lender(lender);
                list.add(std::move(entry.target));
            }
        } catch (...) {
            list.make_unreadable(std::current_exception());
        }
        return list;
    }

    /// Moves the state out, and leaves a list that loads again.
    ToManyState take() noexcept {
        ToManyState taken = std::move(*this);
        reset();
        attachment_ = taken.attachment_;
        return taken;
    }

    [[nodiscard]] const Attachment& attachment() const { return attachment_; }
    [[nodiscard]] bool is_loaded() const { return is_loaded_; }
    [[nodiscard]] bool holds_objects() const { return !entries_.empty(); }

    /// Whether it was assigned from another owner's list. That owner's ID may have been assigned along with it, so
    /// only a put can tell where the list belongs.
    [[nodiscard]] bool is_from_another_owner() const { return is_from_another_owner_; }

    /// What was loaded for another owner is forgotten.
    void attach(Attachment attachment) {
        if (attachment_.is_set() && !attachment_.has_same_owner(attachment) && !clearing_.is_pending()) {
            forget_stored_targets();
        }
        note_stored_for(std::move(attachment));
    }

    /// Like `attach`, for a list that its new owner now has in the store.
    void note_stored_for(Attachment attachment) {
        attachment_ = std::move(attachment);
        is_from_another_owner_ = false;
    }

    void forget_stored_targets() {
        entries_.erase_if([](const Entry& entry) { return !entry.edit.is_pending(); });
        is_loaded_ = false;
    }

    /// The stored targets in the order of their IDs, then the added ones. Without a `type`, it loads IDs alone.
    Vector<Entry>& view(const EntityType* type) {
        require_readable();
        if (!is_loaded_ && attachment_.is_set()) {
            load(*attachment_.lock(), attachment_.relation, type);
        }
        if (may_repeat_) {
            drop_repeats();
        }
        return entries_;
    }

    /// `store` and `relation` lead to the field that the list is attached to.
    void load(ObjectAccess& store, RelationRef relation, const EntityType* type) {
        accept_overwrites();
        std::unordered_set<Id> removed;
        for (const Entry& removal : removals_) {
            if (removal.edit.is_pending()) {
                removed.insert(removal.target.id());
            }
        }
        const std::size_t entity = store.relation_target(relation).entity;
        Vector<Entry> all;
        store.load_related(relation, attachment_.owner, [&](Id id, const Record& record) {
            if (!removed.contains(id)) {
                all.push_back({.target = type != nullptr ? Target::loaded(*type, store, entity, id, record)
                                                         : Target{.known_id = id, .origin = store.key()}});
            }
            return true;
        });
        for (Entry& entry : entries_) {
            if (!entry.edit.status.is_final()) {
                all.push_back(std::move(entry));
                may_repeat_ = true;
            }
        }
        entries_ = std::move(all);
        is_loaded_ = true;
    }

    void add(Target target) {
        may_repeat_ = may_repeat_ || target.id() != 0;
        entries_.push_back({.target = std::move(target), .edit = {.made = true}});
    }

    /// Removes by ID or, for an object that has none yet, by its address. Says whether it was there.
    bool remove(const EntityType& type, Id id, const void* object) {
        const auto is_it = [&](const Entry& entry) {
            return id != 0 ? entry.target.id() == id : entry.target.held.object() == object;
        };
        accept_overwrites();
        const bool found = view(&type).erase_if(is_it) > 0;
        note_removal(id);
        return found;
    }

    void clear() {
        reset();
        is_loaded_ = true;
        clearing_.made = true;
    }

    void reset() noexcept {
        entries_.clear();
        removals_.clear();
        clearing_ = {};
        failure_ = nullptr;
        is_loaded_ = false;
        is_from_another_owner_ = false;
    }

    /// Until the list is cleared or reset, reading and storing it throws `reason`.
    void make_unreadable(std::exception_ptr reason) noexcept { failure_ = std::move(reason); }

    void require_readable() const {
        if (failure_) [[unlikely]] {
            std::rethrow_exception(failure_);
        }
    }

    [[nodiscard]] bool has_pending_edits() const {
        const auto pending = [](const Entry& entry) {
            return entry.edit.is_pending() || entry.target.was_overwritten();
        };
        return clearing_.is_pending() || std::ranges::any_of(removals_, pending) ||
               std::ranges::any_of(entries_, pending);
    }

    /// Turns each element that was made another object into a removal and an addition.
    void accept_overwrites() {
        for (Entry& entry : entries_) {
            if (entry.target.was_overwritten()) {
                note_removal(entry.target.known_id);
                entry.target.accept_overwrite();
                entry.edit = {.made = true};
                may_repeat_ = true;
            }
        }
    }

    /// Records that all the entries were stored as a replacement, by the write with that status.
    void note_replaced(const CommitStatus& status) {
        removals_.clear();
        clearing_ = {.made = true, .status = status};
        for (Entry& entry : entries_) {
            entry.edit = clearing_;
        }
    }

    // For `GraphPut`, which applies them in this order.
    [[nodiscard]] Edit& clearing() { return clearing_; }
    [[nodiscard]] Vector<Entry>& removals() { return removals_; }
    [[nodiscard]] Vector<Entry>& entries() { return entries_; }

private:
    void note_removal(Id id) {
        if (id != 0) {
            removals_.push_back({.target = {.known_id = id}, .edit = {.made = true}});
        }
    }

    /// Keeps the first one's place and the last one's object and edit.
    void drop_repeats() {
        accept_overwrites();
        Vector<Entry> kept;
        std::unordered_map<Id, std::size_t> places;
        for (Entry& entry : entries_) {
            const std::size_t place =
                entry.target.id() == 0 ? kept.size() : places.emplace(entry.target.id(), kept.size()).first->second;
            if (place == kept.size()) {
                kept.push_back(std::move(entry));
            } else if (entry.target.held) {
                kept[place] = std::move(entry);
            } else {
                kept[place].edit = entry.edit;
            }
        }
        entries_ = std::move(kept);
        may_repeat_ = false;
    }

    Attachment attachment_;
    Vector<Entry> entries_;
    Vector<Entry> removals_;
    Edit clearing_;
    std::exception_ptr failure_;
    bool is_loaded_ = false;
    bool may_repeat_ = false;
    bool is_from_another_owner_ = false;
};

} // namespace hanabox::detail
