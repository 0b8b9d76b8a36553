#pragma once

#include "rule.hpp"

#include <hanabox/core/uuid.hpp>
#include <hanabox/sync/synced_items.hpp>

namespace hanabox::tool {

/// Follows the paths of rules through a server's objects, in both directions.
class FieldReader {
public:
    /// Is told of each object on a path, with the hop that leaves it. False makes it count as absent.
    using Gate = detail::FunctionRef<bool(const detail::EntitySchema&, Id, const Hop&)>;

    FieldReader(const detail::TransactionContext& context, const detail::SyncedItems& items)
        : context_(context), items_(items) {}

    [[nodiscard]] std::string facts_of(const Rule& rule, Id id, Gate gate) const {
        return rule.facts_of([&](const FieldPath& path) { return read(path, id, gate); });
    }

    [[nodiscard]] std::string facts_of(const Rule& rule, Id id) const {
        return facts_of(rule, id, [](const detail::EntitySchema&, Id, const Hop&) { return true; });
    }

    /// The objects at the start of the path from which it leads to that one, after so many hops. `visit` may write.
    void walk_back(const FieldPath& path, std::size_t hops, Id id, detail::FunctionRef<void(Id)> visit) const {
        if (hops == 0) {
            visit(id);
            return;
        }
        const detail::EntitySchema& owners = *items_.entity(path[hops - 1].entity);
        const std::size_t column = items_.column(owners, path[hops - 1].property);
        for (const detail::RelationEnd& relation : owners.relations) {
            if (relation.form == detail::RelationEnd::Form::to_one && relation.column == column) {
                for (const Id owner : related_ids(context_, relation.reversed(), id)) {
                    walk_back(path, hops - 1, owner, visit);
                }
            }
        }
    }

private:
    [[nodiscard]] RuleValues read(const FieldPath& path, Id id, Gate gate) const {
        for (const Hop& hop : path) {
            const detail::EntitySchema& entity = *items_.entity(hop.entity);
            detail::ObjectTable objects(context_, entity);
            const auto record = id != 0 && gate(entity, id, hop) ? objects.find(id) : std::nullopt;
            const std::size_t column = items_.column(entity, hop.property);
            if (!record) {
                break;
            }
            if (column == detail::no_column || entity.columns[column].type.kind == detail::Kind::id) {
                return {rule_value(detail::Json::of_bool(true))};
            }
            if (entity.columns[column].type.kind != detail::Kind::link) {
                return values_in(entity.columns[column].type, entity.view(*record).cell(column));
            }
            id = link_in(entity.view(*record), column);
        }
        return null_values;
    }

    static RuleValues values_in(detail::ValueType type, detail::Cell cell) {
        if (cell.null) {
            return null_values;
        }
        if (type.kind == detail::Kind::uuid && !type.is_list()) {
            return {rule_value(detail::Json::of_string(detail::load<Uuid>(cell.bytes.data()).to_string()))};
        }
        if (!type.is_list()) {
            return {rule_value(value_in(type, cell))};
        }
        RuleValues values;
        for (detail::ByteReader elements(cell.bytes); !elements.done();) {
            std::ranges::move(values_in(type.element(), take_element(elements, type.element())),
                              std::back_inserter(values));
        }
        std::erase(values, "");
        return values;
    }

    detail::TransactionContext context_;
    const detail::SyncedItems& items_;
};

} // namespace hanabox::tool
