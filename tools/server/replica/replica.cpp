#include "replica.hpp"

#include "../../store_access.hpp"
#include "../delivery/view.hpp"
#include "forgetting.hpp"
#include "settlement.hpp"
#include "united_model.hpp"

#include <hanabox/engine/maintenance/salvaged_sync.hpp>
#include <hanabox/model/file/model_writer.hpp>
#include <hanabox/model/model_hash.hpp>

namespace hanabox::tool {

using namespace detail;

namespace {

void append_version(SchemaVersions& versions, const LogEntry& command) {
    const Model model = load_model(command.content, "The model file");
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
                                      .json = decode_text(command.content)}});
    if (command.number == 1 && versions.current != 0) {
        versions.unused.push_back(versions.all.size());
    }
    versions.current = std::max<std::uint64_t>(versions.current, 1);
    std::ignore = ModelUniter(versions);
}

/// Release 1.0 kept only a position for each item. Which transactions its objects shared is not known, so they are all
/// one bundle.
void upgrade_stamps(const ServerState& state) {
    Transaction& transaction = state.context.transaction();
    const SyncedItems items(state.context.schema, true);
    Head head = state.head();
    Bundles bundles(state);
    head.last_bundle = 1;
    transaction.clear(state.tables.changes);
    state.for_each_stamped("", [&](const SyncItem& item) {
        const std::uint64_t position =
            BigEndian::read(transaction.get(state.tables.stamps, ServerState::name_of(item)).value_or(""));
        Stamp stamp{.position = position, .whole = position, .made = position, .channels = {everyones_channel}};
        if (const EntitySchema* entity = items.entity(item.kind)) {
            const Id id = state.ids.local(*entity, item.id);
            stamp.is_absent = !ObjectTable(state.context, *entity).contains(id);
            stamp.was_refused = id == 0;
            stamp.created = id == 0 ? 0 : 1;
            bundles.move(stamp.bundle, head.last_bundle);
        } else if (const RelationEnd* relation = items.relation(item.kind)) {
            stamp.is_absent =
                !find_pair(transaction, *relation, state.ids.local(state.context.entity(relation->source), item.id),
                           state.ids.local(state.context.entity(relation->target), item.target));
        } else {
            stamp = {};
        }
        state.set_stamp(item, ServerState::Listing(Stamp{}), stamp);
    });
    bundles.save();
    state.set_head(head);
}

/// After a change of the rules, or of the versions that their names are looked up in.
void follow_rules(const ServerState& state, Head& head, const AccessRules& before, const AccessRules& now,
                  Stamper& stamper) {
    for (const EntitySchema& entity : state.context.schema.entities) {
        const bool has_other_readers = before.of(entity.uid).read.hash() != now.of(entity.uid).read.hash();
        if ((has_other_readers || before.of(entity.uid).write.hash() != now.of(entity.uid).write.hash()) &&
            stamper.relabel(entity, has_other_readers) && has_other_readers) {
            head.reads_since = head.position;
        }
    }
}

} // namespace

SchemaVersions versions_after(SchemaVersions versions, const LogEntry& command) {
    using Kind = LogEntry::Kind;
    if (command.kind == Kind::add_version) {
        append_version(versions, command);
        return versions;
    }
    const std::uint64_t number = versions.at(command.number).model.number;
    if (command.kind == Kind::use_version) {
        versions.current = number;
        std::erase(versions.unused, number);
    } else if (command.kind != Kind::delete_version) {
        versions.all[number - 1].is_allowed = command.kind == Kind::allow_version;
    } else if (std::erase(versions.unused, number) == 0) {
        fail<SchemaConflict>(
            {"Version ", number,
             " has been current, or may have had clients, so the store may hold its data. Bar it instead"});
    } else {
        versions.all[number - 1] = {.model = {.number = number}, .is_allowed = false};
    }
    return versions;
}

Replica::Replica(std::filesystem::path folder) : folder_(std::move(folder)) {
    const EnvironmentLease lease(folder_, EnvironmentLease::Need::create);
    if (const KeySource* key = source_of(store_key().encryption)) {
        key->unlock(lease.environment(), store_key().cache_size, true);
    }
    if (SchemaTransaction(lease.environment(), Access::read).transaction().is_blank()) {
        open_with_model(folder_, {.model_json = write_model({})});
    }
    database_ = open_store(folder_, {.writes = true, .is_server = true});
    {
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
                   .changes = open("server/changes"),
                   .channels = open("server/channels"),
                   .graves = open("server/graves")};
        if (salvage_mark(scope.transaction(), tables_.state) != SalvageMark::none) {
            fail<StorageError>({"The store at ", folder_.native(),
                                " was salvaged with losses, so it cannot be served. ",
                                "Restore a backup or give the server a new folder, and let the devices rejoin"});
        }
        scope.commit();
    }
    within(Access::write, [](const ServerState& state) {
        if (state.head().last_bundle == 0) {
            upgrade_stamps(state);
        }
    });
}

std::shared_ptr<Database> Replica::latest_handle(const Database* outdated) {
    const std::lock_guard lock(mutex_);
    if (database_.get() == outdated) {
        database_ = open_store(folder_, {.writes = true, .is_server = true});
    }
    return database_;
}

std::shared_ptr<const AccessRules> Replica::rules(const ServerState& state) {
    const std::uint64_t revision = state.head().revision;
    const std::lock_guard lock(news_mutex_);
    if (!rules_ || rules_revision_ != revision) {
        rules_ = std::make_shared<AccessRules>(state.rule_texts(), state.versions());
        rules_revision_ = revision;
    }
    return rules_;
}

