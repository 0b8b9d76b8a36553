#pragma once

#include <hanabox/storage/scan_page_evictor.hpp>
#include <hanabox/sync/refusals.hpp>
#include <hanabox/sync/rejoin.hpp>
#include <hanabox/sync/standing_repairs.hpp>
#include <hanabox/sync/sync_lock.hpp>
#include <hanabox/sync/update_applier.hpp>

namespace hanabox::detail {

/// A store's side of sync, apart from any network: its outbox, its standing and its inbox. What it holds of those in
/// memory is written whole with each of its transactions, so a crash only takes it back to an earlier sound state.
class ClientStore {
public:
    /// Throws `UsageError` if the store cannot be synced now.
    explicit ClientStore(std::shared_ptr<Database> database)
        : handle_(std::move(database)), database_(local(*handle_)) {
        database_.refuse_inside_write("start to sync");
        database_.within(Access::write, [this](const TransactionContext& context) {
            if (!context.schema.sync) {
                fail<UsageError>({"The store has nothing to sync. Declare an entity hb::synced"});
            }
            tables_ = *context.schema.sync;
            const MetaTable meta(context.transaction(), context.schema.meta);
            version_ = meta.latest_version();
            model_ = meta.catalog().model;
            terms_.scope = scope_of(model_);
        });
        lock_.emplace(database_);
        load();
        repair_standing();
    }

    [[nodiscard]] LocalDatabase& database() const { return database_; }
    void release() { lock_.reset(); }

    /// A store that has nothing from its server yet is free to take another.
    [[nodiscard]] Hello hello() {
        if (standing_.bookmark.epoch == 0 && standing_.answers.empty() && !standing_.is_unsure &&
            !standing_.has_begun_delivery && inbox_.state().deliveries.empty()) {
            standing_ = {};
        }
        return {.base_hash = version_.base_hash, .full_hash = version_.full_hash, .seen = standing_.seen};
    }

    /// Returns the names of what the server does not exchange.
    std::vector<std::string> begin(const Welcome& welcome) {
        terms_.version = welcome.version;
        terms_.view = welcome.view;
        if (ask(&StandingRepairs::is_from_release_1)) {
            write([&](const TransactionContext& context) {
                StandingRepairs(context).forget_links_of_release_1(standing_, !welcome.view.empty());
            });
        }
        if (standing_.seen.epoch == 0 && !standing_.is_unsure) {
            standing_.terms = terms_;
            standing_.removals_after = welcome.head.position;
        }
        std::ranges::for_each(welcome.epochs, [this](std::uint64_t epoch) { standing_.note_epoch(epoch); });
        standing_.note_seen(welcome.head);
        if (std::exchange(standing_.inbox_terms, terms_) != terms_ &&
            (standing_.has_begun_delivery || !inbox_.state().deliveries.empty())) {
            standing_.is_unsure = standing_.is_unsure || standing_.has_begun_delivery;
            write([this](const TransactionContext& context) { drop_inbox(context, false); });
        }
        return welcome.exchanged.empty() ? std::vector<std::string>{} : names_missing_in(welcome.exchanged);
    }

    struct Batch {
        std::string bytes{};
        std::uint64_t plain_size = 0;
        std::size_t count = 0;
        std::uint64_t last = 0; ///< The number of its last transaction, or 0.
        bool is_all = true;     ///< Nothing in the outbox comes after it.
    };

    /// The transactions that follow those that have been answered.
    [[nodiscard]] Batch next_push(std::size_t most) const {
        constexpr std::size_t usual_size = 512U << 10U;
        Batch batch;
        const std::string plain = database_.within(Access::read, [&](const TransactionContext& context) {
            std::vector<SyncTransaction> transactions;
            std::size_t size = 0;
            batch.is_all = walk_outbox(context, answered_, [&](const SyncTransaction& transaction) {
                size += transaction.changes.size() + sizeof transaction;
                if ((size > usual_size && !transactions.empty()) || transactions.size() == most) {
                    return false;
                }
                batch.last = transactions.emplace_back(transaction).number;
                return true;
            });
            batch.count = transactions.size();
            return packed(transactions);
        });
        batch.plain_size = plain.size();
        batch.bytes = compressed(plain);
        return batch;
    }

    /// The transactions stay in the outbox, and on top of what comes, until a delivery has them.
    void take(const Answer& answer, std::uint64_t last_pushed) {
        standing_.note_seen(answer.bookmark);
        if (last_pushed == 0) {
            return;
        }
        standing_.answers.push_back({.number = last_pushed, .position = answer.bookmark.position});
        is_unsaved_ = true;
        if (!answer.refusals.empty()) {
            write([&](const TransactionContext& context) { keep_refusals(context, answer.refusals); });
        }
        answered_ = last_pushed;
    }

