#pragma once

#include <hanabox/engine/index/key_ranges.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Hands `sink` the entries in the range, by rising key. False if it stopped the walk.
inline bool walk_up(Cursor& cursor, const KeyRange& range, const auto& sink) {
    for (bool more = cursor.seek(range.low); more && cursor.key() < range.high; more = cursor.next()) {
        if (!sink(IndexEntry::parse(cursor.key()))) {
            return false;
        }
    }
    return true;
}

/// The same for several ranges, in their order.
inline bool walk_ranges_up(Cursor& cursor, const KeyRanges& ranges, const auto& sink) {
    return std::ranges::all_of(ranges, [&](const KeyRange& range) { return walk_up(cursor, range, sink); });
}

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

    /// Leading columns with a few values each, then ranges of the next one.
    [[nodiscard]] std::optional<IndexLookup> plan(const EntitySchema& entity, const Index& index,
                                                  std::span<const ConditionNode> terms) const override {
        constexpr std::size_t max_prefixes = 4096;
        IndexLookup lookup;
        std::vector<std::string> prefixes{""};
        KeyRanges tails{{.low = "", .high = std::string(1, past_key)}};
        for (std::size_t i = 0; i < index.columns.size(); ++i) {
            const ColumnKeys keys(entity, index.columns[i], index.kind);
            const Points points = fewest_points(keys, terms);
            if (points.term == nullptr || (i > 0 && points.keys.size() * prefixes.size() > max_prefixes)) {
                if (IndexLookup last = keys.intersection(terms); !last.terms.empty()) {
                    tails = std::move(last.ranges);
                    lookup.terms.append(last.terms);
                }
                break;
            }
            lookup.terms.push_back(points.term);
            lookup.fixed_columns += lookup.fixed_columns == i && points.keys.size() == 1 ? 1U : 0U;
            prefixes = product(prefixes, points.keys);
        }
        if (lookup.terms.empty()) {
            return std::nullopt;
        }
        lookup.is_exact = lookup.terms.size() == terms.size() && index.kind == IndexKind::value;
        for (const std::string& prefix : prefixes) {
            for (const KeyRange& tail : tails) {
                lookup.ranges.push_back(
                    as_stored({.low = prefix + tail.low, .high = prefix + tail.high}, lookup.is_exact));
            }
        }
        lookup.ranges = united(std::move(lookup.ranges));
        if (index.skips_null && !lookup.ranges.empty() && lookup.ranges[0].low[0] <= key_tag::null) {
            return std::nullopt;
        }
        return lookup;
    }

    [[nodiscard]] bool candidates(const IndexContext& at, const IndexLookup& lookup,
                                  FunctionRef<bool(Id)> take) const override {
        Cursor cursor = at.transaction().cursor(at.index.table);
        return walk_ranges_up(cursor, lookup.ranges, [take](const IndexEntry& entry) { return take(entry.id); });
    }

protected:
    [[nodiscard]] virtual std::vector<std::string> entries_of(const IndexContext& at, Id id,
                                                              const RecordView* record) const {
        std::vector<std::string> entries(1);
        make_entry(at.entity, at.index, id, *record, entries[0]);
        entries.resize(entries[0].empty() ? 0 : 1);
        return entries;
    }

    /// Widens the range to take in the entries that were cut where its bounds go on.
    static KeyRange as_stored(KeyRange range, bool& is_exact) {
        if (range.low.size() >= max_value_part) {
            range.low.resize(max_value_part);
            is_exact = false;
        }
        if (range.high.size() >= max_value_part) {
            range.high = past_prefix(range.high.substr(0, max_value_part));
            is_exact = false;
        }
        return range;
    }

private:
    /// A term that lists a column's values, with their keys.
    struct Points {
        const ConditionNode* term = nullptr;
        std::vector<std::string> keys{};
    };

    static Points fewest_points(const ColumnKeys& keys, std::span<const ConditionNode> terms) {
        Points fewest;
        for (const ConditionNode& term : terms) {
            if (auto points = keys.points(term);
                points && (fewest.term == nullptr || points->size() < fewest.keys.size())) {
                fewest = {.term = &term, .keys = *std::move(points)};
            }
        }
        return fewest;
    }

    static std::vector<std::string> product(const std::vector<std::string>& prefixes,
                                            const std::vector<std::string>& points) {
        std::vector<std::string> all;
        for (const std::string& prefix : prefixes) {
            for (const std::string& point : points) {
                all.push_back(prefix + point);
            }
        }
        return all;
    }
};

} // namespace hanabox::detail
