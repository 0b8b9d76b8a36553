#pragma once

#include "../access/field_reader.hpp"
#include "bundles.hpp"
#include "item_numbers.hpp"
#include "log_entry.hpp"

#include <hanabox/sync/restoration.hpp>

namespace hanabox::tool {

/// What became of a transaction.
struct Outcome {
    /// An object or a link that it has changed, whether or not it names it.
    struct Effect {
        detail::SyncItem item;
        bool existed = false;
        bool exists = false;
        std::vector<detail::Uid> properties{}; ///< Those of an object that has stayed.
    };

    bool is_applied = false;  ///< Or else it was refused, or had come before.
    bool is_verbatim = false; ///< No link of its has met a removed object.
    std::vector<Effect> effects{};
    std::optional<std::string> refusal{};
    std::optional<detail::Restoration> restoration{};
};

/// Where a transaction is from. Without a sender it is from release 1.0, or has been parked.
struct Source {
    std::uint64_t origin = 0;
    std::uint64_t number = 0;
    const Sender* sender = nullptr;

    [[nodiscard]] bool is_from_release_1() const { return sender == nullptr && origin != 0; }
};

/// Writes down what one entry of the log does to each item, so that every client can be told what it lacks and may see.
class Stamper {
public:
    Stamper(const ServerState& state, const AccessRules& rules, Head& head)
        : state_(state), rules_(rules), head_(head), items_(state.context.schema, true), bundles_(state) {}

    /// Whatever became of the changes, their sender must be told the state of what they name.
    void record(std::span<const detail::SyncChange> changes, const Outcome& outcome, const Source& source) {
        std::vector<Touch> touches = gather(changes, outcome);
        if (outcome.is_applied) {
            tie_together(touches);
        }
        for (Touch& touch : touches) {
            if (touch.entity != nullptr) {
                record_object(touch, outcome, source);
            }
        }
        for (Touch& touch : touches) {
            if (touch.entity == nullptr) {
                record_link(touch, outcome, source);
            }
        }
        std::ranges::for_each(outcome.effects, [this](const Outcome::Effect& effect) { spread(effect); });
    }

    /// After a change of an entity's rules. Says whether clients may have any of its objects.
    bool relabel(const detail::EntitySchema& entity, bool has_other_readers) {
        bool has_any = false;
        state_.for_each_stamped(detail::bytes_of(entity.uid), [&](const detail::SyncItem& item) {
            Stamp stamp = state_.stamp(item);
            const ServerState::Listing before(stamp);
            label(stamp, entity, state_.ids.local(entity, item.id));
            if (has_other_readers) {
                stamp.past.clear();
                stamp.unknown_until = head_.position;
            }
            store(item, before, stamp);
            has_any = true;
        });
        return has_any;
    }

    /// Returns the channels that have news.
    std::set<ChannelId> finish() {
        bundles_.save();
        return std::move(news_);
    }

private:
    using SyncOp = detail::SyncOp;

    /// Each write lists an object for all its former readers, so those before them have to reconcile instead.
    static constexpr std::size_t longest_past = 32;

    struct Touch {
        detail::SyncItem item;
        const detail::EntitySchema* entity = nullptr; ///< Null for a link.
        const detail::SyncChange* named = nullptr;
        const Outcome::Effect* effect = nullptr;
        Stamp stamp{};
    };

