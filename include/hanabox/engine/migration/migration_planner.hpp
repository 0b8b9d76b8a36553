#pragma once
// From a store's catalog and a model to the catalog that the store will have. No object is touched here.

#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/schema_builder.hpp>
#include <hanabox/model/model_compatibility.hpp>
#include <hanabox/model/model_diff.hpp>
#include <hanabox/model/model_merge.hpp>
#include <hanabox/model/structure_change.hpp>

namespace hanabox::detail {

/// A property whose old values its new type cannot hold, so a migration must convert them.
struct Retyped {
    Uid entity = 0;
    Uid property = 0;
    std::string change; ///< In words.
};

/// A to-one that becomes a to-many, or the reverse. The two are different items.
struct ChangedForm {
    Uid entity = 0;
    Uid from = 0;
    Uid to = 0;
    bool keeps_target = false;
    std::string change; ///< In words.
};

struct MigrationPlan {
    Catalog catalog;
    ModelDiff diff;
    Vector<Retyped> retyped;
    /// Those with finer ticks, whose values are kept if they all fit.
    Vector<Retyped> rescaled;
    Vector<ChangedForm> changed_forms;
    /// The store keeps a later model than the one given.
    bool is_newer = false;
};

/// Matches the model's items with the store's by UID, and lists what `MigrationExecutor` must do about the rest.
class MigrationPlanner {
public:
    [[gnu::cold]] MigrationPlanner(const Catalog& before, Model file, BoundCode code)
        : before_(before), file_(std::move(file)), code_(code) {}

    /// Throws `SchemaConflict` if the model does not belong to the store.
    [[gnu::cold]] MigrationPlan run(bool allow_newer_store) {
        fill_in_from_store();
        const Compatibility compatibility = compatibility_of(before_.model, file_);
        refuse_conflicts(compatibility, allow_newer_store);
        result_.is_newer = !compatibility.newer.empty();
        result_.catalog = before_;
        model() = result_.is_newer ? store_model_with_file_items() : file_;
        for (EntityModel& entity : model().entities) {
            carry_over(entity);
            find_changed_forms(entity);
            if (const EntityModel* old = find_by_uid(before_.model.entities, entity.id.uid)) {
                find_changed_structures(*old, entity, [&](const PropertyModel& whole, const std::string& change) {
                    result_.retyped.push_back({.entity = entity.id.uid, .property = whole.id.uid, .change = change});
                });
            }
        }
        retire_what_is_gone();
        result_.diff = diff_models(before_.model, model());
        std::ranges::copy(restored_, std::back_inserter(result_.diff.warnings));
        for (const ChangedForm& form : result_.changed_forms) {
            result_.diff.changes.push_back("change " + form.change);
        }
        return std::move(result_);
    }

private:
    /// A to-one or a to-many of the new model.
    struct Link {
        std::string name;
        Uid uid = 0;
        Uid target = 0;
        std::string_view form;
    };

    Model& model() { return result_.catalog.model; }

    /// The property or relation as the store last had it, live or retired.
    template <class Item>
    [[nodiscard, gnu::cold]] const Item* stored(Uid entity, Vector<Item> EntityModel::* items, Uid uid) const {
        for (const auto* entities : {&before_.model.entities, &before_.retired}) {
            const EntityModel* owner = find_by_uid(*entities, entity);
            if (const Item* item = owner == nullptr ? nullptr : find_by_uid(owner->*items, uid)) {
                return item;
            }
        }
        return nullptr;
    }

    [[nodiscard]] bool was_live(Uid entity, Uid property) const {
        const EntityModel* owner = find_by_uid(before_.model.entities, entity);
        return owner != nullptr && find_by_uid(owner->properties, property) != nullptr;
    }

    /// Where neither the file nor any code says whether a property is optional. A unique one that is added to existing
    /// objects must be: ObjectBox leaves it null in them, and any other value would clash.
    [[gnu::cold]] void fill_in_from_store() {
        for (EntityModel& entity : file_.entities) {
            for (std::size_t i = 0;
                 file_.foreign && code_.find(entity.id.uid) == code_.bindings.size() && i < entity.properties.size();
                 ++i) {
                PropertyModel& property = entity.properties[i];
                if (const PropertyModel* known = stored(entity.id.uid, &EntityModel::properties, property.id.uid)) {
                    infer_missing_attributes(property, *known);
                } else if (is_unique_value(property) && find_by_uid(before_.model.entities, entity.id.uid) != nullptr) {
                    make_optional(property);
                }
            }
            for (RelationModel& relation : entity.relations) {
                const RelationModel* known = stored(entity.id.uid, &EntityModel::relations, relation.id.uid);
                if (known != nullptr && file_.foreign && code_.find(entity.id.uid) == code_.bindings.size()) {
                    relation.ordered = known->ordered;
                }
            }
        }
    }

