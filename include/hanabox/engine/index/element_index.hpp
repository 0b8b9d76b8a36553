#pragma once

#include <hanabox/core/sort_strings.hpp>
#include <hanabox/engine/index/ordered_index.hpp>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace hanabox::detail {

/// The index of a list, a set or a map's keys: an entry for each different element, made as `OrderedIndex` makes one.
class ElementIndex final : public OrderedIndex {
public:
    void update(const IndexContext& at, Id id, const RecordView* before, const RecordView* after) const override {
        if (before != nullptr && after != nullptr && at.index.has_same_cells(*before, *after)) {
            return;
        }
        const std::array entries{entries_of(at, id, before), entries_of(at, id, after)};
        for (const std::size_t side : {0U, 1U}) {
            for (const std::string& entry : entries[side]) {
                if (!std::ranges::binary_search(entries[1 - side], entry)) {
                    at.transaction().set_key(at.index.table, entry, side == 1);
                }
            }
        }
    }

    [[nodiscard, gnu::cold]] std::optional<IndexLookup> plan(const EntitySchema& entity, const Index& index,
                                                             const Terms& terms) const override {
        ColumnKeys keys(entity, index.columns[0], index.kind);
        for (const ConditionNode* term : terms) {
            const bool is_served = term->op == ConditionNode::Op::has_element && term->column == index.columns[0];
            if (const auto key = is_served ? keys.only_point(*term) : std::nullopt) {
                return with_ids(
                    {.terms = {term}, .listed_columns = 1, .prefixes = {*key}, .meets_terms = keys.is_exact()}, entity,
                    terms);
            }
        }
        return std::nullopt;
    }

private:
    [[nodiscard]] std::vector<std::string> entries_of(const IndexContext& at, Id id,
                                                      const RecordView* record) const override {
        const ValueType type = at.entity.columns[at.index.columns[0]].type.element();
        std::vector<std::string> entries;
        for (ByteReader elements(record == nullptr ? "" : record->cell(at.index.columns[0]).bytes); !elements.done();) {
            std::string entry;
            append_index_value(entry, at.index.kind, at.entity.columns[at.index.columns[0]],
                               value_in(type, take_element(elements, type)));
            finish_entry(entry, id);
            entries.push_back(std::move(entry));
        }
        sort_strings(entries);
        entries.erase(std::ranges::unique(entries).begin(), entries.end());
        return entries;
    }
};

} // namespace hanabox::detail