News Replica::take_news() {
    const std::uint64_t position = head().position;
    const std::lock_guard lock(news_mutex_);
    if (position > noticed_position_) {
        noticed_position_ = position;
        news_.is_for_everyone = true;
    }
    return std::exchange(news_, {});
}

/// Runs `work` and moves the head, unless that is there already.
bool Replica::advance(const ServerState& state, std::uint64_t position, std::uint64_t entry_id,
                      FunctionRef<void(Head&)> work) {
    Head head = state.head();
    if (head.position >= position) {
        return false;
    }
    const std::uint64_t before = std::exchange(head.position, position);
    head.entry_id = entry_id;
    work(head);
    state.set_head(head);
    const std::lock_guard lock(news_mutex_);
    news_.is_for_everyone = news_.is_for_everyone || noticed_position_ != before;
    noticed_position_ = position;
    return true;
}

bool Replica::apply(std::uint64_t position, std::uint64_t entry_id, const LogEntry& entry) {
    if (entry.kind > LogEntry::Kind::view) {
        fail<InputError>({"Entry ", position, " of the log is from a later hanabox. Upgrade this server"});
    }
    News news{.is_for_everyone = entry.is_command()};
    const bool is_new =
        entry.is_command() && entry.kind != LogEntry::Kind::set_rules
            ? apply_command(position, entry_id, entry)
            : within(Access::write, [&](const ServerState& state) {
                  return advance(state, position, entry_id, [&](Head& head) { apply_entry(state, head, entry, news); });
              });
    const std::lock_guard lock(news_mutex_);
    news_.channels.merge(news.channels);
    news_.is_for_everyone = news_.is_for_everyone || news.is_for_everyone;
    news_.moves_bookmarks = news_.moves_bookmarks || news.moves_bookmarks;
    return is_new;
}

void Replica::apply_entry(const ServerState& state, Head& head, const LogEntry& entry, News& news) {
    using Kind = LogEntry::Kind;
    const std::shared_ptr<const AccessRules> in_force = rules(state);
    if (entry.kind == Kind::transactions || entry.kind == Kind::pushes) {
        Stamper stamper(state, *in_force, head);
        Settlement(state, *in_force, head, stamper).settle(entry);
        news.channels = stamper.finish();
    } else if (entry.kind == Kind::epoch) {
        state.begin_epoch(head, entry.number);
    } else if (entry.kind == Kind::set_rules) {
        const auto texts = parsing_foreign([&] { return unpacked<RuleTexts>(entry.content); });
        const AccessRules now(texts, state.versions());
        Stamper stamper(state, now, head);
        follow_rules(state, head, *in_force, now, stamper);
        state.write("rules", texts);
        ++head.revision;
    } else if (entry.kind == Kind::first_client) {
        SchemaVersions versions = state.versions();
        std::erase(versions.unused, entry.number);
        state.set_versions(versions);
    } else if (entry.kind == Kind::forget) {
        Forgetting(state, entry.time, std::chrono::milliseconds(entry.number)).run(head);
        news.is_for_everyone = news.moves_bookmarks = true;
    } else if (entry.kind == Kind::barrier) {
        head.barrier = head.position;
        head.log_offset = entry.number != 0 ? entry.number : head.log_offset;
    } else {
        remember_identity(state, entry.content);
    }
}

bool Replica::apply_command(std::uint64_t position, std::uint64_t entry_id, const LogEntry& command) {
    struct Overtaken {};
    const auto read_models = [](const ServerState& state) {
        return std::pair(state.versions(), MetaTable(state.context.transaction(), state.context.schema.meta).catalog());
    };
    // What only a deleted version had holds no data, and must not keep a later one from giving its UID another type.
    if (command.kind == LogEntry::Kind::add_version && !within(Access::read, read_models).second.retired.empty()) {
        latest_handle(nullptr)->purge_retired({});
    }
    const auto [before, stored] = within(Access::read, read_models);
    try {
        SchemaVersions versions = versions_after(before, command);
        const auto record = [&](const TransactionContext& context) {
            const ServerState state(context, tables_);
            const auto follow = [&](Head& head) {
                const AccessRules now(state.rule_texts(), versions);
                const AccessRules earlier(state.rule_texts(), before);
                if (now.is_enforced() && versions.current != 0) {
                    now.require_same_fields(earlier, versions.model_of(versions.current));
                }
                std::ranges::for_each(now.faults(), [](const std::string& fault) { log_line({"warning: ", fault}); });
                Stamper stamper(state, now, head);
                follow_rules(state, head, earlier, now, stamper);
                if (command.kind == LogEntry::Kind::add_version &&
                    Settlement(state, now, head, stamper).settle_parked(issued_uids(stored.model))) {
                    std::erase(versions.unused, versions.all.size());
                }
                stamper.finish();
                state.set_versions(versions);
                ++head.revision;
            };
            if (!advance(state, position, entry_id, follow)) {
                throw Overtaken();
            }
        };
        const std::string model = write_model(ModelUniter(versions).successor_of(stored.model));
        change_model(folder_, with_store_key({.model_json = model}), record);
        return true;
    } catch (const Overtaken&) {
        return false;
    } catch (const StorageError&) {
        throw;
    } catch (const StoreFull&) {
        throw;
    } catch (const Error& error) {
        return within(Access::write, [&](const ServerState& state) {
            return advance(state, position, entry_id, [&](Head&) { state.set_refusal(0, position, "", error.what()); });
        });
    }
}

} // namespace hanabox::tool
