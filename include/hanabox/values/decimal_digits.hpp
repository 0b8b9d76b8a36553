#pragma once
// A decimal number between its text, its digits and its stored bytes.

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/int128.hpp>
#include <hanabox/core/text.hpp>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// The first 16 are a big-endian number in two's complement, which is the same for equal decimals and has their order:
/// 0, or the place of the first digit above 113 bits with the digits, filled up to 34. The last two are the exponent.
using DecimalBytes = std::array<char, 18>;

inline constexpr std::size_t decimal_value_size = 16;

/// `coefficient` times ten to the `exponent`, within the limits of IEEE 754's decimal128. Zero has no sign.
struct DecimalDigits {
    static constexpr int max_digits = 34;
    static constexpr int min_exponent = -6176;
    static constexpr int max_exponent = 6111;

    Uint128 coefficient = 0;
    int exponent = 0;
    bool negative = false;

    static Uint128 power_of_ten(int zeros) {
        static constexpr auto powers = [] {
            std::array<Uint128, max_digits + 1> all{1};
            for (std::size_t i = 1; i < all.size(); ++i) {
                all[i] = 10 * all[i - 1];
            }
            return all;
        }();
        return powers[static_cast<std::size_t>(std::clamp(zeros, 0, max_digits))];
    }

    static DecimalDigits of_integer(std::uint64_t bits, bool negative) {
        return {.coefficient = negative ? 0 - bits : bits, .negative = negative};
    }

    /// Nothing if the number would have to be rounded. Zeros at its end are added or dropped as the limits need.
    static std::optional<DecimalDigits> of_digits(bool negative, std::string_view digits, std::int64_t exponent) {
        digits.remove_prefix(std::min(digits.find_first_not_of('0'), digits.size()));
        for (; digits.ends_with('0') && (digits.size() > max_digits || exponent < min_exponent); ++exponent) {
            digits.remove_suffix(1);
        }
        const std::int64_t kept = std::clamp<std::int64_t>(exponent, min_exponent, max_exponent);
        const std::int64_t padding = digits.empty() ? 0 : exponent - kept;
        if (padding < 0 || static_cast<std::int64_t>(digits.size()) + padding > max_digits) {
            return std::nullopt;
        }
        Uint128 coefficient = 0;
        for (const char digit : digits) {
            coefficient = (10 * coefficient) + static_cast<unsigned>(digit - '0');
        }
        return DecimalDigits{.coefficient = coefficient * power_of_ten(static_cast<int>(padding)),
                             .exponent = static_cast<int>(kept),
                             .negative = negative && coefficient != 0};
    }

    /// Reads such as `-1.98`, `.5` and `2e-3`. Nothing for other text, or if the number would have to be rounded.
    [[gnu::cold]] static std::optional<DecimalDigits> parse(std::string_view text) {
        const bool negative = take_sign(text);
        const std::string_view whole = take_digits(text);
        const std::string_view fraction = take_one_of(text, ".") ? take_digits(text) : "";
        const bool has_power = take_one_of(text, "eE");
        const bool is_small = has_power && take_sign(text);
        const std::string_view power = take_digits(text);
        if (!text.empty() || (whole.empty() && fraction.empty()) || (has_power && power.empty())) {
            return std::nullopt;
        }
        std::int64_t exponent = 0;
        for (const char digit : power) {
            exponent = std::min<std::int64_t>((10 * exponent) + (digit - '0'), 1LL << 40U);
        }
        return of_digits(negative, concat({whole, fraction}),
                         (is_small ? -exponent : exponent) - static_cast<std::int64_t>(fraction.size()));
    }

    /// For bytes that are no decimal's, it gives digits whose `bytes` differ from them.
    static DecimalDigits of_bytes(std::string_view bytes) {
        const Uint128 value =
            (Uint128{BigEndian::read(bytes.substr(0, 8))} << 64U) | BigEndian::read(bytes.substr(8, 8));
        const bool negative = (value >> 127U) != 0;
        const Uint128 magnitude = negative ? 0 - value : value;
        const int exponent =
            std::clamp<int>(load<std::int16_t>(&bytes[decimal_value_size]), min_exponent, max_exponent);
        const int digits = static_cast<int>(magnitude >> digit_bits) + min_exponent - exponent;
        const Uint128 filled = std::min(magnitude & ((Uint128{1} << digit_bits) - 1), power_of_ten(max_digits) - 1);
        return {.coefficient = filled / power_of_ten(max_digits - digits), .exponent = exponent, .negative = negative};
    }

    [[nodiscard]] DecimalBytes bytes() const {
        int digits = 0;
        while (digits < max_digits && coefficient >= power_of_ten(digits)) {
            ++digits;
        }
        const auto place = static_cast<unsigned>(digits == 0 ? 0 : digits + exponent - min_exponent);
        const Uint128 magnitude = (Uint128{place} << digit_bits) | (coefficient * power_of_ten(max_digits - digits));
        const Uint128 value = negative ? 0 - magnitude : magnitude;
        DecimalBytes all{};
        BigEndian(static_cast<std::uint64_t>(value >> 64U)).bytes().copy(all.data(), 8);
        BigEndian(static_cast<std::uint64_t>(value)).bytes().copy(&all[8], 8);
        bytes_of(static_cast<std::int16_t>(exponent)).copy(&all[decimal_value_size], 2);
        return all;
    }

    /// As IEEE 754 writes it: with an exponent only for zeros that are not stored, or more than five after the point.
    [[nodiscard, gnu::cold]] std::string to_string() const {
        std::string text;
        for (Uint128 rest = coefficient; rest != 0 || text.empty(); rest /= 10) {
            text.insert(0, 1, static_cast<char>('0' + static_cast<int>(rest % 10)));
        }
        const int whole_digits = static_cast<int>(text.size()) + exponent;
        const bool is_plain = exponent <= 0 && whole_digits > -6;
        const auto point = static_cast<std::size_t>(is_plain ? std::max(whole_digits, 1) : 1);
        text.insert(0, static_cast<std::size_t>(is_plain ? std::max(1 - whole_digits, 0) : 0), '0');
        text.insert(point, point < text.size() ? 1 : 0, '.');
        text.insert(0, negative ? 1 : 0, '-');
        return is_plain ? text : concat({text, whole_digits > 0 ? "E+" : "E", whole_digits - 1});
    }

private:
    static constexpr unsigned digit_bits = 113;

    static bool take_one_of(std::string_view& text, std::string_view characters) {
        const bool found = !text.empty() && characters.find(text[0]) != std::string_view::npos;
        text.remove_prefix(found ? 1 : 0);
        return found;
    }

    static bool take_sign(std::string_view& text) {
        const bool negative = text.starts_with('-');
        take_one_of(text, "+-");
        return negative;
    }

    static std::string_view take_digits(std::string_view& text) {
        const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
        text.remove_prefix(digits.size());
        return digits;
    }
};

inline constexpr std::string_view decimal_limits = "at most 34 digits, and an exponent from -6176 to 6111";

} // namespace hanabox::detail
