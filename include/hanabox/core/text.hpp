#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// A part of a message: text, which it does not own, or an integer.
class MessagePart {
public:
    MessagePart(std::string_view text) : size_(text.size()), value_{.text = text.data()} {}
    MessagePart(const std::string& text) : MessagePart(std::string_view(text)) {}
    MessagePart(const char* text) : MessagePart(std::string_view(text)) {}
    template <std::integral Integer>
    MessagePart(Integer number)
        : size_(std::signed_integral<Integer> ? signed_number : unsigned_number),
          value_{.bits = static_cast<std::uint64_t>(number)} {}

    void append_to(std::string& out) const {
        if (size_ == signed_number || size_ == unsigned_number) {
            append_number_to(out);
        } else {
            out += std::string_view(value_.text, size_);
        }
    }

private:
    // Sizes that no text has. A part is two words, since the engine builds thousands of them.
    static constexpr std::size_t signed_number = SIZE_MAX;
    static constexpr std::size_t unsigned_number = SIZE_MAX - 1;

    [[gnu::cold, gnu::noinline]] void append_number_to(std::string& out) const {
        const bool is_negative = size_ == signed_number && static_cast<std::int64_t>(value_.bits) < 0;
        out.append(is_negative ? "-" : "").append(std::to_string(is_negative ? 0 - value_.bits : value_.bits));
    }

    std::size_t size_;
    union {
        const char* text;
        std::uint64_t bits;
    } value_;
};

[[gnu::noinline]] inline std::string concat(std::initializer_list<MessagePart> parts) {
    std::string out;
    for (const MessagePart& part : parts) {
        part.append_to(out);
    }
    return out;
}

constexpr char ascii_lower(char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

/// Names in a model are matched ignoring ASCII case, as ObjectBox's generators match them.
constexpr bool same_name(std::string_view a, std::string_view b) {
    return a.size() == b.size() &&
           std::equal(a.begin(), a.end(), b.begin(), [](char x, char y) { return ascii_lower(x) == ascii_lower(y); });
}

inline constexpr std::string_view hex_digits = "0123456789abcdef";

[[gnu::cold]] inline std::string to_hex(std::string_view bytes) {
    std::string out;
    for (const char c : bytes) {
        const auto byte = static_cast<unsigned char>(c);
        out += hex_digits[byte / 16];
        out += hex_digits[byte % 16];
    }
    return out;
}

[[gnu::cold]] inline std::optional<std::string> from_hex(std::string_view hex) {
    if (hex.size() % 2 != 0) {
        return std::nullopt;
    }
    std::string out;
    for (std::size_t i = 0; i < hex.size(); i += 2) {
        const std::size_t high = hex_digits.find(ascii_lower(hex[i]));
        const std::size_t low = hex_digits.find(ascii_lower(hex[i + 1]));
        if (high == std::string_view::npos || low == std::string_view::npos) {
            return std::nullopt;
        }
        out += static_cast<char>((high * 16) + low);
    }
    return out;
}

/// Users' text for a message: in quotes, shortened, and with control characters spelt out.
[[gnu::cold]] inline std::string in_quotes(std::string_view text) {
    constexpr std::size_t longest = 120;
    std::string out = "\"";
    for (const char& c : text.substr(0, longest)) {
        if (static_cast<unsigned char>(c) < 0x20 || c == 0x7f) {
            out += "\\x" + to_hex({&c, 1});
        } else {
            out.append(c == '"' || c == '\\' ? "\\" : "").push_back(c);
        }
    }
    return out + (text.size() > longest ? concat({"\"... (", text.size(), " bytes)"}) : "\"");
}

} // namespace hanabox::detail
