// `DistanceKernels` for ARM. Every 64-bit processor has NEON; a 32-bit program has it if it is built with -mfpu=neon.
#pragma once

#include <hanabox/search/vectors/portable_kernels.hpp>

#ifdef __ARM_NEON
#include <arm_neon.h>

namespace hanabox::detail::neon_kernel {

inline uint8x16_t bytes_at(const char* place) {
    return vld1q_u8(reinterpret_cast<const std::uint8_t*>(place));
}

/// Loaded as bytes, since a 32-bit compiler takes a pointer to floats to be aligned.
inline float32x4_t floats_at(const char* vector, std::size_t position) {
    return vreinterpretq_f32_u8(bytes_at(vector + (position * sizeof(float))));
}

inline float total_of(float32x4_t sums) {
    const float32x2_t half = vadd_f32(vget_low_f32(sums), vget_high_f32(sums));
    return vget_lane_f32(vpadd_f32(half, half), 0);
}

inline float32x4_t add_product(float32x4_t sums, float32x4_t x, float32x4_t y) {
#ifdef __ARM_FEATURE_FMA
    return vfmaq_f32(sums, x, y);
#else
    return vmlaq_f32(sums, x, y);
#endif
}

template <bool of_differences>
float32x4_t add_terms(float32x4_t sums, const char* a, const char* b, std::size_t position) {
    const float32x4_t x = floats_at(a, position);
    const float32x4_t y = floats_at(b, position);
    const float32x4_t difference = vsubq_f32(x, y);
    return of_differences ? add_product(sums, difference, difference) : add_product(sums, x, y);
}

template <bool of_differences>
float sum(const char* a, const char* b, std::size_t size, float bound) {
    constexpr std::size_t stretch = 128;
    float32x4_t first = vdupq_n_f32(0);
    float32x4_t second = first;
    float32x4_t third = first;
    float32x4_t fourth = first;
    const auto so_far = [&] { return total_of(vaddq_f32(vaddq_f32(first, second), vaddq_f32(third, fourth))); };
    std::size_t i = 0;
    for (; i + 16 <= size; i += 16) {
        if (of_differences && i % stretch == 0 && i != 0 && so_far() > bound) {
            return so_far();
        }
        first = add_terms<of_differences>(first, a, b, i);
        second = add_terms<of_differences>(second, a, b, i + 4);
        third = add_terms<of_differences>(third, a, b, i + 8);
        fourth = add_terms<of_differences>(fourth, a, b, i + 12);
    }
    for (; i + 4 <= size; i += 4) {
        first = add_terms<of_differences>(first, a, b, i);
    }
    float total = so_far();
    for (; i < size; ++i) {
        total += portable_kernel::term<float, of_differences>(a, b, i);
    }
    return total;
}

inline float dot(const char* a, const char* b, std::size_t size) {
    return sum<false>(a, b, size, 0);
}

inline std::int32_t byte_dot(const char* a, const char* b, std::size_t size) {
    uint32x4_t low = vdupq_n_u32(0);
    uint32x4_t high = low;
    std::size_t i = 0;
    for (; i + 16 <= size; i += 16) {
        const uint8x16_t x = bytes_at(a + i);
        const uint8x16_t y = bytes_at(b + i);
        low = vpadalq_u16(low, vmull_u8(vget_low_u8(x), vget_low_u8(y)));
        high = vpadalq_u16(high, vmull_u8(vget_high_u8(x), vget_high_u8(y)));
    }
    std::array<std::int32_t, 4> lanes{};
    vst1q_s32(lanes.data(), vreinterpretq_s32_u32(vaddq_u32(low, high)));
    return std::accumulate(lanes.begin(), lanes.end(), portable_kernel::byte_dot(a + i, b + i, size - i));
}

#ifdef __aarch64__

/// It adds in the order of the portable one.
template <bool of_differences>
double exact_sum(const char* a, const char* b, std::size_t size) {
    constexpr std::size_t lanes = portable_kernel::lanes;
    float64x2_t pairs[lanes / 2] = {}; // A template argument would lose the type's attributes.
    for (std::size_t i = 0; i + lanes <= size; i += lanes) {
#pragma GCC unroll 4
        for (std::size_t lane = 0; lane < lanes; lane += 4) {
            const float32x4_t other = floats_at(b, i + lane);
            const float32x4_t x = of_differences ? vsubq_f32(floats_at(a, i + lane), other) : floats_at(a, i + lane);
            const float32x4_t y = of_differences ? x : other;
            float64x2_t* pair = &pairs[lane / 2];
            pair[0] = vfmaq_f64(pair[0], vcvt_f64_f32(vget_low_f32(x)), vcvt_f64_f32(vget_low_f32(y)));
            pair[1] = vfmaq_f64(pair[1], vcvt_high_f64_f32(x), vcvt_high_f64_f32(y));
        }
    }
    std::array<double, lanes> sums{};
    for (std::size_t lane = 0; lane < lanes; lane += 2) {
        vst1q_f64(&sums[lane], pairs[lane / 2]);
    }
    return portable_kernel::finish<double, of_differences>(sums, a, b, size);
}

#else // Its vectors hold no doubles.

template <bool of_differences>
double exact_sum(const char* a, const char* b, std::size_t size) {
    return portable_kernel::sum<double, of_differences>(a, b, size);
}

#endif

inline constexpr DistanceKernels all{sum<true>, dot, byte_dot, exact_sum<true>, exact_sum<false>};

} // namespace hanabox::detail::neon_kernel
#endif
