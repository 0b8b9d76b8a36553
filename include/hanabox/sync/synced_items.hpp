#pragma once

#include <hanabox/codec/value_cell.hpp>
#include <hanabox/engine/changes/global_ids.hpp>

namespace hanabox::detail {

/// Where the UIDs of a change set are in a schema. Each look-up gives nothing for one that takes no part in sync.
class SyncedItems {
public:
    SyncedItems(const Schema& schema, bool takes_all) {
        for (const EntitySchema& entity : schema.entities) {
            if (!entity.synced && !takes_all) {
                continue;
            }
            entities_[entity.uid] = &entity;
            for (std::size_t i = 0; i < entity.columns.size(); ++i) {
                columns_[entity.columns[i].id.uid] = {&entity, i};
            }
            std::ranges::for_each(entity.to_manys(),
                                  [this](const RelationEnd* relation) { edges_[relation->uid] = relation; });
        }
    }

    [[nodiscard]] const EntitySchema* entity(Uid uid) const {
        const auto found = entities_.find(uid);
        return found == entities_.end() ? nullptr : found->second;
    }

    [[nodiscard]] const RelationEnd* relation(Uid uid) const {
        const auto found = edges_.find(uid);
        return found == edges_.end() ? nullptr : found->second;
    }

    [[nodiscard]] std::size_t column(const EntitySchema& entity, Uid uid) const {
        const auto found = columns_.find(uid);
        return found == columns_.end() || found->second.first != &entity ? no_column : found->second.second;
    }

    [[nodiscard]] bool knows(const SyncChange& change) const {
        return is_about_link(change.op) ? relation(change.item.kind) != nullptr : entity(change.item.kind) != nullptr;
    }

    /// The item itself, or the owner of a link.
    [[nodiscard]] SyncItem object_of(const Schema& schema, const SyncItem& item) const {
        const RelationEnd* to_many = relation(item.kind);
        return {.kind = to_many == nullptr ? item.kind : schema.entities[to_many->source].uid, .id = item.id};
    }

private:
    std::unordered_map<Uid, const EntitySchema*> entities_;
    std::unordered_map<Uid, const RelationEnd*> edges_;
    std::unordered_map<Uid, std::pair<const EntitySchema*, std::size_t>> columns_;
};

/// Applies a `link` or a `move` to a to-many, both of whose ends exist.
inline void receive_link(Transaction& transaction, const RelationEnd& relation, Id owner, Id target,
                         const SyncChange& change) {
    if (change.op == SyncOp::move && !find_pair(transaction, relation, owner, target)) {
        return;
    }
    if (relation.order != 0 && !change.place.empty()) {
        LinkOrder(transaction, relation, owner).put_at(target, change.place);
    } else {
        add_pair(transaction, relation, owner, target);
    }
}

/// The value of a type that `wide` was widened from which comes nearest to the cell's, or at least some bytes.
inline OwnedCell narrowed_leaf(ValueType wide, ValueType narrow, Cell cell) {
    Value value = value_in(wide, cell);
    if (wide.kind == Kind::decimal) {
        const DecimalDigits digits = DecimalDigits::of_bytes(cell.bytes);
        const auto whole =
            static_cast<std::uint64_t>(digits.coefficient * DecimalDigits::power_of_ten(digits.exponent) /
                                       DecimalDigits::power_of_ten(-digits.exponent));
        value = Value::of_unsigned(digits.negative ? 0 - whole : whole);
    } else if (const std::int64_t factor = tick_factor(narrow, wide); factor > 1) {
        value.bits = value.negative ? static_cast<std::uint64_t>(static_cast<std::int64_t>(value.bits) / factor)
                                    : value.bits / static_cast<std::uint64_t>(factor);
    }
    return cell_of(narrow, value);
}

inline std::optional<OwnedCell> fit_leaf(ValueType from, ValueType to, Cell cell) {
    try {
        if (is_lossless(from, to)) {
            return convert(from, to, cell);
        }
        if (!is_lossless(to, from)) {
            return std::nullopt;
        }
        OwnedCell narrow = narrowed_leaf(from, to, cell);
        if (!is_well_formed(to, narrow.view())) {
            return std::nullopt;
        }
        const std::size_t size = from.kind == Kind::decimal ? decimal_value_size : cell.bytes.size();
        const bool is_same = convert(to, from, narrow.view()).bytes.substr(0, size) == cell.bytes.substr(0, size);
        return is_same ? std::optional(std::move(narrow)) : std::nullopt;
    } catch (const SchemaConflict&) { // Finer ticks cannot count that far.
        return std::nullopt;
    }
}

/// The same value in a wider or a narrower type, if that can hold it. Neither type is a to-one. It does not look for
/// repeats in what becomes a set.
inline std::optional<OwnedCell> fit(ValueType from, ValueType to, Cell cell) {
    if (from.depth != to.depth || (cell.null && !to.is_optional())) {
        return std::nullopt;
    }
    if (cell.null || from.as_optional(false) == to.as_optional(false)) {
        return OwnedCell::copy_of(cell);
    }
    if (!from.is_list()) {
        return fit_leaf(from.leaf(), to.leaf(), cell);
    }
    OwnedCell list;
    std::size_t size = 0;
    for (ByteReader elements(cell.bytes); !elements.done(); ++size) {
        const auto element = fit(from.element(), to.element(), take_element(elements, from.element()));
        if (!element) {
            return std::nullopt;
        }
        append_element(list.bytes, to.element(), element->view());
    }
    return to.array_size() == 0 || to.array_size() == size ? std::optional(std::move(list)) : std::nullopt;
}

/// Whether a cell of that type holds the value, which is no to-one.
inline bool is_same_value(const SyncValue& value, ValueType type, Cell cell) {
    const std::optional<OwnedCell> fitted = fit(value.type, type, value.cell);
    return fitted && fitted->view() == cell;
}

} // namespace hanabox::detail