    /// The owners of links are among them. An update without values only stands for a to-one that a removal has cut.
    [[nodiscard]] std::vector<Touch> gather(std::span<const detail::SyncChange> changes, const Outcome& outcome) const {
        std::vector<Touch> touches;
        touches.reserve(std::max(changes.size(), outcome.effects.size()));
        ItemNumbers places;
        const auto add = [&](const detail::SyncItem& item) {
            const auto [place, is_new] = places.add(item);
            if (is_new) {
                touches.push_back({.item = item, .entity = items_.entity(item.kind), .stamp = state_.stamp(item)});
            }
            return place;
        };
        for (const detail::SyncChange& change : changes) {
            if (items_.knows(change) &&
                (!outcome.is_applied || change.op != SyncOp::update || !change.values.empty())) {
                const std::size_t place = add(change.item);
                touches[place].named = &change;
            }
        }
        for (const Outcome::Effect& effect : outcome.effects) {
            const std::size_t place = add(effect.item);
            touches[place].effect = &effect;
        }
        for (std::size_t i = 0; i < touches.size(); ++i) { // NOLINT(modernize-loop-convert): the list grows.
            if (touches[i].entity == nullptr) {
                add(items_.object_of(state_.context.schema, touches[i].item));
            }
        }
        return touches;
    }

    void tie_together(std::vector<Touch>& touches) {
        const auto is_object = [](const Touch& it) {
            return it.entity != nullptr && (it.named != nullptr || it.effect != nullptr || it.stamp.position != 0);
        };
        if (std::ranges::count_if(touches, is_object) < 2) {
            return;
        }
        std::uint64_t root = 0;
        for (const Touch& touch : touches) {
            root = touch.stamp.bundle == 0 ? root : bundles_.unite(root, touch.stamp.bundle);
        }
        root = root == 0 ? ++head_.last_bundle : root;
        for (Touch& touch : touches) {
            if (is_object(touch)) {
                bundles_.move(touch.stamp.bundle, root);
            }
        }
    }

    void record_object(Touch& touch, const Outcome& outcome, const Source& source) {
        Stamp& stamp = touch.stamp;
        const ServerState::Listing before(stamp);
        const Id id = state_.ids.local(*touch.entity, touch.item.id);
        if (touch.effect != nullptr || (touch.named != nullptr && (!outcome.restoration || stamp.position == 0))) {
            note_author(touch, outcome, source);
            note_values(touch, outcome, id, source.is_from_release_1());
            relabel_changed(stamp, *touch.entity, id, !before.is_absent);
            stamp.position = head_.position;
        }
        if (touch.named != nullptr && source.sender != nullptr && rules_.is_enforced() &&
            !is_readable(touch, source.sender->user)) {
            stamp.note_past(true, source.sender->user.name, stamp.position);
        }
        note_rank(touch, outcome);
        if (stamp.position != 0) {
            store(touch.item, before, stamp);
        }
    }

    [[nodiscard]] bool is_readable(const Touch& touch, const User& user) const {
        return !touch.stamp.is_absent && rules_.of(touch.item.kind).read.holds(touch.stamp.read_facts, user);
    }

    static void note_rank(Touch& touch, const Outcome& outcome) {
        if (!outcome.restoration || (touch.named == nullptr && (touch.effect == nullptr || touch.effect->exists))) {
            return;
        }
        Stamp& stamp = touch.stamp;
        const std::uint64_t rank = outcome.restoration->rank;
        std::vector<Stamp::Lag> lags;
        if (touch.entity != nullptr && touch.named != nullptr && !stamp.is_absent) {
            for (const detail::PropertyModel& column : touch.entity->columns) {
                const detail::Uid uid = column.id.uid;
                const bool is_given = column.type.kind == detail::Kind::id ||
                                      std::ranges::count(touch.named->values, uid, &detail::SyncValue::property) > 0;
                if (const std::uint64_t own = std::max(stamp.rank_of(uid), is_given ? rank : 0);
                    own < std::max(stamp.rank, rank)) {
                    lags.push_back({.uid = uid, .rank = own});
                }
            }
        }
        stamp.rank = std::max(stamp.rank, rank);
        stamp.lags = std::move(lags);
    }

    static void note_author(Touch& touch, const Outcome& outcome, const Source& source) {
        Stamp::Author& author = touch.stamp.author;
        if (!outcome.is_verbatim || outcome.restoration || source.sender == nullptr || !is_as_named(touch)) {
            author = {};
            return;
        }
        const std::uint64_t user = detail::Hasher().add(source.sender->user.name).value();
        const bool goes_on = author.origin == source.origin && author.user == user;
        author = {.origin = source.origin,
                  .user = user,
                  .number = source.number,
                  .since = goes_on ? author.since : touch.stamp.position};
    }

