#pragma once
// What happens to synced entities is written down in the transaction that does it, whether or not a client is running.

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/expiry_date.hpp>
#include <hanabox/engine/changes/global_ids.hpp>
#include <hanabox/engine/changes/write_set.hpp>

namespace hanabox::detail {

/// One open of a store, as the maker of transactions and global IDs. Only the thread that is writing uses it.
struct SyncOrigin {
    std::uint64_t id = 0;
    std::uint64_t objects_made = 0;
};

/// In `sync/state`.
inline constexpr std::string_view last_transaction_key = "last-number";

/// The number of the store's latest transaction.
inline std::uint64_t last_transaction(Transaction& transaction, const SyncTables& tables) {
    const auto last = transaction.get(tables.state, last_transaction_key);
    return last ? BigEndian::read(*last) : 0;
}

/// Turns what a transaction has written into change sets, and keeps them in the store until a server has them.
class Outbox {
public:
    /// The schema has synced entities.
    Outbox(const TransactionContext& context, SyncOrigin& origin)
        : context_(context), tables_(context.schema.sync.value_or(SyncTables{})), ids_(context.transaction(), tables_),
          origin_(origin) {
        origin.id = origin.id != 0 ? origin.id : platform::random_bits();
    }

    /// Adds one transaction, and says whether there was anything to tell.
    bool add_commit(const UndoLog& undo) {
        add_diff({context_, undo, [](const EntitySchema& entity) { return entity.synced; }}, SyncOp::update);
        return has_added_;
    }

    /// Each device runs a migration by itself, perhaps on stale values, so its results overwrite no later edit.
    [[gnu::cold]] void add_schema_change(const UndoLog& undo, const Schema& before) {
        const auto was_synced = [&before](const EntitySchema& entity) {
            const EntitySchema* old = before.find(entity.uid);
            return entity.synced && old != nullptr && old->synced;
        };
        add_existing([&](const EntitySchema& entity) { return entity.synced && !was_synced(entity); });
        earlier_schema_ = &before;
        add_diff({context_, undo, was_synced}, SyncOp::amend);
    }

    /// Makes the commit send a new object as an offer, unless it is changed before then.
    static void note_offer(const TransactionContext& context, const EntitySchema& entity, Id id) {
        if (context.schema.sync && entity.synced) {
            ObjectTable objects(context, entity);
            const std::string record = in_one_piece(entity.view(objects.get(id)));
            context.transaction().put(context.schema.sync->state, bytes_of(std::array{entity.uid, id}), record);
        }
    }

    /// Puts a change set last.
    [[gnu::cold]] void add_transaction(std::string_view changes) {
        if (changes.size() > max_sync_transaction_size) {
            fail<UsageError>({"A transaction may change 256 MiB of synced objects, and this one changes ",
                              changes.size(), " bytes. Nothing was changed. Split it into several"});
        }
        Transaction& transaction = context_.transaction();
        const std::uint64_t number = last_transaction(transaction, tables_) + 1;
        transaction.put(tables_.state, last_transaction_key, BigEndian(number).bytes());
        transaction.put(tables_.outbox, BigEndian(number).bytes(),
                        packed(SyncTransaction{.origin = origin_.id, .number = number, .changes = changes}));
        has_added_ = true;
    }

private:
    /// A transaction for each object, and then for each link, so that one which is refused takes no other with it.
    [[gnu::cold]] void add_existing(FunctionRef<bool(const EntitySchema&)> is_wanted) {
        for (const auto step : {&Outbox::add_existing_objects, &Outbox::add_existing_links}) {
            for (const EntitySchema& entity : context_.schema.entities) {
                if (is_wanted(entity)) {
                    (this->*step)(entity);
                }
            }
        }
    }

