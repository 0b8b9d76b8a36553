#pragma once

#include <hanabox/core/integer_sum.hpp>
#include <hanabox/core/real_sum.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/core/widths.hpp>
#include <hanabox/engine/api/aggregate_spec.hpp>
#include <hanabox/engine/scan/batch.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>

namespace hanabox::detail {

/// One aggregate of values of one type, for each of some groups. The result does not depend on the order in which the
/// values come, so no index changes it.
class Accumulator {
public:
    /// As the ID of a value, says that it comes after all that have been added.
    static constexpr Id next_id = UINT64_MAX;

    Accumulator(const AggregateSpec& spec, ValueType type)
        : function_(spec.function), make_total_(spec.make_total), type_(type),
          numbers_(NumberOrder::of(type).value_or(NumberOrder{})) {}

    [[nodiscard]] std::size_t size() const { return groups_.size(); }

    [[gnu::noinline]] void add_group() {
        groups_.emplace_back().total = function_ == Function::total ? make_total_() : nullptr;
    }

    [[gnu::always_inline]] void add(std::size_t position, Cell cell, Id id) {
        const bool may_encode_null = !type_.is_list() && (is_dynamic(type_.kind) || type_.kind == Kind::link);
        if (cell.null || (may_encode_null && is_encoded_null(cell))) {
            return;
        }
        Group& group = groups_[position];
        if (function_ == Function::sum && numbers_.is_real()) {
            group.reals.add(real_at(cell.bytes.data(), numbers_.size));
        } else if (function_ == Function::sum) {
            const std::uint64_t bits =
                (load_unsigned(cell.bytes.data(), numbers_.size) ^ numbers_.sign_bit) - numbers_.sign_bit;
            group.integers.add(bits, (bits & numbers_.sign_bit) != 0);
        } else if (function_ == Function::total) {
            group.total->add(cell);
        } else if (function_ != Function::count) {
            offer_extreme(group, cell, id);
        }
        ++group.count;
    }

    /// Adds the selected rows to the first group. Batches must come by rising ID.
    void add(Batch& batch, const Batch::Column& values) {
        Group& group = groups_[0];
        if (values.present != nullptr) {
            keep_marked(batch.selection(), values.present);
        }
        if (function_ >= Function::min || type_.kind == Kind::link) {
            keep_rivals(batch.selection(), values, group);
            for (const std::uint32_t row : batch.selected_rows()) {
                add_one(0, values.cell(row), next_id);
            }
            return;
        }
        const std::size_t count = count_marked(batch.selection());
        group.count += count;
        if (function_ == Function::sum && numbers_.is_real()) {
            sum_marked(values.values, values.size, batch.selection(), group.reals.spilled());
        } else if (function_ == Function::sum) {
            sum_marked(values.values, numbers_, batch.selection(), count, group.integers);
        }
    }

    /// For a count: adds that many values.
    void count(std::size_t position, std::uint64_t values) { groups_[position].count += values; }

    /// The same as `add`, outside the hottest loops.
    [[gnu::noinline]] void add_one(std::size_t position, Cell cell, Id id) { add(position, cell, id); }

    /// Without its key. It borrows from the accumulator.
    [[nodiscard]] AggregateResult result(std::size_t position) const {
        const Group& group = groups_[position];
        AggregateResult result{.key = {},
                               .count = group.count,
                               .signed_sum = group.integers.as_signed(),
                               .unsigned_sum = group.integers.as_unsigned(),
                               .extreme = null_cell,
                               .total = group.total.get()};
        if (function_ == Function::sum) {
            const SmallRealSum whole = numbers_.is_real() ? SmallRealSum() : SmallRealSum(group.integers.parts());
            const SmallRealSum& exact = numbers_.is_real() ? group.reals : whole;
            result.sum = exact.divided_by(1);
            result.mean = exact.divided_by(std::max<std::uint64_t>(group.count, 1));
        }
        if (group.count > 0) {
            result.extreme = {.bytes = numbers_.size != 0 ? bytes_of(group.extreme_bits).substr(0, numbers_.size)
                                                          : group.extreme};
        }
        return result;
    }

private:
    using Function = AggregateSpec::Function;

    struct Group {
        std::uint64_t count = 0; ///< For an extreme, only whether it is 0 counts.
        IntegerSum integers;
        SmallRealSum reals;
        std::unique_ptr<Total> total;
        Id extreme_id = 0;
        std::uint64_t extreme_bits = 0;
        std::string extreme; ///< For what is no number.
    };

    /// Keeps at least the rows that could replace the extreme so far.
    void keep_rivals(Mask& selection, const Batch::Column& values, const Group& group) {
        if (group.count == 0 || numbers_.size == 0 || function_ < Function::min) {
            return;
        }
        const std::uint64_t rank = numbers_.rank_of(group.extreme_bits);
        const bool wants_highest = function_ == Function::max;
        rivals_.assign(selection.size(), 0);
        mark_interval(values.values, numbers_,
                      wants_highest ? KeyInterval{rank, numbers_.highest_key()} : KeyInterval{0, rank}, rivals_);
        if (wants_highest && numbers_.is_real()) { // A NaN ranks highest whatever its sign.
            mark_interval(values.values, numbers_,
                          {.low = 0, .high = numbers_.key_of(numbers_.infinity() | numbers_.sign_bit)}, rivals_);
        }
        keep_marked(selection, rivals_.data());
    }

    [[nodiscard, gnu::noinline]] bool is_encoded_null(Cell cell) const { return value_in(type_, cell).is_null(); }

    /// By the order of results, in which NaN is above all numbers and ties go by ID.
    void offer_extreme(Group& group, Cell cell, Id id) const {
        std::uint64_t bits = 0;
        bool is_lower = false;
        bool is_higher = false;
        if (numbers_.size != 0) {
            bits = load_unsigned(cell.bytes.data(), numbers_.size);
            is_lower = numbers_.rank_of(bits) < numbers_.rank_of(group.extreme_bits);
            is_higher = numbers_.rank_of(bits) > numbers_.rank_of(group.extreme_bits);
        } else if (group.count > 0) {
            const Value value = value_in(type_, cell);
            const Value best = value_in(type_, {.bytes = group.extreme});
            is_lower = sorts_before(value, best);
            is_higher = sorts_before(best, value);
        }
        const bool wins = is_lower || is_higher ? is_higher == (function_ == Function::max) : id < group.extreme_id;
        if (group.count == 0 || wins) {
            group.extreme_id = id;
            group.extreme_bits = bits;
            group.extreme = numbers_.size != 0 ? "" : cell.bytes;
        }
    }

    Function function_;
    std::unique_ptr<Total> (*make_total_)();
    ValueType type_;
    NumberOrder numbers_; ///< Of size 0 for what is no number.
    Vector<Group> groups_;
    Mask rivals_;
};

} // namespace hanabox::detail
