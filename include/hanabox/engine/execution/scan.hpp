#pragma once

#include <hanabox/engine/execution/access_path.hpp>
#include <hanabox/engine/execution/matcher.hpp>
#include <hanabox/engine/scan/table_scan.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

namespace hanabox::detail {

/// Follows a path over ranges of IDs, in batches. It reads the entity's columnar copy where that is enough, and else
/// lets the copy say which stretches of the objects are worth reading.
class Scan {
public:
    /// It gives up, as if stopped, once the thread's reads have passed the `deadline`.
    [[gnu::noinline]] Scan(const TransactionContext& context, const AccessPath& path, const ConditionNode& condition,
                           Matcher& matcher, std::uint64_t deadline)
        : context_(context), ranges_(&path.lookup.ranges), entity_(*path.entity),
          condition_(path.lookup.is_exact ? always_ : condition), matcher_(matcher), deadline_(deadline) {}

    /// Passes over the first objects by the sizes of their blocks. All must be matches.
    [[gnu::cold]] void skip(std::uint64_t count, bool descending) {
        std::ignore = for_each_range(descending, [&](IdRange range) { return skip_in(range, count, descending); });
        ranges_ = &rest_;
    }

    /// Whether the columnar copy alone can tell which objects match, and has these columns of them.
    [[gnu::noinline]] static bool is_served_by_copy(const EntitySchema& entity, const ConditionNode& condition,
                                                    std::span<const std::size_t> columns) {
        const Index* copy = entity.columnar_copy();
        const auto is_in_copy = [&](std::size_t column) {
            return entity.columns[column].type.kind == Kind::id || std::ranges::count(copy->columns, column) > 0;
        };
        return copy != nullptr && std::ranges::all_of(columns, is_in_copy) &&
               BatchFilter(entity, condition, copy).is_exact();
    }

    [[gnu::noinline]] static bool is_narrowed_by_copy(const EntitySchema& entity, const ConditionNode& condition) {
        return entity.columnar_copy() != nullptr && !BatchFilter(entity, condition, entity.columnar_copy()).keeps_all();
    }

    /// Each batch selects exactly the matches. `sink` may ask it only for these columns, and for IDs.
    bool for_each_batch(std::span<const std::size_t> columns, BatchSink sink) {
        if (!is_served_by_copy(entity_, condition_, columns)) {
            return for_each_batch_of_objects(false, sink);
        }
        TableScan copy(context_, entity_, condition_, entity_.columnar_copy());
        return for_each_range(false, [&](IdRange range) { return copy.run(range, false, sink); });
    }

    /// The same, but `sink` may ask for anything.
    bool for_each_batch_of_objects(bool descending, BatchSink sink) {
        return for_each_candidate_batch(descending, [&](Batch& batch) {
            if (!is_exact_ && condition_.make_evaluator != nullptr) {
                matcher_.evaluator(condition_).narrow(condition_, entity_, batch);
                return sink(batch);
            }
            const std::span rows = is_exact_ ? std::span<const std::uint32_t>() : batch.selected_rows();
            for (ReadWindow window = context_.transaction().window(); const std::uint32_t row : rows) {
                window.advance();
                batch.read_ahead(row, false, rows.size());
                batch.selection()[row] =
                    matcher_.matches(condition_, entity_, batch.id(row), batch.record(row)) ? 1 : 0;
            }
            return sink(batch);
        });
    }

    /// It tests no object after the one at which `sink` stops it.
    bool for_each_match(bool descending, RecordSink sink) {
        constexpr Id few = 32; // Setting up a filter would cost more than it saves.
        if (const KeyRanges& ranges = *ranges_;
            !descending && ranges.size() == 1 && ids_in(ranges[0]).last - ids_in(ranges[0]).first < few) {
            return for_each_match_among(ids_in(ranges[0]), sink);
        }
        return for_each_candidate_batch(descending, [&](Batch& batch) {
            const std::span rows = batch.selected_rows();
            ReadWindow window = context_.transaction().window();
            for (std::size_t i = 0; i < rows.size(); ++i, window.advance()) {
                const std::size_t row = rows[descending ? rows.size() - 1 - i : i];
                const Id id = batch.id(row);
                batch.read_ahead(row, descending, rows.size());
                const Record& record = batch.record(row);
                if ((is_exact_ || matcher_.matches(condition_, entity_, id, record)) && !sink(id, record)) {
                    return false;
                }
            }
            return true;
        });
    }

private:
    bool for_each_match_among(IdRange range, RecordSink sink) {
        OwnedRecord buffer;
        return ObjectTable(context_, entity_).walk(range, [&](Id id, const Record& stored) {
            const Record record = with_valid_choices(entity_, stored, buffer);
            return !matcher_.matches(condition_, entity_, id, record) || sink(id, record);
        });
    }

