#include "replica.hpp"

#include "logging.hpp"
#include "merge.hpp"
#include "united_model.hpp"

#include <hanabox/model/file/model_writer.hpp>
#include <hanabox/model/model_hash.hpp>

#include <deque>

namespace hanabox::tool {

using namespace detail;

namespace {

/// Runs `work` and moves the head, unless that is there already.
bool advance(const ServerState& state, std::uint64_t position, std::uint64_t entry_id, FunctionRef<void(Head&)> work) {
    Head head = state.head();
    if (head.position >= position) {
        return false;
    }
    work(head);
    head.position = position;
    head.entry_id = entry_id;
    state.set_head(head);
    return true;
}

void settle_transactions(const ServerState& state, Head& head, std::uint64_t position, const LogEntry& entry) {
    Merge merge(state, position);
    for (const SyncTransaction& transaction : entry.transactions) {
        const ChangeSet set(transaction.changes);
        if (state.note_arrival(transaction)) {
            ++head.transactions;
            if (const std::optional<std::string> refusal = merge.settle(set.changes())) {
                state.set_refusal(transaction.origin, transaction.number, *refusal);
            } else if (!merge.knows_all_of(set.changes())) {
                state.park(head, transaction.changes);
            }
        }
        merge.stamp(set.changes());
    }
}

/// The objects have moved on since, so what no longer fits must not take the rest with it.
void settle_what_fits(Merge& merge, std::span<const SyncChange> changes) {
    const std::optional<std::string> refusal = merge.settle(changes);
    if (!refusal) {
        return;
    }
    if (changes.size() > 1) {
        settle_what_fits(merge, changes.first(changes.size() / 2));
        settle_what_fits(merge, changes.subspan(changes.size() / 2));
    } else if (SyncChange part = changes[0]; part.op == SyncOp::update && part.values.size() > 1) {
        for (const SyncValue& value : changes[0].values) {
            part.values = {&value, 1};
            settle_what_fits(merge, {&part, 1});
        }
    } else {
        log_line({"a value from a client of an unknown schema does not fit the new version: ", *refusal});
    }
}

/// Applies those parts of a parked transaction that the store has only now learnt of. Says whether any is left.
bool settle_parked(Merge& merge, std::string_view bytes, const std::set<Uid>& known_before) {
    const ChangeSet set(bytes);
    Vector<SyncChange> changes;
    std::deque<Vector<SyncValue>> values;
    for (SyncChange change : set.changes()) {
        if (known_before.contains(change.item.kind)) {
            std::ranges::copy_if(change.values, std::back_inserter(values.emplace_back()),
                                 [&](const SyncValue& value) { return !known_before.contains(value.property); });
            change.op = change.op == SyncOp::amend ? SyncOp::amend : SyncOp::update;
            change.values = values.back();
        }
        if (!known_before.contains(change.item.kind) || !change.values.empty()) {
            changes.push_back(change);
        }
    }
    settle_what_fits(merge, changes);
    merge.stamp(changes);
    return !merge.knows_all_of(set.changes());
}

} // namespace

SchemaVersions versions_after(SchemaVersions versions, const LogEntry& command) {
    if (command.kind == LogEntry::Kind::add_version) {
        const Model model = load_model(command.model, "The model file");
        require_synced_targets(model);
        if (synced_uids(model).empty()) {
            fail<ModelError>(
                {"The model has no synced entity. Declare one hb::synced, and open a store to update the file"});
        }
        const ModelHashes hashes = hash_model(model);
        if (const std::uint64_t same = versions.match("", hashes.full); same != 0) {
            fail<ModelError>({"This model is version ", same, " already"});
        }
        versions.all.push_back({.model = {.number = versions.all.size() + 1,
                                          .applied = command.time,
                                          .base_hash = hashes.base,
                                          .full_hash = hashes.full,
                                          .json = decode_text(command.model)}});
        versions.current = std::max<std::uint64_t>(versions.current, 1);
        std::ignore = ModelUniter(versions);
    } else if (const SchemaVersion& version = versions.at(command.number);
               command.kind == LogEntry::Kind::use_version) {
        versions.current = version.model.number;
    } else {
        versions.all[command.number - 1].is_allowed = command.kind == LogEntry::Kind::allow_version;
    }
    return versions;
}

Replica::Replica(std::filesystem::path folder) : folder_(std::move(folder)) {
    const EnvironmentLease lease(folder_, EnvironmentLease::Need::create);
    if (SchemaTransaction(lease.environment(), Access::read).transaction().is_blank()) {
        open_database(folder_, {}, {.model_json = write_model({})});
    }
    database_ = open_untyped(folder_, {.writes = true});
    SchemaTransaction scope(lease.environment(), Access::write);
    if (!scope.transaction().open_table("server/ledger", false) &&
        !issued_uids(MetaTable::require(scope.transaction(), folder_).catalog().model).empty()) {
        fail<StorageError>({"The store at ", folder_.native(),
                            " is a program's, and no server's. Give the server a new ",
                            "folder, and let that program sync with it"});
    }
    const auto open = [&scope](const char* name) { return scope.transaction().open_table(name, true).value_or(0); };
    tables_ = {.ids = {.global_ids = open("sync/global-ids"), .local_ids = open("sync/local-ids")},
               .state = open("server/ledger"),
               .stamps = open("server/stamps"),
               .changes = open("server/changes")};
    scope.commit();
}

std::shared_ptr<Database> Replica::latest_handle(const Database* outdated) {
    const std::lock_guard lock(mutex_);
    if (database_.get() == outdated) {
        database_ = open_untyped(folder_, {.writes = true});
    }
    return database_;
}

bool Replica::apply(std::uint64_t position, std::uint64_t entry_id, const LogEntry& entry) {
    if (entry.kind > LogEntry::Kind::bar_version) {
        fail<InputError>({"Entry ", position, " of the log is from a later hanabox. Upgrade this server"});
    }
    if (entry.kind >= LogEntry::Kind::add_version) {
        return apply_command(position, entry_id, entry);
    }
    return within(Access::write, [&](const ServerState& state) {
        return advance(state, position, entry_id, [&](Head& head) {
            if (entry.kind == LogEntry::Kind::epoch) {
                state.begin_epoch(head, entry.number);
            } else {
                settle_transactions(state, head, position, entry);
            }
        });
    });
}

bool Replica::apply_command(std::uint64_t position, std::uint64_t entry_id, const LogEntry& command) {
    struct Overtaken {};
    const auto [before, stored] = within(Access::read, [](const ServerState& state) {
        return std::pair(state.versions(), MetaTable(state.context.transaction(), state.context.schema.meta).catalog());
    });
    try {
        const SchemaVersions versions = versions_after(before, command);
        const std::set<Uid> known_before = issued_uids(stored.model);
        const auto record = [&](const TransactionContext& context) {
            const ServerState state(context, tables_);
            if (!advance(state, position, entry_id, [](Head& head) { ++head.revision; })) {
                throw Overtaken();
            }
            state.set_versions(versions);
            if (Merge merge(state, position); command.kind == LogEntry::Kind::add_version) {
                state.for_each_parked(
                    [&](std::string_view bytes) { return settle_parked(merge, bytes, known_before); });
            }
        };
        change_model(folder_, {.model_json = write_model(ModelUniter(versions).successor_of(stored.model))}, record);
        return true;
    } catch (const Overtaken&) {
        return false;
    } catch (const StorageError&) {
        throw;
    } catch (const StoreFull&) {
        throw;
    } catch (const Error& error) {
        return within(Access::write, [&](const ServerState& state) {
            return advance(state, position, entry_id, [&](Head&) { state.set_refusal(0, position, error.what()); });
        });
    }
}

} // namespace hanabox::tool