    /// A rejoining store asks for nothing until the server has all of its objects.
    [[nodiscard]] bool may_pull() const { return answered_ >= standing_.restore_until; }

    [[nodiscard]] Pull pull() const {
        const Inbox::State& staged = inbox_.state();
        Pull pull{.received = staged.received, .wants_echo = standing_.echo_until != 0 || failed_.has_value()};
        if (const std::size_t complete = inbox_.complete_deliveries(); complete > 0) {
            const std::uint64_t position = staged.deliveries[complete - 1].reached.position;
            pull.holdings = {.position = position, .removals_after = position, .version = terms_.version};
            pull.wants_echo = true; // They have yet to be applied, and may remove anything.
            return pull;
        }
        const bool has_other_view = standing_.terms.view != terms_.view;
        pull.holdings = {.position = standing_.is_unsure ? 0 : standing_.bookmark.position,
                         .removals_after = standing_.removals_after,
                         .version = standing_.terms.version,
                         .has_other_view = has_other_view,
                         .view = has_other_view ? standing_.terms.view : "",
                         .fresh = fresh_uids(),
                         .is_unsure = standing_.is_unsure};
        return pull;
    }

    void take(const Update& update) {
        constexpr std::size_t most_in_memory = 1U << 20U;
        if (update.piece.offset == 0 && inbox_.is_receiving()) {
            write([this](const TransactionContext& context) { drop_inbox(context, true); });
        }
        standing_.note_seen(update.reached);
        inbox_.add(update);
        is_unsaved_ = true;
        if (inbox_.bytes_in_memory() > most_in_memory) {
            save();
        }
    }

    /// Tries to apply the first steps of the inbox, in one transaction. False if there is nothing to try.
    bool apply_next() {
        const std::optional<std::uint64_t> end = next_range();
        if (!end) {
            return false;
        }
        try {
            write([&](const TransactionContext& context) { apply(context, *end); });
            failed_.reset();
            obstacle_.clear();
            evict_now_and_then();
        } catch (const ConstraintViolation& error) {
            note_failure(*end, error);
        } catch (const UniqueViolation& error) {
            note_failure(*end, error);
        } catch (const InputError&) {
            standing_.is_unsure = standing_.is_unsure || standing_.has_begun_delivery;
            write([this](const TransactionContext& context) { drop_inbox(context, false); });
            throw;
        }
        return true;
    }

    [[nodiscard]] bool has_more_to_apply() { return next_range().has_value(); }

    /// Makes what has come, and what has been answered, outlast the program.
    void save() {
        if (is_unsaved_) {
            write([](const TransactionContext& /*context*/) {});
        }
    }

    /// Whether the store has all that the server had at that position.
    [[nodiscard]] bool has_reached(std::uint64_t position) const {
        return standing_.bookmark.position >= position && !standing_.is_unsure && standing_.terms.view == terms_.view &&
               standing_.terms.version == terms_.version && fresh_uids().empty();
    }

    [[nodiscard]] bool is_caught_up() const {
        return has_reached(standing_.seen.position) && inbox_.state().deliveries.empty();
    }

    /// Why the inbox cannot be applied, where no pending change is to blame. Usually it is empty.
    [[nodiscard]] const std::string& obstacle() const { return obstacle_; }

    [[nodiscard]] SyncProgress download() const {
        const Inbox::State& staged = inbox_.state();
        return inbox_.is_receiving()
                   ? SyncProgress{.done = staged.received.size,
                                  .total = staged.received.size + staged.deliveries.back().end - staged.end}
                   : SyncProgress{};
    }

    /// For a server with these epochs, which lacks what the store has seen.
    void rejoin(const History& history) {
        Restoration restoration{.rank = (standing_.bookmark.generation << Restoration::position_bits) |
                                        standing_.bookmark.position};
        for (const EpochEnd& end : history.epochs) {
            if (std::ranges::count(standing_.epochs, end.epoch) > 0) {
                restoration.fork = std::max(restoration.fork, std::min(end.position, standing_.bookmark.position));
            }
        }
        write([&](const TransactionContext& context) {
            drop_inbox(context, false);
            refused(context).erase(0, UINT64_MAX);
            standing_.restore_until = Rejoin(context, restoration).run(standing_.restore_until);
            standing_.is_unsure = true;
            standing_.seen = {};
            standing_.answers.clear();
        });
        load();
    }

    /// It may be called on any thread, as may `take_refusals`.
    void count(SyncStatus& status) const {
        database_.within(Access::read, [&](const TransactionContext& context) {
            const std::uint64_t last = last_transaction(context.transaction(), tables_);
            status.pending =
                std::min(context.transaction().count(tables_.outbox), last - std::min<std::uint64_t>(last, answered_));
            status.refusals = context.transaction().count(tables_.refusals);
        });
    }

