#pragma once

#include <hanabox/sync/frames.hpp>
#include <hanabox/sync/left_out.hpp>
#include <hanabox/sync/patcher.hpp>
#include <hanabox/sync/pending.hpp>

#include <ranges>
#include <set>
#include <unordered_set>

namespace hanabox::detail {

/// Makes a client's store hold the server's state, beneath its pending changes, a page at a time. Links are checked
/// and objects removed only at the end, so the order within the pages of one delivery does not matter.
class UpdateApplier {
public:
    UpdateApplier(const TransactionContext& context, const SyncTables& tables, const PendingChanges& pending)
        : context_(context), tables_(tables), items_(context.schema, false), ids_(context.transaction(), tables),
          pending_(pending) {}

    void apply(const Page& page) {
        for_each_change(page.changes, [this](const SyncChange& change) {
            if (change.op == SyncOp::remove || change.op == SyncOp::unlink) {
                removed_.push_back(change.item);
            }
            apply(change);
        });
        for_each_change(page.hidden, [this](const SyncChange& change) { apply(change); });
        if (const EntitySchema* entity = items_.entity(page.inventory.entity)) {
            sweep(*entity, page.inventory);
        }
    }

    /// Throws `ConstraintViolation` or `UniqueViolation` if the pages need later ones: the rest of their delivery, or
    /// the one that has the pending changes with which they clash.
    void finish(bool ends_delivery) {
        for (const Dangling& link : dangling_) {
            settle(link, ends_delivery);
        }
        Removal removal(context_, Removal::Restriction::nullify);
        for (const auto& [entity, id] : gone_) {
            release_dependants(context_.entity(entity), id, ends_delivery);
            removal.include(context_.entity(entity), id);
        }
        for (const auto& [entity, id] : gone_) {
            const EntitySchema& of = context_.entity(entity);
            if (const auto global = left_out_.may_have_any() ? ids_.global(of, id) : std::nullopt) {
                left_out_.forget({.kind = of.uid, .id = *global});
            }
            ids_.unbind(of, id);
        }
        removal.remove_included();
        patcher_.settle_unique_values(false);
    }

    /// The objects and links that the server has removed for everyone.
    [[nodiscard]] const std::vector<SyncItem>& removed() const { return removed_; }
    /// Whether an object has gone, and perhaps pending values with it.
    [[nodiscard]] bool has_dropped() const { return has_dropped_; }

private:
    /// An object that was linked to before it had come.
    struct Dangling {
        const EntitySchema* entity = nullptr;
        Id id = 0;
    };

    struct SentColumn {
        std::size_t column = 0;
        ValueType type;
        bool fits = false;
        bool hides_target = false;
    };

    [[noreturn]] static void wait() { throw ConstraintViolation("a link needs a change that has yet to come"); }

    void for_each_change(std::string_view bytes, FunctionRef<void(const SyncChange&)> visit) const {
        if (bytes.empty()) {
            return;
        }
        for (const ChangeSet set(bytes); const SyncChange& change : set.changes()) {
            if (items_.knows(change) && !pending_.covers_whole(pending_.find(change.item))) {
                visit(change);
            }
        }
    }

    [[nodiscard]] bool exists(const EntitySchema& entity, Id id) const {
        return id != 0 && ObjectTable(context_, entity).contains(id);
    }

    [[nodiscard]] bool is_pending(const EntitySchema& entity, Id id) const {
        const std::optional<GlobalId> global = ids_.global(entity, id);
        return global && pending_.find({.kind = entity.uid, .id = *global}) != nullptr;
    }

    Id end_of_link(const EntitySchema& entity, const GlobalId& global) {
        const Id id = patcher_.place(entity, global);
        if (!exists(entity, id)) {
            dangling_.push_back({.entity = &entity, .id = id});
        }
        return id;
    }

