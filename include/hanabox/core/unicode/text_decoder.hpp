#pragma once

#include <hanabox/core/unicode/utf8.hpp>

#include <string>
#include <string_view>

namespace hanabox::detail {

/// Turns a JSON file's bytes into UTF-8, piece by piece. JSON starts with an ASCII character or a byte-order mark, so
/// the first four bytes reveal UTF-16 and UTF-32. The mark is passed on, and so is whatever is not well-formed.
class TextDecoder {
public:
    /// `start` has the file's first four bytes, if it is that long.
    explicit TextDecoder(std::string_view start) {

        const auto is_zero = [start](std::size_t at) { return at < start.size() && start[at] == 0; };
        is_big_endian_ = is_zero(0) || start.starts_with("\xfe\xff");
        if (is_zero(0) && is_zero(1) && start.size() >= 4 && !is_zero(3)) {
            unit_size_ = 4;
        } else if (is_big_endian_ ? !is_zero(1) : is_zero(1) || start.starts_with("\xff\xfe")) {
            unit_size_ = !is_big_endian_ && is_zero(2) && is_zero(3) ? 4 : 2;
        }
    }

    void append(std::string& out, std::string_view bytes) {
        if (unit_size_ == 1) {
            out += bytes;
            return;
        }
        for (const char c : bytes) {
            const char32_t byte = static_cast<unsigned char>(c);
            unit_ = is_big_endian_ ? (unit_ << 8U) | byte : unit_ | (byte << (8 * unit_bytes_));
            if (++unit_bytes_ == unit_size_) {
                append_unit(out);
                unit_ = unit_bytes_ = 0;
            }
        }
    }

    [[nodiscard]] bool is_inside_character() const { return unit_bytes_ != 0 || high_half_ != 0; }

private:
    void append_unit(std::string& out) {
        const bool is_low_half = unit_ >= 0xdc00 && unit_ < 0xe000;
        if (high_half_ != 0) {
            append_utf8(out, is_low_half ? 0x10000 + ((high_half_ - 0xd800) << 10U) + (unit_ - 0xdc00) : high_half_);
            high_half_ = 0;
            if (is_low_half) {
                return;
            }
        }
        if (unit_ >= 0xd800 && unit_ < 0xdc00) {
            high_half_ = unit_;
        } else if (unit_ > 0x10ffff) {
            out += '\xff';
        } else {
            append_utf8(out, unit_);
        }
    }

    unsigned unit_size_ = 1;
    bool is_big_endian_ = false;
    char32_t unit_ = 0;
    unsigned unit_bytes_ = 0;
    char32_t high_half_ = 0;
};

inline constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

} // namespace hanabox::detail