    static bool is_as_named(const Touch& touch) {
        if (touch.named == nullptr || touch.named->op > SyncOp::update) {
            return false;
        }
        if (touch.named->op != SyncOp::update) {
            return touch.effect != nullptr && !touch.effect->existed && touch.effect->exists;
        }
        return touch.effect == nullptr ||
               (touch.effect->exists && std::ranges::all_of(touch.effect->properties, [&](detail::Uid uid) {
                    return std::ranges::count(touch.named->values, uid, &detail::SyncValue::property) > 0;
                }));
    }

    /// Release 1.0 kept only the position, and a store that follows its entries now must come to the same verdicts.
    void note_values(Touch& touch, const Outcome& outcome, Id id, bool is_from_release_1) const {
        Stamp& stamp = touch.stamp;
        const std::uint64_t now = head_.position;
        const SyncOp op = touch.named == nullptr ? SyncOp::update : touch.named->op;
        const bool is_by_user =
            outcome.is_applied && !outcome.restoration && op != SyncOp::offer && op != SyncOp::amend;
        const bool exists = touch.effect != nullptr ? touch.effect->exists : !stamp.is_absent;
        const bool has_come_or_gone = exists == stamp.is_absent;
        if (has_come_or_gone) {
            stamp.created = exists ? now : stamp.created;
            stamp.properties.clear();
            stamp.made = 0;
        }
        if (is_from_release_1 || (is_by_user && (has_come_or_gone || op == SyncOp::create || op == SyncOp::remove))) {
            stamp.made = now;
        }
        stamp.is_absent = !exists;
        stamp.was_refused =
            id == 0 && (stamp.was_refused || is_from_release_1 || (outcome.refusal && op <= SyncOp::offer));
        if (has_come_or_gone || (op != SyncOp::update && op != SyncOp::amend)) {
            stamp.whole = now;
        }
        if (exists && !has_come_or_gone) {
            note_properties(touch, outcome, is_by_user);
        }
    }

    /// The sender of a removal that is not applied has also cut to-ones, without naming them.
    void note_properties(Touch& touch, const Outcome& outcome, bool is_edit) const {
        for (const detail::Uid uid :
             touch.effect != nullptr ? touch.effect->properties : std::span<const detail::Uid>()) {
            touch.stamp.note_change(uid, head_.position, is_edit);
        }
        for (const detail::SyncValue& value :
             touch.named != nullptr ? touch.named->values : std::span<const detail::SyncValue>()) {
            if (items_.column(*touch.entity, value.property) != detail::no_column) {
                touch.stamp.note_change(value.property, head_.position, is_edit);
            }
        }
        for (const detail::PropertyModel& column : touch.entity->columns) {
            if (!outcome.is_applied && column.type.kind == detail::Kind::link) {
                touch.stamp.note_change(column.id.uid, head_.position, false);
            }
        }
    }

    void record_link(Touch& touch, const Outcome& outcome, const Source& source) {
        Stamp& stamp = touch.stamp;
        const ServerState::Listing before(stamp);
        if (touch.effect != nullptr || !outcome.restoration ||
            (stamp.position == 0 && touch.named->op == SyncOp::unlink)) {
            stamp.position = head_.position;
            stamp.is_absent = touch.effect != nullptr ? !touch.effect->exists : stamp.is_absent;
            stamp.channels = state_.stamp(items_.object_of(state_.context.schema, touch.item)).channels;
            news_.insert(stamp.channels.begin(), stamp.channels.end());
        }
        if ((outcome.is_applied && !outcome.restoration) || (source.is_from_release_1())) {
            stamp.made = head_.position;
        }
        note_rank(touch, outcome);
        if (stamp.position != 0) {
            state_.set_stamp(touch.item, before, stamp);
        }
    }

