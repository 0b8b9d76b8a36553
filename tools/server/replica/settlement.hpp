#pragma once

#include "../logging.hpp"
#include "merge.hpp"
#include "parking.hpp"
#include "restorable.hpp"

namespace hanabox::tool {

/// Takes transactions from the log into the store: it merges, stamps, refuses and parks them.
class Settlement {
public:
    /// The head has the entry's position.
    Settlement(const ServerState& state, const AccessRules& rules, Head& head, Stamper& stamper)
        : state_(state), rules_(rules), head_(head), stamper_(stamper), items_(state.context.schema, true) {}

    void settle(const LogEntry& entry) {
        std::span<const detail::SyncTransaction> rest = entry.transactions;
        for (const Sender& sender : entry.senders) {
            for (std::uint64_t left = sender.transactions; left > 0 && !rest.empty(); --left, rest = rest.subspan(1)) {
                settle(rest.front(), &sender);
            }
        }
        std::ranges::for_each(rest, [this](const detail::SyncTransaction& it) { settle(it, nullptr); });
    }

    /// Applies those parts of the parked transactions that the store has only now learnt of. Says whether there were
    /// any.
    bool settle_parked(const std::set<detail::Uid>& known_before) {
        bool has_applied = false;
        const detail::NumberedValues parked = state_.parked();
        for (auto one = parked.first_from(0); one; one = parked.first_from(one->number + 1)) {
            const std::string bytes(one->value);
            const detail::ChangeSet set(bytes);
            const auto position =
                state_.read<std::uint64_t>(detail::concat({"parked-at/", detail::BigEndian(one->number).bytes()}));
            has_applied = settle_news(set.changes(), known_before, position.value_or(UINT64_MAX)) || has_applied;
            if (knows_all_of(set.changes())) {
                parked.erase(one->number);
                state_.numbered("parked-at/").erase(one->number);
            }
        }
        return has_applied;
    }

private:
    using Changes = Merge::Changes;
    using SyncOp = detail::SyncOp;

    void settle(const detail::SyncTransaction& transaction, const Sender* sender) {
        const detail::ChangeSet set(transaction.changes);
        const Source source{.origin = transaction.origin, .number = transaction.number, .sender = sender};
        const std::string account = sender == nullptr ? "" : rules_.account_of(sender->user.name);
        if (!state_.note_arrival(transaction, account)) {
            const bool restores = sender != nullptr && detail::Restoration::of(set.changes());
            stamper_.record(restores ? Changes() : set.changes(), {}, source);
            return;
        }
        if (const std::optional<std::string> refusal =
                apply(set.changes(), transaction.changes, source, ++head_.transactions)) {
            state_.set_refusal(transaction.origin, transaction.number, account, *refusal);
        }
        for (; !ready_.empty(); ready_.pop_front()) {
            const auto& [number, entry] = ready_.front();
            apply(detail::ChangeSet(entry.changes).changes(), entry.changes, {.sender = &entry.sender}, number);
        }
    }

    /// Returns why it is refused. `number` is its place among all transactions.
    std::optional<std::string> apply(Changes given, std::string_view bytes, const Source& source,
                                     std::uint64_t number) {
        const auto restoration = source.sender == nullptr ? std::nullopt : detail::Restoration::of(given);
        const WriteGuard guard(state_, rules_, items_, source.sender == nullptr ? nullptr : &source.sender->user);
        std::optional<Restorable> restorable;
        if (restoration) {
            restorable.emplace(state_, items_, guard, source.sender->user, *restoration, given.subspan(1));
        }
        const Changes changes = restorable ? restorable->changes() : given;
        const Outcome outcome = Merge(state_, items_, guard, source, restoration).settle(changes);
        stamper_.record(restoration && outcome.refusal ? Changes() : changes, outcome, source);
        if (!outcome.refusal && !knows_all_of(changes)) {
            park(changes, number, guard.is_active());
        }
        for (const Outcome::Effect& effect : outcome.effects) {
            if (effect.exists && !effect.existed && items_.entity(effect.item.kind) != nullptr) {
                waiting_.take(effect.item, ready_);
            }
        }
        if (restoration) {
            waiting_.add_if_incomplete(changes, number, *source.sender, bytes);
        }
        if (restoration && !outcome.effects.empty()) {
            constexpr unsigned shift = detail::Restoration::position_bits;
            head_.generation = std::clamp((restoration->rank >> shift) + 1, head_.generation, UINT64_MAX >> shift);
        }
        return outcome.refusal;
    }

    /// The rules have allowed values only for the objects that exist now, and not for later ones with their IDs.
    void park(Changes changes, std::uint64_t number, bool is_under_rules) const {
        std::vector<detail::SyncChange> kept(changes.begin(), changes.end());
        if (is_under_rules) {
            std::erase_if(kept, [this](const detail::SyncChange& it) { return state_.stamp(it.item).is_absent; });
            state_.numbered("parked-at/").put(number, detail::packed(head_.position));
        }
        state_.parked().put(number, bytes_of_changes(kept));
    }

    [[nodiscard]] bool knows_all_of(Changes changes) const {
        return std::ranges::all_of(changes, [this](const detail::SyncChange& change) {
            return items_.knows(change) && std::ranges::all_of(change.values, [&](const detail::SyncValue& value) {
                       return items_.column(*items_.entity(change.item.kind), value.property) != detail::no_column;
                   });
        });
    }

    bool settle_news(Changes parked, const std::set<detail::Uid>& known_before, std::uint64_t made_by) {
        std::vector<detail::SyncChange> changes;
        std::deque<std::vector<detail::SyncValue>> values;
        for (detail::SyncChange change : parked) {
            if (known_before.contains(change.item.kind)) {
                std::ranges::copy_if(
                    change.values, std::back_inserter(values.emplace_back()),
                    [&](const detail::SyncValue& value) { return !known_before.contains(value.property); });
                change.op = change.op == SyncOp::amend ? SyncOp::amend : SyncOp::update;
                change.values = values.back();
            }
            if (items_.knows(change) && state_.stamp(change.item).created <= made_by &&
                (!known_before.contains(change.item.kind) || !change.values.empty())) {
                changes.push_back(change);
            }
        }
        settle_what_fits(changes);
        return !changes.empty();
    }

    /// The objects have moved on since, so what no longer fits must not take the rest with it.
    void settle_what_fits(Changes changes) {
        const Outcome outcome = Merge(state_, items_, {state_, rules_, items_, nullptr}, {}).settle(changes);
        if (outcome.refusal && changes.size() > 1) {
            settle_what_fits(changes.first(changes.size() / 2));
            settle_what_fits(changes.subspan(changes.size() / 2));
            return;
        }
        if (outcome.refusal && changes[0].op == SyncOp::update && changes[0].values.size() > 1) {
            for (detail::SyncChange part = changes[0]; const detail::SyncValue& value : changes[0].values) {
                part.values = {&value, 1};
                settle_what_fits({&part, 1});
            }
            return;
        }
        if (outcome.refusal) {
            log_line({"a value from a client of an unknown schema does not fit the new version: ", *outcome.refusal});
        }
        stamper_.record(changes, outcome, {});
    }

    const ServerState& state_;
    const AccessRules& rules_;
    Head& head_;
    Stamper& stamper_;
    detail::SyncedItems items_;
    WaitingRestorations waiting_{state_, items_};
    std::deque<std::pair<std::uint64_t, WaitingRestorations::Entry>> ready_;
};

} // namespace hanabox::tool
