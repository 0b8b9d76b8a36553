// Code against file: the model that the declarations ask for, keeping the IDs and UIDs of the one there is.
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/model/binding.hpp>
#include <hanabox/model/declaration.hpp>
#include <hanabox/model/item_matching.hpp>
#include <hanabox/model/model.hpp>
#include <hanabox/model/model_diff.hpp>
#include <hanabox/model/numbering.hpp>
#include <hanabox/model/restoration.hpp>
#include <hanabox/model/stored_path.hpp>

#include <algorithm>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

struct Reconciled {
    Model model;
    Vector<Binding> bindings; ///< One for each declaration.
    /// From the given model to `model`. Empty if the code and the file agree.
    std::vector<std::string> differences;
};

/// What becomes of the model's entities that the code does not name.
enum class Undeclared : std::uint8_t { keep, retire };

/// Edits a copy of the model until it says what the declarations say, issuing and retiring IDs on the way.
class Reconciler {
public:
    Reconciler(Declarations declarations, const Model& model)
        : declarations_(declarations), before_(model), after_(model), issued_(issued_uids(model)) {}

    [[gnu::cold]] Reconciled run(Undeclared undeclared) {
        reserve_pinned_uids();
        match_entities();
        for (std::size_t i = 0; i < declarations_.size(); ++i) {
            EntityModel& entity = *find_by_uid(after_.entities, bindings_[i].entity);
            entity.synced = declarations_[i]->facts.synced;
            reconcile_properties(*declarations_[i], entity, bindings_[i]);
            reconcile_relations(*declarations_[i], entity, bindings_[i]);
            note_changed_forms(*declarations_[i], entity, bindings_[i]);
            reconcile_composites(*declarations_[i], entity, bindings_[i]);
        }
        if (undeclared == Undeclared::retire) {
            std::vector<Uid> declared(bindings_.size());
            std::ranges::transform(bindings_, declared.begin(), &Binding::entity);
            retire_all_but(after_.entities, declared);
        }
        if (!uid_requests_.empty()) {
            fail<ModelError>(
                {"hb::uid() has no value. Choose one and put it in the declaration:", bullet_list(uid_requests_)});
        }
        update_retired_names(after_, names_in(before_.entities));
        std::vector<std::string> differences = diff_models(before_, after_).changes;
        return {.model = std::move(after_), .bindings = std::move(bindings_), .differences = std::move(differences)};
    }

private:
    /// An entity, property or relation as the code declares it.
    struct Wanted {
        const Facts& facts;
        Uid match = 0; ///< The model's live item, if it has one.
        Uid proposed = 0;
        std::string label;
        Uid owner = 0;
        bool is_to_one = false;
    };

    /// So that no proposed UID takes one that a later declaration pins.
    [[gnu::cold]] void reserve_pinned_uids() {
        const auto reserve = [this](const Facts& facts) {
            if (facts.uid != 0 && !pinned_.insert(facts.uid).second) {
                fail<ModelError>({"hb::uid(", facts.uid, ") is used twice, the second time for ", facts.code_name,
                                  ". A UID names one item, so the fields of an embedded type that is used twice need "
                                  "hb::renamed_from"});
            }
        };
        for (const EntityDeclaration* entity : declarations_) {
            reserve(entity->facts);
            for (const ColumnDeclaration& column : entity->columns) {
                reserve(column.facts);
            }
            for (const RelationDeclaration& field : entity->relations) {
                if (field.form == RelationDeclaration::Form::to_many) {
                    reserve(field.facts);
                }
            }
        }
    }

    [[gnu::cold]] Uid fresh_uid(Uid proposed) {
        Uid uid = proposed;
        for (std::uint64_t salt = 1; pinned_.contains(uid) || !issued_.insert(uid).second; ++salt) {
            uid = uid_from_hash(Hasher(proposed).add(salt).value());
        }
        return uid;
    }

