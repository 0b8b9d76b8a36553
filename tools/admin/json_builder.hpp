#pragma once
// Short ways to write the JSON that the routes answer with.

#include <hanabox/json/json.hpp>

#include <concepts>
#include <initializer_list>
#include <string_view>
#include <utility>

namespace hanabox::tool {

/// One member of a JSON object, from a plain value.
struct Member {
    Member(const char* its_key, detail::Json its_value) : key(its_key), value(std::move(its_value)) {}
    Member(const char* its_key, const std::convertible_to<std::string_view> auto& text)
        : Member(its_key, detail::Json::of_string(text)) {}
    Member(const char* its_key, std::unsigned_integral auto number)
        : Member(its_key, std::same_as<decltype(number), bool> ? detail::Json::of_bool(number != 0)
                                                               : detail::Json::of_number(number)) {}

    const char* key;
    detail::Json value;
};

inline detail::Json json_object(std::initializer_list<Member> members) {
    detail::Json object = detail::Json::object();
    for (const Member& member : members) {
        object.keys.emplace_back(member.key);
        object.items.push_back(member.value);
    }
    return object;
}

inline detail::Json json_list(const auto& items, auto describe) {
    detail::Json list = detail::Json::array();
    for (const auto& item : items) {
        list.items.push_back(describe(item));
    }
    return list;
}

} // namespace hanabox::tool
