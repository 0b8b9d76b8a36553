// What it takes to get from one model to another, in words. Items are matched by UID.
#pragma once

#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/model/model.hpp>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

namespace hanabox::detail {

/// Such as `int32` or `to-one to Author`.
inline std::string describe_type(const Model& model, const PropertyModel& property) {
    return property.type.kind == Kind::link ? "to-one to " + name_of(model.entities, property.target)
                                            : to_string(property.type);
}

/// Such as `unique value index`.
[[gnu::cold]] inline std::string describe_index(const PropertyModel& property) {
    constexpr std::array<std::string_view, 4> uniqueness{"", "unique ", "unique (replacing) ", "primary key "};
    constexpr std::array<std::string_view, 4> kinds{"no", "value", "hash", "hash64"};
    return concat({uniqueness.at(static_cast<std::size_t>(property.uniqueness)),
                   property.index == IndexKind::extension ? std::string_view(property.index_type)
                                                          : kinds.at(static_cast<std::size_t>(property.index)),
                   " index"});
}

/// Each after a comma.
[[gnu::cold]] inline std::string describe_flags(const PropertyModel& property) {
    std::string names;
    for (const PropertyFlag& flag : property_flags) {
        names += property.*flag.is_set ? concat({", ", flag.name}) : "";
    }
    return names;
}

/// Its type, and its index unless that comes with being a to-one.
[[gnu::cold]] inline std::string describe_property(const Model& model, const PropertyModel& property) {
    const bool has_own_index = property.uniqueness != Uniqueness::none ||
                               (property.index != IndexKind::none && property.type.kind != Kind::link);
    return describe_type(model, property) + (has_own_index ? ", " + describe_index(property) : "") +
           describe_flags(property);
}

inline std::string_view describe(OnRemove rule) {
    constexpr std::array<std::string_view, 3> names{"nullify", "cascade", "restrict"};
    return names.at(static_cast<std::size_t>(rule));
}

inline bool same_index(const CompositeModel& a, const CompositeModel& b) {
    return a.properties == b.properties && a.unique == b.unique;
}

struct ModelDiff {
    std::vector<std::string> changes;
    /// Removals that may have been meant as renames.
    std::vector<std::string> warnings;
};

/// Walks two models side by side, and notes a line for each difference.
class ModelDiffer {
public:
    ModelDiffer(const Model& from, const Model& to) : from_(from), to_(to) {}

    [[gnu::cold]] ModelDiff run() {
        match(
            from_.entities, to_.entities, "entity", "",
            [this](const EntityModel& old, const EntityModel& now) { compare_entity(old, now); },
            [](const EntityModel& now) { return " with " + counted(now.properties.size(), "property", "properties"); },
            [](const EntityModel& old, const EntityModel& now) {
                return std::ranges::is_permutation(old.properties, now.properties, {}, &PropertyModel::type,
                                                   &PropertyModel::type);
            });
        return diff_;
    }

private:
    void note(std::initializer_list<MessagePart> text) { diff_.changes.push_back(concat(text)); }

    [[nodiscard, gnu::cold]] bool was_retired(Uid uid) const {
        const RetiredUids& retired = from_.retired;
        return std::ranges::count(retired.entities, uid) + std::ranges::count(retired.properties, uid) +
                   std::ranges::count(retired.relations, uid) >
               0;
    }

    /// What entities, properties and relations have in common, and the item's place in its list.
    struct Named {
        IdUid id;
        std::string_view name;
        std::size_t position = 0;
    };

    template <class Item>
    [[gnu::cold]] static Vector<Named> names_of(const Vector<Item>& items) {
        Vector<Named> names;
        for (const Item& item : items) {
            names.push_back({.id = item.id, .name = item.name, .position = names.size()});
        }
        return names;
    }

    /// Reports what was added, retired, renamed or renumbered, and hands what is in both lists to `compare`.
    template <class Item, class Compare, class Detail, class Alike>
    [[gnu::cold]] void match(const Vector<Item>& before, const Vector<Item>& after, std::string_view kind,
                             const std::string& prefix, Compare compare, Detail detail, Alike alike) {
        match_names(
            names_of(before), names_of(after), kind, prefix,
            [&](std::size_t old, std::size_t now) { compare(before[old], after[now]); },
            [&](std::size_t now) { return detail(after[now]); },
            [&](std::size_t old, std::size_t now) { return alike(before[old], after[now]); });
    }

