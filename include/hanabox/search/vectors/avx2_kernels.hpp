// `DistanceKernels` for x86-64 with AVX2 and FMA.
#pragma once

#include <hanabox/search/vectors/portable_kernels.hpp>

#ifdef HANABOX_DETAIL_HAS_AVX2
#include <immintrin.h>

// NOLINTBEGIN(portability-simd-intrinsics)
namespace hanabox::detail::avx2_kernel {

#define HANABOX_DETAIL_AVX2 gnu::target("avx2,fma")

[[HANABOX_DETAIL_AVX2]] inline __m256 floats_at(const char* vector, std::size_t position) {
    return _mm256_loadu_ps(reinterpret_cast<const float*>(vector + (position * sizeof(float))));
}

[[HANABOX_DETAIL_AVX2]] inline float total_of(__m256 sums) {
    __m128 half = _mm_add_ps(_mm256_castps256_ps128(sums), _mm256_extractf128_ps(sums, 1));
    half = _mm_add_ps(half, _mm_movehl_ps(half, half));
    return _mm_cvtss_f32(_mm_add_ss(half, _mm_movehdup_ps(half)));
}

template <bool of_differences>
[[HANABOX_DETAIL_AVX2]] __m256 add_terms(__m256 sums, const char* a, const char* b, std::size_t position) {
    const __m256 x = floats_at(a, position);
    const __m256 y = floats_at(b, position);
    const __m256 difference = _mm256_sub_ps(x, y);
    return of_differences ? _mm256_fmadd_ps(difference, difference, sums) : _mm256_fmadd_ps(x, y, sums);
}

template <bool of_differences>
[[HANABOX_DETAIL_AVX2]] float sum(const char* a, const char* b, std::size_t size, float bound) {
    constexpr std::size_t stretch = 128;
    __m256 first = _mm256_setzero_ps();
    __m256 second = first;
    __m256 third = first;
    __m256 fourth = first;
    std::size_t i = 0;
    for (; i + 32 <= size; i += 32) {
        if (of_differences && i % stretch == 0 && i != 0) {
            const float so_far = total_of(_mm256_add_ps(_mm256_add_ps(first, second), _mm256_add_ps(third, fourth)));
            if (so_far > bound) {
                return so_far;
            }
        }
        first = add_terms<of_differences>(first, a, b, i);
        second = add_terms<of_differences>(second, a, b, i + 8);
        third = add_terms<of_differences>(third, a, b, i + 16);
        fourth = add_terms<of_differences>(fourth, a, b, i + 24);
    }
    for (; i + 8 <= size; i += 8) {
        first = add_terms<of_differences>(first, a, b, i);
    }
    float total = total_of(_mm256_add_ps(_mm256_add_ps(first, second), _mm256_add_ps(third, fourth)));
    for (; i < size; ++i) {
        total += portable_kernel::term<float, of_differences>(a, b, i);
    }
    return total;
}

[[HANABOX_DETAIL_AVX2]] inline float dot(const char* a, const char* b, std::size_t size) {
    return sum<false>(a, b, size, 0);
}

[[HANABOX_DETAIL_AVX2]] inline std::int32_t byte_dot(const char* a, const char* b, std::size_t size) {
    const __m256i low_bytes = _mm256_set1_epi16(0xff);
    __m256i sums = _mm256_setzero_si256();
    std::size_t i = 0;
    for (; i + 32 <= size; i += 32) {
        const __m256i x = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(a + i));
        const __m256i y = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(b + i));
        const __m256i even = _mm256_madd_epi16(_mm256_and_si256(x, low_bytes), _mm256_and_si256(y, low_bytes));
        const __m256i odd = _mm256_madd_epi16(_mm256_srli_epi16(x, 8), _mm256_srli_epi16(y, 8));
        sums = _mm256_add_epi32(sums, _mm256_add_epi32(even, odd));
    }
    std::array<std::int32_t, 8> lanes{};
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(lanes.data()), sums);
    return std::accumulate(lanes.begin(), lanes.end(), portable_kernel::byte_dot(a + i, b + i, size - i));
}

template <bool of_differences>
[[HANABOX_DETAIL_AVX2]] __m256d add_exact_terms(__m256d sums, const char* a, const char* b, std::size_t position) {
    const __m128 x = _mm_loadu_ps(reinterpret_cast<const float*>(a + (position * sizeof(float))));
    const __m128 y = _mm_loadu_ps(reinterpret_cast<const float*>(b + (position * sizeof(float))));
    const __m256d difference = _mm256_cvtps_pd(_mm_sub_ps(x, y));
    return of_differences ? _mm256_fmadd_pd(difference, difference, sums)
                          : _mm256_fmadd_pd(_mm256_cvtps_pd(x), _mm256_cvtps_pd(y), sums);
}

/// It adds in the order of the portable one.
template <bool of_differences>
[[HANABOX_DETAIL_AVX2]] double exact_sum(const char* a, const char* b, std::size_t size) {
    __m256d first = _mm256_setzero_pd();
    __m256d second = first;
    __m256d third = first;
    __m256d fourth = first;
    for (std::size_t i = 0; i + portable_kernel::lanes <= size; i += portable_kernel::lanes) {
        first = add_exact_terms<of_differences>(first, a, b, i);
        second = add_exact_terms<of_differences>(second, a, b, i + 4);
        third = add_exact_terms<of_differences>(third, a, b, i + 8);
        fourth = add_exact_terms<of_differences>(fourth, a, b, i + 12);
    }
    std::array<double, portable_kernel::lanes> sums{};
    _mm256_storeu_pd(sums.data(), first);
    _mm256_storeu_pd(&sums[4], second);
    _mm256_storeu_pd(&sums[8], third);
    _mm256_storeu_pd(&sums[12], fourth);
    return portable_kernel::finish<double, of_differences>(sums, a, b, size);
}

#undef HANABOX_DETAIL_AVX2

inline constexpr DistanceKernels all{sum<true>, dot, byte_dot, exact_sum<true>, exact_sum<false>};

} // namespace hanabox::detail::avx2_kernel
// NOLINTEND(portability-simd-intrinsics)
#endif