    [[gnu::cold]] static void refuse_conflicts(const Compatibility& compatibility, bool allow_newer_store) {
        if (!compatibility.clashes.empty()) {
            fail<SchemaConflict>(
                {"The model does not belong to this store:", bullet_list(compatibility.clashes),
                 "\nNothing was changed. If the two come from different branches, merge their model files with ",
                 "`hanabox model merge`. If the file was lost or made anew, get it back with `hanabox model recover "
                 "STORE`. ",
                 "To give up an item of the store, add its UID to the file's retired UIDs; its data is then hidden"});
        }
        if (!compatibility.newer.empty() && !allow_newer_store) {
            fail<SchemaConflict>({"The store is newer than the model:", bullet_list(compatibility.newer),
                                  "\nNothing was changed. Use the newer program or model file (`hanabox model recover "
                                  "STORE` prints it), ",
                                  "or open with allow_newer_store, which preserves what this program does not know"});
        }
    }

    /// The newer model stands. What it has retired and the file still needs comes back beside it.
    [[nodiscard, gnu::cold]] Model store_model_with_file_items() const {
        Model merged = before_.model;
        const auto add_missing = [](auto& items, const auto& wanted) {
            for (const auto& item : wanted) {
                if (find_by_uid(items, item.id.uid) == nullptr) {
                    items.push_back(item);
                }
            }
        };
        add_missing(merged.entities, file_.entities);
        for (const EntityModel& wanted : file_.entities) {
            EntityModel& entity = *find_by_uid(merged.entities, wanted.id.uid);
            find_changed_structures(entity, wanted, [&](const PropertyModel& whole, const std::string& /*change*/) {
                fail<SchemaConflict>({"A newer program has changed what ", qualified_name(wanted, whole),
                                      " can hold, so this one cannot read it. Use the newer program"});
            });
            add_missing(entity.properties, wanted.properties);
            add_missing(entity.relations, wanted.relations);
            for (const PropertyModel& property : wanted.properties) {
                const PropertyModel& newer = *find_by_uid(entity.properties, property.id.uid);
                if (newer.type != property.type || newer.target != property.target) {
                    fail<SchemaConflict>({"A newer program has made ", qualified_name(entity, newer), " a ",
                                          describe_type(merged, newer), ", which this one cannot read as ",
                                          describe_type(file_, property), ". Use the newer program"});
                }
            }
        }
        renumber(merged);
        return merged;
    }

    [[gnu::cold]] void carry_over(EntityModel& entity) {
        const Uid uid = entity.id.uid;
        const std::size_t position = code_.find(uid);
        const DeclaredValues values =
            position < code_.bindings.size() ? code_.declarations[position]->values() : DeclaredValues{};
        for (PropertyModel& property : entity.properties) {
            const PropertyModel* old = stored(uid, &EntityModel::properties, property.id.uid);
            const bool keeps_values = old != nullptr && is_lossless(old->type, property.type) &&
                                      (property.target == 0 || property.target == old->target);
            const bool is_back = old != nullptr && !was_live(uid, property.id.uid);
            const PropertyDefault filed = property.default_value;
            if (keeps_values && !(is_back && property.parent != 0)) {
                property.default_value = converted_default(entity, property, *old);
            } else {
                choose_default(entity, property, values);
            }
            if (old != nullptr && (!keeps_values || tick_factor(old->type.leaf(), property.type.leaf()) != 1)) {
                (keeps_values ? result_.rescaled : result_.retyped)
                    .push_back({.entity = uid,
                                .property = property.id.uid,
                                .change = concat({qualified_name(entity, property), " from ",
                                                  describe_type(before_.model, *old), " to ",
                                                  describe_type(model(), property)})});
            }
            if (is_back && property.type.kind != Kind::id) {
                note_return(entity, qualified_name(entity, property));
            }
            if (is_back && property.default_value != filed) {
                restored_.push_back(concat({"property ", qualified_name(entity, property),
                                            " was retired and is back, with the default that this store recorded ",
                                            "for it; stores that never had it take another from the model file"}));
            }
        }
        require_same_targets(entity);
    }

    [[gnu::cold]] void require_same_targets(const EntityModel& entity) {
        for (const RelationModel& relation : entity.relations) {
            const RelationModel* old = stored(entity.id.uid, &EntityModel::relations, relation.id.uid);
            if (old != nullptr && old->target.uid != relation.target.uid) {
                fail<SchemaConflict>({qualified_name(entity, relation), " now points at ",
                                      name_of(model().entities, relation.target.uid), ", and its links are to ",
                                      name_of(before_.model.entities, old->target.uid),
                                      ". Nothing was changed. Reset it with a new UID, which hb::uid() prints"});
            }
        }
    }

    [[gnu::cold]] void find_changed_forms(const EntityModel& entity) {
        for (const PropertyModel& property : entity.properties) {
            if (property.type.kind == Kind::link) {
                find_forerunner(entity,
                                {.name = qualified_name(entity, property),
                                 .uid = property.id.uid,
                                 .target = property.target,
                                 .form = "to-one"},
                                property.formerly);
            }
        }
        for (const RelationModel& relation : entity.relations) {
            find_forerunner(entity,
                            {.name = qualified_name(entity, relation),
                             .uid = relation.id.uid,
                             .target = relation.target.uid,
                             .form = "to-many"},
                            relation.formerly);
        }
    }

