#pragma once
// JSON that is read once, front to back, without a tree. Failures throw `InputError` with the cause alone.

#include <hanabox/core/errors.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/json/simdjson.hpp>

namespace hanabox::detail {

inline void check_simdjson(simdjson::error_code code) {
    switch (code) {
    case simdjson::SUCCESS: return;
    case simdjson::MEMALLOC: throw std::bad_alloc();
    case simdjson::UTF8_ERROR: fail<InputError>({"the text is neither UTF-8 nor UTF-16. Save the file as UTF-8"});
    case simdjson::STRING_ERROR: fail<InputError>({"a string has a backslash that starts no valid escape"});
    case simdjson::UNESCAPED_CHARS: fail<InputError>({"a string holds a raw control character; write a tab as \\t"});
    default:
        fail<InputError>({"it is not valid JSON: a comma, colon, bracket or double quote is missing or left over"});
    }
}

/// One value. Take its text, elements or members at most once, and before going on to the next value.
class JsonCursor {
public:
    explicit JsonCursor(simdjson::ondemand::value value) : value_(value), token_(value.raw_json_token()) {
        token_ = token_.substr(0, token_.find_last_not_of(" \t\r\n") + 1);
        if (token_.empty() || std::string_view(",:]}").find(token_[0]) != std::string_view::npos) {
            check_simdjson(simdjson::TAPE_ERROR);
        }
    }

    /// As it stands in the document, unchecked: a number, a word, a string with its quotes, or an opening bracket.
    [[nodiscard]] std::string_view token() const { return token_; }
    [[nodiscard]] bool is_null() const { return token_ == "null"; }
    [[nodiscard]] bool is_string() const { return token_[0] == '"'; }
    [[nodiscard]] bool is_array() const { return token_[0] == '['; }
    [[nodiscard]] bool is_object() const { return token_[0] == '{'; }

    /// For messages.
    [[nodiscard]] std::string describe() const {
        if (is_array() || is_object()) {
            return is_array() ? "an array" : "an object";
        }
        const std::string shown = in_quotes(is_string() ? token_.substr(1, token_.size() - 2) : token_);
        return is_string() || !shown.ends_with('"') ? shown : shown.substr(1, shown.size() - 2);
    }

    /// Valid as long as the document.
    std::string_view text() {
        std::string_view content;
        check_simdjson(value_.get_string().get(content));
        return content;
    }

    void for_each_element(FunctionRef<void(JsonCursor&)> visit) {
        simdjson::ondemand::array array;
        check_simdjson(value_.get_array().get(array));
        for (auto element : array) {
            check_simdjson(element.error());
            JsonCursor cursor(element.value_unsafe());
            visit(cursor);
        }
    }

    void for_each_member(FunctionRef<void(std::string_view key, JsonCursor&)> visit) {
        simdjson::ondemand::object object;
        check_simdjson(value_.get_object().get(object));
        for (auto member : object) {
            std::string_view key;
            check_simdjson(member.unescaped_key().get(key));
            JsonCursor cursor(member.value_unsafe().value());
            visit(key, cursor);
        }
    }

private:
    simdjson::ondemand::value value_;
    std::string_view token_;
};

/// Keeps its memory from one document to the next.
class JsonDocument {
public:
    /// `text` is one object with balanced brackets, as `JsonSplitter` gives it. It must outlive the cursor.
    JsonCursor open(std::string& text) {
        if (text.capacity() < text.size() + simdjson::SIMDJSON_PADDING) {
            text.reserve(text.size() + simdjson::SIMDJSON_PADDING);
        }
        check_simdjson(parser_.iterate(text.data(), text.size(), text.capacity()).get(document_));
        simdjson::ondemand::value root;
        check_simdjson(document_.get_value().get(root));
        return JsonCursor(root);
    }

private:
    simdjson::ondemand::parser parser_;
    simdjson::ondemand::document document_;
};

} // namespace hanabox::detail
