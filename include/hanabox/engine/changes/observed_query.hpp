#pragma once

#include <hanabox/core/changes.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/execution/query_executor.hpp>

namespace hanabox::detail {

/// The result of an observed query, as a hash for each object. Changes are found by comparing, so savepoints, cascades
/// and other processes need no care; what a transaction touched only says where to look.
class ObservedQuery {
public:
    struct Difference {
        Changes changes;
        Vector<std::pair<Id, std::uint64_t>> hashes; ///< Of the inserted and the updated.
    };

    [[gnu::cold]] ObservedQuery(const TransactionContext& context, QuerySpec query) : query_(std::move(query)) {
        const EntitySchema& entity = context.entity(query_.entity);
        own_tables_ = {entity.table};
        for (const RelationEnd& relation : entity.relations) {
            if (relation.form == RelationEnd::Form::to_many) {
                own_tables_.push_back(relation.table);
            }
        }
        add_linked_tables(context, entity, query_.condition);
        accept(compare_all(context), context.transaction().snapshot());
    }

    [[nodiscard]] std::uint64_t snapshot() const { return snapshot_; }

    /// Against what the transaction sees. Its dirty keys, if it tracks them, must be sorted.
    [[nodiscard]] Difference compare(const TransactionContext& context) const {
        const auto& dirty_keys = context.transaction().dirty_keys();
        if (!dirty_keys || snapshot_ != context.transaction().snapshot()) {
            return compare_all(context);
        }
        const auto dirty_keys_of = [&](Table table) {
            return std::ranges::equal_range(*dirty_keys, table, {}, &DirtyKey::table);
        };
        const auto is_dirty = [&](Table table) { return !dirty_keys_of(table).empty(); };

        if (std::ranges::any_of(linked_tables_, is_dirty) ||
            (query_.is_window() && std::ranges::any_of(own_tables_, is_dirty))) {
            return compare_all(context);
        }
        std::vector<Id> ids;
        for (const Table table : own_tables_) {
            std::ranges::transform(dirty_keys_of(table), std::back_inserter(ids), &DirtyKey::id);
        }
        sort_ids(ids);
        return !ids.empty() && ids[0] == 0 ? compare_all(context) : compare_some(context, ids);
    }

    void accept(const Difference& difference, std::uint64_t snapshot) {
        for (const Id id : difference.changes.removed) {
            hashes_.erase(id);
        }
        for (const auto& [id, hash] : difference.hashes) {
            hashes_[id] = hash;
        }
        snapshot_ = snapshot;
    }

private:
    [[gnu::cold]] void add_linked_tables(const TransactionContext& context, const EntitySchema& entity,
                                         const ConditionNode& node) {
        const RelationEnd* relation =
            node.op == ConditionNode::Op::link ? &entity.declared_relations[node.column] : nullptr;
        if (relation != nullptr) {
            linked_tables_.append({relation->table, context.entity(relation->target).table});
        }
        for (const ConditionNode& child : node.children) {
            add_linked_tables(context, relation != nullptr ? context.entity(relation->target) : entity, child);
        }
    }

    /// A long value counts the same whether it lies in its record or apart, and in that case is not read.
    static Hasher hash_values(const RecordView& record) {
        constexpr std::size_t long_size = 200;
        Hasher hasher;
        const auto add_long = [&hasher](std::uint64_t size, std::uint64_t checksum, std::uint32_t hash) {
            hasher.add(size).add((checksum << 32U) | hash);
        };
        for (std::size_t column = 0; column < record.layout().columns; ++column) {
            if (const std::optional<LargeValue> large = record.large_values().find(column)) {
                add_long(large->size, large->checksum, large->hash);
            } else if (const Cell cell = record.cell(column); cell.bytes.size() > long_size) {
                add_long(cell.bytes.size(), crc32c(cell.bytes), hash_of_long_value(cell.bytes));
            } else if (cell.null) {
                hasher.add(UINT64_MAX);
            } else {
                hasher.add(cell.bytes);
            }
        }
        return hasher;
    }

    void note_present(const TransactionContext& context, Difference& difference, Id id, const Record& record) const {
        Hasher hasher = hash_values(context.entity(query_.entity).view(record));
        for (const RelationEnd& relation : context.entity(query_.entity).relations) {
            if (relation.form == RelationEnd::Form::to_many) {
                std::ranges::for_each(related_ids(context, relation, id), [&hasher](Id target) { hasher.add(target); });
                hasher.add(Id{0});
            }
        }
        const auto known = hashes_.find(id);
        if (known == hashes_.end()) {
            difference.changes.inserted.push_back(id);
        } else if (known->second != hasher.value()) {
            difference.changes.updated.push_back(id);
        } else {
            return;
        }
        difference.hashes.emplace_back(id, hasher.value());
    }

    [[nodiscard]] Difference compare_all(const TransactionContext& context) const {
        Difference difference;
        std::vector<Id> present;
        QueryExecutor(context, query_).select(ResultMode::unordered, [&](Id id, const Record& record) {
            note_present(context, difference, present.emplace_back(id), record);
            return true;
        });
        for (std::vector<Id>* ids : {&present, &difference.changes.inserted, &difference.changes.updated}) {
            sort_ids(*ids);
        }
        std::ranges::set_difference(hashes_ | std::views::keys, present,
                                    std::back_inserter(difference.changes.removed));
        return difference;
    }

    [[nodiscard]] Difference compare_some(const TransactionContext& context, const std::vector<Id>& ids) const {
        const EntitySchema& entity = context.entity(query_.entity);
        context.transaction().flush();
        ObjectTable objects(context, entity);
        Matcher matcher(context);
        OwnedRecord buffer;
        Difference difference;
        for (const Id id : ids) {
            const auto found = objects.find(id);
            const Record record = found ? with_valid_choices(entity, *found, buffer) : Record();
            if (found && matcher.matches(query_.condition, entity, id, record)) {
                note_present(context, difference, id, record);
            } else if (hashes_.contains(id)) {
                difference.changes.removed.push_back(id);
            }
        }
        return difference;
    }

    QuerySpec query_;
    Vector<Table> own_tables_; ///< Their dirty keys name objects of the query's entity.
    Vector<Table> linked_tables_;
    std::map<Id, std::uint64_t> hashes_;
    std::uint64_t snapshot_ = 0;
};

} // namespace hanabox::detail
