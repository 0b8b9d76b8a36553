#pragma once

#include <hanabox/codec/value.hpp>
#include <hanabox/core/parse_number.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/core/vector.hpp>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail {

inline constexpr std::size_t max_json_depth = 64;

/// A JSON value that can be edited and keeps the order of its keys, so that a rewritten file differs only where it
/// must. simdjson reads JSON, but neither edits nor formats it.
struct Json {
    enum class Type : std::uint8_t { null, boolean, number, string, array, object };

    Type type = Type::null;
    std::string text{};         ///< A string's content, or how a number or boolean is spelt.
    Vector<Json> items{};       ///< An array's elements, or an object's values.
    Vector<std::string> keys{}; ///< An object's keys.

    static Json of_bool(bool value) { return {.type = Type::boolean, .text = value ? "true" : "false"}; }
    static Json of_number(MessagePart spelling) { return {.type = Type::number, .text = concat({spelling})}; }
    [[gnu::cold]] static Json of_real(double value) {
        const std::string digits = to_string(value);
        return of_number(digits + (digits.find_first_of(".e") == std::string::npos ? ".0" : ""));
    }
    static Json of_string(std::string_view value) { return {.type = Type::string, .text = std::string(value)}; }
    static Json array(Vector<Json> elements = {}) { return {.type = Type::array, .items = std::move(elements)}; }
    static Json object() { return {.type = Type::object}; }

    [[nodiscard]] bool is_null() const { return type == Type::null; }

    template <class Number>
    [[nodiscard]] std::optional<Number> as_number() const {
        return type == Type::number ? parse_number<Number>(text) : std::nullopt;
    }

    /// The member of an object, or null.
    const Json& operator[](std::string_view key) const {
        static const Json absent;
        const std::size_t at = position(key);
        return at < keys.size() ? items[at] : absent;
    }

    /// Sets a member, or removes it if `value` is null. A new key goes after the nearest one that precedes it in
    /// `order`, and last if it is not listed there.
    [[gnu::cold]] void set(std::string_view key, Json value, std::initializer_list<std::string_view> order = {}) {
        type = Type::object;
        std::size_t at = position(key);
        if (at == keys.size()) {
            const auto* listed = std::ranges::find(order, key);
            for (const auto* earlier = order.begin(); listed != order.end() && earlier != listed; ++earlier) {
                at = position(*earlier) < keys.size() ? position(*earlier) + 1 : at;
            }
            keys.insert(keys.begin() + at, std::string(key));
            items.insert(items.begin() + at, {});
        }
        items[at] = std::move(value);
        if (items[at].is_null()) {
            keys.erase(keys.begin() + at);
            items.erase(items.begin() + at);
        }
    }

    bool operator==(const Json& other) const {
        return type == other.type && text == other.text && keys == other.keys && items == other.items;
    }

private:
    [[nodiscard]] std::size_t position(std::string_view key) const {
        return static_cast<std::size_t>(std::ranges::find(keys, key) - keys.begin());
    }
};

/// The default is how ObjectBox's generators write.
struct JsonStyle {
    std::string indent = "  ";
    std::string line_end = "\n";
    bool final_line_end = false;

    [[gnu::cold]] static JsonStyle of(std::string_view text) {
        JsonStyle style;
        style.line_end = text.find("\r\n") != std::string_view::npos ? "\r\n" : "\n";
        style.final_line_end = text.ends_with('\n');
        const std::size_t quote = text.find('"');
        const std::size_t line = text.rfind('\n', quote);
        if (quote != std::string_view::npos && line != std::string_view::npos &&
            text.find_first_not_of(" \t", line + 1) == quote) {
            style.indent = text.substr(line + 1, quote - line - 1);
        }
        return style;
    }
};

[[gnu::cold]] inline void append_json_string(std::string& out, std::string_view text) {
    out += '"';
    for (const char& c : text) {
        if (c == '\n') {
            out += "\\n";
        } else if (static_cast<unsigned char>(c) < 0x20) {
            out += "\\u00" + to_hex({&c, 1});
        } else {
            out.append(c == '"' || c == '\\' ? "\\" : "").push_back(c);
        }
    }
    out += '"';
}

/// `margin` is the line end and indentation of the line that the value starts on.
[[gnu::cold]] inline void append_json(std::string& out, const Json& json, const JsonStyle& style,
                                      const std::string& margin) {
    const bool is_object = json.type == Json::Type::object;
    if (json.type == Json::Type::string) {
        append_json_string(out, json.text);
    } else if (!is_object && json.type != Json::Type::array) {
        out += json.is_null() ? "null" : json.text;
    } else {
        const std::string inner = margin + style.indent;
        out += is_object ? '{' : '[';
        for (std::size_t i = 0; i < json.items.size(); ++i) {
            out.append(i == 0 ? "" : ",").append(inner);
            if (is_object) {
                append_json_string(out, json.keys[i]);
                out += ": ";
            }
            append_json(out, json.items[i], style, inner);
        }
        out.append(json.items.empty() ? "" : margin).push_back(is_object ? '}' : ']');
    }
}

inline std::string to_string(const Json& json, const JsonStyle& style) {
    std::string out;
    append_json(out, json, style, style.line_end);
    return out + (style.final_line_end ? style.line_end : "");
}

} // namespace hanabox::detail