    /// A removed object keeps its global ID until the server agrees, so that a refusal brings it back under its own ID.
    [[gnu::cold]] void add_diff(const WriteSet& diff, SyncOp for_updates) {
        add_links(diff, false);
        Vector<std::pair<const WriteSet::Object*, GlobalId>> removed;
        for (const WriteSet::Object& object : diff.objects) {
            if (object.before && !exists(*object.entity, object.id)) {
                removed.emplace_back(&object, global_of(*object.entity, object.id));
            }
        }
        for (const auto& [entity, id, before] : diff.objects) {
            if (!before && exists(*entity, id)) {
                give_global_id(*entity, id);
            }
        }
        for (const auto& [entity, id, before] : diff.objects) {
            if (const auto found = ObjectTable(context_, *entity).stored(id); found && before) {
                add_update(*entity, id, *before, for_updates);
            } else if (found) {
                add_object(*entity, id, take_offer(*entity, id) ? SyncOp::offer : SyncOp::create, true);
            }
        }
        for (const auto& [object, global] : removed) {
            const auto& [entity, id, before] = *object;
            if (before && !exists(*entity, ids_.local(*entity, global))) { // Or else a new object has its primary key.
                changes_.begin(SyncOp::remove, {.kind = entity->uid, .id = global});
                add_date_if_expired(*entity, *before);
            }
        }
        add_links(diff, true);
        end_transaction();
    }

    /// Another device may have renewed the object, and then the removal must not count.
    [[gnu::cold]] void add_date_if_expired(const EntitySchema& entity, const Record& stored) {
        if (const std::size_t column = expiry_column(entity); column != no_column) {
            ObjectTable objects(context_, entity);
            const RecordView record = entity.view(objects.current(stored));
            if (std::is_lteq(compare(entity.value(record, column), present_time(entity.columns[column].type)))) {
                add_value(entity, record, column);
            }
        }
    }

    [[nodiscard, gnu::cold]] bool take_offer(const EntitySchema& entity, Id id) const {
        const std::array key{entity.uid, id};
        const auto offered = context_.transaction().get(tables_.state, bytes_of(key));
        if (!offered) {
            return false;
        }
        ObjectTable objects(context_, entity);
        const bool is_unchanged = *offered == in_one_piece(entity.view(objects.get(id)));
        context_.transaction().erase(tables_.state, bytes_of(key));
        return is_unchanged;
    }

    [[nodiscard]] bool exists(const EntitySchema& entity, Id id) const {
        return ObjectTable(context_, entity).contains(id);
    }

    [[nodiscard, gnu::cold]] GlobalId global_of(const EntitySchema& entity, Id id) const {
        const std::optional<GlobalId> global = ids_.global(entity, id);
        if (!global) {
            fail_damaged(concat({entity.name, " ", id, " is synced, and has no global ID"}));
        }
        return *global;
    }

    [[gnu::cold]] void give_global_id(const EntitySchema& entity, Id id) {
        ids_.unbind(entity, id);
        if (const std::optional<GlobalId> global = global_id_by_key(context_, entity, id)) {
            if (const Id holder = ids_.local(entity, *global); holder == 0 || !exists(entity, holder)) {
                ids_.unbind(entity, holder);
                ids_.bind(entity, id, *global);
                return;
            }
        }
        const std::array halves{BigEndian(origin_.id), BigEndian(++origin_.objects_made)};
        ids_.bind(entity, id, std::bit_cast<GlobalId>(halves));
    }

    [[gnu::cold]] void add_value(const EntitySchema& entity, const RecordView& record, std::size_t column) {
        ids_.write_value(changes_, context_.schema, entity.columns[column], record.cell(column));
    }

    [[gnu::cold]] void add_object(const EntitySchema& entity, Id id, SyncOp op, bool with_links) {
        changes_.begin(op, {.kind = entity.uid, .id = global_of(entity, id)});
        ObjectTable objects(context_, entity);
        const RecordView record = entity.view(objects.get(id));
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            if (with_links || entity.columns[i].type.kind != Kind::link) {
                add_value(entity, record, i);
            }
        }
    }