    /// The restored item, the matching one, or else a new one.
    template <class Item>
    [[gnu::cold]] Item& settle(Vector<Item>& items, IdUid& last, std::vector<Uid>& retired, const Wanted& wanted) {
        const Facts& facts = wanted.facts;
        if (facts.asks_for_uid) {
            request_uid(wanted);
        }
        if (const IdUid id = restore(last, retired, wanted); id.uid != 0) {
            Item& item = items.emplace_back();
            item.id = id;
            if constexpr (!std::same_as<Item, EntityModel>) {
                item.formerly = std::ranges::find(before_.retired_names, id.uid, &RetiredName::uid)->formerly;
            }
            return item;
        }
        if (wanted.match != 0) {
            return *find_by_uid(items, wanted.match);
        }
        if (facts.uid != 0 && !issued_.insert(facts.uid).second) {
            fail<ModelError>({wanted.label, " has hb::uid(", facts.uid,
                              "), but that UID is retired or belongs to another item. hb::restored() brings a retired ",
                              "item back, and an empty hb::uid() prints the UIDs to choose from"});
        }
        Item& item = items.emplace_back();
        item.id = issue_id(last, facts.uid != 0 ? facts.uid : fresh_uid(wanted.proposed));
        return item;
    }

    [[gnu::cold]] void request_uid(const Wanted& wanted) {
        const std::string reset = concat({"reset it and start empty, hb::uid(", fresh_uid(wanted.proposed), ")"});
        uid_requests_.push_back(
            wanted.match == 0
                ? concat({wanted.label, " is not in the model. To rename something, put hb::uid() on it under its old ",
                          "name; to ", reset})
                : concat({wanted.label, ": to rename it and keep its data, hb::uid(", wanted.match, "); to ", reset}));
    }

    /// The new ID of the retired item that the declaration asks for, if there is one. The fields of a restored entity
    /// or embedded value come back with it.
    [[gnu::cold]] IdUid restore(IdUid& last, std::vector<Uid>& retired, const Wanted& wanted) {
        const bool is_asked_for = wanted.facts.restored || restored_.contains(wanted.owner);
        if (!is_asked_for || wanted.facts.uid != 0 || issued_.contains(restoration_mark(wanted.match))) {
            return {};
        }
        const Uid uid =
            last_retired_as(before_.retired_names, retired, wanted.owner, wanted.facts.stored_name, wanted.is_to_one);
        if (uid == 0) {
            return {};
        }
        restored_.insert(uid);
        std::erase(retired, uid);
        const IdUid id = issue_id(last, uid);
        if (wanted.facts.restored) {
            retire_uid(retired, issue_id(last, fresh_uid(restoration_mark(uid))).uid);
        }
        return id;
    }

    /// Keeps the file's spelling of a name that differs only in case.
    [[gnu::cold]] static void give_name(std::string& name, std::string_view declared) {
        name = same_name(name, declared) ? name : std::string(declared);
    }

    template <class Item>
    [[gnu::cold]] void retire_all_but(Vector<Item>& items, const std::vector<Uid>& kept) {
        const auto is_gone = [&](const Item& item) { return std::ranges::find(kept, item.id.uid) == kept.end(); };
        for (const Item& item : items) {
            if (is_gone(item)) {
                retire(after_.retired, item);
            }
        }
        items.erase_if(is_gone);
    }

    template <class Item>
    [[gnu::cold]] static std::vector<Uid> match_all(const Vector<DeclaredItem>& declared, const Vector<Item>& items,
                                                    const std::string& prefix) {
        Vector<ModelledItem> modelled;
        modelled.reserve(items.size());
        for (const Item& item : items) {
            modelled.push_back({.uid = item.id.uid, .name = item.name});
        }
        return ItemMatcher(declared, modelled, prefix).run();
    }

