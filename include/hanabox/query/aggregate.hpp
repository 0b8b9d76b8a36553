#pragma once
// The types of what property queries compute. The engine does the work.

#include <hanabox/engine/api/aggregate_spec.hpp>
#include <hanabox/query/whole_value.hpp>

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
concept Ordered = !Compound<V>;

struct Count {
    static constexpr auto op = ConditionNode::Op::count;
    static constexpr AggregateSpec spec{.function = AggregateSpec::Function::count};

    static std::uint64_t read(const AggregateResult& result) { return result.count; }
};

template <class V>
struct CountDistinct : Count {
    static_assert(Ordered<V>, "hanabox: count_distinct needs a field with a single value, not a list");
    static constexpr auto op = ConditionNode::Op::count_distinct;
};

template <class V, AggregateSpec::Function its_function>
struct Extreme {
    static_assert(Ordered<V>, "hanabox: min and max need a field with a single value, not a list");
    static constexpr auto op =
        its_function == AggregateSpec::Function::min ? ConditionNode::Op::min : ConditionNode::Op::max;
    static constexpr AggregateSpec spec{.function = its_function};

    static std::optional<WithoutOptional<ReadAs<V>>> read(const AggregateResult& result) {
        if (result.extreme.null) {
            return std::nullopt;
        }
        return read_cell<V>(result.extreme);
    }
};

template <class V>
struct Min : Extreme<V, AggregateSpec::Function::min> {};
template <class V>
struct Max : Extreme<V, AggregateSpec::Function::max> {};

template <class V, class Number = WithoutOptional<V>>
struct Sum {
    static_assert(Integer<Number> || std::floating_point<Number>,
                  "hanabox: sum and average need an integer or floating-point field, an hb::Decimal or a duration");
    static constexpr auto op = ConditionNode::Op::sum;
    static constexpr AggregateSpec spec{.function = AggregateSpec::Function::sum};

    static auto read(const AggregateResult& result) {
        if constexpr (std::floating_point<Number>) {
            return result.sum;
        } else if constexpr (is_signed_integer(type_of<V>.kind)) {
            return result.fitting(result.signed_sum);
        } else {
            return result.fitting(result.unsigned_sum);
        }
    }

    static double mean(const AggregateResult& result) { return result.mean; }
};

template <class V, Span Duration>
    requires(!Converted<Duration>)
struct Sum<V, Duration> : Sum<typename Duration::rep> {
    using Ticks = Sum<typename Duration::rep>;

    static auto read(const AggregateResult& result) {
        return std::chrono::duration<decltype(Ticks::read(result)), typename Duration::period>(Ticks::read(result));
    }

    static auto mean(const AggregateResult& result) {
        return std::chrono::duration<double, typename Duration::period>(Ticks::mean(result));
    }
};

template <class V, std::same_as<Decimal> Number>
struct Sum<V, Number> {
    static constexpr auto op = ConditionNode::Op::sum;
    static constexpr AggregateSpec spec{.function = AggregateSpec::Function::total, .make_total = DecimalTotal::make};

    static Number read(const AggregateResult& result) {
        return Number(static_cast<const DecimalTotal*>(result.total)->sum.total());
    }

    static double mean(const AggregateResult& result) {
        return read(result).to_double() / static_cast<double>(result.count);
    }
};

template <class V>
struct Average {
    static constexpr auto op = ConditionNode::Op::average;
    static constexpr AggregateSpec spec = Sum<V>::spec;

    static auto read(const AggregateResult& result) {
        return result.count == 0 ? std::nullopt : std::optional(Sum<V>::mean(result));
    }
};

template <class Aggregate>
using ResultOf = decltype(Aggregate::read({}));

/// What the engine is asked for the `Aggregate` of a column, which must last.
template <class Aggregate>
AggregateSpec spec_of(const ColumnRef* column, const ColumnRef* key = nullptr) {
    return {
        .function = Aggregate::spec.function, .column = column, .key = key, .make_total = Aggregate::spec.make_total};
}

} // namespace hanabox::detail
