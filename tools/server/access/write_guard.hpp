#pragma once

#include "../replica/stamper.hpp"

namespace hanabox::tool {

/// Holds one transaction to the rules. Each `require` throws `ConstraintViolation`, whose words depend on nothing that
/// the user cannot read. The stamps must still be those from before the transaction.
class WriteGuard {
public:
    /// Without a user, everything is allowed.
    WriteGuard(const ServerState& state, const AccessRules& rules, const detail::SyncedItems& items, const User* user)
        : state_(state), rules_(rules), items_(items), user_(rules.is_enforced() ? user : nullptr) {}

    [[nodiscard]] bool is_active() const { return user_ != nullptr; }

    /// By its state before the transaction. One that does not exist can be written.
    [[nodiscard]] bool may_write(const detail::SyncItem& item) const {
        if (user_ == nullptr) {
            return true;
        }
        const detail::SyncItem object = items_.object_of(state_.context.schema, item);
        const Stamp stamp = state_.stamp(object);
        return stamp.is_absent || rules_.of(object.kind).write.holds(stamp.write_facts, *user_);
    }

    /// A change counts even if it would change nothing, or its refusal would tell what the object holds. The links of
    /// an object that is removed go with it, whoever owns them.
    void require_before(std::span<const detail::SyncChange> changes) const {
        if (user_ == nullptr) {
            return;
        }
        std::set<std::string_view> removed;
        for (const detail::SyncChange& change : changes) {
            require_known(change);
            if (change.op == SyncOp::remove && !state_.stamp(change.item).is_absent) {
                removed.insert(change.item.key(false));
            }
        }
        for (const detail::SyncChange& change : changes) {
            const bool is_free = change.op == SyncOp::offer || change.op == SyncOp::amend ||
                                 (change.op == SyncOp::update && change.values.empty()) ||
                                 (change.op == SyncOp::unlink && removed.contains(target_of(change.item).key(false)));
            if (!is_free && !may_write(change.item)) {
                refuse("change this ", *items_.entity(items_.object_of(state_.context.schema, change.item).kind));
            }
        }
    }

    /// For an object that has been given values.
    void require_writable(const detail::EntitySchema& entity, Id id) const {
        if (const Rule& rule = rules_.of(entity.uid).write;
            user_ != nullptr && !rule.holds(reader_.facts_of(rule, id), *user_)) {
            refuse("write this ", entity);
        }
    }

    /// A new object must not take the global ID that another primary key is going to get. Those that end in a counter
    /// are no such hash.
    void require_own_id(const detail::EntitySchema& entity, Id id, const detail::SyncItem& item) const {
        if (user_ == nullptr || detail::load<std::uint32_t>(&item.id[8]) == 0 || !state_.stamp(item).is_absent) {
            return;
        }
        if (const auto own = global_id_by_key(state_.context, entity, id); own && *own != item.id) {
            refuse("give another's global ID to this ", entity);
        }
    }

    /// For an object that has been linked to. A user may always link to one that the same transaction makes.
    void require_readable(const detail::EntitySchema& entity, Id id) const {
        if (user_ == nullptr || id == 0) {
            return;
        }
        const Stamp stamp =
            state_.stamp({.kind = entity.uid, .id = state_.ids.global(entity, id).value_or(detail::GlobalId{})});
        if (!stamp.is_absent && !rules_.of(entity.uid).read.holds(stamp.read_facts, *user_)) {
            refuse("link to this ", entity);
        }
    }

    /// For what has gone through a cascade, or been replaced.
    void require_removable(const std::vector<Outcome::Effect>& effects) const {
        for (const Outcome::Effect& effect : effects) {
            if (const detail::EntitySchema* entity = effect.exists ? nullptr : items_.entity(effect.item.kind);
                entity != nullptr && !may_write(effect.item)) {
                refuse("remove or replace another ", *entity);
            }
        }
    }

private:
    using SyncOp = detail::SyncOp;

    [[noreturn]] static void refuse(std::string_view action, const detail::EntitySchema& entity) {
        detail::fail<ConstraintViolation>({"The server's rules do not let this user ", action, entity.name});
    }

    [[nodiscard]] detail::SyncItem target_of(const detail::SyncItem& link) const {
        return {.kind = state_.context.entity(items_.relation(link.kind)->target).uid, .id = link.target};
    }

    /// What is parked is not checked again, so it may only be plain values of an object that has been checked now.
    void require_known(const detail::SyncChange& change) const {
        const bool is_known =
            items_.knows(change) && std::ranges::all_of(change.values, [&](const detail::SyncValue& value) {
                const bool is_checked = change.op == SyncOp::create || change.op == SyncOp::update;
                return items_.column(*items_.entity(change.item.kind), value.property) != detail::no_column ||
                       (is_checked && (value.type.kind != detail::Kind::link || value.cell.null));
            });
        if (!is_known) {
            throw ConstraintViolation("It uses an entity or a field that no schema version of the server has, and that "
                                      "its rules therefore do not allow");
        }
    }

    const ServerState& state_;
    const AccessRules& rules_;
    const detail::SyncedItems& items_;
    FieldReader reader_{state_.context, items_};
    const User* user_;
};

} // namespace hanabox::tool