    /// A to-one or to-many that is new to the store takes over from the latest of its forerunners that the store has.
    [[gnu::cold]] void find_forerunner(const EntityModel& entity, const Link& link, std::span<const Uid> formerly) {
        const Uid owner = entity.id.uid;
        const auto is_stored = [&](Uid uid) {
            return stored(owner, &EntityModel::properties, uid) != nullptr ||
                   stored(owner, &EntityModel::relations, uid) != nullptr;
        };
        const auto from = std::ranges::find_if(formerly, is_stored);
        if (from == formerly.end() || is_stored(link.uid) || find_by_uid(entity.properties, *from) != nullptr ||
            find_by_uid(entity.relations, *from) != nullptr) {
            return;
        }
        const PropertyModel* to_one = stored(owner, &EntityModel::properties, *from);
        const Uid old_target =
            to_one != nullptr ? to_one->target : stored(owner, &EntityModel::relations, *from)->target.uid;
        result_.changed_forms.push_back(
            {.entity = owner,
             .from = *from,
             .to = link.uid,
             .keeps_target = old_target == link.target,
             .change = concat({link.name, " from ", to_one != nullptr ? "to-one" : "to-many", " to ",
                               name_of(before_.model.entities, old_target), " into ", link.form, " to ",
                               name_of(model().entities, link.target)})});
        if (to_one != nullptr && !was_live(owner, *from)) {
            note_return(entity, link.name);
        }
    }

    [[gnu::cold]] void note_return(const EntityModel& entity, const std::string& field) {
        if (find_by_uid(before_.model.entities, entity.id.uid) != nullptr) {
            restored_.push_back(
                concat({"property ", field, " was retired and is back; objects written in between read its default"}));
        }
    }

    /// The file's default stands, so that all stores get the same one, whichever version of the program adds the
    /// property to them. It does not serve where the file has the property as old as an optional or a list around it,
    /// and this store does not.
    [[gnu::cold]] void choose_default(const EntityModel& entity, PropertyModel& property,
                                      const DeclaredValues& values) const {
        const auto exists = [&](Uid uid) { return stored(entity.id.uid, &EntityModel::properties, uid) != nullptr; };
        const PropertyModel* outer = find_by_uid(entity.properties, property.parent);
        while (outer != nullptr && outer->id.uid != property.default_value.within &&
               !(exists(outer->id.uid) && outer->type.has_own_defaults())) {
            outer = find_by_uid(entity.properties, outer->parent);
        }
        if (outer == nullptr || outer->id.uid == property.default_value.within) {
            return;
        }
        if (const std::size_t position = code_.find(entity.id.uid); position < code_.bindings.size()) {
            const Binding& binding = code_.bindings[position];
            const auto column =
                static_cast<std::size_t>(std::ranges::find(binding.columns, property.id.uid) - binding.columns.begin());
            if (column < binding.columns.size()) {
                property.default_value =
                    declared_default(*code_.declarations[position], values, binding, column, exists);
                return;
            }
        }
        property.default_value.within = outer->id.uid;
        const ValueType type = type_of_default(entity, property);
        property.default_value.cell = OwnedCell::blank(
            type.as_optional(type.is_optional() && (outer->type.is_list() || outer->type.meaning == Meaning::variant)));
    }

    /// Retires what the new model lacks, keeps its description for as long as its data stays, and forgets that
    /// anything live was ever retired.
    [[gnu::cold]] void retire_what_is_gone() {
        Vector<EntityModel>& retired = result_.catalog.retired;
        for (const EntityModel& old : before_.model.entities) {
            EntityModel* kept = find_by_uid(retired, old.id.uid);
            if (kept == nullptr) {
                retired.push_back(old);
            } else {
                kept->name = old.name;
                kept->properties.append(old.properties);
                kept->relations.append(old.relations);
            }
            retire(model().retired, old);
        }
        std::set<Uid> live;
        for (const auto& numbering : numberings_of(model())) {
            for (const auto& item : numbering.items) {
                live.insert(item.id->uid);
            }
        }
        const auto is_live = [&live](const auto& item) { return live.contains(item.id.uid); };
        for (EntityModel& entity : retired) {
            entity.properties.erase_if(is_live);
            entity.relations.erase_if(is_live);
            entity.composites.clear();
        }
        retired.erase_if([&](const EntityModel& entity) {
            return is_live(entity) && entity.properties.empty() && entity.relations.empty();
        });
        for (const auto list :
             {&RetiredUids::entities, &RetiredUids::indexes, &RetiredUids::properties, &RetiredUids::relations}) {
            for (const Uid uid : before_.model.retired.*list) {
                retire_uid(model().retired.*list, uid);
            }
            std::erase_if(model().retired.*list, [&live](Uid uid) { return live.contains(uid); });
        }
    }

    const Catalog& before_;
    Model file_;
    BoundCode code_;
    MigrationPlan result_;
    std::vector<std::string> restored_;
};

} // namespace hanabox::detail