    /// The fields of an embedded value travel together, since its lists must stay parallel.
    [[gnu::cold]] void add_update(const EntitySchema& entity, Id id, const Record& stored_before, SyncOp op) {
        ObjectTable old_objects(context_, entity);
        ObjectTable objects(context_, entity);
        const RecordView before = entity.view(old_objects.current(stored_before));
        const RecordView after = entity.view(objects.get(id));
        Vector<bool> is_changed(entity.columns.size());
        const EntitySchema* earlier = earlier_schema_ == nullptr ? nullptr : earlier_schema_->find(entity.uid);
        bool fills_new_fields = earlier != nullptr;
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            if (!before.has_same_cell(after, i)) {
                const std::size_t field = entity.outermost(i);
                is_changed[field] = true;
                fills_new_fields = fills_new_fields && earlier->column_of(entity.columns[field].id.uid) == no_column;
            }
        }
        if (std::ranges::count(is_changed, true) == 0) {
            return;
        }
        for (const Index& index : entity.indexes) {
            if (op == SyncOp::update && index.uniqueness == Uniqueness::primary &&
                !same_values(entity, index, before, after)) {
                fail<ConstraintViolation>({index.name, " is what other devices know ", entity.name, " ", id,
                                           " by. Put an object with another key under a new ID"});
            }
        }
        changes_.begin(fills_new_fields ? SyncOp::fill : op, {.kind = entity.uid, .id = global_of(entity, id)});
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            if (is_changed[entity.outermost(i)] && !was_nullified(entity.columns[i], before.cell(i), after.cell(i))) {
                if (op == SyncOp::amend) {
                    add_value(entity, before, i);
                }
                add_value(entity, after, i);
            }
        }
        if (op == SyncOp::amend) {
            end_transaction();
        }
    }

    /// The server does that itself, unless another device has pointed the link elsewhere meanwhile.
    [[nodiscard]] bool was_nullified(const PropertyModel& property, Cell before, Cell after) const {
        return property.type.kind == Kind::link && property.removal_rule() == OnRemove::nullify &&
               load<Id>(after.bytes.data()) == 0 &&
               !exists(*context_.schema.find(property.target), load<Id>(before.bytes.data()));
    }

    [[gnu::cold]] void add_link(const RelationEnd& relation, Id owner, Id target, SyncOp op) {
        if (const std::optional<SyncItem> item = ids_.link_item(context_.schema, relation, owner, target)) {
            changes_.begin(op, *item);
            if (relation.order != 0) {
                changes_.add_place(relation.uid,
                                   find_pair(context_.transaction(), relation, owner, target).value_or(""));
            }
        }
    }

    [[gnu::cold]] void add_links(const WriteSet& diff, bool are_present) {
        for (const WriteSet::Link& link : diff.links) {
            if (link.is_present == are_present) {
                const SyncOp op = link.was_present ? SyncOp::move : SyncOp::link;
                add_link(*link.relation, link.owner, link.target, are_present ? op : SyncOp::unlink);
            }
        }
    }

    [[gnu::cold]] void add_existing_objects(const EntitySchema& entity) {
        ObjectTable(context_, entity).for_each_id([&](Id id) {
            const bool was_shared = ids_.global(entity, id).has_value();
            if (!was_shared) {
                give_global_id(entity, id);
            }
            add_object(entity, id, was_shared ? SyncOp::offer : SyncOp::create, false);
            end_transaction();
        });
    }

    [[gnu::cold]] void add_existing_links(const EntitySchema& entity) {
        ObjectTable objects(context_, entity);
        for (const RelationEnd& relation : entity.relations) {
            if (relation.form == RelationEnd::Form::to_one) {
                objects.for_each_id([&](Id id) {
                    add_update(entity, id, without_link(entity, objects.get(id), relation.column), SyncOp::amend);
                });
            } else if (relation.form == RelationEnd::Form::to_many) {
                for_each_pair(context_.transaction(), relation, [&](Id owner, Id target) {
                    add_link(relation, owner, target, SyncOp::link);
                    end_transaction();
                });
            }
        }
    }

    [[gnu::cold]] static OwnedRecord without_link(const EntitySchema& entity, const Record& record,
                                                  std::size_t column) {
        OwnedRecord without = with_link(entity, record, column, 0);
        without.bytes.replace(0, sizeof(LayoutNumber), bytes_of(entity.layout_number));
        return without;
    }

    [[gnu::cold]] void end_transaction() {
        if (changes_.size() != 0) {
            add_transaction(changes_.take());
        }
    }

    TransactionContext context_;
    SyncTables tables_;
    GlobalIds ids_;
    SyncOrigin& origin_;
    const Schema* earlier_schema_ = nullptr; ///< While the results of migrations are added.
    ChangeSetWriter changes_;
    bool has_added_ = false;
};

} // namespace hanabox::detail
