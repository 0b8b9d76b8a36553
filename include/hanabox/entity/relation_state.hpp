#pragma once
// What relation fields hold, apart from the type of their target.

#include <hanabox/entity/held_object.hpp>

#include <algorithm>
#include <unordered_map>

namespace hanabox::detail {

inline void attach(const EntityType& type, void* object, ObjectAccess& store, std::size_t entity);

inline HeldObject hold_loaded(const EntityType& type, ObjectAccess& store, std::size_t entity, Id id,
                              std::string_view record) {
    HeldObject held(type, [&] { return type.create(id, record); }, nullptr);
    attach(type, held.object(), store, entity);
    return held;
}

/// The object that a relation points at: by ID, or in memory.
struct Target {
    Id bare_id = 0;
    HeldObject held{};

    [[nodiscard]] Id id() const { return held ? held.id() : bare_id; }

    /// Null if there is no target, or it has been removed.
    void* object(const EntityType& type, const Attachment& attachment) {
        if (!held && bare_id != 0) {
            const auto store = attachment.lock();
            const std::size_t entity = store->far_end(attachment.edge).entity;
            store->load(entity, bare_id, [&](Id id, std::string_view record) {
                held = hold_loaded(type, *store, entity, id, record);
                return true;
            });
        }
        return held.object();
    }

    friend bool operator==(const Target& a, const Target& b) {
        return a.id() == b.id() && (a.id() != 0 || a.held.identity() == b.held.identity());
    }
};

struct ToOneState {
    Attachment attachment;
    Target target;
};

/// The targets of a to-many or backlink, with the edits that the store does not have yet. An edit counts as stored
/// only while its receipt stands, so one that was rolled back is handed over again.
class ToManyState {
public:
    struct Edit {
        bool made = false;
        Receipt receipt{};

        [[nodiscard]] bool is_pending() const { return made && !receipt.stands(); }
    };

    struct Entry {
        Target target;
        Edit edit{};
    };

    [[nodiscard]] const Attachment& attachment() const { return attachment_; }

    void attach(Attachment attachment) {
        if (attachment_.owner != 0 && attachment_.owner != attachment.owner) { // The owner was put as another object.
            std::erase_if(entries_,
                          [](const Entry& entry) { return !entry.edit.made || entry.edit.receipt.is_final(); });
            loaded_ = false;
        }
        attachment_ = std::move(attachment);
    }

    /// The stored targets in the order of their IDs, then the added ones.
    std::vector<Entry>& view(const EntityType& type) {
        if (!loaded_ && attachment_.owner != 0) {
            load(type);
        }
        if (may_repeat_) {
            drop_repeats();
        }
        return entries_;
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
        const bool found = std::erase_if(view(type), is_it) > 0;
        if (id != 0) {
            removals_.push_back({.target = {.bare_id = id}, .edit = {.made = true}});
        }
        return found;
    }

    void clear() {
        reset();
        loaded_ = true;
        clearing_.made = true;
    }

    void reset() {
        entries_.clear();
        removals_.clear();
        clearing_ = {};
        loaded_ = false;
    }

    [[nodiscard]] bool has_pending_edits() const {
        const auto pending = [](const Entry& entry) { return entry.edit.is_pending(); };
        return clearing_.is_pending() || std::ranges::any_of(removals_, pending) ||
               std::ranges::any_of(entries_, pending);
    }

    // For `GraphPut`, which applies them in this order.
    [[nodiscard]] Edit& clearing() { return clearing_; }
    [[nodiscard]] std::vector<Entry>& removals() { return removals_; }
    [[nodiscard]] std::vector<Entry>& entries() { return entries_; }

private:
    void load(const EntityType& type) {
        const auto store = attachment_.lock();
        const std::size_t entity = store->far_end(attachment_.edge).entity;
        std::vector<Entry> all;
        store->load_related(attachment_.edge, attachment_.owner, [&](Id id, std::string_view record) {
            const auto removes_it = [id](const Entry& removal) {
                return removal.edit.is_pending() && removal.target.id() == id;
            };
            if (std::ranges::none_of(removals_, removes_it)) {
                all.push_back({.target = {.held = hold_loaded(type, *store, entity, id, record)}});
            }
            return true;
        });
        for (Entry& entry : entries_) {
            if (!entry.edit.receipt.is_final()) {
                all.push_back(std::move(entry));
                may_repeat_ = true;
            }
        }
        entries_ = std::move(all);
        loaded_ = true;
    }

    /// Keeps the first one's place and the last one's object and edit.
    void drop_repeats() {
        std::vector<Entry> kept;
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
    std::vector<Entry> entries_;
    std::vector<Entry> removals_;
    Edit clearing_;
    bool loaded_ = false;
    bool may_repeat_ = false;
};

/// Lets the relations of an object that has its ID load and apply themselves.
inline void attach(const EntityType& type, void* object, ObjectAccess& store, std::size_t entity) {
    for (std::size_t edge = 0; edge < type.edges; ++edge) {
        Attachment attachment{
            .store = store.weak_from_this(), .edge = {.entity = entity, .edge = edge}, .owner = type.id(object)};
        if (const RelationField field = type.relation(object, edge); field.to_one != nullptr) {
            field.to_one->attachment = std::move(attachment);
        } else {
            field.to_many->attach(std::move(attachment));
        }
    }
}

/// The state of a relation field. An assignment keeps the old state until the next one, because the object that is
/// being copied may live in it, as in `node = *node.next.target()`.
template <class State>
class RelationBase {
public:
    RelationBase() = default;
    RelationBase(const RelationBase& other) : state_(other.state_) {}
    RelationBase(RelationBase&& other) noexcept : state_(std::move(other.state_)) {}
    ~RelationBase() = default;

    RelationBase& operator=(const RelationBase& other) { // NOLINT(bugprone-unhandled-self-assignment): it copies first.
        assign(State(other.state_));
        return *this;
    }

    RelationBase& operator=(RelationBase&& other) noexcept {
        assign(std::move(other.state_));
        return *this;
    }

    friend State& state_of(const RelationBase& relation) { return relation.state_; }

private:
    void assign(State state) noexcept {
        auto replaced = holds_objects(state_) ? std::make_unique<State>(std::move(state_)) : nullptr;
        state_ = std::move(state);
        replaced_ = std::move(replaced);
    }

    static bool holds_objects(const ToOneState& state) { return static_cast<bool>(state.target.held); }
    static bool holds_objects(ToManyState& state) { return !state.entries().empty(); }

    mutable State state_; ///< Reading loads and caches.
    std::unique_ptr<State> replaced_;
};

} // namespace hanabox::detail