    /// Gives new facts to the objects whose rules lead through what has changed.
    void spread(const Outcome::Effect& effect) {
        if (effect.properties.empty()) {
            return;
        }
        for (const auto& [uid, rules] : rules_.entities()) {
            for (const Rule* rule : {&rules.read, &rules.write}) {
                for (const FieldPath& path : rule->paths()) {
                    spread_along(path, effect);
                }
            }
        }
    }

    void spread_along(const FieldPath& path, const Outcome::Effect& effect) {
        for (std::size_t hops = 1; hops < path.size(); ++hops) {
            if (path[hops].entity == effect.item.kind &&
                std::ranges::count(effect.properties, path[hops].property) > 0) {
                const Id changed = state_.ids.local(*items_.entity(effect.item.kind), effect.item.id);
                reader_.walk_back(path, hops, changed, [&](Id id) { refresh(*items_.entity(path[0].entity), id); });
            }
        }
    }

    void refresh(const detail::EntitySchema& entity, Id id) {
        const detail::SyncItem item{.kind = entity.uid,
                                    .id = state_.ids.global(entity, id).value_or(detail::GlobalId{})};
        Stamp stamp = state_.stamp(item);
        const ServerState::Listing before(stamp);
        if (stamp.position == 0) {
            return;
        }
        if (relabel_changed(stamp, entity, id, true)) {
            stamp.position = head_.position;
            stamp.author = {};
        }
        store(item, before, stamp);
    }

    void label(Stamp& stamp, const detail::EntitySchema& entity, Id id) const {
        const AccessRules::OfEntity& rules = rules_.of(entity.uid);
        stamp.read_facts = stamp.is_absent ? "" : reader_.facts_of(rules.read, id);
        stamp.write_facts = stamp.is_absent ? "" : reader_.facts_of(rules.write, id);
    }

    /// Says whether its readers may have changed.
    bool relabel_changed(Stamp& stamp, const detail::EntitySchema& entity, Id id, bool existed) const {
        const std::string before = stamp.read_facts;
        label(stamp, entity, id);
        if (existed && before != stamp.read_facts) {
            stamp.note_past(false, before, head_.position);
        }
        return before != stamp.read_facts;
    }

    /// It is listed for all who can read it, or may still have it.
    void store(const detail::SyncItem& item, const ServerState::Listing& before, Stamp& stamp) {
        const Rule& rule = rules_.of(item.kind).read;
        stamp.channels =
            stamp.is_absent && !rule.paths().empty() ? std::vector<ChannelId>{} : rule.channels(stamp.read_facts);
        for (std::size_t left = stamp.past.size(); const Stamp::Past& past : std::exchange(stamp.past, {})) {
            const std::vector<ChannelId> channels =
                past.is_user ? std::vector{private_channel(past.content)} : rule.channels(past.content);
            if (left-- <= longest_past && past.until > head_.horizon) {
                stamp.channels.insert(stamp.channels.end(), channels.begin(), channels.end());
                stamp.past.push_back(past);
                continue;
            }
            stamp.unknown_until = std::max(stamp.unknown_until, past.until);
            for (const ChannelId channel : past.until > head_.horizon ? channels : std::vector<ChannelId>{}) {
                state_.raise_horizon(channel, past.until);
                news_.insert(channel);
            }
        }
        std::ranges::sort(stamp.channels);
        stamp.channels.erase(std::ranges::unique(stamp.channels).begin(), stamp.channels.end());
        if (stamp.position == head_.position) {
            news_.insert(stamp.channels.begin(), stamp.channels.end());
        }
        state_.set_stamp(item, before, stamp);
    }

    const ServerState& state_;
    const AccessRules& rules_;
    Head& head_; ///< Its position is that of the entry.
    detail::SyncedItems items_;
    FieldReader reader_{state_.context, items_};
    Bundles bundles_;
    std::set<ChannelId> news_;
};

} // namespace hanabox::tool
