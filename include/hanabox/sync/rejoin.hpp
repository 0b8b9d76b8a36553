#pragma once

#include <hanabox/engine/changes/outbox.hpp>
#include <hanabox/sync/left_out.hpp>
#include <hanabox/sync/numbered_values.hpp>
#include <hanabox/sync/pending.hpp>
#include <hanabox/sync/restoration.hpp>
#include <hanabox/sync/synced_items.hpp>

#include <unordered_set>

namespace hanabox::detail {

/// The latest removals that the store has heard of, so that a stale device cannot bring those objects and links back.
class RecentRemovals {
public:
    static constexpr std::uint64_t capacity = 100'000;

    RecentRemovals(Transaction& transaction, const SyncTables& tables)
        : chunks_(transaction, tables.state, "removed/") {}

    /// `count` is how many have ever been added.
    void add(std::span<const SyncItem> items, std::uint64_t& count) const {
        constexpr std::size_t chunk_size = 1000;
        for (items = items.last(std::min<std::size_t>(items.size(), capacity)); !items.empty();) {
            std::string chunk;
            for (; !items.empty() && chunk.size() < chunk_size * sizeof(SyncItem); items = items.subspan(1), ++count) {
                chunk += bytes_of(items.front());
            }
            chunks_.put(count, chunk);
            chunks_.erase(0, count - std::min(count, capacity));
        }
    }

    /// `visit` may write.
    void for_each(FunctionRef<void(const SyncItem&)> visit) const {
        for (auto chunk = chunks_.first_from(0); chunk; chunk = chunks_.first_from(chunk->number + 1)) {
            const std::string items(chunk->value);
            for (ByteReader in(items); !in.done();) {
                visit(in.take_number<SyncItem>());
            }
        }
    }

private:
    NumberedValues chunks_;
};

/// Puts all that the store has from a lost history into its outbox, ahead of the transactions that wait there. Each
/// object and link is a transaction of its own, so that one which is refused takes no other with it.
class Rejoin {
public:
    Rejoin(const TransactionContext& context, Restoration restoration)
        : context_(context), tables_(context.schema.sync.value_or(SyncTables{})), ids_(context.transaction(), tables_),
          items_(context.schema, false), restoration_(restoration) {}

    /// The transactions up to `dropped` go, being those of an earlier rejoin. Returns the number of its own last,
    /// or 0 if the store has nothing to restore.
    std::uint64_t run(std::uint64_t dropped) {
        std::vector<std::string> waiting;
        walk_outbox(context_, dropped, [&](const SyncTransaction& transaction) {
            waiting.push_back(packed(transaction));
            pending_.add(transaction);
            return true;
        });
        context_.transaction().clear(tables_.outbox);
        add_removals(true);
        for (const auto step : {&Rejoin::add_objects, &Rejoin::add_links}) {
            for (const EntitySchema& entity : context_.schema.entities) {
                if (entity.synced) {
                    (this->*step)(entity);
                }
            }
        }
        add_removals(false);
        const std::uint64_t last =
            context_.transaction().count(tables_.outbox) == 0 ? 0 : last_transaction(context_.transaction(), tables_);
        for (const std::string& transaction : waiting) {
            outbox_.add_transaction(unpacked<SyncTransaction>(transaction).changes);
        }
        return last;
    }

private:
    using Object = std::pair<const EntitySchema*, Id>;

    void add(SyncOp op, const SyncItem& item, bool is_early, FunctionRef<void(ChangeSetWriter&)> add_values) {
        if (!pending_.covers_whole(pending_.find(item))) {
            ChangeSetWriter out;
            restoration_.is_early = is_early;
            restoration_.write_to(out);
            out.begin(op, item);
            add_values(out);
            outbox_.add_transaction(out.take());
        }
    }

    /// Early, they free unique values. Late, the links that pointed at them have been turned elsewhere.
    void add_removals(bool is_early) {
        RecentRemovals(context_.transaction(), tables_).for_each([&](const SyncItem& item) {
            const EntitySchema* entity = items_.entity(item.kind);
            const RelationEnd* relation = is_early ? nullptr : items_.relation(item.kind);
            if (entity != nullptr && ids_.local(*entity, item.id) == 0) {
                add(SyncOp::remove, item, is_early, [](ChangeSetWriter& /*out*/) {});
            } else if (relation != nullptr && !find_pair(context_.transaction(), *relation,
                                                         ids_.local(context_.entity(relation->source), item.id),
                                                         ids_.local(context_.entity(relation->target), item.target))) {
                add(SyncOp::unlink, item, false, [](ChangeSetWriter& /*out*/) {});
            }
        });
    }

    /// Targets go before the objects that point at them. An object that closes a circle goes again at the end.
    void add_objects(const EntitySchema& entity) {
        std::vector<Object> again;
        ObjectTable(context_, entity).for_each_id([&](Id id) {
            std::vector<Object> path;
            if (is_sent_.try_emplace({&entity, id}, false).second) {
                path.emplace_back(&entity, id);
            }
            while (!path.empty()) {
                const std::vector<Object> targets = targets_of(path.back());
                const auto unseen = std::ranges::find_if(targets, [this](Object it) { return !is_sent_.contains(it); });
                if (unseen != targets.end()) {
                    is_sent_[path.emplace_back(*unseen)] = false;
                    continue;
                }
                is_sent_[path.back()] = true;
                if (!std::ranges::all_of(targets, [this](Object it) { return is_sent_[it]; })) {
                    again.push_back(path.back());
                }
                add_object(path.back());
                path.pop_back();
            }
        });
        std::ranges::for_each(again, [this](Object it) { add_object(it); });
    }

    [[nodiscard]] std::vector<Object> targets_of(Object object) const {
        std::vector<Object> targets;
        for (const RelationEnd& relation : object.first->relations) {
            if (relation.form == RelationEnd::Form::to_one) {
                for (const Id target : related_ids(context_, relation, object.second)) {
                    targets.emplace_back(&context_.entity(relation.target), target);
                }
            }
        }
        return targets;
    }

    void add_object(Object object) {
        const EntitySchema& entity = *object.first;
        const SyncItem item{.kind = entity.uid, .id = ids_.global(entity, object.second).value_or(GlobalId{})};
        add(SyncOp::offer, item, false, [&](ChangeSetWriter& out) {
            const std::vector<bool> is_left_out = left_out_.columns_of(item, object.second);
            ObjectTable objects(context_, entity);
            const RecordView record = entity.view(objects.get(object.second));
            for (std::size_t i = 0; i < entity.columns.size(); ++i) {
                if (!is_left_out[i]) {
                    ids_.write_value(out, context_.schema, entity.columns[i], record.cell(i));
                }
            }
        });
    }

    void add_links(const EntitySchema& entity) {
        for (const RelationEnd* relation : entity.to_manys()) {
            for_each_pair(context_.transaction(), *relation, [&](Id owner, Id target) {
                if (const auto item = ids_.link_item(context_.schema, *relation, owner, target)) {
                    add(SyncOp::link, *item, false, [&](ChangeSetWriter& out) {
                        out.add_place(relation->uid,
                                      find_pair(context_.transaction(), *relation, owner, target).value_or(""));
                    });
                }
            });
        }
    }

    TransactionContext context_;
    SyncTables tables_;
    GlobalIds ids_;
    SyncedItems items_;
    LeftOutValues left_out_{context_, tables_, items_};
    Restoration restoration_;
    SyncOrigin origin_;
    Outbox outbox_{context_, origin_};
    PendingChanges pending_;
    std::map<Object, bool> is_sent_;
};

} // namespace hanabox::detail
