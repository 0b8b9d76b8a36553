#pragma once

#include <hanabox/codec/key_order.hpp>
#include <hanabox/engine/index/index_walk.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// The value and hash indexes: one key for each object, as index_keys.hpp makes it.
class OrderedIndex : public IndexType {
public:
    void update(const IndexContext& at, Id id, const RecordView* before, const RecordView* after) const override {
        if (before != nullptr && after != nullptr && at.index.has_same_cells(*before, *after)) {
            return;
        }
        auto& [old_entry, new_entry] = at.context.thread.spare_keys;
        old_entry.clear();
        new_entry.clear();
        if (before != nullptr) {
            make_entry(at.entity, at.index, id, *before, old_entry);
        }
        if (after != nullptr) {
            make_entry(at.entity, at.index, id, *after, new_entry);
        }
        if (at.index.skips_null && at.transaction().dirty_keys()) [[unlikely]] {
            note_targets(at, {before, after});
        }
        if (old_entry != new_entry && !old_entry.empty()) {
            at.transaction().set_key(at.index.table, old_entry, false);
        }
        if (old_entry != new_entry && !new_entry.empty()) {
            at.transaction().set_key(at.index.table, new_entry, true);
        }
    }

    [[gnu::cold]] void verify(const IndexContext& at, ObjectWalk objects, FaultSink report) const override {
        std::uint64_t expected = 0;
        objects([&](Id id, const RecordView& record) {
            for (const std::string& entry : entries_of(at, id, &record)) {
                ++expected;
                if (!at.transaction().get(at.index.table, entry)) {
                    report({"index ", at.index.name, " lacks object ", id});
                }
            }
        });
        if (const std::uint64_t held = at.transaction().count(at.index.table); held != expected) {
            report({"index ", at.index.name, " has ", held, " entries for ", expected, " objects"});
        }
    }

    /// Leading columns with a few values each, then ranges of the next one. After the last one comes the ID.
    [[nodiscard, gnu::cold]] std::optional<IndexLookup> plan(const EntitySchema& entity, const Index& index,
                                                             const Terms& terms) const override {
        constexpr std::size_t max_prefixes = 4096;
        IndexLookup lookup{.prefixes = {""}, .meets_terms = true};
        for (const std::size_t column : index.columns) {
            const IndexLookup part = ColumnKeys(entity, column, index.kind).intersection(terms);
            if (part.terms.empty()) {
                return lookup.terms.empty() ? std::nullopt : std::optional(with_tails(std::move(lookup), {any_tail()}));
            }
            lookup.terms.append(part.terms);
            lookup.meets_terms = lookup.meets_terms && part.meets_terms;
            if (!std::ranges::all_of(part.ranges, ColumnKeys::is_point) ||
                (lookup.listed_columns > 0 && part.ranges.size() * lookup.prefixes.size() > max_prefixes)) {
                return with_tails(std::move(lookup), part.ranges);
            }
            lookup.prefixes = product(lookup.prefixes, part.ranges);
            ++lookup.listed_columns;
        }
        return with_ids(std::move(lookup), entity, terms);
    }

protected:
    [[nodiscard]] virtual std::vector<std::string> entries_of(const IndexContext& at, Id id,
                                                              const RecordView* record) const {
        std::vector<std::string> entries(1);
        make_entry(at.entity, at.index, id, *record, entries[0]);
        entries.resize(entries[0].empty() ? 0 : 1);
        return entries;
    }

    /// Completes a lookup whose prefixes are whole value parts.
    [[gnu::cold]] static IndexLookup with_ids(IndexLookup lookup, const EntitySchema& entity, const Terms& terms) {
        constexpr std::size_t max_ranges = 1U << 16U;
        IndexLookup ids = ColumnKeys(entity, entity.id_column(), IndexKind::value).intersection(terms);
        if (ids.terms.empty() || ids.ranges.size() * lookup.prefixes.size() > max_ranges) {
            return with_tails(std::move(lookup), {any_tail()});
        }
        lookup.terms.append(ids.terms);
        for (KeyRange& range : ids.ranges) {
            const IdRange span = ids_in(range);
            range = {};
            finish_entry(range.low, span.first);
            finish_entry(range.high, span.last);
            range.high += past_key;
        }
        return with_tails(std::move(lookup), ids.ranges);
    }

private:
    /// The index of a to-one is also the backlink of its targets.
    [[gnu::cold]] static void note_targets(const IndexContext& at, std::initializer_list<const RecordView*> records) {
        for (const RecordView* record : records) {
            if (const Id target = record != nullptr ? load<Id>(record->cell(at.index.columns[0]).bytes.data()) : 0) {
                at.transaction().note_dirty({.table = at.index.table, .is_target = true, .id = target});
            }
        }
    }

    /// Gives the lookup a range for each prefix and tail, widened to take in the entries that were cut where its bounds
    /// go on.
    [[gnu::noinline, gnu::cold]] static IndexLookup with_tails(IndexLookup lookup, const KeyRanges& tails) {
        for (const std::string& prefix : lookup.prefixes) {
            for (const KeyRange& tail : tails) {
                KeyRange& range = lookup.ranges.push_back({.low = prefix + tail.low, .high = prefix + tail.high});
                lookup.meets_terms =
                    lookup.meets_terms && std::max(range.low.size(), range.high.size()) < max_value_part;
                range.low.resize(std::min(range.low.size(), max_value_part));
                if (range.high.size() >= max_value_part) {
                    range.high = past_prefix(range.high.substr(0, max_value_part));
                }
            }
        }
        lookup.ranges = united(std::move(lookup.ranges));
        return lookup;
    }

    [[gnu::cold]] static std::vector<std::string> product(const std::vector<std::string>& prefixes,
                                                          const KeyRanges& points) {
        std::vector<std::string> all;
        for (const std::string& prefix : prefixes) {
            for (const KeyRange& point : points) {
                all.push_back(prefix + point.low);
            }
        }
        return all;
    }
};

} // namespace hanabox::detail
