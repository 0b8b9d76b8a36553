#pragma once
// What an open says of the data that it retires, or that was retired before.

#include <hanabox/core/path_text.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/migration/data_migration.hpp>

#include <iostream>

namespace hanabox::detail {

/// Adds to a report each retirement of an item that has data, and a warning for each new item whose name has retired
/// data. It runs after the schema change, in its transaction.
class RetirementReport {
public:
    RetirementReport(const TransactionContext& context, const Catalog& before, const MigrationPlan& plan,
                     const DataMigration& migrations, MigrationReport& report)
        : context_(context), before_(before), after_(plan.catalog.model), changed_forms_(plan.changed_forms),
          migrations_(migrations), report_(report) {}

    [[gnu::cold]] void run() {
        const Vector<Item> now = items_of(after_.entities);
        const Vector<Item> retired = items_of(before_.retired);
        const Vector<Item> was_live = items_of(before_.model.entities);
        const std::set<Uid> live_now = uids_of(now);
        const std::set<Uid> live_before = uids_of(was_live);
        const std::set<Uid> retired_before = uids_of(retired);
        for (const Item& item : was_live) {
            const bool goes_with_its_owner = item.owner != 0 && !live_now.contains(item.owner);
            if (!live_now.contains(item.uid) && !goes_with_its_owner &&
                std::ranges::count(changed_forms_, item.uid, &ChangedForm::from) == 0) {
                const Item* heir =
                    find_namesake(now, item, [&](const Item& it) { return retired_before.contains(it.uid); });
                note_retirement(item, heir != nullptr);
            }
        }
        for (const Item& item : now) {
            if (live_before.contains(item.uid) || retired_before.contains(item.uid) ||
                std::ranges::count(changed_forms_, item.uid, &ChangedForm::to) > 0) {
                continue;
            }
            const Item* old = find_namesake(retired, item, [&](const Item& it) {
                return !live_now.contains(it.uid) && !live_before.contains(it.uid) && amount_of(it) > 0;
            });
            if (old != nullptr) {
                report_.warnings.push_back(concat(
                    {item.label, " is new and starts empty, but the store holds the data of a retired ", old->label,
                     ". To get that back, declare it with hb::restored(), and open once with ModelMode::update"}));
            }
        }
    }

private:
    enum class Form : std::uint8_t { entity, property, relation };

    struct Item {
        Form form = Form::entity;
        Uid uid = 0;
        Uid entity = 0;
        Uid owner = 0; ///< Its entity or embedded value.
        std::string name;
        std::string label; ///< Such as "property Note.stars".
    };

    [[gnu::cold]] static Vector<Item> items_of(const Vector<EntityModel>& entities) {
        Vector<Item> items;
        for (const EntityModel& entity : entities) {
            const Uid uid = entity.id.uid;
            items.push_back({Form::entity, uid, uid, 0, entity.name, "entity " + entity.name});
            for (const PropertyModel& it : entity.properties) {
                if (it.type.kind != Kind::id) {
                    items.push_back({Form::property, it.id.uid, uid, it.parent != 0 ? it.parent : uid,
                                     last_name_in(it.name), "property " + qualified_name(entity, it)});
                }
            }
            for (const RelationModel& it : entity.relations) {
                items.push_back(
                    {Form::relation, it.id.uid, uid, uid, it.name, "relation " + qualified_name(entity, it)});
            }
        }
        return items;
    }

    [[gnu::cold]] static std::set<Uid> uids_of(const Vector<Item>& items) {
        std::set<Uid> uids;
        for (const Item& item : items) {
            uids.insert(item.uid);
        }
        return uids;
    }

    [[gnu::cold]] static const Item* find_namesake(const Vector<Item>& items, const Item& item,
                                                   FunctionRef<bool(const Item&)> is_wanted) {
        const auto* found = std::ranges::find_if(items, [&](const Item& other) {
            return other.form == item.form && other.owner == item.owner && same_name(other.name, item.name) &&
                   is_wanted(other);
        });
        return found == items.end() ? nullptr : &*found;
    }

    /// The links of a relation, or else the objects of the entity. No object is read.
    [[nodiscard, gnu::cold]] std::uint64_t amount_of(const Item& item) const {
        Transaction& transaction = context_.transaction();
        if (item.form == Form::relation) {
            return transaction.count(transaction.open_table(pair_table_name(item.uid), true).value_or(0)) / 2;
        }
        const EntitySchema* live = context_.schema.find(item.entity);
        return transaction.count_records(live != nullptr ? *live->records
                                                         : *context_.schema.retired(item.entity).records);
    }

    /// An item that a restored one displaces cannot be restored in its turn.
    [[gnu::cold]] void note_retirement(const Item& item, bool is_displaced) {
        const std::uint64_t amount = amount_of(item);
        if (amount == 0) {
            return;
        }
        const std::string what = concat(
            {item.label, " is retired, with ", item.form == Form::property ? "its values in " : "",
             item.form == Form::relation ? counted(amount, "link", "links") : counted(amount, "object", "objects")});
        if (item.form == Form::property && migrations_.has_rewritten(item.entity)) {
            report_.retirements.push_back(what + ". They are gone from the objects that this open has rewritten; " +
                                          "hb::restored() on the field brings back any others");
        } else if (is_displaced) {
            report_.retirements.push_back(what + ", to make way for the restored one. `hanabox export STORE " +
                                          "--retired` prints its data");
        } else {
            report_.retirements.push_back(
                concat({what, ". To get its data back, declare it with hb::restored() before the store is purged",
                        item.form == Form::property ? " or those objects are put again" : ""}));
        }
    }

    TransactionContext context_;
    const Catalog& before_;
    const Model& after_;
    const Vector<ChangedForm>& changed_forms_;
    const DataMigration& migrations_;
    MigrationReport& report_;
};

/// What stands in for `Options::on_schema_change`.
[[gnu::cold]] inline void print_schema_change(const std::filesystem::path& folder, const MigrationReport& report) {
    for (const std::string& retirement : report.retirements) {
        std::cerr << concat({"hanabox: ", path_text(folder), ": ", retirement, "\n"});
    }
    for (const std::string& warning : report.warnings) {
        std::cerr << concat({"hanabox: ", path_text(folder), ": warning: ", warning, "\n"});
    }
}

} // namespace hanabox::detail