    [[gnu::cold]] void match_entities() {
        Vector<DeclaredItem> declared;
        for (const EntityDeclaration* entity : declarations_) {
            declared.push_back({.facts = &entity->facts});
        }
        const std::vector<Uid> matches = match_all(declared, after_.entities, "");
        for (std::size_t i = 0; i < declarations_.size(); ++i) {
            const EntityDeclaration& declaration = *declarations_[i];
            EntityModel& entity = settle(after_.entities, after_.last_entity_id, after_.retired.entities,
                                         {.facts = declaration.facts,
                                          .match = matches[i],
                                          .proposed = declaration.proposed_uid,
                                          .label = concat({"entity ", declaration.facts.stored_name})});
            give_name(entity.name, declaration.facts.stored_name);
            bindings_.push_back({.entity = entity.id.uid,
                                 .columns = std::vector<Uid>(declaration.columns.size()),
                                 .relations = std::vector<Uid>(declaration.relations.size())});
        }
    }

    [[nodiscard, gnu::cold]] IdUid entity_named(std::string_view stored_name) const {
        const auto found =
            std::ranges::find(declarations_, stored_name, [](const auto* d) { return d->facts.stored_name; });
        return find_by_uid(after_.entities,
                           bindings_.at(static_cast<std::size_t>(found - declarations_.begin())).entity)
            ->id;
    }

    /// Matches the fields of the entity, or of the embedded value at column `parent`, into `binding.columns`.
    [[gnu::cold]] static void match_fields(const EntityDeclaration& declaration, const EntityModel& entity,
                                           std::size_t parent, Binding& binding) {
        const Uid parent_uid = parent == no_column ? 0 : binding.columns[parent];
        Vector<DeclaredItem> declared;
        std::vector<std::size_t> columns;
        for (std::size_t i = 0; i < declaration.columns.size(); ++i) {
            if (const ColumnDeclaration& column = declaration.columns[i]; column.parent == parent) {
                declared.push_back({.facts = &column.facts, .is_to_one = column.type.kind == Kind::link});
                columns.push_back(i);
            }
        }
        Vector<ModelledItem> modelled;
        for (const PropertyModel& property : entity.properties) {
            if (property.parent == parent_uid) {
                modelled.push_back({.uid = property.id.uid,
                                    .name = property.name.substr(parent_uid == 0 ? 0 : property.name.rfind('.') + 1),
                                    .is_to_one = property.type.kind == Kind::link});
            }
        }
        const std::vector<Uid> matches = ItemMatcher(declared, modelled, entity.name + ".").run();
        for (std::size_t i = 0; i < columns.size(); ++i) {
            binding.columns[columns[i]] = matches[i];
        }
    }

    [[gnu::cold]] void reconcile_properties(const EntityDeclaration& declaration, EntityModel& entity,
                                            Binding& binding) {
        const DeclaredValues values = declaration.values();
        EntityModel* const old_entity = find_by_uid(before_.entities, entity.id.uid);
        const auto find_old = [&](Uid uid) {
            return old_entity == nullptr ? nullptr : find_by_uid(old_entity->properties, uid);
        };
        match_fields(declaration, entity, no_column, binding);
        for (std::size_t i = 0; i < declaration.columns.size(); ++i) {
            const ColumnDeclaration& column = declaration.columns[i];
            const std::string path = stored_path(declaration, i);
            PropertyModel& property =
                settle(entity.properties, entity.last_property_id, after_.retired.properties,
                       {.facts = column.facts,
                        .match = binding.columns[i],
                        .proposed = column.proposed_uid,
                        .label = concat({"property ", entity.name, ".", path}),
                        .owner = column.parent == no_column ? entity.id.uid : binding.columns[column.parent],
                        .is_to_one = column.type.kind == Kind::link});
            binding.columns[i] = property.id.uid;
            apply_column(declaration, i, binding, property);
            if (!(property.type.kind == Kind::link && same_name(property.name, path + "Id"))) {
                give_name(property.name, path);
            }
            PropertyModel* old = find_old(property.id.uid);
            if (old != nullptr && before_.foreign) {
                infer_missing_attributes(*old, property);
            }
            if (old != nullptr && !before_.foreign && is_lossless(old->type, property.type)) {
                property.default_value = converted_default(entity, property, *old);
            } else {
                property.default_value = declared_default(declaration, values, binding, i,
                                                          [&](Uid uid) { return find_old(uid) != nullptr; });
            }
            if (column.type.kind == Kind::embedded) {
                match_fields(declaration, entity, i, binding);
            }
        }
        retire_all_but(entity.properties, binding.columns);
    }

