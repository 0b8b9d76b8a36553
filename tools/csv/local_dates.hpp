#pragma once

#include "csv_options.hpp"

#include <hanabox/core/errors.hpp>

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::tool {

/// Rewrites a date as spreadsheets spell it, with its time if it has one, in ISO 8601. It does not check the calendar.
/// It refuses what could be read in two ways, with an `InputError` that has the cause alone.
class LocalDate {
public:
    LocalDate(std::string_view text, std::optional<DateOrder> order) : text_(text), order_(order) {}

    [[nodiscard]] std::string to_iso() const {
        const std::size_t colon = text_.find(':');
        if (colon == std::string_view::npos) {
            return day(text_);
        }
        const std::size_t before_hour = text_.substr(0, colon).find_last_not_of(digits);
        if (before_hour == std::string_view::npos) {
            refuse();
        }
        return day(text_.substr(0, before_hour)) + " " + time(text_.substr(before_hour + 1));
    }

private:
    static constexpr std::string_view digits = "0123456789";
    static constexpr std::array<std::string_view, 12> months{"january",   "february", "march",    "april",
                                                             "may",       "june",     "july",     "august",
                                                             "september", "october",  "november", "december"};
    static constexpr std::array<std::string_view, 7> weekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                              "friday", "saturday", "sunday"};

    [[noreturn]] void refuse() const {
        detail::fail<InputError>({detail::in_quotes(text_), " is no date. Write it like 2021-01-31, 31 Jan 2021 or ",
                                  "2021-01-31 17:30, with all four digits of the year"});
    }

    /// From 1, for a name or its first three letters or more. 0 for any other word.
    static int number_among(std::span<const std::string_view> names, std::string_view word) {
        const auto is_it = [word](std::string_view name) {
            return detail::same_name(name.substr(0, word.size()), word);
        };
        const auto found = std::ranges::find_if(names, is_it);
        return word.size() < 3 || found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
    }

    [[nodiscard]] int small_number(std::string_view word) const {
        if (word.empty() || word.size() > 2 || word.find_first_not_of(digits) != std::string_view::npos) {
            refuse();
        }
        return std::stoi(std::string(word));
    }

    static std::string two_digits(int number) { return std::to_string(100 + number).substr(1); }

    [[nodiscard]] std::vector<std::string_view> three_words(std::string_view text) const {
        std::vector<std::string_view> words;
        while (!text.empty() && words.size() <= 3) {
            const std::string_view word = text.substr(0, text.find_first_of(" -/.,"));
            if (!word.empty() && !(words.empty() && number_among(weekdays, word) != 0)) {
                words.push_back(word);
            }
            text.remove_prefix(std::min(word.size() + 1, text.size()));
        }
        if (words.size() != 3) {
            refuse();
        }
        return words;
    }

    [[nodiscard]] std::string day(std::string_view text) const {
        std::vector<std::string_view> words = three_words(text);
        const auto is_year = [](std::string_view word) {
            return word.size() == 4 && word.find_first_not_of(digits) == std::string_view::npos;
        };
        if (!is_year(words[0])) {
            if (!is_year(words[2])) {
                refuse();
            }
            words = is_month_first(words[0], words[1]) ? std::vector{words[2], words[0], words[1]}
                                                       : std::vector{words[2], words[1], words[0]};
        }
        const int named_month = number_among(months, words[1]);
        return detail::concat({words[0], "-", two_digits(named_month != 0 ? named_month : small_number(words[1])), "-",
                               two_digits(small_number(words[2]))});
    }

    [[nodiscard]] bool is_month_first(std::string_view first, std::string_view second) const {
        if (number_among(months, first) != 0 || number_among(months, second) != 0) {
            return number_among(months, first) != 0;
        }
        if (order_) {
            return *order_ == DateOrder::month_first;
        }
        const int a = small_number(first);
        const int b = small_number(second);
        if (a <= 12 && b <= 12 && a != b) {
            detail::fail<InputError>({detail::in_quotes(text_), " could start with the day or with the month. ",
                                      "Say which with --date-order dmy or --date-order mdy"});
        }
        return a <= 12;
    }

    /// It may have AM or PM, and a zone after that.
    [[nodiscard]] std::string time(std::string_view text) const {
        const std::size_t colon = text.find(':');
        int hour = small_number(text.substr(0, colon));
        const std::string_view clock = text.substr(colon, text.find_first_not_of("0123456789:.,") - colon);
        std::string_view rest = text.substr(colon + clock.size());
        for (const std::string_view space : {" ", "\u202f", "\u00a0"}) {
            rest.remove_prefix(rest.starts_with(space) ? space.size() : 0);
        }
        const bool is_afternoon = detail::same_name(rest.substr(0, 2), "pm");
        if (is_afternoon || detail::same_name(rest.substr(0, 2), "am")) {
            if (hour < 1 || hour > 12) {
                refuse();
            }
            hour = (hour % 12) + (is_afternoon ? 12 : 0);
            rest.remove_prefix(2);
        }
        return detail::concat({two_digits(hour), clock, rest == "GMT" || rest == " GMT" ? "Z" : rest});
    }

    std::string_view text_;
    std::optional<DateOrder> order_;
};

} // namespace hanabox::tool
