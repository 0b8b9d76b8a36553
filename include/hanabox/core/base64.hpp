#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr std::string_view base64_digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

inline void append_base64(std::string& out, std::string_view bytes) {
    std::size_t at = out.size();
    out.append((bytes.size() + 2) / 3 * 4, '=');
    std::uint32_t bits = 0;
    unsigned held = 0;
    for (const char byte : bytes) {
        bits = (bits << 8U) | static_cast<unsigned char>(byte);
        for (held += 8; held >= 6; held -= 6) {
            out[at++] = base64_digits[(bits >> (held - 6)) & 63U];
        }
    }
    if (held > 0) {
        out[at] = base64_digits[(bits << (6 - held)) & 63U];
    }
}

/// Takes the standard and the URL alphabet. The padding is required, so that plain words are seldom taken for it.
inline std::optional<std::string> from_base64(std::string_view text) {
    static constexpr std::uint8_t no_digit = 64;
    static constexpr auto values = [] {
        std::array<std::uint8_t, 256> all{};
        all.fill(no_digit);
        for (std::uint8_t i = 0; i < no_digit; ++i) {
            all[static_cast<unsigned char>(base64_digits[i])] = i;
        }
        all['-'] = all['+'];
        all['_'] = all['/'];
        return all;
    }();
    if (text.size() % 4 != 0) {
        return std::nullopt;
    }
    for (int padding = 0; padding < 2 && text.ends_with('='); ++padding) {
        text.remove_suffix(1);
    }
    std::string bytes;
    bytes.reserve(text.size() * 3 / 4);
    std::uint32_t bits = 0;
    unsigned held = 0;
    for (const char digit : text) {
        const std::uint8_t value = values[static_cast<unsigned char>(digit)];
        if (value == no_digit) {
            return std::nullopt;
        }
        bits = (bits << 6U) | value;
        if (held += 6; held >= 8) {
            held -= 8;
            bytes += static_cast<char>(bits >> held);
        }
    }
    return bytes;
}

} // namespace hanabox::detail