    /// Takes the range's objects from `count`. False if it has more than that.
    [[gnu::cold]] bool skip_in(IdRange range, std::uint64_t& count, bool descending) {
        const RecordReader& reader = context_.transaction().read_records(*entity_.records);
        ReadWindow window = context_.transaction().window(ReadWindow::with_lookahead);
        for (BlockWalk walk(reader, range, descending); !walk.is_done(); ++reader.counters().keys_read) {
            window.advance();
            const BlockView block = reader.open(walk.take());
            const auto [begin, end] = block.positions_of(range);
            if (count < end - begin) {
                KeyRange rest = all_id_keys();
                const KeyRange first = any_tail(
                    BigEndian(block.id_at(static_cast<std::size_t>(descending ? end - 1 - count : begin + count)))
                        .bytes());
                (descending ? rest.high : rest.low) = descending ? first.high : first.low;
                rest_ = intersected(*ranges_, {rest});
                return false;
            }
            count -= end - begin;
        }
        return true;
    }

    [[nodiscard]] bool for_each_range(bool descending, FunctionRef<bool(IdRange)> visit) const {
        const KeyRanges& ranges = *ranges_;
        ReadWindow window = context_.transaction().window();
        for (std::size_t i = 0; i < ranges.size(); ++i, window.advance()) {
            if (!visit(ids_in(ranges[descending ? ranges.size() - 1 - i : i]))) {
                return false;
            }
        }
        return true;
    }

    bool for_each_candidate_batch(bool descending, BatchSink sink) {
        TableScan objects(context_, entity_, condition_, nullptr);
        is_exact_ = objects.filter().is_exact();
        const auto in_time = [&](Batch& batch) {
            return sink(batch) && context_.transaction().counters().reads() <= deadline_;
        };
        const auto read_objects = [&](IdRange range) { return objects.run(range, descending, in_time); };
        if (!is_narrowed_by_copy(entity_, condition_)) {
            return for_each_range(descending, read_objects);
        }
        TableScan copy(context_, entity_, condition_, entity_.columnar_copy());
        const auto read_stretches = [&](Batch& batch) { return for_each_stretch(batch, descending, read_objects); };
        return for_each_range(descending, [&](IdRange range) { return copy.run(range, descending, read_stretches); });
    }

    /// Ranges of IDs that hold the selected rows. Passing over a short gap costs less than searching the tree again.
    static bool for_each_stretch(Batch& batch, bool descending, FunctionRef<bool(IdRange)> visit) {
        static constexpr std::size_t max_gap = 256;
        const std::span rows = batch.selected_rows();
        const auto row_at = [&](std::size_t i) { return rows[descending ? rows.size() - 1 - i : i]; };
        const auto is_near = [](std::size_t a, std::size_t b) { return std::max(a, b) - std::min(a, b) <= max_gap; };
        for (std::size_t i = 0; i < rows.size(); ++i) {
            const Id from = batch.id(row_at(i));
            while (i + 1 < rows.size() && is_near(row_at(i), row_at(i + 1))) {
                ++i;
            }
            const Id to = batch.id(row_at(i));
            if (!visit({.first = std::min(from, to), .last = std::max(from, to)})) {
                return false;
            }
        }
        return true;
    }

    ConditionNode always_;
    TransactionContext context_;
    const KeyRanges* ranges_;
    KeyRanges rest_;
    const EntitySchema& entity_;
    const ConditionNode& condition_;
    Matcher& matcher_;
    std::uint64_t deadline_;
    bool is_exact_ = false;
};

} // namespace hanabox::detail