    [[gnu::cold]] void apply_column(const EntityDeclaration& declaration, std::size_t index, const Binding& binding,
                                    PropertyModel& property) {
        const ColumnDeclaration& column = declaration.columns[index];
        const Facts& facts = column.facts;
        const bool is_link = column.type.kind == Kind::link;
        const auto field = std::ranges::find(declaration.relations, index, &RelationDeclaration::column);
        apply_index(column, property);
        property.type = column.type;
        property.parent = column.parent == no_column ? 0 : binding.columns[column.parent];
        property.target = is_link ? entity_named(field->target).uid : 0;
        property.assignable = facts.assignable;
        property.uniqueness = facts.uniqueness;
        property.on_remove = facts.on_remove;
        property.columnar = facts.columnar;
        property.ignores_case = facts.ignores_case;
        property.required = facts.required;
        property.expires = facts.expires;
    }

    /// The property still has its old type. A text or vector index that replaces another, or is replaced, gets a new
    /// ID. An older program thus sees that the store is newer, and does not build its own index again.
    [[gnu::cold]] void apply_index(const ColumnDeclaration& column, PropertyModel& property) {
        const Facts& facts = column.facts;
        const IndexKind had = property.index;
        const std::string had_type = property.index_type;
        // Such an index cannot enforce uniqueness, or hold other kinds of value than it was made for.
        const bool is_outgrown = had == IndexKind::extension &&
                                 (facts.uniqueness != Uniqueness::none || property.type.kind != column.type.kind);
        if (facts.index_kind != IndexKind::none) {
            property.index = facts.index_kind;
            property.index_type = facts.index_type.name.data();
        } else if (column.type.kind == Kind::link || (facts.indexed && (had == IndexKind::none || is_outgrown))) {
            property.index = IndexKind::value;
        } else if (!facts.indexed) {
            property.index = IndexKind::none;
        }
        if (property.index != IndexKind::extension) {
            property.index_type.clear();
        }
        if (had != IndexKind::none && (property.index == IndexKind::none || property.index_type != had_type)) {
            retire_uid(after_.retired.indexes, std::exchange(property.index_id, {}).uid);
        }
        if (property.index != IndexKind::none && property.index_id.uid == 0 &&
            (property.index != had || property.index_type != had_type)) {
            property.index_id = issue_id(after_.last_index_id, fresh_uid(propose_uid(property.id.uid, "(index)")));
        }
    }

    [[gnu::cold]] void reconcile_relations(const EntityDeclaration& declaration, EntityModel& entity,
                                           Binding& binding) {
        Vector<DeclaredItem> declared;
        std::vector<std::size_t> positions;
        for (std::size_t i = 0; i < declaration.relations.size(); ++i) {
            if (declaration.relations[i].form == RelationDeclaration::Form::to_many) {
                declared.push_back({.facts = &declaration.relations[i].facts});
                positions.push_back(i);
            }
        }
        const std::vector<Uid> matches = match_all(declared, entity.relations, entity.name + ".");
        for (std::size_t i = 0; i < positions.size(); ++i) {
            const RelationDeclaration& field = declaration.relations[positions[i]];
            RelationModel& relation = settle(entity.relations, after_.last_relation_id, after_.retired.relations,
                                             {.facts = field.facts,
                                              .match = matches[i],
                                              .proposed = field.proposed_uid,
                                              .label = concat({"relation ", entity.name, ".", field.facts.stored_name}),
                                              .owner = entity.id.uid});
            give_name(relation.name, field.facts.stored_name);
            relation.target = entity_named(field.target);
            relation.ordered = field.facts.ordered;
            if (EntityModel* old = before_.foreign ? find_by_uid(before_.entities, entity.id.uid) : nullptr;
                old != nullptr && matches[i] != 0) {
                find_by_uid(old->relations, matches[i])->ordered = relation.ordered; // Such a file cannot say.
            }
            binding.relations[positions[i]] = relation.id.uid;
        }
        retire_all_but(entity.relations, binding.relations);
    }

