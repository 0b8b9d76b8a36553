#pragma once

#include <hanabox/core/hash.hpp>

#include <array>
#include <cstring>

namespace hanabox::detail {

/// Many times as fast as `Hasher`, for long values. Stores depend on its exact values too.
inline std::uint32_t hash_of_long_value(std::string_view bytes) {
    std::array<std::uint64_t, 4> lanes{1, 2, 3, 4};
    for (; bytes.size() >= sizeof lanes; bytes.remove_prefix(sizeof lanes)) {
        for (std::size_t i = 0; i < lanes.size(); ++i) {
            std::uint64_t word = 0;
            std::memcpy(&word, &bytes[i * sizeof word], sizeof word);
            lanes[i] = (lanes[i] ^ word) * 0x9e3779b97f4a7c15;
            lanes[i] ^= lanes[i] >> 29U;
        }
    }
    return static_cast<std::uint32_t>(Hasher(lanes[0]).add(lanes[1]).add(lanes[2]).add(lanes[3]).add(bytes).value());
}

} // namespace hanabox::detail
