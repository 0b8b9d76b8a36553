#pragma once

#include "csv_options.hpp"

#include <hanabox/core/errors.hpp>
#include <hanabox/values/decimal_digits.hpp>

#include <algorithm>
#include <string>
#include <string_view>

namespace hanabox::tool {

/// Rewrites the numbers of one file, which may have a decimal comma and separators between thousands, as JSON has them.
/// It refuses what could be read in two ways, with an `InputError` that has the cause alone.
class LocalNumbers {
public:
    /// A file has one decimal mark. Unless it is `given`, it is what the numbers show. For one like 1.234, which shows
    /// nothing, it is a comma between semicolons and else a point.
    LocalNumbers(char given, char delimiter) : given_(given), usual_(delimiter == ';' ? ',' : '.'), shown_(given) {}

    /// Text that is no number comes back as it is.
    std::string rewrite(std::string_view text, bool is_whole, std::uint64_t line) {
        if (std::ranges::all_of(text, is_digit)) {
            return std::string(text);
        }
        std::string number = with_plain_signs(text);
        const std::size_t start = number.starts_with('-') ? 1 : 0;
        const std::size_t end = std::min(number.find_first_of("eE"), number.size());
        std::string digits = number.substr(start, end - std::min(start, end));
        if (digits.empty() || digits.find_first_not_of("0123456789.,'") != std::string::npos) {
            return std::string(text);
        }
        const char mark = mark_of(digits, is_whole, end < number.size(), text);
        const std::size_t point = std::min(digits.find(mark), digits.size());
        const std::string fraction = digits.substr(std::min(point + 1, digits.size()));
        if (!is_grouped_well(std::string_view(digits).substr(0, point)) || !std::ranges::all_of(fraction, is_digit)) {
            detail::fail<InputError>({detail::in_quotes(text), " is no number with the decimal ", name_of(mark)});
        }
        if (digits.find_first_of(".,") != std::string::npos) {
            require_one_mark(mark, text, line);
        }
        digits.resize(point);
        std::erase_if(digits, [](char c) { return !is_digit(c); });
        number.replace(start, end - start, fraction.empty() ? digits : digits + "." + fraction);
        if (is_whole) {
            require_all_digits(number, text);
        }
        return number;
    }

private:
    static bool is_digit(char c) { return c >= '0' && c <= '9'; }
    static char other_than(char mark) { return mark == '.' ? ',' : '.'; }
    static std::string_view name_of(char mark) { return mark == '.' ? "point" : "comma"; }

    /// The spaces and apostrophes that stand between thousands all become one apostrophe.
    static std::string with_plain_signs(std::string_view text) {
        std::string plain(text.substr(text.starts_with('+') && !text.starts_with("+-") ? 1 : 0));
        for (const std::string_view sign : {"\u2212", " ", "\u00a0", "\u202f", "\u2009", "\u2019"}) {
            for (std::size_t at = plain.size() <= 128 ? plain.find(sign) : std::string::npos; at != std::string::npos;
                 at = plain.find(sign, at)) {
                plain.replace(at, sign.size(), sign == "\u2212" ? "-" : "'");
            }
        }
        return plain;
    }

    /// Groups of three digits, or of two before the last, as in India.
    static bool is_grouped_well(std::string_view whole) {
        const std::size_t first = whole.find_first_not_of("0123456789");
        if (first == std::string_view::npos) {
            return true;
        }
        if (first == 0 || first > 3 || whole[0] == '0') {
            return false;
        }
        for (std::size_t at = first; at < whole.size();) {
            const std::size_t next = std::min(whole.find_first_not_of("0123456789", at + 1), whole.size());
            const std::size_t size = next - at - 1;
            if (whole[at] != whole[first] || (size != 3 && (size != 2 || next == whole.size()))) {
                return false;
            }
            at = next;
        }
        return true;
    }

    char mark_of(std::string_view digits, bool is_whole, bool has_exponent, std::string_view text) {
        const std::size_t last = digits.find_last_of(".,");
        if (given_ != 0 || last == std::string_view::npos) {
            return given_ != 0 ? given_ : usual_;
        }
        const char sign = digits[last];
        const bool is_repeated = digits.find(sign) < last;
        if (is_repeated || has_exponent || !is_grouped_well(digits)) {
            return shown_ = is_repeated ? other_than(sign) : sign;
        }
        if (shown_ != 0) {
            return shown_;
        }
        if (is_whole || sign != usual_) {
            detail::fail<InputError>({"the ", name_of(sign), " in ", detail::in_quotes(text),
                                      " could start a fraction ",
                                      "or stand between thousands. Say which mark starts fractions in this file, with ",
                                      "--decimal-mark point or --decimal-mark comma"});
        }
        return usual_;
    }

    void require_one_mark(char mark, std::string_view text, std::uint64_t line) {
        if (first_use_.empty()) {
            first_mark_ = mark;
            first_use_ = detail::concat({detail::in_quotes(text), " on line ", line});
        } else if (mark != first_mark_) {
            detail::fail<InputError>({detail::in_quotes(text), " needs a decimal ", name_of(mark), ", and ", first_use_,
                                      " was read with a decimal ", name_of(first_mark_),
                                      ". Say which the file has with --decimal-mark"});
        }
    }

    /// A spreadsheet saves a number of twelve digits or more as it shows it, like 1.23457E+15.
    static void require_all_digits(const std::string& number, std::string_view text) {
        using detail::DecimalDigits;
        const std::optional<DecimalDigits> read = DecimalDigits::parse(number);
        if (read && read->exponent > 0 && read->coefficient >= DecimalDigits::power_of_ten(11 - read->exponent)) {
            detail::fail<InputError>({detail::in_quotes(text), " may have lost its last digits to a spreadsheet. ",
                                      "Format the column as a number with all its digits, and save the file again"});
        }
    }

    char given_;
    char usual_;
    char shown_;
    char first_mark_ = 0;
    std::string first_use_;
};

} // namespace hanabox::tool
