#pragma once

#include <hanabox/codec/value.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/engine/api/lookup.hpp>
#include <hanabox/values/decimal_sum.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

namespace hanabox::detail {

/// A sum that the engine leaves to the caller's code, as that of decimals.
class Total {
public:
    virtual ~Total() = default;
    /// It is not null.
    virtual void add(Cell cell) = 0;
};

struct DecimalTotal final : Total {
    DecimalSum sum;

    static std::unique_ptr<Total> make() { return std::make_unique<DecimalTotal>(); }
    /// It is cold so that GCC does not compile it into each program, as its guess at what a `Total` is.
    [[gnu::cold]] void add(Cell cell) override { sum.add(DecimalDigits::of_bytes(cell.bytes)); }
};

/// An aggregate without its types.
struct AggregateSpec {
    enum class Function : std::uint8_t { count, sum, min, max, total };

    Function function = Function::count;
    const ColumnRef* column = nullptr;                ///< Without one, it counts objects.
    const ColumnRef* key = nullptr;                   ///< The column to group by.
    std::unique_ptr<Total> (*make_total)() = nullptr; ///< For `Function::total`.
};

/// What an aggregate has found in one group. It is valid during the call that gets it.
struct AggregateResult {
    Cell key;                               ///< Of equal keys that differ, as 0.0 and -0.0 do, that of the lowest ID.
    std::uint64_t count = 0;                ///< Of the values that are not null.
    std::optional<std::int64_t> signed_sum; ///< Of integers, if it fits.
    std::optional<std::uint64_t> unsigned_sum;
    double sum = 0;  ///< Of integers or reals: the nearest to the exact one.
    double mean = 0; ///< Likewise, unless there is no value.
    Cell extreme;    ///< Null if there is no value. Of equal ones, likewise.
    const Total* total = nullptr;

    /// Takes `signed_sum` or `unsigned_sum`, and throws `UsageError` if it is empty.
    template <class Integer>
    [[nodiscard]] Integer fitting(std::optional<Integer> exact) const {
        if (!exact) {
            fail<UsageError>({"The sum, about ", to_string(sum),
                              ", does not fit in 64 bits. Sum fewer objects, or use average and count"});
        }
        return *exact;
    }
};

/// Gets each group, in any order. Without a key there is always one.
using AggregateSink = FunctionRef<void(const AggregateResult&)>;

} // namespace hanabox::detail
