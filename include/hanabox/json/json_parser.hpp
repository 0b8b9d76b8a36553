// From a file's bytes, as editors save them, to `Json`. Failures throw `ModelError` with the cause alone.
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text_decoder.hpp>
#include <hanabox/json/json.hpp>
#include <hanabox/json/json_syntax.hpp>

#include <simdjson.h>

#include <algorithm>
#include <set>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr std::size_t max_model_bytes = 16U << 20U;

/// UTF-8 without a byte-order mark.
inline std::string decode_text(std::string_view bytes) {
    if (bytes.size() > max_model_bytes) {
        fail<ModelError>({"it is larger than 16 MiB, which is the limit"});
    }
    std::string text;
    TextDecoder decoder(bytes);
    decoder.append(text, bytes);
    if (decoder.is_inside_character()) {
        fail<ModelError>({"it is cut short in the middle of a UTF-16 character"});
    }
    return text.starts_with(byte_order_mark) ? text.substr(byte_order_mark.size()) : text;
}

/// The offset of the first line that is one of git's conflict markers, or `npos`.
inline std::size_t find_conflict_marker(std::string_view text) {
    for (std::size_t at = 0; at < text.size(); at = std::min(text.find('\n', at), text.size()) + 1) {
        const std::string_view start = text.substr(at, 7);
        if (start == "<<<<<<<" || start == "=======" || start == ">>>>>>>" || start == "|||||||") {
            return at;
        }
    }
    return std::string_view::npos;
}

/// simdjson tells neither where nor, mostly, what.
[[noreturn]] inline void explain_json_error(std::string_view text, simdjson::error_code code) {
    if (const std::size_t marker = find_conflict_marker(text); marker != std::string_view::npos) {
        fail<ModelError>({"it holds merge-conflict markers, the first on line ", line_number_at(text, marker),
                          ". Run `hanabox model repair` on it"});
    }
    if (code == simdjson::EMPTY) {
        fail<ModelError>({"it is empty"});
    }
    JsonSyntaxCheck(text).run();
    fail<ModelError>({"it is not valid JSON: ", simdjson::error_message(code)});
}

/// `text` is what `element` was parsed from.
inline Json from_simdjson(simdjson::dom::element element, std::size_t depth, std::string_view text) {
    using simdjson::dom::element_type;
    if (depth == max_model_depth && (element.is_array() || element.is_object())) {
        explain_json_error(text, simdjson::DEPTH_ERROR);
    }
    Json json;
    switch (element.type()) {
    case element_type::ARRAY: {
        json = Json::array();
        const simdjson::dom::array array = element.get_array().value_unsafe();
        for (const simdjson::dom::element item : array) {
            json.items.push_back(from_simdjson(item, depth + 1, text));
        }
        break;
    }
    case element_type::OBJECT: {
        json = Json::object();
        const simdjson::dom::object object = element.get_object().value_unsafe();
        std::set<std::string_view> seen;
        for (const auto member : object) {
            if (!seen.insert(member.key).second) {
                JsonSyntaxCheck(text).run(); // It finds the line, unless the two are spelt differently.
                fail<ModelError>({"one object has the key ", in_quotes(member.key), " twice. Keep one of them"});
            }
            json.keys.emplace_back(member.key);
            json.items.push_back(from_simdjson(member.value, depth + 1, text));
        }
        break;
    }
    case element_type::INT64: return Json::of_number(element.get_int64().value_unsafe());
    case element_type::UINT64: return Json::of_number(element.get_uint64().value_unsafe());
    case element_type::DOUBLE: return Json::of_real(element.get_double().value_unsafe());
    case element_type::STRING: return Json::of_string(element.get_string().value_unsafe());
    case element_type::BOOL: return Json::of_bool(element.get_bool().value_unsafe());
    default: break;
    }
    return json;
}

/// `text` comes from `decode_text`.
inline Json parse_json(const std::string& text) {
    simdjson::dom::parser parser;
    simdjson::dom::element root;
    if (const simdjson::error_code code = parser.parse(text).get(root); code != simdjson::SUCCESS) {
        explain_json_error(text, code);
    }
    return from_simdjson(root, 0, text);
}

} // namespace hanabox::detail
