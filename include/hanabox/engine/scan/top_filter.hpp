#pragma once

#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/scan/batch.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace hanabox::detail {

/// Drops the rows that cannot be among the first `wanted` of an order on a number, so that few reach the sorter.
class TopFilter {
public:
    /// `breaks_ties` says that of two objects with the same value, the one that comes first here comes first in the
    /// result.
    TopFilter(const Order& order, ValueType type, NumberOrder numbers, std::uint64_t wanted, bool breaks_ties)
        : order_(order), numbers_(numbers), wanted_(wanted), is_link_(type.kind == Kind::link),
          // A null has the rank of a value, and so does not tie with all that have its rank.
          drops_ties_(breaks_ties && !type.is_optional() && !is_link_) {}

    /// The selected rows must all be matches.
    void apply(Batch& batch) {
        const Batch::Column column = batch.column(order_.column);
        keep_rivals(batch.selection(), column);
        const std::span rows = batch.selected_rows();
        for (const std::uint32_t row : rows) {
            ranks_.push_back(rank_of(column, row));
        }
        if (ranks_.size() / 2 < wanted_) {
            return;
        }
        std::ranges::sort(ranks_);
        ranks_.resize(static_cast<std::size_t>(wanted_));
        worst_ = ranks_.back();
        std::uint64_t ties_wanted = drops_ties_ ? wanted_ : no_limit;
        for (const std::uint32_t row : rows) {
            const std::uint64_t rank = rank_of(column, row);
            const bool is_wanted_tie = rank == worst_ && ties_wanted > 0;
            ties_wanted -= is_wanted_tie ? 1 : 0;
            batch.selection()[row] = rank < *worst_ || is_wanted_tie ? 1 : 0;
        }
    }

private:
    /// Lower ranks come first.
    [[nodiscard]] std::uint64_t rank_of(const Batch::Column& column, std::size_t row) const {
        if (column.is_null(row) || (is_link_ && column.bits(row) == 0)) {
            return order_.descending || order_.nulls_last ? numbers_.highest_key() : 0;
        }
        const std::uint64_t rank = numbers_.rank_of(column.bits(row));
        return order_.descending ? numbers_.highest_key() - rank : rank;
    }

    /// Keeps at least the rows that beat or tie with the worst so far.
    void keep_rivals(Mask& selection, const Batch::Column& column) {
        if (!worst_) {
            return;
        }
        const std::uint64_t highest = numbers_.highest_key();
        // The two zeros of a real have one rank, and neighbouring keys.
        const std::uint64_t slack = numbers_.is_real() && *worst_ < highest ? 1 : 0;
        const std::uint64_t reach = *worst_ + slack - (drops_ties_ && !numbers_.is_real() && *worst_ > 0 ? 1 : 0);
        const std::uint64_t first_nan = numbers_.is_real() ? numbers_.key_of(numbers_.infinity()) + 1 : highest;
        rivals_.assign(selection.size(), 0);
        mark_interval(column.values, numbers_,
                      order_.descending ? KeyInterval{std::min(highest - reach, first_nan), highest}
                                        : KeyInterval{0, reach},
                      rivals_);
        if (numbers_.is_real()) { // A NaN ranks highest whatever its sign.
            mark_interval(column.values, numbers_,
                          {.low = 0, .high = numbers_.key_of(numbers_.infinity() | numbers_.sign_bit)}, rivals_);
        }
        if (column.present != nullptr) {
            keep_marked(rivals_, column.present);
        }
        if (column.present != nullptr && (*worst_ == highest || !(order_.descending || order_.nulls_last))) {
            add_unmarked(rivals_, column.present);
        }
        keep_marked(selection, rivals_.data());
    }

    const Order& order_;
    NumberOrder numbers_;
    std::uint64_t wanted_;
    bool is_link_;
    bool drops_ties_;
    std::vector<std::uint64_t> ranks_; ///< The best so far, among others.
    std::optional<std::uint64_t> worst_;
    Mask rivals_;
};

} // namespace hanabox::detail
