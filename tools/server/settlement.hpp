#pragma once

#include "logging.hpp"
#include "merge.hpp"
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
            const Changes all = Changes(set.changes()).subspan(detail::Restoration::of(set.changes()) ? 1 : 0);
            has_applied = settle_news(all, known_before) || has_applied;
            if (knows_all_of(all)) {
                parked.erase(one->number);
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
        const auto restoration = sender == nullptr ? std::nullopt : detail::Restoration::of(set.changes());
        if (!state_.note_arrival(transaction, account)) {
            stamper_.record(restoration ? Changes() : set.changes(), {}, source);
            return;
        }
        ++head_.transactions;
        const WriteGuard guard(state_, rules_, items_, sender == nullptr ? nullptr : &sender->user);
        std::optional<Restorable> restorable;
        if (restoration) {
            restorable.emplace(state_, items_, guard, sender->user, *restoration, Changes(set.changes()).subspan(1));
            constexpr std::uint64_t last_generation = UINT64_MAX >> detail::Restoration::position_bits;
            head_.generation = std::clamp((restoration->rank >> detail::Restoration::position_bits) + 1,
                                          head_.generation, last_generation);
        }
        const Changes changes = restorable ? restorable->changes() : set.changes();
        const Outcome outcome = Merge(state_, items_, guard, source, restoration).settle(changes);
        if (outcome.refusal) {
            state_.set_refusal(transaction.origin, transaction.number, account, *outcome.refusal);
        } else if (!knows_all_of(changes)) {
            state_.parked().put(head_.transactions, transaction.changes);
        }
        stamper_.record(restoration && outcome.refusal ? Changes() : changes, outcome, source);
    }

    [[nodiscard]] bool knows_all_of(Changes changes) const {
        return std::ranges::all_of(changes, [this](const detail::SyncChange& change) {
            return items_.knows(change) && std::ranges::all_of(change.values, [&](const detail::SyncValue& value) {
                       return items_.column(*items_.entity(change.item.kind), value.property) != detail::no_column;
                   });
        });
    }

    bool settle_news(Changes parked, const std::set<detail::Uid>& known_before) {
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
            if (items_.knows(change) && (!known_before.contains(change.item.kind) || !change.values.empty())) {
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
};

} // namespace hanabox::tool
