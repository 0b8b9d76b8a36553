// Three-way merges of models, and the mending of IDs after any merge. UIDs never change, so stores from both branches
// open with the result.
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/model/model.hpp>
#include <hanabox/model/model_check.hpp>
#include <hanabox/model/numbering.hpp>
#include <hanabox/model/restoration.hpp>

#include <algorithm>
#include <set>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Gives a new ID to each item that has none (ID 0) or shares one with an earlier item, and makes counters and
/// references agree. Returns what it changed.
[[gnu::cold]] inline std::vector<std::string> renumber(Model& model) {
    std::vector<std::string> changes;
    for (const auto& numbering : numberings_of(model)) {
        IdUid& last = editable(numbering.last);
        const IdUid last_before = last;
        std::set<std::uint64_t> taken{0};
        Vector<const Numbering::Item*> homeless;
        for (const auto& item : numbering.items) {
            if (!taken.insert(item.id->id).second) {
                homeless.push_back(&item);
            } else if (item.id->id >= last.id) {
                last = *item.id;
            }
        }
        for (const auto& item : numbering.items) {
            // Both branches added it, under different IDs, and the counter has the higher one.
            if (homeless.empty() && item.id->uid == last.uid && item.id->id != last.id) {
                changes.push_back(
                    concat({numbering.kind, " ", item.name, " is now ", to_string(editable(item.id) = last)}));
            }
        }
        for (const auto* item : homeless) {
            editable(item->id) = issue_id(last, item->id->uid);
            changes.push_back(concat({numbering.kind, " ", item->name, " is now ", to_string(*item->id)}));
        }
        if (last != last_before) {
            changes.push_back(concat({numbering.counter, " is now ", to_string(last)}));
        }
    }
    for (EntityModel& entity : model.entities) {
        for (RelationModel& relation : entity.relations) {
            const EntityModel* target = find_by_uid(model.entities, relation.target.uid);
            if (target != nullptr && std::exchange(relation.target, target->id) != target->id) {
                changes.push_back(
                    concat({"relation ", qualified_name(entity, relation), " now targets ", to_string(target->id)}));
            }
        }
    }
    return changes;
}

struct MergedModel {
    Model model;
    std::vector<std::string> renumbered;
    /// What a person should look at, though the model is sound.
    std::vector<std::string> warnings{};
};

/// Takes into our model what their side has changed since the base, and collects the conflicts.
class ModelMerger {
public:
    ModelMerger(const Model& base, const Model& ours, const Model& theirs)
        : base_(base), ours_(ours), theirs_(theirs), merged_(ours), our_uids_(issued_uids(ours)) {}

    [[gnu::cold]] MergedModel run() {
        for (const auto list :
             {&RetiredUids::entities, &RetiredUids::indexes, &RetiredUids::properties, &RetiredUids::relations}) {
            for (const Uid uid : theirs_.retired.*list) {
                retire_uid(merged_.retired.*list, uid);
            }
            std::erase_if(merged_.retired.*list, [&](Uid uid) { return was_restored(list, uid); });
            retired_.insert((merged_.retired.*list).begin(), (merged_.retired.*list).end());
        }
        merged_.foreign = ours_.foreign && theirs_.foreign;
        merge_list(base_.entities, merged_.entities, theirs_.entities, "entity ");
        release_clashing_ids();
        update_retired_names(merged_, theirs_.retired_names);
        MergedModel result{.model = std::move(merged_), .renumbered = {}, .warnings = std::move(warnings_)};
        result.renumbered = renumber(result.model);
        for (const std::string& error : check_model(result.model).errors) {
            conflicts_.push_back(error);
        }
        if (!conflicts_.empty()) {
            fail<ModelError>({"The two sides cannot be merged:", bullet_list(conflicts_),
                              "\nMake one side agree with the other, or rename one of the items, and merge again"});
        }
        return result;
    }

private:
    [[nodiscard]] bool was_restored(std::vector<Uid> RetiredUids::* list, Uid uid) const {
        const auto retires = [&](const Model& model) { return std::ranges::count(model.retired.*list, uid) > 0; };
        const auto is_live_in = [&](const Model& model) { return !retires(model) && issued_uids(model).contains(uid); };
        return retires(base_) && (is_live_in(ours_) || is_live_in(theirs_));
    }

    /// Takes their value if only they changed it. Without a base, the sides must agree.
    template <class Item, class Aspect>
    [[gnu::cold]] void merge_aspect(const Item* base, Item& ours, const Item& theirs, const std::string& label,
                                    std::string_view what, Aspect aspect) {
        if (aspect(ours) == aspect(theirs) || (base != nullptr && aspect(theirs) == aspect(*base))) {
            return;
        }
        if (base != nullptr && aspect(ours) == aspect(*base)) {
            aspect(ours) = aspect(theirs);
        } else {
            conflicts_.push_back(concat({"the sides disagree on the ", what, " of ", label}));
        }
    }

