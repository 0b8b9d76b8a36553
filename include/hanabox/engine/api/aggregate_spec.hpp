#pragma once

#include <hanabox/codec/cell.hpp>
#include <hanabox/core/exact_sum.hpp>
#include <hanabox/core/function_ref.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>

namespace hanabox::detail {

/// An aggregate without its types.
struct AggregateSpec {
    enum class Function : std::uint8_t { count, sum, min, max };

    Function function = Function::count;
    std::optional<std::size_t> column{}; ///< Without one, it counts objects.
    std::optional<std::size_t> key{};    ///< The column to group by.
};

/// What an aggregate has found in one group. It is valid during the call that gets it.
struct AggregateResult {
    Cell key;                ///< Of equal keys that differ, as 0.0 and -0.0 do, that of the lowest ID.
    std::uint64_t count = 0; ///< Of the values that are not null.
    IntegerSum integers;
    long double sum = 0; ///< Of integers or reals, rounded only here.
    Cell extreme;        ///< Null if there is no value.
};

/// Gets each group, in any order. Without a key there is always one.
using AggregateSink = FunctionRef<void(const AggregateResult&)>;

} // namespace hanabox::detail
