// All that hanabox asks of a compiler beyond the standard, apart from `gnu::` attributes, which others may ignore, and
// instructions.hpp, which only a file that compiles the engine pays for. Each has a plain stand-in.
#pragma once

#include <cstdint>

#if defined(__GNUC__) || defined(__clang__)
#define HANABOX_DETAIL_HAS_GNU_BUILTINS
#endif

/// Marks a function whose statics must exist once in a process, even among libraries built with hidden symbols.
#ifdef _WIN32
#define HANABOX_DETAIL_PROCESS_WIDE
#else
#define HANABOX_DETAIL_PROCESS_WIDE [[gnu::visibility("default")]]
#endif

/// In a default argument, the name of the calling function. GCC, Clang and MSVC all have it.
#define HANABOX_DETAIL_CALLER_NAME __builtin_FUNCTION()

namespace hanabox::detail {

#if defined(__SIZEOF_INT128__) && !defined(_MSC_VER)
#define HANABOX_DETAIL_HAS_INT128
__extension__ using BuiltinInt128 = __int128;
__extension__ using BuiltinUint128 = unsigned __int128;
#endif

inline std::uint64_t swap_bytes(std::uint64_t number) {
#ifdef HANABOX_DETAIL_HAS_GNU_BUILTINS
    return __builtin_bswap64(number);
#else
    number = ((number & 0x00ff00ff00ff00ffU) << 8U) | ((number >> 8U) & 0x00ff00ff00ff00ffU);
    number = ((number & 0x0000ffff0000ffffU) << 16U) | ((number >> 16U) & 0x0000ffff0000ffffU);
    return (number << 32U) | (number >> 32U);
#endif
}

} // namespace hanabox::detail
