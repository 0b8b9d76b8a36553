#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

namespace hanabox::detail {

struct CodePoint {
    char32_t value = 0;
    std::size_t size = 0; ///< In bytes; 0 where the text is not well-formed UTF-8.
};

/// The code point at the start of `text`, which is not empty.
inline CodePoint decode_utf8(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text[0]);
    if (lead < 0x80) {
        return {.value = lead, .size = 1};
    }
    const std::size_t size = 2U + (lead >= 0xe0 ? 1U : 0U) + (lead >= 0xf0 ? 1U : 0U);
    if (lead < 0xc0 || lead > 0xf4 || text.size() < size) {
        return {};
    }
    char32_t value = lead & (0x7fU >> size);
    for (std::size_t i = 1; i < size; ++i) {
        const auto byte = static_cast<unsigned char>(text[i]);
        if ((byte & 0xc0U) != 0x80) {
            return {};
        }
        value = (value << 6U) | (byte & 0x3fU);
    }
    constexpr std::array<char32_t, 5> smallest_of_size{0, 0, 0x80, 0x800, 0x10000};
    if (value < smallest_of_size[size] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff)) {
        return {};
    }
    return {.value = value, .size = size};
}

inline void append_utf8(std::string& out, char32_t value) {
    if (value < 0x80) {
        out += static_cast<char>(value);
        return;
    }
    unsigned trailing = 1U + (value >= 0x800 ? 1U : 0U) + (value >= 0x10000 ? 1U : 0U);
    out += static_cast<char>((0xff80U >> trailing) | (value >> (6 * trailing)));
    while (trailing-- > 0) {
        out += static_cast<char>(0x80U | ((value >> (6 * trailing)) & 0x3fU));
    }
}

inline bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        const std::size_t size = decode_utf8(text).size;
        if (size == 0) {
            return false;
        }
        text.remove_prefix(size);
    }
    return true;
}

} // namespace hanabox::detail
