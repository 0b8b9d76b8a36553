#pragma once
// The choice, at run time, among code for processors with more instructions and for those with fewer.

#include <hanabox/core/instructions.hpp>

#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <string_view>

namespace hanabox::detail {

/// Whether to use only what every processor has. The environment variable HANABOX_PORTABLE sets it at the start.
inline std::atomic<bool>& portable_code_only() {
    static std::atomic<bool> is_set{std::getenv("HANABOX_PORTABLE") != nullptr}; // NOLINT(concurrency-mt-unsafe)
    return is_set;
}

[[gnu::noinline]] inline ProcessorFeatures usable_features() {
    static const ProcessorFeatures present = find_processor_features();
    return portable_code_only().load(std::memory_order_relaxed) ? ProcessorFeatures{} : present;
}

#ifdef HANABOX_DETAIL_HAS_AVX2

template <auto kernel, class... Arguments>
HANABOX_DETAIL_VECTORIZED [[gnu::target("avx2")]] auto run_with_avx2(Arguments... arguments) {
    return kernel(arguments...);
}

#endif

template <auto kernel, class... Arguments>
auto run_portably(Arguments... arguments) {
    return kernel(arguments...);
}

/// Runs `kernel`, compiled for the widest vectors that this processor has. It must be `always_inline`.
template <auto kernel, class... Arguments>
auto run_vectorized(Arguments... arguments) {
#ifdef HANABOX_DETAIL_HAS_AVX2
    if (usable_features().avx2) {
        return run_with_avx2<kernel>(arguments...);
    }
#endif
    return run_portably<kernel>(arguments...);
}

inline void prefetch(std::string_view bytes) {
    constexpr std::size_t line_size = 64;
    for (std::size_t at = 0; at < bytes.size(); at += line_size) {
        prefetch_line(bytes.data() + at);
    }
    if (!bytes.empty()) {
        prefetch_line(&bytes.back());
    }
}

} // namespace hanabox::detail