    void apply(const SyncChange& change) {
        if (is_about_link(change.op)) {
            apply_to_link(*items_.relation(change.item.kind), change);
            return;
        }
        const EntitySchema& entity = *items_.entity(change.item.kind);
        if (change.op == SyncOp::create) {
            const Id id = patcher_.place(entity, change.item.id);
            gone_.erase({entity.position, id});
            write_object(entity, id, change);
        } else if (const Id id = ids_.local(entity, change.item.id); change.op == SyncOp::remove && id != 0) {
            doom(entity, id);
        } else if (change.op == SyncOp::update && exists(entity, id)) {
            write_object(entity, id, change);
        }
    }

    /// A value that this model's type cannot hold is left out.
    void write_object(const EntitySchema& entity, Id id, const SyncChange& change) {
        const auto resolve = [this](const EntitySchema& of, const GlobalId& global) {
            return global == hidden_target ? 0 : end_of_link(of, global);
        };
        const PendingChanges::Entry* mine = pending_.find(change.item);
        patcher_.begin(entity, id);
        sent_columns_.clear();
        for (const SyncValue& value : change.values) {
            const std::size_t column = items_.column(entity, value.property);
            if (column == no_column || pending_.covers(mine, value.property)) {
                continue;
            }
            const std::optional<Cell> cell = patcher_.fitted(column, value, resolve);
            sent_columns_.push_back({.column = column,
                                     .type = value.type,
                                     .fits = cell.has_value(),
                                     .hides_target = value.type.kind == Kind::link &&
                                                     value.cell.bytes == bytes_of(hidden_target) && !value.cell.null});
            if (cell) {
                patcher_.set(column, *cell);
            }
        }
        for (const SentColumn& sent : sent_columns_) {
            if (!sent.fits) {
                patcher_.leave_out(sent.column);
            }
        }
        for (std::size_t field = patcher_.complete().unsound; field != no_column; field = patcher_.complete().unsound) {
            patcher_.leave_out(field);
        }
        for (const SentColumn& sent : std::views::reverse(sent_columns_)) { // An inner set before the one around it.
            if (!patcher_.sort_as_set(sent.column, sent.type)) {
                patcher_.leave_out(sent.column);
                patcher_.complete();
            }
        }
        patcher_.write();
        note_left_out(change.item, id);
    }

    void note_left_out(const SyncItem& object, Id id) {
        const auto is_taken = [this](const SentColumn& sent) {
            return patcher_.is_given(sent.column) && !sent.hides_target;
        };
        if (left_out_.may_have_any() || !std::ranges::all_of(sent_columns_, is_taken)) {
            std::vector<bool> is_left_out = left_out_.columns_of(object, id);
            for (const SentColumn& sent : sent_columns_) {
                is_left_out[sent.column] = !is_taken(sent);
            }
            left_out_.set(object, id, is_left_out);
        }
    }

    void apply_to_link(const RelationEnd& relation, const SyncChange& change) {
        const EntitySchema& from = context_.entity(relation.source);
        const EntitySchema& to = context_.entity(relation.target);
        if (change.op == SyncOp::link) {
            const Id owner = end_of_link(from, change.item.id);
            receive_link(context_.transaction(), relation, owner, end_of_link(to, change.item.target), change);
        } else if (const Id owner = ids_.local(from, change.item.id), target = ids_.local(to, change.item.target);
                   owner != 0 && target != 0) {
            erase_pair(context_.transaction(), relation, owner, target);
        }
    }

    /// Its links go at once, since a later delivery may bring it back with others.
    void doom(const EntitySchema& entity, Id id) {
        has_dropped_ = true;
        gone_.emplace(entity.position, id);
        for (const RelationEnd& relation : entity.relations) {
            if (relation.has_pairs() && relation.is_synced) {
                for (const Id other : related_ids(context_, relation, id)) {
                    erase_pair(context_.transaction(), relation, id, other);
                }
            }
        }
    }