    template <class Item>
    [[gnu::cold]] void merge_identity(const Item* base, Item& ours, const Item& theirs, const std::string& label) {
        merge_aspect(base, ours, theirs, label, "name", [](auto& item) { return std::tie(item.name); });
        if (base != nullptr && ours.source == base->source) {
            ours.source = theirs.source;
        }
    }

    [[gnu::cold]] void merge_item(const EntityModel* base, EntityModel& ours, const EntityModel& theirs,
                                  const std::string& label) {
        const EntityModel nothing;
        const EntityModel& old = base != nullptr ? *base : nothing;
        merge_identity(base, ours, theirs, label);
        merge_aspect(base, ours, theirs, label, "sync flag", [](auto& entity) { return std::tie(entity.synced); });
        merge_list(old.properties, ours.properties, theirs.properties, "property " + ours.name + ".");
        merge_list(old.relations, ours.relations, theirs.relations, "relation " + ours.name + ".");
        merge_list(old.composites, ours.composites, theirs.composites, "an index of " + ours.name);
        follow_renamed_parents(ours);
    }

    [[gnu::cold]] void merge_item(const PropertyModel* base, PropertyModel& ours, const PropertyModel& theirs,
                                  const std::string& label) {
        const ValueType our_type = ours.type;
        merge_identity(base, ours, theirs, label);
        merge_aspect(base, ours, theirs, label, "type", [](auto& p) { return std::tie(p.type, p.target); });
        merge_aspect(base, ours, theirs, label, "rules", [](auto& p) { return std::tie(p.assignable, p.on_remove); });
        if (ours.type != our_type) {
            ours.default_value = theirs.default_value;
        }
        // Where both added the property and one indexed it, there is no base, and nothing speaks against the index.
        const PropertyModel unindexed;
        const PropertyModel* index_base = base != nullptr ? base : &unindexed;
        merge_aspect(index_base, ours, theirs, label, "index",
                     [](auto& p) { return std::tie(p.index, p.index_type, p.uniqueness); });
        merge_aspect(index_base, ours, theirs, label, "columnar copy", [](auto& p) { return std::tie(p.columnar); });
        merge_aspect(index_base, ours, theirs, label, "requirement", [](auto& p) { return std::tie(p.required); });
        merge_aspect(index_base, ours, theirs, label, "expiry", [](auto& p) { return std::tie(p.expires); });
        merge_aspect(index_base, ours, theirs, label, "case", [](auto& p) { return std::tie(p.ignores_case); });
        // The other side may have changed the type.
        ours.columnar = ours.columnar && can_be_columnar(ours.type);
        ours.ignores_case = ours.ignores_case && ours.type.kind == Kind::string;
        merge_index_id(ours, theirs);
    }

    [[gnu::cold]] void merge_index_id(PropertyModel& ours, const PropertyModel& theirs) {
        const IdUid our_id = ours.index_id;
        const bool wanted = ours.index != IndexKind::none || ours.type.is_list();
        const auto is_live = [&](IdUid id) { return wanted && id.uid != 0 && !retired_.contains(id.uid); };
        if (!is_live(our_id)) {
            ours.index_id = is_live(theirs.index_id) ? theirs.index_id : IdUid{};
        }
        for (const IdUid id : {our_id, theirs.index_id}) {
            if (id.uid != ours.index_id.uid) {
                retire_uid(merged_.retired.indexes, id.uid);
            }
        }
    }

    [[gnu::cold]] void merge_item(const RelationModel* base, RelationModel& ours, const RelationModel& theirs,
                                  const std::string& label) {
        merge_identity(base, ours, theirs, label);
        merge_aspect(base, ours, theirs, label, "target", [](auto& relation) { return std::tie(relation.target.uid); });
        const RelationModel unordered;
        merge_aspect(base != nullptr ? base : &unordered, ours, theirs, label, "order",
                     [](auto& relation) { return std::tie(relation.ordered); });
    }

    /// One side may have added a field to an embedded value that the other renamed.
    [[gnu::cold]] static void follow_renamed_parents(EntityModel& entity) {
        const auto path_of = [&entity](const auto& self, const PropertyModel& property) -> std::string {
            const PropertyModel* parent = find_by_uid(entity.properties, property.parent);
            return parent == nullptr ? property.name
                                     : self(self, *parent) + property.name.substr(property.name.rfind('.'));
        };
        for (PropertyModel& property : entity.properties) {
            property.name = path_of(path_of, property);
        }
    }

