// The data that every peer gets, and the digests by which their results are compared.
#pragma once

#include <hanabox/box.hpp>

#include <random>

namespace hanabox::bench {

/// The entity of ObjectBox's own benchmark.
struct Sample {
    Id id = 0;
    bool flag = false;
    std::int8_t tiny = 0;
    std::int16_t small = 0;
    std::int32_t number = 0; ///< From 0 to the number of objects.
    std::int64_t large = 0;
    float single = 0;
    double real = 0;
    std::string text;
    Bytes bytes;
};
HANABOX_ENTITY(Sample, id, flag, tiny, small, number, large, single, real, text, bytes);

struct IndexedSample : Sample {};
HANABOX_ENTITY(IndexedSample, id, flag, tiny, small, (number, indexed), large, single, real, (text, indexed), bytes);

struct ColumnarSample : Sample {};
HANABOX_ENTITY(ColumnarSample, id, (flag, columnar), tiny, (small, columnar), (number, columnar), large, single,
               (real, columnar), text, bytes);

struct Customer {
    Id id = 0;
    std::int32_t city = 0;
};
HANABOX_ENTITY(Customer, id, (city, indexed));

struct Order {
    Id id = 0;
    std::int64_t cents = 0;
    ToOne<Customer> customer;
};
HANABOX_ENTITY(Order, id, cents, customer);

using Digest = std::uint64_t;

inline Digest digest_of(const Sample& it) {
    const auto bits = [](auto number) { return static_cast<Digest>(static_cast<std::int64_t>(number)); };
    return (it.id * 31) + bits(it.flag) + bits(it.tiny) + bits(it.small) + bits(it.number) + bits(it.large) +
           bits(it.single) + bits(it.real) + it.text.size() + (it.text.empty() ? 0 : bits(it.text.back())) +
           it.bytes.size() + (it.bytes.empty() ? 0U : it.bytes.back());
}

inline Digest digest_of(const Order& it) {
    return it.id + static_cast<Digest>(it.cents) + it.customer.id();
}

template <class Object>
Digest digest_of(const std::vector<Object>& objects) {
    Digest sum = objects.size();
    for (const Object& object : objects) {
        sum += digest_of(object);
    }
    return sum;
}

/// With ID 0. `seed` picks the values, and `population` bounds the numbers.
inline std::vector<IndexedSample> make_samples(std::size_t count, std::size_t population, std::uint64_t seed) {
    std::mt19937_64 random(seed);
    std::vector<IndexedSample> samples(count);
    for (Sample& it : samples) {
        it.large = static_cast<std::int64_t>(random());
        it.flag = random() % 2 == 0;
        it.tiny = static_cast<std::int8_t>(random());
        it.small = static_cast<std::int16_t>(random() % 10'000);
        it.number = static_cast<std::int32_t>(random() % population);
        it.single = static_cast<float>(random() % 1'000'000) / 8;
        it.real = static_cast<double>(random() % 1'000'000'000) / 8;
        it.text.resize(random() % 100);
        std::ranges::generate(it.text, [&random] { return static_cast<char>('a' + (random() % 26)); });
        it.bytes.assign(random() % 100, static_cast<std::uint8_t>(random()));
    }
    return samples;
}

/// From `first` up to, but without, `first + population`.
template <class Number>
std::vector<Number> pick_numbers(std::size_t count, std::size_t population, Number first = 0) {
    std::mt19937_64 random(population);
    std::vector<Number> numbers(count);
    std::ranges::generate(numbers,
                          [&] { return static_cast<Number>(first + static_cast<Number>(random() % population)); });
    return numbers;
}

} // namespace hanabox::bench
