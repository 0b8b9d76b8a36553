// The sums over two vectors, which need not be aligned.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/instructions.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>

namespace hanabox::detail {

inline float float_at(const char* vector, std::size_t position) {
    return load<float>(vector + (position * sizeof(float)));
}

/// One processor's way to do each sum. Those of floats may round differently on another.
struct DistanceKernels {
    /// Of the differences' squares. Once that has passed `bound`, it may return what it has.
    float (*squares)(const char* a, const char* b, std::size_t size, float bound);
    float (*dot)(const char* a, const char* b, std::size_t size);
    /// Of unsigned bytes.
    std::int32_t (*byte_dot)(const char* a, const char* b, std::size_t size);

    /// For results. Doubles hold the product of two floats exactly, so these are the same on every processor.
    double (*exact_squares)(const char* a, const char* b, std::size_t size);
    double (*exact_dot)(const char* a, const char* b, std::size_t size);
};

namespace portable_kernel {

inline constexpr std::size_t lanes = 16;

template <class Sum, bool of_differences>
Sum term(const char* a, const char* b, std::size_t position) {
    const float x = float_at(a, position);
    const float y = float_at(b, position);
    return of_differences ? Sum{x - y} * Sum{x - y} : Sum{x} * Sum{y};
}

/// Adds the lanes, and then the terms that fill no round of them.
template <class Sum, bool of_differences>
Sum finish(const std::array<Sum, lanes>& sums, const char* a, const char* b, std::size_t size) {
    Sum total = std::accumulate(sums.begin(), sums.end(), Sum{0});
    for (std::size_t i = size - (size % lanes); i < size; ++i) {
        total += term<Sum, of_differences>(a, b, i);
    }
    return total;
}

template <class Sum, bool of_differences>
Sum sum(const char* a, const char* b, std::size_t size) {
    std::array<Sum, lanes> sums{};
    for (std::size_t i = 0; i + lanes <= size; i += lanes) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            sums[lane] += term<Sum, of_differences>(a, b, i + lane);
        }
    }
    return finish<Sum, of_differences>(sums, a, b, size);
}

inline float squares(const char* a, const char* b, std::size_t size, float /*bound*/) {
    return sum<float, true>(a, b, size);
}

HANABOX_DETAIL_VECTORIZED inline std::int32_t byte_dot(const char* a, const char* b, std::size_t size) {
    std::int32_t total = 0;
    for (std::size_t i = 0; i < size; ++i) {
        total += static_cast<unsigned char>(a[i]) * static_cast<unsigned char>(b[i]);
    }
    return total;
}

inline constexpr DistanceKernels all{squares, sum<float, false>, byte_dot, sum<double, true>, sum<double, false>};

} // namespace portable_kernel

} // namespace hanabox::detail
