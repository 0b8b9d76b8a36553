#pragma once

#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/transfer/json_writer.hpp>
#include <hanabox/sync/messages.hpp>
#include <hanabox/sync/options.hpp>
#include <hanabox/sync/update_applier.hpp>

#include <deque>

namespace hanabox::detail {

/// A store's side of sync, apart from any network: its outbox, its bookmark, and what has arrived and is not yet
/// applied.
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
            model_ = MetaTable(context.transaction(), context.schema.meta).latest_version();
            scope_ = scope_of(context.schema);
        });
        if (!with_file_errors("start to sync", [this] { return try_to_lock(); })) {
            fail<UsageError>({"The store at ", database_.path().native(), " has a SyncClient already, in this ",
                              "program or another. One is enough: it sends what all of them write"});
        }
    }
    ClientStore(const ClientStore&) = delete;
    ClientStore& operator=(const ClientStore&) = delete;
    ~ClientStore() { release(); }

    [[nodiscard]] LocalDatabase& database() const { return database_; }

    void release() {
        lock_.reset();
        if (std::exchange(holds_memory_store_, false)) {
            database_.environment().has_sync_client() = false;
        }
    }

    /// Starts over from what the store has on disk.
    std::string hello(std::string_view token) {
        parts_.clear();
        refused_.clear();
        pending_ = {};
        sent_ = settled_ = 0;
        return write_message(Hello{
            .token = token, .base_hash = model_.base_hash, .full_hash = model_.full_hash, .bookmark = bookmark()});
    }

    struct Batch {
        std::string message;
        bool is_empty = true;
        bool is_all = true; ///< Nothing in the outbox comes after it.
    };

    /// The transactions that follow those of the last batch.
    Batch next_push() {
        return database_.within(Access::read, [this](const TransactionContext& context) {
            Push push;
            std::size_t size = 0;
            const bool is_all = walk_outbox(context, sent_, [&](const SyncTransaction& transaction) {
                size += transaction.changes.size() + sizeof transaction;
                if (size > usual_message_size && !push.transactions.empty()) {
                    return false;
                }
                push.transactions.push_back(transaction);
                sent_ = transaction.number;
                return true;
            });
            return Batch{.message = write_message(push), .is_empty = push.transactions.empty(), .is_all = is_all};
        });
    }

    void receive(const Update& update) {
        parts_.emplace_back(update.changes);
        if (update.answers_push) {
            settled_ = sent_;
            refused_.insert(refused_.end(), update.refusals.begin(), update.refusals.end());
        }
    }

    /// After a last part. False if it has to wait for pending changes to be settled. If there are none, and the
    /// server's objects break a constraint of this model, it throws.
    bool apply(const Bookmark& reached) {
        try {
            database_.within(Access::write, [&](const TransactionContext& context) { apply(context, reached); });
        } catch (const ConstraintViolation&) {
            return wait_or_rethrow();
        } catch (const UniqueViolation&) {
            return wait_or_rethrow();
        }
        parts_.clear();
        refused_.clear();
        return true;
    }

    void rejoin() const {
        database_.within(Access::write, [this](const TransactionContext& context) {
            SyncOrigin origin;
            Outbox(context, origin).start_over();
            context.transaction().erase(tables_.state, "bookmark");
        });
    }

    void count(SyncStatus& status) const {
        database_.within(Access::read, [&](const TransactionContext& context) {
            status.pending = context.transaction().count(tables_.outbox);
            status.refusals = context.transaction().count(tables_.refusals);
        });
    }

    [[nodiscard]] std::vector<SyncRefusal> take_refusals() const {
        return database_.within(Access::write, [this](const TransactionContext& context) {
            std::vector<SyncRefusal> all;
            {
                Cursor cursor = context.transaction().cursor(tables_.refusals);
                for (bool more = cursor.seek(""); more; more = cursor.next()) {
                    ByteReader in(cursor.value());
                    all.push_back({.reason = std::string(in.take_sized()), .json = std::string(in.take_sized())});
                }
            }
            context.transaction().clear(tables_.refusals);
            return all;
        });
    }

