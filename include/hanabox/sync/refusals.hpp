#pragma once
// What a store keeps of a refused transaction, and the JSON that it becomes.

#include <hanabox/engine/transfer/json_writer.hpp>
#include <hanabox/sync/messages.hpp>
#include <hanabox/sync/options.hpp>
#include <hanabox/sync/synced_items.hpp>

namespace hanabox::detail {

/// Lays a transaction's values and links over the objects as they are now. So a line holds a whole object, and to
/// import it undoes no change that others have made to the rest.
class RefusalWriter {
public:
    /// An object that the transaction names, from before the refusal took it away.
    struct Remembered {
        std::string item;
        Id id = 0;
        std::string line{};

        static auto members(auto& it) { return std::tie(it.item, it.id, it.line); }
    };

    /// What the table of refusals holds. Release 1.0 wrote only the reason, and JSON in place of the rest.
    static std::string stored(const TransactionContext& context, std::string_view reason, std::string_view changes) {
        RefusalWriter writer(context, changes, {});
        for (const SyncItem& object : writer.order_) {
            std::string line = writer.line_of(object);
            writer.remembered_[object].line = std::move(line);
        }
        std::vector<Remembered> objects;
        objects.reserve(writer.remembered_.size());
        for (auto& [item, object] : writer.remembered_) {
            objects.push_back(std::move(object));
        }
        return packed(reason) + packed(std::string_view()) + packed(changes) + packed(objects);
    }

    static SyncRefusal read(const TransactionContext& context, std::string_view bytes) {
        ByteReader in(bytes);
        SyncRefusal refusal{.reason = std::string(in.take_sized()), .json = std::string(in.take_sized())};
        if (!in.done()) {
            const std::string_view changes = in.take_sized();
            std::vector<Remembered> objects;
            unpack(in, objects);
            RefusalWriter writer(context, changes, objects);
            refusal.reason = writer.with_own_id(refusal.reason);
            for (const SyncItem& object : writer.order_) {
                refusal.json += writer.line_of(object);
            }
        }
        return refusal;
    }

private:
    RefusalWriter(const TransactionContext& context, std::string_view changes, const std::vector<Remembered>& objects)
        : context_(context), items_(context.schema, false),
          ids_(context.transaction(), context.schema.sync.value_or(SyncTables{})), set_(changes) {
        for (const Remembered& object : objects) {
            const SyncItem item = SyncItem::of_key(object.item);
            remembered_[item] = object;
            const Id now = items_.entity(item.kind) == nullptr ? 0 : ids_.local(*items_.entity(item.kind), item.id);
            has_new_ids_ = has_new_ids_ || (now != 0 && now != object.id);
        }
        std::set<std::string_view> removed;
        for (const SyncChange& change : set_.changes()) {
            if (change.op == SyncOp::remove) {
                removed.insert(change.item.key(false));
            }
        }
        for (const SyncChange& change : set_.changes()) {
            if (!items_.knows(change) ||
                (change.op >= SyncOp::update && !is_about_link(change.op) && change.values.empty())) {
                continue;
            }
            const SyncItem object = items_.object_of(context.schema, change.item);
            if (!removed.contains(object.key(false)) && changes_[object].emplace_back(&change) == changes_[object][0]) {
                order_.push_back(object);
            }
        }
    }

    /// The server names an object that the transaction removes by its global ID.
    std::string with_own_id(std::string reason) {
        const std::size_t at = reason.find('#');
        for (const SyncChange& change : set_.changes()) {
            if (change.op != SyncOp::remove || !items_.knows(change) || at == std::string::npos) {
                continue;
            }
            if (const std::string name = name_in_reason(change.item.id); reason.substr(at).starts_with(name)) {
                const Id id = id_of(*items_.entity(change.item.kind), change.item.id);
                return id == 0 ? reason.erase(at - 1, name.size() + 1)
                               : reason.replace(at, name.size(), std::to_string(id));
            }
        }
        return reason;
    }

    Id id_of(const EntitySchema& entity, const GlobalId& global) {
        const SyncItem item{.kind = entity.uid, .id = global};
        Remembered& known = remembered_[item];
        known.item = item.key(false);
        if (const Id now = ids_.local(entity, global); now != 0) {
            known.id = now;
        }
        return known.id;
    }

