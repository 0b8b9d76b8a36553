#pragma once

#include <hanabox/codec/key.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/aggregate_spec.hpp>
#include <hanabox/engine/scan/batch_filter.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace hanabox::detail {

/// Computes one aggregate for each group, from single objects or from batches. The result does not depend on the order
/// in which they come, so no index changes it.
class Aggregator {
public:
    Aggregator(const EntitySchema& entity, const AggregateSpec& spec)
        : entity_(entity), spec_(spec), type_(type_at(spec.column)), key_type_(type_at(spec.key)),
          numbers_(NumberOrder::of(type_).value_or(NumberOrder{})) {
        if (spec.key == nullptr) {
            add_group();
        }
    }

    /// The columns that it asks a batch for. Nothing if it needs whole records.
    [[nodiscard]] std::optional<std::vector<std::size_t>> batch_columns() const {
        std::vector<std::size_t> columns;
        for (const ColumnRef* column : {spec_.column, spec_.key}) {
            if (column != nullptr && (column->lookup || !is_gatherable(column->type))) {
                return std::nullopt;
            }
            if (column != nullptr) {
                columns.push_back(column->position);
            }
        }
        return columns;
    }

    void add(Id id, const Record& record) {
        const RecordView view = entity_.view(record);
        const auto cell_at = [&](const ColumnRef* column) {
            return is_id(column) ? Cell{.bytes = bytes_of(id)}
                                 : cell_through(column->lookup.get(), view, column->position);
        };
        add_cell(groups_[spec_.key != nullptr ? group_for(cell_at(spec_.key), id) : 0], cell_at(spec_.column));
    }

    /// Batches must come by rising ID.
    void add(Batch& batch) {
        const Batch::Column values = spec_.column != nullptr ? batch.column(spec_.column->position) : Batch::Column{};
        if (spec_.key != nullptr) {
            add_by_group(batch, values);
            return;
        }
        Group& group = groups_[0];
        if (values.present != nullptr) {
            keep_marked(batch.selection(), values.present);
        }
        if (spec_.function >= Function::min || type_.kind == Kind::link) {
            keep_rivals(batch.selection(), values, group);
            for (const std::uint32_t row : batch.selected_rows()) {
                add_cell(group, values.cell(row));
            }
            return;
        }
        const std::size_t count = count_marked(batch.selection());
        group.count += count;
        if (spec_.function == Function::sum && group.reals) {
            sum_marked(values.values, values.size, batch.selection(), *group.reals);
        } else if (spec_.function == Function::sum) {
            sum_marked(values.values, numbers_, batch.selection(), count, group.integers);
        }
    }

    void report(AggregateSink sink) const {
        for (const Group& group : groups_) {
            const Cell number{.bytes = bytes_of(group.extreme_bits).substr(0, numbers_.size)};
            const Cell extreme = numbers_.size != 0 ? number : group.extreme.view();
            sink({.key = group.key.view(),
                  .count = group.count,
                  .integers = group.integers,
                  .sum = group.reals ? group.reals->approximate() : group.integers.approximate(),
                  .extreme = group.count == 0 ? null_cell : extreme,
                  .total = group.total.get()});
        }
    }

private:
    using Function = AggregateSpec::Function;

    struct Group {
        std::uint64_t count = 0; ///< For an extreme, only whether it is 0 counts.
        IntegerSum integers;
        std::uint64_t extreme_bits = 0;
        std::unique_ptr<RealSum> reals;
        std::unique_ptr<Total> total;
        OwnedCell extreme; ///< For what is no number.
        OwnedCell key;
        Id first = 0;
    };

    /// The group that a number was last found to belong to.
    struct KnownKey {
        std::uint64_t bits = 0;
        std::size_t group = SIZE_MAX;
    };

    static bool is_id(const ColumnRef* column) { return column == nullptr || column->type.kind == Kind::id; }

    static ValueType type_at(const ColumnRef* column) {
        return is_id(column) ? ValueType{.kind = Kind::uint64} : column->type;
    }

    void add_group() {
        const bool sums_reals = spec_.function == Function::sum && numbers_.is_real();
        groups_.emplace_back().reals = sums_reals ? std::make_unique<RealSum>() : nullptr;
        groups_.back().total = spec_.function == Function::total ? spec_.make_total() : nullptr;
    }

    [[gnu::noinline]] std::size_t group_for(Cell key, Id id) {
        identity_.clear();
        append_key(identity_, key_type_.kind, value_in(key_type_, key));
        const auto [found, is_new] = positions_.try_emplace(identity_, groups_.size());
        if (is_new) {
            add_group();
        }
        if (Group& group = groups_[found->second]; is_new || id < group.first) {
            group.first = id;
            group.key = OwnedCell::copy_of(key);
        }
        return found->second;
    }