    [[nodiscard]] std::vector<SyncRefusal> take_refusals() const {
        return database_.within(Access::write, [this](const TransactionContext& context) {
            std::vector<SyncRefusal> all;
            const NumberedValues kept(context.transaction(), tables_.refusals, "");
            for (auto one = kept.first_from(0); one; one = kept.first_from(one->number + 1)) {
                all.push_back(RefusalWriter::read(context, std::string(one->value)));
            }
            context.transaction().clear(tables_.refusals);
            return all;
        });
    }

private:
    /// Steps that could not be applied without later ones.
    struct Failure {
        std::uint64_t end = 0;
        std::size_t deliveries = 0; ///< How many they had whole.
    };

    [[nodiscard]] NumberedValues chunks(const TransactionContext& context) const {
        return {context.transaction(), tables_.state, "inbox/"};
    }

    /// Refusals wait here until their transactions are undone.
    [[nodiscard]] NumberedValues refused(const TransactionContext& context) const {
        return {context.transaction(), tables_.state, "refused/"};
    }

    void load() {
        database_.within(Access::read, [this](const TransactionContext& context) {
            standing_ = {};
            Inbox::State staged;
            if (const auto bytes = context.transaction().get(tables_.state, "standing")) {
                ByteReader in(*bytes);
                unpack(in, standing_);
                unpack(in, staged);
            } else if (const auto bookmark = context.transaction().get(tables_.state, "bookmark")) {
                standing_ = Standing::of_release_1(*bookmark, {context.transaction(), context.schema.meta});
            }
            inbox_ = Inbox(std::move(staged));
        });
        answered_ = standing_.answers.empty() ? 0 : standing_.answers.back().number;
        pending_ = {};
    }

    [[nodiscard]] bool ask(bool (StandingRepairs::*question)() const) const {
        return database_.within(
            Access::read, [=](const TransactionContext& context) { return (StandingRepairs(context).*question)(); });
    }

    void repair_standing() {
        if (ask(&StandingRepairs::was_salvaged)) {
            write([this](const TransactionContext& context) {
                chunks(context).erase(0, UINT64_MAX); // Any part of the inbox may be lost too.
                inbox_ = {};
                StandingRepairs(context).recover_from_salvage(standing_);
            });
            load();
        }
        if (ask(&StandingRepairs::has_new_model)) {
            write(
                [this](const TransactionContext& context) { StandingRepairs(context).forget_lapsed_scope(standing_); });
        }
    }

    /// Runs `work` and stores the standing and the inbox, or else leaves all three as they were.
    void write(FunctionRef<void(const TransactionContext&)> work) {
        Standing standing = standing_;
        Inbox inbox = inbox_;
        try {
            database_.within(Access::write, [&](const TransactionContext& context) {
                std::ignore = context.transaction().take_undo_log(); // None of this is for the outbox.
                work(context);
                inbox_.store(chunks(context));
                context.transaction().put(tables_.state, "standing", packed(standing_) + packed(inbox_.state()));
            });
        } catch (...) {
            standing_ = std::move(standing);
            inbox_ = std::move(inbox);
            throw;
        }
        is_unsaved_ = false;
    }

    /// Or the pages of a long download would all count as this process's memory.
    void evict_now_and_then() {
        constexpr std::uint64_t steps_between = 8;
        if (standing_.has_begun_delivery && ++steps_ % steps_between == 0) {
            database_.within(Access::read, [this](const TransactionContext& context) {
                evict_pages_around(context.transaction(),
                                   {tables_.global_ids, tables_.local_ids, tables_.state, context.schema.meta});
            });
        }
    }

    void drop_inbox(const TransactionContext& context, bool keeps_complete) {
        inbox_.drop(chunks(context), keeps_complete);
        failed_.reset();
    }

    [[nodiscard]] std::vector<Uid> fresh_uids() const {
        std::vector<Uid> fresh;
        for (const ScopeItem& item : terms_.scope) {
            if (!std::ranges::binary_search(standing_.terms.scope, item)) {
                fresh.push_back(item.uid);
            }
        }
        return fresh;
    }

    [[nodiscard]] std::vector<std::string> names_missing_in(const std::vector<Uid>& known) const {
        std::vector<std::string> names;
        const std::set<Uid> uids(known.begin(), known.end());
        for_each_synced(model_, [&](ScopeItem item, const std::string& name, Uid entity) {
            if (!uids.contains(item.uid) && (item.uid == entity || uids.contains(entity))) {
                names.push_back(name);
            }
        });
        return names;
    }