    std::string line_of(const SyncItem& object) {
        const EntitySchema& entity = *items_.entity(object.kind);
        const Id id = id_of(entity, object.id);
        ObjectTable objects(context_, entity);
        const bool is_rewritten = has_new_ids_ && changes_[object][0]->op < SyncOp::update; // It has all its values.
        if (!objects.contains(id) && !remembered_[object].line.empty() && !is_rewritten) {
            return remembered_[object].line;
        }
        std::vector<OwnedCell> cells(entity.columns.size());
        const std::optional<Record> found = objects.find(id);
        for (std::size_t i = 0; i < cells.size(); ++i) {
            cells[i] =
                found ? OwnedCell::copy_of(entity.view(*found).cell(i)) : OwnedCell::blank(entity.columns[i].type);
        }
        for (const SyncChange* change : changes_[object]) {
            lay_over(entity, *change, cells);
        }
        std::string record;
        RecordWriter writer(entity.layout, record);
        for (std::size_t i = 0; i < cells.size(); ++i) {
            writer.put(i, cells[i].view());
        }
        std::string line = R"({"entity":)";
        append_json_string(line, entity.name);
        const JsonShape& shape = shapes_.try_emplace(entity.uid, JsonShape::of(entity)).first->second;
        JsonWriter(shape).append(
            line.append(R"(,"object":)"), id, record, [&](std::size_t to_many, FunctionRef<void(Id)> add) {
                std::ranges::for_each(targets_of(*entity.to_manys()[to_many], id, changes_[object]), add);
            });
        return line + "}\n";
    }

    /// The fields of an embedded value run parallel, so they are taken all or not at all.
    void lay_over(const EntitySchema& entity, const SyncChange& change, std::vector<OwnedCell>& cells) {
        std::map<std::size_t, OwnedCell> given;
        for (const SyncValue& value : change.values) {
            const std::size_t column = items_.column(entity, value.property);
            if (column == no_column ||
                (entity.columns[column].type.kind == Kind::link) != (value.type.kind == Kind::link)) {
                continue;
            }
            if (value.type.kind == Kind::link) {
                const EntitySchema& target = *context_.schema.find(entity.columns[column].target);
                given[column] = {
                    .bytes = packed(value.cell.null ? 0 : id_of(target, load<GlobalId>(value.cell.bytes.data())))};
            } else if (auto fitted = fit(value.type, entity.columns[column].type, value.cell)) {
                given[column] = *std::move(fitted);
            }
        }
        std::set<std::size_t> incomplete;
        for (std::size_t column = 0; column < cells.size(); ++column) {
            if (!given.contains(column)) {
                incomplete.insert(entity.outermost(column));
            }
        }
        for (auto& [column, cell] : given) {
            if (!incomplete.contains(entity.outermost(column))) {
                cells[column] = std::move(cell);
            }
        }
    }

    std::vector<Id> targets_of(const RelationEnd& relation, Id owner, const std::vector<const SyncChange*>& changes) {
        std::vector<std::pair<std::string, Id>> placed;
        std::set<Id> named;
        for (const SyncChange* change : changes) {
            if (change->item.kind == relation.uid) {
                const Id target = *named.insert(id_of(context_.entity(relation.target), change->item.target)).first;
                if (change->op != SyncOp::unlink && target != 0) {
                    placed.emplace_back(change->place, target);
                }
            }
        }
        for (const Id target : related_ids(context_, relation, owner)) {
            if (!named.contains(target)) {
                placed.emplace_back(find_pair(context_.transaction(), relation, owner, target).value_or(""), target);
            }
        }
        std::ranges::sort(placed);
        std::vector<Id> targets(placed.size());
        std::ranges::transform(placed, targets.begin(), &std::pair<std::string, Id>::second);
        return targets;
    }

    TransactionContext context_;
    SyncedItems items_;
    GlobalIds ids_;
    ChangeSet set_;
    std::vector<SyncItem> order_;
    std::unordered_map<SyncItem, std::vector<const SyncChange*>, SyncItem::Hash> changes_;
    std::unordered_map<SyncItem, Remembered, SyncItem::Hash> remembered_;
    std::map<Uid, JsonShape> shapes_;
    bool has_new_ids_ = false; ///< An object has left and come back, so the remembered lines may have a stale link.
};

} // namespace hanabox::detail
