#pragma once
// Instructions that not every processor has are chosen at run time, so a program needs no compiler flag for them.

#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <string_view>

/// At -O2, GCC vectorizes only the loops that need no test at run time.
#ifdef __clang__
#define HANABOX_VECTORIZED
#else
#define HANABOX_VECTORIZED [[gnu::optimize("vect-cost-model=dynamic")]]
#endif

namespace hanabox::detail {

/// Whether to use only what every processor has. The environment variable HANABOX_PORTABLE sets it at the start.
inline std::atomic<bool>& portable_code_only() {
    static std::atomic<bool> is_set{std::getenv("HANABOX_PORTABLE") != nullptr}; // NOLINT(concurrency-mt-unsafe)
    return is_set;
}

#ifdef __x86_64__

inline bool uses_crc_instructions() {
    return __builtin_cpu_supports("sse4.2") && !portable_code_only().load(std::memory_order_relaxed);
}

template <auto kernel, class... Arguments>
HANABOX_VECTORIZED [[gnu::target("avx2")]] auto run_with_avx2(Arguments... arguments) {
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
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && !portable_code_only().load(std::memory_order_relaxed)) {
        return run_with_avx2<kernel>(arguments...);
    }
#endif
    return run_portably<kernel>(arguments...);
}

/// Asks for the byte to be brought into the cache, without waiting for it.
[[gnu::always_inline]] inline void prefetch_line(const void* byte) {
    __builtin_prefetch(byte);
    __asm__ volatile(""); // GCC drops the call of a function that does nothing but prefetch.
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
