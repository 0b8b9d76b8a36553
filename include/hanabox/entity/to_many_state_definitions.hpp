#pragma once

#include <hanabox/core/entry_point.hpp>
#include <hanabox/entity/to_many_state.hpp>

#include <algorithm>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

HANABOX_DETAIL_ENTRY_POINT ToManyState ToManyState::showing(const std::vector<Id>& ids) {
    ToManyState list;
    list.is_loaded_ = true;
    for (const Id id : ids) {
        list.entries_.push_back({.target = {.known_id = id}});
    }
    return list;
}

HANABOX_DETAIL_ENTRY_POINT ToManyState ToManyState::assigned(ToManyState source, const Attachment& receiver) noexcept {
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
        source.load_list(nullptr);
        for (Entry& entry : source.entries()) {
            entry.target.remember_lender(lender);
            list.add(std::move(entry.target));
        }
    } catch (...) {
        list.make_unreadable(std::current_exception());
    }
    return list;
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::attach(Attachment attachment) {
    if (attachment_.is_set() && !attachment_.has_same_owner(attachment) && !clearing_.is_pending()) {
        forget_stored_targets();
    }
    note_stored_for(std::move(attachment));
}

HANABOX_DETAIL_ENTRY_POINT const Vector<ToManyState::Entry>& ToManyState::view(const EntityType* type) {
    load_list(type);
    if (type != nullptr && is_loaded_ && lacks_objects_) {
        load_objects(*type);
    }
    return gone_ > 0 ? entries() : entries_;
}

HANABOX_DETAIL_ENTRY_POINT Target& ToManyState::target_at(std::size_t position, bool may_change) {
    if (may_change) {
        lent_begin_ = lent_begin_ < lent_end_ ? std::min(lent_begin_, position) : position;
        lent_end_ = std::max(lent_end_, position + 1);
    }
    return entries_[position].target;
}

HANABOX_DETAIL_ENTRY_POINT bool ToManyState::is_empty() {
    if (shows_all() || failure_) {
        return size() == 0;
    }
    bool has_target = std::ranges::any_of(entries_, is_addition);
    if (!has_target) {
        attachment_.lock()->list_related(attachment_.relation, attachment_.owner, [&](Id id) {
            has_target = !is_being_removed(id);
            return !has_target;
        });
    }
    return !has_target;
}