    /// A to-one is a property and a to-many is not, so one that turns into the other is a new item. It names the item
    /// that it replaces, for stores to carry the links over.
    [[gnu::cold]] void note_changed_forms(const EntityDeclaration& declaration, EntityModel& entity,
                                          const Binding& binding) const {
        const EntityModel* old = find_by_uid(before_.entities, entity.id.uid);
        for (std::size_t i = 0; old != nullptr && i < declaration.relations.size(); ++i) {
            const RelationDeclaration& field = declaration.relations[i];
            const bool is_to_one = field.form == RelationDeclaration::Form::to_one;
            const Uid uid = is_to_one ? binding.columns[field.column] : binding.relations[i];
            if (uid == 0 || field.facts.uid != 0 || restored_.contains(uid)) {
                continue;
            }
            if (is_to_one && find_by_uid(old->properties, uid) == nullptr) {
                find_by_uid(entity.properties, uid)->formerly = lineage(field.facts, old->relations, entity.relations);
            } else if (!is_to_one && find_by_uid(old->relations, uid) == nullptr) {
                find_by_uid(entity.relations, uid)->formerly = lineage(field.facts, old->properties, entity.properties);
            }
        }
    }

    static bool has_links(const PropertyModel& property) { return property.type.kind == Kind::link; }
    static bool has_links(const RelationModel& /*relation*/) { return true; }

    /// The UID of the item that the declaration names and that is being retired, and then those that it replaced.
    template <class Item>
    [[gnu::cold]] static std::vector<Uid> lineage(const Facts& facts, const Vector<Item>& before,
                                                  const Vector<Item>& after) {
        for (const std::string_view name : {facts.renamed_from, facts.stored_name}) {
            for (const Item& old : before) {
                if (!name.empty() && has_links(old) && is_name_of(old.name, name, std::same_as<Item, PropertyModel>) &&
                    find_by_uid(after, old.id.uid) == nullptr) {
                    std::vector<Uid> uids{old.id.uid};
                    uids.insert(uids.end(), old.formerly.begin(), old.formerly.end());
                    return uids;
                }
            }
        }
        return {};
    }

    [[gnu::cold]] void reconcile_composites(const EntityDeclaration& declaration, EntityModel& entity,
                                            const Binding& binding) {
        std::vector<Uid> kept;
        for (const CompositeDeclaration& declared : declaration.composites) {
            CompositeModel wanted{.id = {}, .properties = {}, .unique = declared.unique};
            Hasher hasher;
            for (std::size_t i = 0; i < declared.size; ++i) {
                hasher.add(wanted.properties.emplace_back(binding.columns[declared.columns.at(i)]));
            }
            auto* found =
                std::ranges::find_if(entity.composites, [&](const CompositeModel& c) { return same_index(c, wanted); });
            if (found != entity.composites.end()) {
                kept.push_back(found->id.uid);
                continue;
            }
            wanted.id =
                issue_id(after_.last_index_id, fresh_uid(uid_from_hash(hasher.add_flag(wanted.unique).value())));
            kept.push_back(entity.composites.emplace_back(wanted).id.uid);
        }
        retire_all_but(entity.composites, kept);
    }

    Declarations declarations_;
    Model before_;
    Model after_;
    std::set<Uid> issued_;
    std::set<Uid> pinned_;
    std::set<Uid> restored_;
    Vector<Binding> bindings_;
    std::vector<std::string> uid_requests_;
};

/// Throws `ModelError` where a declaration cannot be matched safely, or asks for its UID.
[[gnu::cold]] inline Reconciled reconcile(Declarations declarations, const Model& model, Undeclared undeclared) {
    return Reconciler(declarations, model).run(undeclared);
}

} // namespace hanabox::detail