    /// An item that one side lacks was removed by it if the base has it or it is retired, and else added by the other.
    template <class Item>
    [[gnu::cold]] void merge_list(const Vector<Item>& base, Vector<Item>& ours, const Vector<Item>& theirs,
                                  const std::string& label) {
        Vector<Item> merged;
        const auto keep_unless_removed = [&](const Item& item) {
            const Item* old = find_by_uid(base, item.id.uid);
            if (old == nullptr && !retired_.contains(item.id.uid)) {
                merged.push_back(item);
                return;
            }
            if constexpr (!std::is_same_v<Item, CompositeModel>) {
                if (old != nullptr && holds_new_data(*old, item)) {
                    conflicts_.push_back(concat({"one side removed ", label, old->name, " and the other changed it"}));
                }
            }
            retire(merged_.retired, item);
        };
        for (Item& item : ours) {
            const Item* other = find_by_uid(theirs, item.id.uid);
            if (other == nullptr) {
                keep_unless_removed(item);
                continue;
            }
            if constexpr (!std::is_same_v<Item, CompositeModel>) {
                merge_item(find_by_uid(base, item.id.uid), item, *other, label + item.name);
            }
            merged.push_back(item);
        }
        const std::size_t known_to_us = merged.size();
        for (const Item& item : theirs) {
            if (find_by_uid(ours, item.id.uid) == nullptr) {
                keep_unless_removed(item);
            }
        }
        if constexpr (!std::is_same_v<Item, CompositeModel>) {
            rename_namesakes(merged, known_to_us, label);
        }
        ours = std::move(merged);
    }

    /// Both sides can add one name under two UIDs, since ObjectBox's generators draw them at random. Each side's stores
    /// know only their own, so both items stay.
    template <class Item>
    [[gnu::cold]] void rename_namesakes(Vector<Item>& items, std::size_t first_of_theirs, const std::string& label) {
        const std::span<const Item> ours(items.data(), first_of_theirs);
        for (Item& item : std::span(items).subspan(first_of_theirs)) {
            const Item* namesake = find_by_name(ours, item.name);
            if constexpr (std::is_same_v<Item, PropertyModel>) {
                namesake = namesake != nullptr && namesake->parent == item.parent ? namesake : nullptr;
            }
            if (namesake != nullptr) {
                std::string name = item.name + "_theirs";
                while (find_by_name(items, name) != nullptr) {
                    name += '_';
                }
                warnings_.push_back(
                    concat({"both sides have ", label, item.name, ", with different UIDs. Theirs is now ", name,
                            ", so stores from their branch keep their data under that name"}));
                item.name = std::move(name);
            }
        }
    }

    // Whether a side showed, by changing an item, that it still needs it.
    static bool holds_new_data(const PropertyModel& old, const PropertyModel& now) {
        return old.name != now.name || old.type != now.type;
    }
    static bool holds_new_data(const RelationModel& old, const RelationModel& now) { return old.name != now.name; }
    [[gnu::cold]] static bool holds_new_data(const EntityModel& old, const EntityModel& now) {
        const auto has_new = [](const auto& before, const auto& after) {
            return std::ranges::any_of(after,
                                       [&](const auto& item) { return find_by_uid(before, item.id.uid) == nullptr; });
        };
        return old.name != now.name || has_new(old.properties, now.properties) || has_new(old.relations, now.relations);
    }

    /// Takes the ID from each of their additions where our side has issued it too, even to an item now retired, and
    /// raises each counter to the higher of the two.
    [[gnu::cold]] void release_clashing_ids() {
        const auto their_numberings = numberings_of(theirs_);
        for (const auto& numbering : numberings_of(merged_)) {
            const auto* theirs = std::ranges::find_if(their_numberings, [&](const auto& other) {
                return other.kind == numbering.kind && other.owner == numbering.owner;
            });
            if (theirs == their_numberings.end() || (numbering.owner != 0 && !our_uids_.contains(numbering.owner))) {
                continue;
            }
            for (const auto& item : numbering.items) {
                if (!our_uids_.contains(item.id->uid) && item.id->id <= numbering.last->id) {
                    editable(item.id).id = 0;
                }
            }
            if (theirs->last->id > numbering.last->id) {
                editable(numbering.last) = *theirs->last;
            }
        }
    }

    const Model& base_;
    const Model& ours_;
    const Model& theirs_;
    Model merged_;
    std::set<Uid> our_uids_;
    std::set<Uid> retired_;
    std::vector<std::string> conflicts_;
    std::vector<std::string> warnings_;
};

/// Our IDs stay and theirs move. Throws `ModelError` listing what only a person can decide.
inline MergedModel merge_models(const Model& base, const Model& ours, const Model& theirs) {
    return ModelMerger(base, ours, theirs).run();
}

} // namespace hanabox::detail
