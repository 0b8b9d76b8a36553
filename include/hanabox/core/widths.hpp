// Numbers whose width is known only at run time.
#pragma once

#include <hanabox/core/bytes.hpp>

#include <cstddef>
#include <cstdint>

namespace hanabox::detail {

/// Calls `work` with a zero of the unsigned type that has that size.
template <class Work>
[[gnu::always_inline]] inline auto with_bits_of_size(std::size_t size, const Work& work) {
    switch (size) {
    case 1: return work(std::uint8_t{});
    case 2: return work(std::uint16_t{});
    case 4: return work(std::uint32_t{});
    default: return work(std::uint64_t{});
    }
}

/// Like `load`, for an unsigned number of 1, 2, 4 or 8 bytes.
[[gnu::always_inline]] inline std::uint64_t load_unsigned(const char* bytes, std::size_t size) {
    return with_bits_of_size(size, [bytes]<class Bits>(Bits /*zero*/) -> std::uint64_t { return load<Bits>(bytes); });
}

} // namespace hanabox::detail