HANABOX_DETAIL_ENTRY_POINT bool ToManyState::contains(Id id) {
    require_readable();
    const Entry* entry = find(id);
    if (shows_all() || (entry != nullptr && is_addition(*entry))) {
        return entry != nullptr;
    }
    return !is_being_removed(id) && is_stored(id);
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::load(ObjectAccess& store, RelationRef relation, const EntityType* type) {
    accept_overwrites();
    const std::size_t entity = store.relation_target(relation).entity;
    Vector<Entry> all;
    const auto take = [&](Id id, const Record& record) {
        if (!is_being_removed(id)) {
            all.push_back({.target = type != nullptr ? Target::loaded(*type, store, entity, id, record)
                                                     : Target{.known_id = id, .origin = store.key()}});
        }
        return true;
    };
    if (type != nullptr) {
        store.load_related(relation, attachment_.owner, take);
    } else {
        store.list_related(relation, attachment_.owner, [&take](Id id) { return RecordSink(take)(id, {}); });
    }
    for (Entry& entry : entries_) {
        if (entry.spot && entry.edit.is_pending()) {
            place_among(all, std::move(entry));
        } else if (!entry.edit.status.is_final()) {
            all.push_back(std::move(entry));
            may_repeat_ = true;
        }
    }
    entries_ = std::move(all);
    is_loaded_ = true;
    lacks_objects_ = type == nullptr;
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::add(Target target) {
    take_back_lent();
    if (!entries_.empty() && entries_.back().edit.status.is_final()) {
        is_as_stored(); // It forgets what is settled, so a list that is edited and stored by turns does not grow.
    }
    may_repeat_ = may_repeat_ || target.id() != 0;
    entries_.push_back({.target = std::move(target), .edit = {.made = true}});
}

HANABOX_DETAIL_ENTRY_POINT bool ToManyState::remove(Id id, const void* object) {
    take_back_lent();
    // The spot of an entry is among the targets as they were before this.
    if (id == 0 || (!entries_.empty() && entries_[0].spot)) {
        load_list(nullptr);
    }
    if (id == 0) {
        return entries().erase_if([object](const Entry& entry) { return entry.target.held.object() == object; }) > 0;
    }
    const bool found = contains(id);
    if (Entry* entry = find(id)) {
        drop(*entry);
    }
    note_removal(id);
    return found;
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::insert(const EntityType& type, std::size_t position, Target target) {
    require_order();
    const Id id = target.id();
    Entry entry{.target = std::move(target),
                .edit = {.made = true},
                .spot = ListSpot{.position = position},
                .needs_order = true};
    if (is_as_stored() && (id == 0 || !is_stored(id))) {
        entry.spot = {.after = position == 0 ? 0 : stored_at(position - 1, position), .position = position};
        entries_.push_back(std::move(entry));
        return;
    }
    accept_overwrites();
    const auto is_it = [id](const Entry& other) { return id != 0 && other.target.id() == id; };
    const auto repeats = static_cast<std::size_t>(std::ranges::count_if(view(&type), is_it));
    require_position(position, entries_.size() - repeats + 1);
    entries().erase_if(is_it);
    entries_.insert(entries_.begin() + position, std::move(entry));
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::move(const EntityType& type, std::size_t from, std::size_t to) {
    require_order();
    Entry entry{.target = {}, .edit = {.made = true}, .spot = ListSpot{.position = to}, .needs_order = true};
    if (is_as_stored()) {
        entry.target = {.known_id = stored_at(from, from), .origin = attachment_.store_key};
        entry.spot = {.after = to == 0 ? 0 : stored_at(to > from ? to : to - 1, to), .position = to};
        entries_.push_back(std::move(entry));
        return;
    }
    accept_overwrites();
    require_position(std::max(from, to), view(&type).size());
    entry.target = std::move(entries()[from].target);
    entries_.erase(&entries_[from]);
    entries_.insert(entries_.begin() + to, std::move(entry));
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::reset() noexcept {
    entries().clear();
    removals().clear();
    clearing_ = {};
    failure_ = nullptr;
    is_loaded_ = false;
    is_from_another_owner_ = false;
}

HANABOX_DETAIL_ENTRY_POINT bool ToManyState::has_pending_edits() const {
    const auto pending = [](const Entry& entry) { return entry.edit.is_pending() || entry.target.was_overwritten(); };
    return clearing_.is_pending() || std::ranges::any_of(removals_, pending) || std::ranges::any_of(entries_, pending);
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::accept_overwrites() {
    for (Entry& entry : entries()) {
        if (entry.target.was_overwritten()) {
            note_removal(entry.target.known_id);
            entry.target.accept_overwrite();
            entry.edit = {.made = true};
            entry.spot.emplace();
            may_repeat_ = true;
        }
    }
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::note_replaced(const CommitStatus& status) {
    removals().clear();
    clearing_ = {.made = true, .status = status};
    for (Entry& entry : entries()) {
        entry.edit = clearing_;
    }
}

[[gnu::noinline]] HANABOX_DETAIL_ENTRY_POINT Vector<ToManyState::Entry>& ToManyState::entries() noexcept {
    if (std::exchange(gone_, 0) > 0) {
        entries_.erase_if([](const Entry& entry) { return entry.is_gone; });
    }
    places_.clear();
    lent_begin_ = 0;
    lent_end_ = lent_end_ == 0 ? 0 : SIZE_MAX; // They may move anywhere.
    return entries_;
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::load_list(const EntityType* type) {
    require_readable();
    if (!is_loaded_ && attachment_.is_set()) {
        load(*attachment_.lock(), attachment_.relation, type);
    }
    if (may_repeat_) {
        enter_places();
    }
}

[[gnu::noinline]] HANABOX_DETAIL_ENTRY_POINT void ToManyState::load_objects(const EntityType& type) {
    attachment_.lock()->transact(Access::read, [&] {
        for (Entry& entry : entries_) {
            if (!entry.edit.made && !entry.is_gone && entry.target.object(type, attachment_) == nullptr) {
                drop(entry);
            }
        }
    });
    lacks_objects_ = false;
}

HANABOX_DETAIL_ENTRY_POINT void ToManyState::take_back_lent() {
    const auto is_overwritten = [](const Entry& entry) { return entry.target.was_overwritten(); };
    if (std::ranges::any_of(lent(), is_overwritten)) {
        accept_overwrites();
    }
    lent_begin_ = lent_end_ = 0;
}

HANABOX_DETAIL_ENTRY_POINT std::span<ToManyState::Entry> ToManyState::lent() {
    const std::size_t end = std::min(lent_end_, entries_.size());
    return {entries_.data() + std::min(lent_begin_, end), entries_.data() + end};
}

[[gnu::noinline]] HANABOX_DETAIL_ENTRY_POINT ToManyState::Entry* ToManyState::find(Id id) {
    enter_places();
    const std::size_t place = places_.find(id);
    if (place != 0 && entries_[place - 1].target.id() == id) {
        return &entries_[place - 1];
    }
    const auto found = std::ranges::find(lent(), id, [](const Entry& entry) { return entry.target.id(); });
    return found == lent().end() ? nullptr : &*found;
}

[[gnu::noinline]] HANABOX_DETAIL_ENTRY_POINT void ToManyState::enter_places() {
    for (auto& [places, size] = places_.known(); size < entries_.size(); ++size) {
        Entry& entry = entries_[size];
        std::size_t& place = places[entry.target.known_id];
        if (entry.target.known_id == 0 || place == 0 || entries_[place - 1].is_gone) {
            place = size + 1;
            continue;
        }
        Entry& kept = entries_[place - 1];
        if (entry.target.held) {
            kept.target = std::move(entry.target);
        }
        if (entry.spot || kept.edit.status.is_final()) {
            kept.spot = entry.spot;
        }
        if (!kept.edit.is_pending()) {
            kept.edit = entry.edit;
        }
        drop(entry);
    }
    may_repeat_ = false;
}

[[gnu::noinline]] HANABOX_DETAIL_ENTRY_POINT bool ToManyState::is_being_removed(Id id) {
    if (removals_.empty()) {
        return false;
    }
    for (auto& [places, size] = removal_places_.known(); size < removals_.size(); ++size) {
        places[removals_[size].target.known_id] = size + 1;
    }
    const std::size_t place = removal_places_.find(id);
    return place != 0 && removals_[place - 1].edit.is_pending();
}

HANABOX_DETAIL_ENTRY_POINT bool ToManyState::is_as_stored() {
    if (shows_all() || failure_) {
        return false;
    }
    const auto is_settled = [](const Entry& entry) { return entry.edit.status.is_final(); };
    entries().erase_if(is_settled);
    removals().erase_if(is_settled);
    return entries_.empty() && removals_.empty();
}

HANABOX_DETAIL_ENTRY_POINT Id ToManyState::stored_at(std::size_t position, std::size_t given) const {
    const Id id = attachment_.lock()->related_at(attachment_.relation, attachment_.owner, position);
    require_position(given, id == 0 ? 0 : SIZE_MAX);
    return id;
}

[[gnu::cold]] HANABOX_DETAIL_ENTRY_POINT void ToManyState::place_among(Vector<Entry>& all, Entry entry) {
    const ListSpot spot = entry.spot.value_or(ListSpot{});
    const Id id = entry.target.id();
    all.erase_if([&](Entry& other) {
        const bool is_it = id != 0 && other.target.id() == id;
        if (is_it && !entry.target.held) {
            entry.target = std::move(other.target);
        }
        return is_it;
    });
    const Entry* after = std::ranges::find(all, spot.after, [](const Entry& other) { return other.target.id(); });
    const bool follows = spot.after != 0 && after != all.end();
    const auto position = static_cast<std::size_t>(std::min<std::uint64_t>(spot.position, all.size()));
    all.insert(follows ? after + 1 : all.begin() + position, std::move(entry));
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
