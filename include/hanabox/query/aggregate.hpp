#pragma once
// The types of what property queries compute. The engine does the work.

#include <hanabox/engine/api/aggregate_spec.hpp>
#include <hanabox/query/operand.hpp>

namespace hanabox::detail {

/// What a field of type `V` is read as: itself, or the ID for a to-one.
template <class V>
using ReadAs = decltype(Codec<V>::read(std::declval<CellSource&>()));

template <class V>
ReadAs<V> read_cell(Cell cell) {
    CellSource source{&cell};
    return Codec<V>::read(source);
}

template <class V>
bool is_null_cell(Cell cell) {
    if constexpr (type_of<V>.is_list()) {
        return cell.null;
    } else {
        return value_of(type_of<V>.kind, cell).is_null();
    }
}

template <class V>
concept Ordered = width_of<V> == 1 && !type_of<V>.is_list();

struct Count {
    static constexpr auto function = AggregateSpec::Function::count;

    static std::uint64_t read(const AggregateResult& result) { return result.count; }
};

template <class V, AggregateSpec::Function its_function>
struct Extreme {
    static_assert(Ordered<V>, "hanabox: min and max need a field with a single value, not a list");
    static constexpr auto function = its_function;

    static std::optional<WithoutOptional<ReadAs<V>>> read(const AggregateResult& result) {
        if (result.extreme.null) {
            return std::nullopt;
        }
        return read_cell<V>(result.extreme);
    }
};

template <class V>
using Min = Extreme<V, AggregateSpec::Function::min>;
template <class V>
using Max = Extreme<V, AggregateSpec::Function::max>;

template <class Total>
Total fitting_sum(std::optional<Total> total, const AggregateResult& result) {
    if (!total) {
        fail<UsageError>({"The sum, about ", to_string(static_cast<double>(result.sum)),
                          ", does not fit in 64 bits. Sum fewer objects, or use average and count"});
    }
    return *total;
}

template <class V>
struct Sum {
    using Number = WithoutOptional<V>;
    static_assert(Integer<Number> || std::floating_point<Number>,
                  "hanabox: sum and average need an integer or floating-point field");
    static constexpr auto function = AggregateSpec::Function::sum;

    static auto read(const AggregateResult& result) {
        if constexpr (std::floating_point<Number>) {
            return static_cast<double>(result.sum);
        } else if constexpr (is_signed_integer(type_of<V>.kind)) {
            return fitting_sum(result.integers.as_signed(), result);
        } else {
            return fitting_sum(result.integers.as_unsigned(), result);
        }
    }
};

template <class V>
struct Average {
    static constexpr auto function = Sum<V>::function;

    static std::optional<double> read(const AggregateResult& result) {
        return result.count == 0
                   ? std::nullopt
                   : std::optional(static_cast<double>(result.sum / static_cast<long double>(result.count)));
    }
};

} // namespace hanabox::detail
