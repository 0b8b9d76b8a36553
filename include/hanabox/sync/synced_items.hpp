#pragma once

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

private:
    std::unordered_map<Uid, const EntitySchema*> entities_;
    std::unordered_map<Uid, const RelationEnd*> edges_;
    std::unordered_map<Uid, std::pair<const EntitySchema*, std::size_t>> columns_;
};

/// The same value in a wider or a narrower type, if that can hold it. Neither type is a to-one.
inline std::optional<OwnedCell> fit(ValueType from, ValueType to, Cell cell) {
    if (from.depth != to.depth || (cell.null && !to.is_optional())) {
        return std::nullopt;
    }
    if (cell.null || from.as_optional(false) == to.as_optional(false)) {
        return OwnedCell::copy_of(cell);
    }
    if (from.is_list()) {
        OwnedCell list;
        for (ByteReader elements(cell.bytes); !elements.done();) {
            const auto element = fit(from.element(), to.element(), take_element(elements, from.element()));
            if (!element) {
                return std::nullopt;
            }
            append_element(list.bytes, to.element(), element->view());
        }
        return list;
    }
    if (!is_lossless(from.kind, to.kind) && !is_lossless(to.kind, from.kind)) {
        return std::nullopt;
    }
    OwnedCell other = cell_of(to, value_of(from.kind, cell));
    const bool is_same =
        is_well_formed(to, other.view()) && cell_of(from, value_of(to.kind, other.view())).view() == cell;
    return is_same || is_lossless(from.kind, to.kind) ? std::optional(std::move(other)) : std::nullopt;
}

} // namespace hanabox::detail
