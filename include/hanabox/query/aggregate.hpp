#pragma once
// What property queries compute. Each aggregate takes the cells of one column and keeps a fixed amount of state.

#include <hanabox/core/exact_sum.hpp>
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

template <class V>
class Count {
public:
    void add(Cell cell) { count_ += is_null_cell<V>(cell) ? 0U : 1U; }
    [[nodiscard]] std::uint64_t result() const { return count_; }

private:
    std::uint64_t count_ = 0;
};

/// By the order of results, in which NaN is above all numbers.
template <class V, bool highest>
class Extreme {
    static_assert(Ordered<V>, "hanabox: min and max need a field with a single value, not a list");

public:
    void add(Cell cell) {
        const Value value = value_of(type_of<V>.kind, cell);
        if (!value.is_null() && (best_.null || beats_best(value, cell))) {
            best_ = OwnedCell::copy_of(cell);
        }
    }

    [[nodiscard]] std::optional<WithoutOptional<ReadAs<V>>> result() const {
        if (best_.null) {
            return std::nullopt;
        }
        return read_cell<V>(best_.view());
    }

private:
    /// Equal values can differ, as 0.0 and -0.0 do. Their bytes then decide, and not the order that an index gave.
    [[nodiscard]] bool beats_best(const Value& value, Cell cell) const {
        const Value best = value_of(type_of<V>.kind, best_.view());
        const Value& low = highest ? best : value;
        const Value& high = highest ? value : best;
        return sorts_before(low, high) || (!sorts_before(high, low) && cell.bytes < best_.bytes);
    }

    OwnedCell best_{.bytes = {}, .null = true};
};

template <class V>
using Min = Extreme<V, false>;
template <class V>
using Max = Extreme<V, true>;

/// Exact until the end, so the order of the terms does not matter.
template <class V>
class Sum {
    using Number = WithoutOptional<V>;
    static_assert(Integer<Number> || std::floating_point<Number>,
                  "hanabox: sum and average need an integer or floating-point field");

public:
    void add(Cell cell) {
        if (cell.null) {
            return;
        }
        const Value value = value_of(type_of<V>.kind, cell);
        if constexpr (std::floating_point<Number>) {
            sum_.add(value.real());
        } else {
            sum_.add(value.bits, value.negative);
        }
        ++terms_;
    }

    [[nodiscard]] auto result() const {
        if constexpr (std::floating_point<Number>) {
            return static_cast<double>(sum_.approximate());
        } else if constexpr (is_signed_integer(type_of<V>.kind)) {
            return fitting(sum_.as_signed());
        } else {
            return fitting(sum_.as_unsigned());
        }
    }

    [[nodiscard]] std::optional<double> mean() const {
        return terms_ == 0 ? std::nullopt
                           : std::optional(static_cast<double>(sum_.approximate() / static_cast<long double>(terms_)));
    }

private:
    template <class Total>
    [[nodiscard]] Total fitting(std::optional<Total> total) const {
        if (!total) {
            fail<UsageError>({"The sum, about ", to_string(static_cast<double>(sum_.approximate())),
                              ", does not fit in 64 bits. Sum fewer objects, or use average and count"});
        }
        return *total;
    }

    std::conditional_t<std::floating_point<Number>, RealSum, IntegerSum> sum_;
    std::uint64_t terms_ = 0;
};

template <class V>
class Average {
public:
    void add(Cell cell) { sum_.add(cell); }
    [[nodiscard]] std::optional<double> result() const { return sum_.mean(); }

private:
    Sum<V> sum_;
};

} // namespace hanabox::detail
