#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/processor.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// What a number of zero bytes does to a CRC's state. That is linear, so four small tables hold it.
class CrcShift {
public:
    explicit CrcShift(std::size_t zero_bytes) {
        std::uint32_t image = 1U << 31U;
        for (std::size_t bit = 0; bit < 8 * zero_bytes; ++bit) {
            image = step(image);
        }
        for (std::size_t bit = 32; bit-- > 0; image = step(image)) {
            tables_[bit / 8][1U << (bit % 8)] = image;
        }
        for (auto& table : tables_) {
            for (std::size_t byte = 1; byte < table.size(); ++byte) {
                const std::size_t rest = byte & (byte - 1);
                table[byte] = table[rest] ^ table[byte ^ rest];
            }
        }
    }

    /// The same for one zero bit.
    static std::uint32_t step(std::uint32_t state) { return (state >> 1U) ^ ((state & 1U) != 0 ? 0x82f63b78 : 0); }

    std::uint32_t operator()(std::uint64_t state) const {
        return tables_[0][state & 255U] ^ tables_[1][(state >> 8U) & 255U] ^ tables_[2][(state >> 16U) & 255U] ^
               tables_[3][(state >> 24U) & 255U];
    }

private:
    std::array<std::array<std::uint32_t, 256>, 4> tables_{};
};

inline std::uint32_t advance_crc_portably(std::uint32_t state, std::string_view bytes) {
    static const CrcShift over_word(4);
    for (; bytes.size() >= 4; bytes.remove_prefix(4)) {
        state = over_word(state ^ load<std::uint32_t>(bytes.data()));
    }
    for (const char byte : bytes) {
        state ^= static_cast<unsigned char>(byte);
        for (int bit = 0; bit < 8; ++bit) {
            state = CrcShift::step(state);
        }
    }
    return state;
}

#ifdef HANABOX_DETAIL_CRC_TARGET

/// The instruction takes three cycles and can start in each, so three stretches are summed side by side.
HANABOX_DETAIL_CRC_TARGET inline std::uint32_t advance_crc_by_instruction(std::uint64_t state, std::string_view bytes) {
    constexpr std::size_t stretch = 256;
    for (; bytes.size() >= 3 * stretch; bytes.remove_prefix(3 * stretch)) {
        static const CrcShift over_stretch(stretch);
        std::uint64_t second = 0;
        std::uint64_t third = 0;
        for (const char* at = bytes.data(); at != bytes.data() + stretch; at += 8) {
            state = crc_of_word(state, load<std::uint64_t>(at));
            second = crc_of_word(second, load<std::uint64_t>(at + stretch));
            third = crc_of_word(third, load<std::uint64_t>(at + (2 * stretch)));
        }
        state = over_stretch(over_stretch(state) ^ second) ^ third;
    }
    for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
        state = crc_of_word(state, load<std::uint64_t>(bytes.data()));
    }
    for (const char byte : bytes) {
        state = crc_of_byte(state, static_cast<unsigned char>(byte));
    }
    return static_cast<std::uint32_t>(state);
}

#endif

/// The CRC with Castagnoli's polynomial, as in iSCSI and ext4.
[[gnu::noinline]] inline std::uint32_t crc32c(std::string_view bytes) {
#ifdef HANABOX_DETAIL_CRC_TARGET
    if (usable_features().crc) {
        return ~advance_crc_by_instruction(UINT32_MAX, bytes);
    }
#endif
    return ~advance_crc_portably(UINT32_MAX, bytes);
}

inline std::string with_checksum(std::string bytes) {
    const std::uint32_t checksum = crc32c(bytes);
    return std::move(bytes.append(bytes_of(checksum)));
}

/// The counterpart of `with_checksum`. Nothing if the bytes fail it.
inline std::optional<std::string_view> without_checksum(std::string_view bytes) {
    if (bytes.size() < sizeof(std::uint32_t)) {
        return std::nullopt;
    }
    const std::string_view content = bytes.substr(0, bytes.size() - sizeof(std::uint32_t));
    return crc32c(content) == load<std::uint32_t>(&bytes[content.size()]) ? std::optional(content) : std::nullopt;
}

} // namespace hanabox::detail