    void sweep(const EntitySchema& entity, const Page::Inventory& inventory) {
        std::unordered_set<SyncItem, SyncItem::Hash> listed;
        for (const ChangeSet set(inventory.items); const SyncChange& change : set.changes()) {
            listed.insert(change.item);
        }
        const auto stays = [&](const SyncItem& item) {
            return listed.contains(item) || pending_.covers_whole(pending_.find(item));
        };
        for (const auto& [item, id] : objects_between(entity, inventory.first, inventory.last)) {
            if (!stays(item)) {
                doom(entity, id);
                continue;
            }
            for (const RelationEnd* relation : entity.to_manys()) {
                if (std::ranges::count(inventory.relations, relation->uid) > 0) {
                    sweep_links(*relation, id, stays);
                }
            }
        }
    }

    void sweep_links(const RelationEnd& relation, Id owner, FunctionRef<bool(const SyncItem&)> stays) const {
        for (const Id target : related_ids(context_, relation, owner)) {
            if (const auto link = ids_.link_item(context_.schema, relation, owner, target); link && !stays(*link)) {
                erase_pair(context_.transaction(), relation, owner, target);
            }
        }
    }

    [[nodiscard]] std::vector<std::pair<SyncItem, Id>>
    objects_between(const EntitySchema& entity, std::string_view first, std::string_view last) const {
        std::vector<std::pair<SyncItem, Id>> found;
        const std::string end = concat({bytes_of(entity.uid), last});
        Cursor cursor = context_.transaction().cursor(tables_.local_ids);
        for (bool more = cursor.seek(concat({bytes_of(entity.uid), first}));
             more && cursor.key().starts_with(bytes_of(entity.uid)) && cursor.key() <= end; more = cursor.next()) {
            found.emplace_back(SyncItem::of_key(cursor.key()), BigEndian::read(cursor.value()));
        }
        return found;
    }

    /// An object that a whole delivery has not brought is one that this store has removed meanwhile.
    void settle(const Dangling& link, bool ends_delivery) {
        if (exists(*link.entity, link.id)) {
            return;
        }
        if (has_links(*link.entity, link.id) && (!ends_delivery || is_pending(*link.entity, link.id))) {
            wait();
        }
        doom(*link.entity, link.id);
    }

    [[nodiscard]] bool has_links(const EntitySchema& entity, Id id) const {
        return std::ranges::any_of(entity.relations, [&](const RelationEnd& relation) {
            return !walk_related(context_, relation, id,
                                 [&](Id other) { return gone_.contains({relation.target, other}); });
        });
    }

    /// The server has applied the removal rules to what is synced. What is left for them is this store's own.
    /// So a synced object that still points at this one has only lost sight of it.
    void release_dependants(const EntitySchema& entity, Id id, bool ends_delivery) {
        for (const RelationEnd& relation : entity.relations) {
            const EntitySchema& owners = context_.entity(relation.target);
            if (relation.form != RelationEnd::Form::from_to_one || !owners.synced) {
                continue;
            }
            for (const Id owner : related_ids(context_, relation, id)) {
                if (gone_.contains({relation.target, owner})) {
                    continue;
                }
                if (!ends_delivery || is_pending(owners, owner)) {
                    wait();
                }
                cut_link(context_, relation, id, owner);
                const SyncItem item{.kind = owners.uid, .id = ids_.global(owners, owner).value_or(GlobalId{})};
                std::vector<bool> is_left_out = left_out_.columns_of(item, owner);
                is_left_out[relation.column] = true;
                left_out_.set(item, owner, is_left_out);
            }
        }
    }

    TransactionContext context_;
    SyncTables tables_;
    SyncedItems items_;
    GlobalIds ids_;
    const PendingChanges& pending_;
    Patcher patcher_{context_, ids_};
    LeftOutValues left_out_{context_, tables_, items_};
    std::vector<SentColumn> sent_columns_; ///< Of the object that is being written.
    std::vector<Dangling> dangling_;
    std::set<std::pair<std::size_t, Id>> gone_;
    std::vector<SyncItem> removed_;
    bool has_dropped_ = false;
};

} // namespace hanabox::detail
