#pragma once

#include <hanabox/core/processor.hpp>
#include <hanabox/search/vectors/avx2_kernels.hpp>
#include <hanabox/search/vectors/neon_kernels.hpp>
#include <hanabox/search/vectors/portable_kernels.hpp>

namespace hanabox::detail {

/// The fastest that this processor can run.
inline const DistanceKernels& distance_kernels() {
#if defined(HANABOX_DETAIL_HAS_AVX2)
    if (usable_features().avx2) {
        return avx2_kernel::all;
    }
#elif defined(__ARM_NEON)
    if (!portable_code_only().load(std::memory_order_relaxed)) {
        return neon_kernel::all;
    }
#endif
    return portable_kernel::all;
}

} // namespace hanabox::detail