private:
    bool try_to_lock() {
        if (Environment& environment = database_.environment(); environment.is_in_memory()) {
            holds_memory_store_ = !environment.has_sync_client().exchange(true);
            return holds_memory_store_;
        }
        std::filesystem::create_directory(database_.path() / ".sync");
        return lock_.emplace(database_.path() / ".sync").try_exclusive();
    }

    /// Differs between models that take different things from a server.
    static std::uint64_t scope_of(const Schema& schema) {
        std::uint64_t sum = 0;
        for (const EntitySchema& entity : schema.entities) {
            for (std::size_t i = 0; entity.synced && i < entity.columns.size(); ++i) {
                Hasher hasher(entity.columns[i].id.uid);
                entity.columns[i].type.add_to(hasher);
                sum += hasher.value();
            }
            for (const RelationEnd* relation : entity.to_manys()) {
                sum += entity.synced ? Hasher(relation->uid).value() : 0;
            }
        }
        return sum;
    }

    /// After a change of the model it names no version, so the server sends everything again.
    [[nodiscard]] Bookmark bookmark() const {
        return database_.within(Access::read, [this](const TransactionContext& context) {
            Bookmark stored;
            if (const auto bytes = context.transaction().get(tables_.state, "bookmark")) {
                ByteReader in(*bytes);
                unpack(in, stored);
                stored.version = in.take_number<std::uint64_t>() == scope_ ? stored.version : 0;
            }
            return stored;
        });
    }

    bool walk_outbox(const TransactionContext& context, std::uint64_t after,
                     FunctionRef<bool(const SyncTransaction&)> sink) const {
        Cursor cursor = context.transaction().cursor(tables_.outbox);
        for (bool more = cursor.seek(BigEndian(after + 1).bytes()); more; more = cursor.next()) {
            if (!sink(unpacked<SyncTransaction>(cursor.value()))) {
                return false;
            }
        }
        return true;
    }

    [[nodiscard]] bool wait_or_rethrow() const {
        if (pending_.empty()) {
            throw;
        }
        return false;
    }

    void apply(const TransactionContext& context, const Bookmark& reached) {
        Transaction& transaction = context.transaction();
        std::ignore = transaction.take_undo_log(); // None of this is for the outbox.
        pending_.settle_up_to(settled_);
        walk_outbox(context, pending_.last_added(), [this](const SyncTransaction& mine) {
            pending_.add(mine);
            return true;
        });
        for (const Refusal& refusal : refused_) {
            const BigEndian key(refusal.number);
            if (const auto mine = transaction.get(tables_.outbox, key.bytes())) {
                transaction.put(tables_.refusals, key.bytes(),
                                packed(refusal.reason) + packed(json_of(context, unpacked<SyncTransaction>(*mine))));
            }
        }
        context.thread.sequences.undone_on_failure([&] { UpdateApplier(context, tables_, pending_).apply(parts_); });
        std::vector<std::uint64_t> done;
        walk_outbox(context, 0, [&](const SyncTransaction& mine) {
            if (mine.number <= settled_) {
                done.push_back(mine.number);
            }
            return mine.number < settled_;
        });
        for (const std::uint64_t number : done) {
            transaction.erase(tables_.outbox, BigEndian(number).bytes());
        }
        transaction.put(tables_.state, "bookmark", packed(reached) + packed(scope_));
    }

    [[nodiscard]] std::string json_of(const TransactionContext& context, const SyncTransaction& transaction) const {
        const SyncedItems items(context.schema, false);
        const GlobalIds ids(context.transaction(), tables_);
        std::string lines;
        for (const ChangeSet set(transaction.changes); const SyncChange& change : set.changes()) {
            if (change.op < SyncOp::remove && items.knows(change)) {
                const EntitySchema& entity = *items.entity(change.item.kind);
                append_json_string(lines.append(R"({"entity":)"), entity.name);
                append_values(lines.append(R"(,"object":)"), context, ids, entity, change);
                lines += "}\n";
            }
        }
        return lines;
    }

    static void append_values(std::string& out, const TransactionContext& context, const GlobalIds& ids,
                              const EntitySchema& entity, const SyncChange& change) {
        Vector<PropertyModel> columns;
        Vector<OwnedCell> cells;
        for (const PropertyModel& column : entity.columns) {
            const auto value =
                std::ranges::find(change.values.rbegin(), change.values.rend(), column.id.uid, &SyncValue::property);
            if (column.type.kind == Kind::id) {
                columns.push_back(column);
                cells.emplace_back();
            } else if (value != change.values.rend()) {
                columns.emplace_back(column).type = value->type;
                cells.push_back(OwnedCell::copy_of(value->cell));
            }
            if (value != change.values.rend() && value->type.kind == Kind::link) {
                const EntitySchema* target = value->cell.null ? nullptr : context.schema.find(column.target);
                cells.back() = {
                    .bytes =
                        packed(target == nullptr ? 0 : ids.local(*target, load<GlobalId>(value->cell.bytes.data())))};
            }
        }
        const JsonShape shape(entity.name, std::move(columns), {});
        std::string record;
        RecordWriter writer(shape.layout, record);
        for (std::size_t i = 0; i < cells.size(); ++i) {
            writer.put(i, cells[i].view());
        }
        JsonWriter(shape).append(out, ids.local(entity, change.item.id), record, [](auto, auto) {});
    }

    std::shared_ptr<Database> handle_;
    LocalDatabase& database_;
    std::optional<platform::FolderLock> lock_;
    bool holds_memory_store_ = false;
    SyncTables tables_;
    ModelVersion model_;
    std::uint64_t scope_ = 0;
    std::uint64_t sent_ = 0;
    std::uint64_t settled_ = 0;
    PendingChanges pending_;
    std::deque<std::string> parts_;
    std::vector<Refusal> refused_;
};

} // namespace hanabox::detail