    [[gnu::cold]] void match_names(const Vector<Named>& before, const Vector<Named>& after, std::string_view kind,
                                   const std::string& prefix, FunctionRef<void(std::size_t, std::size_t)> compare,
                                   FunctionRef<std::string(std::size_t)> detail,
                                   FunctionRef<bool(std::size_t, std::size_t)> alike) {
        Vector<const Named*> added;
        for (const Named& now : after) {
            const Named* old = find_by_uid(before, now.id.uid);
            if (old == nullptr) {
                note(
                    {was_retired(now.id.uid) ? "restore " : "add ", kind, " ", prefix, now.name, detail(now.position)});
                added.push_back(&now);
                continue;
            }
            if (old->name != now.name) {
                note({"rename ", kind, " ", prefix, old->name, " to ", now.name});
            }
            if (old->id.id != now.id.id) {
                note({"renumber ", kind, " ", prefix, now.name, " from ID ", old->id.id, " to ", now.id.id});
            }
            compare(old->position, now.position);
        }
        for (const Named& old : before) {
            if (find_by_uid(after, old.id.uid) != nullptr) {
                continue;
            }
            note({"retire ", kind, " ", prefix, old.name});
            for (const Named* now : added) {
                if (alike(old.position, now->position) && !same_name(old.name, now->name)) {
                    diff_.warnings.push_back(
                        concat({kind, " ", prefix, old.name, " is retired and ", prefix, now->name,
                                " of the same type is added. If that is a rename, the old data stays hidden until you "
                                "restore the model file and declare hb::renamed_from(",
                                in_quotes(last_name_in(old.name)), "). If a store has taken this change, also add ",
                                now->id.uid, " to the restored file's retired UIDs"}));
                }
            }
        }
    }

    [[gnu::cold]] void compare_entity(const EntityModel& old, const EntityModel& now) {
        if (old.synced != now.synced) {
            note({now.synced ? "start" : "stop", " syncing ", now.name});
            if (old.synced) {
                diff_.warnings.push_back(
                    concat({"if ", now.name, " is synced again, the server's values replace its changes from now on"}));
            }
        }
        match(
            old.properties, now.properties, "property", now.name + ".",
            [&](const PropertyModel& a, const PropertyModel& b) { compare_property(qualified_name(now, b), a, b); },
            [this](const PropertyModel& p) { return concat({" (", describe_property(to_, p), ")"}); },
            [](const PropertyModel& a, const PropertyModel& b) { return a.type == b.type && a.target == b.target; });
        match(
            old.relations, now.relations, "relation", now.name + ".",
            [&](const RelationModel& a, const RelationModel& b) {
                if (a.target.uid != b.target.uid) {
                    note({"change the target of ", qualified_name(now, b), " from ",
                          name_of(from_.entities, a.target.uid), " to ", name_of(to_.entities, b.target.uid)});
                }
                if (a.ordered != b.ordered) {
                    note({"make ", qualified_name(now, b), b.ordered ? " ordered" : " no longer ordered"});
                }
            },
            [this](const RelationModel& r) {
                return concat({" to ", name_of(to_.entities, r.target.uid), r.ordered ? ", ordered" : ""});
            },
            [](const RelationModel& a, const RelationModel& b) { return a.target.uid == b.target.uid; });
        note_composites("add", now, old);
        note_composites("drop", old, now);
    }

    [[gnu::cold]] void compare_property(const std::string& name, const PropertyModel& old, const PropertyModel& now) {
        if (old.type != now.type || old.target != now.target) {
            note({"change the type of ", name, " from ", describe_type(from_, old), " to ", describe_type(to_, now)});
        }
        if (old.index == IndexKind::none && now.index != IndexKind::none) {
            note({"add ", describe_index(now), " on ", name});
        } else if (old.index != IndexKind::none && now.index == IndexKind::none) {
            note({"drop ", describe_index(old), " on ", name});
        } else if (old.index != now.index || old.index_type != now.index_type || old.uniqueness != now.uniqueness) {
            note({"change the ", describe_index(old), " on ", name, " to a ", describe_index(now)});
        }
        if (old.columnar != now.columnar) {
            note({now.columnar ? "add" : "drop", " columnar copy of ", name});
        }
        if (old.ignores_case != now.ignores_case) {
            note({now.ignores_case ? "start" : "stop", " ignoring case in the indexes of ", name});
        }
        if (old.required != now.required) {
            note({"make ", name, now.required ? " required" : " no longer required"});
        }
        if (old.expires != now.expires) {
            note({now.expires ? "start" : "stop", " expiring by ", name});
        }
        if (old.on_remove != now.on_remove) {
            note({"change the removal rule of ", name, " from ", describe(old.on_remove), " to ",
                  describe(now.on_remove)});
        }
        if (old.assignable != now.assignable) {
            note({"make ", name, now.assignable ? " assignable" : " no longer assignable"});
        }
    }

    [[gnu::cold]] void note_composites(std::string_view verb, const EntityModel& entity, const EntityModel& other) {
        for (const CompositeModel& composite : entity.composites) {
            if (std::ranges::none_of(other.composites,
                                     [&](const CompositeModel& c) { return same_index(c, composite); })) {
                note({verb, composite.unique ? " unique" : "", " index on ", qualified_name(entity, composite)});
            }
        }
    }

    const Model& from_;
    const Model& to_;
    ModelDiff diff_;
};

[[gnu::cold]] inline ModelDiff diff_models(const Model& from, const Model& to) {
    return ModelDiffer(from, to).run();
}

} // namespace hanabox::detail