    void add_by_group(Batch& batch, const Batch::Column& values) {
        constexpr std::size_t most_known = 1U << 18U;
        if (const std::size_t wanted = std::min(most_known, 4 * (groups_.size() + 16)); known_keys_.size() < wanted) {
            known_keys_.assign(std::bit_ceil(wanted), {});
        }
        const Batch::Column keys = batch.column(spec_.key->position);
        const bool is_number = NumberOrder::of(key_type_).has_value();
        const auto shift = static_cast<unsigned>(64 - std::countr_zero(known_keys_.size()));
        for (const std::uint32_t row : batch.selected_rows()) {
            const bool can_be_known = is_number && !keys.is_null(row);
            const std::uint64_t bits = can_be_known ? keys.bits(row) : 0;
            KnownKey& known = known_keys_[(bits * 0x9e3779b97f4a7c15) >> shift];
            std::size_t group = known.group;
            if (!can_be_known || group == SIZE_MAX || known.bits != bits) [[unlikely]] {
                group = group_for(keys.cell(row), batch.id(row));
                known = can_be_known ? KnownKey{.bits = bits, .group = group} : known;
            }
            add_cell(groups_[group], values.cell(row));
        }
    }

    /// Keeps at least the rows that could replace the extreme so far.
    void keep_rivals(Mask& selection, const Batch::Column& values, const Group& group) {
        if (group.count == 0 || numbers_.size == 0 || spec_.function < Function::min) {
            return;
        }
        // Reals that are equal may differ in their bytes: the two zeros are neighbours, and NaNs lie at both ends.
        const std::uint64_t rank = numbers_.rank_of(group.extreme_bits);
        rivals_.assign(selection.size(), 0);
        if (spec_.function == Function::min) {
            mark_interval(values.values, numbers_, {.low = 0, .high = rank}, rivals_);
        } else if (numbers_.is_real()) {
            const std::uint64_t low = std::min(rank - 1, numbers_.key_of(numbers_.infinity()));
            mark_interval(values.values, numbers_, {.low = low, .high = numbers_.highest_key()}, rivals_);
            mark_interval(values.values, numbers_,
                          {.low = 0, .high = numbers_.key_of(numbers_.infinity() | numbers_.sign_bit)}, rivals_);
        } else {
            mark_interval(values.values, numbers_, {.low = rank, .high = numbers_.highest_key()}, rivals_);
        }
        keep_marked(selection, rivals_.data());
    }

    [[gnu::always_inline]] void add_cell(Group& group, Cell cell) const {
        const bool may_encode_null = !type_.is_list() && (is_dynamic(type_.kind) || type_.kind == Kind::link);
        if (cell.null || (may_encode_null && is_encoded_null(cell))) {
            return;
        }
        if (spec_.function == Function::sum && group.reals) {
            group.reals->add(real_at(cell.bytes.data(), numbers_.size));
        } else if (spec_.function == Function::sum) {
            const std::uint64_t bits =
                (load_unsigned(cell.bytes.data(), numbers_.size) ^ numbers_.sign_bit) - numbers_.sign_bit;
            group.integers.add(bits, (bits & numbers_.sign_bit) != 0);
        } else if (spec_.function == Function::total) {
            group.total->add(cell);
        } else if (spec_.function != Function::count) {
            offer_extreme(group, cell);
        }
        ++group.count;
    }

    [[nodiscard, gnu::noinline]] bool is_encoded_null(Cell cell) const { return value_in(type_, cell).is_null(); }

    /// By the order of results, in which NaN is above all numbers. Between equal values, the bytes decide.
    void offer_extreme(Group& group, Cell cell) const {
        const bool wants_highest = spec_.function == Function::max;
        if (numbers_.size != 0) {
            const std::uint64_t bits = load_unsigned(cell.bytes.data(), numbers_.size);
            const std::uint64_t rank = numbers_.rank_of(bits);
            const std::uint64_t best = numbers_.rank_of(group.extreme_bits);
            const bool wins = rank == best ? __builtin_bswap64(bits) < __builtin_bswap64(group.extreme_bits)
                                           : (rank > best) == wants_highest;
            group.extreme_bits = wins || group.count == 0 ? bits : group.extreme_bits;
            return;
        }
        const Value value = value_in(type_, cell);
        const Value best = group.count == 0 ? value : value_in(type_, group.extreme.view());
        const Value& low = wants_highest ? best : value;
        const Value& high = wants_highest ? value : best;
        if (group.count == 0 || sorts_before(low, high) ||
            (!sorts_before(high, low) && cell.bytes < group.extreme.bytes)) {
            group.extreme = OwnedCell::copy_of(cell);
        }
    }

    const EntitySchema& entity_;
    AggregateSpec spec_;
    ValueType type_;
    ValueType key_type_;
    NumberOrder numbers_; ///< Of size 0 for what is no number.
    Vector<Group> groups_;
    std::unordered_map<std::string, std::size_t> positions_;
    Vector<KnownKey> known_keys_;
    std::string identity_;
    Mask rivals_;
};

} // namespace hanabox::detail