    void keep_refusals(const TransactionContext& context, const std::vector<Refusal>& refusals) const {
        for (const auto& [number, reason] : refusals) {
            if (const auto mine = context.transaction().get(tables_.outbox, BigEndian(number).bytes())) {
                const std::string changes(unpacked<SyncTransaction>(*mine).changes);
                refused(context).put(number, RefusalWriter::stored(context, reason, changes));
            }
        }
    }

    /// One step, or after a failure twice as many, but no more than reach the end of a further delivery.
    std::optional<std::uint64_t> next_range() {
        const Inbox::State& staged = inbox_.state();
        if (staged.deliveries.empty()) {
            return std::nullopt;
        }
        const std::uint64_t least = failed_ ? (2 * failed_->end) - staged.start + 1 : staged.start + 1;
        const std::optional<std::uint64_t> step =
            database_.within(Access::read, [&](const TransactionContext& context) {
                return inbox_.end_of_step(chunks(context), least);
            });
        const std::size_t tried = failed_ ? failed_->deliveries : 0;
        if (tried == inbox_.complete_deliveries()) {
            return step;
        }
        return std::min(step.value_or(UINT64_MAX),
                        staged.deliveries[tried == 0 ? 0 : inbox_.complete_deliveries() - 1].end);
    }

    void note_failure(std::uint64_t end, const Error& error) {
        const std::vector<Inbox::Delivery>& staged = inbox_.state().deliveries;
        const auto whole =
            static_cast<std::size_t>(std::ranges::count_if(staged, [end](auto& it) { return it.end <= end; }));
        failed_ = {.end = end, .deliveries = whole};
        if (whole > 0 && staged[whole - 1].end == end && pending_.empty()) {
            obstacle_ = concat({"The server's objects do not fit this model, and wait until they do: ", error.what()});
        }
    }

    void apply(const TransactionContext& context, std::uint64_t end) {
        const Inbox::State staged = inbox_.state();
        pending_.forget_up_to(standing_.settled_at(staged.deliveries[0].reached.position));
        walk_outbox(context, pending_.last_added(), [this](const SyncTransaction& mine) {
            pending_.add(mine);
            return true;
        });
        UpdateApplier applier(context, tables_, pending_);
        const Inbox::Delivery* last_whole = nullptr;
        context.thread.sequences.undone_on_failure([&] {
            std::uint64_t from = staged.start;
            for (const Inbox::Delivery& delivery : staged.deliveries) {
                if (from < end || delivery.end <= end) {
                    pending_.ignore_up_to(standing_.settled_at(delivery.reached.position));
                    inbox_.read_pages(chunks(context), from, std::min(end, delivery.end),
                                      [&](const Page& page) { applier.apply(page); });
                    last_whole = delivery.end <= end ? &delivery : last_whole;
                }
                from = delivery.end;
            }
            applier.finish(last_whole != nullptr && last_whole->end == end);
        });
        RecentRemovals(context.transaction(), tables_).add(applier.removed(), standing_.removals_heard);
        if (applier.has_dropped() && !pending_.empty()) {
            standing_.echo_until = pending_.last_added();
        }
        inbox_.consume(end);
        standing_.has_begun_delivery = last_whole == nullptr || last_whole->end != end;
        if (last_whole != nullptr) {
            arrive_at(context, last_whole->reached);
        }
    }

    void arrive_at(const TransactionContext& context, const Bookmark& reached) {
        const std::uint64_t settled = standing_.settled_at(reached.position);
        NumberedValues(context.transaction(), tables_.outbox, "").erase(0, settled);
        for (auto one = refused(context).first_from(0); one && one->number <= settled;
             one = refused(context).first_from(0)) {
            context.transaction().put(tables_.refusals, BigEndian(one->number).bytes(), std::string(one->value));
            refused(context).erase(one->number);
        }
        standing_.settled = settled;
        std::erase_if(standing_.answers, [settled](const Answered& it) { return it.number <= settled; });
        standing_.echo_until = standing_.echo_until > settled ? standing_.echo_until : 0;
        standing_.restore_until = 0;
        standing_.bookmark = reached;
        standing_.terms = terms_;
        standing_.removals_after = reached.position;
        standing_.is_unsure = false;
    }

    std::shared_ptr<Database> handle_;
    LocalDatabase& database_;
    std::optional<SyncLock> lock_;
    SyncTables tables_;
    ModelVersion version_;
    Model model_;
    SyncTerms terms_; ///< Of the latest connection.
    Standing standing_;
    Inbox inbox_;
    bool is_unsaved_ = false;
    std::atomic<std::uint64_t> answered_{0};
    PendingChanges pending_;
    std::optional<Failure> failed_;
    std::string obstacle_;
    std::uint64_t steps_ = 0;
};

} // namespace hanabox::detail
