// The processors' instructions that the engine uses and the standard has no name for, apart from the intrinsics of the
// kernels for vector search. Each has a plain stand-in.
#pragma once

#include <hanabox/core/compiler.hpp>

#include <array>
#include <cstdint>
#include <cstring>

// Instructions that not every processor has are chosen at run time, so a program needs no compiler flag for them.
#if defined(HANABOX_DETAIL_HAS_GNU_BUILTINS) && defined(__x86_64__)
#define HANABOX_DETAIL_CRC_TARGET [[gnu::target("sse4.2")]]
#if defined(__clang__) || !defined(_WIN32) // On Windows, GCC does not align the stack for AVX (its bug 54412).
#define HANABOX_DETAIL_HAS_AVX2
#endif
#elif defined(HANABOX_DETAIL_HAS_GNU_BUILTINS) && defined(__aarch64__) &&                                              \
    (defined(__ARM_FEATURE_CRC32) || defined(__linux__))
#define HANABOX_DETAIL_CRC_TARGET
#ifndef __ARM_FEATURE_CRC32
#include <sys/auxv.h>
#endif
#endif

/// At -O2, GCC vectorizes only the loops that need no test at run time.
#if defined(__GNUC__) && !defined(__clang__)
#define HANABOX_DETAIL_VECTORIZED [[gnu::optimize("vect-cost-model=dynamic")]]
#else
#define HANABOX_DETAIL_VECTORIZED
#endif

namespace hanabox::detail {

/// Asks for the byte to be brought into the cache, without waiting for it.
[[gnu::always_inline]] inline void prefetch_line([[maybe_unused]] const void* byte) {
#ifdef HANABOX_DETAIL_HAS_GNU_BUILTINS
    __builtin_prefetch(byte);
    __asm__ volatile(""); // GCC drops the call of a function that does nothing but prefetch.
#endif
}

/// For a product that is added to. On some processors a compiler may else round only once, and get another sum.
[[gnu::always_inline]] inline double rounded_now(double product) {
#if defined(__x86_64__) && !defined(__FMA__)
    return product;
#else
    const volatile double stored = product;
    return stored;
#endif
}

/// Whether, at one of 32 places, all three texts have their letter. It may say so wrongly, but never misses one.
[[gnu::always_inline]] inline bool may_match_in_32([[maybe_unused]] const std::array<const char*, 3>& texts,
                                                   [[maybe_unused]] const std::array<char, 3>& letters) {
#ifdef HANABOX_DETAIL_HAS_GNU_BUILTINS
    using Bytes32 [[gnu::vector_size(32)]] = char;
    using Words32 [[gnu::vector_size(32)]] = std::uint64_t;
    Bytes32 first;
    Bytes32 second;
    Bytes32 third;
    std::memcpy(&first, texts[0], sizeof first);
    std::memcpy(&second, texts[1], sizeof second);
    std::memcpy(&third, texts[2], sizeof third);
    const auto hits = Words32(((first ^ letters[0]) | (second ^ letters[1]) | (third ^ letters[2])) == 0);
    return (hits[0] | hits[1] | hits[2] | hits[3]) != 0;
#else
    return true;
#endif
}

struct ProcessorFeatures {
    bool crc = false;
    bool avx2 = false; ///< With FMA, which every such processor has.
};

#if defined(HANABOX_DETAIL_CRC_TARGET) && defined(__x86_64__)

/// `__builtin_cpu_supports` would link 5 kB of code to tell the same.
[[gnu::cold, gnu::noinline]] inline ProcessorFeatures find_processor_features() {
    const auto cpuid = [](unsigned leaf) {
        std::array<unsigned, 4> words{};
        __asm__("cpuid" : "=a"(words[0]), "=b"(words[1]), "=c"(words[2]), "=d"(words[3]) : "a"(leaf), "c"(0));
        return words;
    };
    constexpr unsigned sse42 = 1U << 20U;
    constexpr unsigned fma_xsave_avx = (1U << 12U) | (1U << 27U) | (1U << 28U);
    constexpr unsigned avx2 = 1U << 5U;
    constexpr unsigned wide_registers = 6;
    const unsigned basic = cpuid(1)[2];
    unsigned saved_by_system = 0;
    if ((basic & fma_xsave_avx) == fma_xsave_avx && cpuid(0)[0] >= 7 && (cpuid(7)[1] & avx2) != 0) {
        __asm__ volatile("xgetbv" : "=a"(saved_by_system) : "c"(0) : "edx");
    }
    return {.crc = (basic & sse42) != 0, .avx2 = (saved_by_system & wide_registers) == wide_registers};
}

// A step of CRC-32C, for a processor that has `crc`.

HANABOX_DETAIL_CRC_TARGET inline std::uint64_t crc_of_word(std::uint64_t state, std::uint64_t word) {
    return __builtin_ia32_crc32di(state, word);
}

HANABOX_DETAIL_CRC_TARGET inline std::uint64_t crc_of_byte(std::uint64_t state, unsigned char byte) {
    return __builtin_ia32_crc32qi(static_cast<std::uint32_t>(state), byte);
}

#elif defined(HANABOX_DETAIL_CRC_TARGET)

inline ProcessorFeatures find_processor_features() {
#ifdef __ARM_FEATURE_CRC32
    return {.crc = true};
#else
    constexpr unsigned long has_crc32 = 1U << 7U;
    return {.crc = (::getauxval(AT_HWCAP) & has_crc32) != 0};
#endif
}

inline std::uint64_t crc_of_word(std::uint64_t state, std::uint64_t word) {
    __asm__ volatile(".arch_extension crc\n\tcrc32cx %w0, %w0, %x1" : "+r"(state) : "r"(word));
    return state;
}

inline std::uint64_t crc_of_byte(std::uint64_t state, unsigned char byte) {
    __asm__ volatile(".arch_extension crc\n\tcrc32cb %w0, %w0, %w1" : "+r"(state) : "r"(unsigned{byte}));
    return state;
}

#else

inline ProcessorFeatures find_processor_features() {
    return {};
}

#endif

} // namespace hanabox::detail
