#pragma once
// From UTF-8 text to `Json`. Failures throw `InputError` with the cause alone.

#include <hanabox/core/errors.hpp>
#include <hanabox/json/json.hpp>
#include <hanabox/json/json_syntax.hpp>
#include <hanabox/json/simdjson.hpp>

#include <set>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// simdjson tells neither where nor, mostly, what.
[[noreturn]] inline void explain_json_error(std::string_view text, simdjson::error_code code) {
    if (code == simdjson::EMPTY) {
        fail<InputError>({"it is empty"});
    }
    JsonSyntaxCheck(text).run();
    fail<InputError>({"it is not valid JSON: ", simdjson::error_message(code)});
}

/// `text` is what `element` was parsed from.
[[gnu::cold]] inline Json from_simdjson(simdjson::dom::element element, std::size_t depth, std::string_view text) {
    using simdjson::dom::element_type;
    if (depth == max_json_depth && (element.is_array() || element.is_object())) {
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
        std::set<std::string> seen;
        for (const auto member : object) {
            if (!seen.insert(std::string(member.key)).second) {
                JsonSyntaxCheck(text).run(); // It finds the line, unless the two are spelt differently.
                fail<InputError>({"one object has the key ", in_quotes(member.key), " twice. Keep one of them"});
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

inline Json parse_json(const std::string& text) {
    simdjson::dom::parser parser;
    simdjson::dom::element root;
    if (const simdjson::error_code code = parser.parse(text).get(root); code != simdjson::SUCCESS) {
        explain_json_error(text, code);
    }
    return from_simdjson(root, 0, text);
}

} // namespace hanabox::detail
