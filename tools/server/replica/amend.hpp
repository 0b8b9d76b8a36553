#pragma once

#include "stamper.hpp"

#include <hanabox/sync/patcher.hpp>

#include <set>

namespace hanabox::tool {

/// The fields that a migration's results may change, for the object that the patcher has begun. Those of a fill stand
/// alone. Any others may depend on each other, so none counts unless each field has the value that the migration found,
/// or already its result.
inline std::set<std::size_t> fields_to_amend(const ServerState& state, const detail::SyncedItems& items,
                                             const Source& source, detail::Patcher& patcher,
                                             const detail::SyncChange& amend) {
    const detail::EntitySchema& entity = *items.entity(amend.item.kind);
    const auto holds = [&](std::size_t column, const detail::SyncValue& value) {
        const auto cell = patcher.fitted(
            column, value, [&](const auto& of, const auto& global) { return state.ids.local(of, global); });
        return cell && patcher.holds(column, *cell);
    };
    const Stamp stamp = amend.is_fill ? state.stamp(amend.item) : Stamp{};
    std::set<std::size_t> fields;
    std::set<std::size_t> changed_meanwhile;
    std::set<std::size_t> without_result;
    for (std::size_t i = 0; i < amend.values.size(); i += 2) {
        const std::size_t column = items.column(entity, amend.values[i].property);
        if (column == detail::no_column) {
            continue;
        }
        const std::size_t field = *fields.insert(entity.outermost(column)).first;
        if (!holds(column, amend.values[i]) || stamp.property(amend.values[i].property).edited != 0) {
            changed_meanwhile.insert(field);
        }
        if (source.sender == nullptr || !holds(column, amend.values[i + 1])) { // Release 1.0 made no exception.
            without_result.insert(field);
        }
    }
    for (const std::size_t field : changed_meanwhile) {
        if (!amend.is_fill && without_result.contains(field)) {
            return {};
        }
        fields.erase(field);
    }
    return fields;
}

} // namespace hanabox::tool
