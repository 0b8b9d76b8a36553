#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/unicode/utf8.hpp>
#include <hanabox/json/json.hpp>

#include <set>

namespace hanabox::detail {

/// How many lines end in `text`. They end with LF, CRLF or CR.
inline std::uint64_t count_line_ends(std::string_view text) {
    std::uint64_t ends = 0;
    for (std::size_t i = 0; i < text.size(); ++i) {
        ends += text[i] == '\r' || (text[i] == '\n' && (i == 0 || text[i - 1] != '\r')) ? 1U : 0U;
    }
    return ends;
}

inline std::uint64_t line_number_at(std::string_view text, std::size_t offset) {
    return 1 + count_line_ends(text.substr(0, offset));
}

/// Finds the first fault in a text that simdjson has refused, and throws `InputError` with its cause and its line.
class JsonSyntaxCheck {
public:
    explicit JsonSyntaxCheck(std::string_view text) : text_(text) {}

    [[gnu::cold]] void run() {
        value(0);
        skip_space();
        if (at_ < text_.size()) {
            refuse("something follows the end of the JSON");
        }
    }

private:
    [[noreturn]] void refuse(std::string_view cause) const {
        fail<InputError>({"it is not valid JSON: on line ", line_number_at(text_, at_), ", ", cause});
    }

    [[nodiscard, gnu::cold]] char peek() const {
        if (at_ >= text_.size()) {
            fail<InputError>({"it is cut short: the JSON is still open where it ends, on line ",
                              line_number_at(text_, text_.size())});
        }
        return text_[at_];
    }

    [[gnu::cold]] void skip_space() {
        at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
        const std::string_view rest = text_.substr(at_);
        if (rest.starts_with("//") || rest.starts_with("/*") || rest.starts_with('#')) {
            refuse(R"(there is a comment, and JSON has none. Remove it, or put it in a key such as "_note")");
        }
    }

    char next_token() {
        skip_space();
        return peek();
    }

    [[gnu::cold]] void value(std::size_t depth) {
        const char first = next_token();
        if (first == '{' || first == '[') {
            if (depth == max_json_depth) {
                fail<InputError>({"on line ", line_number_at(text_, at_), " it is nested more than ", max_json_depth,
                                  " levels deep, which is the limit"});
            }
            items(first == '{' ? '}' : ']', depth + 1);
        } else if (first == '"') {
            string();
        } else {
            word();
        }
    }

    [[gnu::cold]] void items(char closer, std::size_t depth) {
        std::set<std::string> keys;
        ++at_;
        for (bool is_first = true; next_token() != closer; is_first = false) {
            if (!is_first) {
                comma(closer);
            }
            if (closer == '}') {
                key(keys);
            }
            value(depth);
        }
        ++at_;
    }

    [[gnu::cold]] void comma(char closer) {
        if (peek() != ',') {
            refuse(peek() == '}' || peek() == ']' ? "a bracket closes what it did not open"
                                                  : "a comma is missing before " + found());
        }
        const std::size_t own = at_++;
        if (next_token() == closer) {
            at_ = own;
            refuse("a comma is left over");
        }
    }

    [[gnu::cold]] void key(std::set<std::string>& seen) {
        if (next_token() != '"') {
            refuse("expected a key in double quotes, and found " + found());
        }
        if (const std::string_view name = string(); !seen.insert(std::string(name)).second) {
            refuse(concat({"one object has the key ", in_quotes(name), " twice. Keep one of them"}));
        }
        if (next_token() != ':') {
            refuse("a colon is missing before " + found());
        }
        ++at_;
    }

    /// Its content, as it is spelt.
    [[gnu::cold]] std::string_view string() {
        const std::size_t start = ++at_;
        while (peek() != '"') {
            if (static_cast<unsigned char>(peek()) < 0x20) {
                refuse(peek() == '\n' || peek() == '\r'
                           ? "a string is still open at the end of the line"
                           : R"(a string holds a raw control character; write a tab as \t)");
            }
            if (text_[at_++] == '\\') {
                escape();
            }
        }
        const std::string_view content = text_.substr(start, at_ - start);
        require_utf8(content);
        ++at_;
        return content;
    }

    [[gnu::cold]] void escape() {
        if (std::string_view(R"("\/bfnrt)").find(peek()) != std::string_view::npos) {
            ++at_;
            return;
        }
        const int half = utf16_half();
        const bool is_whole = half == 0 || (half == 1 && text_.substr(at_++, 1) == "\\" && utf16_half() == 2);
        if (!is_whole) {
            refuse("a string has a backslash that starts no valid escape");
        }
    }

    /// Takes `uXXXX`. 0 for a whole character, 1 and 2 for the halves of a pair, and -1 for anything else.
    [[gnu::cold]] int utf16_half() {
        const auto bytes = text_.substr(at_, 1) == "u" ? from_hex(text_.substr(at_ + 1, 4)) : std::nullopt;
        if (!bytes || bytes->size() != 2) {
            return -1;
        }
        at_ += 5;
        const auto high = static_cast<unsigned char>(bytes->front());
        return high < 0xd8 || high > 0xdf ? 0 : 1 + ((high - 0xd8) / 4);
    }

    [[gnu::cold]] void word() {
        const std::string_view spelling = rest_of_word();
        if (spelling != "true" && spelling != "false" && spelling != "null") {
            number(spelling);
        }
        at_ += spelling.size();
    }

    /// It must be one that simdjson can hold.
    [[gnu::cold]] void number(std::string_view spelling) const {
        if (!is_number(spelling)) {
            refuse("expected a value, and found " + found());
        }
        const bool fits = spelling.find_first_of(".eE") != std::string_view::npos
                              ? parse_number<double>(spelling).has_value()
                              : parse_number<std::int64_t>(spelling) || parse_number<std::uint64_t>(spelling);
        if (!fits) {
            fail<InputError>({"on line ", line_number_at(text_, at_), " it has the number ", found(),
                              ", which does not fit into 64 bits"});
        }
    }

    [[gnu::cold]] static bool is_number(std::string_view rest) {
        const auto take = [&rest](std::string_view characters, std::size_t most) {
            const std::size_t count = std::min({rest.find_first_not_of(characters), rest.size(), most});
            rest.remove_prefix(count);
            return count > 0;
        };
        const auto take_digits = [&] { return take("0123456789", rest.size()); };
        take("-", 1);
        if ((!take("0", 1) && !take_digits()) || (take(".", 1) && !take_digits())) {
            return false;
        }
        if (take("eE", 1)) {
            take("+-", 1);
            return take_digits() && rest.empty();
        }
        return rest.empty();
    }

    [[nodiscard]] std::string_view rest_of_word() const {
        const std::size_t end = text_.find_first_of(" \t\r\n,:[]{}/#", at_ + 1);
        return text_.substr(at_, end - at_);
    }

    [[nodiscard, gnu::cold]] std::string found() const {
        const std::string_view spelling = rest_of_word();
        require_utf8(spelling);
        return spelling.size() > 1 && spelling.starts_with('"') && spelling.ends_with('"')
                   ? in_quotes(spelling.substr(1, spelling.size() - 2))
                   : in_quotes(spelling);
    }

    [[gnu::cold]] void require_utf8(std::string_view part) const {
        if (!is_utf8(part)) {
            fail<InputError>(
                {"on line ", line_number_at(text_, at_), " it is neither UTF-8 nor UTF-16. Save it as UTF-8"});
        }
    }

    std::string_view text_;
    std::size_t at_ = 0;
};

} // namespace hanabox::detail
