#pragma once

#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/index/index_walk.hpp>

namespace hanabox::detail {

/// One way to reach every object that may meet a condition.
struct AccessPath {
    enum class Form : std::uint8_t {
        objects,    ///< Ranges of IDs; all of them for a scan.
        index,      ///< Ranges of an ordered index.
        pairs,      ///< Ranges of the links that one object has in `relation`, which is read from its other end.
        candidates, ///< What an index of another type gives.
        union_of,   ///< What any of the parts reaches, of what meets that part's `filter`.
        best_of,    ///< The cheapest part.
        link,       ///< What is related to the objects that the one part reaches and that meet `filter`.
    };

    Form form = Form::objects;
    const EntitySchema* entity = nullptr;
    /// The ranges to read, and whether it reaches only objects that meet the condition.
    IndexLookup lookup{};
    const Index* index = nullptr;
    Vector<AccessPath> parts{};
    std::size_t chosen = 0; ///< For `best_of`.
    const RelationEnd* relation = nullptr;
    const ConditionNode* filter = nullptr;

    static AccessPath scan(const EntitySchema& entity) {
        return {.entity = &entity, .lookup = {.ranges = {all_id_keys()}}};
    }

    [[gnu::cold]] static AccessPath whole_index(const EntitySchema& entity, const Index& index) {
        return {.form = Form::index,
                .entity = &entity,
                .lookup = {.ranges = {any_tail()}, .prefixes = {""}},
                .index = &index};
    }

    /// Whether it can be read in some order, without collecting its IDs first.
    [[nodiscard]] bool is_walkable() const { return form <= Form::pairs; }

    /// For an index or pairs.
    [[nodiscard]] IndexWalk walk(Transaction& transaction) const {
        return {transaction, form == Form::pairs ? relation->table : index->table, lookup.ranges, form == Form::pairs};
    }

    [[nodiscard]] const AccessPath& resolved() const {
        return form == Form::best_of ? parts[chosen].resolved() : *this;
    }

    /// Whether there is more than one way to follow it.
    [[nodiscard]] bool has_rivals() const {
        return (form == Form::best_of && parts.size() > 1) || std::ranges::any_of(parts, &AccessPath::has_rivals);
    }

    [[nodiscard, gnu::cold]] std::string describe() const {
        const std::string extent = concat({" (", counted(lookup.ranges.size(), "range", "ranges"), ")"});
        std::vector<std::string> inner;
        switch (form) {
        case Form::objects:
            return lookup.ranges == KeyRanges{all_id_keys()} ? "scan " + entity->name
                                                             : "IDs of " + entity->name + extent;
        case Form::index: return "index " + index->name + extent;
        case Form::pairs: return "links of " + relation->name + extent;
        case Form::candidates: return "index " + index->name;
        case Form::best_of: return resolved().describe();
        case Form::link: return concat({"link ", relation->name, " from [", parts[0].describe(), "]"});
        case Form::union_of: break;
        }
        std::ranges::transform(parts, std::back_inserter(inner), &AccessPath::describe);
        return concat({"union of [", join(inner, "] and ["), "]"});
    }
};

} // namespace hanabox::detail
