// Writing names and values into SQL, and finding in a schema's SQL what no pragma tells.
#pragma once

#include <hanabox/codec/value.hpp>
#include <hanabox/core/text.hpp>

#include <algorithm>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::tool {

inline std::string sql_quoted(std::string_view text, char quote) {
    std::string quoted(1, quote);
    for (const char c : text) {
        quoted.append(c == quote ? 2 : 1, c == '\0' ? '_' : c);
    }
    return quoted + quote;
}

/// SQL has no way to say a zero byte, so that becomes an underscore.
inline std::string sql_name(std::string_view name) {
    return sql_quoted(name, '"');
}

/// For a value of a sort that SQLite has.
inline std::string sql_literal(const detail::Value& value) {
    using Sort = detail::Value::Sort;
    if (value.sort == Sort::text && value.bytes.find('\0') == std::string_view::npos) {
        return sql_quoted(value.bytes, '\'');
    }
    if (value.has_bytes()) {
        const std::string blob = "x'" + detail::to_hex(value.bytes) + "'";
        return value.sort == Sort::text ? "(CAST(" + blob + " AS TEXT))" : blob;
    }
    if (value.sort == Sort::real && std::isinf(value.real())) {
        return value.real() > 0 ? "9e999" : "-9e999";
    }
    const std::string number = to_string(value);
    return value.sort == Sort::real && number.find_first_of(".e") == std::string::npos ? number + ".0" : number;
}

inline bool is_word_character(char c) {
    const char lower = detail::ascii_lower(c);
    return (lower >= 'a' && lower <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '$' ||
           static_cast<unsigned char>(c) >= 0x80;
}

/// For messages: a name stands in quotes unless it is one word.
inline std::string shown_name(std::string_view name) {
    return !name.empty() && std::ranges::all_of(name, is_word_character) ? std::string(name) : detail::in_quotes(name);
}

/// SQL ignores the case of ASCII letters in names.
inline std::string lower_case(std::string text) {
    std::ranges::transform(text, text.begin(), detail::ascii_lower);
    return text;
}

/// `wanted`, or that with a number, whichever is the first that `taken` lacks in any case. It then has it.
inline std::string claim_unique_name(const std::string& wanted, std::set<std::string>& taken) {
    for (int serial = 1;; ++serial) {
        const std::string name = serial == 1 ? wanted : detail::concat({wanted, "_", serial});
        if (taken.insert(lower_case(name)).second) {
            return name;
        }
    }
}

/// Words, quoted text and single signs, without spaces and comments. They borrow from the SQL.
inline std::vector<std::string_view> sql_tokens(std::string_view sql) {
    const auto size_up_to = [&sql](std::string_view end, std::size_t from) {
        return std::min(sql.find(end, from), sql.size() - end.size()) + end.size();
    };
    std::vector<std::string_view> tokens;
    for (std::size_t size = 0; !sql.empty(); sql.remove_prefix(size)) {
        if (sql.starts_with("--") || sql.starts_with("/*")) {
            size = size_up_to(sql[0] == '-' ? "\n" : "*/", 2);
            continue;
        }
        if (std::string_view("'\"`[").find(sql[0]) != std::string_view::npos) {
            size = size_up_to(sql[0] == '[' ? "]" : sql.substr(0, 1), 1);
        } else {
            const auto* end = std::ranges::find_if_not(sql, is_word_character);
            size = std::max<std::size_t>(1, static_cast<std::size_t>(end - sql.begin()));
        }
        if (static_cast<unsigned char>(sql[0]) > ' ') {
            tokens.push_back(sql.substr(0, size));
        }
    }
    return tokens;
}

/// The conditions of the CHECK constraints in a table's definition, with their brackets.
inline std::vector<std::string_view> checks_in(std::string_view sql) {
    const std::vector<std::string_view> tokens = sql_tokens(sql);
    std::vector<std::string_view> checks;
    for (std::size_t at = 0; at + 1 < tokens.size(); ++at) {
        if (!detail::same_name(tokens[at], "check") || tokens[at + 1] != "(") {
            continue;
        }
        const char* start = tokens[++at].data();
        for (int depth = 1; depth > 0 && at + 1 < tokens.size();) {
            ++at;
            depth += (tokens[at] == "(" ? 1 : 0) - (tokens[at] == ")" ? 1 : 0);
        }
        checks.emplace_back(start, tokens[at].data() + tokens[at].size());
    }
    return checks;
}

/// Whether a default calls no function and asks for no time.
inline bool is_constant_sql(std::string_view sql) {
    const std::vector<std::string_view> tokens = sql_tokens(sql);
    for (std::size_t at = 0; at < tokens.size(); ++at) {
        const bool is_call =
            at > 0 && tokens[at] == "(" && (tokens[at - 1].size() > 1 || is_word_character(tokens[at - 1][0]));
        if (is_call || detail::same_name(tokens[at].substr(0, 8), "current_")) {
            return false;
        }
    }
    return true;
}

} // namespace hanabox::tool
