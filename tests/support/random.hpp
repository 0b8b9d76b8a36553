#pragma once

#include <cstdint>
#include <initializer_list>
#include <iterator>
#include <random>

/// Seeded choices that are the same with every standard library, which the standard distributions are not.
class Random {
public:
    explicit Random(std::uint64_t seed) : engine_(seed) {}

    std::uint64_t bits() { return engine_(); }
    std::size_t below(std::size_t count) { return engine_() % count; }
    bool one_in(std::size_t count) { return below(count) == 0; }

    template <class Range>
    auto& pick(Range& range) {
        return *std::next(std::begin(range), static_cast<std::ptrdiff_t>(below(std::size(range))));
    }

    template <class Value>
    Value one_of(std::initializer_list<Value> values) {
        return pick(values);
    }

private:
    std::mt19937_64 engine_;
};
